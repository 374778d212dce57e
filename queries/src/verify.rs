//! Runs the tasks that would hit in a scratch copy of the checkout, and compares what they make with the cache.

use std::{collections::BTreeSet, fs::File, io, path::Path};

use bstr::{BString, ByteSlice};
use rage_cache::{Entry, Item, Output, Role, Stream, os_path};
use rage_engine::outputs::{self, Expected, Plan, Untouched};
use rage_graph::Task;
use rage_model::{GitStatus, OrLog, cancel};
use rage_plugin::incremental_compilers;
use rage_plugin::is_tool_cache;
use rage_runner::{Error, Options, Outcome, Reporter, Run, Session, Work};

use crate::{
    Forecast, forecast,
    scratch::{Scratch, moved},
};

/// What a second run showed about a task's cached result.
#[derive(Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It made the same files.
    Same,
    /// These outputs differ, each with how.
    Differs(Vec<(BString, &'static str)>),
    /// It failed, with this exit code.
    Fails(i32),
    /// There was nothing to compare, for this reason.
    NotChecked(String),
}

/// Shows only what the tasks print.
struct OutputOnly<'a>(&'a dyn Reporter);

impl Reporter for OutputOnly<'_> {
    fn output(&self, task: &Task, stream: Stream, bytes: &[u8]) {
        self.0.output(task, stream, bytes);
    }
}

/// A verdict for each task, in the graph's order. Tasks that would not hit are not run.
pub fn verify(run: &Run) -> Result<Vec<Verdict>, Error> {
    let graph = run.worktree.graph;
    let entries: Vec<Result<Entry, String>> =
        forecast(run).iter().map(|forecast| cached_entry(run, forecast)).collect();
    if entries.iter().all(Result::is_err) {
        return Ok(entries.into_iter().filter_map(Result::err).map(Verdict::NotChecked).collect());
    }
    let scratch = Scratch::new("rage-verify")?;
    let root = &run.worktree.workspace.root;
    let copy = scratch.path.join(root.file_name().unwrap_or("workspace".as_ref()));
    let mut products = BTreeSet::new();
    for (tree, entry) in run.tasks().zip(&entries).filter_map(|(tree, entry)| Some((tree, entry.as_ref().ok()?))) {
        let record = tree.record();
        let own = entry.outputs.iter().filter(|output| output.role == Role::Own);
        // A generated file that has been committed is in a clean checkout too.
        let is_product = |it: &&Output| run.worktree.git_status(&it.path, it.item.kind()) != GitStatus::Tracked;
        let made = own.chain(Untouched::find(tree, &record).0).filter(is_product);
        products.extend(made.map(|output| root.join(os_path(&output.path))));
    }
    Copier { from: root, to: &copy, products: &products, store: &run.store.dir }.copy(root, &copy)?;

    let mut workspace = rage_workspace::discover(&copy)?;
    if let rage_workspace::NxState::Answered(answer) = &run.worktree.workspace.nx {
        rage_workspace::take_nx_answer(&mut workspace, answer.clone())?;
    }
    let options = Options {
        force: true,
        on_failure: rage_runner::OnFailure::SkipDependents,
        remote: None,
        materialize: Some(rage_workspace::Materialize::Always),
        cache_dir: scratch.path.join(".cache"),
        variables: Some(
            rage_sandbox_user::environment()
                .into_iter()
                .map(|(name, value)| (name, moved(&value, root, &copy)))
                .collect(),
        ),
        ..run.options.clone()
    };
    let reporter = OutputOnly(run.reporter);
    let rerun = rage_runner::prepare(&workspace, graph, &options, &reporter, run.control)?;
    let verdicts = entries.into_iter().enumerate().map(|(index, entry)| match entry {
        Ok(_) if rerun.is_over() => Verdict::NotChecked("the run was stopped".into()),
        Ok(entry) => check(run, &rerun, index, entry),
        Err(reason) => Verdict::NotChecked(reason),
    });
    let verdicts = verdicts.collect();
    Session::local(&rerun).finish().map(|_| verdicts)
}

fn cached_entry(run: &Run, forecast: &Forecast) -> Result<Entry, String> {
    let Forecast::Hit(result) = forecast else {
        return Err(format!("it would run: {}", forecast.describe(run.worktree.graph).1.unwrap_or_default()));
    };
    if run.store.pathset(&result.pathset).is_some_and(|pathset| pathset.is_warm()) {
        return Err("its result is of a warm run, which used what an earlier build or the install had left".into());
    }
    let entry = run.store.entry(&result.strong).ok_or("its result is no longer in the cache")?;
    if let Some(remote) = &run.remote {
        remote.fetch_result(&result.strong, entry.blobs());
    }
    Ok(entry)
}

