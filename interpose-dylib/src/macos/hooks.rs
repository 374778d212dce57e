//! The hooks for macOS, as a `__DATA,__interpose` table.
//!
//! dyld redirects calls between the system's libraries too, so only the kernel's wrappers need hooks: `fopen`,
//! `opendir`, `realpath`, `copyfile`, `execvp` and `system` all come through these. Calls from this library itself are
//! not redirected. The table follows xnu's `syscalls.master`, and has the private wrappers that Libc calls.

use rage_sandbox_event::{Call, Operand, RENAME_EXCHANGE, RENAME_NOREPLACE, Shape};

use crate::{
    abi::{Arguments, Word},
    exec,
    hook::{Fails, jumping_hook, observe, report_library},
    os::{_dyld_register_func_for_add_image, call, call_variadic, dladdr, inode64, system},
};

const O_NOFOLLOW: u64 = 0x100;
const O_SYMLINK: u64 = 0x20_0000;
const AT_SYMLINK_NOFOLLOW: u64 = 0x20;
const AT_SYMLINK_FOLLOW: u64 = 0x40;
const NO: u8 = Operand::UNUSED;

/// dyld opens files by its own system calls, but tells of each image that it has loaded or will load.
pub fn report_images() {
    extern "C" fn added(header: Word, _: isize) {
        const IN_SHARED_CACHE: u32 = 1 << 31;
        let mut info = [0; 4];
        // SAFETY: dyld gives a Mach-O header, whose seventh word holds its flags.
        if unsafe { *(header as *const u32).add(6) & IN_SHARED_CACHE == 0 && dladdr(header, &mut info) != 0 } {
            report_library(info[0]);
        }
    }
    _dyld_register_func_for_add_image(added);
}

/// A row of the table.
#[repr(C)]
struct Interpose(unsafe extern "C" fn(), unsafe extern "C" fn());

macro_rules! interpose {
    ($replacement:expr, $symbol:expr) => {
        #[used]
        #[unsafe(link_section = "__DATA,__interpose")]
        static ROW: Interpose = Interpose($replacement, system!($symbol));
    };
}

/// Defines `hook`, which gets `$real` and the arguments.
macro_rules! hook {
    ($call:expr, $real:pat, $a:ident => $body:expr) => {
        #[allow(clippy::too_many_arguments)]
        unsafe extern "C" fn hook(a: Word, b: Word, c: Word, d: Word, e: Word, f: Word, g: Word, h: Word) -> Word {
            // SAFETY: the hook's caller has passed what the function that it stands for takes.
            unsafe {
                let ($real, $a) = ($call, &[a, b, c, d, e, f, g, h]);
                $body
            }
        }
        // SAFETY: only its address is used.
        const HOOK: unsafe extern "C" fn() = unsafe { core::mem::transmute::<*const (), _>(hook as *const ()) };
    };
}

macro_rules! named {
    ($($symbol:expr),+ => ($real:pat, $a:ident) $body:expr) => { $(const _: () = {
        hook!(|arguments: &Arguments| call(system!($symbol), arguments), $real, $a => $body);
        interpose!(HOOK, $symbol);
    };)+ };
}

macro_rules! custom {
    ($($name:ident($real:pat, $a:ident) => $body:expr;)*) => { $(named!(stringify!($name) => ($real, $a) $body);)* };
}

/// After the shape may come flags worked out from the arguments.
macro_rules! shaped {
    ($($($symbol:expr),+ => $call:ident($($operand:expr),+; $flags:expr) $(|$a:ident| $own:expr)?;)*) => { $(
        shaped!(@ [$($symbol),+] Shape::of(Call::$call, &[$($operand),+], $flags), { let own: fn(&Arguments) -> Option<u64> = |_a| None $(.or({ let $a = _a; Some($own) }))?; own });
    )* };
    (@ [$($symbol:expr),+] $shape:expr, $own:expr) => {
        named!($($symbol),+ => (real, a) observe($shape, a, $own(a), Fails::Negative, || real(a)));
    };
}

/// On arm64 an entry stub moves the mode from the stack to the register in which the hook expects it.
macro_rules! opening {
    ($($symbol:literal, $fixed:literal, $name:expr, $flags:literal;)*) => { $(const _: () = {
        hook!(|arguments: &Arguments| call_variadic(system!($symbol), $fixed, arguments), real, a => {
            observe(Shape::one(Call::Open, $name, NO), a, Some(open_flags(a[$flags])), Fails::Negative, || real(a))
        });
        #[cfg(target_arch = "aarch64")]
        #[unsafe(naked)]
        unsafe extern "C" fn stub() {
            core::arch::naked_asm!(concat!("ldr x", $fixed, ", [sp]"), "b {}", sym hook);
        }
        #[cfg(target_arch = "aarch64")]
        interpose!({ let _ = HOOK; stub }, $symbol);
        #[cfg(target_arch = "x86_64")]
        interpose!(HOOK, $symbol);
    };)* };
}

