//! The part of a survey that searches code for the names of files. Code that is known to use them little is left out.

use std::collections::{BTreeMap, BTreeSet};

use bstr::{BString, ByteSlice};
use rage_cache::{Files, child, parent};
use rage_judge::{Marks, Process, Survey};
use rage_model::{Found, PortablePath, PortablePathBuf, Uses, Verb};
use rage_plugin::{
    TOOLS, Tool, incremental_compilers, is_managers_file, is_package_archive, is_script_runner, manifests,
    mentions::Mentions, node, reads_only_fields,
};
use rayon::prelude::*;

use super::contents::read_in_pieces;
use crate::outputs::TaskTree;

/// What one file names.
#[derive(Default)]
struct Searched {
    mentions: Mentions,
    /// The packages that it imports.
    imports: BTreeSet<BString>,
    /// For a manifest, the name of its package.
    package: String,
}

fn marks_for(mentions: &Mentions) -> Marks {
    let mut marks = Marks::empty();
    marks.set(Marks::NAMES_MANIFEST, mentions.any_manifest);
    marks.set(Marks::NAMES_DOCUMENTS, mentions.documents);
    marks.set(Marks::NAMES_LOCKFILE, mentions.lockfile);
    marks.set(Marks::LISTS, mentions.lists);
    marks
}

fn read(files: &Files, path: &[u8]) -> Vec<u8> {
    std::fs::read(files.roots.absolute(path)).unwrap_or_default()
}

/// Whether a file that is in no installed package may be code, or a config that steers code.
fn may_steer(path: &PortablePath) -> bool {
    let is_managers = is_managers_file(path.name()) || path.contains_str("node_modules/");
    // These have patterns only for the files that a tool has found by other means.
    let is_filter = path.name() == ".editorconfig" || (path.name().starts_with(b".") && path.ends_with(b"ignore"));
    let is_state = incremental_compilers().any(|compiler| (compiler.is_state)(path));
    if path.is_inside() { !is_managers && !is_filter && !is_state } else { node::is_module(path) }
}

fn search(files: &Files, path: &PortablePath, runs_scripts: bool) -> Searched {
    let mut searched = Searched::default();
    let is_installed = path.installed_package().is_some();
    if path.name() == manifests::FILE {
        let (name, settings) = manifests::name_and_settings(&read(files, path), runs_scripts).unwrap_or_default();
        searched.mentions.add_own(&settings);
        return Searched { package: name, ..searched };
    }
    let is_read = read_in_pieces(files, path, |piece| {
        match is_installed {
            true if node::is_binary_module(path) => return searched.mentions.add_native(piece),
            true => searched.mentions.add_installed(piece),
            false => searched.mentions.add_own(piece),
        }
        searched.imports.extend(node::imported_packages(piece).map(BString::from));
    });
    // A file that is gone was the task's own, made from others that have been searched.
    if is_package_archive(path) || (!is_read && files.stat(path).kind != rage_cache::Kind::Absent) {
        searched.mentions = Mentions::anything();
    }
    searched
}

/// The files that a run read of each installed package, by the package's name.
type Packages<'a> = BTreeMap<&'a [u8], Vec<&'a PortablePath>>;

/// Sorts out the packages that are known to use few fields of a manifest. Gives the names of all that they depend on.
fn remove_known(files: &Files, loaded: &mut Packages) -> BTreeSet<BString> {
    let describe = |paths: &[&PortablePath]| {
        let folders: BTreeSet<&PortablePath> = paths.iter().filter_map(|path| path.installed_package()).collect();
        let manifests = folders.into_iter().map(|folder| read(files, &folder.child(manifests::FILE.as_bytes())));
        Vec::from_iter(manifests.map(|manifest| manifests::name_and_dependencies(&manifest)))
    };
    let described: BTreeMap<&[u8], Vec<(String, Vec<String>)>> =
        loaded.par_iter().map(|(name, paths)| (*name, describe(paths))).collect();
    // A package may be installed under another name, as `typescript56` is.
    let is_known = |name: &[u8]| described[name].iter().all(|(own, _)| reads_only_fields(own.as_bytes()));
    let mut pending: Vec<&[u8]> = loaded.extract_if(.., |name, _| is_known(name)).map(|(name, _)| name).collect();
    let mut reached = BTreeSet::new();
    while let Some(name) = pending.pop() {
        let needs = described.get(name).into_iter().flatten().flat_map(|(_, needs)| needs);
        pending.extend(needs.map(String::as_bytes).filter(|need| reached.insert(BString::from(*need))));
    }
    reached
}

