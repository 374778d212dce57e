//! `--filter`: choosing packages with pnpm's selectors.

use std::{collections::BTreeSet, path::Path};

use globset::GlobBuilder;

use crate::{
    Error, Package, ROOT_PACKAGE, Workspace,
    impact::{dependencies_of, dependents_of, reach},
    nearest,
};

type Packages = BTreeSet<usize>;

/// What has changed since a revision.
#[derive(Clone, Debug, Default)]
pub struct Changed {
    /// The packages that have changed themselves.
    pub packages: Packages,
    /// Other packages, whose tasks use a changed file. They only ever add to a selection, so `![main]` keeps them.
    pub users: Packages,
}

/// Gives what has changed since one of the filters' [`revisions`].
pub type ChangedSince<'a> = &'a dyn Fn(&str) -> Changed;

/// Whether a filter adds packages, or takes them away.
#[derive(Clone, Copy, PartialEq)]
enum Sign {
    Including,
    Excluding,
}

/// `!...^name{folder}[revision]^...`, where each part may be left out.
#[derive(Debug, Default, PartialEq)]
struct Selector<'a> {
    name: &'a str,
    folder: Option<&'a str>,
    revision: Option<&'a str>,
    dependents: bool,
    dependencies: bool,
    without_self: bool,
    /// `name...[revision]`: a change in a dependency counts too.
    through_dependencies: bool,
}

impl<'a> Selector<'a> {
    fn parse(mut text: &'a str) -> Option<Self> {
        let mut selector = Self::default();
        if let Some(rest) = text.strip_suffix("...") {
            (selector.dependencies, selector.without_self) = (true, rest.ends_with('^'));
            text = rest.strip_suffix('^').unwrap_or(rest);
        }
        if let Some(rest) = text.strip_prefix("...") {
            selector.dependents = true;
            selector.without_self |= rest.starts_with('^');
            text = rest.strip_prefix('^').unwrap_or(rest);
        }
        if let Some(rest) = text.strip_suffix(']') {
            let (rest, revision) = rest.rsplit_once('[').filter(|(_, revision)| !revision.is_empty())?;
            selector.through_dependencies = rest.ends_with("...");
            (text, selector.revision) = (rest.strip_suffix("...").unwrap_or(rest), Some(revision));
        }
        match text.strip_suffix('}').and_then(|rest| rest.split_once('{')) {
            _ if text.starts_with('.') => selector.folder = Some(text),
            Some((name, folder)) => (selector.name, selector.folder) = (name, Some(folder)),
            None => selector.name = text,
        }
        let is_empty = text.is_empty() && selector.revision.is_none();
        (!is_empty && !selector.name.contains(['[', ']', '{', '}'])).then_some(selector)
    }
}

/// What filters select.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Scope {
    /// The root is among them only if a filter names it.
    pub packages: Packages,
    /// The root matches without being named. Only its tasks that the config has are then meant.
    pub touches_root: bool,
}

impl Scope {
    /// This scope with more packages. If the root is among them, only its tasks that the config has are meant.
    #[must_use]
    pub fn with(&self, mut more: Packages) -> Self {
        Self { touches_root: more.remove(&0) || self.touches_root, packages: &self.packages | &more }
    }
}

/// The revisions that the filters compare with, such as `main` in `...[main]`.
pub fn revisions(filters: &[String]) -> BTreeSet<&str> {
    filters.iter().filter_map(|filter| Selector::parse(filter.strip_prefix('!').unwrap_or(filter))?.revision).collect()
}

/// The packages that any of the filters selects, and no `!` filter does. Folders start at the absolute `cwd`.
pub fn select(workspace: &Workspace, filters: &[String], cwd: &Path, changed: ChangedSince) -> Result<Scope, Error> {
    let (excluding, including): (Vec<_>, Vec<_>) = filters.iter().partition(|filter| filter.starts_with('!'));
    let mut packages = (0..workspace.packages.len()).filter(|_| including.is_empty()).collect::<Packages>();
    let has_including = !including.is_empty() || workspace.packages.len() == 1;
    let mut is_root_named = workspace.packages.len() == 1;
    for filter in including {
        let (named, all) = matching(workspace, filter, cwd, changed, Sign::Including)?;
        is_root_named |= named.contains(&0);
        packages.extend(all);
    }
    for filter in excluding {
        let (named, mut all) = matching(workspace, &filter[1..], cwd, changed, Sign::Excluding)?;
        // Where nothing is included by a filter, the root's tasks run as they do with no filter, unless it is named.
        all.retain(|it| *it != 0 || has_including || named.contains(&0));
        packages = &packages - &all;
    }
    Ok(Scope { touches_root: !is_root_named && packages.remove(&0), packages })
}

/// Wildcards leave the root out, as its scripts usually run the others'.
fn members(workspace: &Workspace) -> Packages {
    (usize::from(workspace.packages.len() > 1)..workspace.packages.len()).collect()
}

