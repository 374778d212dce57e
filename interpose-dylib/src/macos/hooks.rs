//! The hooks for macOS, as a `__DATA,__interpose` table.
//!
//! dyld redirects calls between the system's libraries too, so only the kernel's wrappers need hooks: `fopen`,
//! `opendir`, `realpath`, `copyfile`, `execvp` and `system` all come through these. Calls from this library itself are
//! not redirected.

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
            let flags = a[$flags] as u32 as u64;
            let flags = if flags & O_SYMLINK == 0 { flags } else { flags | O_NOFOLLOW };
            observe(Shape::one(Call::Open, $name, NO), a, Some(flags), Fails::Negative, || real(a))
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
    "stat", "stat64" => Stat(Operand::path(0); NO);
    "lstat", "lstat64" => Lstat(Operand::path(0); NO);
    "fstatat", "fstatat64" => Stat(Operand::at(0); 3);
}

shaped! {
    inode64!("stat") => Stat(Operand::path(0); NO);
    inode64!("lstat") => Lstat(Operand::path(0); NO);
    inode64!("fstatat") => Stat(Operand::at(0); 3);
    "getattrlist" => Stat(Operand::path(0); NO) |a| no_follow(a[4]);
    "getattrlistat" => Stat(Operand::at(0); NO) |a| no_follow(a[5]);
    "access", inode64!("statfs"), "pathconf" => Access(Operand::path(0); NO);
    "faccessat" => Access(Operand::at(0); 3);
    "getxattr" => Access(Operand::path(0); NO) |a| no_follow(a[5]);
    "listxattr" => Access(Operand::path(0); NO) |a| no_follow(a[3]);
    "readlink" => ReadLink(Operand::path(0); NO);
    "readlinkat" => ReadLink(Operand::at(0); NO);
    "__getdirentries64", "getattrlistbulk", "getdirentriesattr" => List(Operand::descriptor(0); NO);
    "chdir" => Chdir(Operand::path(0); NO);
    "mkdir" => Mkdir(Operand::path(0); NO);
    "mkdirat" => Mkdir(Operand::at(0); NO);
    "mknod", "mkfifo" => Mknod(Operand::path(0); NO);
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
    "chmod", "chown", "chflags", "utimes" => SetMetadata(Operand::path(0); NO);
    "lchown" => SetLinkMetadata(Operand::path(0); NO);
    "fchmod" => SetMetadata(Operand::descriptor(0); NO);
    "fchmodat", "utimensat" => SetMetadata(Operand::at(0); 3);
    "fchownat" => SetMetadata(Operand::at(0); 4);
    "setattrlist" => SetMetadata(Operand::path(0); NO) |a| no_follow(a[4]);
    "connect", "connect$NOCANCEL" => Connect(Operand::text(1); 2);
    "sendto", "sendto$NOCANCEL" => Connect(Operand::text(4); 5);
    "sendmsg", "sendmsg$NOCANCEL" => SendMessage(Operand::text(1); NO);
    "bind" => Bind(Operand::text(1); 2);
    "listen" => Listen(Operand::NONE; 0);
    "chroot" => Chroot(Operand::path(0); NO);
    "connectx", "searchfs", "openbyid_np" => Opaque(Operand::NONE; NO);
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

extern "C" fn before_dlopen(path: Word) -> unsafe extern "C" fn() {
    report_library(path);
    system!("dlopen")
}

jumping_hook!(dlopen_hook, before_dlopen);
interpose!(dlopen_hook, "dlopen");
