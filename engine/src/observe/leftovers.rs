//! Finds the build products that were there before a run, and what the run did with each.
//!
//! A leftover is an earlier output of the task, or a file that git ignores and that lies where the task writes.

use bstr::{BStr, BString, ByteSlice};
use foldhash::{HashMap, HashSet};
use rage_cache::{Kind, Role, child, file_name, installed_package, is_inside, parent, parents};
use rage_sandbox_user::{Access, Change, Found, Trace, Uses};
use rage_workspace::GitStatus;

use super::{Before, Resumption, emptied::emptied_folders, toolset::Toolset};
use crate::outputs::TaskTree;

/// What a run did with a leftover.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// It overwrote or deleted a file without reading it.
    Discarded,
    /// A known tool brought the file up to date, whatever it held.
    Regenerated,
    /// It removed a folder with all that was in it, and perhaps made a new one.
    Cleared,
    /// It made outputs in a folder, which a clean run would have had to make.
    Reused,
    /// It only went through a folder, to a path that is no output.
    Crossed,
    /// It went on from an earlier run, of which this file is a part.
    Carried,
    /// It read or edited a file, and so made an output with this role.
    Reworked(Role),
    /// It depends on the leftover as on any file of the user's.
    Used,
}

impl Fate {
    /// Whether a clean run's listings would lack the leftover.
    pub fn is_hidden(self) -> bool {
        !matches!(self, Self::Crossed | Self::Used)
    }
}

/// One leftover file, and what its trace shows.
#[derive(Clone, Copy)]
struct FileFacts {
    /// It was as the task had left it.
    is_own: bool,
    /// A known tool reads such a file only to save itself work, and then writes what it would have anyway.
    is_rewritten_by_tool: bool,
    is_state: bool,
    uses: Uses,
    change: Change,
}

impl FileFacts {
    fn fate(self) -> Fate {
        let is_read = self.uses.intersects(Uses::READ | Uses::MOVE | Uses::PASS);
        match self.change {
            Change::None => Fate::Used,
            Change::Replaced | Change::Removed if !is_read => Fate::Discarded,
            Change::Replaced if self.is_rewritten_by_tool => Fate::Discarded,
            _ if self.is_own || self.is_state => Fate::Reworked(Role::Own),
            Change::Replaced if !self.uses.contains(Uses::MOVE) => Fate::Reworked(Role::Retained),
            // It may hold somebody's data, and each run may change it further.
            Change::Replaced | Change::Removed | Change::Edited => Fate::Used,
        }
    }
}

/// The leftovers that one run met.
pub struct Leftovers<'a> {
    tree: TaskTree<'a>,
    before: &'a Before,
    tools: &'a Toolset<'a>,
    /// The ids and folders of the tasks that it waits for.
    upstream: Vec<(&'a str, &'a BStr)>,
    /// The outermost ignored paths that hold its outputs.
    roots: HashSet<BString>,
    pub fates: HashMap<BString, Fate>,
    /// The folders that a known tool empties.
    pub emptied: Vec<BString>,
    /// Whether it went on from the last run.
    pub resumed: bool,
}

/// Whether the task really changed a path. A tracer that sees calls before they run may have expected one that failed.
pub fn was_changed(tree: TaskTree, before: &Before, access: &Access, path: &[u8]) -> bool {
    let is_undisturbed = || {
        let now = tree.files.stat(path);
        access.found != Found::Absent && now.kind != Kind::Absent && !before.start.precedes(now.ctime)
    };
    access.change != Change::None && !path.is_empty() && !is_undisturbed()
}

fn stem(path: &[u8]) -> &[u8] {
    file_name(path).split_str(".").next().unwrap_or_default()
}

