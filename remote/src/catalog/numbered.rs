//! A catalog's editions in a store that can only get and put: edition 0, 1, 2 and so on.
//!
//! A writer first wins a number, so no edition is ever written twice. A *pointer* tells readers a recent number, and a
//! *mark* for each number that has been given out lets them go on from there to the end.

use std::collections::BTreeMap;

use rage_cache::{Digest, Stored};
use serde::{Deserialize, Serialize};

use super::{
    edition::{Coverage, Edition},
    results::DAY,
    series::{Series, now},
};
use crate::{gallop::first_free, layout};

/// Each week has a pointer of its own, as some servers keep only the first write to a key.
const WEEK: u64 = 7 * DAY;
/// In place of a week, for the pointer that serves after a long pause.
const TIMELESS: u64 = 0;
/// How many editions a reader asks for. One is enough, unless jobs wrote at the same time.
const EDITION_LIMIT: usize = 48;
/// How long readers go on asking for an edition whose number is marked. Its writer may have died, or nobody won it.
const AWAITED_FOR: u64 = 10 * 60 * 1000;
/// How many numbers a writer tries to win.
const ATTEMPTS: u32 = 48;

/// A pointer, which holds the number after the last edition that its writer knew, or a claim.
#[derive(PartialEq, Serialize, Deserialize)]
struct Number(u64);

impl Stored for Number {
    const KIND: u8 = b'n';
}

/// What a run has read.
#[derive(Clone, Default)]
pub struct Reading {
    pub edition: Edition,
    /// The week whose pointer was found.
    week: Option<u64>,
}

fn key(series: Series, kind: &str, number: u64) -> Digest {
    layout::part(&series.name, kind, number)
}

/// Reads the catalog. `None` if a request failed.
pub fn read(series: Series) -> Option<Reading> {
    let mut reading = Reading::default();
    let mut start = 0;
    for week in [now() / WEEK, (now() / WEEK).saturating_sub(1), TIMELESS] {
        let pointer = series.client.try_record(&key(series, "pointer", week))?;
        if let Some(Number(number)) = pointer.and_then(|bytes| Number::decode(&bytes)) {
            (start, reading.week) = (number, Some(week));
            break;
        }
    }
    // The pointer is nearly always right, so its edition is downloaded while the marks are asked for.
    let end = std::thread::scope(|scope| {
        let end = scope.spawn(|| end_from(series, start));
        let pointed = start.checked_sub(1).map(|number| take(series, &mut reading.edition, number));
        let end = end.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        end.filter(|_| pointed != Some(None))
    })?;
    catch_up(series, &mut reading.edition, end)?;
    Some(reading)
}

/// The first number from `start` on that has not been given out.
fn end_from(series: Series, start: u64) -> Option<u64> {
    let count = first_free(|offset| series.client.has(&key(series, "mark", start.checked_add(offset.into())?)))?;
    start.checked_add(count.into())
}

/// Merges an edition into `all`, and says whether it was there.
fn take(series: Series, all: &mut Edition, number: u64) -> Option<bool> {
    let bytes = series.client.try_record(&key(series, "edition", number))?;
    let Some(edition) = bytes.and_then(|bytes| series.open(&bytes)) else { return Some(false) };
    let coverage = Coverage { horizon: number + 1, ..all.merge(edition) };
    all.coverage = union(&all.coverage, &coverage);
    Some(true)
}

fn covers(coverage: &Coverage, number: u64) -> bool {
    number < coverage.horizon && !coverage.lacks.contains_key(&number)
}

fn union(a: &Coverage, b: &Coverage) -> Coverage {
    let mut lacks: BTreeMap<u64, u64> = a.lacks.iter().chain(&b.lacks).map(|(number, time)| (*number, *time)).collect();
    lacks.retain(|number, _| !covers(a, *number) && !covers(b, *number));
    Coverage { horizon: a.horizon.max(b.horizon), lacks, ..Coverage::default() }
}

