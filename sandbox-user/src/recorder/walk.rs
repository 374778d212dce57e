//! Resolves a name component by component, as the kernel did, noting each folder and link on the way.

use std::{collections::BTreeSet, sync::Arc};

use bstr::{BStr, BString, ByteSlice};
use foldhash::HashSet;

use super::{
    processes::Processes,
    test_parts::TestParts,
    tree::{Id, PATH_LIMIT, ROOT, Tree},
};
use crate::{Change, Found, Moment, Snapshot, Uses, event::Name};

const LINK_LIMIT: u32 = 40;

/// What a call's result says about the last component of its path.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Evidence {
    /// The call has not run, so the disk can be asked.
    Live,
    /// It existed.
    Present,
    /// It did not, and perhaps neither did its folder.
    Missing,
    /// It did not, but its folder did.
    Vacant,
    /// Its folder existed, and whatever stood there has been replaced.
    Overwritten,
    /// Nothing.
    None,
}

impl Evidence {
    fn for_folders(self) -> Self {
        match self {
            Self::Vacant | Self::Overwritten => Self::Present,
            other => other,
        }
    }
}

pub fn without_trailing_slashes(mut path: &[u8]) -> &[u8] {
    while let [rest @ .., b'/'] = path {
        path = rest;
    }
    path
}

/// Resolves a task's names, and builds the tree of the paths that they lead through.
pub struct Walker {
    pub tree: Tree,
    pub processes: Processes,
    /// The folders around the task as they were before it started.
    snapshot: Arc<Snapshot>,
    pub start: Moment,
    /// The folders of `PATH`.
    pub search_path: HashSet<BString>,
    /// The names that were looked for in those.
    pub programs: BTreeSet<BString>,
    /// Why the trace is incomplete, if it is.
    pub gap: Option<String>,
    /// Whether the running command consumes only ABIs.
    pub narrow: bool,
    /// The steps that may be running, as bits. It is 0 unless they are to be told apart.
    pub steps: u32,
    /// Set if test files are to be told apart.
    pub test_parts: Option<TestParts>,
}

impl Walker {
    pub fn new(start: Moment, snapshot: Arc<Snapshot>) -> Self {
        Self {
            tree: Tree::new(),
            processes: Processes::default(),
            snapshot,
            start,
            search_path: HashSet::default(),
            programs: BTreeSet::new(),
            gap: None,
            narrow: false,
            steps: 0,
            test_parts: None,
        }
    }

    pub fn note_gap(&mut self, reason: impl Into<String>) {
        self.gap.get_or_insert_with(|| reason.into());
    }

    /// The node that `name` leads to. `None` if it stops short, or leads to nothing that is a file's path.
    pub(super) fn walk(&mut self, name: &Name, follow: bool, evidence: Evidence) -> Option<Id> {
        if name.nameless {
            if name.text.split_str("/").any(|component| component == b"..") {
                self.note_gap("it reached a file through a deleted folder");
            }
            return None;
        }
        if self.tree.is_full() {
            self.note_gap(format!("it touched more than {PATH_LIMIT} paths"));
            return None;
        }
        // A call with the path `""` fails, and says nothing about the folder that it starts from.
        if name.text.is_empty() && matches!(evidence, Evidence::Missing) {
            return None;
        }
        self.note_program(name);
        let follow = follow || name.text.ends_with(b"/");
        let joined;
        let path = if name.base.is_empty() {
            &name.text
        } else {
            joined = [name.base.as_slice(), &name.text].join(&b'/');
            &joined
        };
        // A descriptor's own path is already resolved, even if it is a link's.
        self.walk_from(ROOT, path, follow && !name.text.is_empty(), evidence, 0)
    }