impl<'a> Leftovers<'a> {
    pub fn find(tree: TaskTree<'a>, trace: &Trace, before: &'a Before, tools: &'a Toolset<'a>) -> Self {
        let upstream = tree.upstream().into_iter().map(|index| &tree.graph.tasks[index]);
        let upstream = upstream.map(|task| (task.id.as_str(), task.dir.as_bstr())).collect();
        let mut leftovers = Self {
            tree,
            before,
            tools,
            upstream,
            roots: HashSet::default(),
            fates: HashMap::default(),
            emptied: emptied_folders(tree, trace, tools),
            resumed: false,
        };
        let met = trace.accesses.iter().filter(|access| access.found != Found::Absent || access.change != Change::None);
        let met: Vec<(BString, &Access)> = met
            .map(|access| (tree.files.roots.portable(&access.path), access))
            .filter(|(path, _)| is_inside(path) && (installed_package(path).is_none() || before.own.contains_key(path)))
            .collect();
        let is_made = |(path, access): &&(BString, &Access)| {
            (access.change == Change::Replaced || access.uses.contains(Uses::MAKE))
                && tree.files.stat(path).kind != Kind::Absent
        };
        let mut made: Vec<BString> = met.iter().filter(is_made).map(|(path, _)| path.clone()).collect();
        for path in made.iter().filter(|path| !tree.policy.ignores(path)).chain(before.own.keys()) {
            leftovers.add_root(path.as_ref());
        }
        leftovers.carry(&met);
        made.extend(leftovers.fates.keys().cloned());
        let found = met.iter().filter(|(path, access)| {
            !matches!(access.found, Found::Absent | Found::Special) && !tree.policy.ignores(path)
        });
        let (folders, files): (Vec<_>, Vec<_>) = found.partition(|(_, access)| access.found == Found::Dir);
        let mut mixed = HashSet::default();
        for (path, access) in files {
            let fate = leftovers.judge_file(path.as_ref(), access);
            made.extend(matches!(fate, Some(Fate::Reworked(_) | Fate::Regenerated)).then(|| path.clone()));
            if access.change != Change::None && !fate.is_some_and(Fate::is_hidden) {
                mixed.extend(parents(path));
            }
        }
        let in_use: HashSet<&BStr> = made.iter().flat_map(|path| parents(path).chain([path.as_ref()])).collect();
        for (path, access) in folders {
            // git keeps no empty folder, so one that the task would make anyway is not the user's.
            let is_bare = access.uses.contains(Uses::MAKE)
                && file_name(path) != "node_modules"
                && tree.files.is_empty_folder(path);
            let fate = match access.change {
                Change::None if is_bare => Fate::Reused,
                _ if !leftovers.is_leftover(path.as_ref(), true, false) => continue,
                _ if leftovers.emptied.contains(path) && !mixed.contains(path.as_bstr()) => Fate::Cleared,
                Change::Replaced | Change::Removed if mixed.contains(path.as_bstr()) => continue,
                Change::Replaced | Change::Removed => Fate::Cleared,
                _ if in_use.contains(path.as_bstr()) => Fate::Reused,
                Change::None if !access.uses.intersects(Uses::PROBE | Uses::STAT | Uses::LIST) => Fate::Crossed,
                Change::None | Change::Edited => Fate::Used,
            };
            leftovers.fates.insert(path.clone(), fate);
        }
        // A resumed run need not touch the folders that hold what it carries.
        for folder in in_use.into_iter().filter(|folder| !mixed.contains(folder) && before.own.contains_key(*folder)) {
            if !leftovers.fates.contains_key(folder)
                && before.own[folder].item.is_dir()
                && leftovers.is_leftover(folder, true, false)
            {
                leftovers.fates.insert(folder.into(), Fate::Reused);
            }
        }
        leftovers
    }

    /// Whether git ignores a path, or else it is in a folder of tools' files in `node_modules`, such as `.tmp`.
    fn is_ignored(&self, path: &BStr, is_dir: bool) -> bool {
        match path.rsplit_once_str("node_modules/") {
            Some((_, rest)) => {
                rage_cache::is_tools_own(rest)
                    && rest != b".cache"
                    && !matches!(rest.split_str("/").next(), Some(b".bin" | b".pnpm"))
            }
            None => file_name(path) != "node_modules" && self.tree.worktree.is_git_ignored(path, is_dir) == Some(true),
        }
    }

    fn is_in_root(&self, path: &BStr) -> bool {
        parents(path).chain([path]).any(|path| self.roots.contains(path))
    }

    fn add_root(&mut self, path: &BStr) {
        let package = self.tree.worktree.package_holding(path);
        // If a whole package is ignored, that says nothing about which of its files are sources.
        if self.is_in_root(path) || self.is_ignored(child(package, b"package.json").as_ref(), false) {
            return;
        }
        let chain = [path].into_iter().chain(parents(path)).take_while(|folder| *folder != package);
        let is_ignored = |path: &&BStr| self.is_ignored(path, self.tree.files.stat(path).kind == Kind::Dir);
        let outermost = chain.take_while(is_ignored).last();
        self.roots.extend(outermost.map(BString::from));
    }

    fn is_leftover(&self, path: &BStr, is_dir: bool, is_changed: bool) -> bool {
        let is_own = self.before.own.contains_key(path);
        let is_state = !is_dir && self.tools.is_state(path);
        let makers = self.tree.other_makers(path);
        let is_shared_folder = is_dir && !makers.is_empty() && !self.tree.worktree.is_package(path);
        if !(is_own || is_state || is_shared_folder || self.is_in_root(path))
            || path.is_empty()
            || file_name(path) == "node_modules"
        {
            return false;
        }
        let package = self.tree.worktree.package_holding(path);
        let is_upstreams = self.upstream.iter().any(|(id, dir)| {
            makers.iter().any(|maker| maker == id) || (!is_own && *dir == package && package != self.tree.task.dir)
        });
        let is_another_tasks = !makers.is_empty() && !is_dir && !is_changed && !is_own && !is_state;
        if is_upstreams || is_another_tasks || path.split_str("/").any(|name| name == b".git") {
            return false;
        }
        match self.tree.worktree.git_status(path, is_dir) {
            GitStatus::Tracked => false,
            GitStatus::Ignored => true,
            GitStatus::Untracked | GitStatus::Unknown => {
                is_own
                    || is_state
                    || is_shared_folder
                    || (path.contains_str("node_modules/") && self.is_ignored(path, is_dir))
            }
        }
    }

