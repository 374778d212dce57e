//! Answers the calls that wait for the seccomp tracer.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use crossbeam_channel::{Receiver, Sender};
use libc::seccomp_notif;
use nix::unistd::Pid;
use parking_lot::Mutex;
use rage_model::OrLog;
use rage_sandbox_event::{Call, Shape};

use super::{
    callers::Callers,
    filter,
    interruptions::Interruptions,
    listener::Listener,
    notification::Readiness,
    ports::UnknownPorts,
    restart, syscalls, targets,
    tracee::{self, Tracee},
};
use crate::{
    backend::SharedRecorder,
    event::{Event, Outcome},
};

/// How soon a supervisor notices that its task has been given up on.
const POLL_MILLISECONDS: i32 = 100;

/// Answers the calls of one command and its descendants.
pub struct Supervisor {
    listener: Listener,
    recorder: SharedRecorder,
    /// Locked while a call is being handled.
    state: Mutex<State>,
    dismissed: AtomicBool,
}

#[derive(Default)]
struct State {
    callers: Callers,
    interruptions: Interruptions,
    ports: UnknownPorts,
    /// Calls that are left waiting, as the command is about to be ended and run untraced.
    halted: Vec<seccomp_notif>,
}

impl Supervisor {
    pub fn new(listener: Listener, recorder: SharedRecorder) -> Arc<Self> {
        Arc::new(Self { listener, recorder, state: Mutex::default(), dismissed: AtomicBool::new(false) })
    }

    /// Takes the calls for as long as the thread of rage that has the filter lives.
    ///
    /// An allocator may open a file while it holds its lock, so whoever releases that thread must not allocate.
    /// Each call is passed on, with whether it has been released.
    pub fn usher(&self, spawner: Pid, early_calls: &Sender<(seccomp_notif, bool)>) {
        while tracee::signal_own_thread(spawner, 0) {
            if let Some(call) = (self.listener.poll(1) == Readiness::Call).then(|| self.listener.receive()).flatten() {
                let is_own = call.pid == spawner.as_raw() as u32;
                if is_own {
                    self.listener.release(&call);
                }
                early_calls.send((call, is_own)).or_log("pass on an early call");
            }
        }
    }

    /// Takes its calls from the queue, and once that is closed, from the listener.
    pub fn serve(self: &Arc<Self>, early_calls: Receiver<(seccomp_notif, bool)>) {
        for (call, is_released) in early_calls {
            match &mut *self.state.lock() {
                state if is_released => state.interruptions.note_answered(call.id),
                state => self.handle(state, &call),
            }
        }
        loop {
            let readiness = self.listener.poll(POLL_MILLISECONDS);
            let mut state = self.state.lock();
            if readiness == Readiness::Deserted || self.dismissed.load(Ordering::SeqCst) {
                return;
            }
            if let Some(call) = (readiness == Readiness::Call).then(|| self.listener.receive()).flatten() {
                self.handle(&mut state, &call);
            }
        }
    }

    fn handle(self: &Arc<Self>, state: &mut State, call: &seccomp_notif) {
        let tracee = Tracee { thread: Pid::from_raw(call.pid as i32), arguments: call.data.args };
        let number = call.data.nr as u32;
        let shape = syscalls::shape(number);
        let process =
            state.callers.identify(tracee.thread, shape.and_then(|it| Call::from_wire(it.call)), &self.recorder);
        let event = if call.data.nr < 0 {
            Ok(None)
        } else if call.data.arch != filter::NATIVE_ARCH || number >= filter::FOREIGN_NUMBERS {
            Ok(Some(Event::bare(Call::Foreign, Outcome::Pending)))
        } else if let Some(shape) = shape.filter(Shape::is_signal) {
            targets::note_signal(&tracee, shape, &self.recorder);
            return self.release_unless_halted(state, call);
        } else if let Some(shape) = shape {
            tracee.event(shape).map(|event| event.map(|event| Event { process, ..event }))
        } else {
            return self.handle_control(state, call, &tracee);
        };
        match event {
            // The recorder must see the disk as a change will find it. A read need not wait for that.
            Ok(Some(event)) if changes_files(&event) || event.call == Call::Exec => {
                if event.call == Call::Listen && event.flags == 0 {
                    state.ports.add(tracee.thread, tracee.arguments[0] as u32);
                }
                self.recorder.lock().apply(&event);
                self.release_unless_halted(state, call);
            }
            Ok(Some(event)) => {
                if let (Call::Connect | Call::SendMessage, [address, _]) = (event.call, &event.names)
                    && let Some(port) = state.ports.find(tracee.thread, &address.text)
                {
                    self.recorder
                        .lock()
                        .apply(&Event { flags: port.into(), ..Event::bare(Call::Listen, Outcome::Done) });
                }
                if self.release(state, call) {
                    self.recorder.lock().apply(&event);
                }
            }
            Ok(None) => _ = self.release(state, call),
            Err(error) => {
                let name = name_of(&tracee);
                if self.release(state, call) {
                    self.recorder.lock().note_gap(format!("its process {name} may not be inspected: {error}"));
                }
            }
        }
    }