    fn walk_from(&mut self, mut at: Id, path: &[u8], follow: bool, evidence: Evidence, links: u32) -> Option<Id> {
        let mut rest = without_trailing_slashes(path);
        while !rest.is_empty() {
            let (component, after) = rest.split_once_str("/").unwrap_or((rest, b""));
            rest = after;
            match component {
                b"" | b"." => continue,
                b".." => {
                    at = self.tree[at].parent;
                    continue;
                }
                b"proc" | b"sys" | b"dev" if at == ROOT && !(component == b"dev" && rest.starts_with(b"shm/")) => {
                    self.check_virtual(component, rest);
                    return None;
                }
                _ => {}
            }
            let last = rest.is_empty();
            let id = self.enter(at, component, if last { evidence } else { evidence.for_folders() }, last);
            match &self.tree[id].now {
                Found::Link(target) if follow || !last => {
                    let from = if target.starts_with(b"/") { ROOT } else { at };
                    let path = [target, rest].join(&b'/');
                    self.note_use(id, Uses::PASS);
                    return (links < LINK_LIMIT).then(|| self.walk_from(from, &path, follow, evidence, links + 1))?;
                }
                _ if last => return Some(id),
                Found::Dir | Found::Vanished => self.note_use(id, Uses::PASS),
                // The call would have failed alike if only `.bin` were missing.
                Found::Absent if component == b"node_modules" && rest.starts_with(b".bin/") => {
                    self.note_use(id, Uses::PASS);
                    return None;
                }
                _ => {
                    self.note_use(id, Uses::PROBE);
                    return None;
                }
            }
            at = id;
        }
        Some(at)
    }

    /// The kernel's own folders are not inputs, but they hold doors to real files.
    fn check_virtual(&mut self, top: &[u8], rest: &[u8]) {
        let components: Vec<&[u8]> = rest.split_str("/").filter(|part| !part.is_empty()).collect();
        let leads_out = |(index, component): (usize, &&[u8])| match *component {
            b".." => top != b"sys",
            b"cwd" | b"root" => top == b"proc" && components.len() > index + 1,
            b"fd" => top != b"sys" && components.len() > index + 2,
            _ => false,
        };
        if components.iter().enumerate().any(leads_out) {
            self.note_gap(format!("it reached a file through /{}/{}", top.as_bstr(), rest.as_bstr()));
        }
    }

    fn note_program(&mut self, name: &Name) {
        if let Some((folder, program)) = name.text.rsplit_once_str("/")
            && name.base.is_empty()
            && !program.is_empty()
            && self.search_path.contains(BStr::new(without_trailing_slashes(folder)))
        {
            self.programs.insert(program.into());
        }
    }

    pub(super) fn note_use(&mut self, id: Id, uses: Uses) {
        self.note_step_and_part(id, uses);
        if self.tree[id].is_original() && !uses.is_empty() {
            self.tree[id].uses |= if self.narrow { uses } else { uses | Uses::WIDE };
            // Every call passes through many folders, and no rule asks who did.
            if uses != Uses::PASS {
                self.note_user(id, uses);
            }
        }
    }

    /// Unlike a path's other uses, these include the reading back of the task's own work.
    pub(super) fn note_step_and_part(&mut self, id: Id, uses: Uses) {
        let node = &mut self.tree[id];
        node.steps.add(self.steps, uses);
        if let Some(parts) = &mut self.test_parts {
            parts.note(&mut node.parts, uses);
        }
    }

    pub(super) fn note_user(&mut self, id: Id, uses: Uses) {
        self.tree[id].users = self.processes.add_caller(self.tree[id].users, uses);
    }

