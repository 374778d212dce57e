//! Builds one event in per-CPU memory, and sends it unless it is a repeat.

use core::ptr::{read_volatile, write_volatile};

use aya_ebpf::{
    helpers::generated::{
        bpf_ktime_get_ns, bpf_loop, bpf_probe_read_kernel_str, bpf_probe_read_user, bpf_probe_read_user_str,
    },
    macros::map,
    maps::{Array, PerCpuArray, RingBuf},
};
use rage_sandbox_event::{Anchor, Call, MAGIC_PREFIX_MAX, PATH_MAX, Record, magic_prefix};

use crate::{
    kernel::{self, Path, layout, word},
    maps::{lose, slot},
};

#[map]
static EVENTS: RingBuf = RingBuf::with_byte_size(16 << 20, 0);

/// One draft for each program that builds events, since one may interrupt the other.
#[map]
static DRAFTS: PerCpuArray<Draft> = PerCpuArray::with_max_entries(2, 0);
pub const SYSCALL: u32 = 0;
pub const EXEC: u32 = 1;

/// Hashes of events already sent. A collision of positions only costs a repeat.
#[map]
static SENT: Array<[u64; 2]> = Array::with_max_entries(SENT_SLOTS, 0);
const SENT_SLOTS: u32 = 1 << 15;
/// Longer events are always sent.
const HASHED_WORDS: usize = 128;

/// User space drains on a timer: waking it for each event would cost the task more than the event does.
const NO_WAKEUP: u64 = 1;
/// Room for four strings. A power of two, so that a mask shows the verifier that a position is in range.
const ROOM: usize = 4 * PATH_MAX;
/// Directories and mounts between a base and the root. Deeper than this, the trace is incomplete.
const DEPTH: u32 = 4096;

#[derive(Clone, Copy, PartialEq)]
pub enum Memory {
    User,
    Kernel,
}

/// Positions and the walk's state are kept here, not in registers: the verifier then knows nothing of them, and
/// checks each loop once instead of once for every way to reach it.
#[repr(C)]
pub struct Draft {
    pub record: Record,
    strings: [u8; ROOM + PATH_MAX + 8],
    used: usize,
    program: u32,
    /// Where relative text starts.
    pub base: Path,
    root: Path,
    head: [u8; MAGIC_PREFIX_MAX],
    skip: u64,
    /// The name whose base is being walked.
    name: usize,
    hash: [u64; 2],
}

// The verifier checks an exported function once, and any other once for each way to call it. Exporting these three
// halves its work, which is why they take only integers.

#[unsafe(no_mangle)]
#[inline(never)]
pub extern "C" fn push_name(program: u32, name: u32, text: u64, in_user_memory: u32) -> u32 {
    let memory = if in_user_memory == 0 { Memory::Kernel } else { Memory::User };
    Draft::of(program).is_some_and(|draft| draft.write_name(name as usize, text, memory)).into()
}

#[unsafe(no_mangle)]
#[inline(never)]
pub extern "C" fn push_base(program: u32, name: u32) -> u32 {
    Draft::of(program).map(|draft| draft.write_base(name as usize)).is_some().into()
}

#[unsafe(no_mangle)]
#[inline(never)]
pub extern "C" fn send(program: u32, repeatable: u32) -> u32 {
    Draft::of(program).map(|draft| draft.deliver(repeatable != 0)).is_some().into()
}

