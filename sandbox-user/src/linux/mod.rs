//! The two Linux tracers, and what they share.

mod btf;
pub mod ebpf;
mod filter;
mod listener;
pub mod privileges;
#[cfg(target_arch = "x86_64")]
mod restart;
pub mod seccomp;
pub mod syscalls;
mod tracee;
