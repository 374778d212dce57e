//! The file that a task's processes share with rage under the interposer: a header, and then frames.
//!
//! A frame is a 32-bit size, padding to eight bytes, and an event. A writer reserves one by advancing `end`, and sets
//! its size last.
//!
//! The frame of a question ends in [`ANSWER_ROOM`] bytes. rage writes its answer there, and then sets the padding to 1.
//! An answer is a byte that says whether the program gets the library, and then strings that end in NUL, up to an empty
//! one: the file to start instead, if any, and the words that replace the first argument, if any.

use core::sync::atomic::AtomicU64;

use crate::{SYSCALL_LIMIT, Shape};

/// The variable that names the file: a ticket in ten digits, and then its path.
pub const CHANNEL_VARIABLE: &str = "RAGE_CHANNEL";
/// The file's size. Past it, the trace has a gap.
pub const CHANNEL_SIZE: usize = 256 << 20;
/// The most that an answer can take.
pub const ANSWER_ROOM: usize = 4096;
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
    /// Non-zero once rage answers no more questions.
    pub closed: AtomicU64,
    /// When the task began, in nanoseconds since the epoch.
    pub start: u64,
    /// The library's path.
    pub library: [u8; 1024],
    /// On Linux, for calls made through `syscall`.
    pub shapes: [Shape; SYSCALL_LIMIT as usize],
}

/// The room that an event of this size takes.
pub const fn frame_size(event: usize) -> usize {
    8 + event.next_multiple_of(8)
}
