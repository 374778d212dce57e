//! The rounds of a watch. Each runs the tasks whose checkpoints no longer hold.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::Instant,
};

use foldhash::HashMap;
use rage_cache::{Probe, Stat};
use rage_engine::{fingerprint::describe, outputs::TaskTree};
use rage_model::Refusal;
use rage_runner::{Control, Error, OnFailure, Outcome, Run, Session, Summary, TaskReport, Work, schedule};

use crate::{
    Plan, Watcher,
    basis::DotenvFiles,
    changes::{Changes, Interests},
    checkpoint::Checkpoint,
    due::Checkpoints,
    servers::Servers,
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

/// Goes on until it is interrupted. Fails only if the first round cannot start.
pub fn watch(first: Plan, watcher: &dyn Watcher, control: &Control) -> Result<(), Error> {
    std::thread::scope(|scope| {
        let watch = Watch {
            watcher,
            control,
            checkpoints: Checkpoints::default(),
            servers: Servers::new(scope, watcher, control),
        };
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
            if control.interruption().is_some() {
                break;
            }
            match watcher.plan().map(|plan| watch.round(plan, &mut changes.interests)) {
                Some(Ok(())) => {}
                Some(Err(error)) => watcher.warning(&error.to_string()),
                None => watch.servers.end_those_without_package(),
            }
        }
        Ok(())
    })
}

struct Watch<'scope, 'env> {
    watcher: &'env dyn Watcher,
    control: &'env Control,
    checkpoints: Checkpoints,
    servers: Servers<'scope, 'env>,
}

struct Round<'a, 'scope, 'env> {
    watch: &'a Watch<'scope, 'env>,
    plan: &'a Arc<Plan>,
    run: &'a Run<'a>,
    /// See [`Checkpoints::needed`].
    needed: Vec<bool>,
    dotenv: DotenvFiles,
    has_worked: AtomicBool,
}

impl Watch<'_, '_> {
    fn round(&self, plan: Plan, interests: &mut Interests) -> Result<(), Error> {
        let began = Instant::now();
        let plan = Arc::new(plan);
        let Plan { workspace, graph, options } = &*plan;
        let dotenv = DotenvFiles::of(workspace, graph)?;
        let mut run = rage_runner::prepare(workspace, graph, options, self.watcher, self.control)?;
        run.observes_every_task = true;
        self.servers.keep_only(graph);
        self.checkpoints.0.lock().retain(|id, _| run.worktree.index_of(id).is_some());
        let needed = self.checkpoints.needed(&run);
        let round = Round { watch: self, plan: &plan, run: &run, needed, dotenv, has_worked: AtomicBool::new(false) };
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
        let checkpoints = self.checkpoints.0.lock();
        let mut edits = HashMap::<_, Vec<_>>::default();
        for (path, left) in checkpoints.values().flat_map(|checkpoint| &checkpoint.edits) {
            edits.entry(path).or_default().push(*left);
        }
        for path in run.worktree.write_log.paths() {
            let stat = run.worktree.files.fresh_stat(&path);
            // The user may have saved a file since a task edited it.
            if edits.get(&path).is_none_or(|left| left.contains(&Some(stat))) {
                interests.written.insert(roots.absolute(&path), stat);
            }
        }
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
    fn ensure_running(&self, index: usize) {
        self.watch.servers.ensure_running(self.plan, self.run, index, self.has_worked.load(SeqCst));
    }

    /// The task's checkpoint, if the task has nothing to do.
    fn standing_checkpoint(&self, tree: TaskTree) -> Option<Arc<Checkpoint>> {
        let (checkpoints, began) = (&self.watch.checkpoints, Instant::now());
        let checkpoint = checkpoints.of(tree).filter(|checkpoint| match self.needed[tree.index] {
            true => checkpoint.holds(tree, |_, _| false),
            // It held when the round began.
            false => !self.has_worked.load(SeqCst) || checkpoints.holds_but_for_outputs(self.run, tree, checkpoint),
        })?;
        *checkpoint.confirmed.lock() = began;
        Some(checkpoint)
    }
}

impl Work for Round<'_, '_, '_> {
    fn perform(&self, index: usize) -> bool {
        let run = self.run;
        let tree = run.task(index);
        if tree.task.is_persistent() {
            self.ensure_running(index);
            let report = TaskReport::of(Outcome::NotCached(Refusal::Disabled("it is persistent")));
            return run.set_report(index, report);
        }
        if let Some(checkpoint) = self.standing_checkpoint(tree) {
            *run.worktree.interfaces[index].lock() = checkpoint.interfaces.clone();
            let outcome = match checkpoint.report.outcome.clone() {
                Outcome::Stored | Outcome::NotCached(_) => Outcome::Hit { saved: checkpoint.report.took, strict: true },
                other => other,
            };
            return run.set_report(index, TaskReport { log: checkpoint.report.log, ..TaskReport::of(outcome) })
                || run.options.on_failure == OnFailure::RunAll;
        }
        self.has_worked.store(true, SeqCst);
        run.worktree.interfaces[index].lock().clear();
        let before = describe(tree);
        let succeeded = Session::local(run).perform(index);
        let checkpoint = run.report(index).and_then(|report| Checkpoint::of(run, tree, report, &before, &self.dotenv));
        let mut checkpoints = self.watch.checkpoints.0.lock();
        checkpoints.remove(&tree.task.id);
        checkpoints.extend(checkpoint.map(|checkpoint| (tree.task.id.clone(), Arc::new(checkpoint))));
        succeeded
    }

    fn await_ready(&self, index: usize) -> bool {
        // Its thread may not have got to starting it yet.
        self.ensure_running(index);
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
