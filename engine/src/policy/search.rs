//! Searches the files that a task read for the names of variables.

use std::{collections::BTreeMap, sync::Arc};

use bstr::{BStr, BString};
use foldhash::HashMap;
use parking_lot::Mutex;
use rage_cache::{
    Checkout, Digest, Fact, Files, Hasher, Kind, Stat, Stored, installed_package, is_inside, open_regular, relative_to,
};
use rage_model::OrLog;
use rage_plugin::is_package_archive;
use rage_sandbox_user::Moment;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{
    Inferred,
    archive::search_archive,
    naming::{Author, Matcher},
};

/// The answers for an installed or system file of this size are remembered.
const LARGE: u64 = 512 << 10;
/// The same for an archive, which holds several times its size and must be inflated.
const LARGE_ARCHIVE: u64 = 64 << 10;

/// Whether one file names each variable, by the hash of the name.
#[derive(Default, Serialize, Deserialize)]
struct Verdicts(BTreeMap<u64, bool>);

impl Stored for Verdicts {
    const KIND: u8 = b'V';
}

/// A name as it is stored where only the same name need be found again.
pub fn name_hash(name: &[u8]) -> u64 {
    Digest::of(name).to_u64()
}

struct Searched {
    matcher: Arc<Matcher>,
    stat: Stat,
    named: Vec<bool>,
}

/// What the searches of one run share.
#[derive(Default)]
pub struct NameSearch {
    /// By a hash of the author and the names. Most tasks get the same variables.
    matchers: Mutex<HashMap<Digest, Option<Arc<Matcher>>>>,
    /// By content. Each is locked while its file is searched, so that tasks do not search Node side by side.
    large_files: Mutex<HashMap<Digest, Arc<Mutex<Option<Verdicts>>>>>,
    /// The last search of each smaller installed or system file. Most tasks load the same ones.
    small_files: Mutex<HashMap<BString, Searched>>,
}

impl NameSearch {
    /// For each variable, whether the text of a task's commands or one of the files names it.
    pub fn search(
        &self,
        files: &Files,
        checkout: &Checkout,
        commands: &[u8],
        paths: &[BString],
        variables: &[Inferred],
    ) -> Vec<bool> {
        let (Some(own), Some(other)) =
            (self.matcher(variables, Author::Workspace), self.matcher(variables, Author::Other))
        else {
            return vec![true; variables.len()];
        };
        let search =
            |path: &BStr| search_file(files, path, if Author::of(path) == Author::Workspace { &own } else { &other });
        let search_small = |path: &BStr, kind: Kind| match kind {
            // What is installed differs between the machines that share a portable result.
            Kind::Absent if Author::of(path) == Author::Other => Vec::new(),
            Kind::Dir | Kind::Link | Kind::Special => Vec::new(),
            // A file that cannot be searched may name anything.
            Kind::Absent | Kind::File => {
                search(path).unwrap_or_else(|| variables.iter().map(|it| !it.is_ambient).collect())
            }
        };
        let small_or_large = paths.par_iter().with_min_len(16).map(|path| {
            let stat = files.passing_stat(path);
            let search = || search_small(path.as_ref(), stat.kind);
            let is_archive = is_package_archive(path);
            match !is_inside(path) || installed_package(path).is_some() || is_archive {
                true if stat.size >= if is_archive { LARGE_ARCHIVE } else { LARGE } => Err(path),
                true => Ok(self.searched_in_this_run(path, stat, &other, search)),
                false => Ok(search()),
            }
        });
        let mut named = own.search(commands).unwrap_or_else(|_| vec![true; variables.len()]);
        // A thread of the pool must not wait for a lock, so the large files are searched on this one.
        for verdicts in small_or_large.collect::<Vec<_>>() {
            let verdicts = verdicts.unwrap_or_else(|path| {
                let search = || search_small(path.as_ref(), Kind::File);
                content_key(files, path).map_or_else(search, |key| self.remembered(checkout, key, variables, search))
            });
            for (any, this) in named.iter_mut().zip(verdicts) {
                *any |= this;
            }
        }
        named
    }

