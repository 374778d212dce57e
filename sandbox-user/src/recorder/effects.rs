//! What each call learns and changes.
//!
//! For a call that has not run yet, success is predicted from the disk. A wrong guess does no harm: what a task
//! left is read from the disk when it ends.

use std::os::unix::fs::{MetadataExt, PermissionsExt};

use rage_sandbox_event::{Call, RENAME_EXCHANGE, RENAME_NOREPLACE, Signal, UNKNOWN_ERRNO};

use super::{Recorder, tree::Id, walk::Evidence};
use crate::{
    Change, Found, Moment, Uses,
    event::{Event, Name, Outcome},
    executable,
    network::Address,
};

#[cfg(target_os = "linux")]
const NO_CONTENT: [i32; 2] = [libc::O_PATH, libc::O_DIRECTORY];
#[cfg(not(target_os = "linux"))]
const NO_CONTENT: [i32; 1] = [libc::O_DIRECTORY];

/// `MS_UNBINDABLE`, `MS_PRIVATE`, `MS_SLAVE` and `MS_SHARED`, which leave every path as it is.
const MOUNT_PROPAGATION: u64 = 0xf << 17;

impl Outcome {
    /// For a name that a failure need not be about.
    const SILENT: Self = Self::Failed(0);

    fn evidence(self, on_success: Evidence) -> Evidence {
        match self {
            Self::Pending => Evidence::Live,
            Self::Done => on_success,
            Self::Created => Evidence::Vacant,
            Self::Failed(libc::ENOENT) => Evidence::Missing,
            Self::Failed(_) => Evidence::None,
        }
    }

    fn succeeded(self, predict: impl FnOnce() -> bool) -> bool {
        match self {
            Self::Pending => predict(),
            Self::Done | Self::Created => true,
            Self::Failed(_) => false,
        }
    }
}

impl Recorder {
    pub(crate) fn apply(&mut self, event: &Event) {
        let [name, second] = &event.names;
        let outcome = event.outcome;
        let follow = !event.has(libc::AT_SYMLINK_NOFOLLOW);
        if matches!(outcome, Outcome::Failed(libc::ENAMETOOLONG | libc::EBADF | libc::EFAULT | libc::ENOSYS)) {
            return;
        }
        if self.walker.test_parts.as_mut().is_some_and(|parts| !parts.admit(event, self.walker.steps)) {
            return;
        }
        self.walker.processes.caller = self.walker.processes.of(event.process);
        match event.call {
            Call::Open | Call::OpenHow => self.open(event, event.flags as i32),
            Call::Creat => self.open(event, libc::O_WRONLY | libc::O_CREAT | libc::O_TRUNC),
            Call::Stat => _ = self.look(name, follow, outcome, Uses::STAT),
            Call::Lstat => _ = self.look(name, false, outcome, Uses::STAT),
            Call::Access => _ = self.look(name, follow, outcome, Uses::PROBE),
            Call::ReadLink => _ = self.look(name, false, outcome, Uses::PROBE),
            Call::Chdir => _ = self.look(name, true, outcome, Uses::PROBE),
            Call::List => _ = self.look(name, true, outcome, Uses::LIST),
            Call::Exec => self.exec(name, outcome),
            Call::Mkdir => self.create(name, Found::Dir, outcome),
            Call::Mknod => self.create(name, Found::Special, outcome),
            Call::Symlink => self.create(name, Found::Link(second.text.as_slice().into()), outcome),
            Call::Link => self.link(name, second, event.has(libc::AT_SYMLINK_FOLLOW), outcome),
            Call::Rename => self.rename(name, second, event.flags, outcome),
            Call::Unlink => self.remove(name, event.has(libc::AT_REMOVEDIR), outcome),
            Call::Rmdir => self.remove(name, true, outcome),
            Call::Truncate if event.flags == 0 => self.open(event, libc::O_WRONLY | libc::O_TRUNC),
            Call::Truncate => self.open(event, libc::O_WRONLY),
            Call::SetMetadata => self.set_metadata(name, follow, outcome),
            Call::SetLinkMetadata => self.set_metadata(name, false, outcome),
            Call::Connect | Call::SendMessage => self.connect(name),
            Call::Bind => self.bind(name, outcome),
            Call::Listen if outcome.succeeded(|| true) => self.network.listen(event.flags as u16),
            Call::Signal | Call::SignalThread | Call::SignalDescriptor => {
                self.signals.note_sent(Signal::from_flags(event.flags))
            }
            Call::Member => self.signals.note_member(event.flags as u32),
            // Browsers and `unshare` do these to `/proc`, which is no input.
            Call::Mount | Call::Chroot if name.text.starts_with(b"/proc") => {}
            Call::Mount if event.flags & MOUNT_PROPAGATION != 0 && name.text == b"/" => {}
            Call::Opaque if outcome == Outcome::Failed(UNKNOWN_ERRNO.into()) => {
                self.note_gap("it made a call that cannot be followed")
            }
            Call::Mount | Call::Chroot | Call::Opaque if outcome.succeeded(|| true) => {
                self.note_gap("it changed what its paths mean, by a mount, a new root or a file handle");
            }
            Call::IoUring if outcome == Outcome::Done => self.note_gap("it used io_uring"),
            Call::Foreign => self.note_gap("it ran a 32-bit program"),
            Call::None
            | Call::Fchdir
            | Call::Listen
            | Call::IoUring
            | Call::Start
            | Call::Exit
            | Call::Fork
            | Call::Image
            | Call::Question => {}
            Call::Mount | Call::Chroot | Call::Opaque => {}
        }
    }

