//! What the tasks of one run share.

use std::{
    collections::BTreeSet,
    sync::{
        Once, OnceLock,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::{Duration, Instant},
};

use bstr::BString;
use foldhash::HashSet;
use parking_lot::Mutex;
use rage_cache::{Checkout, Files, Roots, Store};
use rage_engine::{
    fingerprint::{Caches, Hit, remote_name},
    observe::Observed,
    outputs::{Aside, Owners, TaskTree, Worktree},
    policy::{ANCESTRY, Environment, GlobCache, Plugin, TRACED, TaskPolicy, ancestry_line},
};
use rage_graph::{Graph, Stdin, Task};
use rage_model::OrLog;
use rage_remote::Remote;
use rage_sandbox_user::{Tracer, Unavailable};
use rage_system::HAS_TRACER;
use rage_workspace::{Config, Workspace};
use rayon::prelude::*;

use crate::{
    Control, Error, Options, Reporter, Sandbox, TaskReport,
    gate::{Gate, Lack, Pace, Terms},
    ready::Readiness,
    stdin::Descriptors,
};

/// One run of one graph.
pub struct Run<'a> {
    /// The checkout, with the workspace and the graph.
    pub worktree: Worktree<'a>,
    /// How the run was asked for.
    pub options: &'a Options,
    /// Receives its events.
    pub reporter: &'a dyn Reporter,
    /// Interrupts it.
    pub control: &'a Control,

    /// The local cache.
    pub store: Store,
    /// The team's cache.
    pub remote: Option<Remote>,
    /// Trace even the tasks that are not cached, and hold on to what each trace showed.
    pub observes_every_task: bool,
    /// Restart a persistent task that is `interruptible` when what it has read changes.
    pub restarts_servers: bool,
    /// The ids of the persistent tasks that others wait for which are not.
    pub awaited: HashSet<String>,
    /// What is known of each task so far, in the graph's order.
    pub(crate) tasks: Vec<TaskState>,
    /// Where tasks wait for their part of the machine.
    pub(crate) gate: Gate,
    /// The length of the chain that each task heads, in the graph's order.
    pub(crate) ranks: OnceLock<Vec<u64>>,
    /// The kinds of wait that the user has been told of.
    pub(crate) waits_told: Mutex<HashSet<Lack>>,
    /// The workspace's sources, listed when they are first compared with another checkout's.
    pub(crate) sources: OnceLock<BTreeSet<BString>>,
    /// When the run started.
    pub(crate) began: Instant,
    /// The open descriptors that tasks inherit.
    descriptors: Descriptors,
    /// Started at the first miss. `None` if no tracer works here.
    tracer: OnceLock<Result<Option<Tracer>, Unavailable>>,
    /// Whether the store can be written, which is found out at the first miss.
    writable: OnceLock<Result<(), String>>,
    /// Whether the remote cache has been asked ahead for candidates.
    prefetch: Once,
    /// The warnings and hints that have been given.
    warned: Mutex<HashSet<String>>,
    /// Set once no more tasks are to start.
    given_up: AtomicBool,
    /// What keeps every task from running.
    fatal_error: Mutex<Option<Error>>,
}

/// What a run knows of one task.
pub(crate) struct TaskState {
    /// What counts for it.
    policy: TaskPolicy,
    /// How it went, once it is over.
    pub report: Mutex<Option<TaskReport>>,
    /// Its hit, if some outputs have yet to be written. It stays locked while they are.
    pub deferred_hit: Mutex<Option<Box<Hit>>>,
    /// The workspace paths that it read or looked for.
    pub sought: Mutex<Vec<BString>>,
    /// What it made where nothing stood, in order. `None` if it has changed a file of the user's, and so must not be repeated.
    pub created: Mutex<Option<Vec<BString>>>,
    /// What its trace showed, if [`Run::observes_every_task`].
    pub observed: Mutex<Option<Observed>>,
    /// How long it has waited at the gate.
    pub waited: Mutex<Duration>,
    /// Whether its traces show that a file of the workspace has changed under it since it last failed.
    pub has_new_inputs: AtomicBool,
}

