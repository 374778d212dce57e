//! Which dependencies in a manifest are packages of the workspace.

use std::{
    collections::{BTreeMap, HashMap},
    path::Path,
};

use nodejs_semver::{Range, Version};

use crate::{Link, ManagerSettings, Package, paths::joined};

struct Index<'a> {
    root: &'a Path,
    settings: &'a ManagerSettings,
    packages: &'a [Package],
    /// Several packages may share a name.
    by_name: HashMap<&'a str, Vec<usize>>,
    by_dir: HashMap<&'a str, usize>,
}

pub fn connect(root: &Path, settings: &ManagerSettings, packages: &mut [Package]) {
    let by_dir = packages.iter().enumerate().map(|(at, it)| (it.dir.as_str(), at)).collect();
    let mut index = Index { root, settings, packages, by_name: HashMap::new(), by_dir };
    for (at, name) in packages.iter().enumerate().filter_map(|(at, it)| Some((at, it.manifest.name.as_deref()?))) {
        index.by_name.entry(name).or_default().push(at);
    }
    let resolve = |from: usize, (name, spec): (&String, &String)| {
        let (base, spec) = index.overridden(from, name, spec).map_or((from, spec.as_str()), |spec| (0, spec));
        index.resolve(from, base, name, spec).filter(|to| *to != from)
    };
    let (mut edges, mut strong): (Vec<Vec<usize>>, Vec<usize>) = Default::default();
    let (mut links, mut peers): (Vec<Vec<Link>>, Vec<Vec<Link>>) = Default::default();
    for (from, Package { manifest, .. }) in packages.iter().enumerate() {
        let linked = |listed: &BTreeMap<String, String>, is_dev| -> Vec<Link> {
            let link = |dependency @ (name, _)| {
                Some(Link { to: resolve(from, dependency)?, name: String::clone(name), is_dev })
            };
            listed.iter().filter_map(link).collect()
        };
        let mut own = linked(&manifest.dependencies, false);
        own.extend(linked(&manifest.optional_dependencies, false));
        strong.push(own.len());
        own.extend(linked(&manifest.dev_dependencies, true));
        edges.push(own.iter().map(|link| link.to).collect());
        links.push(own);
        peers.push(linked(&manifest.peer_dependencies, false));
    }
    // A plugin often names its host as a peer while the host depends on it. That orders nothing.
    for (from, peers) in peers.into_iter().enumerate() {
        for peer in peers {
            if !edges[from].contains(&peer.to) && !reaches(&edges, peer.to, from) {
                edges[from].push(peer.to);
            }
            links[from].push(peer);
        }
    }
    for (((package, mut edges), strong), links) in packages.iter_mut().zip(edges).zip(strong).zip(links) {
        package.links = links;
        package.weak_dependencies =
            edges[strong..].iter().copied().filter(|to| !edges[..strong].contains(to)).collect();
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
    /// What the root's `overrides` or `resolutions` put in the place of a range.
    fn overridden(&self, from: usize, name: &str, spec: &str) -> Option<&str> {
        let applies = |selector: &str| {
            let selector = selector.trim_start_matches("**/");
            let is_parent = |(parent, _): &(&str, &str)| !parent.ends_with(['@', ' ']);
            let (parent, target) =
                selector.split_once('>').filter(is_parent).map_or((None, selector), |(a, b)| (Some(a), b));
            let (target, range) = split_alias(target);
            let overlaps =
                || Range::parse(range).ok().zip(Range::parse(spec).ok()).is_some_and(|(a, b)| a.allows_any(&b));
            target == name
                && (range == "*" || overlaps())
                && parent
                    .is_none_or(|parent| self.packages[from].manifest.name.as_deref() == Some(split_alias(parent).0))
        };
        let found = self.settings.overrides.iter().filter(|(selector, _)| applies(selector));
        found
            .max_by_key(|(selector, _)| selector.len())
            .map(|(_, range)| range.as_str())
            .filter(|it| !it.starts_with('$'))
    }

    /// A path in `spec` starts at the package `base`.
    fn resolve(&self, from: usize, base: usize, name: &str, spec: &str) -> Option<usize> {
        let at_path = |path| self.at_path(&self.packages[base].dir, path);
        match spec.split_once(':') {
            Some(("link" | "file" | "portal", path)) => at_path(path),
            Some(("workspace", path)) if path.starts_with('.') => at_path(path),
            Some(("workspace", target)) => {
                let aliased = self.named(from, name, split_alias(target).0).filter(|_| target.contains('@'));
                aliased.or_else(|| self.at_path("", target)).or_else(|| self.named(from, name, name))
            }
            Some(("npm", target)) if Range::parse(target).is_err() || target.contains('@') => {
                let (real_name, range) = split_alias(target);
                self.satisfying(from, name, real_name, range)
            }
            Some(("npm", range)) => self.satisfying(from, name, name, range),
            Some(("catalog", catalog)) => {
                let listed =
                    self.settings.catalogs[if catalog.is_empty() { "default" } else { catalog }][name].as_str();
                self.resolve(from, 0, name, listed.filter(|spec| !spec.starts_with("catalog:")).unwrap_or("*"))
            }
            Some(_) => None,
            None if spec.starts_with('.') => at_path(spec),
            None => self.satisfying(from, name, name, spec),
        }
    }

    /// Of several packages with a name, the one that is installed as `alias`, or else the newest, as pnpm picks it.
    fn named(&self, from: usize, alias: &str, name: &str) -> Option<usize> {
        match &self.by_name.get(name)?[..] {
            [only] => Some(*only),
            several => several.iter().copied().max_by_key(|at| (self.is_linked(from, alias, *at), self.version(*at))),
        }
    }

    fn version(&self, at: usize) -> Option<Version> {
        Version::parse(self.packages[at].manifest.version.as_deref()?).ok()
    }

    /// Whether importing `alias` in one package leads to another, or to an injected copy. `None` if it is not installed.
    fn is_linked(&self, from: usize, alias: &str, to: usize) -> Option<bool> {
        let mut folders = Path::new(&self.packages[from].dir).ancestors();
        let real = folders
            .find_map(|dir| rage_system::fs::canonicalize(self.root.join(dir).join("node_modules").join(alias)).ok())?;
        Some(real == self.root.join(&self.packages[to].dir) || real.to_string_lossy().contains("file+"))
    }

    /// A range that the workspace's version does not meet is installed from the registry instead. Under pnpm any is,
    /// unless a setting says otherwise, and what is installed shows that best.
    fn satisfying(&self, from: usize, alias: &str, name: &str, range: &str) -> Option<usize> {
        let at = self.named(from, alias, name)?;
        let is_met = match (range, self.version(at)) {
            ("" | "*" | "latest", _) | (_, None) => true,
            (_, Some(version)) => Range::parse(range).is_ok_and(|range| range.satisfies(&version)),
        };
        (is_met && (self.settings.links_ranges || self.is_linked(from, alias, at) == Some(true))).then_some(at)
    }

    fn at_path(&self, from: &str, path: &str) -> Option<usize> {
        self.by_dir.get(joined(from, path).as_str()).copied().filter(|_| !path.is_empty())
    }
}

/// Splits `@scope/name@range`.
fn split_alias(target: &str) -> (&str, &str) {
    target.rsplit_once('@').filter(|(name, _)| !name.is_empty()).unwrap_or((target, "*"))
}