    fn look(&mut self, name: &Name, follow: bool, outcome: Outcome, uses: Uses) -> Option<Id> {
        let id = self.walker.walk(name, follow, outcome.evidence(Evidence::Present))?;
        self.walker.note_use(id, uses);
        self.walker.tree[id].was_probed = true;
        Some(id)
    }

    fn note_change(&mut self, id: Id, change: Change, now: Found) {
        self.walker.note_user(id, Uses::WRITE);
        self.walker.note_step_and_part(id, Uses::WRITE);
        let node = &mut self.walker.tree[id];
        let is_new = node.change == Change::None;
        if change != Change::Edited || is_new {
            node.change = change;
        }
        (node.now, node.changed_at) = (now, Moment::now());
        let parent = node.parent;
        self.walker.tree[parent].entries_changed |= change != Change::Edited;
        if let Some(hook) = &mut self.on_change {
            hook(&self.walker.tree.bytes(id));
        }
    }

    fn open(&mut self, event: &Event, flags: i32) {
        let name = &event.names[0];
        let outcome = event.outcome;
        let has = |flag: i32| flags & flag == flag;
        let exclusive = has(libc::O_CREAT | libc::O_EXCL);
        let Some(id) = self.look(name, !has(libc::O_NOFOLLOW) && !exclusive, outcome, Uses::empty()) else {
            if has(libc::O_CREAT) {
                self.note_blocked(name, outcome);
            }
            return;
        };
        let now = self.walker.tree[id].now.clone();
        if now == Found::Absent && has(libc::O_CREAT) && outcome.succeeded(|| true) {
            // Only a plain overwrite gives the same file whatever was there.
            let blind = has(libc::O_TRUNC) && !exclusive;
            self.walker.note_use(id, if blind { Uses::empty() } else { Uses::PROBE });
            return self.note_change(id, Change::Replaced, Found::File);
        }
        if outcome == Outcome::Created {
            return self.note_change(id, Change::Replaced, Found::File);
        }
        if exclusive || matches!(now, Found::Absent | Found::Dir | Found::Link(_)) {
            return self.walker.note_use(id, Uses::PROBE);
        }
        if NO_CONTENT.into_iter().any(has) {
            return self.walker.note_use(id, if has(libc::O_DIRECTORY) { Uses::PROBE } else { Uses::STAT });
        }
        if !has(libc::O_TRUNC) && now != Found::Special {
            self.check_undisturbed(id, event);
        }
        let mode = flags & libc::O_ACCMODE;
        if now == Found::Special || !outcome.succeeded(|| true) || (mode == libc::O_RDONLY && !has(libc::O_TRUNC)) {
            return self.walker.note_use(id, Uses::READ);
        }
        if has(libc::O_TRUNC) {
            self.walker.note_use(id, if has(libc::O_CREAT) { Uses::empty() } else { Uses::PROBE });
            self.note_change(id, Change::Replaced, now);
        } else {
            self.walker.note_use(id, if mode == libc::O_RDWR { Uses::READ } else { Uses::PROBE });
            self.note_change(id, Change::Edited, now);
        }
    }

