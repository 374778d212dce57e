//! Reads kernel structures through the offsets that user space found in BTF.

use aya_ebpf::helpers::{bpf_get_current_pid_tgid, bpf_get_current_task, bpf_probe_read_kernel};
use rage_sandbox_event::Layout;

#[unsafe(no_mangle)]
// SAFETY: every field is an integer.
pub static LAYOUT: Layout = unsafe { core::mem::zeroed() };

/// One field of [`LAYOUT`], read so that the compiler cannot assume the zero it sees.
macro_rules! layout {
    ($($field:tt)+) => {
        // SAFETY: the pointer is to a field of a static.
        unsafe { core::ptr::read_volatile(&raw const $crate::kernel::LAYOUT.$($field)+) }
    };
}
pub(crate) use layout;

/// The value at a kernel address, or zero if it cannot be read.
#[inline(always)]
pub fn read<T: Default>(address: u64) -> T {
    // SAFETY: the helper checks the address, and is used only for plain integers.
    unsafe { bpf_probe_read_kernel(address as *const T) }.unwrap_or_default()
}

#[inline(always)]
pub fn word(address: u64) -> u64 {
    read(address)
}

/// The kernel's `struct path`.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Path {
    pub mount: u64,
    pub dentry: u64,
}

impl Path {
    #[inline(always)]
    pub fn at(address: u64) -> Self {
        read(address)
    }
}

#[inline(always)]
pub fn syscall_number(registers: u64) -> u32 {
    read(registers + layout!(regs_number))
}

/// A system call's argument, or zero for an index that names none.
#[inline(never)]
pub fn argument(registers: u64, index: u64) -> u64 {
    if index < 6 { word(registers + layout!(regs_arguments[index as usize])) } else { 0 }
}

#[inline(always)]
pub fn in_compat_call() -> bool {
    u64::from(read::<u32>(current() + layout!(task_compat))) & layout!(compat_bit) != 0
}

#[inline(always)]
pub fn fs() -> u64 {
    word(current() + layout!(task_fs))
}

#[inline(always)]
pub fn cwd() -> Path {
    Path::at(fs() + layout!(fs_pwd))
}

#[inline(always)]
pub fn root() -> Path {
    Path::at(fs() + layout!(fs_root))
}

/// The `struct file` behind a descriptor, or zero.
#[inline(never)]
pub fn file(descriptor: u32) -> u64 {
    let table = word(word(current() + layout!(task_files)) + layout!(files_fdt));
    if descriptor >= read::<u32>(table + layout!(fdtable_max_fds)) {
        return 0;
    }
    word(word(table + layout!(fdtable_fd)) + u64::from(descriptor) * 8)
}

#[inline(always)]
pub fn descriptor_path(descriptor: u32) -> Path {
    Path::at(file(descriptor) + layout!(file_path))
}

#[inline(always)]
pub fn was_created(descriptor: u32) -> bool {
    const FMODE_CREATED: u32 = 1 << 20;
    read::<u32>(file(descriptor) + layout!(file_mode)) & FMODE_CREATED != 0
}

#[inline(always)]
pub fn ctime(descriptor: u32) -> u64 {
    // Newer kernels keep a flag in the top bit.
    const NANOSECONDS: u32 = (1 << 30) - 1;
    let inode = word(file(descriptor) + layout!(file_inode));
    let nanoseconds = read::<u32>(inode + layout!(inode_ctime_nanoseconds)) & NANOSECONDS;
    word(inode + layout!(inode_ctime_seconds)) * 1_000_000_000 + u64::from(nanoseconds)
}

/// The port of an IPv4 or IPv6 socket, or zero.
#[inline(always)]
pub fn port(descriptor: u32) -> u16 {
    const AF_INET: u16 = 2;
    const AF_INET6: u16 = 10;
    let sock = word(word(file(descriptor) + layout!(file_private_data)) + layout!(socket_sk));
    match read(sock + layout!(sock_family)) {
        AF_INET | AF_INET6 => read(sock + layout!(sock_port)),
        _ => 0,
    }
}

#[inline(always)]
pub fn current() -> u64 {
    // SAFETY: the helper has no preconditions.
    unsafe { bpf_get_current_task() }
}

/// The id of the current thread's process, in the first pid namespace.
#[inline(always)]
pub fn process() -> u32 {
    (bpf_get_current_pid_tgid() >> 32) as u32
}

/// The kernel's `struct pid`: the ids of one process or thread, in its own pid namespace and in each above that.
#[derive(Clone, Copy)]
pub struct Ids(u64);

impl Ids {
    #[inline(always)]
    pub fn of_thread(thread: u64) -> Self {
        Self(word(thread + layout!(task_thread_pid)))
    }

    /// For a pidfd. Since Linux 6.9 the inode points to the ids, and before that the file did.
    #[inline(always)]
    pub fn behind(descriptor: u32) -> Self {
        let file = file(descriptor);
        match word(word(file + layout!(file_inode)) + layout!(inode_private)) {
            0 => Self(word(file + layout!(file_private_data))),
            ids => Self(ids),
        }
    }

    /// How many pid namespaces lie above its own.
    #[inline(always)]
    pub fn level(self) -> u32 {
        read(self.0 + layout!(pid_level))
    }

    /// The id in the namespace of this level, or zero if there is none.
    #[inline(always)]
    pub fn at(self, level: u32) -> u32 {
        // A `struct upid` is the id, padding, and a pointer.
        const UPID_SIZE: u64 = 16;
        if self.level() < level { 0 } else { read(self.0 + layout!(pid_numbers) + u64::from(level) * UPID_SIZE) }
    }
}
