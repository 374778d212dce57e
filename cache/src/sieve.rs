//! Finds where any of many strings may start, several times as fast as an automaton reads.

/// How many bytes of a string's start are compared.
const WIDTH: usize = 3;
const BITS: u32 = 16;

/// The hashes of the strings' starts.
pub struct Sieve(Box<[bool; 1 << BITS]>);

#[inline(always)]
fn slot(start: u32) -> usize {
    (start.wrapping_mul(0x9e37_79b1) >> (32 - BITS)) as usize
}

impl Sieve {
    /// A sieve for strings that are not empty.
    pub fn new<'a>(strings: impl Iterator<Item = &'a [u8]>) -> Self {
        let mut slots = Box::new([false; 1 << BITS]);
        for string in strings {
            let open_bits = 8 * WIDTH.saturating_sub(string.len());
            let known = string.iter().take(WIDTH).fold(0, |word, byte| word << 8 | u32::from(*byte));
            for rest in 0..1 << open_bits {
                slots[slot(known << open_bits | rest)] = true;
            }
        }
        Self(slots)
    }

    /// Each position at which one of the strings starts, and some others.
    pub fn candidates(&self, text: &[u8]) -> Vec<usize> {
        let (mut found, mut word, mut end) = (Vec::new(), 0u32, 0);
        // A plain loop, as tests search Node in a build that is hardly optimised.
        while end < text.len() {
            word = (word << 8 | text[end] as u32) & 0xff_ffff;
            end += 1;
            if self.0[slot(word)] && end >= WIDTH {
                found.push(end - WIDTH);
            }
        }
        found.extend(text.len().saturating_sub(WIDTH - 1)..text.len());
        found
    }
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*};

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn no_start_is_missed(strings in vec(vec(0..4u8, 1..6), 1..4), text in vec(0..4u8, 0..60)) {
            let candidates = super::Sieve::new(strings.iter().map(Vec::as_slice)).candidates(&text);
            for at in (0..text.len()).filter(|at| strings.iter().any(|string| text[*at..].starts_with(string))) {
                prop_assert!(candidates.contains(&at));
            }
        }
    }
}