impl Draft {
    #[inline(always)]
    fn of(program: u32) -> Option<&'static mut Self> {
        // SAFETY: the value belongs to this CPU and this program, which the kernel does not re-enter.
        DRAFTS.get_ptr_mut(program).map(|draft| unsafe { &mut *draft })
    }

    #[inline(always)]
    pub fn begin(program: u32, task: u32, call: u8, errno: u16) -> Option<&'static mut Self> {
        let draft = Self::of(program)?;
        draft.record = Record { task, call, errno, process: kernel::process(), ..Record::default() };
        (draft.used, draft.program) = (0, program);
        Some(draft)
    }

    #[inline(always)]
    fn used(&self) -> usize {
        // SAFETY: a reference is valid to read.
        unsafe { read_volatile(&self.used) }
    }

    #[inline(always)]
    fn end(&mut self) -> *mut u8 {
        let position = self.used() % ROOM;
        self.strings[position..].as_mut_ptr()
    }

    #[inline(always)]
    fn advance(&mut self, string: usize, length: usize) {
        let used = self.used() + length;
        // SAFETY: a reference is valid to write.
        unsafe { write_volatile(&mut self.used, used) };
        self.record.lengths[string % 4] += length as u16;
    }

    /// Appends the path at `text`, with its base if it needs one. False if it cannot be read.
    #[inline(always)]
    pub fn push_name(&mut self, name: usize, text: u64, memory: Memory) -> bool {
        push_name(self.program, name as u32, text, u32::from(memory == Memory::User)) != 0
    }

    #[inline(always)]
    fn write_name(&mut self, name: usize, text: u64, memory: Memory) -> bool {
        if copy_string(self.head.as_mut_ptr(), MAGIC_PREFIX_MAX, text, memory) < 0 {
            return false;
        }
        if self.anchor() {
            self.push_base(name);
        }
        self.push_text(name, text + self.skip, memory)
    }

    /// Decides where the path in `head` starts. False if it needs no base.
    #[inline(never)]
    fn anchor(&mut self) -> bool {
        self.skip = 0;
        let Some((anchor, length)) = magic_prefix(&self.head) else { return self.head[0] != b'/' };
        self.skip = length as u64;
        self.base = match anchor {
            Anchor::Root => kernel::root(),
            Anchor::Cwd => kernel::cwd(),
            Anchor::Descriptor(descriptor) => kernel::descriptor_path(descriptor),
        };
        true
    }

    #[inline(never)]
    pub fn push_text(&mut self, name: usize, text: u64, memory: Memory) -> bool {
        let length = copy_string(self.end(), PATH_MAX, text, memory);
        if length > 0 {
            self.advance(name * 2 + 1, length as usize - 1);
        }
        length >= 0
    }

    /// Appends a socket address, after the working directory if it is a relative path.
    #[inline(always)]
    pub fn push_address(&mut self, address: u64, length: u64) -> bool {
        const AF_UNIX: [u8; 2] = 1u16.to_ne_bytes();
        let length = length as u32 & 0xff;
        // SAFETY: the helper checks the source, and the destination holds three bytes.
        unsafe { bpf_probe_read_user(self.head.as_mut_ptr().cast(), 3, address as _) };
        if [self.head[0], self.head[1]] == AF_UNIX && self.head[2] != b'/' {
            self.base = kernel::cwd();
            self.push_base(0);
        }
        // SAFETY: the helper checks the source, and `PATH_MAX` bytes follow any position.
        let failed = unsafe { bpf_probe_read_user(self.end().cast(), length, address as _) } != 0;
        self.advance(1, length as usize);
        !failed
    }

    /// Appends the start of the program's arguments as the second name's text. If they cannot be read, it stays empty.
    #[inline(always)]
    pub fn push_arguments(&mut self, start: u64, end: u64) {
        // SAFETY: a reference is valid to read. The compiler must not know the length, or the verifier would not see its bound.
        let length = unsafe { read_volatile(&end.wrapping_sub(start).min(PATH_MAX as u64 - 1)) } as usize % PATH_MAX;
        // SAFETY: the helper checks the source, and `PATH_MAX` bytes follow any position.
        if unsafe { bpf_probe_read_user(self.end().cast(), length as u32, start as _) } == 0 {
            self.advance(3, length);
        }
    }

    /// Appends the path of `self.base`, by walking up to the process's root.
    #[inline(always)]
    pub fn push_base(&mut self, name: usize) {
        push_base(self.program, name as u32);
    }

    #[inline(always)]
    fn write_base(&mut self, name: usize) {
        self.root = kernel::root();
        let unlinked = word(self.base.dentry + layout!(dentry_hashed)) == 0;
        if unlinked && self.base.dentry != word(self.base.mount + layout!(vfsmount_root)) {
            self.record.marks |= Record::NAMELESS << (name % 2);
            return;
        }
        self.name = name;
        if self.repeat(DEPTH, climb) == i64::from(DEPTH) {
            lose(self.record.task);
        }
    }

    /// Calls `step` until it returns 1, and gives the number of calls. The verifier checks such a loop's body once,
    /// where it follows an ordinary loop through every turn, which takes seconds.
    #[inline(always)]
    fn repeat(&mut self, times: u32, step: extern "C" fn(u64, &mut &mut Draft) -> u64) -> i64 {
        let mut context = self;
        // SAFETY: the helper passes the context, which is on the stack as it demands, to the step.
        unsafe { bpf_loop(times, step as *mut _, (&raw mut context).cast(), 0) }
    }

    /// One step of the walk. False once it is over.
    #[inline(always)]
    fn climb(&mut self) -> bool {
        let (Path { mount, dentry }, name) = (self.base, self.name);
        if dentry == self.root.dentry && mount == self.root.mount {
            return false;
        }
        if dentry == word(mount + layout!(vfsmount_root)) {
            let inner = mount - layout!(mount_mnt);
            let outer = word(inner + layout!(mount_parent));
            if outer != inner {
                self.base = Path { mount: outer + layout!(mount_mnt), dentry: word(inner + layout!(mount_mountpoint)) };
                return true;
            }
        } else {
            self.base.dentry = word(dentry + layout!(dentry_parent));
            if self.base.dentry != dentry {
                let length = copy_string(self.end(), 256, word(dentry + layout!(dentry_name)), Memory::Kernel);
                // A failed copy overflows the draft, which `send` reports.
                self.advance(name * 2, if length > 0 { length as usize } else { ROOM });
                return true;
            }
        }
        self.record.marks |= Record::NAMELESS << (name % 2);
        false
    }

    /// Sends the event. One that changes nothing is `repeatable`, and is dropped if the task sent it before.
    #[inline(always)]
    pub fn send(&mut self, repeatable: bool) {
        send(self.program, repeatable.into());
    }

    #[inline(always)]
    fn deliver(&mut self, repeatable: bool) {
        let Some(slot) = slot(self.record.task) else { return };
        let used = self.used();
        if used >= ROOM {
            slot.lost = 1;
            return;
        }
        let mut sent = None;
        if !repeatable {
            // SAFETY: the helper has no preconditions.
            slot.generation = unsafe { bpf_ktime_get_ns() };
        } else if Record::SIZE + used < HASHED_WORDS * 8 {
            self.hash = [slot.generation, !slot.generation];
            // SAFETY: `PATH_MAX` bytes follow any position.
            unsafe { self.end().cast::<u64>().write_unaligned(0) };
            self.repeat((Record::SIZE + used).div_ceil(8) as u32, hash_word);
            let hash = self.hash;
            // SAFETY: map values live as long as the program. A torn value matches no hash.
            sent = SENT.get_ptr_mut((hash[0] >> 32) as u32 % SENT_SLOTS).map(|sent| unsafe { &mut *sent });
            if sent.as_ref().is_some_and(|sent| sent[0] == hash[0] && sent[1] == hash[1]) {
                return;
            }
        }
        let length = Record::SIZE + self.used() % ROOM;
        // SAFETY: the strings follow the record directly, and the length stays within them.
        let event = unsafe { core::slice::from_raw_parts((&raw const *self).cast::<u8>(), length) };
        if EVENTS.output::<[u8]>(event, NO_WAKEUP).is_err() {
            slot.lost = 1;
        } else if let Some(sent) = sent {
            *sent = self.hash;
        }
    }
}

