//! What user space tells the kernel program, so that one object serves every kernel and architecture.

/// The `prctl` option by which a thread says that its children belong to a task. The kernel rejects it.
pub const ENROL: u64 = 0x5241_4745;
/// One more than the highest system call number that has a [`Shape`].
pub const SYSCALL_LIMIT: u32 = 1024;
/// How many [`Slot`]s there are. A task uses the one at its id modulo this.
pub const TASK_SLOTS: u32 = 4096;

/// Which arguments of a system call make up one name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct Operand {
    /// The argument that holds a descriptor, or one of the constants.
    pub dir: u8,
    /// The argument that points to the text, or [`Operand::UNUSED`].
    pub text: u8,
}

impl Operand {
    /// No such argument.
    pub const UNUSED: u8 = 0xff;
    /// As `dir`: relative to the working directory.
    pub const CWD: u8 = 0xfe;
    /// No name.
    pub const NONE: Self = Self { dir: Self::UNUSED, text: Self::UNUSED };

    /// A path relative to the working directory.
    pub const fn path(text: u8) -> Self {
        Self { dir: Self::CWD, text }
    }

    /// A directory descriptor, followed by a path.
    pub const fn at(dir: u8) -> Self {
        Self { dir, text: dir + 1 }
    }

    /// An open file.
    pub const fn descriptor(dir: u8) -> Self {
        Self { dir, text: Self::UNUSED }
    }

    /// A link's target or a socket address.
    pub const fn text(text: u8) -> Self {
        Self { dir: Self::UNUSED, text }
    }
}

/// How to read one system call's arguments.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Shape {
    /// A [`crate::Call`].
    pub call: u8,
    /// The argument that holds the flags, an address's length or a signal's number, or [`Operand::UNUSED`].
    pub flags: u8,
    /// The names that the call takes.
    pub names: [Operand; 2],
}

impl Shape {
    /// A call with one or two names.
    pub const fn of(call: crate::Call, names: &[Operand], flags: u8) -> Self {
        Self {
            call: call as u8,
            flags,
            names: [names[0], if let [_, second] = names { *second } else { Operand::NONE }],
        }
    }

    /// A call with one name.
    pub const fn one(call: crate::Call, name: Operand, flags: u8) -> Self {
        Self::of(call, &[name], flags)
    }

    /// A call that sends a signal. Its first argument says where to, and `number` is the argument that says which.
    pub const fn signal(call: crate::Call, number: u8) -> Self {
        Self::one(call, Operand::NONE, number)
    }

    /// Whether it is such a call.
    #[inline(always)]
    pub const fn is_signal(&self) -> bool {
        self.call >= crate::Call::Signal as u8 && self.call <= crate::Call::SignalDescriptor as u8
    }
}

/// A task's state in the kernel.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Slot {
    /// Changes whenever the task changes a file, so that a call is a repeat only if nothing happened in between.
    pub generation: u64,
    /// Non-zero once an event could not be delivered whole.
    pub lost: u64,
    /// When the task began, in nanoseconds since the epoch.
    pub start: u64,
}

/// Offsets into kernel structures, each named `structure_field`, and a few constants of the running kernel.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
#[allow(missing_docs)]
pub struct Layout {
    /// Proves that an [`ENROL`] call comes from the process that loaded the program.
    pub secret: u64,
    pub prctl_number: u64,
    pub regs_number: u64,
    pub regs_arguments: [u64; 6],
    /// The word of `task_struct`, and the bit in it, that mark a 32-bit system call.
    pub task_compat: u64,
    pub compat_bit: u64,
    pub task_fs: u64,
    pub task_files: u64,
    pub task_mm: u64,
    pub task_tgid: u64,
    pub task_thread_pid: u64,
    pub pid_level: u64,
    pub pid_numbers: u64,
    pub fs_root: u64,
    pub fs_pwd: u64,
    pub files_fdt: u64,
    pub fdtable_max_fds: u64,
    pub fdtable_fd: u64,
    pub file_path: u64,
    pub file_mode: u64,
    pub file_private_data: u64,
    pub file_inode: u64,
    pub inode_private: u64,
    pub inode_ctime_seconds: u64,
    pub inode_ctime_nanoseconds: u64,
    pub dentry_parent: u64,
    pub dentry_name: u64,
    pub dentry_hashed: u64,
    pub vfsmount_root: u64,
    pub mount_mnt: u64,
    pub mount_parent: u64,
    pub mount_mountpoint: u64,
    pub mm_exe_file: u64,
    pub mm_arg_start: u64,
    pub mm_arg_end: u64,
    pub binprm_filename: u64,
    pub binprm_interp: u64,
    pub socket_sk: u64,
    pub sock_family: u64,
    pub sock_port: u64,
}
