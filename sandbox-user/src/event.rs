//! One call by a task, as every back end hands it to the recorder.

use rage_sandbox_event::{Call, Record};

/// How a call ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// It has not run yet, so the file system still shows what it will find.
    Pending,
    Done,
    /// It succeeded by creating the file that it opened.
    Created,
    Failed(i32),
}

#[derive(Debug)]
pub(crate) struct Event {
    /// The id that the system gives the calling process, or zero if that is not known.
    pub process: u32,
    pub call: Call,
    pub outcome: Outcome,
    pub flags: u64,
    pub names: [Name; 2],
    /// The file that it opened had changed since the task began.
    pub young: bool,
}

/// A name as the process spelled it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Name {
    /// Where `text` starts: an absolute path with no links, or empty for the root.
    pub base: Vec<u8>,
    pub text: Vec<u8>,
    /// It starts at something with no path, such as a pipe or a deleted file.
    pub nameless: bool,
}

impl Event {
    pub fn bare(call: Call, outcome: Outcome) -> Self {
        Self { process: 0, call, outcome, flags: 0, names: Default::default(), young: false }
    }

    /// Decodes the wire form, giving its fixed part too.
    pub fn decode(bytes: &[u8]) -> Option<(Record, Self)> {
        let (record, strings) = Record::parse(bytes)?;
        let outcome = match record.errno {
            0 if record.marks & Record::CREATED != 0 => Outcome::Created,
            0 => Outcome::Done,
            errno => Outcome::Failed(errno.into()),
        };
        let names = [0, 1].map(|index| {
            let mut base = Vec::with_capacity(strings[index * 2].len());
            for component in strings[index * 2].rsplit(|byte| *byte == 0).filter(|part| !part.is_empty()) {
                base.push(b'/');
                base.extend_from_slice(component);
            }
            let nameless = record.marks & (Record::NAMELESS << index) != 0;
            Name { base, text: strings[index * 2 + 1].to_vec(), nameless }
        });
        let young = record.marks & Record::YOUNG != 0;
        Some((
            record,
            Self {
                process: record.process,
                call: Call::from_wire(record.call)?,
                outcome,
                flags: record.flags,
                names,
                young,
            },
        ))
    }

    pub fn has(&self, flag: i32) -> bool {
        self.flags & flag as u32 as u64 == flag as u32 as u64
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn decoding_accepts_exactly_the_whole_events(lengths: [u8; 4], body in prop::collection::vec(any::<u8>(), 0..900)) {
            let mut bytes = vec![0; 16];
            bytes.extend(lengths.iter().flat_map(|length| u16::from(*length).to_ne_bytes()));
            bytes.extend([0; 8].iter().chain(&body));
            let whole = lengths.iter().map(|length| usize::from(*length)).sum::<usize>() <= body.len();
            prop_assert_eq!(super::Event::decode(&bytes).is_some(), whole);
        }
    }
}
