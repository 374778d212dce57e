//! Looks up, once a task has ended, all that the judge may ask about the paths in its trace. Nothing is decided here.

use std::path::Path;

use bstr::{BStr, BString};
use foldhash::HashMap;
use rage_cache::{Kind, Stat, os_path};
use rage_graph::Step;
use rage_judge::{Abi, Access, Base, Claim, Marks, Own, PathInfo, Process, Survey, Task, Tests, Upstream};
use rage_model::{Change, Found, PortablePath, PortablePathBuf, TaskId, TestPart, Uses};
use rage_sandbox_user::{Trace, TracedParts};

use super::{Before, contents, mentions::mark_mentions};
use crate::{outputs::TaskTree, policy::Globs};

/// Writes are not traced, only the opening of a file for them. A user's file that was written this many nanoseconds
/// after the task opened it may have been saved by the user.
const WRITE_WINDOW: i64 = 100_000_000;
/// How many paths in the task's output folders are surveyed besides those in its trace.
const OUTPUT_ROOT_PATHS: usize = 200_000;

/// What the runner knows about a run that its trace does not show.
#[derive(Default)]
pub struct Circumstances {
    /// The result that the run was allowed to go on from.
    pub base: Option<Base>,
    /// The state files that were removed for it.
    pub set_aside: Vec<BString>,
    /// The steps that did not run, by position, each with the result that takes its place.
    pub skipped: Vec<(usize, Base)>,
    /// What a test runner's adapter has told, and the number of the file that each of its reports is about.
    pub tests: Option<(Tests, HashMap<BString, u32>)>,
    /// Whether every command of the task succeeded.
    pub has_succeeded: bool,
    /// Whether a watch will tell later saves by their times.
    pub is_watched: bool,
}

struct Surveyor<'a> {
    tree: TaskTree<'a>,
    before: &'a Before,
    /// The state files of the plugins that know one of the run's programs.
    plugin_state: Vec<&'a Globs>,
}

pub fn portable(path: &[u8]) -> PortablePathBuf {
    PortablePath::new(path).to_owned()
}

pub fn survey(tree: TaskTree, trace: Trace, before: &Before, circumstances: Circumstances) -> Survey {
    let roots = &tree.files.roots;
    for access in trace.accesses.iter().filter(|access| access.change != Change::None) {
        tree.files.forget(&access.path.to_portable(roots));
    }
    let surveyor = Surveyor { tree, before, plugin_state: plugin_state(tree, &trace) };
    let processes = trace.processes.into_iter().map(|process| Process {
        parent: process.parent,
        program: process.program.to_portable(roots),
        script: process.script.map(|script| script.to_portable(roots)),
        verb: process.verb,
    });
    let mut survey = Survey {
        task: describe_task(tree),
        paths: trace.accesses.into_iter().map(|access| surveyor.describe_access(access)).collect(),
        processes: processes.collect(),
        user_lists: trace.user_lists,
        programs: trace.programs,
        peer: trace.peers.into_iter().next(),
        signal: trace.signals.into_iter().next(),
        gap: trace.gap,
        base: circumstances.base,
        steps: trace.steps.into_iter().map(|(path, uses)| (path.to_portable(roots), uses)).collect(),
        skipped: circumstances.skipped,
        tests: circumstances.tests.map(|(tests, reports)| with_uses(tree, tests, &reports, trace.test_parts)),
        has_succeeded: circumstances.has_succeeded,
    };
    let earlier_outputs = survey.base.iter().flat_map(|base| base.outputs.keys().cloned());
    let earlier_outputs: Vec<_> = earlier_outputs.chain(before.own.keys().map(|path| portable(path))).collect();
    for path in &earlier_outputs {
        surveyor.add(&mut survey, path);
    }
    for (paths, mark) in [(&before.missing, Marks::MISSING_OUTPUT), (&circumstances.set_aside, Marks::SET_ASIDE)] {
        for path in paths {
            surveyor.add(&mut survey, PortablePath::new(path)).marks |= mark;
        }
    }
    surveyor.add_surroundings(&mut survey);
    surveyor.add_output_roots(&mut survey);
    contents::add_contents(tree, before, &mut survey);
    mark_mentions(tree, &mut survey);
    survey
}

/// Adds who used each path. A part that no report accounts for is taken to be the runner.
fn with_uses(tree: TaskTree, mut tests: Tests, reports: &HashMap<BString, u32>, traced: TracedParts) -> Tests {
    let files: Vec<Option<u32>> = traced.names.iter().map(|name| reports.get(name).copied()).collect();
    for (path, mut uses) in traced.uses {
        for (part, _) in &mut uses {
            *part = match *part {
                TestPart::File(number) => files[number as usize].map_or(TestPart::Runner, TestPart::File),
                TestPart::OtherStep if traced.has_mixed_steps => TestPart::Runner,
                part => part,
            };
        }
        let path = path.to_portable(&tree.files.roots);
        tracing::trace!(task = tree.task.label, ?path, ?uses, "used by parts of a test run");
        tests.uses.insert(path, uses);
    }
    tests
}

