//! What every remote store can do.

use std::{
    fs::File,
    io::Write,
    time::{Duration, Instant},
};

use futures_util::{Stream, StreamExt, future::BoxFuture};
use rage_cache::Digest;
use url::Url;

/// The slowest upload that is not taken for a dead server, in bytes a second.
const SLOWEST_UPLOAD: u64 = 100_000;
/// The same for a download. It is lower, as many downloads share the line.
const SLOWEST_DOWNLOAD: f64 = 10_000.0;

/// Why a request failed. The text never holds a credential.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Failure {
    /// The server cannot be reached, or is silent.
    #[error("{0}")]
    Down(String),
    /// The server is in trouble, and the same request may succeed later. With the wait that the server asks for.
    #[error("{0}")]
    Busy(String, Option<Duration>),
    /// The server limits the rate of requests. With the wait that the server asks for.
    #[error("{0}")]
    Limited(String, Option<Duration>),
    /// The server does not accept the credentials: it answered 401.
    #[error("{0}")]
    Unauthorized(String),
    /// The credentials do not allow the request: the server answered 403.
    #[error("{0}")]
    Forbidden(String),
    /// The server refuses the request for another reason, and would refuse others of its kind.
    #[error("{0}")]
    Refused(String),
    /// Only this object is at fault.
    #[error("{0}")]
    Object(String),
}

/// How much of an object was copied.
#[derive(Clone, Copy, PartialEq)]
pub enum Copied {
    Missing,
    Front,
    Whole,
}

pub type Request<'a, T> = BoxFuture<'a, Result<T, Failure>>;

pub trait Backend: Send + Sync {
    fn has<'a>(&'a self, key: &'a Digest) -> Request<'a, bool>;
    /// Copies an object, and stops once it has copied more than `enough` bytes.
    fn get<'a>(&'a self, key: &'a Digest, enough: u64, into: &'a mut (dyn Write + Send)) -> Request<'a, Copied>;
    /// A store may keep an object that it has already, and say nothing.
    fn put<'a>(&'a self, key: &'a Digest, content: &'a File, size: u64) -> Request<'a, ()>;
    /// Set for a store that keeps many objects under one key, and finds them by the start of their names.
    fn search(&self) -> Option<&dyn Search> {
        None
    }
    /// What the store answered to a read that was taken for a missing object, and that may have been denied instead.
    /// `None` once any read has succeeded.
    fn doubt(&self) -> Option<String> {
        None
    }
}

/// An object that a [`Search`] has found.
pub struct Found {
    pub name: String,
    pub link: Url,
}

pub trait Search: Send + Sync {
    /// The newest object whose name starts with the first of the prefixes that any name starts with.
    fn find<'a>(&'a self, key: &'a Digest, prefixes: &'a [String]) -> Request<'a, Option<Found>>;
    fn copy<'a>(&'a self, found: &'a Found, enough: u64, into: &'a mut (dyn Write + Send)) -> Request<'a, Copied>;
    fn add<'a>(&'a self, key: &'a Digest, name: &'a str, content: &'a File, size: u64) -> Request<'a, ()>;
}

pub async fn within<T>(timeout: Duration, work: impl Future<Output = T>) -> Result<T, Failure> {
    tokio::time::timeout(timeout, work)
        .await
        .map_err(|_| Failure::Down(format!("no answer in {} s", timeout.as_secs_f64())))
}

pub fn upload_time(timeout: Duration, size: u64) -> Duration {
    timeout + Duration::from_secs(size / SLOWEST_UPLOAD)
}

/// Notices a download that is never silent for a whole timeout, and yet gets nowhere.
struct Pace {
    timeout: Duration,
    /// When the current stretch began, and how many bytes have come since.
    since: Instant,
    bytes: usize,
}

impl Pace {
    /// Counts bytes that have arrived. Each stretch of one timeout is judged alone, so a quick start excuses nothing.
    fn count(&mut self, now: Instant, bytes: usize) -> Result<(), Failure> {
        self.bytes += bytes;
        let spent = now - self.since;
        if spent <= self.timeout {
            return Ok(());
        }
        let rate = std::mem::take(&mut self.bytes) as f64 / spent.as_secs_f64();
        self.since = now;
        if rate < SLOWEST_DOWNLOAD {
            Err(Failure::Down(format!("it sends only {rate:.0} bytes a second")))
        } else {
            Ok(())
        }
    }
}

pub async fn copy_body<B: AsRef<[u8]>>(
    mut body: impl Stream<Item = Result<B, Failure>> + Unpin,
    enough: u64,
    timeout: Duration,
    into: &mut (dyn Write + Send),
) -> Result<Copied, Failure> {
    let (mut copied, mut pace) = (0, Pace { timeout, since: Instant::now(), bytes: 0 });
    while let Some(chunk) = within(timeout, body.next()).await?.transpose()? {
        into.write_all(chunk.as_ref()).map_err(|error| Failure::Object(error.to_string()))?;
        copied += chunk.as_ref().len() as u64;
        if copied > enough {
            return Ok(Copied::Front);
        }
        pace.count(Instant::now(), chunk.as_ref().len())?;
    }
    Ok(Copied::Whole)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_download_is_given_up_after_one_stretch_that_is_too_slow() {
        // The bytes of the first second and of each later one, and the second in which the download is given up.
        for (first, later, end) in
            [(1, 1, Some(11)), (9_000, 9_000, Some(11)), (1 << 30, 1, Some(22)), (0, 12_000, None)]
        {
            let since = Instant::now();
            let mut pace = Pace { timeout: Duration::from_secs(10), since, bytes: 0 };
            let fails = |second: &u64| {
                pace.count(since + Duration::from_secs(*second), if *second == 1 { first } else { later }).is_err()
            };
            assert_eq!((1..100).find(fails), end, "{first}, then {later}");
        }
    }
}
