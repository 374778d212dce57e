//! Reads the arguments of a call from the thread that waits in it.

use std::{
    io::{self, IoSliceMut},
    os::{
        fd::{AsRawFd, FromRawFd, OwnedFd},
        unix::{ffi::OsStringExt, fs::MetadataExt},
    },
};

use bstr::ByteSlice;
use nix::{
    sys::uio::{RemoteIoVec, process_vm_readv},
    unistd::Pid,
};
use rage_sandbox_event::{Anchor, Call, MAGIC_PREFIX_MAX, Operand, PATH_MAX, RESOLVE_IN_ROOT, Shape, magic_prefix};

use crate::event::{Event, Name, Outcome};

const PAGE: u64 = 4096;

pub fn read_memory(thread: Pid, address: u64, into: &mut [u8]) -> io::Result<()> {
    let remote = [RemoteIoVec { base: address as usize, len: into.len() }];
    if process_vm_readv(thread, &mut [IoSliceMut::new(into)], &remote)? == remote[0].len {
        return Ok(());
    }
    Err(io::Error::from_raw_os_error(libc::EFAULT))
}

pub fn pidfd(process: u32) -> io::Result<OwnedFd> {
    // SAFETY: the call takes only integers.
    owned(unsafe { libc::syscall(libc::SYS_pidfd_open, process, 0) })
}

fn owned(result: libc::c_long) -> io::Result<OwnedFd> {
    if result < 0 {
        return Err(io::Error::last_os_error());
    }
    // SAFETY: the callers pass a descriptor that the kernel has just made.
    Ok(unsafe { OwnedFd::from_raw_fd(result as i32) })
}

/// Sends a signal to a thread of this process. False if it has ended.
pub fn signal_own_thread(thread: Pid, signal: i32) -> bool {
    // SAFETY: the call takes only integers.
    unsafe { libc::syscall(libc::SYS_tgkill, libc::getpid(), thread.as_raw(), signal) == 0 }
}

/// One field of a thread's `status` file.
pub fn status_field(thread: Pid, field: &str) -> Option<String> {
    field_in(&format!("/proc/{thread}/status"), field)
}

fn field_in(file: &str, field: &str) -> Option<String> {
    let fields = std::fs::read(file).ok()?;
    let value = fields.lines().find_map(|line| line.strip_prefix(field.as_bytes())?.strip_prefix(b":"))?;
    Some(value.trim_ascii().to_str_lossy().into_owned())
}

pub struct Tracee {
    pub thread: Pid,
    pub arguments: [u64; 6],
}

impl Tracee {
    /// `None` for a call that tells nothing. An error if the thread may not be inspected.
    pub fn event(&self, shape: Shape) -> io::Result<Option<Event>> {
        match self.read_event(shape) {
            // The kernel will refuse these arguments too, or the thread has been killed.
            Err(error) if matches!(error.raw_os_error(), Some(libc::EFAULT | libc::ESRCH | libc::EBADF)) => Ok(None),
            result => result,
        }
    }

    fn argument(&self, index: u8) -> u64 {
        self.arguments.get(usize::from(index)).copied().unwrap_or(0)
    }

    pub fn words<const N: usize>(&self, address: u64) -> io::Result<[u64; N]> {
        let mut bytes = [[0; 8]; N];
        read_memory(self.thread, address, bytes.as_flattened_mut())?;
        Ok(bytes.map(u64::from_ne_bytes))
    }

    fn read_event(&self, shape: Shape) -> io::Result<Option<Event>> {
        let Some(call) = Call::from_wire(shape.call) else { return Ok(None) };
        let mut event = Event { flags: self.argument(shape.flags), ..Event::bare(call, Outcome::Pending) };
        let pointer = self.argument(shape.names[0].text);
        match call {
            Call::Listen => event.flags = self.port(event.flags as u32).unwrap_or(0).into(),
            Call::Connect | Call::Bind | Call::SendMessage => {
                let [address, length] =
                    if call == Call::SendMessage { self.words(pointer)? } else { [pointer, event.flags] };
                if address == 0 {
                    return Ok(None);
                }
                let mut text = vec![0; length as usize & 0xff];
                read_memory(self.thread, address, &mut text)?;
                event.names[0] = Name { text, ..self.anchor(Anchor::Cwd)? };
            }
            _ => {
                for (index, operand) in shape.names.into_iter().enumerate() {
                    let text = self.string(self.argument(operand.text))?;
                    // glibc's `fstat` says nothing that the `open` did not.
                    if call == Call::Stat && index == 0 && text.is_empty() {
                        return Ok(None);
                    }
                    event.names[index] = self.name(operand, text)?;
                }
            }
        }
        if call == Call::OpenHow {
            let [flags, _, resolve] = self.words(event.flags)?;
            (event.call, event.flags) = (if resolve & RESOLVE_IN_ROOT == 0 { Call::Open } else { Call::Opaque }, flags);
        }
        Ok(Some(event))
    }