/// The packages that a filter names, and all that it selects.
fn matching(
    workspace: &Workspace,
    filter: &str,
    cwd: &Path,
    changed: ChangedSince,
    sign: Sign,
) -> Result<(Packages, Packages), Error> {
    let blame = |cause: String| Error::Filter { filter: filter.to_owned(), cause };
    if filter.trim_start_matches(['.', '^']).starts_with("tag:") {
        return Err(blame("selects by tag, which rage does not know; select by name or folder".into()));
    }
    let selector = Selector::parse(filter)
        .ok_or_else(|| blame("is not a selector such as web, web..., ...utils, ./apps/* or [main]".into()))?;
    let named = (!selector.name.is_empty()).then(|| named(workspace, selector.name));
    let placed = selector.folder.map(|folder| placed(workspace, folder, cwd));
    let narrowed = [named, placed].into_iter().flatten().reduce(|a, b| Ok(&a? & &b?)).transpose();
    let narrowed = narrowed.map_err(|error| blame(format!("is not a valid glob: {}", error.kind())))?;
    let mut found = narrowed.clone().unwrap_or_else(|| (0..workspace.packages.len()).collect());
    // A filter for everything matches the root without naming it.
    if matches!(selector.name, "" | "*" | "**")
        && selector.folder.is_none_or(|it| cwd == workspace.root && matches!(it, "./**" | "**"))
    {
        found.insert(0);
    }
    if found.is_empty() && sign == Sign::Including {
        let names = workspace.packages.iter().map(|package| package.name.as_str());
        let meant = nearest(selector.name, names).filter(|_| !selector.name.is_empty());
        let hint = meant.map(|meant| format!("; did you mean `{meant}`?"));
        return Err(blame(format!("matches no package{}", hint.unwrap_or_default())));
    }
    let Some(revision) = selector.revision else {
        return Ok((narrowed.unwrap_or_default(), with_relatives(workspace, &selector, found)));
    };
    let select_among = |changed: Packages| {
        let changed = if selector.through_dependencies { reach(workspace, changed) } else { changed };
        with_relatives(workspace, &selector, &found & &changed)
    };
    let Changed { packages, users } = changed(revision);
    let with_users = (sign == Sign::Including).then(|| select_among(&packages | &users));
    Ok((narrowed.unwrap_or_default(), &select_among(packages) | &with_users.unwrap_or_default()))
}

/// What the selector's `...` and `^` make of the packages that it found.
fn with_relatives(workspace: &Workspace, selector: &Selector, found: Packages) -> Packages {
    let dependents = if selector.dependents { dependents_of(workspace, &found) } else { Packages::new() };
    let mut all =
        if selector.dependencies { dependencies_of(workspace, &(&found | &dependents)) } else { Packages::new() };
    all.extend(dependents);
    all.extend(found.into_iter().filter(|_| !selector.without_self));
    all
}

fn named(workspace: &Workspace, pattern: &str) -> Result<Packages, globset::Error> {
    if pattern == ROOT_PACKAGE || workspace.packages[0].manifest.name.as_deref() == Some(pattern) {
        let member = workspace.packages.iter().rposition(|package| package.name == pattern);
        return Ok([member.unwrap_or(0)].into());
    }
    let matching = |pattern: &str| -> Result<Packages, globset::Error> {
        let glob = GlobBuilder::new(pattern).build()?.compile_matcher();
        let is_named = |Package { name, manifest, nx, .. }: &Package| {
            name == pattern
                || nx.as_ref().is_some_and(|project| glob.is_match(&project.name))
                || glob.is_match(manifest.name.as_ref().filter(|it| !it.is_empty()).unwrap_or(name))
        };
        Ok(members(workspace).into_iter().filter(|index| is_named(&workspace.packages[*index])).collect())
    };
    let found = matching(pattern)?;
    // The scope may be left out, where that leaves no doubt.
    let scoped = matching(&format!("@*/{pattern}"))?;
    Ok(if found.is_empty() && scoped.len() == 1 { scoped } else { found })
}

fn placed(workspace: &Workspace, pattern: &str, cwd: &Path) -> Result<Packages, globset::Error> {
    let here = cwd.strip_prefix(&workspace.root).unwrap_or(cwd).iter();
    let mut segments: Vec<String> = here.map(|name| globset::escape(&name.to_string_lossy())).collect();
    let pattern = rage_system::fs::with_slashes(Path::new(pattern)).to_string();
    for segment in pattern.split('/').filter(|segment| !matches!(*segment, "" | ".")) {
        match segment {
            ".." if segments.last().is_some_and(|last| last != "..") => _ = segments.pop(),
            _ => segments.push(segment.to_owned()),
        }
    }
    if segments.is_empty() {
        return Ok([0].into());
    }
    let matching = |suffix: &str| -> Result<Packages, globset::Error> {
        let glob = GlobBuilder::new(&(segments.join("/") + suffix)).literal_separator(true).build()?.compile_matcher();
        // `packages/ui/**` matches that folder itself too.
        let is_match =
            |dir: &String| glob.is_match(dir) || (pattern.ends_with("/**") && glob.is_match(format!("{dir}/")));
        Ok(members(workspace).into_iter().filter(|index| is_match(&workspace.packages[*index].dir)).collect())
    };
    matching("").and_then(|found| if found.is_empty() { matching("/**") } else { Ok(found) })
}
