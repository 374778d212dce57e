//! The end of what a task printed, kept for `rage logs` where no result holds that log. Secrets are starred out.

use std::collections::VecDeque;

use bstr::{BString, ByteSlice};
use rage_cache::{Blob, Checkout, LogWriter, Stored, Stream, parents};
use rage_engine::outputs::TaskTree;
use rage_graph::Step;
use rage_model::OrLog;
use rage_plugin::secrets::{secrets_among, secrets_in, sets_variables, spellings};
use serde::{Deserialize, Serialize};

use crate::Run;

/// At least this many bytes are kept, and at most twice as many.
const KEPT: usize = 2 << 20;

#[derive(Default)]
pub struct Transcript {
    /// Each stream in one piece, so that a secret is found even if the other stream broke in.
    streams: [Vec<u8>; 2],
    /// In which order the streams took turns, and for how many bytes.
    turns: VecDeque<(Stream, usize)>,
    /// For each stream, whether its start has been dropped.
    is_cut: [bool; 2],
}

fn position(stream: Stream) -> usize {
    usize::from(stream == Stream::Stderr)
}

impl Transcript {
    pub fn write(&mut self, stream: Stream, bytes: &[u8]) {
        self.streams[position(stream)].extend_from_slice(bytes);
        match self.turns.back_mut() {
            Some((last, length)) if *last == stream => *length += bytes.len(),
            _ => self.turns.push_back((stream, bytes.len())),
        }
        let size = self.streams[0].len() + self.streams[1].len();
        if size > 2 * KEPT {
            self.drop_start(size - KEPT);
        }
    }

    fn drop_start(&mut self, mut excess: usize) {
        let mut dropped = [0; 2];
        while let Some((stream, length)) = self.turns.front_mut().filter(|_| excess > 0) {
            let part = excess.min(*length);
            (*length, excess) = (*length - part, excess - part);
            dropped[position(*stream)] += part;
            self.turns.pop_front_if(|(_, length)| *length == 0);
        }
        for (at, count) in dropped.into_iter().enumerate() {
            self.streams[at].drain(..count);
            self.is_cut[at] |= count > 0;
        }
    }

    /// Hands over the output in order, with stars in place of each of the `secrets`.
    fn replay(mut self, secrets: &[Vec<u8>], mut emit: impl FnMut(Stream, &[u8])) {
        for (text, is_cut) in self.streams.iter_mut().zip(self.is_cut) {
            // All are found before any is starred out, as two may overlap.
            let mut found = Vec::new();
            for secret in secrets {
                found.extend(text.find_iter(secret).map(|start| start..start + secret.len()));
                // The cut may have gone through a secret.
                let mut ends = (1..secret.len()).map(|start| &secret[start..]).filter(|_| is_cut);
                found.extend(ends.find(|end| text.starts_with(end)).map(|end| 0..end.len()));
            }
            found.into_iter().for_each(|range| text[range].fill(b'*'));
        }
        if self.is_cut.contains(&true) {
            emit(Stream::Stderr, b"[earlier output is left out]\n");
        }
        let mut rest = self.streams.each_ref().map(Vec::as_slice);
        for (stream, length) in self.turns {
            emit(stream, rest[position(stream)].split_off(..length).unwrap_or_default());
        }
    }

    /// Stores the log, unless it is empty. `read` are the files of variables, such as `.env`, that a trace has shown.
    pub fn store(self, run: &Run, tree: TaskTree, read: &[BString]) -> Option<Blob> {
        if self.turns.is_empty() || tree.task.is_command() || run.is_traced() {
            return None;
        }
        let mut log = LogWriter::new(&run.store);
        self.replay(&secrets(tree, read), |stream, bytes| log.write(stream, bytes));
        let stored = log.finish();
        stored.as_ref().or_log("store a task's log");
        stored.ok()?
    }
}

/// Every spelling of the secrets in the environment, the arguments and the files of variables that the task may have read.
fn secrets(tree: TaskTree, read: &[BString]) -> Vec<Vec<u8>> {
    let roots = &tree.files.roots;
    let folders = [tree.task.dir.as_ref()].into_iter().chain(parents(&tree.task.dir)).map(|dir| roots.absolute(dir));
    let entries = folders.chain(roots.home.clone()).filter_map(|folder| folder.read_dir().ok()).flatten().flatten();
    let nearby = entries.filter(|entry| sets_variables(entry.file_name().as_encoded_bytes())).map(|entry| entry.path());
    // A command may name one elsewhere, as in `node --env-file=../api/.env`.
    let words = tree.task.steps.iter().flat_map(Step::commands).flatten();
    let named = words.map(|word| roots.absolute(&tree.task.dir).join(word.rsplit('=').next().unwrap_or_default()));
    let named = named.filter(|file| file.file_name().is_some_and(|name| sets_variables(name.as_encoded_bytes())));
    // A `.env` may be a named pipe that a password manager serves.
    let files = nearby.chain(named).chain(read.iter().map(|path| roots.absolute(path))).filter(|file| file.is_file());
    let texts: Vec<String> = files.filter_map(|file| rage_workspace::read_text(&file).ok()).collect();
    let of_files = texts.iter().flat_map(|text| secrets_in(text)).map(|(_, value)| value.as_bytes());
    let given = tree.worktree.environment.secrets().chain(secrets_among(&tree.graph.arguments));
    given.map(|(_, value)| value).chain(of_files).flat_map(spellings).collect()
}

/// The log of the last time that a task really ran in a checkout. `None` if it printed nothing.
#[derive(Serialize, Deserialize)]
pub struct LastLog(pub Option<Blob>);

impl Stored for LastLog {
    const KIND: u8 = b'l';
}

impl LastLog {
    /// For the task `package#script`, if it has run.
    pub fn of(checkout: &Checkout, label: &str) -> Option<Self> {
        checkout.note(&format!("log of {label}"))
    }

    pub(crate) fn save(&self, checkout: &Checkout, label: &str) {
        checkout.save_note(&format!("log of {label}"), self).or_log("note a task's log");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn replayed(transcript: Transcript) -> Vec<(Stream, String)> {
        let mut pieces = Vec::new();
        transcript.replay(&[b"hunter-22".to_vec(), b"22-more".to_vec()], |stream, bytes| {
            pieces.push((stream, bytes.to_str_lossy().into_owned()));
        });
        pieces
    }

    #[test]
    fn a_secret_is_starred_out_however_it_is_split() {
        let mut transcript = Transcript::default();
        for (stream, text) in [(Stream::Stdout, "a hun"), (Stream::Stderr, "b"), (Stream::Stdout, "ter-22-more c")] {
            transcript.write(stream, text.as_bytes());
        }
        let expected = [(Stream::Stdout, "a ***"), (Stream::Stderr, "b"), (Stream::Stdout, "*********** c")];
        assert_eq!(replayed(transcript), expected.map(|(stream, text)| (stream, text.to_owned())));
    }

    #[test]
    fn a_long_log_keeps_its_end_and_no_part_of_a_secret() {
        let mut transcript = Transcript::default();
        transcript.write(Stream::Stderr, &vec![b'e'; KEPT]);
        transcript.write(Stream::Stdout, &[b"hunter-22".as_slice(), &vec![b'o'; KEPT - 6]].concat());
        let pieces = replayed(transcript);
        assert_eq!(pieces[0].1, "[earlier output is left out]\n");
        assert_eq!((pieces.len(), &pieces[1].1[..8], pieces[1].1.len()), (2, "******oo", KEPT));
    }
}
