//! Requests to a remote, which is given up at the first failure that another try does not mend.

use std::{
    collections::HashSet,
    fs::File,
    io::{self, Read, Seek},
    sync::{
        OnceLock,
        atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::SeqCst},
    },
    time::Duration,
};

use parking_lot::Mutex;
use rage_cache::{Blob, Digest, Shelf, Store};
use rage_model::OrLog;
use tempfile::NamedTempFile;
use tokio::runtime::Runtime;
use url::Url;

use crate::{
    Settings, SigningKey,
    backend::{Backend, Copied, Failure},
    layout::{self, Namespace},
    retry::Backoff,
    services,
};

/// How many small requests are under way at once.
pub const TRANSFERS: usize = 32;
pub const RECORD_LIMIT: u64 = 64 << 20;
/// A run waits for a busy remote at most this many times as long as for a silent one.
const PATIENCE: u32 = 3;
/// A server may break the connection of an upload larger than this, in place of saying that it is too large.
const LARGE: u64 = 1 << 20;

pub struct Client {
    pub settings: Settings,
    url: Url,
    open: services::Open,
    connection: OnceLock<Option<(Runtime, Box<dyn Backend>)>>,
    backoff: Backoff,
    pub store: Store,
    /// The location without credentials.
    pub name: String,
    pub signing_key: Option<SigningKey>,
    pub readable: Vec<Namespace>,
    is_down: AtomicBool,
    pub may_write: AtomicBool,
    /// Keys whose objects were found damaged, and so are uploaded although they exist.
    damaged: Mutex<HashSet<Digest>>,
    pub downloaded: AtomicU64,
    pub warnings: Mutex<Vec<String>>,
}

impl Client {
    /// Sends nothing yet. Fails only on settings that make no sense.
    pub fn new(settings: &Settings, store: Store) -> Result<Self, String> {
        let url = settings.url()?;
        let signing_key = settings.signing_key.clone().filter(|_| settings.trusted.is_some());
        let mut readable: Vec<Namespace> =
            settings.trusted.as_ref().map_or(vec![None], |keys| keys.iter().copied().map(Some).collect());
        let own = signing_key.as_ref().map(SigningKey::public);
        readable.extend(own.map(Some).filter(|own| !readable.contains(own)));
        readable.retain(|_| !settings.write_only);
        Ok(Self {
            name: format!(
                "{}://{}{}",
                url.scheme(),
                &url[url::Position::BeforeHost..url::Position::AfterPort],
                url.path().trim_end_matches('/')
            ),
            // Where signatures are wanted, nobody would accept an unsigned entry.
            may_write: AtomicBool::new(!settings.read_only && (settings.trusted.is_none() || own.is_some())),
            settings: settings.clone(),
            open: services::by_scheme(url.scheme())?,
            connection: OnceLock::new(),
            backoff: Backoff::new(settings.timeout.saturating_mul(PATIENCE)),
            is_down: AtomicBool::new(false),
            damaged: Mutex::default(),
            downloaded: AtomicU64::new(0),
            warnings: Mutex::default(),
            url,
            store,
            signing_key,
            readable,
        })
    }

    pub fn warn(&self, message: String) {
        self.warnings.lock().push(message);
    }

    /// Where this machine's uploads go.
    pub fn own_namespace(&self) -> Namespace {
        self.signing_key.as_ref().map(SigningKey::public)
    }

    /// A record with this machine's signature, if it signs.
    pub fn signed(&self, name: &Digest, record: Vec<u8>) -> Vec<u8> {
        self.signing_key.as_ref().map(|key| key.sign(name, &record)).unwrap_or(record)
    }

    fn connect(&self) -> Result<(Runtime, Box<dyn Backend>), String> {
        let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build();
        let runtime = runtime.map_err(|error| error.to_string())?;
        let backend = runtime.block_on(async { (self.open)(&self.url, &self.settings) })?;
        Ok((runtime, backend))
    }

    fn give_up(&self, cause: &str) {
        if !self.is_down.swap(true, SeqCst) {
            self.warn(format!("going on without the remote cache {}: {cause}", self.name));
        }
    }