    /// Once the task has rewritten a file, its times no longer show whether somebody else saved it first.
    fn check_undisturbed(&mut self, id: Id, event: &Event) {
        if self.walker.tree[id].change == Change::None && !self.walker.tree[id].uses.contains(Uses::LINK) {
            let is_young =
                || self.walker.tree.path(id).metadata().is_ok_and(|file| self.walker.start.precedes_change_of(&file));
            self.walker.tree[id].disturbed |= event.young || (event.outcome == Outcome::Pending && is_young());
        }
    }

    fn exec(&mut self, name: &Name, outcome: Outcome) {
        let Some(id) = self.look(name, true, outcome_of_exec(name, outcome), Uses::PROBE) else { return };
        let node = &self.walker.tree[id];
        // Each test file that starts a program depends on that program, and on its interpreter.
        let is_known = node.is_original() && node.uses.contains(Uses::EXEC) && self.walker.test_parts.is_none();
        if !matches!(node.now, Found::File | Found::Vanished) || is_known {
            return;
        }
        let path = self.walker.tree.path(id);
        if outcome != Outcome::Done && !path.metadata().is_ok_and(|file| file.permissions().mode() & 0o111 != 0) {
            return;
        }
        self.walker.note_use(id, Uses::READ | Uses::EXEC);
        #[cfg(target_os = "linux")]
        if crate::linux::privileges::is_deprived(&path) {
            self.note_clash(format!("{} needs a privilege that a traced process cannot gain", path.display()));
        }
        match executable::interpreter(&path) {
            Some(text) if !text.starts_with(b"/") => self.note_gap("it ran a script whose #! line is a relative path"),
            // A script of the task's own may name itself. The kernel gives up on that too.
            Some(text) if self.interpreters < 5 => {
                self.interpreters += 1;
                self.exec(&Name { text, ..Name::default() }, Outcome::Pending);
                self.interpreters -= 1;
            }
            _ => {}
        }
    }

    fn create(&mut self, name: &Name, kind: Found, outcome: Outcome) {
        let evidence = match outcome {
            Outcome::Failed(libc::EEXIST) => Evidence::Present,
            _ => outcome.evidence(Evidence::Vacant),
        };
        let Some(id) = self.walker.walk(name, false, evidence) else { return self.note_blocked(name, outcome) };
        // A call that only went through on its way to another path, as the first `mkdir a/b` does, is no look.
        let has_looked = self.walker.tree[id].was_probed;
        self.walker
            .note_use(id, if kind == Found::Dir && !has_looked { Uses::PROBE | Uses::MAKE } else { Uses::PROBE });
        if outcome.succeeded(|| !self.exists_on_disk(id)) {
            self.note_change(id, Change::Replaced, kind);
        }
    }

    fn note_blocked(&mut self, name: &Name, outcome: Outcome) {
        if outcome == Outcome::Pending && !name.nameless {
            match self.blocked.len() {
                ..100_000 => self.blocked.push((self.walker.processes.caller, name.clone())),
                _ => self.note_gap("too many of its writes found no folder"),
            }
        }
    }

