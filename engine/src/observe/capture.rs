//! Reads the files that a run left, copies their content into the store, and finds what they and the log hold.

use std::collections::BTreeSet;

use bstr::{BString, ByteSlice};
use foldhash::HashMap;
use rage_cache::{Item, Kind, LogWriter, Needles, NoMask, Observation, Output, Probe, Role, Store};
use rage_model::{GitStatus, PortablePath, Refusal, file_name, is_inside};
use rage_plugin::{
    TOOLS, manifests,
    secrets::{is_secret_file, secrets_among, secrets_in, sets_variables, spellings},
};
use rayon::prelude::*;

use super::{Observed, contents::read_in_pieces};
use crate::{
    outputs::{TaskTree, with_root},
    policy::{ancestry_line, may_build_in},
};

/// A shorter value would turn up in outputs by chance.
const VALUE_LENGTH: usize = 8;
/// How much of a commit's hash is shown at the least.
const SHORT_HASH: usize = 7;

/// Something that an output or a log can hold.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Mark {
    Root,
    Home,
    /// The value of one of rage's own variables, which only a copy of the whole environment has.
    Environment,
    /// The value of the secret of this name.
    Secret(BString),
    /// A variable's name, and its value or the start of that.
    Value(BString, BString),
    /// A part of the manifest at this path that would not count otherwise, such as its version.
    Manifest(BString),
}

/// What a run left.
#[derive(Default)]
pub struct Captured {
    /// Sorted by path.
    pub outputs: Vec<Output>,
    /// The outputs in which another checkout's path can be put.
    pub relocatable: Vec<BString>,
    /// The log holds the checkout's path.
    pub log_holds_root: bool,
    /// The task wrote out all its variables.
    pub(super) holds_environment: bool,
    /// The names of the variables whose values it wrote out, each with the text that was found.
    pub(super) values: Vec<(BString, BString)>,
}

/// What outputs and the log are searched for.
fn needles(tree: TaskTree, observed: &Observed) -> (Needles<Mark>, Needles<Mark>) {
    let (mut in_outputs, mut in_log) = (Needles::default(), Needles::default());
    let (roots, environment) = (&tree.files.roots, &tree.worktree.environment);
    let root = roots.root.as_os_str().as_encoded_bytes();
    in_outputs.add_path(Mark::Root, root);
    in_log.add(Mark::Root, root);
    if let Some(home) = &roots.home {
        in_outputs.add(Mark::Home, home.as_os_str().as_encoded_bytes());
    }
    for needles in [&mut in_outputs, &mut in_log] {
        needles.add(Mark::Environment, ancestry_line(tree.worktree.workspace, tree.task).as_bytes());
    }
    for path in observed.manifests.keys() {
        for text in manifests::telltales(&std::fs::read(roots.absolute(path)).unwrap_or_default()) {
            in_outputs.add(Mark::Manifest(path.clone()), text.as_bytes());
            in_log.add(Mark::Manifest(path.clone()), text.as_bytes());
        }
    }
    let texts = observed.variable_files.iter().filter_map(|path| rage_workspace::read_text(&roots.absolute(path)).ok());
    let texts: Vec<String> = texts.collect();
    let from_files =
        texts.iter().flat_map(|text| secrets_in(text)).map(|(name, value)| (name.as_bytes(), value.as_bytes()));
    let mut secrets: Vec<(&[u8], &[u8])> = environment.secrets().chain(from_files).collect();
    drop_committed(tree, observed, &mut secrets);
    for (name, text) in
        secrets.into_iter().flat_map(|(name, value)| spellings(value).into_iter().map(move |it| (name, it)))
    {
        in_log.add(Mark::Secret(name.into()), &text);
        if !may_build_in(tree.task, name) {
            in_outputs.add(Mark::Secret(name.into()), &text);
        }
    }
    // A package manager prints the command, with its arguments.
    for (name, value) in secrets_among(&tree.graph.arguments) {
        in_log.add(Mark::Secret(name.into()), value);
    }
    for variable in environment.inferred(tree.task) {
        let is_telling = |value: &&[u8]| value.len() >= VALUE_LENGTH && !root.contains_str(value);
        let Some(value) = variable.value.filter(is_telling) else { continue };
        let is_hash = value.len() >= 40 && value.iter().all(u8::is_ascii_hexdigit);
        for text in [value].into_iter().chain(is_hash.then(|| &value[..SHORT_HASH])) {
            in_outputs.add(Mark::Value(variable.name.into(), text.into()), text);
            // What a command prints is often its result.
            if tree.task.is_command() {
                in_log.add(Mark::Value(variable.name.into(), text.into()), text);
            }
        }
    }
    (in_outputs, in_log)
}

/// Drops each value that a source of the task spells out, as a route or a header's name may be. A file such as `.env`
/// does not count, even if git tracks it.
fn drop_committed(tree: TaskTree, observed: &Observed, secrets: &mut Vec<(&[u8], &[u8])>) {
    let reads = observed.facts.keys().filter(|read| read.probe.is_read() && is_inside(&read.subject));
    for path in reads.map(|read| &read.subject) {
        if secrets.is_empty() {
            return;
        }
        let is_source = tree.worktree.git_status(path, Kind::File) == GitStatus::Tracked
            && !observed.verdict.outputs.contains_key(PortablePath::new(path))
            && !sets_variables(file_name(path))
            && !is_secret_file(&tree.files.roots.absolute(path));
        if is_source {
            read_in_pieces(tree.files, path, |piece| secrets.retain(|(_, value)| !piece.contains_str(value)));
        }
    }
}