    /// Marks the earlier outputs that are part of this run's result because it went on from them.
    fn carry(&mut self, met: &[(BString, &Access)]) {
        let own = self.before.own.values().filter(|output| output.role == Role::Own);
        let carried: Vec<&BString> = match self.before.resumption {
            Resumption::None => Vec::new(),
            Resumption::Declared => own.filter(|output| !output.item.is_dir()).map(|output| &output.path).collect(),
            Resumption::Compiler => {
                let was_read = |is_state: fn(&[u8]) -> bool| {
                    met.iter().any(|(path, access)| {
                        access.uses.contains(Uses::READ) && is_state(path) && self.before.own.contains_key(path)
                    })
                };
                let Some(tool) = self.tools.compilers.iter().find(|tool| was_read(tool.is_state)) else { return };
                let sources =
                    met.iter().filter(|(path, _)| (tool.is_source)(path) && !self.before.own.contains_key(path));
                let stems: HashSet<&[u8]> = sources.map(|(path, _)| stem(path)).collect();
                let paths = own.filter(|output| output.item.blob().is_some()).map(|output| &output.path);
                paths
                    .filter(|path| (tool.is_state)(path) || ((tool.is_emitted)(path) && stems.contains(stem(path))))
                    .collect()
            }
        };
        self.resumed = self.before.resumption != Resumption::None;
        for path in carried {
            if self.is_leftover(path.as_ref(), false, false) {
                self.fates.insert(path.clone(), Fate::Carried);
            }
        }
    }

    fn judge_file(&mut self, path: &BStr, access: &Access) -> Option<Fate> {
        let change = if was_changed(self.tree, self.before, access, path) { access.change } else { Change::None };
        if change != Change::Removed && self.tools.generates(self.tree, path) {
            self.fates.insert(path.into(), Fate::Regenerated);
            return Some(Fate::Regenerated);
        }
        let is_carried = self.fates.contains_key(path);
        if !is_carried && !self.is_leftover(path, false, change != Change::None) {
            return None;
        }
        let is_state = self.tools.is_state(path);
        let is_interface = self.tools.compilers.iter().any(|tool| (tool.is_interface)(path));
        let own = self.before.own.get(path);
        let is_as_left = || own.is_some_and(|output| output.item.fact() == self.tree.files.content(path));
        let is_rewritten_by_tool = is_interface || (is_state && is_carried);
        let fate =
            match (FileFacts { is_own: own.is_some(), is_rewritten_by_tool, is_state, uses: access.uses, change })
                .fate()
            {
                fate if !is_carried => fate,
                _ if self.before.resumption == Resumption::Declared && change != Change::Removed => Fate::Carried,
                // The compiler believes that the file is still there, and a clean run might make it.
                _ if change == Change::Removed && self.before.resumption == Resumption::Compiler => {
                    Fate::Reworked(Role::Own)
                }
                Fate::Used | Fate::Reworked(_) if is_as_left() => Fate::Carried,
                fate => fate,
            };
        self.fates.insert(path.into(), fate);
        Some(fate)
    }

    /// Whether the run removed a folder that holds the path.
    pub fn is_in_cleared_folder(&self, path: &[u8]) -> bool {
        parent(path).is_some_and(|folder| self.fates.get(folder) == Some(&Fate::Cleared))
    }

    /// A leftover file that the run left alone, and that is not `is_output`.
    pub fn survivor(&self, is_output: impl Fn(&BStr) -> bool) -> Option<BString> {
        let files = self.tree.files;
        let mut pending: Vec<BString> = self.roots.iter().chain(self.before.own.keys()).cloned().collect();
        let mut visited = HashSet::default();
        while let Some(path) = pending.pop() {
            if self.tree.policy.ignores(&path) || file_name(&path) == "node_modules" || !visited.insert(path.clone()) {
                continue;
            }
            match files.stat(&path).kind {
                Kind::Dir if self.is_in_root(path.as_ref()) => {
                    pending.extend(files.listing(&path).unwrap_or_default().iter().map(|(name, _)| child(&path, name)))
                }
                Kind::File | Kind::Link
                    if !is_output(path.as_ref()) && self.is_leftover(path.as_ref(), false, false) =>
                {
                    return Some(path);
                }
                _ => {}
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::{Change::*, *};

    #[test]
    fn only_a_leftover_that_was_not_read_is_no_input() {
        for (what, is_own, uses, change, fate) in [
            ("overwritten", false, Uses::empty(), Replaced, Fate::Discarded),
            ("looked at and deleted", false, Uses::STAT, Removed, Fate::Discarded),
            ("found up to date", true, Uses::STAT, None, Fate::Used),
            ("its own log, appended to", true, Uses::PROBE, Edited, Fate::Reworked(Role::Own)),
            ("a database, changed in place", false, Uses::READ, Edited, Fate::Used),
            ("merged with new content", false, Uses::READ, Replaced, Fate::Reworked(Role::Retained)),
            ("moved elsewhere", false, Uses::MOVE, Removed, Fate::Used),
        ] {
            let facts = FileFacts { is_own, is_rewritten_by_tool: false, is_state: false, uses, change };
            assert_eq!(facts.fate(), fate, "{what}");
        }
    }
}
