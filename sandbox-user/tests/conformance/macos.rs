//! The rows for macOS.

#![allow(clippy::undocumented_unsafe_blocks, reason = "every row is a plain system call on constant strings")]

use std::{fs, process::Command};

use libc::*;

use crate::rows::{CWD, folder, room, rows};

rows! {
    "openat": unsafe { openat(folder(c"dir"), c"inner".as_ptr(), O_RDONLY) } => "read dir/inner";
    "fopen": unsafe { fopen(c"file".as_ptr(), c"r".as_ptr()) } => "read file";
    "creat": unsafe { creat(c"new".as_ptr(), 0o644) } => "create new";
    "mkfifoat": unsafe { mkfifoat(CWD, c"new".as_ptr(), 0o644) } => "gap";
    "fstatat": unsafe { fstatat(folder(c"dir"), c"inner".as_ptr(), room() as _, 0) } => "stat dir/inner";
    "another spelling": fs::read("FILE") => "read file";
    "clonefile": unsafe { clonefile(c"file".as_ptr(), c"new".as_ptr(), 0) } => "read file, create new";
    "clonefile, of a folder": unsafe { clonefile(c"dir".as_ptr(), c"new".as_ptr(), 0) } => "gap";
    "copyfile": fs::copy("file", "other") => "read file, replace other";
    "renameatx_np": unsafe { renameatx_np(CWD, c"file".as_ptr(), CWD, c"other".as_ptr(), RENAME_SWAP) } => "replace file, replace other";
    "system": unsafe { system(c"cat file".as_ptr()) } => "read file";
    "a name lookup": std::net::ToSocketAddrs::to_socket_addrs("localhost:80") => "";
    "a program of the system": Command::new("/usr/bin/sw_vers").status() => "gap";
}

/// The system's shell runs a script with a background job.
pub const INTERPOSED: &[(&str, &str)] = &[("fork", "gap")];
