//! The persistent tasks of a watch. They outlast a round, for as long as the plan has them as they were started.

use std::{
    collections::BTreeMap,
    ffi::OsString,
    path::PathBuf,
    sync::Arc,
    thread::{Scope, ScopedJoinHandle},
};

use foldhash::HashMap;
use parking_lot::Mutex;
use rage_graph::{Graph, Task};
use rage_runner::{Control, Phase, Run, Session, Work};

use crate::{Plan, Watcher};

struct Server<'scope> {
    /// The task as it was planned.
    task: Task,
    /// Those of each command, with the ones that Nx would load from `.env`.
    variables: Vec<BTreeMap<OsString, OsString>>,
    /// The files that made its folder a package.
    manifests: Vec<PathBuf>,
    thread: ScopedJoinHandle<'scope, ()>,
}

pub struct Servers<'scope, 'env> {
    scope: &'scope Scope<'scope, 'env>,
    watcher: &'env dyn Watcher,
    control: &'env Control,
    by_id: Mutex<HashMap<String, Server<'scope>>>,
}

impl<'scope, 'env> Servers<'scope, 'env> {
    pub fn new(scope: &'scope Scope<'scope, 'env>, watcher: &'env dyn Watcher, control: &'env Control) -> Self {
        Self { scope, watcher, control, by_id: Mutex::default() }
    }

    /// Ends the servers that the graph no longer has.
    pub fn keep_only(&self, graph: &Graph) {
        self.end_where(|server| !graph.tasks.iter().any(|task| task.id == server.task.id && task.is_persistent()));
    }

    /// Ends the servers of the packages that have been removed. This needs no plan, which may have gone with them.
    pub fn end_those_without_package(&self) {
        self.end_where(|server| !server.manifests.is_empty() && !server.manifests.iter().any(|file| file.exists()));
    }

    fn end_where(&self, is_gone: impl Fn(&Server) -> bool) {
        for (_, server) in self.by_id.lock().extract_if(|_, server| is_gone(server)) {
            self.end(server, "is stopped, as it is no longer one of the servers to run");
        }
    }

    fn end(&self, Server { task, thread, .. }: Server, news: &str) {
        if !thread.is_finished() {
            self.watcher.note(&format!("{} {news}", task.label));
        }
        self.control.dismiss(&task.id, || thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
    }

    /// Starts a server, in place of any that was planned otherwise. With `revives`, one that has ended starts again.
    pub fn ensure_running(&self, plan: &Arc<Plan>, run: &Run, index: usize, revives: bool) {
        let (tree, mut by_id) = (run.task(index), self.by_id.lock());
        let (task, cwd) = (tree.task, tree.files.roots.absolute(&tree.task.dir));
        let for_step = |step| run.worktree.environment.for_step(run.worktree.workspace, task, step, &cwd);
        let variables: Vec<_> = task.steps.iter().map(for_step).collect();
        let console = self.control.consoles.of(&task.id);
        if let Some(server) = by_id.get(&task.id) {
            let old = &server.task;
            let is_as_planned = (&old.steps, &old.dir, &old.settings, &server.variables)
                == (&task.steps, &task.dir, &task.settings, &variables);
            if is_as_planned && !(revives && matches!(console.phase(), Phase::Ended { .. })) {
                return;
            }
            if is_as_planned && !server.thread.is_finished() {
                console.enter(Phase::Starting);
                return self.control.restart(&task.id);
            }
        }
        if let Some(server) = by_id.remove(&task.id) {
            self.end(server, "starts again, as its script, settings or variables have changed");
        }
        console.enter(Phase::Starting);
        let (plan, awaited, watcher, control) = (plan.clone(), run.awaited.clone(), self.watcher, self.control);
        let alone = Graph {
            tasks: vec![Task { needs: Vec::new(), runtime_needs: Vec::new(), companions: Vec::new(), ..task.clone() }],
            ..Graph::default()
        };
        let serve = move || match Run::new(&plan.workspace, &alone, &plan.options, &[], watcher, control) {
            Ok(mut run) => {
                (run.restarts_servers, run.awaited) = (true, awaited);
                Session::local(&run).perform(0);
            }
            Err(error) => {
                watcher.warning(&error.to_string());
                console.enter(Phase::Ended { succeeded: false });
            }
        };
        let folder = tree.files.roots.absolute(run.worktree.workspace.packages[task.package].dir.as_bytes());
        let mut manifests = ["package.json", "project.json"].map(|name| folder.join(name)).to_vec();
        manifests.retain(|file| file.exists());
        by_id.insert(
            task.id.clone(),
            Server { task: task.clone(), variables, manifests, thread: self.scope.spawn(serve) },
        );
    }
}
