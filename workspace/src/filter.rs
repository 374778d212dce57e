//! `--filter`: choosing packages with pnpm's selectors.

use std::{collections::BTreeSet, path::Path};

use bstr::ByteSlice;
use globset::GlobBuilder;

use crate::{Error, ROOT_PACKAGE, Workspace, git, nearest};

type Packages = BTreeSet<usize>;

/// `!...^name{folder}[revision]^...`, where each part may be left out.
#[derive(Debug, Default, PartialEq)]
struct Selector<'a> {
    name: &'a str,
    folder: Option<&'a str>,
    revision: Option<&'a str>,
    dependents: bool,
    dependencies: bool,
    without_self: bool,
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
            (text, selector.revision) = (rest, Some(revision));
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

impl Workspace {
    /// The packages that any of the filters selects, and no `!` filter does. Folders start at the absolute `cwd`.
    pub fn select(&self, filters: &[String], cwd: &Path) -> Result<Packages, Error> {
        let (excluding, including): (Vec<_>, Vec<_>) = filters.iter().partition(|filter| filter.starts_with('!'));
        let mut selected = if including.is_empty() { self.members() } else { Packages::new() };
        for filter in including {
            selected.extend(self.matching(filter, cwd, true)?);
        }
        for filter in excluding {
            selected = &selected - &self.matching(&filter[1..], cwd, false)?;
        }
        Ok(selected)
    }

    /// Wildcards leave the root out, as its scripts usually run the others'.
    fn members(&self) -> Packages {
        (usize::from(self.packages.len() > 1)..self.packages.len()).collect()
    }

    fn matching(&self, filter: &str, cwd: &Path, must_exist: bool) -> Result<Packages, Error> {
        let blame = |cause: String| Error::Filter { filter: filter.to_owned(), cause };
        let selector = Selector::parse(filter)
            .ok_or_else(|| blame("is not a selector such as web, web..., ...utils, ./apps/* or [main]".into()))?;
        let named = (!selector.name.is_empty()).then(|| self.named(selector.name));
        let placed = selector.folder.map(|folder| self.placed(folder, cwd));
        let narrowed = [named, placed].into_iter().flatten().reduce(|a, b| Ok(&a? & &b?)).transpose();
        let narrowed = narrowed.map_err(|error| blame(format!("is not a valid glob: {}", error.kind())))?;
        let mut found = narrowed.unwrap_or_else(|| self.members());
        if found.is_empty() && must_exist {
            let names = self.packages.iter().map(|package| package.name.as_str());
            let meant = nearest(selector.name, names).filter(|_| !selector.name.is_empty());
            let hint = meant.map(|meant| format!("; did you mean `{meant}`?"));
            return Err(blame(format!("matches no package{}", hint.unwrap_or_default())));
        }
        if let Some(revision) = selector.revision {
            let changed = git::changed_since(&self.root, revision)?;
            found = &found & &changed.iter().map(|path| self.package_holding(&path.to_path_lossy())).collect();
        }
        let mut all = if selector.dependents { self.with_dependents(found.clone()) } else { found.clone() };
        if selector.dependencies {
            all = self.with_dependencies(all);
        }
        Ok(if selector.without_self { &all - &found } else { all })
    }

    fn named(&self, pattern: &str) -> Result<Packages, globset::Error> {
        if pattern == ROOT_PACKAGE || self.packages[0].manifest.name.as_deref() == Some(pattern) {
            let member = self.packages.iter().rposition(|package| package.name == pattern);
            return Ok([member.unwrap_or(0)].into());
        }
        let matching = |pattern: &str| -> Result<Packages, globset::Error> {
            let glob = GlobBuilder::new(pattern).build()?.compile_matcher();
            Ok(self.members().into_iter().filter(|index| glob.is_match(&self.packages[*index].name)).collect())
        };
        let found = matching(pattern)?;
        // The scope may be left out, where that leaves no doubt.
        let scoped = matching(&format!("@*/{pattern}"))?;
        Ok(if found.is_empty() && scoped.len() == 1 { scoped } else { found })
    }

    fn placed(&self, pattern: &str, cwd: &Path) -> Result<Packages, globset::Error> {
        let here = cwd.strip_prefix(&self.root).unwrap_or(cwd).iter();
        let mut segments: Vec<String> = here.map(|name| globset::escape(&name.to_string_lossy())).collect();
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
            let glob =
                GlobBuilder::new(&(segments.join("/") + suffix)).literal_separator(true).build()?.compile_matcher();
            Ok(self.members().into_iter().filter(|index| glob.is_match(&self.packages[*index].dir)).collect())
        };
        matching("").and_then(|found| if found.is_empty() { matching("/**") } else { Ok(found) })
    }

    /// These packages, and all that they depend on.
    pub fn with_dependencies(&self, mut packages: Packages) -> Packages {
        let mut pending: Vec<usize> = packages.iter().copied().collect();
        while let Some(package) = pending.pop() {
            pending.extend(self.packages[package].dependencies.iter().filter(|next| packages.insert(**next)));
        }
        packages
    }

    /// These packages, and all but the root that depend on them.
    pub fn with_dependents(&self, mut packages: Packages) -> Packages {
        loop {
            let needs_one = |index: &usize| self.packages[*index].dependencies.iter().any(|it| packages.contains(it));
            let more: Vec<usize> =
                (1..self.packages.len()).filter(|it| !packages.contains(it)).filter(needs_one).collect();
            if more.is_empty() {
                return packages;
            }
            packages.extend(more);
        }
    }
}
