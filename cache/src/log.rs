//! A task's standard output and error in one file, in order: frames of a stream byte, a 32-bit length and the bytes.

use std::{
    collections::BTreeSet,
    fs::File,
    io::{self, BufReader, BufWriter, Read, Seek, Write},
};

use rage_model::cancel::{self, Cancellable};

use crate::{Blob, Needles, Shelf, Store, store::SMALL};

/// The size past which a log is not kept.
const LOG_LIMIT: u64 = 4 << 30;
const FRAME_LIMIT: usize = 1 << 20;
/// In place of a stream, for what the task appended to the summary of its CI step.
const SUMMARY: u8 = 3;

/// Where a task printed something.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Stream {
    Stdout = 1,
    Stderr = 2,
}

/// Collects a log, in memory while it is small.
pub struct LogWriter<'a> {
    store: &'a Store,
    small: Vec<u8>,
    spill: Option<BufWriter<tempfile::NamedTempFile>>,
    hasher: blake3::Hasher,

    failure: Option<io::Error>,
}

impl<'a> LogWriter<'a> {
    /// An empty log.
    pub fn new(store: &'a Store) -> Self {
        Self { store, small: Vec::new(), spill: None, hasher: <_>::default(), failure: None }
    }

    /// Adds output. A failure waits for [`Self::finish`], because the task must go on.
    pub fn write(&mut self, stream: Stream, bytes: &[u8]) {
        self.write_frames(stream as u8, bytes);
    }

    /// Adds what the task appended to the summary of its CI step.
    pub fn write_summary(&mut self, bytes: &[u8]) {
        self.write_frames(SUMMARY, bytes);
    }

    fn write_frames(&mut self, stream: u8, bytes: &[u8]) {
        for frame in bytes.chunks(FRAME_LIMIT) {
            let [a, b, c, d] = (frame.len() as u32).to_le_bytes();
            if self.failure.is_none() {
                self.failure = self.append(&[stream, a, b, c, d]).and_then(|()| self.append(frame)).err();
            }
        }
        if self.failure.is_some() {
            self.spill = None;
        }
    }

    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self.hasher.update(bytes).count() {
            ..=SMALL => self.small.write_all(bytes),
            size if size > LOG_LIMIT => {
                Err(io::Error::other(format!("the log is over the limit of {} GiB", LOG_LIMIT >> 30)))
            }
            _ => {
                let spill = match &mut self.spill {
                    Some(spill) => spill,
                    none => none.insert(BufWriter::new(self.store.temporary_file()?)),
                };
                spill.write_all(&std::mem::take(&mut self.small))?;
                spill.write_all(bytes)
            }
        }
    }

    /// The tags of the needles that the log holds. An error if it is not all there to be searched.
    pub fn search<T: Clone + Ord>(&mut self, needles: &Needles<T>) -> io::Result<BTreeSet<T>> {
        if let Some(error) = &self.failure {
            return Err(io::Error::other(error.to_string()));
        }
        let reader: Box<dyn Read + Send> = match &mut self.spill {
            Some(spill) => Box::new(BufReader::new(spill.flush().and_then(|()| spill.get_ref().reopen())?)),
            None => Box::new(io::Cursor::new(self.small.clone())),
        };
        // A string may be cut in two by output on the other stream.
        let mut scanners = [needles.scanner(), needles.scanner()];
        let summary =
            LogReader(reader).replay(|stream, bytes| scanners[usize::from(stream == Stream::Stderr)].feed(bytes));
        scanners[0].feed(&summary);
        Ok(scanners.into_iter().flat_map(|scanner| scanner.found).collect())
    }

    /// Stores the log, unless it is empty.
    pub fn finish(self) -> io::Result<Option<Blob>> {
        match (self.failure, self.spill) {
            (Some(error), _) => Err(error),
            (None, None) if self.small.is_empty() => Ok(None),
            (None, None) => self.store.put_bytes(&self.small).map(Some),
            (None, Some(spill)) => {
                let blob = Blob { digest: self.hasher.finalize().into(), size: self.hasher.count() };
                self.store.land_blob(spill.into_inner()?.into_temp_path(), &blob)?;
                Ok(Some(blob))
            }
        }
    }
}

/// A stored log that has been found whole.
pub struct LogReader(Box<dyn Read + Send>);

impl LogReader {
    /// Opens a log. `None` if the log is missing or damaged.
    pub fn open(store: &Store, blob: &Blob) -> Option<Self> {
        if blob.size <= SMALL {
            return Some(Self(Box::new(io::Cursor::new(store.read_blob(blob)?))));
        }
        let mut file = File::open(store.path(Shelf::Blobs, &blob.digest)).ok()?;
        let whole = blob.digest == blake3::Hasher::new().update_reader(Cancellable(&file)).ok()?.finalize().into();
        (whole && file.rewind().is_ok()).then(|| Self(Box::new(BufReader::new(file))))
    }

    /// Hands over each piece of output, in order. Gives what the task appended to the summary of its CI step.
    pub fn replay(mut self, mut emit: impl FnMut(Stream, &[u8])) -> Vec<u8> {
        let (mut head, mut frame, mut summary) = ([0; 5], Vec::new(), Vec::new());
        while !cancel::is_cancelled() && self.0.read_exact(&mut head).is_ok() {
            let [stream, length @ ..] = head;
            frame.resize((u32::from_le_bytes(length) as usize).min(FRAME_LIMIT), 0);
            if self.0.read_exact(&mut frame).is_err() {
                break;
            }
            match stream {
                SUMMARY => summary.extend(&frame),
                _ => emit(if stream == Stream::Stdout as u8 { Stream::Stdout } else { Stream::Stderr }, &frame),
            }
        }
        summary
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
            #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

            #[test]
            fn replay_gives_no_more_than_it_was_given(bytes in prop::collection::vec(prop_oneof![0..3u8, any::<u8>()], 0..200)) {
                let size = bytes.len();
    let mut replayed = 0;
                LogReader(Box::new(io::Cursor::new(bytes))).replay(|_, frame| replayed += frame.len() + 5);
                prop_assert!(replayed <= size);
            }
        }
}
