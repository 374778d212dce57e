//! What every remote store can do.

use std::{fs::File, io::Write, time::Duration};

use futures_util::{Stream, StreamExt, future::BoxFuture};
use rage_cache::Digest;

/// The slowest upload that is not taken for a dead server, in bytes a second.
const SLOWEST_UPLOAD: u64 = 100_000;

/// Why a request failed. The text never holds a credential.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The remote cannot be used at all.
    #[error("{0}")]
    Down(String),
    /// The same request may succeed later. With the wait that the server asks for.
    #[error("{0}")]
    Busy(String, Option<Duration>),
    /// It may be read, but not written.
    #[error("{0}")]
    ReadOnly(String),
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
}

pub async fn within<T>(timeout: Duration, work: impl Future<Output = T>) -> Result<T, Failure> {
    tokio::time::timeout(timeout, work)
        .await
        .map_err(|_| Failure::Down(format!("no answer in {} s", timeout.as_secs_f64())))
}

pub fn upload_time(timeout: Duration, size: u64) -> Duration {
    timeout + Duration::from_secs(size / SLOWEST_UPLOAD)
}

pub async fn copy_body<B: AsRef<[u8]>>(
    mut body: impl Stream<Item = Result<B, Failure>> + Unpin,
    enough: u64,
    timeout: Duration,
    into: &mut (dyn Write + Send),
) -> Result<Copied, Failure> {
    let mut copied = 0;
    while let Some(chunk) = within(timeout, body.next()).await?.transpose()? {
        into.write_all(chunk.as_ref()).map_err(|error| Failure::Object(error.to_string()))?;
        copied += chunk.as_ref().len() as u64;
        if copied > enough {
            return Ok(Copied::Front);
        }
    }
    Ok(Copied::Whole)
}

/// The innermost cause, without the query of any URL in it, which is where signatures and tokens go.
pub fn root_cause(error: &dyn std::error::Error) -> String {
    error.source().map(root_cause).unwrap_or_else(|| {
        let text = error.to_string();
        // What follows a status is the server's own text, which may quote the request.
        let words = text.split(['<', '\n']).next().unwrap_or_default().split(' ');
        words
            .map(|word| word.split('?').next().unwrap_or_default())
            .collect::<Vec<_>>()
            .join(" ")
            .trim_end_matches([' ', ':'])
            .to_owned()
    })
}
