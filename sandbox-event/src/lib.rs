//! The event record that every tracer emits, and the tables that the kernel program is given.
//!
//! This crate is compiled into the kernel program too, so it has no dependencies and no allocation.

#![no_std]
#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod channel;
mod kernel;
mod signal;

pub use channel::{ANSWER_ROOM, CHANNEL_SIZE, CHANNEL_VARIABLE, ChannelHeader, UNKNOWN_ERRNO, frame_size};
pub use kernel::{ENROL, Layout, Operand, SYSCALL_LIMIT, Shape, Slot, TASK_SLOTS};
pub use signal::{ROUTINE_THREAD_SIGNALS, Signal};

/// The longest path a system call accepts, with its terminator.
pub const PATH_MAX: usize = 4096;

macro_rules! calls {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        /// What a process did, whichever system call or library function it used.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[repr(u8)]
        pub enum Call { $($(#[$doc])* $name,)* }

        impl Call {
            /// The call with this wire value.
            pub fn from_wire(value: u8) -> Option<Self> {
                [$(Self::$name,)*].get(value as usize).copied()
            }
        }
    };
}

calls! {
    /// Nothing of interest.
    None,
    /// Opens a path. The flags are `O_*`.
    Open,
    /// `openat2`, whose flags lie behind a pointer. Tracers report it as `Open`.
    OpenHow,
    /// Reads metadata. The flags are `AT_*`.
    Stat,
    /// Reads metadata without following a final link.
    Lstat,
    /// Asks whether a path exists or is permitted. The flags are `AT_*`.
    Access,
    /// Reads a link.
    ReadLink,
    /// Executes a file.
    Exec,
    /// Reads a directory's entries.
    List,
    /// Changes directory by name.
    Chdir,
    /// Changes directory without naming one. Only the kernel program needs it.
    Fchdir,
    /// Connects or sends to the socket address in the first name.
    Connect,
    /// `sendmsg`, whose address lies behind a pointer. Tracers report it as `Connect`.
    SendMessage,
    /// Creates or truncates a file for writing.
    Creat,
    /// Makes a directory.
    Mkdir,
    /// Makes a pipe, socket or device node.
    Mknod,
    /// Makes a link at the first name. The second name is its target, as text.
    Symlink,
    /// Gives the first name a second one. The flags are `AT_*`.
    Link,
    /// Moves the first name to the second. The flags are [`RENAME_NOREPLACE`] and [`RENAME_EXCHANGE`].
    Rename,
    /// Removes a name. The flags are `AT_*`.
    Unlink,
    /// Removes a directory.
    Rmdir,
    /// Sets a file's length to the flags.
    Truncate,
    /// Changes mode, owner or times. The flags are `AT_*`.
    SetMetadata,
    /// Changes metadata without following a final link.
    SetLinkMetadata,
    /// Binds to the socket address in the first name.
    Bind,
    /// Starts a server. The flags are the port, or zero for a socket without one.
    Listen,
    /// Mounts something on the first name. The flags are `MS_*`.
    Mount,
    /// Changes the root directory to the first name.
    Chroot,
    /// Reaches files in a way that has no paths: handles, detached mounts, another namespace.
    Opaque,
    /// Sets up `io_uring`, whose operations are not system calls.
    IoUring,
    /// A system call of another architecture, such as a 32-bit one.
    Foreign,
    /// A process or thread joined the task. The flags are the id of its process, and the event is its parent's.
    /// From the interposer: the program with the ticket in the flags checks in.
    Start,
    /// A process or thread of the task ended. From the interposer: the program with that ticket could not start.
    Exit,
    /// From the interposer: the process with the id in the flags was forked.
    Fork,
    /// From the interposer: it asks how to start the program in the first name, with the ticket in the flags.
    /// The second name is `PATH` and then the arguments from the second on, each ending in NUL; or empty, if they are long.
    Question,
    /// From the kernel program: the process now runs the file in the first name's base. The second name is its working
    /// directory, and the start of its arguments, each ending in NUL.
    Image,
    /// Sends a signal, or tries to. The flags are a [`Signal`].
    Signal,
    /// Sends a signal to one thread. Tracers report it as `Signal`.
    SignalThread,
    /// Sends a signal to the process behind a descriptor. Tracers report it as `Signal`.
    SignalDescriptor,
    /// The flags are the id of one of the task's processes or threads, in rage's own pid namespace.
    Member,
}

/// [`Call::Rename`] fails if the destination exists.
pub const RENAME_NOREPLACE: u64 = 1;
/// [`Call::Rename`] swaps its two names.
pub const RENAME_EXCHANGE: u64 = 2;
/// `openat2` treats its directory as the root, which changes what absolute paths and links mean.
pub const RESOLVE_IN_ROOT: u64 = 0x10;

/// The fixed part of an event. Four byte strings follow it: the base and the text of each name.
///
/// A base is the directory that relative text starts from: its components, innermost first, each ending in NUL.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Record {
    /// The task whose process made the call. The interposer has a channel for each task, and leaves this out.
    pub task: u32,
    /// A [`Call`].
    pub call: u8,
    /// [`Record::CREATED`], [`Record::NAMELESS`] and [`Record::YOUNG`].
    pub marks: u8,
    /// The error number, or zero for success.
    pub errno: u16,
    /// Depends on the call.
    pub flags: u64,
    /// The lengths of the four strings.
    pub lengths: [u16; 4],
    /// The id of the process that made the call.
    pub process: u32,
    /// In a [`Call::Question`], the id of that process's parent, because `vfork` has no hook. Zero in any other event.
    pub parent: u32,
}

impl Record {
    /// The size of the fixed part.
    pub const SIZE: usize = size_of::<Self>();
    /// The call created the file that it opened.
    pub const CREATED: u8 = 1;
    /// The first name starts at something with no path: a pipe, or a deleted file. Shifted by one for the second.
    pub const NAMELESS: u8 = 2;
    /// The file that the call opened has changed since the task began.
    pub const YOUNG: u8 = 8;

    /// Splits an event into its fixed part and its strings. `None` if it is cut short.
    pub fn parse(bytes: &[u8]) -> Option<(Self, [&[u8]; 4])> {
        let (head, mut rest) = bytes.split_first_chunk::<{ Self::SIZE }>()?;
        let short = |at: usize| u16::from_ne_bytes([head[at], head[at + 1]]);
        let record = Self {
            task: u32::from_ne_bytes(*head.first_chunk()?),
            call: head[4],
            marks: head[5],
            errno: short(6),
            flags: u64::from_ne_bytes(*head[8..].first_chunk()?),
            lengths: [short(16), short(18), short(20), short(22)],
            process: u32::from_ne_bytes(*head[24..].first_chunk()?),
            parent: u32::from_ne_bytes(*head[28..].first_chunk()?),
        };
        let mut strings: [&[u8]; 4] = [&[]; 4];
        for (string, length) in strings.iter_mut().zip(record.lengths) {
            (*string, rest) = rest.split_at_checked(length.into())?;
        }
        Some((record, strings))
    }
}

/// Where a path starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Anchor {
    /// The process's root directory.
    Root,
    /// The process's working directory.
    Cwd,
    /// An open descriptor.
    Descriptor(u32),
}