fn open_flags(flags: Word) -> u64 {
    let flags = flags as u32 as u64;
    if flags & O_SYMLINK == 0 { flags } else { flags | O_NOFOLLOW }
}

/// For the options of `getattrlist`, `getxattr` and `clonefile`, whose lowest bit says not to follow a link.
fn no_follow(options: Word) -> u64 {
    if options & 1 == 0 { 0 } else { AT_SYMLINK_NOFOLLOW }
}

fn rename_flags(flags: Word) -> u64 {
    const SWAP: Word = 2;
    const EXCLUSIVE: Word = 4;
    (if flags & SWAP == 0 { 0 } else { RENAME_EXCHANGE }) | if flags & EXCLUSIVE == 0 { 0 } else { RENAME_NOREPLACE }
}

/// A clone, like a hard link, reads its source and makes a new name.
fn clone_flags(options: Word) -> u64 {
    if options & 1 == 0 { AT_SYMLINK_FOLLOW } else { 0 }
}

opening! {
    "open", 2, Operand::path(0), 1;
    "open$NOCANCEL", 2, Operand::path(0), 1;
    "openat", 3, Operand::at(0), 2;
    "openat$NOCANCEL", 3, Operand::at(0), 2;
    "open_dprotected_np", 4, Operand::path(0), 1;
    "guarded_open_np", 4, Operand::path(0), 3;
}

#[cfg(target_arch = "x86_64")]
shaped! {
    "stat", "stat64", "__stat_extended" => Stat(Operand::path(0); NO);
    "lstat", "lstat64", "__lstat_extended" => Lstat(Operand::path(0); NO);
    "fstatat", "fstatat64" => Stat(Operand::at(0); 3);
    "statfs", "statfs64" => Access(Operand::path(0); NO);
    "getdirentries" => List(Operand::descriptor(0); NO);
}

shaped! {
    // `creat` and `openx_np` call these, which take their mode as a plain argument.
    "__open", "__open_nocancel", "__open_extended" => Open(Operand::path(0); NO) |a| open_flags(a[1]);
    "__openat", "__openat_nocancel" => Open(Operand::at(0); NO) |a| open_flags(a[2]);
    inode64!("stat"), "__stat64_extended" => Stat(Operand::path(0); NO);
    inode64!("lstat"), "__lstat64_extended" => Lstat(Operand::path(0); NO);
    inode64!("fstatat") => Stat(Operand::at(0); 3);
    "getattrlist" => Stat(Operand::path(0); NO) |a| no_follow(a[4]);
    "getattrlistat" => Stat(Operand::at(0); NO) |a| no_follow(a[5]);
    "access", inode64!("statfs"), "pathconf", "getfh", "fsctl" => Access(Operand::path(0); NO);
    "faccessat" => Access(Operand::at(0); 3);
    "getxattr" => Access(Operand::path(0); NO) |a| no_follow(a[5]);
    "listxattr" => Access(Operand::path(0); NO) |a| no_follow(a[3]);
    "readlink" => ReadLink(Operand::path(0); NO);
    "readlinkat" => ReadLink(Operand::at(0); NO);
    "__getdirentries64", "getattrlistbulk", "getdirentriesattr" => List(Operand::descriptor(0); NO);
    "chdir", "__pthread_chdir" => Chdir(Operand::path(0); NO);
    "mkdir", "__mkdir_extended" => Mkdir(Operand::path(0); NO);
    "mkdirat" => Mkdir(Operand::at(0); NO);
    "mknod", "mkfifo", "__mkfifo_extended" => Mknod(Operand::path(0); NO);
    "symlink" => Symlink(Operand::path(1), Operand::text(0); NO);
    "symlinkat" => Symlink(Operand::at(1), Operand::text(0); NO);
    "link" => Link(Operand::path(0), Operand::path(1); NO) |_a| AT_SYMLINK_FOLLOW;
    "linkat" => Link(Operand::at(0), Operand::at(2); 4);
    "clonefile" => Link(Operand::path(0), Operand::path(1); NO) |a| clone_flags(a[2]);
    "clonefileat" => Link(Operand::at(0), Operand::at(2); NO) |a| clone_flags(a[4]);
    "fclonefileat" => Link(Operand::descriptor(0), Operand::at(1); NO);
    "rename" => Rename(Operand::path(0), Operand::path(1); NO);
    "renameat" => Rename(Operand::at(0), Operand::at(2); NO);
    "renamex_np" => Rename(Operand::path(0), Operand::path(1); NO) |a| rename_flags(a[2]);
    "renameatx_np" => Rename(Operand::at(0), Operand::at(2); NO) |a| rename_flags(a[4]);
    "exchangedata" => Rename(Operand::path(0), Operand::path(1); NO) |_a| RENAME_EXCHANGE;
    "unlink" => Unlink(Operand::path(0); NO);
    "unlinkat" => Unlink(Operand::at(0); 2);
    "rmdir" => Rmdir(Operand::path(0); NO);
    "truncate" => Truncate(Operand::path(0); 1);
    "ftruncate" => Truncate(Operand::descriptor(0); 1);
    "chmod", "chown", "chflags", "utimes", "__chmod_extended" => SetMetadata(Operand::path(0); NO);
    "lchown" => SetLinkMetadata(Operand::path(0); NO);
    "fchmod", "__fchmod_extended" => SetMetadata(Operand::descriptor(0); NO);
    "fchmodat", "utimensat" => SetMetadata(Operand::at(0); 3);
    "fchownat" => SetMetadata(Operand::at(0); 4);
    "setattrlist" => SetMetadata(Operand::path(0); NO) |a| no_follow(a[4]);
    "setattrlistat" => SetMetadata(Operand::at(0); NO) |a| no_follow(a[5]);
    "setxattr" => SetMetadata(Operand::path(0); NO) |a| no_follow(a[5]);
    "removexattr" => SetMetadata(Operand::path(0); NO) |a| no_follow(a[2]);
    "connect", "connect$NOCANCEL" => Connect(Operand::text(1); 2);
    "sendto", "sendto$NOCANCEL" => Connect(Operand::text(4); 5);
    "sendmsg", "sendmsg$NOCANCEL" => SendMessage(Operand::text(1); NO);
    "bind" => Bind(Operand::text(1); 2);
    "listen" => Listen(Operand::NONE; 0);
    "chroot" => Chroot(Operand::path(0); NO);
    "connectx", "searchfs", "openbyid_np", "fhopen", "mount", "fmount" => Opaque(Operand::NONE; NO);
}

