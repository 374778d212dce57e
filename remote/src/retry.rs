//! When a request that failed is sent again.

use std::time::{Duration, Instant};

use crate::backend::Failure;

/// How often a request is sent to a server that is in trouble.
const ATTEMPTS: u32 = 4;
const FIRST_WAIT: Duration = Duration::from_millis(200);
/// The longest wait that rage chooses by itself.
const LONGEST_WAIT: Duration = Duration::from_secs(15);

/// The waits of many requests. They all pause together, because a server that is busy is so for all of them.
pub struct Backoff {
    /// When the next request may be sent.
    pub paused_until: Instant,
    /// How long rate limits have been waited for.
    pub waited: Duration,
    /// How much longer requests may pause for a server that is in trouble.
    left_for_trouble: Duration,
    patience: Duration,
    /// How many pauses for a rate limit there have been since a request last got through.
    fruitless: u32,
}

fn doubled(times: u32) -> Duration {
    FIRST_WAIT.saturating_mul(1 << times.min(16)).min(LONGEST_WAIT)
}

impl Backoff {
    pub fn new(for_trouble: Duration, patience: Duration) -> Self {
        let paused_until = Instant::now();
        Self { paused_until, waited: Duration::ZERO, left_for_trouble: for_trouble, patience, fruitless: 0 }
    }

    pub fn note_success(&mut self) {
        self.fruitless = 0;
    }

    /// Pauses all requests after one has failed. `troubles` counts that request's failures other than rate limits.
    /// False if the request is to be given up.
    pub fn pause(&mut self, now: Instant, failure: &Failure, troubles: &mut u32) -> bool {
        let under_way = self.paused_until.saturating_duration_since(now);
        let added = match failure {
            Failure::Busy(_, asked) => {
                *troubles += 1;
                let wait = asked.unwrap_or_else(|| doubled(*troubles).mul_f64(0.5 + fastrand::f64() / 4.0));
                let added = wait.saturating_sub(under_way);
                if *troubles >= ATTEMPTS || added > self.left_for_trouble {
                    return false;
                }
                self.left_for_trouble -= added;
                added
            }
            Failure::Limited(_, asked) => {
                let mut wait = asked.unwrap_or_default();
                if under_way.is_zero() {
                    wait = wait.max(doubled(self.fruitless));
                    self.fruitless += 1;
                }
                let added = wait.saturating_sub(under_way);
                if self.waited.saturating_add(added) > self.patience {
                    return false;
                }
                self.waited += added;
                added
            }
            _ => return false,
        };
        now.checked_add(under_way.saturating_add(added)).map(|until| self.paused_until = until).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limited(seconds: Option<u64>) -> Failure {
        Failure::Limited(String::new(), seconds.map(Duration::from_secs))
    }

    fn backoff() -> Backoff {
        Backoff::new(Duration::from_secs(30), Duration::from_secs(150))
    }

    #[test]
    fn one_request_that_always_fails_is_given_up_within_the_bounds() {
        let busy = |seconds: Option<u64>| Failure::Busy(String::new(), seconds.map(Duration::from_secs));
        for (failure, pauses, seconds) in [
            (busy(Some(1)), 3, 3),
            (busy(Some(20)), 1, 20),
            (busy(Some(u64::MAX)), 0, 0),
            (limited(Some(60)), 2, 120),
            (limited(Some(3600)), 0, 0),
            (limited(Some(u64::MAX)), 0, 0),
            (limited(None), 15, 145),
            (limited(Some(0)), 15, 145),
            (Failure::Forbidden(String::new()), 0, 0),
        ] {
            let (mut backoff, mut troubles, mut count) = (backoff(), 0, 0);
            let start = backoff.paused_until;
            while backoff.pause(backoff.paused_until, &failure, &mut troubles) {
                count += 1;
            }
            assert_eq!((count, (backoff.paused_until - start).as_secs()), (pauses, seconds), "{failure:?}");
        }
    }

    #[test]
    fn waits_that_overlap_count_once_against_the_bound() {
        let mut backoff = backoff();
        let now = backoff.paused_until;
        assert!((0..50).all(|_| backoff.pause(now, &limited(Some(60)), &mut 0)));
        assert_eq!(backoff.waited.as_secs(), 60);
    }
}