/// How many bytes of a path [`magic_prefix`] looks at.
pub const MAGIC_PREFIX_MAX: usize = 32;

/// Recognises `/proc/self/cwd`, `/proc/self/fd/3` and their like, which mean something only to the calling process.
///
/// `head` is the start of a path, with its terminator if that fits. Gives the anchor and the length of the prefix.
#[inline(always)]
pub fn magic_prefix(head: &[u8; MAGIC_PREFIX_MAX]) -> Option<(Anchor, usize)> {
    let (anchor, end) = if has(head, 0, b"/dev/fd/") {
        descriptor(head, 8)?
    } else if has(head, 0, b"/proc/self/") {
        process_entry(head, 11)?
    } else if has(head, 0, b"/proc/thread-self/") {
        process_entry(head, 18)?
    } else {
        return None;
    };
    matches!(head.get(end), Some(0 | b'/')).then_some((anchor, end))
}

#[inline(always)]
fn process_entry(head: &[u8; MAGIC_PREFIX_MAX], at: usize) -> Option<(Anchor, usize)> {
    if has(head, at, b"cwd") {
        Some((Anchor::Cwd, at + 3))
    } else if has(head, at, b"root") {
        Some((Anchor::Root, at + 4))
    } else if has(head, at, b"fd/") {
        descriptor(head, at + 3)
    } else {
        None
    }
}

#[inline(always)]
fn descriptor(head: &[u8; MAGIC_PREFIX_MAX], at: usize) -> Option<(Anchor, usize)> {
    let mut number = 0;
    for digits in 0..8 {
        match head.get(at + digits)? {
            digit @ b'0'..=b'9' => number = number * 10 + u32::from(digit - b'0'),
            _ => return (digits > 0).then_some((Anchor::Descriptor(number), at + digits)),
        }
    }
    None
}

/// Byte by byte, because a slice comparison becomes a call that the kernel's verifier must follow.
#[inline(always)]
fn has<const N: usize>(head: &[u8; MAGIC_PREFIX_MAX], at: usize, word: &[u8; N]) -> bool {
    (0..N).all(|i| head.get(at + i) == Some(&word[i]))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(path: &str, want: Option<(Anchor, usize)>) {
        let mut head = [0; MAGIC_PREFIX_MAX];
        for (slot, byte) in head.iter_mut().zip(path.bytes()) {
            *slot = byte;
        }
        assert_eq!(magic_prefix(&head), want, "{path}");
    }

    #[test]
    fn magic_prefixes_end_at_a_component() {
        check("/proc/self/cwd/a", Some((Anchor::Cwd, 14)));
        check("/proc/thread-self/root", Some((Anchor::Root, 22)));
        check("/dev/fd/63", Some((Anchor::Descriptor(63), 10)));
        check("/proc/self/fd/7/x", Some((Anchor::Descriptor(7), 15)));
        check("/proc/self/cwdx", None);
        check("/proc/self/fd/", None);
        check("/proc/self/fd/7x", None);
        check("/proc/1/cwd", None);
    }
}
