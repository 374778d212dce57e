//! The content store: files named by hash, each written under a temporary name and then renamed.

use std::{
    collections::BTreeSet,
    fs::File,
    io::{self, Read, Write},
    path::{Path, PathBuf},
    sync::{Arc, atomic::Ordering::Relaxed},
    time::SystemTime,
};

use rage_model::{
    OrLog,
    cancel::{self, Cancellable},
};
use rage_system::fs::{set_mode, set_mode_of};

use crate::{Blob, Digest, Entry, Needles, Pathset, Stored, format, ledger::Ledger, read, shelved::space_for};

/// Content up to this size is handled in memory.
pub(crate) const SMALL: u64 = 1 << 20;
/// A large file is copied in pieces of this size, so that the copy can be cancelled.
const PIECE: u64 = 8 << 20;

/// A kind of file in the store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shelf {
    /// Outputs and logs, by their hash.
    Blobs,
    /// Entries, by strong fingerprint.
    Entries,
    /// What went into an entry's fingerprints, by strong fingerprint.
    Evidence,
    /// Pathsets, by their hash.
    Pathsets,
    /// Lists of pathsets, by weak fingerprint.
    Index,
    /// The strong fingerprint of a task's latest entry, by lineage key.
    Lineage,
    /// The order that traces have shown, by project.
    Order,
}

impl Shelf {
    pub(crate) fn folder(self) -> &'static str {
        match self {
            Self::Blobs => "blobs",
            Self::Entries => "entries",
            Self::Evidence => "evidence",
            Self::Pathsets => "pathsets",
            Self::Index => "index",
            Self::Lineage => "lineage",
            Self::Order => "order",
        }
    }
}

/// The local cache.
#[derive(Clone, Debug)]
pub struct Store {
    /// Everything that rage keeps is below this folder, whose name holds the layout's version.
    pub dir: PathBuf,
    pub(crate) ledger: Arc<Ledger>,
}

impl Stored for Digest {
    const KIND: u8 = b'D';
}

impl Store {
    /// The store in a cache folder. Nothing is made until something is written.
    pub fn new(cache_dir: &Path) -> Self {
        let dir = cache_dir.join("rage-v1");
        Self { ledger: Arc::new(Ledger::new(&dir)), dir }
    }

    /// Finds out whether the store can be written.
    pub fn prepare(&self) -> io::Result<()> {
        const TAG: &str =
            "Signature: 8a477f597d28d172789f06886806bc55\n# Made by rage. It may be deleted at any time.\n";
        let tag = self.dir.join("CACHEDIR.TAG");
        if tag.exists() { self.temporary_file().map(drop) } else { self.write_file(&tag, TAG.as_bytes()) }
    }

    /// Where a file lies.
    pub fn path(&self, shelf: Shelf, key: &Digest) -> PathBuf {
        let name = key.to_string();
        self.dir.join(format!("{}/{}/{name}", shelf.folder(), &name[..2]))
    }

    /// A file that can be renamed into the store.
    pub fn temporary_file(&self) -> io::Result<tempfile::NamedTempFile> {
        self.ledger.scratch.file()
    }

    /// Writes a file in the store's file system. A reader finds the old content or the new, whenever rage is killed.
    pub fn write_file(&self, file: &Path, bytes: &[u8]) -> io::Result<()> {
        let mut temporary = self.temporary_file()?;
        temporary.write_all(bytes)?;
        format::land(temporary.into_temp_path(), file)
    }

    /// How much space this process has added since the cache's size was last counted.
    pub fn written(&self) -> u64 {
        self.ledger.added.load(Relaxed)
    }

    /// Counts a file that has grown from one length to another. A new file had the length 0.
    pub(crate) fn count_written(&self, old: u64, new: u64) {
        self.ledger.added.fetch_add(space_for(new).saturating_sub(space_for(old)), Relaxed);
    }

    pub(crate) fn land_blob(&self, content: tempfile::TempPath, blob: &Blob) -> io::Result<()> {
        self.count_written(0, blob.size);
        format::land(content, &self.path(Shelf::Blobs, &blob.digest))
    }

    /// A record, unless it is missing or damaged.
    pub fn get<T: Stored>(&self, shelf: Shelf, key: &Digest) -> Option<T> {
        format::read(&self.path(shelf, key))
    }

    /// Stores a record.
    pub fn put(&self, shelf: Shelf, key: &Digest, record: &impl Stored) -> io::Result<()> {
        let bytes = record.encode();
        self.count_written(0, bytes.len() as u64);
        self.write_file(&self.path(shelf, key), &bytes)
    }

    /// A pathset, if its bytes are those that its id promises.
    pub fn pathset(&self, id: &Digest) -> Option<Pathset> {
        let bytes = format::read_whole(&mut File::open(self.path(Shelf::Pathsets, id)).ok()?)?;
        (Digest::of(&bytes) == *id).then(|| format::decode_trusted(&bytes))?
    }

    /// An entry, which now counts as recently used.
    pub fn entry(&self, strong: &Digest) -> Option<Entry> {
        let mut file = File::open(self.path(Shelf::Entries, strong)).ok()?;
        // A read-only store serves hits all the same.
        file.set_modified(SystemTime::now()).or_log("mark a file as used");
        Entry::decode(&format::read_whole(&mut file)?)
    }

    /// Stores a file's content.
    pub fn put_file(&self, file: &Path, size: u64) -> io::Result<Blob> {
        Ok(self.put_file_if(file, size, &Needles::<()>::default(), |_| true)?.0)
    }