exec::process_hooks!();

/// A row for a function that older systems lack. dyld skips a row whose second half is null.
macro_rules! weak {
    ($($symbol:literal => $older:ident, $a:ident, $path:expr;)*) => { $(mod $older {
        use super::*;

        hook!(|arguments: &Arguments| call(system!(stringify!($older)), arguments), real, $a => exec::add_chdir(real, $path, $a));
        const _: unsafe extern "C" fn() = HOOK;
        core::arch::global_asm!(
            concat!(".weak_reference _", $symbol),
            ".pushsection __DATA,__interpose",
            ".p2align 3",
            concat!(".no_dead_strip _row_of_", $symbol),
            concat!("_row_of_", $symbol, ": .quad {}, _", $symbol),
            ".popsection",
            sym hook
        );
    })* };
}

// POSIX's names, since macOS 26.
weak! {
    "posix_spawn_file_actions_addchdir" => posix_spawn_file_actions_addchdir_np, a, a[1];
    "posix_spawn_file_actions_addfchdir" => posix_spawn_file_actions_addfchdir_np, a, 0;
}

#[cfg(target_arch = "aarch64")]
macro_rules! jump {
    () => {
        "b"
    };
}

#[cfg(target_arch = "x86_64")]
macro_rules! jump {
    () => {
        "jmp"
    };
}

/// Rows for rare functions, which some systems lack. The call goes on with its registers and stack as they are, and the
/// task is not cached.
macro_rules! unfollowed {
    ($($name:ident),*) => { $(mod $name {
        use super::*;

        extern "C" fn before(_: Word) -> unsafe extern "C" fn() {
            if let Some(channel) = crate::channel::get() {
                channel.lose();
            }
            system!(concat!("real_", stringify!($name)))
        }

        jumping_hook!(hook, before);
        core::arch::global_asm!(
            concat!(".weak_reference _", stringify!($name)),
            concat!(".private_extern _real_", stringify!($name)),
            ".p2align 2",
            concat!("_real_", stringify!($name), ": ", jump!(), " _", stringify!($name)),
            ".pushsection __DATA,__interpose",
            ".p2align 3",
            concat!(".no_dead_strip _row_of_", stringify!($name)),
            concat!("_row_of_", stringify!($name), ": .quad {}, _", stringify!($name)),
            ".popsection",
            sym hook
        );
    })* };
}

unfollowed! {
    mkfifoat, mknodat, openat_dprotected_np, openat_authenticated_np, guarded_open_dprotected_np, accessx_np, undelete,
    __delete, __copyfile
}

extern "C" fn before_dlopen(path: Word) -> unsafe extern "C" fn() {
    report_library(path);
    system!("dlopen")
}

jumping_hook!(dlopen_hook, before_dlopen);
interpose!(dlopen_hook, "dlopen");
