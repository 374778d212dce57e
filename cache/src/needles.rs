//! Finds byte strings in content as it streams by.

use std::collections::BTreeSet;

use bstr::ByteSlice;

/// Strings to look for, each with a tag that says what finding it means.
pub struct Needles<T>(Vec<(bstr::Finder<'static>, T)>);

impl<T> Default for Needles<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Clone + Ord> Needles<T> {
    /// Looks for `text`.
    pub fn add(&mut self, tag: T, text: &[u8]) {
        self.0.push((bstr::Finder::new(text).into_owned(), tag));
    }

    /// Looks for a path as tools write it: plainly, escaped, or in the base64 of an inline source map.
    pub fn add_path(&mut self, tag: T, path: &[u8]) {
        // Escaping leaves runs of ordinary characters alone.
        let runs = path.split(|byte| !byte.is_ascii_alphanumeric() && !b"/._-".contains(byte));
        let plain = runs.max_by_key(|run| run.len()).filter(|run| run.len() >= 4).unwrap_or(path);
        self.add(tag.clone(), plain);
        self.add(tag.clone(), &plain.replace("/", "\\/"));
        for skip in (0..3).filter(|skip| plain.len() >= skip + 6) {
            self.add(tag.clone(), &plain[skip..].as_chunks().0.iter().flat_map(base64).collect::<Vec<u8>>());
        }
    }

    /// A search of content that comes in pieces.
    pub fn scanner(&self) -> Scanner<'_, T> {
        Scanner { needles: self, window: Vec::new(), found: BTreeSet::new() }
    }

    /// The tags of the strings that `content` holds.
    pub fn find_in(&self, content: &[u8]) -> BTreeSet<T> {
        self.0.iter().filter(|(finder, _)| finder.find(content).is_some()).map(|(_, tag)| tag.clone()).collect()
    }
}

fn base64([a, b, c]: &[u8; 3]) -> [u8; 4] {
    let digits = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    [18, 12, 6, 0].map(|shift| digits[(u32::from_be_bytes([0, *a, *b, *c]) >> shift) as usize & 63])
}

/// A search that is under way.
pub struct Scanner<'a, T> {
    needles: &'a Needles<T>,
    /// The end of what came before, where a string may have begun.
    window: Vec<u8>,
    /// The tags of the strings found so far.
    pub found: BTreeSet<T>,
}

impl<T: Clone + Ord> Scanner<'_, T> {
    /// Searches the next piece.
    pub fn feed(&mut self, chunk: &[u8]) {
        let Some(longest) = self.needles.0.iter().map(|(finder, _)| finder.needle().len()).max() else { return };
        self.window.extend_from_slice(chunk);
        self.found.extend(self.needles.find_in(&self.window));
        self.window.drain(..self.window.len().saturating_sub(longest));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_is_found_however_it_is_written_or_cut() {
        let mut needles = Needles::default();
        needles.add_path(1, b"/work/my repo");
        let plain = b"at /work/my repo/src".as_slice();
        for content in [plain, b"file:///work/my%20repo", b"\\/work\\/my repo", b"eyIvd29yay9teSByZXBvIn0="] {
            for size in 1..8 {
                let mut scanner = needles.scanner();
                for chunk in content.chunks(size) {
                    scanner.feed(chunk);
                }
                assert_eq!(scanner.found, [1].into(), "{} by {size}", content.as_bstr());
            }
        }
        assert!(needles.find_in(b"/work/other").is_empty());
    }
}
