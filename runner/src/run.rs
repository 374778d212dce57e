//! One run: what its tasks share, and how it starts and ends.

use std::{
    path::Path,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::{Duration, Instant},
};

use bstr::{BStr, BString, ByteSlice};
use foldhash::{HashMap, HashSet};
use parking_lot::{Mutex, MutexGuard};
use rage_cache::{Blob, Checkout, Digest, Files, Mask, Roots, SearchPath, Store, TaskRecord, Validation, View};
use rage_remote::Remote;
use rage_sandbox_user::{Tracer, Unavailable};
use rage_workspace::Workspace;
use rayon::prelude::*;

use crate::{
    Cause, Control, Error, Graph, Options, Outcome, Reporter, Task, TaskReport,
    activity::Activity,
    deferred::Deferred,
    environment::{ANCESTRY, Environment, TRACED, ancestry_line},
    executor::{self, Executor},
    globs::GlobCache,
    owners::Owners,
    places::Places,
    profile::{Plugin, Profile},
    schedule::{Slots, Work, schedule},
    watch::Sighting,
};

/// Runs a graph, and reports on each of its tasks, in the graph's order.
pub fn run(
    workspace: &Workspace,
    graph: &Graph,
    options: &Options,
    reporter: &dyn Reporter,
    control: &Control,
) -> Result<Vec<TaskReport>, Error> {
    if options.validation == Validation::Mtime {
        reporter.note("files are checked by size and mtime alone, which can be fooled");
    }
    let run =
        Run::new(workspace, graph, options, &crate::plugins::load(workspace, options, reporter), reporter, control)?;
    let last_time =
        |task: &Task| Some(run.owners.record(&task.id).milliseconds).filter(|it| *it > 0).map(Duration::from_millis);
    reporter.planned(graph, &graph.tasks.iter().map(last_time).collect::<Vec<_>>(), options.concurrency);
    schedule(graph, run.executor.capacity(options), &run);
    let reports = run.finish();
    // Freeing a large run's tables takes longer than checking a hundred tasks, and the process is about to end.
    std::mem::forget((run.files, run.owners, run.profiles));
    reports
}

/// What the tasks of a run share.
pub struct Run<'a> {
    pub workspace: &'a Workspace,
    pub graph: &'a Graph,
    pub options: &'a Options,
    pub reporter: &'a dyn Reporter,
    pub control: &'a Control,
    pub environment: Environment,
    pub store: Store,
    pub checkout: Checkout,
    pub files: Files,
    pub search_path: SearchPath,
    pub places: Places,
    pub owners: Owners,
    pub activity: Arc<Activity>,
    pub remote: Option<Remote>,
    pub deferred: Deferred,
    pub by_id: HashMap<&'a str, usize>,
    /// The ABI fingerprints of each task that has its result.
    pub interfaces: Vec<Mutex<Vec<(String, Digest)>>>,
    /// The workspace paths that each task that ran looked for or read.
    pub sought: Mutex<Vec<(usize, Vec<BString>)>>,
    pub executor: Box<dyn Executor>,
    pub slots: Slots,
    pub is_watching: bool,
    notes: Vec<Mutex<Notes>>,
    profiles: Vec<Profile>,
    package_dirs: HashSet<&'a BStr>,
    reports: Vec<Mutex<Option<TaskReport>>>,
    tracer: OnceLock<Result<Option<Tracer>, Unavailable>>,
    writable: OnceLock<Result<(), String>>,
    warned: Mutex<HashSet<String>>,
    given_up: AtomicBool,
    began: Instant,
}

/// What a task's life leaves behind, besides its outcome.
#[derive(Default)]
pub struct Notes {
    pub log: Option<Blob>,
    pub worker: Option<String>,
    /// Only in a watch.
    pub sighting: Option<Sighting>,
}

/// One task of a run.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub run: &'a Run<'a>,
    pub index: usize,
    pub task: &'a Task,
    pub profile: &'a Profile,
}

