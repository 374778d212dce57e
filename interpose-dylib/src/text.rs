//! C strings, read and built without allocation.

use core::{ffi::CStr, mem::MaybeUninit};

use crate::abi::Word;

/// The bytes of a C string, or none for a null pointer.
///
/// # Safety
/// Any other pointer must be to a string that outlives the result.
pub unsafe fn at<'a>(pointer: Word) -> &'a [u8] {
    // SAFETY: the caller's promise.
    if pointer == 0 { &[] } else { unsafe { CStr::from_ptr(pointer as _) }.to_bytes() }
}

/// A string on the stack, always followed by a terminator.
pub struct Text<const ROOM: usize> {
    bytes: [MaybeUninit<u8>; ROOM],
    length: usize,
}

impl<const ROOM: usize> Text<ROOM> {
    pub const fn new() -> Self {
        let mut bytes = [MaybeUninit::uninit(); ROOM];
        bytes[0] = MaybeUninit::new(0);
        Self { bytes, length: 0 }
    }

    /// Replaces the text with these parts. `None` if they do not fit.
    pub fn set(&mut self, parts: &[&[u8]]) -> Option<&mut Self> {
        self.set_all(parts.iter().copied())
    }

    pub fn set_all<'a>(&mut self, parts: impl Iterator<Item = &'a [u8]>) -> Option<&mut Self> {
        self.length = 0;
        for byte in parts.flatten() {
            self.bytes.get_mut(self.length + 1)?.write(0);
            self.bytes.get_mut(self.length)?.write(*byte);
            self.length += 1;
        }
        self.bytes.get_mut(self.length)?.write(0);
        Some(self)
    }

    /// Replaces the text with what a C function writes, given a buffer and its size. It returns the length.
    pub fn fill(&mut self, write: impl FnOnce(*mut u8, usize) -> Option<usize>) -> Option<&mut Self> {
        let written = write(self.bytes.as_mut_ptr().cast(), ROOM - 1).filter(|length| *length < ROOM - 1);
        self.length = written.unwrap_or(0);
        self.bytes.get_mut(self.length)?.write(0);
        written.map(|_| self)
    }

    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the first `length` bytes have been written.
        unsafe { core::slice::from_raw_parts(self.bytes.as_ptr().cast(), self.length) }
    }

    pub fn word(&self) -> Word {
        self.bytes.as_ptr() as Word
    }
}

/// In ten digits.
pub fn decimal(mut number: u64) -> [u8; 10] {
    let mut digits = [b'0'; 10];
    for digit in digits.iter_mut().rev() {
        (*digit, number) = (b'0' + (number % 10) as u8, number / 10);
    }
    digits
}

/// # Safety
/// `list` is null, or a null-terminated array that outlives the result.
pub unsafe fn items(list: Word) -> impl Iterator<Item = Word> + Clone {
    // SAFETY: the caller's promise. Nothing past the terminator is read.
    let item = move |index| unsafe { *(list as *const Word).add(index) };
    (0..).take_while(move |_| list != 0).map(item).take_while(|item| *item != 0)
}

/// The value in `NAME=value`, if it has that name.
pub fn value<'a>(entry: &'a [u8], name: &str) -> Option<&'a [u8]> {
    entry.strip_prefix(name.as_bytes())?.strip_prefix(b"=")
}
