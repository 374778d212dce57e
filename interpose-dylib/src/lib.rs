//! The library that rage inserts into a task's processes: by `DYLD_INSERT_LIBRARIES` on macOS, and by `LD_PRELOAD` on
//! Linux, where the same core can be tested.
//!
//! It allocates nothing, takes no lock and keeps no descriptor open. So its hooks are re-entrant, safe after `fork`
//! and in signal handlers, and indifferent to a program that closes everything.

#![no_std]

mod abi;
mod channel;
mod exec;
mod hook;
#[cfg_attr(target_os = "linux", path = "linux/hooks.rs")]
#[cfg_attr(target_os = "macos", path = "macos/hooks.rs")]
mod hooks;
#[cfg_attr(target_os = "linux", path = "linux/os.rs")]
#[cfg_attr(target_os = "macos", path = "macos/os.rs")]
mod os;
mod text;

#[used]
#[cfg_attr(target_os = "linux", unsafe(link_section = ".init_array"))]
#[cfg_attr(target_os = "macos", unsafe(link_section = "__DATA,__mod_init_func"))]
static ON_LOAD: extern "C" fn() = check_in;

extern "C" fn check_in() {
    let _errno = hook::Errno::save();
    if let Some(channel) = channel::get().filter(|_| hook::are_live()) {
        channel.send(rage_sandbox_event::Call::Start, 0, channel.ticket, &[]);
        hooks::report_images();
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    unsafe extern "C" {
        safe fn abort() -> !;
    }
    abort()
}