    /// The node for one component, brought in line with what the call says about it.
    pub(super) fn enter(&mut self, parent: Id, name: &[u8], evidence: Evidence, last: bool) -> Id {
        let respelled = self.spelling_on_disk(parent, name);
        let name = respelled.as_deref().unwrap_or(name);
        let id = match self.tree.child(parent, name) {
            Some(id) if evidence == Evidence::Live && self.tree[id].now == Found::Absent => {
                self.look_again(id, evidence);
                id
            }
            Some(id) => id,
            None => {
                let (found, young) = self.first_sight(parent, name, evidence);
                let id = self.tree.add(parent, name, found);
                self.tree[id].appeared = young;
                id
            }
        };
        match (evidence, &self.tree[id].now) {
            (Evidence::Present, Found::Absent) => self.look_again(id, evidence),
            (Evidence::Missing | Evidence::Vacant, Found::File | Found::Dir | Found::Special | Found::Vanished)
                if last && self.tree[id].change == Change::None =>
            {
                self.tree[id].disturbed |= self.tree[id].proven;
                self.tree.was_absent(id);
            }
            _ => {}
        }
        let node = &mut self.tree[id];
        // One thread may be seen to use a path before another is seen to make it.
        node.disturbed &= !(node.appeared && evidence == Evidence::Vacant);
        node.proven |= matches!(evidence, Evidence::Present | Evidence::Live) && node.now != Found::Absent;
        id
    }

    /// On a volume that ignores case, two spellings must not become two paths. `None` if there is no other.
    fn spelling_on_disk(&self, parent: Id, name: &[u8]) -> Option<Vec<u8>> {
        if !cfg!(target_os = "macos") || self.tree.child(parent, name).is_some() {
            return None;
        }
        let path = self.tree.path(parent).join(rage_model::os_path(name));
        if !path.symlink_metadata().ok()?.is_symlink() {
            let real = path.canonicalize().ok().filter(|real| real.parent() == path.parent())?;
            return Some(real.file_name()?.as_encoded_bytes().to_vec());
        }
        let entries = std::fs::read_dir(path.parent()?)
            .ok()?
            .flatten()
            .map(|entry| entry.file_name().as_encoded_bytes().to_vec());
        entries.filter(|entry| entry.eq_ignore_ascii_case(name)).max_by_key(|entry| entry == name)
    }

    /// What is at a path, and whether it is younger than the task.
    fn first_sight(&self, parent: Id, name: &[u8], evidence: Evidence) -> (Found, bool) {
        if evidence != Evidence::Live {
            if self.tree[parent].found == Found::Absent && self.tree[parent].change != Change::None {
                return (Found::Absent, false);
            }
            if let Some(entries) = self.snapshot.entries(&self.tree.bytes(parent)) {
                return (entries.get(BStr::new(name)).cloned().unwrap_or(Found::Absent), false);
            }
        }
        let path = self.tree.path(parent).join(rage_model::os_path(name));
        let (metadata, young) = self.start.look_at(&path).unzip();
        // Something younger than the task may be its own later work, whose event is still to come.
        let young = young == Some(true);
        let found = match (metadata, evidence) {
            (None, Evidence::Present) => Found::Vanished,
            (None, Evidence::Overwritten) => Found::Unknown,
            (None, _) => Found::Absent,
            (Some(_), Evidence::Overwritten) => Found::Unknown,
            (Some(_), Evidence::Missing | Evidence::Vacant) if young => Found::Absent,
            (Some(metadata), Evidence::Present) if young && !metadata.is_dir() => Found::Vanished,
            (Some(metadata), _) => crate::trace::found_at(metadata.file_type(), &path),
        };
        (found, young)
    }

    /// The model says that nothing is here, but another process may have put something there.
    fn look_again(&mut self, id: Id, evidence: Evidence) {
        let path = self.tree.path(id);
        let now = match std::fs::symlink_metadata(&path) {
            Ok(metadata) => crate::trace::found_at(metadata.file_type(), &path),
            Err(_) if evidence == Evidence::Live => return,
            Err(_) => Found::Vanished,
        };
        let node = &mut self.tree[id];
        if node.change == Change::None {
            node.disturbed |= !node.uses.is_empty();
            (node.found, node.appeared) = (now.clone(), true);
        }
        node.now = now;
    }
}