fn plugin_state<'a>(tree: TaskTree<'a>, trace: &Trace) -> Vec<&'a Globs> {
    let mut commands: Vec<Vec<String>> = tree.task.steps.iter().flat_map(Step::commands).collect();
    let programs = trace.accesses.iter().filter(|access| access.uses.contains(Uses::EXEC));
    commands.extend(programs.map(|access| vec![rage_model::file_name(access.path.as_bytes()).to_string()]));
    let states = tree.policy.plugin_state.iter();
    states
        .filter(|(plugin, _)| commands.iter().any(|words| plugin.recognise(words).is_some()))
        .map(|it| &it.1)
        .collect()
}

fn describe_task(tree: TaskTree) -> Task {
    let TaskTree { worktree, graph, task, policy, .. } = tree;
    let (feeding, cutoff) = (graph.dependencies_of(tree.index), policy.cutoff.as_ref().map(|plugin| plugin.id()));
    let is_feeding: foldhash::HashSet<usize> = feeding.iter().copied().collect();
    let id_of = |index: usize| TaskId::from(graph.tasks[index].id.as_str());
    let dir_of = |index: usize| portable(&graph.tasks[index].dir);
    let abi_of = |index: &usize| {
        let digest = worktree.interfaces[*index].lock().iter().find(|(plugin, _)| Some(&**plugin) == cutoff)?.1;
        Some(Abi { task: id_of(*index), dir: dir_of(*index), digest })
    };
    let upstream = |index| Upstream { id: id_of(index), dir: dir_of(index), feeds: is_feeding.contains(&index) };
    let lockfile = policy.trusts_lockfile.then(|| worktree.workspace.manager.lockfile(&worktree.workspace.root));
    let packages = &worktree.workspace.packages;
    Task {
        id: id_of(tree.index),
        dir: dir_of(tree.index),
        dependencies: packages[task.package]
            .dependencies
            .iter()
            .map(|it| portable(packages[*it].dir.as_bytes()))
            .collect(),
        published: None,
        names: Marks::empty(),
        upstream: tree.upstream().into_iter().map(upstream).collect(),
        cutoff: cutoff.map(String::from),
        abis: feeding.iter().filter_map(abi_of).collect(),
        trusted_lockfile: lockfile.flatten().map(|name| portable(name.as_bytes())),
        umask: worktree.environment.umask as u16,
        allows_network: task.settings.allow_network == Some(true),
        tracks_system: policy.tracks_system,
        wants_portable: policy.is_portable,
    }
}

