//! Finds all the editions that a job can see, where they are named by time and can be searched only by prefix.
//!
//! GitHub's cache gives only the newest entry with a prefix, and searches a job's own branch before the base branch. So
//! asking for the newest edition would hide those of the base branch, and those that other jobs wrote at the same time.
//! A reader therefore also asks for every span of time that the newest edition does not cover.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::Range,
};

use parking_lot::Mutex;

use super::{
    edition::{Coverage, Edition},
    spans::{self, Spans},
};
use crate::client::in_parallel;

/// Times are in microseconds.
const SECOND: u64 = 1_000_000;
/// How long an edition may take to appear.
pub const LONGEST_UPLOAD: u64 = 25 * SECOND;
/// The same with the difference between two runners' clocks.
const MARGIN: u64 = LONGEST_UPLOAD + 15 * SECOND;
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

/// Where editions are. Each method gives `None` if its request failed.
pub trait Source: Sync {
    type Link: Send;
    /// The time of the newest edition with the first of the prefixes that any has, and the way to download it.
    fn find(&self, prefixes: &[String]) -> Option<Option<(u64, Self::Link)>>;
    /// An edition that is gone or damaged is an empty one.
    fn download(&self, link: &Self::Link) -> Option<Edition>;
}

impl Reading {
    /// Merges the editions that have not been read yet. `None` if a request failed.
    pub fn refresh(&mut self, source: &impl Source, now: u64) -> Option<()> {
        let horizon = now.saturating_sub(MARGIN) / STEP * STEP;
        if let Some((time, newest)) = source.find(&[String::new()])? {
            let floor = self.take(source, time, &newest)?;
            let boundary = (time + MARGIN).next_multiple_of(STEP);
            self.walk(source, floor..boundary, floor > 0)?;
            // Anything later is from another branch, as the newest of this job's own has been found.
            self.walk(source, boundary..(now + FUTURE).next_multiple_of(FUTURE), false)?;
        }
        let has = self.included().into_iter().filter(|time| *time >= horizon).collect();
        self.edition.coverage = Coverage { horizon, has, ..Coverage::default() };
        Some(())
    }

    fn included(&self) -> BTreeSet<u64> {
        self.taken.iter().flat_map(|(time, coverage)| coverage.has.iter().chain([time])).copied().collect()
    }

    /// Merges an edition unless that has been done, and gives its horizon.
    fn take<S: Source>(&mut self, source: &S, time: u64, link: &S::Link) -> Option<u64> {
        if !self.taken.contains_key(&time) {
            self.taken.insert(time, self.edition.merge(source.download(link)?));
        }
        Some(self.taken[&time].horizon.min(time))
    }

    /// Merges the editions of a span, newest first. Unless the span `is_bounded`, the horizon of the newest edition
    /// that has one becomes its start. Later horizons are not followed: one branch's says nothing of another's editions.
    fn walk(&mut self, source: &impl Source, span: Range<u64>, mut is_bounded: bool) -> Option<()> {
        let mut open = Spans::new(span.clone());
        let mut times = Vec::new();
        loop {
            for time in self.included() {
                open.remove(time..time.saturating_add(1));
            }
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
            for (blocks, answer) in ask_for_each(source, &blocks)? {
                match answer.filter(|(time, _)| blocks.iter().any(|block| block.contains(time))) {
                    Some((time, found)) => {
                        self.take(source, time, &found)?;
                        times.push(time);
                    }
                    None => blocks.iter().for_each(|block| open.remove(block.clone())),
                }
            }
        }
    }
}

/// Some blocks, and the edition that was found in one of them.
type Answer<'a, Link> = (&'a [Range<u64>], Option<(u64, Link)>);

