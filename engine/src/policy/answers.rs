//! Answers that take more than a look at a file: what a bookkeeping file or a manifest says, and which Node is installed.

use std::{
    path::{Path, PathBuf},
    sync::OnceLock,
};

use bstr::{BStr, BString, ByteSlice};
use foldhash::HashMap;
use parking_lot::Mutex;
use rage_cache::{Digest, Fact, Files, Probe};
use rage_plugin::{bookkeeping_at, manifests, node, system};

/// Works each answer out once a run, or again when its file has changed.
#[derive(Default)]
pub struct Answers {
    /// By the file's hash, and what was asked of it.
    known: Mutex<HashMap<(Digest, BString), Fact>>,
    /// The file that was read last. The loader's cache is asked about one library after another.
    last_read: Mutex<Option<(Digest, Vec<u8>)>>,
    node_version: OnceLock<Fact>,
}

impl Answers {
    /// What a bookkeeping file says.
    pub fn meaning(&self, files: &Files, path: &BStr) -> Fact {
        self.derive(files, path, path, |content| {
            let meaning = (bookkeeping_at(path)?.meaning)(content)?;
            Some(meaning.replace(files.roots.root.as_os_str().as_encoded_bytes(), "\0"))
        })
    }

    /// The fields of a manifest that a probe asks for.
    pub fn fields(&self, files: &Files, probe: Probe, path: &BStr) -> Fact {
        self.derive(files, path, [probe as u8].as_bstr(), |content| manifests::fields(probe, content))
    }

    /// Where the dynamic loader's cache sends a library.
    pub fn library(&self, files: &Files, name: &BStr) -> Fact {
        self.derive(files, system::LOADER_CACHE.into(), name, |cache| system::library_entries(cache, name))
    }

    /// A file that is not understood counts by its content.
    fn derive(&self, files: &Files, path: &BStr, question: &BStr, read: impl Fn(&[u8]) -> Option<Vec<u8>>) -> Fact {
        let whole = files.content(path);
        let Fact::Content { digest, .. } = whole else { return whole };
        let mut known = self.known.lock();
        let answer = known.entry((digest, question.into())).or_insert_with(|| {
            let mut last = self.last_read.lock();
            if last.as_ref().is_none_or(|(other, _)| *other != digest) {
                let content = std::fs::read(files.roots.absolute(path)).ok().filter(|it| Digest::of(it) == digest);
                *last = content.map(|content| (digest, content));
            }
            last.as_ref().and_then(|(_, it)| read(it)).map_or(whole, |meaning| Fact::Digest(Digest::of(&meaning)))
        });
        answer.clone()
    }

    /// The major version of the first `node` in these folders, when it is started in `root`.
    pub fn node_version(&self, search_path: &[PathBuf], root: &Path) -> Fact {
        let version = self.node_version.get_or_init(|| {
            let program = search_path.iter().map(|folder| folder.join(node::PROGRAM)).find(|path| path.is_file());
            let major = program.and_then(|program| rage_workspace::node_major(&program, root));
            major.map_or(Fact::Absent, |major| Fact::Digest(Digest::of(&major.to_le_bytes())))
        });
        version.clone()
    }
}
