//! Reads and writes the objects of a remote. Downloads and uploads fail apart.

use std::{
    collections::HashSet,
    fs::File,
    io::{self, Read, Seek},
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::SeqCst},
    },
    time::Duration,
};

use parking_lot::Mutex;
use rage_cache::{Blob, Digest, Shelf, Store, Stored};
use rage_model::{
    OrLog,
    cancel::{self, Cancellable},
};
use tempfile::NamedTempFile;

use crate::{
    Settings, SigningKey,
    backend::{Backend, Copied, Failure},
    connection::{Connection, Lane},
    layout::{self, Namespace},
};

/// How many small requests are under way at once.
pub const TRANSFERS: usize = 32;
pub const RECORD_LIMIT: u64 = 64 << 20;
/// A server may break the connection of an upload larger than this, in place of saying that it is too large.
const LARGE: u64 = 1 << 20;

pub struct Client {
    pub settings: Settings,
    pub connection: Arc<Connection>,
    pub downloads: Lane,
    uploads: Lane,
    /// Whether the user is told when downloads are given up.
    reports_downloads: bool,
    pub store: Store,
    /// The location without credentials.
    pub name: String,
    signing_key: Option<SigningKey>,
    pub readable: Vec<Namespace>,
    /// Whether the settings allow uploads.
    pub may_write: bool,
    /// Keys whose objects were found damaged, and so are uploaded although they exist.
    damaged: Mutex<HashSet<Digest>>,
    pub downloaded: AtomicU64,
}

impl Client {
    /// Sends nothing yet. Fails only on settings that make no sense.
    pub fn new(settings: &Settings, store: Store) -> Result<Self, String> {
        Ok(Self::over(Arc::new(Connection::new(settings)?), settings, store))
    }

    fn over(connection: Arc<Connection>, settings: &Settings, store: Store) -> Self {
        let signing_key = settings.signing_key.clone().filter(|_| settings.trusted.is_some());
        let mut readable: Vec<Namespace> =
            settings.trusted.as_ref().map_or(vec![None], |keys| keys.iter().copied().map(Some).collect());
        let own = signing_key.as_ref().map(SigningKey::public);
        readable.extend(own.map(Some).filter(|own| !readable.contains(own)));
        readable.retain(|_| !settings.write_only);
        Self {
            name: connection.name.clone(),
            // Where signatures are wanted, nobody would accept an unsigned entry.
            may_write: !settings.read_only && (settings.trusted.is_none() || own.is_some()),
            settings: settings.clone(),
            downloads: Lane::new(settings, cancel::is_interrupted),
            uploads: Lane::new(settings, cancel::is_cancelled),
            reports_downloads: true,
            damaged: Mutex::default(),
            downloaded: AtomicU64::new(0),
            connection,
            store,
            signing_key,
            readable,
        }
    }

    /// A client for writing the catalog. It has lanes of its own, so that it can still list the results that were
    /// uploaded before this client's patience ran out, or before a signal came. It is silent where it may not read.
    pub fn for_catalog(&self) -> Self {
        Self {
            reports_downloads: false,
            downloads: Lane::new(&self.settings, cancel::is_cancelled),
            ..Self::over(self.connection.clone(), &self.settings, self.store.clone())
        }
    }

    pub fn warn(&self, message: String) {
        self.connection.warn(message);
    }

    /// Where this machine's uploads go.
    pub fn own_namespace(&self) -> Namespace {
        self.signing_key.as_ref().map(SigningKey::public)
    }

    /// A record with this machine's signature, if it signs.
    pub fn signed(&self, name: &Digest, record: Vec<u8>) -> Vec<u8> {
        self.signing_key.as_ref().map(|key| key.sign(name, &record)).unwrap_or(record)
    }

    /// The record in `signed`. `None`, after a warning about `subject`, if it is damaged or lacks the right signature.
    pub fn open<T: Stored>(&self, namespace: &Namespace, name: &Digest, signed: &[u8], subject: &str) -> Option<T> {
        let record = layout::verified(namespace, name, signed).and_then(T::decode);
        if record.is_none() {
            self.warn(format!("{subject} from {} is refused: it is damaged, or no trusted key signed it", self.name));
        }
        record
    }

