//! Runs a graph again whenever something that one of its tasks depends on changes.

mod lookout;
mod seal;

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    thread::{Scope, ScopedJoinHandle},
    time::Instant,
};

use foldhash::HashMap;
use parking_lot::Mutex;
use rage_cache::{Probe, Stat};
use rage_workspace::Workspace;

use lookout::{Interests, Lookout};
use seal::Seal;
pub(crate) use seal::Sighting;

use crate::{
    Control, Error, Graph, Options, Outcome, Reporter, Summary, Task,
    run::Run,
    schedule::{Work, schedule},
};

/// The files at the root and in each package that say which tasks there are.
const CONFIG: [&str; 6] =
    ["package.json", "pnpm-workspace.yaml", "rage.json", "turbo.json", "turbo.jsonc", "node_modules"];

/// One round's tasks, made anew from the files.
pub struct Plan {
    /// The workspace as it is now.
    pub workspace: Workspace,
    /// What to run in it.
    pub graph: Graph,
    /// How.
    pub options: Options,
}

/// Whoever started the watch.
pub trait Watcher: Reporter {
    /// `None` if the files make no sense just now, which the user has been told.
    fn plan(&self) -> Option<Plan>;
    /// A round in which something was done is over.
    fn rested(&self, plan: &Plan, summary: &Summary);
}

/// Goes on until it is interrupted. Fails only if the first round cannot start.
pub fn watch(first: Plan, watcher: &dyn Watcher, control: &Control) -> Result<(), Error> {
    std::thread::scope(|scope| {
        let session = Session { scope, watcher, control, seals: Mutex::default(), servers: Mutex::default() };
        let mut lookout = Lookout::new();
        session.round(first, &mut lookout.interests).inspect_err(|_| control.stop_persistent())?;
        let mut has_warned = false;
        while control.interruption().is_none() {
            let is_behind = lookout.catch_up() | lookout.take_post();
            if let Some(cause) = lookout.handicap().filter(|_| !std::mem::replace(&mut has_warned, true)) {
                watcher.warning(&format!("looking for changes once a second, as files cannot be watched: {cause}"));
            }
            if !is_behind {
                lookout.wait(control);
            }
            let plan = control.interruption().is_none().then(|| watcher.plan()).flatten();
            if let Some(Err(error)) = plan.map(|plan| session.round(plan, &mut lookout.interests)) {
                watcher.warning(&error.to_string());
            }
        }
        Ok(())
    })
}

struct Session<'scope, 'env> {
    scope: &'scope Scope<'scope, 'env>,
    watcher: &'env dyn Watcher,
    control: &'env Control,
    seals: Mutex<HashMap<String, Arc<Seal>>>,
    /// The persistent tasks, which outlast a round.
    servers: Mutex<HashMap<String, ScopedJoinHandle<'scope, ()>>>,
}

struct Round<'a, 'scope, 'env> {
    session: &'a Session<'scope, 'env>,
    plan: &'a Arc<Plan>,
    run: &'a Run<'a>,
    has_worked: AtomicBool,
}

impl Session<'_, '_> {
    fn round(&self, plan: Plan, interests: &mut Interests) -> Result<(), Error> {
        let (began, plan) = (Instant::now(), Arc::new(plan));
        let Plan { workspace, graph, options } = &*plan;
        let plugins = crate::plugins::load(workspace, options, self.watcher);
        let mut run = Run::new(workspace, graph, options, &plugins, self.watcher, self.control)?;
        run.is_watching = true;
        let round = Round { session: self, plan: &plan, run: &run, has_worked: AtomicBool::new(false) };
        schedule(graph, run.executor.capacity(options), &round);
        let has_worked = round.has_worked.load(SeqCst);
        *interests = self.interests(&run, std::mem::take(&mut interests.written));
        if !has_worked {
            run.remember_files();
            return Ok(());
        }
        let summary = Summary::new(graph, run.finish()?, began.elapsed());
        if self.control.interruption().is_none() {
            self.watcher.rested(&plan, &summary);
        }
        Ok(())
    }