    /// For each variable, whether a file names it, where the file is an [`Author::Informant`]'s.
    pub(crate) fn search_informant(&self, files: &Files, path: &[u8], variables: &[Inferred]) -> Vec<bool> {
        let matcher = self.matcher(variables, Author::Informant);
        matcher.and_then(|matcher| search_file(files, path, &matcher)).unwrap_or_else(|| vec![true; variables.len()])
    }

    fn matcher(&self, variables: &[Inferred], author: Author) -> Option<Arc<Matcher>> {
        let mut key = Hasher::new("names");
        key.field(2, [author as u8]);
        for variable in variables {
            key.field(variable.is_ambient.into(), variable.name);
        }
        let mut matchers = self.matchers.lock();
        matchers.entry(key.finish()).or_insert_with(|| Matcher::new(variables, author).map(Arc::new)).clone()
    }

    fn searched_in_this_run(
        &self,
        path: &BString,
        stat: Stat,
        matcher: &Arc<Matcher>,
        search: impl Fn() -> Vec<bool>,
    ) -> Vec<bool> {
        let is_same = |last: &&Searched| last.stat == stat && Arc::ptr_eq(&last.matcher, matcher);
        let known = self.small_files.lock().get(path).filter(is_same).map(|last| last.named.clone());
        known.unwrap_or_else(|| {
            let is_settled = stat.is_settled(Moment::now().0);
            let named = search();
            if is_settled {
                self.small_files
                    .lock()
                    .insert(path.clone(), Searched { matcher: matcher.clone(), stat, named: named.clone() });
            }
            named
        })
    }

    fn remembered(
        &self,
        checkout: &Checkout,
        key: Digest,
        variables: &[Inferred],
        search: impl Fn() -> Vec<bool>,
    ) -> Vec<bool> {
        let note = format!("names in {key}");
        let file = self.large_files.lock().entry(key).or_default().clone();
        let mut file = file.lock();
        let verdicts = file.get_or_insert_with(|| checkout.note(&note).unwrap_or_default());
        let known =
            |it: &Inferred| if it.is_ambient { Some(false) } else { verdicts.0.get(&name_hash(it.name)).copied() };
        variables.iter().map(known).collect::<Option<_>>().unwrap_or_else(|| {
            let named = search();
            let answers = variables.iter().zip(&named).filter(|(variable, _)| !variable.is_ambient);
            verdicts.0.extend(answers.map(|(variable, is_named)| (name_hash(variable.name), *is_named)));
            // If this fails, the next run searches again.
            checkout.save_note(&note, verdicts).or_log("save a note");
            named
        })
    }
}

/// For each of the matcher's variables, whether a file names it. `None` if the file cannot be searched.
fn search_file(files: &Files, path: &[u8], matcher: &Matcher) -> Option<Vec<bool>> {
    let file = open_regular(&files.roots.absolute(path), u64::MAX).ok()?;
    if is_package_archive(path) {
        search_archive(file.0.into_inner(), matcher)
    } else {
        matcher.search_file(path, file)
    }
    .ok()
}

/// A hash that is known already, and that changes with the file's content.
fn content_key(files: &Files, path: &[u8]) -> Option<Digest> {
    match installed_package(path).map_or_else(|| files.content(path), |package| files.package(package)) {
        // The same bytes name other variables where they are searched as they stand.
        Fact::Content { digest, .. } if is_package_archive(path) => {
            Some(Hasher::new("archive").field(1, digest).finish())
        }
        Fact::Content { digest, .. } => Some(digest),
        Fact::Digest(package) => Some(
            Hasher::new("installed file")
                .field(1, package)
                .field(2, relative_to(path, installed_package(path)?)?)
                .finish(),
        ),
        _ => None,
    }
}
