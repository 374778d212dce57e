//! Where another runner's declarations fall short of what tasks really read and wrote.

use std::collections::{BTreeMap, BTreeSet};

use bstr::{BStr, BString, ByteSlice};
use rage_cache::{Fact, LearnedEdge, LearnedEdges, Observation, Overlap, Probe, Role, file_name, is_inside};
use rage_engine::{
    fingerprint::Footprint,
    outputs::TaskTree,
    policy::{GlobCache, Globs},
};
use rage_graph::label_of;
use rage_plugin::{incremental_compilers, is_package_manager};
use rage_runner::Run;
use rage_workspace::{Declaration, Error, Peer, git};

use crate::relation::relation;

/// Both runners understand these, or count them by the packages that they install.
const UNDERSTOOD: [&str; 4] = ["pnpm-workspace.yaml", ".npmrc", ".yarnrc", ".yarnrc.yml"];

/// How a hit of the other runner's would be wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Risk {
    /// The file can change without a miss.
    UnhashedInput,
    /// A hit does not bring the file back.
    UnsavedOutput,
}

/// One file that the other runner does not know of.
#[derive(Debug)]
pub struct Finding {
    /// What would go wrong.
    pub risk: Risk,
    /// Relative to the root.
    pub path: BString,
    /// The labels of the tasks that read or write it.
    pub tasks: Vec<String>,
}

/// What an audit found.
#[derive(Debug, Default)]
pub struct Audit {
    /// By risk, and then by path.
    pub findings: Vec<Finding>,
    /// The tasks that read another's outputs, and do not depend on that task.
    pub undeclared: Vec<LearnedEdge>,
    /// How many tasks were compared.
    pub checked: usize,
    /// The tasks that the other runner caches, and of which rage has no result here.
    pub unseen: Vec<String>,
    /// The tasks whose inputs were not compared, because they run through Nx, which reads every file first.
    pub run_by_nx: Vec<String>,
}

struct Auditor<'a> {
    run: &'a Run<'a>,
    peer: &'a dyn Peer,
    globs: GlobCache,
    unignored: BTreeSet<BString>,
}

/// Compares each task's last result with what `peer` declares.
pub fn audit(run: &Run, peer: &dyn Peer) -> Result<Audit, Error> {
    let auditor =
        Auditor { run, peer, globs: GlobCache::default(), unignored: git::source_files(&run.worktree.workspace.root) };
    let (mut audit, mut found) = (Audit::default(), BTreeMap::<_, Vec<String>>::new());
    for tree in run.tasks().filter(|tree| !tree.task.is_persistent()) {
        let Some(declaration) = peer.declaration(run.worktree.workspace, tree.task.package, &tree.task.script) else {
            continue;
        };
        let Some(footprint) = tree.record().last.and_then(|result| Footprint::of(&run.store, &result)) else {
            audit.unseen.push(tree.task.label.clone());
            continue;
        };
        audit.checked += 1;
        let package = &run.worktree.workspace.packages[tree.task.package];
        let mut unhashed = Vec::new();
        match rage_graph::is_run_by_nx(package, &tree.task.script, &tree.task.steps) {
            true => audit.run_by_nx.push(tree.task.label.clone()),
            false => unhashed = auditor.unhashed(&declaration, &footprint)?,
        }
        let inputs = unhashed.into_iter().map(|it| (Risk::UnhashedInput, it));
        let outputs = auditor.unsaved(tree, &declaration)?.into_iter().map(|path| (Risk::UnsavedOutput, path));
        for key in inputs.chain(outputs) {
            found.entry(key).or_default().push(tree.task.label.clone());
        }
    }
    audit.undeclared = undeclared(run);
    for tasks in found.values_mut() {
        tasks.sort();
    }
    audit.findings = found.into_iter().map(|((risk, path), tasks)| Finding { risk, path, tasks }).collect();
    Ok(audit)
}

