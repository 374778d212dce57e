//! Requests to a remote, which is given up at its first failure.

use std::{
    collections::HashSet,
    io::{self, Read, Seek, Write},
    sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    time::Duration,
};

use parking_lot::Mutex;
use rage_cache::{Blob, Digest, Store};
use tokio::runtime::Runtime;
use url::Url;

use crate::{
    PublicKey, SigningKey,
    backend::{Backend, Failure, Request},
    layout::{self, Namespace},
};

/// How many of a weak fingerprint's newest pathsets are tried.
pub(crate) const CANDIDATES: u32 = 16;
const TRANSFERS: usize = 8;
const RECORD_LIMIT: u64 = 64 << 20;

/// How to reach a remote, and whom to believe.
#[derive(Clone)]
pub struct Settings {
    /// A URL, or the absolute path of a folder.
    pub location: String,
    /// Upload nothing.
    pub read_only: bool,
    /// For a Turborepo server.
    pub token: Option<String>,
    /// Whose entries are accepted. `None` trusts whoever can write to the remote.
    pub trusted: Option<Vec<PublicKey>>,
    /// Signs what is uploaded.
    pub signing_key: Option<SigningKey>,
    /// How long a silence may last.
    pub timeout: Duration,
}

pub(crate) struct Client {
    runtime: Option<Runtime>,
    backend: Box<dyn Backend>,
    pub store: Store,
    /// The location without credentials.
    pub name: String,
    pub signing_key: Option<SigningKey>,
    pub readable: Vec<Namespace>,
    is_down: AtomicBool,
    pub may_write: AtomicBool,
    /// Keys whose objects were found damaged, and so are uploaded although they exist.
    pub damaged: Mutex<HashSet<Digest>>,
    pub warnings: Mutex<Vec<String>>,
}

impl Client {
    /// Sends nothing yet. Fails only on settings that make no sense.
    pub fn new(settings: &Settings, store: Store) -> Result<Self, String> {
        // Parsing a folder's URL takes the `..` out of it.
        let url = Url::parse(Url::from_file_path(&settings.location).as_ref().map_or(&settings.location, Url::as_str))
            .map_err(|error| error.to_string())?;
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(2)
            .enable_all()
            .build()
            .map_err(|error| error.to_string())?;
        let backend = runtime.block_on(async { open_backend(&url, settings.token.clone(), settings.timeout) })?;
        let signing_key = settings.signing_key.clone().filter(|_| settings.trusted.is_some());
        let mut readable: Vec<Namespace> =
            settings.trusted.as_ref().map_or(vec![None], |keys| keys.iter().copied().map(Some).collect());
        let own = signing_key.as_ref().map(SigningKey::public);
        readable.extend(own.map(Some).filter(|own| !readable.contains(own)));
        Ok(Self {
            name: format!(
                "{}://{}{}",
                url.scheme(),
                &url[url::Position::BeforeHost..url::Position::AfterPort],
                url.path().trim_end_matches('/')
            ),
            // Where signatures are wanted, nobody would accept an unsigned entry.
            may_write: AtomicBool::new(!settings.read_only && (settings.trusted.is_none() || own.is_some())),
            runtime: Some(runtime),
            is_down: AtomicBool::new(false),
            damaged: Mutex::default(),
            warnings: Mutex::default(),
            backend,
            store,
            signing_key,
            readable,
        })
    }

    pub fn warn(&self, message: String) {
        self.warnings.lock().push(message);
    }

    fn send<T>(&self, request: Request<T>) -> Option<T> {
        let runtime = self.runtime.as_ref().filter(|_| !self.is_down.load(SeqCst))?;
        // Requests that are under way end with the first that fails, so that the run waits out one timeout at most.
        let given_up = async {
            while !self.is_down.load(SeqCst) {
                tokio::time::sleep(Duration::from_millis(50)).await;
            }
        };
        let name = &self.name;
        match runtime.block_on(async {
            tokio::select! { result = request => Some(result), () = given_up => None }
        })? {
            Ok(answer) => return Some(answer),
            Err(Failure::Down(cause)) if !self.is_down.swap(true, SeqCst) => {
                self.warn(format!("going on without the remote cache {name}: {cause}"))
            }
            Err(Failure::ReadOnly(cause)) if self.may_write.swap(false, SeqCst) => {
                self.warn(format!("cannot upload to {name}: {cause}"))
            }
            Err(Failure::Object(cause)) => self.warn(format!("a transfer with {name} failed: {cause}")),
            Err(_) => {}
        }
        None
    }

    pub fn has(&self, key: &Digest) -> Option<bool> {
        self.send(self.backend.has(key))
    }

    pub fn first_free(&self, namespace: &Namespace, weak: &Digest) -> Option<u32> {
        layout::first_free(|number| self.has(&layout::slot(namespace, weak, number)))
    }

    pub fn get_record(&self, key: &Digest) -> Option<Vec<u8>> {
        let mut packed = Vec::new();
        let mut bytes = Vec::new();
        self.send(self.backend.get(key, RECORD_LIMIT, &mut packed))?.then_some(())?;
        // What does not unpack is then refused as any other damaged record is.
        let _ = zstd::Decoder::new(packed.as_slice())
            .and_then(|unpacked| unpacked.take(RECORD_LIMIT).read_to_end(&mut bytes));
        Some(bytes)
    }

    pub fn fetch(&self, blob: &Blob) -> bool {
        let key = layout::blob(&blob.digest);
        let Ok(mut packed) = self.store.temporary_file() else { return false };
        let limit = blob.size.saturating_add(blob.size / 64).saturating_add(1024);
        if self.send(self.backend.get(&key, limit, &mut packed)) == Some(false) {
            return false;
        }
        let stored = packed.rewind().and_then(|()| self.store.put_claimed(blob, zstd::Decoder::new(packed)?));
        if let Some(error) = stored.as_ref().err().filter(|_| !self.is_down.load(SeqCst)) {
            self.warn(format!("a file from {} is refused: {error}", self.name));
            self.damaged.lock().insert(key);
        }
        stored.is_ok()
    }

    pub fn put(&self, key: &Digest, mut content: impl Read) -> Option<()> {
        let mut pack = || -> io::Result<_> {
            let mut packer = zstd::Encoder::new(self.store.temporary_file()?.into_file(), 3)?;
            io::copy(&mut content, &mut packer)?;
            let mut packed = packer.finish()?;
            packed.flush()?;
            let size = packed.stream_position()?;
            packed.rewind().map(|()| (packed, size))
        };
        let (packed, size) = self.may_write.load(SeqCst).then(&mut pack)?.ok()?;
        self.send(self.backend.put(key, packed, size))
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        // A read of a dead network folder may never return.
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}

fn open_backend(url: &Url, token: Option<String>, timeout: Duration) -> Result<Box<dyn Backend>, String> {
    // It fails only if one is installed already.
    #[allow(deprecated, reason = "the other provider needs a far larger C build")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    match url.scheme() {
        "http" | "https" => Ok(Box::new(crate::turborepo::Server::new(url, token, timeout)?)),
        "s3" | "gs" | "az" | "file" => {
            Ok(Box::new(crate::bucket::Bucket::new(url, timeout).map_err(|error| error.to_string())?))
        }
        other => Err(format!("`{other}://` is not one of s3://, gs://, az://, https:// and file://")),
    }
}

/// Whether `work` succeeds for every item.
pub(crate) fn in_parallel<T: Sync>(items: &[T], work: impl Fn(&T) -> bool + Sync) -> bool {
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
