//! Each command gets a job object, which holds all that it starts.

use std::{
    collections::{BTreeMap, BTreeSet},
    ffi::OsString,
    io,
    os::windows::{
        io::{AsRawHandle, HandleOrInvalid, HandleOrNull, OwnedHandle},
        process::CommandExt,
    },
    process::{Command, ExitStatus},
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use rage_model::OrLog;
use windows_sys::Win32::Foundation::{HANDLE_FLAG_INHERIT, SetHandleInformation};
use windows_sys::Win32::System::{
    Diagnostics::ToolHelp::{CreateToolhelp32Snapshot, TH32CS_SNAPTHREAD, THREADENTRY32, Thread32First, Thread32Next},
    Threading::{
        CREATE_SUSPENDED, OpenProcess, OpenThread, PROCESS_QUERY_LIMITED_INFORMATION, QueryFullProcessImageNameW,
        ResumeThread, THREAD_SUSPEND_RESUME,
    },
};

use super::{
    check,
    job::Job,
    ports,
    signals::{self, Signal},
};
use crate::{Load, Spent, Subject, shell::Dialect};

/// How long a command's programs may take to clean up after Ctrl-C.
const GRACE: Duration = Duration::from_secs(3);
const LOOKING: Duration = Duration::from_millis(20);

/// The job of each command, by the id of its first process.
static JOBS: Mutex<BTreeMap<u32, Arc<Job>>> = Mutex::new(BTreeMap::new());

/// A command that has been started. [`Family::of`] its id reaches all that it starts.
pub struct Child {
    process: std::process::Child,
    job: Arc<Job>,
}

impl Child {
    /// The process is held until it is in its job, so that it cannot start another outside.
    pub fn spawn(command: &mut Command) -> io::Result<Self> {
        keep_own_streams();
        let job = Arc::new(Job::new()?);
        let mut process = command.creation_flags(CREATE_SUSPENDED).spawn()?;
        if let Err(error) = job.add(&process).and_then(|()| resume(process.id())) {
            process.kill().or_log("end a process that never began");
            return Err(error);
        }
        JOBS.lock().insert(process.id(), job.clone());
        Ok(Self { process, job })
    }

    /// The process id.
    pub fn id(&self) -> u32 {
        self.process.id()
    }

    /// How the command ended, and the processor time that it used.
    pub fn collect(&mut self, waits: bool) -> io::Result<Option<(ExitStatus, Spent)>> {
        let status = if waits { Some(self.process.wait()?) } else { self.process.try_wait()? };
        Ok(status.map(|status| (status, Spent { processor_time: self.job.processor_time(), largest_process: 0 })))
    }
}

impl Drop for Child {
    /// A daemon that a finished command has left lives on, as it does after a plain run.
    fn drop(&mut self) {
        JOBS.lock().remove(&self.id());
        self.job.release().or_log("release a command's processes");
    }
}

/// A new process gets every handle that is marked for that, as rage's own streams are. A daemon would then hold them
/// open, and whoever reads rage's output would wait for ever.
fn keep_own_streams() {
    for stream in [io::stdin().as_raw_handle(), io::stdout().as_raw_handle(), io::stderr().as_raw_handle()] {
        // SAFETY: the call only clears a flag, and fails on a handle that is not open.
        unsafe { SetHandleInformation(stream, HANDLE_FLAG_INHERIT, 0) };
    }
}

/// Lets a process that was started suspended begin. The standard library does not give out its thread.
fn resume(process: u32) -> io::Result<()> {
    // SAFETY: the call takes no data, and gives a new handle or none.
    let threads = unsafe { HandleOrInvalid::from_raw_handle(CreateToolhelp32Snapshot(TH32CS_SNAPTHREAD, 0)) };
    let threads = OwnedHandle::try_from(threads).map_err(|_| io::Error::last_os_error())?;
    let mut entry = THREADENTRY32 { dwSize: size_of::<THREADENTRY32>() as u32, ..Default::default() };
    // SAFETY: the snapshot is open, and the entry gives its own size.
    check(unsafe { Thread32First(threads.as_raw_handle(), &mut entry) })?;
    while entry.th32OwnerProcessID != process {
        // SAFETY: as above.
        check(unsafe { Thread32Next(threads.as_raw_handle(), &mut entry) })?;
    }
    // SAFETY: the call takes only numbers, and gives a new handle or none.
    let thread = unsafe { HandleOrNull::from_raw_handle(OpenThread(THREAD_SUSPEND_RESUME, 0, entry.th32ThreadID)) };
    let thread = OwnedHandle::try_from(thread).map_err(|_| io::Error::last_os_error())?;
    // SAFETY: the handle is open.
    check((unsafe { ResumeThread(thread.as_raw_handle()) } != u32::MAX).into())
}

/// Whether a process only waits for others: the console's host, or `cmd.exe`, which asks "Terminate batch job?" for ever.
fn is_bystander(process: u32) -> bool {
    // SAFETY: the call takes only numbers, and gives a new handle or none.
    let handle = unsafe { HandleOrNull::from_raw_handle(OpenProcess(PROCESS_QUERY_LIMITED_INFORMATION, 0, process)) };
    let Ok(handle) = OwnedHandle::try_from(handle) else { return false };
    let (mut path, mut length) = ([0; 1024], 1024);
    // SAFETY: the call writes at most `length` characters.
    let is_named =
        unsafe { QueryFullProcessImageNameW(handle.as_raw_handle(), 0, path.as_mut_ptr(), &mut length) } != 0;
    let path = String::from_utf16_lossy(&path[..length as usize]).to_lowercase();
    is_named && (Dialect::of(path.as_ref()) == Dialect::Cmd || path.ends_with(r"\conhost.exe"))
}

/// The processes of a command.
#[derive(Clone, Debug)]
pub struct Family(Option<Arc<Job>>);

impl Family {
    /// For the process that a command was started as.
    pub fn of(leader: u32) -> Self {
        Self(JOBS.lock().get(&leader).cloned())
    }

    /// Does nothing, as no process can leave the job.
    pub fn claim_orphans(&mut self, _: &str) {}

    /// Windows has no signal that asks a process to end, so the processes are ended at once. Only Ctrl-C has reached
    /// them by itself, as they share rage's console. They then get a moment to clean up.
    pub fn signal(&mut self, signal: Signal) {
        let Some(job) = self.0.clone().filter(|_| signal != Signal::SIGWINCH) else { return };
        let end = move |job: &Job| job.end(128 + signal as u32).or_log("end a task");
        if signal != Signal::SIGINT || !signals::has_come() {
            return end(&job);
        }
        std::thread::spawn(move || {
            let began = Instant::now();
            while began.elapsed() < GRACE && !job.members().into_iter().all(is_bystander) {
                std::thread::sleep(LOOKING);
            }
            end(&job);
        });
    }

    /// Does nothing, as [`Self::signal`] ends them all.
    pub fn terminate_those_ignoring(&self, _: Signal) {}

    fn members(&self) -> Vec<u32> {
        self.0.as_ref().map(|job| job.members()).unwrap_or_default()
    }

    /// Whether any process is left.
    pub fn is_alive(&self) -> bool {
        !self.members().is_empty()
    }

    /// The processor time that the processes have used, in hundredths of a second.
    pub fn processor_time(&self) -> u64 {
        self.0.as_ref().map_or(0, |job| job.processor_time() / 10)
    }

    /// The TCP ports that the processes listen on.
    pub fn ports(&self) -> BTreeSet<u16> {
        ports::listening(&self.members())
    }
}

/// Measures only processor time. Every command counts as working, so it keeps its processor.
#[derive(Default)]
pub struct Census(());

impl Census {
    /// The load of each of the commands, in their order.
    pub fn take(&mut self, subjects: &[Subject]) -> Vec<Load> {
        let times = subjects.iter().map(|subject| Family::of(subject.leader).processor_time() * 10);
        times.map(|processor_time| Load { processor_time, is_working: true, ..Load::default() }).collect()
    }
}

/// Does nothing. A command shares rage's console, so that Ctrl-C reaches it as it does in a plain run.
pub fn set_apart(_: &mut Command) {}

/// Does nothing, for the same reason.
pub fn lead_group(_: &mut Command) {}

/// Ends one process.
pub fn terminate(child: &mut std::process::Child) -> io::Result<()> {
    child.kill()
}

/// A process's exit code, which has 32 bits.
pub fn exit_code(status: ExitStatus) -> i32 {
    status.code().unwrap_or(1)
}

/// `None`.
pub fn parent_id() -> Option<u32> {
    None
}

/// This machine's name.
pub fn host_name() -> Option<OsString> {
    std::env::var_os("COMPUTERNAME")
}

/// Has nothing to do: Windows closes rage's jobs when rage dies, and that ends their processes.
#[derive(Default)]
pub struct Watchdog(());

impl Watchdog {
    /// Does nothing.
    pub fn guard(&mut self, _: impl Iterator<Item = u32>) {}
}