    /// How long rate limits have held up downloads or uploads, whichever was longer.
    pub fn waited(&self) -> Duration {
        self.downloads.waited().max(self.uploads.waited())
    }

    /// The answer, after a warning if there is none. `subject` says what was being transferred.
    fn settle<T>(&self, lane: &Lane, subject: &str, result: Result<Option<T>, Failure>) -> Option<T> {
        let failure = match result {
            Ok(answer) => return answer,
            Err(failure) => failure,
        };
        let (name, is_upload) = (&self.name, std::ptr::eq(lane, &self.uploads));
        let cause = failure.to_string();
        let asks = |wait: &Option<Duration>| {
            wait.map(|wait| format!(", and asks to wait {} s", wait.as_secs())).unwrap_or_default()
        };
        let more = match &failure {
            Failure::Object(_) => {
                self.warn(format!("{subject} is not shared through {name}: {cause}"));
                return None;
            }
            Failure::Busy(_, wait) => asks(wait),
            Failure::Limited(_, wait) => {
                let bound = self.settings.patience.as_secs();
                format!("{}; RAGE_CACHE_REMOTE_PATIENCE allows {bound} s of waiting in all", asks(wait))
            }
            Failure::Unauthorized(_) | Failure::Forbidden(_) if name.starts_with("http") => {
                format!("; {}", self.settings.token_advice)
            }
            _ => String::new(),
        };
        if lane.close() && (is_upload || self.reports_downloads) {
            let message = match (is_upload, self.may_write) {
                (true, _) => format!("cannot upload to {name}: {cause}{more}"),
                (false, true) => {
                    format!("going on without the remote cache {name}: {cause}{more}. Uploads are still tried")
                }
                (false, false) => format!("going on without the remote cache {name}: {cause}{more}"),
            };
            self.connection.warn_once(&cause, message);
        }
        None
    }

    /// Sends a request that reads. `None` if it failed.
    pub fn ask<T>(&self, subject: &str, request: impl AsyncFnMut(&dyn Backend) -> Result<T, Failure>) -> Option<T> {
        self.settle(&self.downloads, subject, self.connection.attempt(&self.downloads, request))
    }

    pub fn has(&self, key: &Digest) -> Option<bool> {
        self.ask("a record", async |backend| backend.has(key).await)
    }

    /// An object as it is stored, or its front if it is larger than `enough`. `None` if the request failed.
    pub fn download(&self, key: &Digest, enough: u64) -> Option<(NamedTempFile, Copied)> {
        let mut file = self.store.temporary_file().or_else(|_| NamedTempFile::new()).ok()?;
        let request = async |backend: &dyn Backend| {
            if file.stream_position().is_ok_and(|position| position > 0) {
                file.as_file().set_len(0).and_then(|()| file.rewind()).map_err(|it| Failure::Object(it.to_string()))?;
            }
            backend.get(key, enough, &mut file).await
        };
        let copied = self.ask("a file", request)?;
        self.downloaded.fetch_add(file.stream_position().ok()?, SeqCst);
        file.rewind().ok().map(|()| (file, copied))
    }

    /// A small object, unpacked. `None` if the request failed, and `Some(None)` if there is no such object.
    pub fn try_record(&self, key: &Digest) -> Option<Option<Vec<u8>>> {
        self.try_record_by(async |backend, into| backend.get(key, RECORD_LIMIT, into).await)
    }

    /// The same for the object that `copy` downloads.
    pub fn try_record_by(
        &self,
        copy: impl AsyncFn(&dyn Backend, &mut Vec<u8>) -> Result<Copied, Failure>,
    ) -> Option<Option<Vec<u8>>> {
        let request = async |backend: &dyn Backend| {
            let mut packed = Vec::new();
            Ok((copy(backend, &mut packed).await? != Copied::Missing).then_some(packed))
        };
        Some(self.ask("a record", request)?.map(|packed| {
            self.downloaded.fetch_add(packed.len() as u64, SeqCst);
            unpack(&packed)
        }))
    }