    /// A call that was expected to fail may have succeeded, if another thread made the folder before it ran.
    pub(super) fn settle_blocked(&mut self) {
        if let Some(parts) = &mut self.walker.test_parts {
            parts.forget_caller();
        }
        for (caller, name) in std::mem::take(&mut self.blocked) {
            self.walker.processes.caller = caller;
            let Some(id) = self.walker.walk(&name, false, Evidence::Live) else { continue };
            let node = &self.walker.tree[id];
            let in_own_folder = self.walker.tree[self.walker.tree[id].parent].change == Change::Replaced;
            if in_own_folder && node.is_original() && node.now != Found::Absent {
                let now = node.now.clone();
                (self.walker.tree[id].found, self.walker.tree[id].disturbed) = (Found::Absent, false);
                self.note_change(id, Change::Replaced, now);
            }
        }
    }

    fn exists_on_disk(&self, id: Id) -> bool {
        self.walker.tree.path(id).symlink_metadata().is_ok()
    }

    fn link(&mut self, from: &Name, to: &Name, follow: bool, outcome: Outcome) {
        let about_source = if outcome == Outcome::Failed(libc::ENOENT) { Outcome::SILENT } else { outcome };
        let source = self.look(from, follow, about_source, Uses::READ | Uses::LINK);
        match source.map(|id| self.walker.tree[id].now.clone()) {
            // The kernel copies the whole tree, in no calls that can be seen.
            Some(Found::Dir) if outcome == Outcome::Done => {
                self.note_gap(format!("it cloned the folder {}", String::from_utf8_lossy(&from.text)));
            }
            Some(Found::Absent | Found::Dir) => {}
            Some(kind @ (Found::Link(_) | Found::Special)) => self.create(to, kind, outcome),
            None if !from.nameless => {}
            _ => self.create(to, Found::File, outcome),
        }
    }

    fn remove(&mut self, name: &Name, folder: bool, outcome: Outcome) {
        let uses = if folder { Uses::PROBE | Uses::LIST } else { Uses::PROBE };
        let Some(id) = self.look(name, false, outcome, uses) else { return };
        let removable = || match self.walker.tree[id].now {
            Found::Absent => false,
            Found::Dir => {
                folder && self.walker.tree.path(id).read_dir().is_ok_and(|mut entries| entries.next().is_none())
            }
            _ => !folder,
        };
        if !outcome.succeeded(removable) {
            return;
        }
        let node = &mut self.walker.tree[id];
        if node.is_original() && node.found == Found::Vanished {
            if folder {
                node.found = Found::Dir;
            } else if node.uses.contains(Uses::PASS) {
                self.note_gap("it removed a link before the link's target could be read");
            }
        }
        self.note_change(id, Change::Removed, Found::Absent);
    }

    fn rename(&mut self, from: &Name, to: &Name, flags: u64, outcome: Outcome) {
        let about_source = if outcome == Outcome::Failed(libc::ENOENT) { Outcome::SILENT } else { outcome };
        let source = self.look(from, false, about_source, Uses::PROBE);
        let evidence = match outcome {
            Outcome::Done if flags & RENAME_EXCHANGE != 0 => Evidence::Present,
            Outcome::Done if flags & RENAME_NOREPLACE != 0 => Evidence::Vacant,
            Outcome::Failed(libc::ENOENT) => Evidence::None,
            _ => outcome.evidence(Evidence::Overwritten),
        };
        let (Some(source), Some(target)) = (source, self.walker.walk(to, false, evidence)) else {
            return self.note_blocked(to, outcome);
        };
        let onto_folder = self.walker.tree[target].now == Found::Dir || self.walker.tree[source].now == Found::Dir;
        if flags != 0 || onto_folder {
            self.walker.note_use(target, if flags == 0 { Uses::PROBE | Uses::LIST } else { Uses::PROBE });
        }
        if source == target || !outcome.succeeded(|| self.can_rename(source, target, flags)) {
            return;
        }
        let moved = self.lift(source);
        if flags & RENAME_EXCHANGE != 0 {
            let swapped = self.lift(target);
            self.place(source, swapped);
        }
        self.place(target, moved);
    }