extern "C" fn climb(_: u64, draft: &mut &mut Draft) -> u64 {
    u64::from(!draft.climb())
}

extern "C" fn hash_word(index: u64, draft: &mut &mut Draft) -> u64 {
    // SAFETY: the draft is aligned, and far longer than the hashed part.
    let word = unsafe { *(&raw const **draft).cast::<u64>().add(index as usize % HASHED_WORDS) };
    let [first, second] = draft.hash;
    let first = (first.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    draft.hash = [first, second.rotate_left(37).wrapping_add(word).wrapping_mul(0xc2b2_ae3d_27d4_eb4f) ^ first];
    0
}

/// Sends an event that has no names.
#[inline(always)]
pub fn announce(task: u32, call: Call, flags: u64) {
    let record = Record { task, call: call as u8, flags, process: kernel::process(), ..Record::default() };
    if EVENTS.output::<Record>(record, NO_WAKEUP).is_err() {
        lose(task);
    }
}

/// Gives the length with the terminator, or a negative error. Older kernels give zero for an empty string.
#[inline(always)]
fn copy_string(to: *mut u8, room: usize, from: u64, memory: Memory) -> i64 {
    // SAFETY: the helpers check the source, and the verifier checks that the destination has this room.
    unsafe {
        match memory {
            Memory::User => bpf_probe_read_user_str(to.cast(), room as u32, from as _),
            Memory::Kernel => bpf_probe_read_kernel_str(to.cast(), room as u32, from as _),
        }
    }
}