impl<'a> Run<'a> {
    /// Reads what is known of the checkout, and works out what counts for each task.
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
        let home = variables
            .iter()
            .find(|(name, _)| name == "HOME")
            .and_then(|(_, home)| rage_system::fs::canonicalize(home).ok());
        let roots = Roots { root: workspace.root.clone(), home: home.filter(|home| home.parent().is_some()) };
        let mut environment = Environment::new(variables, &roots, &workspace.config);
        if !graph.tasks.iter().any(Task::is_command) {
            environment.add_managers(&workspace.settings, &roots);
            environment.add_dotenv(workspace, &graph.tasks, &roots);
        }
        if let Some(outer) = environment.get(ANCESTRY).map(|lines| lines.to_string_lossy())
            && let Some(task) = graph.tasks.iter().find(|task| outer.contains(&ancestry_line(workspace, task)))
        {
            return Err(Error::Recursion(task.label.clone()));
        }
        for task in graph.tasks.iter().filter(|task| task.settings.ready.is_some()) {
            let blame = |cause| rage_workspace::blame(&workspace.root.join(Config::FILE), "ready", cause);
            Readiness::new(task).map_err(blame)?;
        }
        let store = Store::new(&options.cache_dir);
        let worktree = open_worktree(workspace, graph, options, roots, environment, &store)?;
        let remote = options.remote.as_ref().filter(|_| options.uses_cache());
        Ok(Self {
            tasks: task_states(&worktree, options, plugins)?,
            remote: remote.map(|settings| Remote::new(settings, store.clone())).transpose().map_err(Error::Remote)?,
            gate: Gate::new(terms(&worktree, options, &store)),
            ranks: OnceLock::new(),
            waits_told: Mutex::default(),
            sources: OnceLock::new(),
            observes_every_task: false,
            restarts_servers: false,
            awaited: awaited_servers(graph),
            descriptors: Descriptors::find(),
            tracer: OnceLock::new(),
            writable: OnceLock::new(),
            prefetch: Once::new(),
            warned: Mutex::default(),
            given_up: AtomicBool::new(false),
            fatal_error: Mutex::default(),
            worktree,
            options,
            reporter,
            control,
            store,
            began,
        })
    }

    /// The checkout as the task at this position in the graph sees it.
    pub fn task(&self, index: usize) -> TaskTree<'_> {
        self.worktree.for_task(index, &self.tasks[index].policy)
    }

    /// The same for each task, in the graph's order.
    pub fn tasks(&self) -> impl Iterator<Item = TaskTree<'_>> {
        (0..self.tasks.len()).map(|index| self.task(index))
    }

    /// Where lookups search.
    pub fn caches(&self) -> Caches<'_> {
        let non_strict = self.options.non_strict;
        Caches { store: &self.store, remote: self.remote.as_ref(), content_only: false, non_strict }
    }

    /// Readies the run for the remote cache, once the local one has failed a task.
    pub(crate) fn turn_to_remote(&self, first: usize) {
        let Some(remote) = &self.remote else { return };
        if self.options.rehash_to_share {
            // A wrong hash here would be served to the whole team.
            self.worktree.files.doubt_remembered();
        }
        self.prefetch.call_once(|| {
            // Servers limit requests, so a task that is likely to hit locally is asked for only if it does not.
            let mut may_miss = Vec::new();
            for tree in self.tasks() {
                let follows = tree.task.needs.iter().any(|need| may_miss[*need]);
                may_miss.push(tree.index == first || follows || tree.record().last.is_none());
            }
            let wanted = self.tasks().filter(|tree| {
                may_miss[tree.index] && !self.options.force && self.reason_not_to_cache(tree.task).is_none()
            });
            remote.prefetch(wanted.map(remote_name).collect());
        });
    }

    /// Why a task runs without the cache, if it does.
    pub fn reason_not_to_cache(&self, task: &Task) -> Option<&'static str> {
        if !HAS_TRACER {
            return Some("rage has no cache on Windows");
        }
        let of_run = [
            (task.stdin == Stdin::Waiting, "it was given input"),
            (self.descriptors.may_feed(task), "it may read a descriptor that rage was given"),
            (self.options.no_cache, "--no-cache"),
            (self.options.sandbox == Sandbox::None, "the sandbox is `none`"),
            (self.is_traced(), "the rage that runs this one traces it"),
        ];
        task.reason_never_cached()
            .or_else(|| of_run.into_iter().find_map(|(applies, reason)| applies.then_some(reason)))
    }

    /// Whether another rage traces this one, and would take any use of the cache for its own task's.
    pub(crate) fn is_traced(&self) -> bool {
        self.worktree.environment.get(TRACED).is_some()
    }

    /// Warns the user, unless this run has given the same warning before.
    pub fn warn(&self, message: String) {
        if self.warned.lock().insert(message.clone()) {
            self.reporter.warning(&message);
        }
    }

    /// Gives a piece of advice, once a run.
    pub(crate) fn hint(&self, message: &str) {
        if self.warned.lock().insert(message.to_owned()) {
            self.reporter.note(message);
        }
    }

    /// Passes on what has gone wrong with the remote cache.
    pub fn pass_on_remote_warnings(&self) {
        for warning in self.remote.iter().flat_map(Remote::take_warnings) {
            self.warn(warning);
        }
    }

    /// The tracer, if one works here. It is a fatal error if one was asked for by name and cannot start.
    pub(crate) fn tracer(&self) -> Result<Option<&Tracer>, &Unavailable> {
        let tracer = self.tracer.get_or_init(|| {
            let started = self.options.sandbox.start().inspect_err(|error| self.abort(error.clone().into()))?;
            Ok(started.map_err(|reasons| self.warn(format!("tasks run uncached, because {reasons}"))).ok())
        });
        tracer.as_ref().map(Option::as_ref)
    }

    pub(crate) fn check_writable(&self) -> Result<(), String> {
        self.writable.get_or_init(|| self.store.prepare().map_err(|error| error.to_string())).clone()
    }

    /// Ends the run with an error that no task is to blame for. Of several, the first is reported.
    pub fn abort(&self, error: Error) {
        self.fatal_error.lock().get_or_insert(error);
    }

    /// Whether [`Self::abort`] has been called.
    pub fn is_aborted(&self) -> bool {
        self.fatal_error.lock().is_some()
    }

    pub(crate) fn take_fatal_error(&self) -> Option<Error> {
        self.fatal_error.lock().take()
    }

    /// Starts no more tasks, and ends the persistent ones.
    pub(crate) fn give_up(&self) {
        self.given_up.store(true, SeqCst);
        self.control.stop_persistent();
    }

    /// Lets tasks start again after [`Self::give_up`].
    pub(crate) fn resume(&self) {
        self.given_up.store(false, SeqCst);
    }

    /// Whether no more tasks are to start.
    pub fn is_over(&self) -> bool {
        self.given_up.load(SeqCst) || self.control.interruption().is_some()
    }

    /// How a task went, once it is over.
    pub fn report(&self, index: usize) -> Option<TaskReport> {
        self.tasks[index].report.lock().clone()
    }

    /// Records how a task went, without telling the reporter. Says whether it succeeded.
    pub fn set_report(&self, index: usize, report: TaskReport) -> bool {
        self.tasks[index].report.lock().insert(report).outcome.is_success()
    }

    /// What a task's trace showed, if it ran and [`Self::observes_every_task`].
    pub fn take_observed(&self, index: usize) -> Option<Observed> {
        self.tasks[index].observed.lock().take()
    }

    /// Stores this run's file hashes for the next.
    pub fn save_hashes(&self) {
        if !self.is_traced() {
            // If this fails, the next run hashes the files again.
            self.worktree.checkout.save_files(&self.worktree.files).or_log("save the hashes of files");
        }
    }
}

