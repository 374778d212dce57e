//! A catalog's editions in GitHub's cache, each named by the time at which it was written. Writing takes no read.

use std::time::{Duration, Instant, UNIX_EPOCH};

use parking_lot::Mutex;

use super::{
    edition::Edition,
    series::Series,
    spans,
    timeline::{LONGEST_UPLOAD, Reading, Source},
};
use crate::{
    backend::{Backend, Failure, Found, Search},
    client::RECORD_LIMIT,
};

fn now() -> u64 {
    UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as u64
}

fn search(backend: &dyn Backend) -> Result<&dyn Search, Failure> {
    backend.search().ok_or_else(|| Failure::Refused("it cannot search by prefix".into()))
}

impl Source for Series<'_> {
    type Link = Found;

    fn find(&self, prefixes: &[String]) -> Option<Option<(u64, Found)>> {
        let found =
            self.client.ask("the catalog", async |backend| search(backend)?.find(&self.name, prefixes).await)?;
        Some(found.and_then(|found| Some((spans::time(&found.name)?, found))))
    }

    fn download(&self, found: &Found) -> Option<Edition> {
        let copy =
            async |backend: &dyn Backend, into: &mut Vec<u8>| search(backend)?.copy(found, RECORD_LIMIT, into).await;
        Some(self.client.try_record_by(copy)?.and_then(|bytes| self.open(&bytes)).unwrap_or_default())
    }
}

/// Reads the catalog. `None` if a request failed.
pub fn read(series: Series) -> Option<Reading> {
    let mut reading = Reading::default();
    reading.refresh(&series, now()).map(|()| reading)
}

/// Writes an edition with what `change` adds, and with all that the catalog has if that can be read.
pub fn write(series: Series, reading: &mut Reading, change: impl FnOnce(&mut Edition)) -> Option<()> {
    // If this fails, the edition claims only the coverage that it had.
    reading.refresh(&series, now());
    change(&mut reading.edition);
    let sealed = series.seal(&reading.edition);
    let took = Mutex::new(Duration::ZERO);
    let send = async |backend: &dyn Backend, content: &std::fs::File, size| {
        let began = Instant::now();
        search(backend)?.add(&series.name, &spans::name(now()), content, size).await?;
        *took.lock() = began.elapsed();
        Ok(())
    };
    let upload = || series.client.put_by("the catalog", |to| to.write_all(&sealed), send);
    upload()?;
    // Other editions may claim to cover the time of so slow an upload, so it is made again under a later name.
    if *took.lock() > Duration::from_micros(LONGEST_UPLOAD) {
        upload();
    }
    Some(())
}