impl<'a> Run<'a> {
    pub fn new(
        workspace: &'a Workspace,
        graph: &'a Graph,
        options: &'a Options,
        plugins: &[Plugin],
        reporter: &'a dyn Reporter,
        control: &'a Control,
    ) -> Result<Self, Error> {
        let began = Instant::now();
        let variables = options.variables.clone().unwrap_or_else(rage_sandbox_user::environment);
        let home =
            variables.iter().find(|(name, _)| name == "HOME").and_then(|(_, home)| Path::new(home).canonicalize().ok());
        let roots = Roots { root: workspace.root.clone(), home: home.filter(|home| home.parent().is_some()) };
        let environment = Environment::new(variables, &roots, workspace.config.env_mode);
        if let Some(outer) = environment.get(ANCESTRY).map(|lines| lines.to_string_lossy())
            && let Some(task) = graph.tasks.iter().find(|task| outer.contains(&ancestry_line(workspace, task)))
        {
            return Err(Error::Recursion(task.label.clone()));
        }
        let store = Store::new(&options.cache_dir);
        let checkout = Checkout::new(&store, &workspace.root)?;
        let search_path = SearchPath::new(environment.search_path(&roots));
        let places = Places::new(&roots, &store, &environment, &search_path.folders);
        let owners = Owners::default();
        // The outer rage would take the cache for this task's input.
        let files = if environment.get(TRACED).is_some() {
            Files::unremembered(roots)?
        } else {
            let files = std::thread::scope(|scope| {
                scope.spawn(|| checkout.records().into_iter().for_each(|record| owners.set(record)));
                checkout.files(roots, options.validation)
            })?;
            checkout.recover(&files);
            files
        };
        let globs = GlobCache::default();
        let profiles =
            graph.tasks.par_iter().with_min_len(32).map(|task| Profile::new(workspace, task, plugins, &files, &globs));
        let profiles: Vec<_> = profiles.collect();
        Ok(Self {
            profiles: profiles.into_iter().collect::<Result<_, _>>()?,
            by_id: graph.tasks.iter().enumerate().map(|(index, task)| (task.id.as_str(), index)).collect(),
            package_dirs: workspace.packages.iter().map(|package| BStr::new(&package.dir)).collect(),
            interfaces: graph.tasks.iter().map(|_| Mutex::default()).collect(),
            reports: graph.tasks.iter().map(|_| Mutex::default()).collect(),
            notes: graph.tasks.iter().map(|_| Mutex::default()).collect(),
            executor: executor::open(options)?,
            slots: Slots::new(options.concurrency),
            is_watching: false,
            activity: Arc::default(),
            remote: options
                .remote
                .as_ref()
                .filter(|_| !options.no_cache)
                .map(|settings| Remote::new(settings, store.clone()))
                .transpose()
                .map_err(Error::Remote)?,
            deferred: Deferred::new(graph.tasks.len()),
            sought: Mutex::default(),
            tracer: OnceLock::new(),
            writable: OnceLock::new(),
            warned: Mutex::default(),
            given_up: AtomicBool::new(false),
            workspace,
            graph,
            options,
            reporter,
            control,
            environment,
            store,
            checkout,
            files,
            search_path,
            places,
            owners,
            began,
        })
    }