    /// Sends a request until it is answered or given up. `Ok(None)` if the remote has been given up meanwhile.
    fn attempt<T>(
        &self,
        mut request: impl AsyncFnMut(&dyn Backend) -> Result<T, Failure>,
    ) -> Result<Option<T>, Failure> {
        let connection = self.connection.get_or_init(|| self.connect().map_err(|cause| self.give_up(&cause)).ok());
        let Some((runtime, backend)) = connection.as_ref().filter(|_| !self.is_down.load(SeqCst)) else {
            return Ok(None);
        };
        // Requests that are under way end with the first that fails, so that the run waits out one timeout at most.
        let given_up = async {
            while !self.is_down.load(SeqCst) {
                tokio::time::sleep(Duration::from_millis(50)).await;
            }
        };
        let answered = async {
            let mut failures = 0;
            loop {
                if self.backoff.paused_until() > std::time::Instant::now() {
                    tokio::time::sleep_until(self.backoff.paused_until().into()).await;
                }
                failures += 1;
                match request(&**backend).await {
                    Err(Failure::Busy(_, asked)) if self.backoff.pause(failures, asked) => {}
                    result => return result.map(Some),
                }
            }
        };
        runtime.block_on(async {
            tokio::select! { result = answered => result, () = given_up => Ok(None) }
        })
    }

    /// The answer, after a warning if there is none. `subject` says what was being transferred.
    fn settle<T>(&self, subject: &str, result: Result<Option<T>, Failure>) -> Option<T> {
        match result {
            Ok(answer) => return answer,
            Err(Failure::Down(cause) | Failure::Busy(cause, None)) => self.give_up(&cause),
            Err(Failure::Busy(cause, Some(wait))) => {
                self.give_up(&format!("{cause}, and asks to wait {} s", wait.as_secs()));
            }
            Err(Failure::ReadOnly(cause)) if self.may_write.swap(false, SeqCst) => {
                self.warn(format!("cannot upload to {}: {cause}", self.name));
            }
            Err(Failure::ReadOnly(_)) => {}
            Err(Failure::Object(cause)) => self.warn(format!("{subject} is not shared through {}: {cause}", self.name)),
        }
        None
    }

    pub fn has(&self, key: &Digest) -> Option<bool> {
        self.settle("a record", self.attempt(async |backend| backend.has(key).await))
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
        let copied = self.settle("a file", self.attempt(request))?;
        self.downloaded.fetch_add(file.stream_position().ok()?, SeqCst);
        file.rewind().ok().map(|()| (file, copied))
    }

    /// A small object, unpacked. `None` if the request failed, and `Some(None)` if there is no such object.
    pub fn try_record(&self, key: &Digest) -> Option<Option<Vec<u8>>> {
        let request = async |backend: &dyn Backend| {
            let mut packed = Vec::new();
            Ok((backend.get(key, RECORD_LIMIT, &mut packed).await? != Copied::Missing).then_some(packed))
        };
        Some(self.settle("a record", self.attempt(request))?.map(|packed| {
            self.downloaded.fetch_add(packed.len() as u64, SeqCst);
            let mut bytes = Vec::new();
            // What does not unpack is then refused as any other damaged record is.
            zstd::Decoder::with_buffer(packed.as_slice())
                .and_then(|unpacked| unpacked.take(RECORD_LIMIT).read_to_end(&mut bytes))
                .or_log("unpack all of an object");
            bytes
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
        let mut content = File::open(self.store.path(Shelf::Blobs, &blob.digest)).ok()?;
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
        if !self.may_write.load(SeqCst) || self.is_down.load(SeqCst) {
            return None;
        }
        let pack = || -> io::Result<_> {
            let mut packer = zstd::Encoder::new(self.store.temporary_file()?.into_file(), 3)?;
            write(&mut packer)?;
            let mut packed = packer.finish()?;
            Ok((packed.stream_position()?, packed))
        };
        let sent = pack().map_err(|error| Failure::Object(error.to_string())).and_then(|(size, packed)| {
            self.attempt(async |backend| backend.put(key, &packed, size).await).map_err(|failure| match failure {
                Failure::Busy(cause, None) if size > LARGE => Failure::Object(format!("{cause}, for {size} bytes")),
                other => other,
            })
        });
        self.settle(subject, sent)
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        // A read of a dead network folder may never return.
        if let Some((runtime, _)) = self.connection.take().flatten() {
            runtime.shutdown_background();
        }
    }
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