fn ask_for_each<'a, S: Source>(source: &S, blocks: &'a [Range<u64>]) -> Option<Vec<Answer<'a, S::Link>>> {
    let answers = Mutex::new(Vec::new());
    let are_answered = in_parallel(&blocks.chunks(PREFIXES).collect::<Vec<_>>(), |blocks| {
        let prefixes: Vec<String> = blocks.iter().map(spans::prefix).collect();
        source.find(&prefixes).map(|found| answers.lock().push((*blocks, found))).is_some()
    });
    are_answered.then(|| answers.into_inner())
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use rage_cache::Digest;

    use super::{
        super::results::{Results, Use},
        *,
    };

    const START: u64 = 1_800_000_000 * SECOND;
    const MAIN: u8 = 0;

    struct Written {
        branch: u8,
        time: u64,
        appears: u64,
        edition: Edition,
    }

    /// The service as one job sees it.
    struct Job<'a> {
        all: &'a [Written],
        branch: u8,
        now: u64,
        requests: AtomicUsize,
    }

    impl Source for Job<'_> {
        type Link = usize;

        fn find(&self, prefixes: &[String]) -> Option<Option<(u64, usize)>> {
            self.requests.fetch_add(1, SeqCst);
            let mut searches =
                [self.branch, MAIN].into_iter().flat_map(|it| prefixes.iter().map(move |start| (it, start)));
            Some(searches.find_map(|(branch, start)| {
                let seen = self.all.iter().enumerate().filter(|(_, it)| it.branch == branch && it.appears <= self.now);
                let newest =
                    seen.filter(|(_, it)| spans::name(it.time).starts_with(start)).max_by_key(|it| it.1.appears);
                newest.map(|(position, written)| (written.time, position))
            }))
        }

        fn download(&self, position: &usize) -> Option<Edition> {
            self.requests.fetch_add(1, SeqCst);
            Some(self.all[*position].edition.clone())
        }
    }

    /// Runs a job that adds a task of its own, once it is seen to find all that it can see. Gives its requests.
    fn run(all: &mut Vec<Written>, branch: u8, now: u64, upload: u64, may_read: bool) -> usize {
        let (job, mut reading) = (Job { all, branch, now, requests: 0.into() }, Reading::default());
        if may_read {
            reading.refresh(&job, now).unwrap();
            for (task, written) in all.iter().enumerate() {
                let is_visible = [branch, MAIN].contains(&written.branch) && written.appears <= now;
                assert_eq!(reading.edition.results(&Digest([task as u8; 32])).is_some(), is_visible, "task {task}");
            }
        }
        let requests = job.requests.into_inner();
        let used = Use { weak: [0; 8], strong: [0; 8], time: 0, is_trunk: false };
        reading.edition.add(Digest([all.len() as u8; 32]), Results::of(Vec::new(), used, None));
        all.push(Written { branch, time: now, appears: now + upload, edition: reading.edition });
        requests
    }

    #[test]
    fn every_job_finds_all_editions_of_its_branch_and_of_main() {
        for seed in 0..8 {
            let (mut random, mut all, mut now) = (fastrand::Rng::with_seed(seed), Vec::new(), START);
            for _ in 0..40 {
                // Some jobs end together, and others minutes or days apart.
                now += random.u64(1..random.clone().choice([2, 2, 60, 600, 200_000]).unwrap() * SECOND);
                let branch = random.u8(0..3);
                let may_read = branch != MAIN || random.u8(0..4) > 0;
                run(&mut all, branch, now, random.u64(0..LONGEST_UPLOAD), may_read);
            }
        }
    }

    #[test]
    fn a_long_history_costs_few_requests() {
        let (mut all, hour) = (Vec::new(), 3600 * SECOND + 12_345);
        run(&mut all, 1, START, SECOND, true);
        let on_main = (1..50).map(|hours| run(&mut all, MAIN, START + hours * hour, SECOND, true)).max().unwrap();
        let on_old_branch = run(&mut all, 1, START + 50 * hour, SECOND, true);
        assert!(on_main <= 10 && on_old_branch <= 16, "{on_main} and {on_old_branch}");
    }
}