    /// For the calls that concern the tracer itself.
    fn handle_control(self: &Arc<Self>, state: &mut State, call: &seccomp_notif, tracee: &Tracee) {
        let [request, operand, ..] = tracee.arguments;
        match call.data.nr.into() {
            libc::SYS_seccomp if operand & libc::SECCOMP_FILTER_FLAG_NEW_LISTENER != 0 => {
                self.recorder.lock().note_clash(format!("{} needs a seccomp listener of its own", name_of(tracee)));
            }
            libc::SYS_rt_sigaction => state.interruptions.matter |= !restart::on_sigaction(tracee),
            libc::SYS_ptrace => {
                let is_own = request == libc::PTRACE_TRACEME as u64;
                if let Some(guard) =
                    restart::guard_of(if is_own { tracee.thread } else { Pid::from_raw(operand as i32) })
                {
                    state.interruptions.matter = true;
                    let (supervisor, call) = (self.clone(), *call);
                    std::thread::spawn(move || {
                        restart::dismiss(guard);
                        supervisor.release(&mut supervisor.state.lock(), &call);
                    });
                    return;
                }
            }
            _ => {}
        }
        self.release_unless_halted(state, call);
    }

    fn release_unless_halted(&self, state: &mut State, call: &seccomp_notif) {
        if self.recorder.lock().is_halted() {
            state.halted.push(*call);
        } else {
            self.release(state, call);
        }
    }

    fn release(&self, state: &mut State, call: &seccomp_notif) -> bool {
        let is_released = self.listener.release(call);
        if is_released {
            state.interruptions.note_answered(call.id);
        }
        is_released
    }

    pub fn has_ended(&self) -> bool {
        let state = self.state.lock();
        self.listener.poll(0) == Readiness::Deserted || only_zombies(&state.callers)
    }

    /// Ends the recording. Processes that are left go on unwatched.
    pub fn dismiss(&self) {
        let state = self.state.lock();
        self.dismissed.store(true, Ordering::SeqCst);
        if state.interruptions.may_have_failed_a_call() {
            self.recorder.lock().note_gap("a signal may have failed one of its calls, as rage could not use ptrace");
        }
        for call in &state.halted {
            self.listener.release(call);
        }
        if self.listener.poll(0) != Readiness::Deserted {
            self.listener.hand_to_keeper();
        }
    }
}

fn name_of(tracee: &Tracee) -> String {
    tracee::status_field(tracee.thread, "Name").unwrap_or_default()
}

/// Before Linux 6.11 a zombie still counts as having the filter, and a container's first process may never reap it.
fn only_zombies(callers: &Callers) -> bool {
    if kernel_version() >= vec![6, 11] {
        return false;
    }
    let states: Vec<String> = callers.threads().filter_map(|thread| tracee::status_field(thread, "State")).collect();
    !states.is_empty() && states.iter().all(|state| state.starts_with('Z'))
}

pub fn kernel_version() -> Vec<u32> {
    let release = nix::sys::utsname::uname().map(|names| names.release().to_string_lossy().into_owned());
    release.unwrap_or_default().split(['.', '-']).map_while(|part| part.parse().ok()).take(2).collect()
}

fn changes_files(event: &Event) -> bool {
    match event.call {
        Call::Open => event.flags as i32 & (libc::O_ACCMODE | libc::O_CREAT | libc::O_TRUNC) != 0,
        call => call as u8 >= Call::Creat as u8,
    }
}
