//! The rounds of a watch. Each runs the tasks whose checkpoints no longer hold.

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
use rage_graph::{Graph, Task};
use rage_model::Refusal;
use rage_runner::{
    Control, Error, Options, Outcome, Phase, Reporter, Run, Session, Summary, TaskReport, Work, schedule,
};
use rage_workspace::Workspace;

use crate::{
    changes::{Changes, Interests},
    checkpoint::Checkpoint,
};

/// The files at the root and in each package that say which tasks there are.
const CONFIG: [&str; 8] = [
    "package.json",
    "nx.json",
    "project.json",
    "pnpm-workspace.yaml",
    "rage.json",
    "turbo.json",
    "turbo.jsonc",
    "node_modules",
];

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
    fn round_ended(&self, plan: &Plan, summary: &Summary);
}

/// Goes on until it is interrupted. Fails only if the first round cannot start.
pub fn watch(first: Plan, watcher: &dyn Watcher, control: &Control) -> Result<(), Error> {
    std::thread::scope(|scope| {
        let watch = Watch { scope, watcher, control, checkpoints: Mutex::default(), servers: Mutex::default() };
        let mut changes = Changes::new();
        watch.round(first, &mut changes.interests).inspect_err(|_| control.stop_persistent())?;
        let mut has_warned = false;
        while control.interruption().is_none() {
            let is_behind = changes.catch_up() | changes.add_watches();
            if let Some(cause) = changes.reason_to_poll().filter(|_| !std::mem::replace(&mut has_warned, true)) {
                watcher.warning(&format!("looking for changes once a second, as files cannot be watched: {cause}"));
            }
            if !is_behind {
                changes.wait(control);
            }
            let plan = control.interruption().is_none().then(|| watcher.plan()).flatten();
            if let Some(Err(error)) = plan.map(|plan| watch.round(plan, &mut changes.interests)) {
                watcher.warning(&error.to_string());
            }
        }
        Ok(())
    })
}

struct Watch<'scope, 'env> {
    scope: &'scope Scope<'scope, 'env>,
    watcher: &'env dyn Watcher,
    control: &'env Control,
    checkpoints: Mutex<HashMap<String, Arc<Checkpoint>>>,
    /// The persistent tasks, which outlast a round.
    servers: Mutex<HashMap<String, ScopedJoinHandle<'scope, ()>>>,
}

struct Round<'a, 'scope, 'env> {
    watch: &'a Watch<'scope, 'env>,
    plan: &'a Arc<Plan>,
    run: &'a Run<'a>,
    has_worked: AtomicBool,
}

impl Watch<'_, '_> {
    fn round(&self, plan: Plan, interests: &mut Interests) -> Result<(), Error> {
        let began = Instant::now();
        let plan = Arc::new(plan);
        let Plan { workspace, graph, options } = &*plan;
        let mut run = rage_runner::prepare(workspace, graph, options, self.watcher, self.control)?;
        run.observes_every_task = true;
        let round = Round { watch: self, plan: &plan, run: &run, has_worked: AtomicBool::new(false) };
        schedule(graph, options.concurrency, &round);
        let has_worked = round.has_worked.load(SeqCst);
        *interests = self.interests(&run, std::mem::take(&mut interests.written));
        if !has_worked {
            run.save_hashes();
            return Ok(());
        }
        let summary = Summary::new(graph, Session::local(&run).finish()?, began.elapsed());
        if self.control.interruption().is_none() {
            self.watcher.round_ended(&plan, &summary);
        }
        Ok(())
    }