    /// Says which of the needles a file holds, and stores its content if `may_store` accepts that.
    pub fn put_file_if<T: Clone + Ord>(
        &self,
        file: &Path,
        size: u64,
        needles: &Needles<T>,
        may_store: impl Fn(&BTreeSet<T>) -> bool,
    ) -> io::Result<(Blob, BTreeSet<T>)> {
        if size <= SMALL {
            let content = read_small(file, size)?;
            let found = needles.find_in(&content);
            return Ok((if may_store(&found) { self.put_bytes(&content)? } else { Blob::of(&content) }, found));
        }
        // The copy is what gets hashed, so a change to the original cannot put content under the wrong name.
        let copy = self.temporary_file()?.into_temp_path();
        fs_err::remove_file(&copy)?;
        copy_large(file, &copy)?;
        set_mode(&copy, 0o600)?;
        let mut hasher = blake3::Hasher::new();
        let mut scanner = needles.scanner();
        let (mut reader, mut chunk) = (Cancellable(fs_err::File::open(&copy)?), vec![0; SMALL as usize]);
        while let length @ 1.. = reader.read(&mut chunk)? {
            hasher.update(&chunk[..length]);
            scanner.feed(&chunk[..length]);
        }
        let blob = Blob { digest: hasher.finalize().into(), size: hasher.count() };
        if may_store(&scanner.found) {
            self.land_blob(copy, &blob)?;
        }
        Ok((blob, scanner.found))
    }

    /// The blob of a small file that is stored already, and which of the needles it holds.
    ///
    /// A large file gives `None`, as checking its blob would cost more than storing it again.
    pub fn find_file<T: Clone + Ord>(
        &self,
        file: &Path,
        size: u64,
        needles: &Needles<T>,
    ) -> Option<(Blob, BTreeSet<T>)> {
        if size > SMALL {
            return None;
        }
        let content = read_small(file, size).ok()?;
        let blob = Blob::of(&content);
        self.holds(&blob).then(|| (blob, needles.find_in(&content)))
    }

    /// Stores content.
    pub fn put_bytes(&self, content: &[u8]) -> io::Result<Blob> {
        let blob = Blob::of(content);
        // Writing over a damaged blob is what heals the store.
        if !self.holds(&blob) {
            self.count_written(0, blob.size);
            self.write_file(&self.path(Shelf::Blobs, &blob.digest), content)?;
        }
        Ok(blob)
    }

    /// Stores content from elsewhere, if it is the blob that it claims to be.
    pub fn put_claimed(&self, blob: &Blob, content: impl Read) -> io::Result<()> {
        let mut copy = self.temporary_file()?;
        let mut content = Cancellable(content.take(blob.size.saturating_add(1)));
        let (mut hasher, mut chunk) = (blake3::Hasher::new(), vec![0; blob.size.clamp(1, SMALL) as usize]);
        while let length @ 1.. = content.read(&mut chunk)? {
            hasher.update(&chunk[..length]);
            copy.write_all(&chunk[..length])?;
        }
        if (Blob { digest: hasher.finalize().into(), size: hasher.count() }) != *blob {
            return Err(io::Error::new(io::ErrorKind::InvalidData, "its content does not match its hash"));
        }
        self.land_blob(copy.into_temp_path(), blob)
    }

    /// Whether a blob is there and whole.
    pub fn holds(&self, blob: &Blob) -> bool {
        is_blob(&self.path(Shelf::Blobs, &blob.digest), blob)
    }

    /// Copies a blob to a new file. False if the blob is missing or damaged.
    pub fn copy_blob(&self, blob: &Blob, mode: u16, to: &Path) -> io::Result<bool> {
        if blob.size <= SMALL {
            let Some(content) = self.read_blob(blob) else { return Ok(false) };
            let mut file = fs_err::File::create_new(to)?;
            file.write_all(&content)?;
            return set_mode_of(file.file(), mode).map(|()| true);
        }
        let from = self.path(Shelf::Blobs, &blob.digest);
        if !from.is_file() {
            return Ok(false);
        }
        copy_large(&from, to)?;
        // A clone may keep the blob's time, and tools that compare times must see a new file.
        File::open(to)?.set_modified(SystemTime::now())?;
        let whole = is_blob(to, blob);
        set_mode(to, mode).map(|()| whole)
    }

    /// A small blob's content, unless it is missing or damaged.
    pub fn read_blob(&self, blob: &Blob) -> Option<Vec<u8>> {
        let mut content = vec![0; blob.size.min(64 * SMALL) as usize];
        File::open(self.path(Shelf::Blobs, &blob.digest)).ok()?.read_exact(&mut content).ok()?;
        (Digest::of(&content) == blob.digest).then_some(content)
    }
}

/// Copies a file to a new one. They share their blocks where the file system can do that.
fn copy_large(from: &Path, to: &Path) -> io::Result<()> {
    if reflink_copy::reflink(from, to).is_ok() {
        return Ok(());
    }
    let source = fs_err::File::open(from)?.into_file();
    let mut target = fs_err::File::create_new(to)?.into_file();
    set_mode_of(&target, 0o600)?;
    while io::copy(&mut (&source).take(PIECE), &mut target)? > 0 {
        cancel::check()?;
    }
    Ok(())
}

fn read_small(file: &Path, size: u64) -> io::Result<Vec<u8>> {
    let mut content = Vec::with_capacity(size as usize);
    read::open_regular(file, size)?.read_to_end(&mut content)?;
    Ok(content)
}

fn is_blob(file: &Path, blob: &Blob) -> bool {
    read::hash_file(file, blob.size.saturating_add(1)).is_ok_and(|digest| digest == blob.digest)
        && file.metadata().is_ok_and(|metadata| metadata.len() == blob.size)
}
