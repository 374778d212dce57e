//! The two Linux tracers, and what they share.

mod btf;
mod callers;
pub mod ebpf;
mod filter;
mod interruptions;
mod listener;
mod notification;
pub mod orphans;
mod ports;
pub mod privileges;
mod registers;
mod restart;
pub mod seccomp;
mod standby;
mod supervisor;
pub mod syscalls;
mod targets;
mod tracee;