    fn can_rename(&self, source: Id, target: Id, flags: u64) -> bool {
        let metadata = |id| self.walker.tree.path(id).symlink_metadata();
        let (Ok(moved), Ok(folder)) = (metadata(source), metadata(self.walker.tree[target].parent)) else {
            return false;
        };
        let same_device = metadata(self.walker.tree[source].parent).is_ok_and(|from| from.dev() == folder.dev());
        same_device
            && match metadata(target) {
                Err(_) => flags & RENAME_EXCHANGE == 0,
                Ok(_) if flags != 0 => flags & RENAME_NOREPLACE == 0,
                Ok(there) if there.is_dir() => {
                    moved.is_dir() && self.walker.tree.path(target).read_dir().is_ok_and(|mut all| all.next().is_none())
                }
                Ok(_) => !moved.is_dir(),
            }
    }

    /// Takes away what stands at a node, to be put elsewhere.
    fn lift(&mut self, id: Id) -> Moved {
        let kind = self.walker.tree[id].now.clone();
        if self.walker.tree[id].is_original() {
            self.walker.note_use(id, Uses::MOVE);
            if kind == Found::Dir || (kind == Found::Vanished && self.walker.tree[id].uses.contains(Uses::PASS)) {
                self.note_gap(format!(
                    "it moved {}, a folder that it had not made",
                    self.walker.tree.path(id).display()
                ));
            }
        }
        let mut present = self.walker.tree.children(id);
        present.retain(|child| self.walker.tree[*child].now != Found::Absent);
        let children =
            present.into_iter().map(|child| (self.walker.tree[child].name.to_vec(), self.lift(child))).collect();
        self.note_change(id, Change::Removed, Found::Absent);
        Moved { kind, children }
    }

    fn place(&mut self, id: Id, moved: Moved) {
        self.note_change(id, Change::Replaced, moved.kind);
        for (name, child) in moved.children {
            let known = self.walker.tree.child(id, &name);
            let child_id = known.unwrap_or_else(|| self.walker.tree.add(id, &name, Found::Absent));
            self.place(child_id, child);
        }
    }

    fn set_metadata(&mut self, name: &Name, follow: bool, outcome: Outcome) {
        let Some(id) = self.look(name, follow, outcome, Uses::PROBE) else { return };
        let now = self.walker.tree[id].now.clone();
        if outcome.succeeded(|| now != Found::Absent) {
            self.note_change(id, Change::Edited, now);
        }
    }

    fn connect(&mut self, name: &Name) {
        match Address::decode(&name.text) {
            Some(Address::Path(path)) => {
                let name = socket_name(name, path.into());
                let Some(id) = self.look(&name, true, Outcome::SILENT, Uses::PROBE) else { return };
                if self.walker.tree[id].is_original() && self.walker.tree[id].now != Found::Absent {
                    self.network
                        .contact(Address::Path(self.walker.tree.bytes(id).into()), self.walker.processes.caller);
                }
            }
            Some(address) => self.network.contact(address, self.walker.processes.caller),
            None => {}
        }
    }

    fn bind(&mut self, name: &Name, outcome: Outcome) {
        match Address::decode(&name.text) {
            Some(Address::Path(path)) => self.create(&socket_name(name, path.into()), Found::Special, outcome),
            Some(Address::Abstract(name)) if outcome.succeeded(|| true) => self.network.bind_abstract(name),
            _ => {}
        }
    }
}

struct Moved {
    kind: Found,
    children: Vec<(Vec<u8>, Moved)>,
}

fn socket_name(address: &Name, text: Vec<u8>) -> Name {
    let base = if text.starts_with(b"/") { Vec::new() } else { address.base.clone() };
    Name { base, text, nameless: false }
}

/// `ENOENT` from a program that exists is about its interpreter.
fn outcome_of_exec(name: &Name, outcome: Outcome) -> Outcome {
    use std::os::unix::ffi::OsStrExt;
    let path = [name.base.as_slice(), &name.text].join(&b'/');
    match outcome {
        Outcome::Failed(libc::ENOENT) if std::path::Path::new(std::ffi::OsStr::from_bytes(&path)).is_file() => {
            Outcome::SILENT
        }
        other => other,
    }
}
