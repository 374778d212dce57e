//! A catalog's editions in GitHub's cache, each named by the time at which it was written.
//!
//! The service finds only the newest entry with a prefix, and searches a job's own branch before the base branch. So
//! asking for the newest edition would hide those of the base branch, and those that other jobs wrote at the same time.
//! A reader therefore also asks for every span of time that the newest edition does not cover. Writing takes no read.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::Range,
    time::{Duration, Instant, UNIX_EPOCH},
};

use parking_lot::Mutex;

use super::{
    edition::{Coverage, Edition},
    series::Series,
    spans::{self, Spans},
};
use crate::{
    backend::{Backend, Failure, Found, Search},
    client::{RECORD_LIMIT, in_parallel},
};

/// Times are in microseconds.
const SECOND: u64 = 1_000_000;
/// How long an edition may take to appear, with the difference between two runners' clocks.
const MARGIN: u64 = 40 * SECOND;
/// An upload that takes longer than this may have missed the margin, and is made again.
const SLOW: Duration = Duration::from_secs(25);
/// The ends of spans are multiples of this, which takes fewer prefixes.
const STEP: u64 = 1 << 24;
/// How far into the future a reader looks.
const FUTURE: u64 = 1 << 32;
/// The service takes ten keys in a request, and the first prefix is sent twice.
const PREFIXES: usize = 9;
const REQUESTS_AT_ONCE: usize = 8;
/// How many editions one search takes.
const EDITION_LIMIT: usize = 256;
/// A job that may not read writes an edition that covers no other. A search takes all of those from the last
/// [`RECENT`] before the newest, and this many earlier ones.
const EARLIER_LIMIT: usize = 12;
const RECENT: u64 = 600 * SECOND;

/// What a run has read.
#[derive(Clone, Default)]
pub struct Reading {
    pub edition: Edition,
    /// The coverage of each edition that was downloaded.
    taken: BTreeMap<u64, Coverage>,
}

fn now() -> u64 {
    UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as u64
}

fn search(backend: &dyn Backend) -> Result<&dyn Search, Failure> {
    backend.search().ok_or_else(|| Failure::Refused("it cannot search by prefix".into()))
}

fn find(series: Series, prefixes: &[String]) -> Option<Option<(u64, Found)>> {
    let found =
        series.client.ask("the catalog", async |backend| search(backend)?.find(&series.name, prefixes).await)?;
    Some(found.and_then(|found| Some((spans::time(&found.name)?, found))))
}

impl Reading {
    /// Merges the editions that have not been read yet. `None` if a request failed.
    pub fn refresh(&mut self, series: Series) -> Option<()> {
        let horizon = now().saturating_sub(MARGIN) / STEP * STEP;
        if let Some((time, newest)) = find(series, &[String::new()])? {
            let floor = self.take(series, time, &newest)?;
            let boundary = (time + MARGIN).next_multiple_of(STEP);
            self.walk(series, floor..boundary, floor > 0)?;
            // Anything later is from another branch, as the newest of this job's own has been found.
            self.walk(series, boundary..(now() + FUTURE).next_multiple_of(FUTURE), false)?;
        }
        let has = self.included().into_iter().filter(|time| *time >= horizon).collect();
        self.edition.coverage = Coverage { horizon, has, ..Coverage::default() };
        Some(())
    }

    fn included(&self) -> BTreeSet<u64> {
        self.taken.iter().flat_map(|(time, coverage)| coverage.has.iter().chain([time])).copied().collect()
    }

    /// Merges an edition unless that has been done, and gives its horizon.
    fn take(&mut self, series: Series, time: u64, found: &Found) -> Option<u64> {
        if !self.taken.contains_key(&time) {
            let copy = async |backend: &dyn Backend, into: &mut Vec<u8>| {
                search(backend)?.copy(found, RECORD_LIMIT, into).await
            };
            let edition = series.client.try_record_by(copy)?.and_then(|bytes| series.open(&bytes));
            self.taken.insert(time, self.edition.merge(edition.unwrap_or_default()));
        }
        Some(self.taken[&time].horizon.min(time))
    }

    /// Merges the editions of a span, newest first. Unless the span `is_bounded`, the horizon of the first edition that
    /// has one becomes its start. Later horizons are not followed: one branch's says nothing of another's editions.
    fn walk(&mut self, series: Series, span: Range<u64>, mut is_bounded: bool) -> Option<()> {
        let mut open = Spans::new(span.clone());
        let mut times = Vec::new();
        loop {
            for time in self.included() {
                open.remove(time..time.saturating_add(1));
            }
            // An earlier call has taken these, so the service is not asked for them again.
            if let Some((_, coverage)) =
                self.taken.range(span.start..span.end.max(span.start)).rfind(|(_, it)| it.horizon > 0)
                && !is_bounded
            {
                open.remove(0..coverage.horizon);
                is_bounded = true;
            }
            let newest = times.iter().copied().max().unwrap_or(0);
            let earlier = times.iter().filter(|time| *time + RECENT < newest).count();
            let blocks: Vec<_> = open.blocks().take(PREFIXES * if is_bounded { REQUESTS_AT_ONCE } else { 1 }).collect();
            if blocks.is_empty() || times.len() >= EDITION_LIMIT || earlier >= EARLIER_LIMIT {
                return Some(());
            }
            for (blocks, answer) in ask_for_each(series, &blocks)? {
                match answer.filter(|(time, _)| blocks.iter().any(|block| block.contains(time))) {
                    Some((time, found)) => {
                        self.take(series, time, &found)?;
                        times.push(time);
                    }
                    None => blocks.iter().for_each(|block| open.remove(block.clone())),
                }
            }
        }
    }

    /// Writes an edition with what `change` adds, and with all that the catalog has if that can be read.
    pub fn write(&mut self, series: Series, change: impl FnOnce(&mut Edition)) -> Option<()> {
        // If this fails, the edition claims only the coverage that it had.
        self.refresh(series);
        change(&mut self.edition);
        let sealed = series.seal(&self.edition);
        let took = Mutex::new(Duration::ZERO);
        let send = async |backend: &dyn Backend, content: &std::fs::File, size| {
            let began = Instant::now();
            search(backend)?.add(&series.name, &spans::name(now()), content, size).await?;
            *took.lock() = began.elapsed();
            Ok(())
        };
        let upload = || series.client.put_by("the catalog", |to| to.write_all(&sealed), &send);
        upload()?;
        if *took.lock() > SLOW {
            upload();
        }
        Some(())
    }
}

/// Some blocks, and the edition that was found in one of them.
type Answer<'a> = (&'a [Range<u64>], Option<(u64, Found)>);

fn ask_for_each<'a>(series: Series, blocks: &'a [Range<u64>]) -> Option<Vec<Answer<'a>>> {
    let answers = Mutex::new(Vec::new());
    let are_answered = in_parallel(&blocks.chunks(PREFIXES).collect::<Vec<_>>(), |blocks| {
        let prefixes: Vec<String> = blocks.iter().map(spans::prefix).collect();
        find(series, &prefixes).map(|found| answers.lock().push((*blocks, found))).is_some()
    });
    are_answered.then(|| answers.into_inner())
}
