//! Finds out, while a thread waits to send a signal, whether the target is one of the task's processes.
//!
//! seccomp reports no forks, so a child is unknown until its first call. A shell may well signal it before that.

use nix::unistd::{Pid, getpgid};
use rage_sandbox_event::{Call, Shape, Signal};

use super::tracee::{Tracee, status_field};
use crate::backend::SharedRecorder;

/// Records the signal that a thread is about to send.
pub fn note_signal(tracee: &Tracee, shape: Shape, recorder: &SharedRecorder) {
    let (first, number) = (tracee.arguments[0] as i32, tracee.arguments[usize::from(shape.flags)] as u32);
    let target = if shape.call == Call::SignalDescriptor as u8 { process_behind(tracee, first) } else { Some(first) };
    let is_own = |target: i32| recorder.lock().signals.is_own(target);
    let Some(target) = target.filter(|target| !is_own(*target) && !is_in_inner_namespace(tracee.thread)) else {
        return;
    };
    // An orphan's line leads to rage, but the orphan is still in the group in which it was born.
    let is_in_own_group = |id: Pid| getpgid(Some(id)).is_ok_and(|group| group.as_raw() > 1 && is_own(group.as_raw()));
    if line_of(target).any(|id| is_own(id.as_raw()) || is_in_own_group(id)) {
        recorder.lock().signals.note_member(target.unsigned_abs());
    } else {
        recorder.lock().signals.note_sent(Signal { number, target });
    }
}

/// `None` if the descriptor is not open, or if its process has been reaped and so has no id any more.
fn process_behind(tracee: &Tracee, descriptor: i32) -> Option<i32> {
    let descriptor = u32::try_from(descriptor).ok()?;
    match tracee.descriptor_field(descriptor, "Pid").and_then(|id| id.parse().ok()) {
        Some(-1) => None,
        Some(id @ 1..) => Some(id),
        _ => tracee.descriptor_flags(descriptor).map(|_| Signal::UNKNOWN_TARGET),
    }
}

/// From a pid namespace that the task has made, only the task's own processes can be named.
fn is_in_inner_namespace(thread: Pid) -> bool {
    status_field(thread, "NSpid").is_some_and(|ids| ids.split_whitespace().count() > 1)
}

/// The process that is the target or leads the target group, and then its ancestors.
fn line_of(target: i32) -> impl Iterator<Item = Pid> {
    let process = |id: i32| (id > 1).then(|| Pid::from_raw(id));
    let parent = move |child: &Pid| process(status_field(*child, "PPid")?.parse().ok()?);
    std::iter::successors(target.checked_abs().and_then(process), parent)
}