fn secret_among(marks: &BTreeSet<Mark>) -> Option<BString> {
    marks.iter().find_map(|mark| if let Mark::Secret(name) = mark { Some(name.clone()) } else { None })
}

/// Describes what the task left. The content is stored only if there is a `store`, and nothing rules out caching.
pub fn capture(tree: TaskTree, store: Option<&Store>, observed: &mut Observed, log: &mut LogWriter) -> Captured {
    let (in_outputs, in_log) = needles(tree, observed);
    let mut captured = Captured::default();
    let mut marks = BTreeSet::new();
    match log.search(&in_log) {
        Ok(mut found) => {
            captured.log_holds_root = found.remove(&Mark::Root);
            if let Some(name) = secret_among(&found) {
                observed.refuse(Refusal::SecretInLog(name));
            }
            marks = found;
        }
        Err(error) => observed.refuse(Refusal::Store(error.to_string())),
    }
    let is_secret = |path: &BString| {
        tree.files.stat(path).kind == Kind::File
            && is_secret_file(&tree.files.roots.absolute(path))
            && !tree.policy.names_output(path)
    };
    let verdict = observed.verdict.clone();
    if let Some(path) = verdict.outputs.keys().map(|path| path.to_bstring()).find(is_secret) {
        observed.refuse(Refusal::SecretFile(path));
    }
    let mut unchanged = match store {
        Some(store) if observed.reach.refusal().is_none() => read_unchanged(tree, store, observed, &in_outputs),
        _ => HashMap::default(),
    };
    // One at a time, so that nothing more is stored once a secret has turned up.
    for (path, role) in verdict.outputs.iter().map(|(path, output)| (path.to_bstring(), output.role)) {
        let store = store.filter(|_| observed.reach.refusal().is_none());
        let read = unchanged.remove(&path).map_or_else(|| read_output(tree, store, &path, role, &in_outputs), Ok);
        let (item, mut found) = match read {
            Ok(read) => read,
            Err(refusal) => {
                observed.refuse(refusal);
                let Some(item) = tree.files.item(&path) else { continue };
                (item, BTreeSet::new())
            }
        };
        if found.contains(&Mark::Root)
            && let Some(rest) = store.and_then(|store| marks_once_relocated(tree, store, &path, &item, &in_outputs))
        {
            captured.relocatable.push(path.clone());
            found = rest;
        }
        marks.extend(found);
        captured.outputs.push(Output { path, item, role });
    }
    for mark in marks {
        match mark {
            Mark::Root | Mark::Home => {
                let location = Observation::new(Probe::Location, if mark == Mark::Root { "" } else { "~" });
                observed.facts.insert(location.clone(), tree.view(&NoMask).answer(&location));
            }
            Mark::Environment => captured.holds_environment = true,
            Mark::Value(name, text) => captured.values.push((name, text)),
            Mark::Manifest(path) => observed.count_whole(&path),
            Mark::Secret(_) => {}
        }
    }
    captured
}

/// Reads, in parallel, the small outputs that the store holds from the last run. After a small edit that is most of them.
fn read_unchanged(
    tree: TaskTree,
    store: &Store,
    observed: &Observed,
    needles: &Needles<Mark>,
) -> HashMap<BString, (Item, BTreeSet<Mark>)> {
    let read = |earlier: &Output| {
        let earlier_blob =
            earlier.item.blob().filter(|_| observed.verdict.outputs.contains_key(PortablePath::new(&earlier.path)))?;
        let stat = tree.files.fresh_stat(&earlier.path);
        if stat.kind != Kind::File || stat.size != earlier_blob.size {
            return None;
        }
        let file = tree.files.roots.absolute(&earlier.path);
        let (blob, found) = store.find_file(&file, stat.size, needles)?;
        secret_among(&found).is_none().then(|| (earlier.path.clone(), (Item::File { blob, mode: stat.mode }, found)))
    };
    tree.record().outputs.par_iter().with_min_len(32).filter_map(read).collect()
}

fn read_output(
    tree: TaskTree,
    store: Option<&Store>,
    path: &BString,
    role: Role,
    needles: &Needles<Mark>,
) -> Result<(Item, BTreeSet<Mark>), Refusal> {
    let stat = tree.files.fresh_stat(path);
    let (item, found) = match store.filter(|_| stat.kind == Kind::File) {
        Some(store) => {
            let may_store = |found: &BTreeSet<Mark>| tree.policy.stores(path, role) && secret_among(found).is_none();
            let stored = store.put_file_if(&tree.files.roots.absolute(path), stat.size, needles, may_store);
            let (blob, found) = stored.map_err(|error| Refusal::Store(error.to_string()))?;
            (Item::File { blob, mode: stat.mode }, found)
        }
        None => match tree.files.item(path).ok_or_else(|| Refusal::Special(path.clone()))? {
            Item::Link(target) => (Item::Link(target.clone()), needles.find_in(&target)),
            item => (item, BTreeSet::new()),
        },
    };
    secret_among(&found).map_or(Ok((item, found)), |name| Err(Refusal::SecretInOutput { path: path.clone(), name }))
}

/// What an output holds besides the checkout's path, if that can be replaced wherever it stands.
fn marks_once_relocated(
    tree: TaskTree,
    store: &Store,
    path: &[u8],
    item: &Item,
    needles: &Needles<Mark>,
) -> Option<BTreeSet<Mark>> {
    let blob = item.blob().filter(|_| TOOLS.iter().any(|tool| (tool.is_relocatable)(path)))?;
    let rest = needles.find_in(&with_root(
        &store.read_blob(&blob)?,
        tree.files.roots.root.as_os_str().as_encoded_bytes(),
        b"",
    )?);
    (!rest.contains(&Mark::Root)).then_some(rest)
}