impl Surveyor<'_> {
    fn describe_access(&self, traced: rage_sandbox_user::Access) -> (PortablePathBuf, PathInfo) {
        let (files, path) = (self.tree.files, traced.path.to_portable(&self.tree.files.roots));
        let rage_sandbox_user::Access {
            found, uses, users, change, parent_was_absent, disturbed, entries_changed, ..
        } = traced;
        // A task may probe for any number of files that are not there, so those are not remembered.
        let was_missed = found == Found::Absent && change == Change::None;
        let mut stat = if was_missed { files.passing_stat(&path) } else { files.fresh_stat(&path) };
        let entries = uses.contains(Uses::LIST).then(|| files.listing(&path)).flatten();
        if entries.is_some() {
            // The times must vouch for the entries, so they are taken after them.
            stat = files.fresh_stat(&path);
        }
        // A build may remove one name of its output, and then look at the other before it replaces that too.
        let disturbed = disturbed && !(change != Change::None && self.before.hard_links.contains(BStr::new(&**path)));
        let access = Access { found, uses, users, change, parent_was_absent, disturbed, entries_changed };
        let mut info = self.describe(&path, stat, Some(access));
        info.marks.set(Marks::WRITTEN_LATE, stat.kind == Kind::File && stat.mtime > traced.changed_at.0 + WRITE_WINDOW);
        if let Some(entries) = entries {
            info.details_mut().entries = Some(entries.to_vec());
        }
        if uses.contains(Uses::LIST) && (info.marks.contains(Marks::CHANGED) || stat.kind != Kind::Dir) {
            let earlier = self.before.snapshot.entries(traced.path.as_bytes());
            info.details_mut().earlier_entries =
                earlier.map(|entries| entries.iter().map(|(name, found)| (name.clone(), found.kind())).collect());
        }
        if !path.is_inside() {
            self.describe_place(&path, &mut info);
        }
        (path, info)
    }

    fn describe(&self, path: &PortablePath, stat: Stat, access: Option<Access>) -> PathInfo {
        let TaskTree { worktree, policy, index, .. } = self.tree;
        let (start, name) = (self.before.start, BStr::new(&**path));
        let (kind, cache) = (stat.kind, policy.cache(path));
        let mut info = PathInfo { access, kind, mode: stat.mode, ctime: stat.ctime, cache, ..PathInfo::default() };
        let marks = &mut info.marks;
        marks.set(Marks::IGNORED, policy.is_ignored_by_config(path));
        marks.set(Marks::UNLISTED, policy.is_unlisted(path));
        marks.set(Marks::CHANGED, kind != Kind::Absent && start.precedes(stat.ctime));
        marks.set(Marks::MODIFIED, kind != Kind::Absent && start.precedes(stat.mtime));
        let has_only_new_ctime = marks.contains(Marks::CHANGED) && !marks.contains(Marks::MODIFIED);
        marks.set(Marks::COPIED_UP, kind == Kind::Dir && has_only_new_ctime && self.is_copied_up(path));
        if !path.is_inside() {
            return info;
        }
        marks.set(Marks::BUSY, worktree.write_log.is_busy(index, start, name));
        marks.set(Marks::EXCLUDED, policy.outputs.excludes(path));
        marks.set(Marks::PLUGIN_STATE, self.plugin_state.iter().any(|globs| globs.matches(path)));
        let found = info.access.as_ref().map_or(Kind::Absent, |access| access.found.kind());
        let is_dir = kind == Kind::Dir || (kind == Kind::Absent && found == Kind::Dir);
        let is_installed = path.installed_package().is_some();
        if is_dir && !is_installed {
            let uses = info.access.as_ref().map(|access| access.uses);
            let is_package = worktree.is_package(name);
            let may_matter = !is_package && uses.is_none_or(|uses| uses.intersects(Uses::LIST | Uses::MAKE));
            marks.set(Marks::PACKAGE, is_package);
            marks.set(
                Marks::ABOVE_PACKAGE,
                uses.is_some_and(|it| it.contains(Uses::LIST)) && worktree.leads_to_package(path),
            );
            marks.set(Marks::EMPTY, may_matter && self.tree.files.is_empty_folder(path));
        }
        marks.set(Marks::BUSY_INSIDE, is_dir && worktree.write_log.is_busy_in(index, start, name));
        let is_changed = info.access.as_ref().is_some_and(|access| access.change != Change::None);
        if is_changed || (!is_installed && (kind != Kind::Absent || found != Kind::Absent)) {
            info.git = worktree.git_status(path, if is_dir { Kind::Dir } else { Kind::File });
        }
        self.describe_makers(name, &mut info);
        info
    }

    fn describe_makers(&self, path: &BStr, info: &mut PathInfo) {
        let TaskTree { worktree, graph, index, .. } = self.tree;
        for claim in worktree.owners.claims(path) {
            let (task, output) = (claim.task().into(), claim.output());
            info.details_mut().claims.push(Claim { task, role: output.role, fact: output.item.fact() });
        }
        for writer in worktree.write_log.writers(path).into_iter().filter(|writer| *writer != index) {
            info.details_mut().writers.push(graph.tasks[writer].id.as_str().into());
        }
        if let Some(output) = self.before.own.get(path) {
            info.details_mut().own = Some(Own { role: output.role, fact: output.item.fact() });
        }
    }

    /// For a path outside the workspace.
    fn describe_place(&self, path: &PortablePath, info: &mut PathInfo) {
        let (locations, roots) = (&self.tree.worktree.locations, &self.tree.files.roots);
        let absolute = roots.absolute(path);
        info.marks.set(Marks::TEMPORARY, locations.is_temporary(&absolute));
        let is_changed = info.access.as_ref().is_some_and(|access| access.change != Change::None);
        let is_left = is_changed && info.kind == Kind::File && info.marks.contains(Marks::TEMPORARY);
        info.marks.set(Marks::ASKED_FOR, is_left && self.is_asked_for(&absolute));
        info.marks.set(Marks::FIXED, locations.is_fixed(path));
        info.marks.set(Marks::GIVEN, info.kind != Kind::File && locations.is_given(&absolute));
        info.marks.set(Marks::HOLDS_ROOT, roots.root.starts_with(&absolute));
        info.marks.set(Marks::BESIDE_ROOT, absolute.parent().is_some_and(|folder| roots.root.starts_with(folder)));
        if !info.marks.contains(Marks::FIXED) {
            info.details_mut().twin = Some(portable(&roots.by_way_of_root(absolute.as_os_str().as_encoded_bytes())));
        }
        if let Some(entry) = locations.scratch_entry(path) {
            info.details_mut().scratch_entry = Some(portable(entry));
        }
    }

    /// Whether a command or a variable of the task names a temporary file: by a path that ends in its name, as
    /// `$TMPDIR/report.xml` does, or by the start of its path, such as a folder that was made for it.
    fn is_asked_for(&self, file: &Path) -> bool {
        let TaskTree { worktree, task, .. } = self.tree;
        let commands: Vec<_> = task.steps.iter().map(Step::bytes).collect();
        let texts = commands.iter().map(|text| &text[..]).chain(worktree.environment.values(task));
        let words = texts.flat_map(|text| text.split(|byte| b" \t\n\0=,:;'\"<>()".contains(byte)));
        words.filter(|word| word.contains(&b'/')).any(|word| {
            let (path, locations) = (os_path(word), &worktree.locations);
            let is_start = file.as_os_str().as_encoded_bytes().starts_with(word) && locations.is_temporary(path);
            let leads_out = word.starts_with(b"$") || word.starts_with(b"../");
            (is_start && !locations.is_given(path)) || (leads_out && path.file_name() == file.file_name())
        })
    }

    /// Whether a folder with a new ctime and an old mtime was only copied up by overlayfs.
    fn is_copied_up(&self, path: &PortablePath) -> bool {
        let folder = self.tree.files.roots.absolute(path);
        // A folder that is renamed into place keeps its time of birth, and changes the mtime of its parent.
        rage_system::fs::is_on_overlay(&folder)
            && (!self.before.start.precedes(Stat::of(&folder.join("..")).mtime) || self.is_young(path))
    }

    fn is_young(&self, path: &PortablePath) -> bool {
        self.before.start.look_at(&self.tree.files.roots.absolute(path)).is_some_and(|(_, is_young)| is_young)
    }

    /// Surveys a path that need not be in the trace.
    fn add<'s>(&self, survey: &'s mut Survey, path: &PortablePath) -> &'s mut PathInfo {
        survey.paths.entry(path.to_owned()).or_insert_with(|| self.describe(path, self.tree.files.stat(path), None))
    }

    /// Surveys a folder's entry. Its kind is all that counts of its metadata, which saves a call for each.
    fn add_entry<'s>(&self, survey: &'s mut Survey, path: PortablePathBuf, kind: Kind) -> &'s mut PathInfo {
        survey.paths.entry(path).or_insert_with_key(|path| self.describe(path, Stat { kind, ..Stat::default() }, None))
    }

    /// Adds the folders that hold each path, the manifests of the packages among them, and the entries of listed folders.
    fn add_surroundings(&self, survey: &mut Survey) {
        let is_missing = |folder: &&PortablePath| folder.is_inside() && !survey.paths.contains_key(*folder);
        let folders =
            survey.paths.keys().filter(|path| path.is_inside()).flat_map(|it| it.parents().take_while(is_missing));
        for folder in folders.map(ToOwned::to_owned).collect::<std::collections::BTreeSet<_>>() {
            self.add(survey, &folder);
        }
        let mut entries = Vec::new();
        for (path, info) in &survey.paths {
            let needs_ages = info.marks.contains(Marks::CHANGED);
            let listed = info.details().entries.iter().chain(&info.details().earlier_entries).flatten();
            entries.extend(listed.map(|(name, kind)| (path.child(name), *kind, needs_ages)));
            if info.marks.contains(Marks::PACKAGE) {
                entries.push((path.child(b"package.json"), Kind::File, false));
            }
        }
        for (path, kind, needs_age) in entries {
            let is_young = needs_age && self.is_young(&path);
            self.add_entry(survey, path, kind).marks |= if is_young { Marks::YOUNG } else { Marks::empty() };
        }
    }

    /// Adds all that lies in folders such as `dist`, as a file there that the run left alone may have let it skip work.
    fn add_output_roots(&self, survey: &mut Survey) {
        let mut pending: Vec<PortablePathBuf> = survey.output_roots().into_iter().map(ToOwned::to_owned).collect();
        let limit = survey.paths.len() + OUTPUT_ROOT_PATHS;
        while let Some(folder) = pending.pop() {
            if survey.paths.len() > limit {
                self.add(survey, &folder).marks |= Marks::UNEXPLORED;
                continue;
            }
            let Some(entries) = self.tree.files.listing(&folder) else { continue };
            for (name, kind) in entries.iter() {
                let info = self.add_entry(survey, folder.child(name), *kind);
                if *kind == Kind::Dir && !info.marks.contains(Marks::UNLISTED) && name != "node_modules" {
                    pending.push(folder.child(name));
                }
            }
            self.add(survey, &folder).details_mut().entries.get_or_insert_with(|| entries.to_vec());
        }
    }
}