/// The learned edges from the run's tasks to the makers of what they read, but for those that the config has gained since.
fn undeclared(run: &Run) -> Vec<LearnedEdge> {
    let is_undeclared = |edge: &LearnedEdge| {
        let reader = run.tasks().find(|tree| tree.task.label == edge.later);
        reader.is_some_and(|tree| {
            let is_made = tree.other_makers(edge.path.as_ref()).iter().any(|id| label_of(id) == edge.earlier);
            is_made && !tree.upstream().into_iter().any(|need| tree.graph.tasks[need].label == edge.earlier)
        })
    };
    let edges = LearnedEdges::load(&run.store, run.worktree.workspace.project_name()).0.into_iter();
    edges.filter(|edge| edge.overlap == Overlap::Reads && is_undeclared(edge)).collect()
}

fn is_installed(path: &[u8]) -> bool {
    path.split_str("/").any(|name| matches!(name, b"node_modules" | b".git"))
}

impl Auditor<'_> {
    fn compile(&self, package: usize, globs: &[String]) -> Result<Globs, Error> {
        let workspace = self.run.worktree.workspace;
        self.globs.compile(workspace.packages[package].dir.as_str().into(), globs).map_err(|(glob, cause)| {
            let cause = format!("`{glob}` is not a valid glob: {cause}");
            rage_workspace::blame(&workspace.root.join(self.peer.file()), &glob, cause)
        })
    }

    fn unhashed(&self, declaration: &Declaration, footprint: &Footprint) -> Result<Vec<BString>, Error> {
        let run = self.run;
        let workspace = run.worktree.workspace;
        let sets = declaration.hashed.iter().map(|set| Ok((self.compile(set.package, &set.globs)?, set.with_ignored)));
        let sets: Vec<(Globs, bool)> = sets.collect::<Result<_, Error>>()?;
        let is_followed = |id: &str| {
            run.worktree.index_of(id).map(|index| &run.worktree.graph.tasks[index]).is_some_and(|task| {
                let mut follows = declaration.follows.iter().filter(|(package, _)| *package == task.package);
                follows.any(|(_, name)| name.as_ref().is_none_or(|name| *name == task.script))
            })
        };
        let is_covered = |path: &BStr| {
            let own = [Some(self.peer.file()), workspace.manager.lockfile(&workspace.root)];
            own.into_iter().flatten().chain(UNDERSTOOD).any(|name| path == name)
                || sets
                    .iter()
                    .any(|(globs, ignored)| (*ignored || self.unignored.contains(path)) && globs.matches(path))
                || run
                    .worktree
                    .owners
                    .claims(path)
                    .iter()
                    .any(|it| it.output().role == Role::Own && is_followed(it.task()))
        };
        let mut paths: Vec<BString> = Vec::new();
        // The other runner knows the workspace's packages as well as the package manager does.
        let is_managers = |position, read: &Observation| {
            file_name(&read.subject) == "package.json"
                && footprint.particulars.asker(position).is_some_and(is_package_manager)
        };
        for (_, (read, fact)) in footprint.reads.iter().enumerate().filter(|(at, (read, _))| !is_managers(*at, read)) {
            let maker = read.as_interface().map(|(_, task)| task);
            match (read.probe, maker) {
                (Probe::Content, _) if matches!(fact, None | Some(Fact::Content { .. })) => {
                    paths.push(read.subject.clone())
                }
                (Probe::Manifest, _) => paths.push(read.subject.clone()),
                (Probe::Interface, Some(maker)) if !is_followed(maker) => {
                    let made = run.worktree.owners.record(maker).outputs.clone().into_iter().map(|output| output.path);
                    paths.extend(made.filter(|path| relation(run, footprint, path.as_ref()).is_some()).take(1));
                }
                _ => {}
            }
        }
        paths.retain(|path| is_inside(path) && !is_installed(path) && !is_covered(path.as_ref()));
        Ok(paths)
    }

    fn unsaved(&self, tree: TaskTree, declaration: &Declaration) -> Result<Vec<BString>, Error> {
        let saved = self.compile(tree.task.package, &declaration.outputs)?;
        let record = tree.record();
        let files = record
            .outputs
            .iter()
            .filter(|output| !matches!(output.role, Role::Claimed | Role::Survivor) && output.item.blob().is_some());
        // A tool's state file only saves it time, so losing one is harmless.
        let lost =
            files.map(|output| &output.path).filter(|path| !incremental_compilers().any(|tool| (tool.is_state)(path)));
        Ok(lost.filter(|path| !saved.matches(path) && !saved.excludes(path)).cloned().collect())
    }
}
