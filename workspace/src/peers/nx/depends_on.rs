//! Resolves a target's `dependsOn` to the tasks that Nx would put before it.

use std::collections::{BTreeSet, HashMap};

use globset::GlobBuilder;
use serde_json::Value;

use super::project::{Projects, Settings, is_about_dependencies, listed_projects};
use crate::Workspace;

/// A package, and the name of one of its targets.
pub type TargetId<'a> = (usize, &'a str);

pub struct Resolver<'a> {
    workspace: &'a Workspace,
    projects: &'a Projects,
    /// The packages by their names as projects.
    by_name: HashMap<&'a str, usize>,
    /// The names of all the targets of all the projects.
    target_names: BTreeSet<&'a str>,
}

fn is_glob(pattern: &str) -> bool {
    pattern.contains(['*', '?', '[', '{', '|', '('])
}

/// Those of the texts that are the pattern, or match it as a glob.
fn matcher(pattern: &str) -> impl Fn(&str) -> bool {
    let glob = is_glob(pattern).then(|| GlobBuilder::new(pattern).literal_separator(true).build().ok()).flatten();
    let glob = glob.map(|glob| glob.compile_matcher());
    move |text| text == pattern || glob.as_ref().is_some_and(|glob| glob.is_match(text))
}

/// Whether a name holds `part` as a whole word, in any case. So `ui` means `@shop/ui`, and not `shop-ui`.
fn holds_word(name: &str, part: &str) -> bool {
    let (name, part) = (name.to_lowercase(), part.to_lowercase());
    let is_in_word = |letter: char| letter.is_ascii_alphanumeric() || "@-".contains(letter);
    let is_whole = |at: usize| !name[..at].ends_with(is_in_word) && !name[at + part.len()..].starts_with(is_in_word);
    name.match_indices(&part).any(|(at, _)| is_whole(at))
}

impl<'a> Resolver<'a> {
    pub fn new(workspace: &'a Workspace, projects: &'a Projects) -> Self {
        let all = || projects.own.iter().enumerate().filter_map(|(package, own)| Some((package, own.first()?)));
        let by_name = all().filter_map(|(package, project)| Some((project.name.as_deref()?, package))).collect();
        let target_names = all().flat_map(|(_, project)| project.targets.keys()).map(String::as_str).collect();
        Self { workspace, projects, by_name, target_names }
    }

    /// Whether any project has a target of this name.
    fn has(&self, (package, name): TargetId) -> bool {
        self.projects.own[package].first().is_some_and(|project| project.targets.contains_key(name))
    }

    /// The targets that the entries of a package's `dependsOn` lead to.
    pub fn resolve(&self, package: usize, entries: &'a [Value]) -> BTreeSet<TargetId<'a>> {
        let (mut found, mut in_dependencies) = (BTreeSet::new(), Vec::new());
        for entry in entries {
            let (packages, pattern) = self.parse(package, entry);
            let names: Vec<&str> = match is_glob(pattern) {
                true => self
                    .target_names
                    .iter()
                    .copied()
                    .filter({
                        let matches = matcher(pattern);
                        move |name| matches(name)
                    })
                    .collect(),
                false => vec![pattern],
            };
            match packages {
                Some(packages) => {
                    found.extend(packages.into_iter().flat_map(|it| names.iter().map(move |name| (it, *name))))
                }
                None => in_dependencies.extend(names),
            }
        }
        found.retain(|target| self.has(*target));
        // Where a dependency lacks one of these targets, Nx looks for all of them in that dependency's own.
        let (mut pending, mut seen) = (vec![package], BTreeSet::from([package]));
        while let Some(next) = pending.pop() {
            for dependency in self.workspace.packages[next].dependencies.iter().copied() {
                for target in in_dependencies.iter().map(|name| (dependency, *name)) {
                    if self.has(target) {
                        found.insert(target);
                    } else if seen.insert(dependency) {
                        pending.push(dependency);
                    }
                }
            }
        }
        found
    }

    /// The packages that an entry is about, or `None` for the package's dependencies, and its target's name or glob.
    fn parse(&self, package: usize, entry: &'a Value) -> (Option<BTreeSet<usize>>, &'a str) {
        let own = || Some(BTreeSet::from([package]));
        let Some(written) = entry.as_str() else {
            let packages = match &listed_projects(entry)[..] {
                [] | ["dependencies"] if is_about_dependencies(entry) => None,
                [] if entry.get("projects").is_none() => own(),
                ["self"] => own(),
                patterns => Some(self.matching_projects(patterns)),
            };
            return (packages, entry["target"].as_str().unwrap_or_default());
        };
        if let Some(name) = written.strip_prefix('^') {
            return (None, name);
        }
        // Both a project's name and a target's may have colons.
        let mut splits = written.match_indices(':').filter(|_| !self.has((package, written)));
        let in_other = splits.find_map(|(at, _)| Some((*self.by_name.get(&written[..at])?, &written[at + 1..])));
        in_other.map_or((own(), written), |(other, name)| (Some([other].into()), name))
    }

    /// The projects that patterns such as `web`, `libs/*`, `tag:scope:shop` and `!e2e` select, each in turn.
    fn matching_projects(&self, patterns: &[&str]) -> BTreeSet<usize> {
        let starts_from_all = patterns.first().is_some_and(|first| first.starts_with('!'));
        let mut chosen: BTreeSet<usize> = self.by_name.values().copied().filter(|_| starts_from_all).collect();
        for pattern in patterns {
            match pattern.strip_prefix('!') {
                Some(excluded) => chosen = &chosen - &self.matching(excluded),
                None => chosen.extend(self.matching(pattern)),
            }
        }
        chosen
    }

    fn matching(&self, pattern: &str) -> BTreeSet<usize> {
        let those = |is_meant: &dyn Fn(&str, &Settings) -> bool| -> BTreeSet<usize> {
            let all = self.by_name.iter().filter(|(name, package)| is_meant(name, &self.projects.own[**package][0]));
            all.map(|(_, package)| *package).collect()
        };
        let (kind, value) = pattern.split_once(':').unwrap_or(("", pattern));
        let matches = matcher(value);
        let by_name = || match self.by_name.get(value) {
            Some(package) => [*package].into(),
            None if is_glob(value) => those(&|name, _| matches(name)),
            None => those(&|name, _| holds_word(name, value)),
        };
        let by_folder = || those(&|_, project| matches(&project.root));
        match kind {
            _ if self.by_name.contains_key(pattern) => [self.by_name[pattern]].into(),
            _ if value == "*" => those(&|_, _| true),
            "tag" => those(&|_, project| project.tags.iter().any(|tag| matches(tag))),
            "name" => by_name(),
            "directory" => by_folder(),
            _ => Some(by_name()).filter(|found| !found.is_empty()).unwrap_or_else(by_folder),
        }
    }
}
