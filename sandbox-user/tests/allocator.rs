//! glibc's allocator now and then opens a file while it holds a lock. This one always does, and must not hang a tracer.

#![cfg(target_os = "linux")]

#[path = "../../tests/support/skip.rs"]
mod skip;

use std::{
    alloc::{GlobalAlloc, Layout, System},
    process::Command,
    sync::{Arc, Mutex},
};

use rage_sandbox_user::{Moment, Recorder, Tracer, TracerKind};

struct Probing(Mutex<()>);

impl Probing {
    fn probe(&self) {
        let _held = self.0.lock();
        // SAFETY: the path is a C string.
        unsafe { libc::access(c"/allocator".as_ptr(), libc::F_OK) };
    }
}

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for Probing {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.probe();
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        self.probe();
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Probing = Probing(Mutex::new(()));

#[test]
fn seccomp_answers_a_thread_that_holds_the_allocators_lock() {
    // A hang leaves no thread that could report it.
    nix::unistd::alarm::set(60);
    let tracer = match Tracer::start(TracerKind::Seccomp) {
        Ok(tracer) => tracer,
        Err(unavailable) => return skip::skip(&unavailable.to_string()),
    };
    for _ in 0..20 {
        let mut session = tracer.session(Recorder::new(Moment::now(), Arc::default()));
        assert!(session.spawn(Command::new("/bin/true"), false).unwrap().wait().unwrap().success());
        let trace = session.finish();
        let saw = |name: &str| trace.accesses.iter().any(|access| access.path.as_bytes().ends_with(name.as_bytes()));
        assert!(trace.gap.is_none() && saw("/true") && !saw("/allocator"));
    }
}
