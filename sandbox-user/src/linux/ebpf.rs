//! Loads the kernel program, and deals its events out to the tasks' recorders.

use std::{
    error::Error,
    hash::{BuildHasher, RandomState},
    io,
    process::Command,
    sync::Arc,
    time::Duration,
};

use aya::{
    Ebpf, EbpfLoader, Pod, VerifierLogLevel,
    maps::{Array, MapData, RingBuf},
    programs::RawTracePoint,
};
use foldhash::HashMap;
use parking_lot::Mutex;
use rage_sandbox_event::{Call, ENROL, Layout, Shape, Slot, TASK_SLOTS};

use super::{btf, filter, privileges, syscalls};
use crate::{
    Process,
    backend::{Backend, SharedRecorder, Watch, drain_periodically},
    event::Event,
    recorder::Image,
};

static OBJECT: &[u8] = aya::include_bytes_aligned!("tracer.bpf.o");
const BTF_PATH: &str = "/sys/kernel/btf/vmlinux";
/// The ring holds about 150,000 events, which no task makes in this time.
const DRAIN_INTERVAL: Duration = Duration::from_millis(10);

#[derive(Clone, Copy)]
#[repr(transparent)]
struct Plain<T>(T);
// SAFETY: `repr(C)`, made of integers, with no padding.
unsafe impl Pod for Plain<Layout> {}
// SAFETY: as above.
unsafe impl Pod for Plain<Shape> {}
// SAFETY: as above.
unsafe impl Pod for Plain<Slot> {}

struct Task {
    recorder: SharedRecorder,
    started: u64,
    ended: u64,
}

struct Hub {
    events: RingBuf<MapData>,
    slots: Array<MapData, Plain<Slot>>,
    tasks: HashMap<u32, Task>,
    last_id: u32,
    _programs: Ebpf,
}

impl Hub {
    /// Each of a task's commands reports its own reads, so that they can be told apart.
    fn forget_repeats(&mut self, id: u32) {
        let renewed = self.slots.get(&(id % TASK_SLOTS), 0).and_then(|Plain(slot)| {
            self.slots.set(id % TASK_SLOTS, Plain(Slot { generation: slot.generation + 1, ..slot }), 0)
        });
        if renewed.is_err() {
            self.tasks[&id].recorder.lock().note_gap("the kernel program could not be set up for it");
        }
    }

    fn drain(&mut self) {
        while let Some(bytes) = self.events.next() {
            let Some((record, event)) = Event::decode(&bytes) else {
                for task in self.tasks.values() {
                    task.recorder.lock().note_gap("an event could not be decoded");
                }
                continue;
            };
            let Some(task) = self.tasks.get_mut(&record.task) else { continue };
            match event.call {
                Call::Start => {
                    task.started += 1;
                    task.recorder.lock().note_fork(event.process, event.flags as u32);
                }
                Call::Image => {
                    let ([program, line], recorder) = (&event.names, &mut task.recorder.lock());
                    // The last argument may be cut short.
                    let arguments =
                        line.text.split_inclusive(|byte| *byte == 0).filter_map(|it| it.strip_suffix(b"\0"));
                    let arguments: Vec<&[u8]> = arguments.skip(1).collect();
                    let image = Image { program: &program.base, cwd: &line.base, arguments: &arguments };
                    let process = event.process;
                    recorder.apply(&Event {
                        process,
                        names: [program.clone(), Default::default()],
                        ..Event::bare(Call::Exec, event.outcome)
                    });
                    recorder.note_exec(process, &image);
                }
                Call::Exit => task.ended += 1,
                _ => task.recorder.lock().apply(&event),
            }
        }
    }
}

#[derive(Clone)]
struct Handle {
    hub: Arc<Mutex<Hub>>,
    secret: u64,
}

