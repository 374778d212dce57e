//! Times as names of binary digits, so that a span of time is a few prefixes.

use std::ops::Range;

/// Enough for the microseconds from 1970 to 2112.
const DIGITS: usize = 52;
pub const END: u64 = 1 << DIGITS;

pub fn name(time: u64) -> String {
    format!("{time:0DIGITS$b}")
}

/// The time with which a name starts.
pub fn time(name: &str) -> Option<u64> {
    u64::from_str_radix(name.get(..DIGITS)?, 2).ok()
}

/// What the names in one of [`Spans::blocks`] start with.
pub fn prefix(block: &Range<u64>) -> String {
    name(block.start)[..DIGITS - (block.end - block.start).ilog2() as usize].to_owned()
}

/// The times that have yet to be searched, in order.
pub struct Spans(Vec<Range<u64>>);

impl Spans {
    pub fn new(span: Range<u64>) -> Self {
        Self(std::iter::once(span.start..span.end.min(END)).collect())
    }

    pub fn remove(&mut self, gone: Range<u64>) {
        let parts = self.0.iter().flat_map(|it| [it.start..it.end.min(gone.start), it.start.max(gone.end)..it.end]);
        self.0 = parts.filter(|part| !part.is_empty()).collect();
    }

    /// The same times as blocks that each have one prefix, newest first.
    pub fn blocks(&self) -> impl Iterator<Item = Range<u64>> {
        self.0.iter().rev().flat_map(|span| {
            let mut end = span.end;
            std::iter::from_fn(move || {
                let bits = end.checked_sub(span.start)?.checked_ilog2()?.min(end.trailing_zeros());
                end -= 1 << bits;
                Some(end..end + (1 << bits))
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_prefixes_match_just_the_times_that_are_left() {
        for (span, gone) in [(0..64, 20..21), (3..61, 0..0), (5..40, 30..50), (9..9, 0..0), (7..20, 0..64)] {
            let mut spans = Spans::new(span.clone());
            spans.remove(gone.clone());
            for moment in 0..70 {
                let matches = spans.blocks().filter(|block| name(moment).starts_with(&prefix(block))).count();
                assert_eq!(matches, usize::from(span.contains(&moment) && !gone.contains(&moment)), "{moment}");
                assert_eq!(time(&format!("{}-rest", name(moment))), Some(moment));
            }
        }
        assert_eq!(Spans::new(2..9).blocks().collect::<Vec<_>>(), [8..9, 4..8, 2..4]);
    }
}