/// Runs one task in the copy, and then puts the cached outputs there, so that later tasks start from those.
fn check(run: &Run, rerun: &Run, index: usize, entry: Entry) -> Verdict {
    let tree = rerun.task(index);
    let [root, copy] = [run, rerun].map(|run| run.worktree.files.roots.root.as_os_str().as_encoded_bytes());
    let entry = outputs::relocate(entry.clone(), copy, &run.store).unwrap_or(entry);
    Session::local(rerun).perform(index);
    let fresh = tree.record().outputs.clone();
    let is_same_here = |cached: &Item, output: &Output| match (cached, &output.item) {
        (Item::File { blob, mode }, Item::File { mode: new_mode, .. }) if (mode ^ new_mode) & 0o100 == 0 => {
            let moved_back = || Some(std::fs::read(tree.files.roots.absolute(&output.path)).ok()?.replace(copy, root));
            output.item.blob() == Some(*blob) || moved_back().is_some_and(|it| rage_cache::Blob::of(&it) == *blob)
        }
        (Item::Link(target), Item::Link(new)) => *target == new.replace(copy, root),
        (cached, new) => cached.fact() == new.fact(),
    };
    let mut differences = Vec::new();
    for output in &fresh {
        match entry.output(&output.path) {
            Some(cached) if !is_same_here(&cached.item, output) => differences.push((output.path.clone(), "differs")),
            None if !output.item.is_dir() => differences.push((output.path.clone(), "is not in the cache")),
            _ => {}
        }
    }
    let is_missing = |output: &&Output| {
        let was_there = tree.files.content(&output.path) == output.item.fact() && output.role.is_made();
        !output.item.is_dir() && !was_there && !fresh.iter().any(|it| it.path == output.path)
    };
    differences.extend(entry.outputs.iter().filter(is_missing).map(|it| (it.path.clone(), "is only in the cache")));
    // A compiler's state holds the hashes of files that early cutoff leaves out.
    differences.retain(|(path, _)| !incremental_compilers().any(|compiler| (compiler.is_state)(path)));
    differences.sort_unstable();
    let stale = fresh.iter().filter(|output| output.role.is_made()).map(|output| output.path.as_ref());
    let plan = Plan::new(&entry.outputs, stale, &|path| tree.files.item(path));
    // Outputs that are never stored cannot be put there, and the fresh ones then stay.
    outputs::apply(&plan, &Expected::default(), tree.files, &run.store, &entry.task).or_log("put outputs back");
    match rerun.report(index).map(|report| report.outcome) {
        _ if cancel::is_cancelled() => Verdict::NotChecked("the run was stopped".into()),
        Some(Outcome::Failed(code)) => Verdict::Fails(code),
        Some(Outcome::NotCached(refusal)) if fresh.is_empty() => Verdict::NotChecked(refusal.to_string()),
        Some(outcome) if outcome.is_success() && differences.is_empty() => Verdict::Same,
        Some(outcome) if outcome.is_success() => Verdict::Differs(differences),
        _ => Verdict::NotChecked("the run was stopped".into()),
    }
}

/// Copies a checkout without its tools' caches and its build products.
struct Copier<'a> {
    from: &'a Path,
    to: &'a Path,
    products: &'a BTreeSet<std::path::PathBuf>,
    store: &'a Path,
}

impl Copier<'_> {
    fn copy(&self, source: &Path, target: &Path) -> io::Result<()> {
        cancel::check()?;
        let metadata = fs_err::symlink_metadata(source)?;
        let is_product = self.products.contains(source);
        let relative = source.strip_prefix(self.from).unwrap_or(source);
        let is_cache =
            is_tool_cache(relative.as_os_str().as_encoded_bytes()) && !relative.ends_with("node_modules/.cache");
        if is_cache || source == self.store || Some(source) == self.to.parent() {
            return Ok(());
        }
        if metadata.is_dir() {
            fs_err::create_dir(target)?;
            for entry in fs_err::read_dir(source)? {
                let name = entry?.file_name();
                self.copy(&source.join(&name), &target.join(&name))?;
            }
            if is_product {
                // One that holds anything else stays.
                std::fs::remove_dir(target).or_log("remove an empty folder");
            }
        } else if metadata.is_symlink() && !is_product {
            let leads_to = fs_err::read_link(source)?;
            let inside = leads_to.strip_prefix(self.from).map(|rest| self.to.join(rest));
            rage_system::fs::symlink(inside.as_ref().unwrap_or(&leads_to), target)?;
        } else if metadata.is_file() && !is_product {
            fs_err::copy(source, target)?;
            File::open(target)?.set_modified(metadata.modified()?)?;
        }
        Ok(())
    }
}
