//! Which of the tools that rage knows took part in a run.

use bstr::ByteSlice;
use foldhash::HashSet;
use rage_cache::{file_name, installed_package};
use rage_graph::Step;
use rage_plugin::{Incremental, TOOLS, Tool};
use rage_sandbox_user::{Trace, Uses};
use rage_workspace::GitStatus;

use crate::{outputs::TaskTree, policy::Globs};

/// The tools whose code a trace shows being loaded.
pub struct Toolset<'a> {
    names: HashSet<&'a [u8]>,
    /// The known tools among them.
    pub known: Vec<&'static Tool>,
    /// The incremental compilers among those.
    pub compilers: Vec<Incremental>,
    /// The names of the files that they brought up to date.
    generated: Vec<&'static str>,
    /// The state files of the plugins that know one of the run's programs.
    plugin_state: Vec<&'a Globs>,
}

impl<'a> Toolset<'a> {
    pub fn of(tree: TaskTree<'a>, trace: &'a Trace) -> Self {
        let mut names: HashSet<&[u8]> = trace.programs.iter().map(|name| name.as_slice()).collect();
        let mut commands: Vec<Vec<String>> = tree.task.steps.iter().flat_map(Step::commands).collect();
        for access in trace.accesses.iter().filter(|access| access.uses.contains(Uses::READ)) {
            // Reading a package's manifest or types is how a tool is detected, and does not run it.
            let is_code = || !access.path.ends_with(b".json") && !access.path.ends_with(b".d.ts");
            if let Some(package) = installed_package(&access.path).filter(|_| is_code()) {
                names.insert(package.rsplit_once_str("node_modules/").unwrap_or_default().1);
            }
            if access.uses.contains(Uses::EXEC) {
                names.insert(file_name(&access.path).as_bytes());
                commands.push(vec![file_name(&access.path).to_string()]);
            }
        }
        let known = tree
            .policy
            .plugin_state
            .iter()
            .filter(|(plugin, _)| commands.iter().any(|it| plugin.recognise(it).is_some()));
        let mut toolset = Self {
            names,
            known: Vec::new(),
            compilers: Vec::new(),
            generated: Vec::new(),
            plugin_state: known.map(|(_, globs)| globs).collect(),
        };
        toolset.known = TOOLS.iter().filter(|tool| toolset.has(tool)).collect();
        toolset.compilers = toolset.known.iter().filter_map(|tool| tool.incremental).collect();
        let has_met = |part: &str| trace.accesses.iter().any(|access| access.path.contains_str(part));
        let generated = toolset.known.iter().flat_map(|tool| tool.generated);
        toolset.generated = generated.filter(|file| has_met(file.witness)).map(|file| file.name).collect();
        toolset
    }

    /// Whether one of the tools made an ignored file in the task's package, or found it as it would have made it.
    pub fn generates(&self, tree: TaskTree, path: &[u8]) -> bool {
        self.generated.iter().any(|name| file_name(path) == *name)
            && tree.worktree.package_holding(path) == tree.task.dir
            && tree.worktree.git_status(path, false) == GitStatus::Ignored
    }

    pub fn has(&self, tool: &Tool) -> bool {
        tool.names.is_empty() || tool.names.iter().any(|name| self.has_program(name))
    }

    /// Whether it ran a program, or loaded a package, of this name.
    pub fn has_program(&self, name: &str) -> bool {
        self.names.contains(name.as_bytes())
    }

    /// Whether one of the tools takes this file's times only because it walks the whole tree.
    pub fn only_crawl(&self, path: &[u8]) -> bool {
        self.known.iter().any(|tool| (tool.only_crawls)(path))
    }

    /// Whether one of the tools skips work by this file.
    pub fn is_state(&self, path: &[u8]) -> bool {
        self.compilers.iter().any(|tool| (tool.is_state)(path))
            || self.plugin_state.iter().any(|globs| globs.matches(path))
    }
}
