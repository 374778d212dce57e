//! What every hook does: passes the call on, and reports it by its shape.

use core::sync::atomic::{AtomicBool, Ordering};

use rage_sandbox_event::{
    Anchor, Call, MAGIC_PREFIX_MAX, Operand, RESOLVE_IN_ROOT, Record, Shape, Signal, UNKNOWN_ERRNO, magic_prefix,
};

use crate::{
    abi::{Arguments, Word},
    channel::{self, Channel, Name},
    os::{self, PATH_ROOM},
    text::{self, Text},
};

const EFAULT: i32 = 14;

unsafe extern "C" {
    fn getsockname(descriptor: i32, address: *mut u8, length: *mut u32) -> i32;
}

static HAS_OBSERVED: AtomicBool = AtomicBool::new(false);

/// Whether calls really come through the hooks. A loader may take the library and still ignore them.
pub fn are_live() -> bool {
    HAS_OBSERVED.store(false, Ordering::Relaxed);
    os::provoke_hook();
    HAS_OBSERVED.load(Ordering::Relaxed)
}

/// Puts `errno` back when it is dropped.
pub struct Errno(pub i32);

impl Errno {
    pub fn save() -> Self {
        // SAFETY: the C library gives each thread a valid one.
        Self(unsafe { *os::errno() })
    }
}

impl Drop for Errno {
    fn drop(&mut self) {
        // SAFETY: as above.
        unsafe { *os::errno() = self.0 };
    }
}

/// How a function says that it failed.
#[derive(Clone, Copy, PartialEq)]
pub enum Fails {
    /// With a negative `int`.
    Negative,
    /// With a null pointer.
    #[cfg(target_os = "linux")]
    Null,
    /// It does not say whether the path was there.
    Unclearly,
}

/// A name's starting point, looked up before the call can change it.
pub struct Base {
    text: Text<PATH_ROOM>,
    skip: usize,
    nameless: bool,
}

impl Base {
    pub const fn new() -> Self {
        Self { text: Text::new(), skip: 0, nameless: false }
    }

    pub fn find(&mut self, descriptor: i32, path: &[u8]) {
        let mut head = [0; MAGIC_PREFIX_MAX];
        for (slot, byte) in head.iter_mut().zip(path) {
            *slot = *byte;
        }
        let plain = if descriptor == os::AT_FDCWD { Anchor::Cwd } else { Anchor::Descriptor(descriptor as u32) };
        let anchor;
        (anchor, self.skip) = magic_prefix(&head).unwrap_or((if head[0] == b'/' { Anchor::Root } else { plain }, 0));
        self.nameless = anchor != Anchor::Root
            && !self
                .text
                .fill(|into, room| os::path_of(anchor, into, room))
                .is_some_and(|text| text.bytes().starts_with(b"/"));
    }

    pub fn name<'a>(&'a self, path: &'a [u8]) -> Name<'a> {
        Name { base: self.text.bytes(), text: path.get(self.skip..).unwrap_or_default() }
    }
}

fn argument(arguments: &Arguments, index: u8) -> Word {
    arguments.get(usize::from(index)).copied().unwrap_or(0)
}

/// Makes a call, and reports it. `flags` stands for the shape's own, where a function spells them its own way.
///
/// # Safety
/// The arguments must be what the shape says they are.
pub unsafe fn observe(
    shape: Shape,
    arguments: &Arguments,
    flags: Option<u64>,
    fails: Fails,
    call: impl FnOnce() -> Word,
) -> Word {
    let before = Errno::save();
    if !HAS_OBSERVED.load(Ordering::Relaxed) {
        HAS_OBSERVED.store(true, Ordering::Relaxed);
    }
    let (Some(channel), Some(kind)) = (channel::get(), Call::from_wire(shape.call)) else {
        drop(before);
        return call();
    };
    let mut record = Record {
        call: shape.call,
        flags: flags.unwrap_or(argument(arguments, shape.flags) as u64),
        ..Record::default()
    };
    let pointers = shape.names.map(|operand| argument(arguments, operand.text));
    let directories =
        shape.names.map(|it| if it.dir == Operand::CWD { os::AT_FDCWD } else { argument(arguments, it.dir) as i32 });
    let is_socket = matches!(kind, Call::Connect | Call::SendMessage | Call::Bind);
    let mut bases = [Base::new(), Base::new()];
    for (index, base) in bases.iter_mut().enumerate().filter(|(index, _)| shape.names[*index].dir != Operand::UNUSED) {
        // SAFETY: the caller's promise.
        base.find(directories[index], unsafe { text::at(pointers[index]) });
        record.marks |= if base.nameless { Record::NAMELESS << index } else { 0 };
    }
    if kind == Call::OpenHow && record.flags != 0 {
        // SAFETY: the flags of `openat2` point to three words.
        let [flags, _, resolve] = unsafe { (record.flags as *const [u64; 3]).read_unaligned() };
        (record.call, record.flags) =
            (if resolve & RESOLVE_IN_ROOT == 0 { Call::Open } else { Call::Opaque } as u8, flags);
    }
    let opens = record.call == Call::Open as u8 || kind == Call::Creat;
    let may_create = kind == Call::Creat || (opens && record.flags & os::O_CREAT != 0);
    let is_new = may_create && (record.flags & os::O_EXCL != 0 || !os::exists(directories[0], pointers[0]));
    drop(before);

    let result = call();

    let errno = Errno::save();
    record.errno = match fails {
        Fails::Negative if (result as i32) < 0 => errno.0 as u16,
        #[cfg(target_os = "linux")]
        Fails::Null if result == 0 => errno.0 as u16,
        Fails::Unclearly => UNKNOWN_ERRNO,
        _ => 0,
    };
    if i32::from(record.errno) == EFAULT {
        return result;
    }
    if is_socket {
        // SAFETY: the caller's promise, which the call has borne out.
        unsafe { report_address(channel, record, pointers[0], &mut bases[0]) };
        return result;
    }
    if kind == Call::Listen {
        record.flags = port(record.flags as i32).into();
    }
    // Read after the call, which fills in a template such as `mkstemp`'s.
    // SAFETY: the caller's promise.
    let paths = pointers.map(|pointer| unsafe { text::at(pointer) });
    if opens && record.errno == 0 {
        let is_young = || os::ctime(directories[0], pointers[0]).is_some_and(|ctime| ctime > channel.header().start);
        record.marks |= if is_new {
            Record::CREATED
        } else if is_young() {
            Record::YOUNG
        } else {
            0
        };
    }
    // `fstat` by another name says nothing that the `open` did not.
    if kind != Call::Stat || !paths[0].is_empty() {
        channel.send_record(record, &[bases[0].name(paths[0]), bases[1].name(paths[1])]);
    }
    result
}

