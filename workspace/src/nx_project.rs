//! What a package is to Nx.

use std::collections::BTreeMap;

/// The file that makes a folder the root of an Nx workspace.
pub const NX_FILE: &str = "nx.json";

/// Whether the workspace's own Nx has said which projects and targets there are.
#[derive(Debug, Default)]
pub enum NxState {
    /// The workspace does not go by Nx, or Nx is not installed.
    #[default]
    NotNeeded,
    /// Until Nx has been asked, the workspace has only the package manager's packages and scripts.
    Unasked,
    /// What `nx graph --file` wrote.
    Answered(String),
}

/// A package as one of Nx's projects.
#[derive(Debug)]
pub struct NxProject {
    /// Nx's name for it, which may differ from the package's.
    pub name: String,
    /// By name. Empty unless Nx has been asked.
    pub targets: BTreeMap<String, NxTarget>,
}

/// What a task needs to know of its target.
#[derive(Debug)]
pub struct NxTarget {
    /// The names of its configurations, such as `production`.
    pub configurations: Vec<String>,
    /// The one that it runs with unless another is asked for.
    pub default_configuration: Option<String>,
    /// The target that a plugin split it from, as `e2e-ci--login.spec.ts` is from `e2e`.
    pub part_of: Option<String>,
    /// The command that has Nx run it, unless the task's own command can take arguments at its end.
    pub through_nx: Option<String>,
}

impl NxProject {
    /// The `.env` files that Nx loads for a target of the project in `dir`, from the root and the strongest first.
    pub fn dotenv_files(&self, dir: &str, target: &str, configuration: Option<&str>) -> Vec<String> {
        let known = self.targets.get(target);
        let targets = [Some(target), known.and_then(|it| it.part_of.as_deref())].into_iter().flatten();
        let mut infixes = Vec::new();
        if let Some(configuration) = configuration {
            infixes.extend(targets.clone().map(|target| format!(".{target}.{configuration}")));
            infixes.push(format!(".{configuration}"));
        }
        infixes.extend(targets.map(|target| format!(".{target}")));
        let spellings = |it: &String| {
            [format!(".env{it}.local"), format!(".env{it}"), format!("{it}.local.env"), format!("{it}.env")]
        };
        let general = [".env.local", ".local.env", ".env"].map(String::from);
        let names: Vec<String> = infixes.iter().flat_map(spellings).chain(general).collect();
        let own = names.iter().filter(|_| !dir.is_empty()).map(|name| format!("{dir}/{name}"));
        own.chain(names.iter().cloned()).collect()
    }
}