    fn string(&self, mut address: u64) -> io::Result<Vec<u8>> {
        let mut text = Vec::new();
        while address != 0 && text.len() < PATH_MAX {
            // Most paths are short, and the page after one may not be mapped.
            let mut chunk = [0; 256];
            let chunk = &mut chunk[..(PAGE - address % PAGE).min(256) as usize];
            read_memory(self.thread, address, chunk)?;
            let end = chunk.find_byte(0);
            text.extend_from_slice(&chunk[..end.unwrap_or(chunk.len())]);
            if end.is_some() {
                break;
            }
            address += chunk.len() as u64;
        }
        Ok(text)
    }

    fn name(&self, operand: Operand, mut text: Vec<u8>) -> io::Result<Name> {
        let mut head = [0; MAGIC_PREFIX_MAX];
        for (slot, byte) in head.iter_mut().zip(&text) {
            *slot = *byte;
        }
        let anchor = match (operand.dir, magic_prefix(&head)) {
            (Operand::UNUSED, _) => Anchor::Root,
            (_, Some((anchor, length))) => {
                text.drain(..length);
                anchor
            }
            _ if text.starts_with(b"/") => Anchor::Root,
            (Operand::CWD, _) => Anchor::Cwd,
            (dir, _) if self.argument(dir) as i32 == libc::AT_FDCWD => Anchor::Cwd,
            (dir, _) => Anchor::Descriptor(self.argument(dir) as u32),
        };
        Ok(Name { text, ..self.anchor(anchor)? })
    }

    fn anchor(&self, anchor: Anchor) -> io::Result<Name> {
        let link = match anchor {
            Anchor::Root => return Ok(Name::default()),
            Anchor::Cwd => format!("/proc/{}/cwd", self.thread),
            Anchor::Descriptor(descriptor) => format!("/proc/{}/fd/{descriptor}", self.thread),
        };
        let base = match std::fs::read_link(&link) {
            Ok(base) => base.into_os_string().into_vec(),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                return Err(io::Error::from_raw_os_error(libc::EBADF));
            }
            Err(error) => return Err(error),
        };
        // A file may really be named so.
        let deleted = base.ends_with(b" (deleted)") && {
            let at_path = std::fs::symlink_metadata(std::ffi::OsString::from_vec(base.clone()));
            at_path.map(|file| file.ino()).ok() != std::fs::metadata(&link).map(|file| file.ino()).ok()
        };
        Ok(Name { nameless: deleted || !base.starts_with(b"/"), base, text: Vec::new() })
    }

    pub fn descriptor_flags(&self, descriptor: u32) -> Option<i32> {
        i32::from_str_radix(&self.descriptor_field(descriptor, "flags")?, 8).ok()
    }

    /// One field of a descriptor's `fdinfo` file.
    pub fn descriptor_field(&self, descriptor: u32, field: &str) -> Option<String> {
        field_in(&format!("/proc/{}/fdinfo/{descriptor}", self.thread), field)
    }

    /// A copy of one of the thread's descriptors.
    fn descriptor(&self, descriptor: u32) -> Option<OwnedFd> {
        let process = pidfd(status_field(self.thread, "Tgid")?.parse().ok()?).ok()?;
        // SAFETY: the call takes only integers.
        owned(unsafe { libc::syscall(libc::SYS_pidfd_getfd, process.as_raw_fd(), descriptor, 0) }).ok()
    }

    fn port(&self, descriptor: u32) -> Option<u16> {
        let copied = self.descriptor(descriptor).map(std::net::TcpListener::from);
        Some(copied?.local_addr().ok()?.port())
    }
}
