//! Sends events to rage through a file that every process of the task maps.

use core::{
    cell::UnsafeCell,
    sync::atomic::{AtomicU8, AtomicU32, Ordering},
};

use rage_sandbox_event::{ANSWER_ROOM, CHANNEL_SIZE, CHANNEL_VARIABLE, Call, ChannelHeader, Record};

use crate::{
    abi::Word,
    os::{self, PATH_ROOM},
    text::{self, Text},
};

unsafe extern "C" {
    fn mmap(at: Word, size: usize, protection: i32, flags: i32, descriptor: i32, offset: i64) -> isize;
    fn close(descriptor: i32) -> i32;
    safe fn getpid() -> i32;
    safe fn getppid() -> i32;
    fn poll(entries: Word, count: u32, milliseconds: i32) -> i32;
}

/// How many times a millisecond may pass before an answer comes. rage may have to copy and sign a program first.
const PATIENCE: u32 = 20_000;

/// One name of an event.
#[derive(Clone, Copy, Default)]
pub struct Name<'a> {
    /// Absolute, or empty.
    pub base: &'a [u8],
    pub text: &'a [u8],
}

pub struct Channel {
    mapping: *mut ChannelHeader,
    /// The file's path, kept because the program may clear its environment.
    pub path: Text<PATH_ROOM>,
    /// Names the exec that started this program.
    pub ticket: u64,
}

struct Shared(UnsafeCell<Channel>);

// SAFETY: it is written only by the thread that moves `STATE` from `CLOSED`, and read only once that is `OPEN`.
unsafe impl Sync for Shared {}

static CHANNEL: Shared =
    Shared(UnsafeCell::new(Channel { mapping: core::ptr::null_mut(), path: Text::new(), ticket: 0 }));
static STATE: AtomicU8 = AtomicU8::new(CLOSED);
const CLOSED: u8 = 0;
const OPENING: u8 = 1;
const OPEN: u8 = 2;

/// Opens it on first use, because another library's constructor may run before this one's. If that fails the process
/// never checks in, which rage notices.
pub fn get() -> Option<&'static Channel> {
    if STATE.load(Ordering::Acquire) != OPEN {
        let variable = os::variable(CHANNEL_VARIABLE)?;
        STATE.compare_exchange(CLOSED, OPENING, Ordering::Acquire, Ordering::Acquire).ok()?;
        // SAFETY: see `Shared`.
        unsafe { &mut *CHANNEL.0.get() }.open(variable)?;
        STATE.store(OPEN, Ordering::Release);
    }
    // SAFETY: see `Shared`.
    Some(unsafe { &*CHANNEL.0.get() })
}

impl Channel {
    fn open(&mut self, variable: &[u8]) -> Option<()> {
        const READ_AND_WRITE: i32 = 3;
        const SHARED: i32 = 1;
        let (ticket, path) = variable.split_first_chunk::<10>()?;
        self.ticket = ticket.iter().fold(0, |number, digit| number * 10 + u64::from(digit & 0xf));
        let descriptor = os::open_quietly(self.path.set(&[path])?.word(), os::O_RDWR)?;
        // SAFETY: a new mapping of a descriptor that was just opened, and is closed at once.
        let mapping = unsafe {
            let mapping = mmap(0, CHANNEL_SIZE, READ_AND_WRITE, SHARED, descriptor, 0);
            close(descriptor);
            mapping
        };
        self.mapping = mapping as *mut ChannelHeader;
        (mapping != -1).then_some(())
    }

    pub fn header(&self) -> &ChannelHeader {
        // SAFETY: rage wrote the header before the task started, and only its atomics change.
        unsafe { &*self.mapping }
    }

    /// One of the header's strings.
    pub fn string<'a>(&self, field: &'a [u8]) -> &'a [u8] {
        // SAFETY: rage terminates each.
        unsafe { text::at(field.as_ptr() as Word) }
    }

    pub fn lose(&self) {
        self.header().lost.store(1, Ordering::Release);
    }

    pub fn send(&self, call: Call, errno: u16, flags: u64, names: &[Name]) {
        self.send_record(Record { call: call as u8, errno, flags, ..Record::default() }, names);
    }

    pub fn send_record(&self, record: Record, names: &[Name]) {
        self.write_frame(record, names, 0);
    }

    /// Sends a question, and waits for the answer.
    pub fn ask(&self, ticket: u64, names: &[Name]) -> Option<&[u8]> {
        let question =
            Record { call: Call::Question as u8, flags: ticket, parent: getppid() as u32, ..Record::default() };
        let (frame, size) = self.write_frame(question, names, ANSWER_ROOM)?;
        for _ in (0..PATIENCE).take_while(|_| self.header().closed.load(Ordering::Acquire) == 0) {
            // SAFETY: the frame is this call's own, and rage has done with it once the padding is set.
            unsafe {
                if AtomicU32::from_ptr(frame.add(4).cast()).load(Ordering::Acquire) != 0 {
                    return Some(core::slice::from_raw_parts(frame.add(8 + size - ANSWER_ROOM), ANSWER_ROOM));
                }
                poll(0, 0, 1);
            }
        }
        self.lose();
        None
    }

    /// Gives the frame, and the size of its event with the spare room.
    fn write_frame(&self, mut record: Record, names: &[Name], spare: usize) -> Option<(*mut u8, usize)> {
        let mut strings: [&[u8]; 4] = [&[]; 4];
        for (pair, name) in strings.chunks_exact_mut(2).zip(names) {
            // One component that holds slashes stands for a whole base.
            pair.copy_from_slice(&[name.base.get(1..).unwrap_or_default(), name.text]);
        }
        record.process = getpid() as u32;
        record.lengths = strings.map(|string| string.len().min(u16::MAX.into()) as u16);
        let size = spare + Record::SIZE + record.lengths.iter().map(|length| usize::from(*length)).sum::<usize>();
        let start = self.header().end.fetch_add(rage_sandbox_event::frame_size(size) as u64, Ordering::AcqRel) as usize;
        if start + rage_sandbox_event::frame_size(size) > CHANNEL_SIZE {
            self.lose();
            return None;
        }
        // SAFETY: this frame is within the mapping, aligned, and reserved for this call alone.
        unsafe {
            let frame = self.mapping.cast::<u8>().add(start);
            frame.add(8).cast::<Record>().write(record);
            let mut next = frame.add(8 + Record::SIZE);
            for (string, length) in strings.iter().zip(record.lengths) {
                next.copy_from_nonoverlapping(string.as_ptr(), length.into());
                next = next.add(length.into());
            }
            AtomicU32::from_ptr(frame.cast()).store(size as u32, Ordering::Release);
            Some((frame, size))
        }
    }
}