    fn interests(&self, run: &Run, written: HashMap<std::path::PathBuf, Stat>) -> Interests {
        let (roots, mut interests) = (&run.files.roots, Interests::default());
        interests.written = written;
        let paths = run.activity.paths().into_iter().map(|path| roots.absolute(&path));
        interests.written.extend(paths.map(|path| (path.clone(), Stat::of(&path))));
        for dir in run.workspace.packages.iter().map(|package| roots.absolute(package.dir.as_bytes())) {
            CONFIG.iter().for_each(|name| interests.add(&dir.join(name)));
            dir.parent().filter(|_| dir != roots.root).into_iter().for_each(|folder| interests.add_listing(folder));
        }
        let lockfile = run.workspace.manager.lockfile(&roots.root);
        lockfile.into_iter().for_each(|name| interests.add(&roots.root.join(name)));
        let seals = self.seals.lock();
        for job in (0..run.graph.tasks.len()).map(|index| run.job(index)) {
            let declared = job.profile.inputs.expand(&run.files, |folder| job.holds_sources(folder));
            declared
                .iter()
                .filter_map(|path| rage_cache::parent(path))
                .for_each(|it| interests.add_listing(&roots.absolute(it)));
            for (read, _) in seals.get(&job.task.id).into_iter().flat_map(|seal| &seal.facts) {
                match (read.probe, read.path().filter(|path| !path.starts_with(b"..")).map(|path| roots.absolute(path)))
                {
                    (Probe::Listing | Probe::Package, Some(folder)) => interests.add_listing(&folder),
                    (_, path) => path.iter().for_each(|path| interests.add(path)),
                }
            }
        }
        interests
    }
}

impl Round<'_, '_, '_> {
    /// A server that has ended is started again once another task has had something to do.
    fn keep_running(&self, task: &Task) {
        let Session { scope, watcher, control, servers, .. } = self.session;
        let mut servers = servers.lock();
        if servers.get(&task.id).is_some_and(|server| !server.is_finished() || !self.has_worked.load(SeqCst)) {
            return;
        }
        let (plan, watcher, control) = (self.plan.clone(), *watcher, *control);
        let alone = Graph {
            tasks: vec![Task { needs: Vec::new(), runtime_needs: Vec::new(), ..task.clone() }],
            ..Graph::default()
        };
        let server = move || match Run::new(&plan.workspace, &alone, &plan.options, &[], watcher, control) {
            Ok(run) => _ = run.perform(0),
            Err(error) => watcher.warning(&error.to_string()),
        };
        servers.insert(task.id.clone(), scope.spawn(server));
    }
}

impl Work for Round<'_, '_, '_> {
    fn perform(&self, index: usize) -> bool {
        let (run, job) = (self.run, self.run.job(index));
        if job.task.is_persistent() {
            self.keep_running(job.task);
            let report = crate::TaskReport::of(Outcome::NotCached(crate::Refusal::Disabled("it is persistent")));
            return run.file_report(index, report);
        }
        let seal = self.session.seals.lock().get(&job.task.id).cloned();
        if let Some(seal) = seal.filter(|seal| seal.holds(job)) {
            *run.interfaces[index].lock() = seal.interfaces.clone();
            let outcome = match seal.report.outcome.clone() {
                Outcome::Stored | Outcome::NotCached(_) => Outcome::Hit { saved: seal.report.took, strict: true },
                other => other,
            };
            return run
                .file_report(index, crate::TaskReport { log: seal.report.log, ..crate::TaskReport::of(outcome) });
        }
        self.has_worked.store(true, SeqCst);
        let succeeded = run.perform(index);
        let seal = run.report(index).and_then(|report| Seal::of(job, report));
        let mut seals = self.session.seals.lock();
        seals.remove(&job.task.id);
        seals.extend(seal.map(|seal| (job.task.id.clone(), Arc::new(seal))));
        succeeded
    }

    fn estimate(&self, index: usize) -> u64 {
        self.run.estimate(index)
    }

    fn is_over(&self) -> bool {
        self.run.is_over()
    }
}
