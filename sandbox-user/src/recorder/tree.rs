//! The paths that a task has touched, as it found them and as they are now.

use std::{
    ops::{Index, IndexMut},
    path::PathBuf,
    sync::Arc,
};

use foldhash::HashMap;
use rage_model::{AbsolutePath, PartUses, StepUses};

use crate::{Access, Change, Found, Moment, Users, Uses};

/// Bounds the memory that one task's trace can take, at about 60 MB. Judging the trace takes four times that.
pub const PATH_LIMIT: usize = 300_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Id(u32);

pub const ROOT: Id = Id(0);

pub struct Node {
    pub parent: Id,
    pub name: Arc<[u8]>,
    children: Option<Box<HashMap<Arc<[u8]>, Id>>>,
    pub found: Found,
    pub now: Found,
    pub uses: Uses,
    pub users: Users,
    pub steps: StepUses,
    pub parts: PartUses,
    pub change: Change,
    /// A call has shown that the path existed. Otherwise that rests on a look at the disk, which may have come late.
    pub proven: bool,
    /// A call has asked about this very path, and not only about one below it.
    pub was_probed: bool,
    /// It came into being while the task ran.
    pub appeared: bool,
    pub disturbed: bool,
    pub changed_at: Moment,
    pub entries_changed: bool,
}

impl Node {
    /// Whether what stands here is what the task found, if perhaps edited.
    pub fn is_original(&self) -> bool {
        matches!(self.change, Change::None | Change::Edited)
    }
}

pub struct Tree {
    nodes: Vec<Node>,
}

impl Tree {
    pub fn new() -> Self {
        let mut tree = Self { nodes: Vec::new() };
        tree.push(ROOT, Arc::default(), Found::Dir);
        tree
    }

    fn push(&mut self, parent: Id, name: Arc<[u8]>, found: Found) -> Id {
        self.nodes.push(Node {
            parent,
            name,
            children: None,
            now: found.clone(),
            found,
            uses: Uses::empty(),
            users: Users::default(),
            steps: StepUses::default(),
            parts: PartUses::new(),
            change: Change::None,
            proven: false,
            was_probed: false,
            appeared: false,
            disturbed: false,
            changed_at: Moment(0),
            entries_changed: false,
        });
        Id(self.nodes.len() as u32 - 1)
    }

    pub fn is_full(&self) -> bool {
        self.nodes.len() >= PATH_LIMIT
    }

    pub fn child(&self, parent: Id, name: &[u8]) -> Option<Id> {
        self[parent].children.as_ref()?.get(name).copied()
    }

    pub fn children(&self, parent: Id) -> Vec<Id> {
        self[parent].children.iter().flat_map(|children| children.values().copied()).collect()
    }

    pub fn add(&mut self, parent: Id, name: &[u8], found: Found) -> Id {
        let name = Arc::<[u8]>::from(name);
        let id = self.push(parent, name.clone(), found);
        self[parent].children.get_or_insert_default().insert(name, id);
        id
    }

    /// The absolute path, which is empty for the root.
    pub fn bytes(&self, mut id: Id) -> Vec<u8> {
        let mut names = Vec::new();
        while id != ROOT {
            names.push(&*self[id].name);
            id = self[id].parent;
        }
        names.push(b"");
        names.reverse();
        names.join(&b'/')
    }

    pub fn path(&self, id: Id) -> PathBuf {
        if id == ROOT { "/".into() } else { rage_model::os_path(&self.bytes(id)).into() }
    }

    /// Corrects a late look at the disk: nothing stood here, or below, when the task came.
    pub fn was_absent(&mut self, id: Id) {
        if self[id].change == Change::None {
            self[id].found = Found::Absent;
            self[id].now = Found::Absent;
            for child in self.children(id) {
                self.was_absent(child);
            }
        }
    }

    /// The files that were read and left alone, but for those in `node_modules`.
    pub fn files_read(&self) -> Vec<PathBuf> {
        let (mut files, mut stack) = (Vec::new(), vec![ROOT]);
        while let Some(id) = stack.pop() {
            let node = &self[id];
            if node.found == Found::File && node.change == Change::None && node.uses.contains(Uses::READ) {
                files.push(self.path(id));
            } else if &*node.name != b"node_modules" {
                stack.extend(self.children(id));
            }
        }
        files
    }

    pub fn step_uses(&self) -> Vec<(AbsolutePath, StepUses)> {
        let ids = (0..self.nodes.len() as u32).map(Id).filter(|id| self[*id].steps.came != 0);
        ids.map(|id| (self.path(id).into(), self[id].steps)).collect()
    }

    pub fn take_part_uses(&mut self) -> Vec<(AbsolutePath, PartUses)> {
        let ids: Vec<Id> = (0..self.nodes.len() as u32).map(Id).filter(|id| !self[*id].parts.is_empty()).collect();
        ids.into_iter().map(|id| (self.path(id).into(), std::mem::take(&mut self[id].parts))).collect()
    }

    pub fn into_accesses(self) -> Vec<Access> {
        let mut accesses = Vec::new();
        let mut stack = vec![ROOT];
        while let Some(id) = stack.pop() {
            let node = &self[id];
            let parent_was_absent = self[node.parent].found == Found::Absent;
            // A full trace gives no result, and only a result depends on what was absent.
            let is_needless = node.found == Found::Absent && (parent_was_absent || self.is_full());
            if node.change != Change::None || !(is_needless || node.uses.is_empty()) {
                accesses.push(Access {
                    path: self.path(id).into(),
                    found: node.found.clone(),
                    uses: node.uses,
                    users: node.users,
                    change: node.change,
                    parent_was_absent,
                    disturbed: node.disturbed,
                    changed_at: node.changed_at,
                    entries_changed: node.entries_changed,
                });
            }
            let mut children = self.children(id);
            children.sort_unstable_by(|a, b| self[*b].name.cmp(&self[*a].name));
            stack.append(&mut children);
        }
        accesses
    }
}

impl Index<Id> for Tree {
    type Output = Node;

    fn index(&self, id: Id) -> &Node {
        &self.nodes[id.0 as usize]
    }
}

impl IndexMut<Id> for Tree {
    fn index_mut(&mut self, id: Id) -> &mut Node {
        &mut self.nodes[id.0 as usize]
    }
}