fn terms(Worktree { environment, checkout, files, .. }: &Worktree, options: &Options, store: &Store) -> Terms {
    Terms {
        // A rage that is being traced stays out of the cache. Its tasks count as part of the task that it runs in.
        // Nor do runs see each other on Windows, where a file that one has locked is closed to the others.
        folder: (environment.get(TRACED).is_none() && HAS_TRACER).then(|| store.dir.join("gate")),
        checkout: (checkout.dir.clone(), files.roots.root.as_os_str().as_encoded_bytes().into()),
        pace: if options.is_concurrency_given { Pace::Fixed } else { Pace::Shared }(options.concurrency),
        memory: options.memory,
        ancestry: environment.get(ANCESTRY).unwrap_or_default().to_string_lossy().into_owned(),
    }
}

fn awaited_servers(graph: &Graph) -> HashSet<String> {
    let needs = graph.tasks.iter().filter(|task| !task.is_persistent()).flat_map(|task| &task.needs);
    needs.map(|need| &graph.tasks[*need]).filter(|need| need.is_persistent()).map(|need| need.id.clone()).collect()
}

fn open_worktree<'a>(
    workspace: &'a Workspace,
    graph: &'a Graph,
    options: &Options,
    roots: Roots,
    environment: Environment,
    store: &Store,
) -> Result<Worktree<'a>, Error> {
    let checkout = Checkout::new(store, &workspace.root)?;

    let owners = Owners::default();
    // A rage that is being traced must not read the cache, which the outer one would take for its task's input.
    let files = if environment.get(TRACED).is_some() {
        Files::unremembered(roots)?
    } else {
        let files = std::thread::scope(|scope| {
            scope.spawn(|| {
                for record in checkout.records() {
                    owners.set(record);
                }
            });
            checkout.files(roots, options.validation)
        })?;
        Aside::recover_all(&checkout, &files);
        files
    };
    Ok(Worktree::new(workspace, graph, files, environment, store, checkout, owners))
}

fn task_states(worktree: &Worktree, options: &Options, plugins: &[Plugin]) -> Result<Vec<TaskState>, Error> {
    let globs = GlobCache::default();
    let states = worktree.graph.tasks.par_iter().with_min_len(32).map(|task| {
        let Worktree { workspace, files, locations, .. } = worktree;
        Ok(TaskState {
            policy: TaskPolicy::new(workspace, task, plugins, files, &globs, locations.clone(), options.materialize)?,
            report: Mutex::default(),
            deferred_hit: Mutex::default(),
            sought: Mutex::default(),
            created: Mutex::new(Some(Vec::new())),
            observed: Mutex::default(),
            waited: Mutex::default(),
            has_new_inputs: AtomicBool::new(false),
        })
    });
    // Collecting in two steps reports the first task's error, whichever thread is fastest.
    states.collect::<Vec<_>>().into_iter().collect()
}