    pub fn get_record(&self, key: &Digest) -> Option<Vec<u8>> {
        self.try_record(key)?
    }

    /// Downloads a blob that is an object of its own.
    pub fn fetch(&self, blob: &Blob) -> bool {
        let key = layout::blob(&blob.digest);
        let Some((packed, Copied::Whole | Copied::Front)) = self.download(&key, packed_limit(blob.size)) else {
            return false;
        };
        let stored = zstd::Decoder::new(packed).and_then(|content| self.store.put_claimed(blob, content));
        if let Err(error) = &stored {
            self.warn(format!("a file from {} is refused: {error}", self.name));
            self.damaged.lock().insert(key);
        }
        stored.is_ok()
    }

    /// Uploads a blob of the local store as an object of its own, unless it is there.
    pub fn upload(&self, blob: &Blob) -> Option<()> {
        let key = layout::blob(&blob.digest);
        let is_damaged = self.damaged.lock().contains(&key);
        if !is_damaged && self.has(&key)? {
            return Some(());
        }
        let mut content = Cancellable(File::open(self.store.path(Shelf::Blobs, &blob.digest)).ok()?);
        self.put(&key, "a file", |packer| io::copy(&mut content, packer).map(drop))
    }

    pub fn put_record(&self, key: &Digest, record: &[u8]) -> Option<()> {
        self.put(key, "a record", |packer| packer.write_all(record))
    }

    /// Uploads what `write` writes, compressed.
    pub fn put(
        &self,
        key: &Digest,
        subject: &str,
        write: impl FnOnce(&mut dyn io::Write) -> io::Result<()>,
    ) -> Option<()> {
        self.put_by(subject, write, async |backend, content, size| backend.put(key, content, size).await)
    }

    /// The same by a request of the caller's, which is given the compressed content and its size.
    pub fn put_by(
        &self,
        subject: &str,
        write: impl FnOnce(&mut dyn io::Write) -> io::Result<()>,
        send: impl AsyncFn(&dyn Backend, &File, u64) -> Result<(), Failure>,
    ) -> Option<()> {
        if !self.may_write || !self.connection.is_open(&self.uploads) {
            return None;
        }
        let pack = || -> io::Result<_> {
            let mut packer = zstd::Encoder::new(self.store.temporary_file()?.into_file(), 3)?;
            write(&mut packer)?;
            let mut packed = packer.finish()?;
            Ok((packed.stream_position()?, packed))
        };
        let sent = pack().map_err(|error| Failure::Object(error.to_string())).and_then(|(size, packed)| {
            let sent = self.connection.attempt(&self.uploads, async |backend| send(backend, &packed, size).await);
            sent.map_err(|failure| match failure {
                Failure::Busy(cause, None) if size > LARGE => Failure::Object(format!("{cause}, for {size} bytes")),
                Failure::Object(cause) => Failure::Object(format!("{cause}, for {size} bytes")),
                other => other,
            })
        });
        self.settle(&self.uploads, subject, sent)
    }
}

/// As much of a small object as can be unpacked. What is cut short is then refused as any other damaged record is.
pub fn unpack(packed: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    zstd::Decoder::with_buffer(packed)
        .and_then(|unpacked| unpacked.take(RECORD_LIMIT).read_to_end(&mut bytes))
        .or_log("unpack all of an object");
    bytes
}

/// The most that compressing this many bytes can give.
pub fn packed_limit(size: u64) -> u64 {
    size.saturating_add(size / 64).saturating_add(1024)
}

/// Whether `work` succeeds for every item.
pub fn in_parallel<T: Sync>(items: &[T], work: impl Fn(&T) -> bool + Sync) -> bool {
    let next = AtomicUsize::new(0);
    let all = AtomicBool::new(true);
    let worker = || {
        for item in std::iter::from_fn(|| items.get(next.fetch_add(1, SeqCst))) {
            all.fetch_and(work(item), SeqCst);
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..items.len().min(TRANSFERS) {
            scope.spawn(worker);
        }
        worker();
    });
    all.into_inner()
}