/// # Safety
/// `pointer` is null, or to a socket address of the length in the flags, or for `sendmsg` to a message header.
unsafe fn report_address(channel: &Channel, mut record: Record, mut pointer: Word, base: &mut Base) {
    if record.call == Call::SendMessage as u8 && pointer != 0 {
        // SAFETY: a header starts with the address and its length.
        (pointer, record.flags) = unsafe { (*(pointer as *const Word), (*(pointer as *const u32).add(2)).into()) };
    }
    if pointer != 0 {
        base.find(os::AT_FDCWD, b"");
        // SAFETY: the caller's promise.
        channel.send_record(
            record,
            &[base.name(unsafe { core::slice::from_raw_parts(pointer as _, record.flags as usize & 0xff) })],
        );
    }
}

fn port(descriptor: i32) -> u16 {
    let (mut address, mut length) = ([0; 128], 128);
    // SAFETY: the buffer has the stated room.
    unsafe { getsockname(descriptor, address.as_mut_ptr(), &mut length) };
    if os::is_inet(address[0], address[1]) { u16::from_be_bytes([address[2], address[3]]) } else { 0 }
}

/// Reports a signal before it is sent, as it may end the sender. `target` is as `kill` takes it.
pub fn report_signal(call: Call, target: i32, number: Word) {
    let (_errno, number) = (Errno::save(), number as u32);
    if let Some(channel) = channel::get().filter(|_| Signal::is_reported(call as u8, number)) {
        channel.send(Call::Signal, 0, Signal { number, target }.to_flags(), &[]);
    }
}

/// Reports a library that is about to be loaded, or has been.
pub fn report_library(path: Word) {
    // SAFETY: `dlopen` and the loader give a string or null.
    if unsafe { text::at(path) }.contains(&b'/') {
        let shape = Shape::one(Call::Open, Operand::path(0), Operand::UNUSED);
        // SAFETY: as above.
        unsafe { observe(shape, &[path, 0, 0, 0, 0, 0, 0, 0], None, Fails::Unclearly, || 0) };
    }
}

/// Defines a function that shows its first argument to `$report`, and then jumps to the address that this returns.
/// `dlopen` looks at its return address to learn whose search paths apply, so it must not be called from a hook.
macro_rules! jumping_hook {
    ($(#[$attribute:meta])* $name:ident, $report:ident) => {
        #[unsafe(naked)]
        $(#[$attribute])*
        unsafe extern "C" fn $name() {
            #[cfg(target_arch = "x86_64")]
            core::arch::naked_asm!(
                "push rdi", "push rsi", "push rdx", "push rcx", "push r8", "push r9", "push rax", "call {}", "mov r11, rax",
                "pop rax", "pop r9", "pop r8", "pop rcx", "pop rdx", "pop rsi", "pop rdi", "jmp r11", sym $report
            );
            #[cfg(target_arch = "aarch64")]
            core::arch::naked_asm!(
                "stp x29, x30, [sp, #-80]!", "stp x0, x1, [sp, #16]", "stp x2, x3, [sp, #32]", "stp x4, x5, [sp, #48]",
                "stp x6, x7, [sp, #64]", "bl {}", "mov x16, x0", "ldp x0, x1, [sp, #16]", "ldp x2, x3, [sp, #32]",
                "ldp x4, x5, [sp, #48]", "ldp x6, x7, [sp, #64]", "ldp x29, x30, [sp], #80", "br x16", sym $report
            );
        }
    };
}
pub(crate) use jumping_hook;