    fn interests(&self, run: &Run, written: HashMap<std::path::PathBuf, Stat>) -> Interests {
        let roots = &run.worktree.files.roots;
        let mut interests = Interests::default();
        interests.written = written;
        let paths = run.worktree.write_log.paths().into_iter().map(|path| roots.absolute(&path));
        interests.written.extend(paths.map(|path| (path.clone(), Stat::of(&path))));
        for dir in run.worktree.workspace.packages.iter().map(|package| roots.absolute(package.dir.as_bytes())) {
            for name in &CONFIG {
                interests.add(&dir.join(name));
            }
            if let Some(folder) = dir.parent().filter(|_| dir != roots.root) {
                interests.add_listing(folder);
            }
        }
        let lockfile = run.worktree.workspace.manager.lockfile(&roots.root);
        if let Some(name) = lockfile {
            interests.add(&roots.root.join(name));
        }
        let checkpoints = self.checkpoints.lock();
        for tree in run.tasks() {
            let declared = tree.policy.declared_inputs(tree.files);
            for it in declared.iter().filter_map(|path| rage_cache::parent(path)) {
                interests.add_listing(&roots.absolute(it));
            }
            for (read, _) in checkpoints.get(&tree.task.id).into_iter().flat_map(|checkpoint| &checkpoint.facts) {
                match (read.probe, read.path().filter(|path| !path.starts_with(b"..")).map(|path| roots.absolute(path)))
                {
                    (probe, Some(folder)) if probe.is_listing() || probe == Probe::Package => {
                        interests.add_listing(&folder)
                    }
                    (_, Some(path)) => interests.add(&path),
                    (_, None) => {}
                }
            }
        }
        interests
    }
}

impl Round<'_, '_, '_> {
    /// A server that has ended is started again once another task has had something to do.
    fn ensure_running(&self, task: &Task) {
        let Watch { scope, watcher, control, servers, .. } = self.watch;
        let mut servers = servers.lock();
        let console = control.consoles.of(&task.id);
        if let Some(server) = servers.get(&task.id) {
            if !matches!(console.phase(), Phase::Ended { .. }) || !self.has_worked.load(SeqCst) {
                return;
            }
            if !server.is_finished() {
                console.enter(Phase::Starting);
                return control.restart(&task.id);
            }
        }
        console.enter(Phase::Starting);
        let awaited = self.run.awaited.clone();
        let plan = self.plan.clone();
        let watcher = *watcher;
        let control = *control;
        let alone = Graph {
            tasks: vec![Task { needs: Vec::new(), runtime_needs: Vec::new(), companions: Vec::new(), ..task.clone() }],
            ..Graph::default()
        };
        let server = move || match Run::new(&plan.workspace, &alone, &plan.options, &[], watcher, control) {
            Ok(mut run) => {
                (run.restarts_servers, run.awaited) = (true, awaited);
                Session::local(&run).perform(0);
            }
            Err(error) => {
                watcher.warning(&error.to_string());
                console.enter(Phase::Ended { succeeded: false });
            }
        };
        servers.insert(task.id.clone(), scope.spawn(server));
    }
}

impl Work for Round<'_, '_, '_> {
    fn perform(&self, index: usize) -> bool {
        let run = self.run;
        let tree = run.task(index);
        if tree.task.is_persistent() {
            self.ensure_running(tree.task);
            let report = TaskReport::of(Outcome::NotCached(Refusal::Disabled("it is persistent")));
            return run.set_report(index, report);
        }
        let checkpoint = self.watch.checkpoints.lock().get(&tree.task.id).cloned();
        if let Some(checkpoint) = checkpoint.filter(|checkpoint| checkpoint.holds(tree)) {
            *run.worktree.interfaces[index].lock() = checkpoint.interfaces.clone();
            let outcome = match checkpoint.report.outcome.clone() {
                Outcome::Stored | Outcome::NotCached(_) => Outcome::Hit { saved: checkpoint.report.took, strict: true },
                other => other,
            };
            return run.set_report(index, TaskReport { log: checkpoint.report.log, ..TaskReport::of(outcome) });
        }
        self.has_worked.store(true, SeqCst);
        let succeeded = Session::local(run).perform(index);
        let checkpoint = run.report(index).and_then(|report| Checkpoint::of(run, tree, report));
        let mut checkpoints = self.watch.checkpoints.lock();
        checkpoints.remove(&tree.task.id);
        checkpoints.extend(checkpoint.map(|checkpoint| (tree.task.id.clone(), Arc::new(checkpoint))));
        succeeded
    }

    fn await_ready(&self, index: usize) -> bool {
        // Its thread may not have got to starting it yet.
        self.ensure_running(self.run.task(index).task);
        Session::local(self.run).await_ready(index)
    }

    fn estimate(&self, index: usize) -> u64 {
        Session::local(self.run).estimate(index)
    }

    fn learned_needs(&self, index: usize) -> Vec<usize> {
        Session::local(self.run).learned_needs(index)
    }

    fn stalled_tasks(&self) -> usize {
        Session::local(self.run).stalled_tasks()
    }

    fn is_over(&self) -> bool {
        self.run.is_over()
    }
}
