//! When a request that failed is sent again.

use std::time::{Duration, Instant};

use parking_lot::Mutex;

const ATTEMPTS: u32 = 4;
const FIRST_WAIT: Duration = Duration::from_millis(200);

/// The waits of one run. All requests pause together, because a server that is busy is so for all of them.
pub struct Backoff {
    state: Mutex<State>,
}

struct State {
    paused_until: Instant,
    /// How much longer the run may be paused, all told.
    left: Duration,
}

impl Backoff {
    pub fn new(bound: Duration) -> Self {
        Self { state: Mutex::new(State { paused_until: Instant::now(), left: bound }) }
    }

    /// When the next request may be sent.
    pub fn paused_until(&self) -> Instant {
        self.state.lock().paused_until
    }

    /// Pauses requests after one has failed for the `failures`th time. False if it is to be given up.
    pub fn pause(&self, failures: u32, asked: Option<Duration>) -> bool {
        let mut state = self.state.lock();
        let wait =
            asked.unwrap_or_else(|| FIRST_WAIT.mul_f64(f64::from(1 << failures) * (0.5 + fastrand::f64() / 4.0)));
        let now = Instant::now();
        let added = wait.saturating_sub(state.paused_until.saturating_duration_since(now));
        let Some(left) = state.left.checked_sub(added).filter(|_| failures < ATTEMPTS) else { return false };
        *state = State { paused_until: state.paused_until.max(now + wait), left };
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waits_that_overlap_count_once_against_the_bound() {
        let backoff = Backoff::new(Duration::from_secs(3000));
        assert!((0..10).all(|_| backoff.pause(1, Some(Duration::from_secs(2000)))));
        assert!(!backoff.pause(1, Some(Duration::from_secs(4000))));
        assert!(!backoff.pause(1, Some(Duration::MAX)));
        assert!(!backoff.pause(ATTEMPTS, None));
    }
}