    pub fn job(&'a self, index: usize) -> Job<'a> {
        Job { run: self, index, task: &self.graph.tasks[index], profile: &self.profiles[index] }
    }

    pub fn is_package(&self, folder: &BStr) -> bool {
        self.package_dirs.contains(folder)
    }

    /// The answer to a probe of an ABI fingerprint.
    pub fn interface(&self, subject: &BStr) -> Option<Digest> {
        let (plugin, task) = subject.to_str().ok()?.split_once(' ')?;
        let known = self.interfaces[*self.by_id.get(task)?].lock();
        known.iter().find(|(id, _)| id == plugin).map(|(_, abi)| *abi)
    }

    /// Gives each message once.
    pub fn warn(&self, message: String) {
        if self.warned.lock().insert(message.clone()) {
            self.reporter.warning(&message);
        }
    }

    /// Starts the tracer at the first miss. An error if one was asked for by name and cannot start.
    pub fn tracer(&self) -> Result<Option<&Tracer>, &Unavailable> {
        let tracer = self.tracer.get_or_init(|| {
            let started = self.options.sandbox.start()?;
            Ok(started.map_err(|reasons| self.warn(format!("tasks run uncached, because {reasons}"))).ok())
        });
        tracer.as_ref().map(Option::as_ref)
    }

    pub fn check_writable(&self) -> Result<(), String> {
        self.writable.get_or_init(|| self.store.prepare().map_err(|error| error.to_string())).clone()
    }

    pub fn save_record(&self, record: TaskRecord) -> std::io::Result<()> {
        let saved = self.checkout.save_record(&record);
        self.owners.set(record);
        saved
    }

    fn flush_uploads(&self) {
        let mut told: Option<Instant> = None;
        self.remote.iter().for_each(|remote| {
            remote.flush(|left| {
                if told.is_none_or(|told| told.elapsed() > Duration::from_secs(2)) {
                    self.reporter.note(&format!("uploading to the remote cache: {left} to go"));
                    told = Some(Instant::now());
                }
                self.control.interruption().is_none()
            })
        });
        self.pass_on_remote_warnings();
    }

    pub fn pass_on_remote_warnings(&self) {
        self.remote.iter().flat_map(Remote::take_warnings).for_each(|warning| self.warn(warning));
    }

    /// A persistent task counts once it has started.
    pub fn has_succeeded(&self, index: usize) -> bool {
        self.reports[index].lock().as_ref().is_none_or(|report| report.outcome.is_success())
    }

    /// Times a task's life, and reports what came of it. `None` leaves an earlier report standing.
    pub fn conclude(&self, index: usize, life: impl FnOnce() -> Option<(Outcome, Option<Cause>)>) -> bool {
        let began = self.began.elapsed();
        let Some((outcome, cause)) = life() else { return true };
        self.activity.end(index);
        self.pass_on_remote_warnings();
        let succeeded = outcome.is_success();
        let is_broken = self.breakdown().is_some();
        if !succeeded && (!self.options.keep_going || is_broken) {
            self.given_up.store(true, SeqCst);
            self.control.stop_persistent();
        }
        let log = self.notes[index].lock().log;
        let worker = self.notes[index].lock().worker.take();
        let report = TaskReport { outcome, cause, began, took: self.began.elapsed() - began, log, worker };
        if !is_broken {
            self.reporter.finished(&self.graph.tasks[index], &report);
        }
        self.file_report(index, report)
    }

    /// Says whether the task succeeded.
    pub fn file_report(&self, index: usize, report: TaskReport) -> bool {
        self.reports[index].lock().insert(report).outcome.is_success()
    }

    pub fn report(&self, index: usize) -> Option<TaskReport> {
        self.reports[index].lock().clone()
    }

    /// What keeps any task from running.
    fn breakdown(&self) -> Option<Error> {
        let no_tracer = self.tracer.get().and_then(|tracer| tracer.as_ref().err());
        no_tracer.map(|unavailable| unavailable.clone().into()).or_else(|| self.executor.failure())
    }

    pub fn remember_files(&self) {
        if self.environment.get(TRACED).is_none() {
            // Without it the next run only hashes more.
            let _ = self.checkout.save_files(&self.files);
        }
    }

    pub fn finish(&self) -> Result<Vec<TaskReport>, Error> {
        self.breakdown().map_or(Ok(()), Err)?;
        for (index, paths) in self.sought.lock().iter() {
            self.job(*index).warn_of_missing_edges(paths);
        }
        self.remember_files();
        self.flush_uploads();
        if self.store.written() > 0
            && let Err(error) = self.store.keep_within(self.options.max_size, self.store.written())
        {
            self.warn(format!("the cache could not be trimmed: {error}"));
        }
        let skipped = TaskReport { began: self.began.elapsed(), ..TaskReport::of(Outcome::Skipped) };
        let reports = self.graph.tasks.iter().zip(&self.reports).map(|(task, report)| {
            report.lock().clone().unwrap_or_else(|| {
                self.reporter.finished(task, &skipped);
                skipped.clone()
            })
        });
        Ok(reports.collect())
    }
}

impl Work for Run<'_> {
    fn perform(&self, index: usize) -> bool {
        self.conclude(index, || Some(self.job(index).live()))
    }

    fn estimate(&self, index: usize) -> u64 {
        self.owners.record(&self.graph.tasks[index].id).milliseconds.max(1)
    }

    fn is_over(&self) -> bool {
        self.given_up.load(SeqCst) || self.control.interruption().is_some()
    }
}

impl<'a> Job<'a> {
    pub fn view<'b>(&self, mask: &'b dyn Mask) -> View<'b>
    where
        'a: 'b,
    {
        View { files: &self.run.files, search_path: &self.run.search_path, mask }
    }

    pub fn notes(&self) -> MutexGuard<'a, Notes> {
        self.run.notes[self.index].lock()
    }

    pub fn record(&self) -> Arc<TaskRecord> {
        self.run.owners.record(&self.task.id)
    }

    /// Whether a path is neither an input nor an output of this task.
    pub fn ignores(&self, path: &[u8]) -> bool {
        self.run.places.is_cache(path) || self.profile.ignore.matches(path)
    }

    /// Whether a search for the user's files should look in a folder.
    pub fn holds_sources(&self, folder: &[u8]) -> bool {
        let name = folder.rsplit(|byte| *byte == b'/').next();
        !matches!(name, Some(b"node_modules" | b".git")) && !self.ignores(folder)
    }
}
