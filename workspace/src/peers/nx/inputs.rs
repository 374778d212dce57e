//! What Nx hashes and restores for a target.

use std::collections::BTreeSet;

use serde_json::Value;

use super::project::{Projects, Target, is_about_dependencies};
use crate::{
    Workspace,
    peers::peer::{Declaration, FileSet},
};

/// What Nx restores for a `build` that names no outputs.
const DEFAULT_OUTPUTS: [&str; 4] = ["dist", "build", "public", "//dist/{projectRoot}"];

/// A glob as `rage.json` would have it. `?(a|b)` and its kin become one glob for each choice.
fn globs(written: &str) -> Vec<String> {
    let group = written.find(')').and_then(|close| Some((written[..close].rfind('(')?, close)));
    let group = group.filter(|(open, _)| written[..*open].ends_with(['?', '+', '@', '*']) && written.len() < 200);
    if let Some((open, close)) = group {
        let optional = written[..open].ends_with(['?', '*']).then_some("");
        let choices = written[open + 1..close].split('|').chain(optional);
        let spelled = choices.map(|choice| format!("{}{choice}{}", &written[..open - 1], &written[close + 1..]));
        return spelled.flat_map(|glob| globs(&glob)).collect();
    }
    // In rage's globs a choice cannot be empty, as the first is in `*.js{,.map}`.
    if let Some((before, after)) = written.split_once("{,")
        && let Some((choices, rest)) = after.split_once('}')
    {
        return [globs(&format!("{before}{rest}")), globs(&format!("{before}{{{choices}}}{rest}"))].concat();
    }
    let anchored = written.replace("{workspaceRoot}/{projectRoot}", ".").replace("{workspaceRoot}/", "//");
    vec![anchored.replace("{projectRoot}", ".")]
}

/// Follows a target's inputs through named inputs and into dependencies.
struct Walk<'a> {
    workspace: &'a Workspace,
    projects: &'a Projects,
    /// The inputs of dependencies that have yet to be added, by package.
    pending: Vec<(usize, &'a str)>,
    /// The named inputs that have been added, by package.
    seen: BTreeSet<(usize, &'a str)>,
    /// Whether the outputs of the tasks that it depends on are inputs.
    follows_all: bool,
}

impl<'a> Walk<'a> {
    fn new(workspace: &'a Workspace, projects: &'a Projects) -> Self {
        Self { workspace, projects, pending: Vec::new(), seen: BTreeSet::new(), follows_all: false }
    }

    fn add_input(&mut self, package: usize, input: &'a Value, own: &mut Vec<String>) {
        let Some(written) =
            [input, &input["fileset"], &input["json"], &input["input"]].into_iter().find_map(Value::as_str)
        else {
            self.follows_all |= input.get("dependentTasksOutputFiles").is_some();
            return;
        };
        if written.starts_with('^') || is_about_dependencies(input) {
            let others = self.workspace.with_dependencies([package].into()).into_iter().filter(|it| *it != package);
            self.pending.extend(others.map(|other| (other, written.trim_start_matches('^'))));
        } else {
            self.add_named(package, written, own);
        }
    }

    /// Adds a named input, or else a glob.
    fn add_named(&mut self, package: usize, name: &'a str, own: &mut Vec<String>) {
        if !self.seen.insert((package, name)) {
            return;
        }
        match self.projects.layers(package).find_map(|layer| layer.named_inputs.get(name)) {
            Some(inputs) => inputs.iter().for_each(|input| self.add_input(package, input, own)),
            None if name == "default" => own.push("**".into()),
            None => own.extend(globs(name)),
        }
    }
}

fn inputs_of(target: &Target) -> Vec<Value> {
    target.inputs.clone().unwrap_or_else(|| vec!["default".into(), "^default".into()])
}

/// The globs that a target lists as inputs, without those of its dependencies.
pub fn own_inputs(workspace: &Workspace, projects: &Projects, package: usize, name: &str) -> Vec<String> {
    let inputs = inputs_of(&projects.target(package, name));
    let (mut walk, mut own) = (Walk::new(workspace, projects), Vec::new());
    for input in &inputs {
        walk.add_input(package, input, &mut own);
    }
    own
}

/// An output's globs, with `{options.outputPath}` and the like filled in. None if such an option is not set.
fn output_globs(written: &str, target: &Target, dir: &str) -> Vec<String> {
    let options = target.default_options();
    let mut text = written.to_owned();
    while let Some((before, (key, after))) =
        text.split_once("{options.").and_then(|(before, rest)| Some((before, rest.split_once('}')?)))
    {
        let mut path = key.split('.');
        let value = path.next().and_then(|first| options.get(first)).map(|top| path.fold(top, |it, key| &it[key]));
        let Some(value) = value.and_then(Value::as_str).filter(|value| !value.contains("{options.")) else {
            return Vec::new();
        };
        let anchor = if before.is_empty() && !value.starts_with('{') { "//" } else { "" };
        text = format!("{anchor}{before}{value}{after}");
    }
    // Only at the start of a glob does `{projectRoot}` mean the package's own folder.
    let start = text.find('/').unwrap_or(text.len());
    globs(&format!("{}{}", &text[..start], text[start..].replace("{projectRoot}", dir)))
}

/// `None` if Nx does not cache the target.
pub fn declaration(workspace: &Workspace, projects: &Projects, package: usize, name: &str) -> Option<Declaration> {
    let target = projects.target(package, name);
    let listed = projects.shared.tasks_runner_options["default"]["options"]["cacheableOperations"].as_array();
    target.cache.unwrap_or(listed.is_some_and(|names| names.contains(&name.into()))).then_some(())?;
    let inputs = inputs_of(&target);
    let mut walk = Walk::new(workspace, projects);
    let mut own = ["package.json", "project.json", "//tsconfig.base.json", "//.gitignore"].map(String::from).to_vec();
    for input in &inputs {
        walk.add_input(package, input, &mut own);
    }
    let mut hashed = vec![FileSet { package, globs: own, with_ignored: false }];
    while let Some((package, name)) = walk.pending.pop() {
        let mut globs = Vec::new();
        walk.add_named(package, name, &mut globs);
        hashed.extend((!globs.is_empty()).then_some(FileSet { package, globs, with_ignored: false }));
    }
    let mut follows: BTreeSet<usize> = hashed.iter().map(|set| set.package).collect();
    if walk.follows_all {
        follows = workspace.with_dependencies(follows);
    }
    let by_default = DEFAULT_OUTPUTS.into_iter().filter(|_| name == "build").chain(["{options.outputPath}"]);
    let written = target.outputs.clone().unwrap_or_else(|| by_default.map(String::from).collect());
    let outputs = written.iter().flat_map(|it| output_globs(it, &target, &workspace.packages[package].dir)).collect();
    Some(Declaration { hashed, follows: follows.into_iter().map(|package| (package, None)).collect(), outputs })
}
