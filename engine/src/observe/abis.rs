//! Which ABI fingerprints may stand in for the files that a task read.

use bstr::{BStr, BString, ByteSlice};
use foldhash::{HashMap, HashSet};
use rage_cache::{Digest, file_name, installed_package, is_inside, os_path};
use rage_plugin::{Cutoff, TOOLS, Tool};
use rage_sandbox_user::{Access, Change, Found, Trace, Uses};

use crate::outputs::TaskTree;

/// The fingerprints of the kind that a task consumes.
#[derive(Default)]
pub struct Abis<'a> {
    /// By the dependency's folder, each with its task's id.
    pub by_folder: HashMap<&'a BStr, Vec<(&'a str, Digest)>>,
    /// The compiler may have read more of a `package.json` than the fields that a fingerprint covers.
    pub imports_manifests: bool,
    /// The folders of the dependencies whose sources the compiler would check again if they changed.
    pub rechecked: HashSet<&'a BStr>,
}

impl<'a> Abis<'a> {
    pub fn find(tree: TaskTree<'a>, trace: &Trace) -> Self {
        let mut abis = Self::default();
        let Some(plugin) = tree.policy.cutoff.as_ref().filter(|_| trace.gap.is_none()) else { return abis };
        for index in tree.graph.upstream(tree.index, false) {
            let task = &tree.graph.tasks[index];
            let abi = tree.worktree.interfaces[index].lock().iter().find(|(id, _)| id == plugin.id()).cloned();
            if let Some((_, abi)) = abi.filter(|_| task.dir != tree.task.dir) {
                abis.by_folder.entry(task.dir.as_ref()).or_default().push((&task.id, abi));
            }
        }
        let built_in = TOOLS.iter().find_map(|tool| Some((tool, tool.cutoff.filter(|it| it.plugin == plugin.id())?)));
        match built_in.filter(|_| !abis.by_folder.is_empty()) {
            Some((tool, cutoff)) => abis.checked(tree, trace, tool, cutoff).unwrap_or_default(),
            None => abis,
        }
    }

    /// `None` unless the compiler that ran is known to be plain.
    fn checked(mut self, tree: TaskTree, trace: &Trace, tool: &Tool, cutoff: Cutoff) -> Option<Self> {
        (cutoff.is_plain)(&packages_run(trace, tool)).then_some(())?;
        // For each dependency, whether its own task made all the state files that the compiler looked for in it.
        let mut is_built = HashMap::<BString, bool>::default();
        for access in &trace.accesses {
            let path = tree.files.roots.portable(&access.path);
            if !is_inside(&path) || installed_package(&path).is_some() {
                continue;
            }
            if tool.incremental.is_some_and(|compiler| (compiler.is_state)(&path)) {
                let folder = tree.worktree.package_holding(&path);
                let is_maker =
                    |id: &String| self.by_folder.get(folder).into_iter().flatten().any(|(task, _)| task == id);
                let is_theirs = matches!(access.change, Change::None | Change::Edited)
                    && tree.other_makers(path.as_ref()).iter().any(is_maker);
                *is_built.entry(folder.into()).or_insert(true) &= is_theirs;
            } else if access.found == Found::File && access.uses.contains(Uses::READ) {
                let content = std::fs::read(os_path(&access.path)).unwrap_or_default();
                (!(cutoff.extends_compiler)(file_name(&path), &content)).then_some(())?;
                self.imports_manifests |= (cutoff.imports_manifest)(file_name(&path), &content);
            }
        }
        self.rechecked = self.by_folder.keys().copied().filter(|folder| is_built.get(*folder) != Some(&true)).collect();
        Some(self)
    }
}

/// The installed packages whose code the compiler's command ran.
fn packages_run<'t>(trace: &'t Trace, tool: &Tool) -> Vec<&'t [u8]> {
    let is_code = |access: &&Access| {
        let is_script = [".js", ".cjs", ".mjs", ".node"].iter().any(|ending| access.path.ends_with_str(ending));
        access.uses.contains(Uses::EXEC) || (access.uses.contains(Uses::READ) && is_script)
    };
    let names = trace.accesses.iter().filter(is_code).filter_map(|access| {
        let name = installed_package(&access.path)?.rsplit_once_str("node_modules/")?.1;
        // npm keeps its own dependencies inside its package.
        let name = if access.path.contains_str("/node_modules/npm/") { b"npm" } else { name };
        (!access.uses.contains(Uses::WIDE) || tool.names.iter().any(|own| own.as_bytes() == name)).then_some(name)
    });
    names.collect::<HashSet<_>>().into_iter().collect()
}