/// Searches the workspace's files, and the packages that are no known tool's or that other code imports for itself.
fn search_all(files: &Files, survey: &Survey) -> Vec<(PortablePathBuf, Searched)> {
    let (mut pending, mut loaded) = (Vec::new(), Packages::new());
    for (path, access) in survey.paths.iter().filter_map(|(path, info)| Some((&**path, info.access.as_ref()?))) {
        match node::package_name(path) {
            _ if access.found != Found::File || !access.uses.contains(Uses::READ) => {}
            Some(package) if node::may_run(path) => loaded.entry(package).or_default().push(path),
            Some(_) => {}
            None => pending.extend(may_steer(path).then_some(path)),
        }
    }
    let runs_scripts = survey.processes.iter().any(|process| {
        let package = process.script.as_ref().and_then(|script| node::package_name(script));
        process.verb == Some(Verb::NodeRun) || is_script_runner(package.unwrap_or(process.program.name()))
    });
    let known = remove_known(files, &mut loaded);
    // What a package manager reads is judged by what it was asked to do.
    loaded.retain(|name, _| !is_script_runner(name));
    pending.extend(loaded.extract_if(.., |name, _| !known.contains(name.as_bstr())).flat_map(|(_, paths)| paths));
    let mut all = Vec::new();
    while !pending.is_empty() {
        let searched =
            pending.par_iter().with_min_len(16).map(|it| ((*it).to_owned(), search(files, it, runs_scripts)));
        let searched: Vec<(PortablePathBuf, Searched)> = searched.collect();
        let is_imported = |name: &[u8]| searched.iter().any(|(_, it)| it.imports.contains(name.as_bstr()));
        pending = loaded.extract_if(.., |name, _| is_imported(name)).flat_map(|(_, paths)| paths).collect();
        all.extend(searched);
    }
    all
}

/// Where a relative specifier leads from a file, going by names alone.
fn resolve(file: &[u8], specifier: &[u8]) -> Option<BString> {
    let mut path = BString::from(parent(file)?);
    for name in specifier.split_str("/").filter(|name| *name != b".") {
        path = if name == b".." { parent(&path)?.into() } else { child(&path, name) };
    }
    Some(path)
}

/// Marks the files that name manifests, lockfiles or documents, and the manifests that code imports.
pub fn mark_mentions(tree: TaskTree, survey: &mut Survey) {
    let mut commands = Mentions::default();
    commands.add_own(&tree.task.commands_text());
    // A script may change its folder, so any of its imports may be of any manifest.
    commands.any_manifest |= !commands.imported_manifests.is_empty();
    survey.task.names = marks_for(&commands);
    if survey.processes.iter().any(|process| process.verb == Some(Verb::Pack)) {
        let manifest = survey.task.dir.child(manifests::FILE.as_bytes());
        survey.task.published = manifests::published(&read(tree.files, &manifest));
    }
    // A task of shell commands alone has no exemption to lose, and may have read gigabytes.
    let may_be_exempt = |Process { program, .. }: &Process| {
        let is_known = |tool: &Tool| !tool.manifest_readers.is_empty() && tool.is_named(program.name());
        node::is_runtime(program.name()) || program.installed_package().is_some() || TOOLS.iter().any(is_known)
    };
    if !survey.processes.iter().any(|it| may_be_exempt(it) || it.verb.is_some()) {
        return survey.task.names = marks_for(&Mentions::anything());
    }
    let searched = search_all(tree.files, survey);
    let used = survey.paths.iter().filter(|(_, info)| info.access.as_ref().is_some_and(|it| it.found == Found::File));
    let mut named: BTreeSet<BString> = used.filter_map(|(path, _)| node::package_name(path)).map(Into::into).collect();
    let mut imported = BTreeSet::new();
    for (path, Searched { mentions, .. }) in &searched {
        let mut marks = marks_for(mentions);
        for specifier in &mentions.imported_manifests {
            let own = path.installed_package().map(|package| package.child(manifests::FILE.as_bytes()).to_bstring());
            let package = specifier.strip_suffix(b"/package.json").unwrap_or_default();
            match resolve(path, specifier).filter(|_| specifier.starts_with(b".") && path.name() != manifests::FILE) {
                Some(target) if own.is_none_or(|own| own == target) => _ = imported.insert(target),
                None if node::is_package_name(package) => _ = named.insert(package.into()),
                // It may be an alias, or be required from another folder than the file's.
                _ => marks |= Marks::NAMES_MANIFEST,
            }
        }
        let is_detector = |name: &[u8]| TOOLS.iter().any(|tool| tool.looks_for_lockfile && tool.is_named(name));
        marks.set(Marks::NAMES_LOCKFILE, mentions.lockfile && !node::package_name(path).is_some_and(is_detector));
        if !marks.is_empty() {
            tracing::debug!(task = tree.task.label, ?path, ?marks, "may ask for files");
        }
        survey.paths.entry(path.clone()).or_default().marks |= marks;
    }
    for (path, Searched { package, .. }) in &searched {
        if imported.contains(&path.to_bstring()) || named.contains(package.as_bytes().as_bstr()) {
            survey.paths.entry(path.clone()).or_default().marks |= Marks::NAMED;
        }
    }
}
