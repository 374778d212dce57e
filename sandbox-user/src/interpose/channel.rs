//! rage's end of the file through which a task's processes send their events.

use std::{
    io,
    os::unix::ffi::OsStrExt,
    path::Path,
    sync::atomic::{AtomicU32, Ordering},
};

use memmap2::MmapRaw;
use rage_sandbox_event::{ANSWER_ROOM, CHANNEL_SIZE, ChannelHeader, frame_size};

use crate::Moment;

pub struct Channel {
    file: tempfile::NamedTempFile,
    mapping: MmapRaw,
    /// Where the next unread frame starts.
    next: usize,
    /// Where the last one that was read starts, and the size of its event.
    last: (usize, usize),
}

fn put(field: &mut [u8], text: &[u8]) -> io::Result<()> {
    let room =
        field.get_mut(..text.len() + 1).ok_or_else(|| io::Error::other("the temporary folder's path is too long"))?;
    room[..text.len()].copy_from_slice(text);
    Ok(())
}

impl Channel {
    pub fn new(dir: &Path, library: &Path, start: Moment) -> io::Result<Self> {
        let file = tempfile::NamedTempFile::new_in(dir)?;
        // It is sparse, so only what is written takes room.
        file.as_file().set_len(CHANNEL_SIZE as u64)?;
        let mapping = MmapRaw::map_raw(&file)?;
        let next = size_of::<ChannelHeader>();
        // SAFETY: the mapping is aligned, large enough and all zeros, which is a valid header. Nobody else has it yet.
        let header = unsafe { &mut *mapping.as_mut_ptr().cast::<ChannelHeader>() };
        (header.end, header.start) = ((next as u64).into(), start.0 as u64);
        put(&mut header.library, library.as_os_str().as_bytes())?;
        #[cfg(target_os = "linux")]
        crate::linux::syscalls::all().for_each(|(number, shape)| header.shapes[number as usize] = shape);
        Ok(Self { file, mapping, next, last: (next, 0) })
    }

    fn header(&self) -> &ChannelHeader {
        // SAFETY: as in `new`. From then on only its atomics change.
        unsafe { &*self.mapping.as_ptr().cast() }
    }

    pub fn path(&self) -> &Path {
        self.file.path()
    }

    /// A number for a program to check in with.
    pub fn ticket(&self) -> u64 {
        self.header().tickets.fetch_add(1, Ordering::AcqRel)
    }

    /// Shows `read` the next event, if it has been written whole.
    pub fn next<T>(&mut self, read: impl FnOnce(&[u8]) -> T) -> Option<T> {
        let fits = |size| self.next + frame_size(size) <= CHANNEL_SIZE;
        fits(0).then_some(())?;
        // SAFETY: frames are aligned and checked to be within the mapping. A writer sets the size last.
        let event = unsafe {
            let frame = self.mapping.as_mut_ptr().add(self.next);
            let size = Some(AtomicU32::from_ptr(frame.cast()).load(Ordering::Acquire) as usize)
                .filter(|size| *size > 0 && fits(*size))?;
            std::slice::from_raw_parts(frame.add(8), size)
        };
        self.last = (self.next, event.len());
        self.next += frame_size(event.len());
        Some(read(event))
    }

    /// Answers the question that was read last. An answer that does not fit has the program started with no library.
    pub fn answer(&mut self, answer: &[u8]) {
        let (start, size) = self.last;
        let Some(room) = size.checked_sub(ANSWER_ROOM) else { return };
        // SAFETY: `next` has checked that the frame is within the mapping. Its writer only waits for the padding.
        unsafe {
            let frame = self.mapping.as_mut_ptr().add(start);
            if answer.len() < ANSWER_ROOM {
                frame.add(8 + room).copy_from_nonoverlapping(answer.as_ptr(), answer.len());
            }
            AtomicU32::from_ptr(frame.add(4).cast()).store(1, Ordering::Release);
        }
    }

    /// Whether every call was reported, and has been read. A process that is killed while it writes leaves a hole.
    pub fn is_whole(&self) -> bool {
        self.header().lost.load(Ordering::Acquire) == 0 && self.header().end.load(Ordering::Acquire) == self.next as u64
    }
}

impl Drop for Channel {
    fn drop(&mut self) {
        self.header().closed.store(1, Ordering::Release);
    }
}