/// Merges the editions before `end` that `all` lacks, newest first, and notes those that have not arrived.
fn catch_up(series: Series, all: &mut Edition, end: u64) -> Option<()> {
    let mut missing = BTreeMap::new();
    let mut before = end;
    for _ in 0..EDITION_LIMIT {
        let unseen = before.checked_sub(1).filter(|number| *number >= all.coverage.horizon);
        let Some(number) = unseen.or(all.coverage.lacks.range(..before).next_back().map(|(number, _)| *number)) else {
            break;
        };
        let since = all.coverage.lacks.get(&number).copied().unwrap_or_else(now);
        if !take(series, all, number)? && now().saturating_sub(since) < AWAITED_FOR {
            missing.insert(number, since);
        }
        before = number;
    }
    all.coverage = Coverage { horizon: end, lacks: missing, ..Coverage::default() };
    Some(())
}

enum Claim {
    Won,
    Lost,
    /// The claim cannot be read back.
    Vanished,
}

/// Tries to win a number, by Lamport's splitter. Of the writers that try at once, at most one wins: the claim that it
/// reads back shows that every other came before it, and lost its claim, or after it, and saw its mark. On a server that
/// keeps the first write, only the first can win.
fn claim(series: Series, number: u64) -> Option<Claim> {
    let (client, own) = (series.client, Number(fastrand::u64(..)).encode());
    let (claim, mark) = (key(series, "claim", number), key(series, "mark", number));
    client.put_record(&claim, &own)?;
    if client.has(&mark)? {
        return Some(Claim::Lost);
    }
    client.put_record(&mark, &Number(number).encode())?;
    Some(match client.try_record(&claim)? {
        Some(found) if found == own => Claim::Won,
        Some(_) => Claim::Lost,
        None => Claim::Vanished,
    })
}

/// Writes an edition with all that the catalog has, and what `change` adds. `None` if that failed.
pub fn write(series: Series, reading: &mut Reading, change: impl FnOnce(&mut Edition)) -> Option<()> {
    let client = series.client;
    let number = win_number(series, reading.edition.coverage.horizon)?;
    catch_up(series, &mut reading.edition, number)?;
    change(&mut reading.edition);
    reading.edition.coverage.horizon = number.checked_add(1)?;
    client.put(&key(series, "edition", number), "the catalog", |to| to.write_all(&series.seal(&reading.edition)))?;
    // Without a pointer, readers find the edition by the marks.
    let (week, pointer) = (now() / WEEK, Number(reading.edition.coverage.horizon).encode());
    client.put_record(&key(series, "pointer", week), &pointer);
    if reading.week.replace(week) != Some(week) {
        client.put_record(&key(series, "pointer", TIMELESS), &pointer);
    }
    Some(())
}

fn win_number(series: Series, mut number: u64) -> Option<u64> {
    for attempt in 1..=ATTEMPTS {
        number = end_from(series, number)?;
        let began = std::time::Instant::now();
        match claim(series, number)? {
            Claim::Won => return Some(number),
            // Writers that go on in step could all lose again.
            Claim::Lost => std::thread::sleep(
                began.elapsed().min(std::time::Duration::from_millis(500)).mul_f64(fastrand::f64()) * attempt.min(8),
            ),
            Claim::Vanished => {
                if !series.client.settings.write_only {
                    series.client.warn(format!("what is uploaded to {} cannot be read back", series.client.name));
                }
                return None;
            }
        }
        number = number.checked_add(1)?;
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_editions_together_lack_only_what_both_lack() {
        let of = |horizon, lacks: &[u64]| Coverage {
            horizon,
            lacks: lacks.iter().map(|number| (*number, 0)).collect(),
            ..Coverage::default()
        };
        for (a, b, expected) in [
            (of(0, &[]), of(5, &[3]), of(5, &[3])),
            (of(9, &[3, 4, 7]), of(5, &[3]), of(9, &[3, 7])),
            (of(9, &[]), of(5, &[3]), of(9, &[])),
        ] {
            assert_eq!([union(&a, &b), union(&b, &a)], [expected.clone(), expected]);
        }
    }
}
