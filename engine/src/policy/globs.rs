//! Lists of globs from `rage.json` and plugins, matched against portable paths.

use std::sync::Arc;

use bstr::{BStr, BString};
use foldhash::HashMap;
use globset::{GlobBuilder, GlobSet, GlobSetBuilder};
use parking_lot::Mutex;
use rage_cache::{Files, Kind, child, is_inside, os_path, relative_to};

/// Globs of one anchoring: relative to the package, or whole portable paths.
#[derive(Default)]
struct Set {
    include: GlobSet,
    exclude: GlobSet,
    /// The folder at which each including glob's wildcards start, and how many levels it reaches from there.
    starts: Vec<(String, usize)>,
}

/// One task's list of globs.
#[derive(Clone, Default)]
pub struct Globs {
    dir: BString,
    local: Option<Arc<Set>>,
    whole: Option<Arc<Set>>,
}

/// Shares compiled globs. Compiling one costs more than checking a task, and most tasks have the same ones.
#[derive(Default)]
pub struct GlobCache(Mutex<HashMap<Vec<String>, Arc<Set>>>);

impl GlobCache {
    /// Compiles the globs of the package in `dir`. On failure, gives the glob at fault and why.
    pub fn compile<'a>(
        &self,
        dir: &BStr,
        globs: impl IntoIterator<Item = &'a String>,
    ) -> Result<Globs, (String, String)> {
        let mut local = Vec::new();
        let mut whole = Vec::new();
        for written in globs {
            let (sign, glob) = written.strip_prefix('!').map_or(("", written.as_str()), |glob| ("!", glob));
            match anchored(dir, glob) {
                Some(glob) => whole.push(format!("{sign}{glob}")),
                None => local.push(format!("{sign}{}", glob.trim_start_matches("./"))),
            }
        }
        Ok(Globs { dir: dir.into(), local: self.set(local)?, whole: self.set(whole)? })
    }

    fn set(&self, globs: Vec<String>) -> Result<Option<Arc<Set>>, (String, String)> {
        let mut cache = self.0.lock();
        if !globs.is_empty() && !cache.contains_key(&globs) {
            cache.insert(globs.clone(), Arc::new(Set::new(&globs)?));
        }
        Ok(cache.get(&globs).cloned())
    }
}

/// The glob as a whole portable path, if it leaves the package.
fn anchored(dir: &BStr, glob: &str) -> Option<String> {
    if glob.starts_with(['/', '~']) {
        return Some(glob.strip_prefix("//").unwrap_or(glob).to_owned());
    }
    let mut rest = glob.strip_prefix("../")?;
    let mut base = rage_cache::parent(dir);
    while let (Some(folder), Some(after)) = (base, rest.strip_prefix("../")) {
        (base, rest) = (rage_cache::parent(folder), after);
    }
    Some(
        child(base.map_or("..".into(), |base| globset::escape(&base.to_string())).as_bytes(), rest.as_bytes())
            .to_string(),
    )
}

impl Set {
    fn new(globs: &[String]) -> Result<Self, (String, String)> {
        let mut include = GlobSetBuilder::new();
        let mut exclude = GlobSetBuilder::new();
        let mut starts = Vec::new();
        for written in globs {
            let glob = written.trim_start_matches('!').trim_end_matches('/');
            let segments: Vec<&str> = glob.split('/').collect();
            let literal = segments.iter().take_while(|segment| !segment.contains(['*', '?', '[', '{', '\\'])).count();
            let names_files = literal < segments.len() && segments.last().is_some_and(|last| last.contains('.'));
            if !written.starts_with('!') {
                let levels = if names_files && !glob.contains("**") { segments.len() - literal } else { usize::MAX };
                starts.push((segments[..literal].join("/"), levels));
            }
            // A folder stands for all that is in it, and the other way round.
            let folder = glob.strip_suffix("/**").unwrap_or(glob);
            let below = format!("{folder}/**");
            for glob in if names_files { vec![glob] } else { vec![folder, &below] } {
                let built = GlobBuilder::new(glob).literal_separator(true).build();
                let set = if written.starts_with('!') { &mut exclude } else { &mut include };
                set.add(built.map_err(|error| (written.clone(), error.kind().to_string()))?);
            }
        }
        let build = |set: GlobSetBuilder| set.build().map_err(|error| (globs[0].clone(), error.to_string()));
        Ok(Self { include: build(include)?, exclude: build(exclude)?, starts })
    }
}

impl Globs {
    fn any(&self, path: &[u8], which: fn(&Set) -> &GlobSet) -> bool {
        let relative = || relative_to(path, &self.dir);
        self.whole.as_ref().is_some_and(|set| which(set).is_match(os_path(path)))
            || self.local.as_ref().is_some_and(|set| relative().is_some_and(|path| which(set).is_match(os_path(path))))
    }

    /// Whether a `!` glob names the path.
    pub fn excludes(&self, path: &[u8]) -> bool {
        self.any(path, |set| &set.exclude)
    }

    /// Whether a glob names the path, and no `!` glob does.
    pub fn matches(&self, path: &[u8]) -> bool {
        self.any(path, |set| &set.include) && !self.excludes(path)
    }

    /// The path at which each glob's wildcards start, and how many levels it reaches from there.
    pub fn starts(&self) -> impl Iterator<Item = (BString, usize)> {
        let local = self.local.iter().flat_map(|set| &set.starts);
        let local = local.map(|(start, levels)| {
            (if start.is_empty() { self.dir.clone() } else { child(&self.dir, start.as_bytes()) }, *levels)
        });
        let whole =
            self.whole.iter().flat_map(|set| &set.starts).map(|(start, levels)| (start.as_str().into(), *levels));
        local.chain(whole)
    }

    /// The files and links that match, in order. Wildcards do not lead into folders that `enter` declines.
    pub fn expand(&self, files: &Files, enter: impl Fn(&BStr) -> bool) -> Vec<BString> {
        let mut pending: Vec<(BString, usize)> = self.starts().collect();
        pending.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.cmp(&a.1)));
        pending.dedup_by(|a, b| a.0 == b.0);
        let mut found = Vec::new();
        while let Some((start, levels)) = pending.pop() {
            let Some(entries) = files.listing(&start) else {
                found.extend((files.stat(&start).kind != Kind::Absent && self.matches(&start)).then_some(start));
                continue;
            };
            for (name, kind) in entries.iter() {
                let path = child(&start, name);
                match kind {
                    Kind::Dir if levels > 1 && (!is_inside(&path) || enter(path.as_ref())) => {
                        pending.push((path, levels - 1))
                    }
                    Kind::File | Kind::Link if self.matches(&path) => found.push(path),
                    _ => {}
                }
            }
        }
        found.sort_unstable();
        found.dedup();
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn globs_start_at_the_package_unless_they_say_otherwise() {
        for (glob, path, matches) in [
            ("*.ts", "apps/web/a.ts", true),
            ("*.ts", "apps/web/src/a.ts", false),
            ("**/*.ts", "apps/webs/a.ts", false),
            ("./dist/", "apps/web/dist/a/b", true),
            ("dist/**", "apps/web/dist", true),
            ("../api/x", "apps/api/x", true),
            ("../../x", "x", true),
            ("../../../x", "../x", true),
            ("//x/*", "x/y", true),
            ("~/.config/tool", "~/.config/tool/a", true),
            ("/var/log/**", "/var/log/a", true),
        ] {
            let globs = GlobCache::default().compile("apps/web".into(), &[glob.to_owned()]).unwrap();
            assert_eq!(globs.matches(path.as_bytes()), matches, "{glob} on {path}");
        }
    }
}
