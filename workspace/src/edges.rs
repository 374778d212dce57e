//! Which dependencies in a manifest are packages of the workspace.

use std::collections::HashMap;

use nodejs_semver::{Range, Version};

use crate::Package;

struct Index<'a> {
    packages: &'a [Package],
    by_name: HashMap<&'a str, usize>,
    by_dir: HashMap<&'a str, usize>,
}

pub fn connect(packages: &mut [Package]) {
    let index = Index {
        packages,
        by_name: packages.iter().enumerate().filter_map(|(at, it)| Some((it.manifest.name.as_deref()?, at))).collect(),
        by_dir: packages.iter().enumerate().map(|(at, it)| (it.dir.as_str(), at)).collect(),
    };
    let resolve =
        |from: usize, (name, spec): (&String, &String)| index.resolve(from, name, spec).filter(|to| *to != from);
    let mut edges: Vec<Vec<usize>> = Vec::new();
    for (from, Package { manifest, .. }) in packages.iter().enumerate() {
        let wanted = manifest.required().chain(&manifest.optional_dependencies);
        edges.push(wanted.filter_map(|dependency| resolve(from, dependency)).collect());
    }
    // A plugin often names its host as a peer while the host depends on it. That orders nothing.
    for (from, package) in packages.iter().enumerate() {
        for peer in package.manifest.peer_dependencies.iter().filter_map(|dependency| resolve(from, dependency)) {
            if !edges[from].contains(&peer) && !reaches(&edges, peer, from) {
                edges[from].push(peer);
            }
        }
    }
    for (package, mut edges) in packages.iter_mut().zip(edges) {
        edges.sort_unstable();
        edges.dedup();
        package.dependencies = edges;
    }
}

fn reaches(edges: &[Vec<usize>], from: usize, to: usize) -> bool {
    let mut seen = vec![false; edges.len()];
    let mut stack = vec![from];
    while let Some(at) = stack.pop() {
        if !std::mem::replace(&mut seen[at], true) {
            stack.extend(&edges[at]);
        }
    }
    seen[to]
}

impl Index<'_> {
    fn resolve(&self, from: usize, name: &str, spec: &str) -> Option<usize> {
        match spec.split_once(':') {
            Some(("link" | "file" | "portal", path)) => self.at_path(&self.packages[from].dir, path),
            Some(("workspace", path)) if path.starts_with('.') => self.at_path(&self.packages[from].dir, path),
            Some(("workspace", target)) => {
                let aliased = self.by_name.get(split_alias(target).0).copied().filter(|_| target.contains('@'));
                aliased.or_else(|| self.at_path("", target)).or_else(|| self.by_name.get(name).copied())
            }
            Some(("npm", target)) if Range::parse(target).is_err() || target.contains('@') => {
                let (name, range) = split_alias(target);
                self.satisfying(name, range)
            }
            Some(("npm", range)) => self.satisfying(name, range),
            Some(("catalog", _)) => self.by_name.get(name).copied(),
            Some(_) => None,
            None if spec.starts_with('.') => self.at_path(&self.packages[from].dir, spec),
            None => self.satisfying(name, spec),
        }
    }

    /// A range that the workspace's version does not meet is installed from the registry instead.
    fn satisfying(&self, name: &str, range: &str) -> Option<usize> {
        let at = *self.by_name.get(name)?;
        let version = self.packages[at].manifest.version.as_deref().map(Version::parse);
        match (range, version) {
            ("" | "*" | "latest", _) | (_, None | Some(Err(_))) => Some(at),
            (_, Some(Ok(version))) => Range::parse(range).is_ok_and(|range| range.satisfies(&version)).then_some(at),
        }
    }

    fn at_path(&self, from: &str, path: &str) -> Option<usize> {
        let mut components = Vec::new();
        for component in from.split('/').chain(path.split('/')) {
            match component {
                "" | "." => {}
                ".." if components.last().is_some_and(|last| *last != "..") => _ = components.pop(),
                name => components.push(name),
            }
        }
        self.by_dir.get(components.join("/").as_str()).copied().filter(|_| !path.is_empty())
    }
}

/// Splits `@scope/name@range`.
fn split_alias(target: &str) -> (&str, &str) {
    target.rsplit_once('@').filter(|(name, _)| !name.is_empty()).unwrap_or((target, "*"))
}
