//! The file that a task's processes share with rage under the interposer: a header, and then frames.
//!
//! A frame is a 32-bit size, padding to eight bytes, and an event. A writer reserves one by advancing `end`, and sets
//! its size last.

use core::sync::atomic::AtomicU64;

use crate::{SYSCALL_LIMIT, Shape};

/// The variable that names the file: a ticket in ten digits, and then its path.
pub const CHANNEL_VARIABLE: &str = "RAGE_CHANNEL";
/// The file's size. Past it, the trace has a gap.
pub const CHANNEL_SIZE: usize = 256 << 20;
/// As an event's error number: the call may or may not succeed.
pub const UNKNOWN_ERRNO: u16 = u16::MAX;

/// The start of the file. Its strings end in NUL.
#[repr(C)]
pub struct ChannelHeader {
    /// Where the next frame goes.
    pub end: AtomicU64,
    /// The next number for a program to check in with.
    pub tickets: AtomicU64,
    /// Non-zero once a call could not be reported.
    pub lost: AtomicU64,
    /// When the task began, in nanoseconds since the epoch.
    pub start: u64,
    /// The library's path.
    pub library: [u8; 1024],
    /// The folder with the copies of protected programs.
    pub copies: [u8; 1024],
    /// The protected folders, separated by colons.
    pub protected: [u8; 1024],
    /// On Linux, for calls made through `syscall`.
    pub shapes: [Shape; SYSCALL_LIMIT as usize],
}

/// The room that an event of this size takes.
pub const fn frame_size(event: usize) -> usize {
    8 + event.next_multiple_of(8)
}