pub fn start() -> Result<Box<dyn Backend>, String> {
    if !privileges::may_load_ebpf() {
        return Err("this process has neither CAP_BPF with CAP_PERFMON, nor CAP_SYS_ADMIN".into());
    }
    let secret = RandomState::new().hash_one(std::process::id());
    let layout = std::thread::spawn(move || {
        btf::layout(&std::fs::read(BTF_PATH).map_err(|error| format!("cannot read {BTF_PATH}: {error}"))?, secret)
    });
    // This reads the same file, whether or not it is needed.
    let loader = EbpfLoader::new();
    let layout = layout.join().map_err(|_| "the kernel's BTF cannot be read")??;
    let hub = load(loader, layout).map_err(|error| describe(&*error))?;
    let hub = Arc::new(Mutex::new(hub));
    drain_periodically(&hub, DRAIN_INTERVAL, Hub::drain);
    Ok(Box::new(Handle { hub, secret }))
}

fn load(loader: EbpfLoader, layout: Layout) -> Result<Hub, Box<dyn Error>> {
    let mut ebpf = { loader }
        .btf(None)
        .verifier_log_level(VerifierLogLevel::STATS)
        .override_global("LAYOUT", &Plain(layout), true)
        .load(OBJECT)?;
    let mut take = |name| ebpf.take_map(name).ok_or("the kernel program lacks a map");
    let events = RingBuf::try_from(take("EVENTS")?)?;
    let slots = Array::try_from(take("SLOTS")?)?;
    let mut shapes = Array::try_from(ebpf.map_mut("SHAPES").ok_or("the kernel program lacks a map")?)?;
    syscalls::all().try_for_each(|(number, shape)| shapes.set(number, Plain(shape), 0))?;
    for (name, program) in ebpf.programs_mut() {
        let program: &mut RawTracePoint = program.try_into()?;
        program.load()?;
        program.attach(name)?;
    }
    Ok(Hub { events, slots, tasks: HashMap::default(), last_id: 0, _programs: ebpf })
}

fn describe(error: &dyn Error) -> String {
    error.source().map_or_else(|| error.to_string(), |source| format!("{error}: {}", describe(source)))
}

impl Backend for Handle {
    fn watch(&self, recorder: SharedRecorder) -> Box<dyn Watch> {
        let mut hub = self.hub.lock();
        let mut id = hub.last_id + 1;
        while hub.tasks.keys().any(|other| other % TASK_SLOTS == id % TASK_SLOTS) {
            id += 1;
        }
        hub.last_id = id;
        let slot = Slot { start: recorder.lock().start().0 as u64, ..Slot::default() };
        if hub.slots.set(id % TASK_SLOTS, Plain(slot), 0).is_err() {
            recorder.lock().note_gap("the kernel program could not be set up for it");
        }
        hub.tasks.insert(id, Task { recorder, started: 0, ended: 0 });
        Box::new(TaskWatch { handle: self.clone(), id, commands: 0 })
    }
}

struct TaskWatch {
    handle: Handle,
    id: u32,
    commands: u64,
}

impl Watch for TaskWatch {
    fn spawn(&mut self, mut command: Command) -> io::Result<Process> {
        let secret = self.handle.secret;
        let id = u64::from(self.id);
        self.handle.hub.lock().forget_repeats(self.id);
        // A thread of its own, because the enrolment and the filter stay with the thread and pass to its children.
        let spawner = std::thread::spawn(move || {
            // Where seccomp is denied, the kernel program reports a use of io_uring instead.
            let _ = filter::refuse_io_uring();
            // SAFETY: the kernel rejects this option without looking at the arguments.
            unsafe { libc::syscall(libc::SYS_prctl, ENROL, secret, id, 0u64, 0u64) };
            Process::untraced(&mut command)
        });
        let process = spawner.join().map_err(|_| io::Error::other("the thread that starts tasks failed"))??;
        self.commands += 1;
        Ok(process)
    }

    fn has_ended(&mut self) -> bool {
        let mut hub = self.handle.hub.lock();
        hub.drain();
        let lost = hub.slots.get(&(self.id % TASK_SLOTS), 0).map_or(true, |slot| slot.0.lost != 0);
        let task = &hub.tasks[&self.id];
        if lost || task.started < self.commands {
            task.recorder.lock().note_gap("the kernel could not report all of its calls");
            return true;
        }
        task.started == task.ended
    }
}

impl Drop for TaskWatch {
    fn drop(&mut self) {
        self.handle.hub.lock().tasks.remove(&self.id);
    }
}
