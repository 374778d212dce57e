//! A weak fingerprint's pathsets in numbered slots, for a remote that can neither list nor overwrite.
//!
//! A reader finds the end by doubling and halving. A writer takes the first free slot, and reads it back to see whether
//! another got there too.

use std::ops::Range;

use rage_cache::Digest;

use crate::{
    client::Client,
    layout::{self, Namespace},
};

/// How many of the newest pathsets are tried.
const CANDIDATES: u32 = 16;
/// How often a writer that keeps losing its slot to others tries the next.
const ATTEMPTS: u32 = 32;

/// The numbers of the slots that a reader tries.
pub fn newest(client: &Client, namespace: &Namespace, weak: &Digest) -> Option<Range<u32>> {
    let end = first_free(|number| client.has(&layout::slot(namespace, weak, number)))?;
    Some(end.saturating_sub(CANDIDATES)..end)
}

/// Puts an encoded pathset where readers will try it.
pub fn list(client: &Client, weak: &Digest, pathset: &[u8]) -> Option<()> {
    let slot = |number| layout::slot(&client.own_namespace(), weak, number);
    let holds_it = |number| client.get_record(&slot(number)).is_some_and(|found| found == pathset);
    let end = newest(client, &client.own_namespace(), weak)?.end;
    // One that is about to drop out of readers' sight is listed again.
    if (end.saturating_sub(CANDIDATES / 2)..end).rev().any(holds_it) {
        return Some(());
    }
    for number in end..end + ATTEMPTS {
        if number == end || !client.has(&slot(number))? {
            client.put_record(&slot(number), pathset)?;
        }
        if client.get_record(&slot(number))? == pathset {
            return Some(());
        }
    }
    None
}

/// The number of a free slot that follows a taken one. `None` if `is_taken` gives up, or never says no.
fn first_free(is_taken: impl Fn(u32) -> Option<bool>) -> Option<u32> {
    let mut low = 0;
    let mut high = 0;
    while is_taken(high)? {
        (low, high) = (high + 1, Some(high * 2 + 1).filter(|next| *next < 1 << 24)?);
    }
    while low < high {
        let middle = (low + high) / 2;
        if is_taken(middle)? { low = middle + 1 } else { high = middle }
    }
    Some(high)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_end_is_found_and_an_endless_list_is_not_followed() {
        for count in 0..70 {
            assert_eq!(super::first_free(|slot| Some(slot < count)), Some(count));
        }
        assert_eq!(super::first_free(|_| Some(true)), None);
    }
}
