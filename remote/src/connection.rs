//! The connection to a remote, and the lanes in which requests go over it. A lane is given up at the first failure that
//! another try does not mend, and the other lanes go on.

use std::{
    collections::HashSet,
    sync::{
        OnceLock,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use tokio::runtime::Runtime;
use url::Url;

use crate::{
    Settings,
    backend::{Backend, Failure},
    retry::Backoff,
    services,
};

/// A lane waits for a server that is in trouble at most this many times as long as for a silent one.
const TIMEOUTS_OF_TROUBLE: u32 = 3;

/// Requests that wait together, and are given up together.
pub struct Lane {
    backoff: Mutex<Backoff>,
    is_closed: AtomicBool,
    /// Once this says yes, the lane counts as given up.
    is_over: fn() -> bool,
}

impl Lane {
    pub fn new(settings: &Settings, is_over: fn() -> bool) -> Self {
        let backoff = Backoff::new(settings.timeout.saturating_mul(TIMEOUTS_OF_TROUBLE), settings.patience);
        Self { backoff: Mutex::new(backoff), is_closed: AtomicBool::new(false), is_over }
    }

    /// Gives the lane up. False if that was done before.
    pub fn close(&self) -> bool {
        !self.is_closed.swap(true, SeqCst)
    }

    /// How long the lane has waited for rate limits.
    pub fn waited(&self) -> Duration {
        self.backoff.lock().waited
    }
}

pub struct Connection {
    /// The location without credentials.
    pub name: String,
    url: Url,
    settings: Settings,
    open: services::Open,
    opened: OnceLock<Option<(Runtime, Box<dyn Backend>)>>,
    has_answered: AtomicBool,
    /// Set once every lane is given up.
    is_lost: AtomicBool,
    warnings: Mutex<Vec<String>>,
    /// The causes for which a lane has been given up. The user hears of each once.
    causes: Mutex<HashSet<String>>,
}

impl Connection {
    /// Sends nothing yet. Fails only on settings that make no sense.
    pub fn new(settings: &Settings) -> Result<Self, String> {
        let url = settings.url()?;
        let host = &url[url::Position::BeforeHost..url::Position::AfterPort];
        Ok(Self {
            name: format!("{}://{host}{}", url.scheme(), url.path().trim_end_matches('/')),
            open: services::by_scheme(url.scheme())?,
            settings: settings.clone(),
            opened: OnceLock::new(),
            has_answered: AtomicBool::new(false),
            is_lost: AtomicBool::new(false),
            warnings: Mutex::default(),
            causes: Mutex::default(),
            url,
        })
    }

    pub fn warn(&self, message: String) {
        self.warnings.lock().push(message);
    }

    /// Warns, unless there has been a warning for the same cause.
    pub fn warn_once(&self, cause: &str, message: String) {
        if self.causes.lock().insert(cause.to_owned()) {
            self.warn(message);
        }
    }

    pub fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut self.warnings.lock())
    }

    fn connect(&self) -> Result<(Runtime, Box<dyn Backend>), String> {
        let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build();
        let runtime = runtime.map_err(|error| error.to_string())?;
        let backend = runtime.block_on(async { (self.open)(&self.url, &self.settings) })?;
        Ok((runtime, backend))
    }

    fn opened(&self) -> Option<&(Runtime, Box<dyn Backend>)> {
        self.opened.get_or_init(|| self.connect().map_err(|cause| self.lose(&cause)).ok()).as_ref()
    }

    /// Connects if need be.
    pub fn backend(&self) -> Option<&dyn Backend> {
        self.opened().map(|(_, backend)| &**backend)
    }

    /// Whether the catalog's editions go by time, as they do in a store that can search by prefix.
    pub fn is_timed(&self) -> bool {
        self.backend().is_some_and(|backend| backend.search().is_some())
    }

    /// See [`Backend::doubt`].
    pub fn doubt(&self) -> Option<String> {
        self.opened.get()?.as_ref()?.1.doubt()
    }

    fn lose(&self, cause: &str) {
        if !self.is_lost.swap(true, SeqCst) {
            self.warn(format!("going on without the remote cache {}: {cause}", self.name));
        }
    }

    pub fn has_answered(&self) -> bool {
        self.has_answered.load(SeqCst)
    }

    pub fn is_open(&self, lane: &Lane) -> bool {
        !self.is_lost.load(SeqCst) && !lane.is_closed.load(SeqCst) && !(lane.is_over)()
    }

    /// Sends a request until it is answered or given up. `Ok(None)` if its lane has been given up meanwhile.
    pub fn attempt<T>(
        &self,
        lane: &Lane,
        mut request: impl AsyncFnMut(&dyn Backend) -> Result<T, Failure>,
    ) -> Result<Option<T>, Failure> {
        let Some((runtime, backend)) = self.opened().filter(|_| self.is_open(lane)) else { return Ok(None) };
        // Requests that are under way end with the first that fails, so that a lane waits out one timeout at most.
        let given_up = async {
            while self.is_open(lane) {
                tokio::time::sleep(Duration::from_millis(50)).await;
            }
        };
        let answered = async {
            let mut troubles = 0;
            loop {
                let paused_until = lane.backoff.lock().paused_until;
                if paused_until > Instant::now() {
                    tokio::time::sleep_until(paused_until.into()).await;
                    continue;
                }
                let result = request(&**backend).await;
                self.has_answered.fetch_or(!matches!(result, Err(Failure::Down(_))), SeqCst);
                match &result {
                    Ok(_) => lane.backoff.lock().note_success(),
                    Err(failure) if lane.backoff.lock().pause(Instant::now(), failure, &mut troubles) => continue,
                    Err(_) => {}
                }
                return result.map(Some);
            }
        };
        let result = runtime.block_on(async {
            tokio::select! { result = answered => result, () = given_up => Ok(None) }
        });
        match result {
            // A server that has never answered would be as silent in the other lanes.
            Err(Failure::Down(cause)) if !self.has_answered() => {
                self.lose(&cause);
                Ok(None)
            }
            other => other,
        }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        // A read of a dead network folder may never return.
        if let Some((runtime, _)) = self.opened.take().flatten() {
            runtime.shutdown_background();
        }
    }
}
