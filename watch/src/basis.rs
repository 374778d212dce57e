//! What a task's run or hit was decided on, and whether somebody has saved any of that since.
//!
//! A decision sees the tree without the task's own outputs, and a checkpoint sees the tree as the task left it. So their
//! answers can differ with no save at all, and a difference is only a reason to look closer.

use std::io;

use bstr::{BStr, BString};
use foldhash::{HashMap, HashSet};
use rage_cache::{Description, Fact, Files, Kind, Observation, Output, Part, Probe, Role, Roots, Stat, parents};
use rage_engine::{
    fingerprint::{Caches, Footprint, describe, lookup},
    observe::Observed,
    outputs::{TaskTree, Untouched},
};
use rage_graph::{Graph, dotenv_files};
use rage_model::GitStatus;
use rage_runner::Run;
use rage_workspace::Workspace;

/// The files such as `.env` from which a round takes its variables, as they were before it read them.
pub struct DotenvFiles(HashMap<BString, Fact>);

impl DotenvFiles {
    pub fn of(workspace: &Workspace, graph: &Graph) -> io::Result<Self> {
        let files = Files::unremembered(Roots { root: workspace.root.clone(), home: None })?;
        let paths = graph.tasks.iter().flat_map(|task| dotenv_files(workspace, task)).map(BString::from);
        Ok(Self(paths.map(|path| (path.clone(), files.content(&path))).collect()))
    }

    pub fn is_saved_since(&self, tree: TaskTree, path: &BString) -> bool {
        self.0.get(path) != Some(&tree.files.content(path))
    }
}

/// What a task looked at and wrote.
pub struct Basis {
    /// Each with the answer that the decision had, if that is known.
    pub reads: Vec<(Observation, Option<Fact>)>,
    /// Its outputs.
    pub products: HashSet<BString>,
    /// The user's files that it read and then changed, as a formatter does, or that it made after finding none.
    pub edits: HashSet<BString>,
    /// What its trace showed. `None` for a hit.
    observed: Option<Observed>,
}

impl Basis {
    /// For a task that has just ended. `None` if nothing is known of what it depends on.
    pub fn of(run: &Run, tree: TaskTree, has_succeeded: bool) -> Option<Self> {
        let (record, observed) = (tree.record(), run.take_observed(tree.index));
        let (reads, written): (Vec<_>, Vec<(BString, Role)>) = match &observed {
            Some(Observed { facts, verdict, .. }) => {
                let edits = verdict.notes.edits.iter().filter(|path| !verdict.outputs.contains_key(*path));
                let outputs = verdict.outputs.iter().map(|(path, output)| (path, output.role));
                let written = outputs.chain(edits.map(|path| (path, Role::User)));
                (
                    facts.iter().map(|(read, fact)| (read.clone(), Some(fact.clone()))).collect(),
                    written.map(|(path, role)| (path.to_bstring(), role)).collect(),
                )
            }
            None => {
                let Footprint { reads, writes, .. } =
                    Footprint::of(&run.store, &record.last.filter(|_| has_succeeded)?)?;
                let role = |path: &BString| Output::at(&record.outputs, path).map_or(Role::User, |output| output.role);
                (reads, writes.iter().map(|path| (path.clone(), role(path))).collect())
            }
        };
        let read: HashSet<&BString> = reads.iter().filter(|it| it.0.probe.is_read()).map(|it| &it.0.subject).collect();
        let sought: HashSet<&BString> =
            reads.iter().filter(|it| it.0.probe == Probe::Kind).map(|it| &it.0.subject).collect();
        let (mut products, mut edits) = (HashSet::default(), HashSet::default());
        for (path, role) in written {
            let is_ignored = || run.worktree.git_status(&path, Kind::File) == GitStatus::Ignored;
            // A file that a task writes only where there is none, such as a snapshot, is the user's from then on.
            let may_be_seed = sought.contains(&path) && tree.files.stat(&path).kind == Kind::File;
            let is_edit = ((role == Role::User && read.contains(&path)) || may_be_seed) && !is_ignored();
            if is_edit { &mut edits } else { &mut products }.insert(path);
        }
        Some(Self { reads, products, edits, observed })
    }

    pub fn has_written(&self, path: &BString) -> bool {
        self.products.contains(path) || self.edits.contains(path)
    }

    /// The inputs that were saved while the task ran.
    pub fn changed_meanwhile(&self) -> &[BString] {
        self.observed.as_ref().map_or(&[], |observed| &observed.changed_meanwhile)
    }

    /// Whether the decision's answer is the one that has to go on holding, as it is for a file that a run only read.
    pub fn is_binding(&self, read: &Observation) -> bool {
        self.observed.is_some() && read.probe.is_read() && !self.has_written(&read.subject)
    }

    /// The metadata of a file that the task edited. `None` if somebody has saved the file since.
    pub fn as_left(&self, tree: TaskTree, path: &BString) -> Option<Stat> {
        let stat = tree.files.fresh_stat(path);
        let is_as_left = match &self.observed {
            Some(observed) => !observed.surveyed.precedes(stat.ctime),
            None => Output::at(&tree.record().outputs, path)
                .is_none_or(|output| output.item.fact() == tree.files.content(path)),
        };
        is_as_left.then_some(stat)
    }

    /// Whether a save came after the decision. `differing` are the reads that have another answer now, and the
    /// descriptions are from before and after the task.
    pub fn is_overtaken(
        &self,
        run: &Run,
        tree: TaskTree,
        differing: &[&Observation],
        [before, after]: [&Description; 2],
    ) -> bool {
        let Some(observed) = &self.observed else {
            let is_suspect =
                !differing.is_empty() || tree.record().last.is_none_or(|it| it.weak != after.fingerprint());
            return is_suspect && !hits_again(run, tree);
        };
        let is_saved = |path: &BStr| {
            let mut stats = [path].into_iter().chain(parents(path)).map(|path| tree.files.fresh_stat(path));
            stats.find(|stat| stat.kind != Kind::Absent).is_some_and(|stat| observed.surveyed.precedes(stat.ctime))
        };
        differing.iter().filter_map(|read| read.path()).any(|path| is_saved(path.as_ref()))
            || differences(before, after)
                .any(|(part, name)| part == Part::Input && run.worktree.write_log.writers(name.as_ref()).is_empty())
    }
}

fn hits_again(run: &Run, tree: TaskTree) -> bool {
    tree.files.forget_all();
    let (record, caches) = (tree.record(), Caches { content_only: true, ..run.caches() });
    let hit = lookup(tree, caches, &describe(tree), &record, &Untouched::find(tree, &record));
    hit.is_some_and(|hit| Some(hit.result) == record.last)
}

/// The parts in which two descriptions differ.
pub fn differences<'a>(a: &'a Description, b: &'a Description) -> impl Iterator<Item = (Part, &'a BString)> {
    let lacking = |of: &'a Description, other: &'a Description| {
        let known: HashMap<_, _> = other.0.iter().map(|(part, name, fact)| ((*part as u8, name), fact)).collect();
        of.0.iter().filter(move |(part, name, fact)| known.get(&(*part as u8, name)) != Some(&fact))
    };
    (a != b).then(|| lacking(a, b).chain(lacking(b, a))).into_iter().flatten().map(|(part, name, _)| (*part, name))
}
