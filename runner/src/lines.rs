//! Turns what a task draws on a terminal into the lines that stay there, with their colours.
//!
//! A spinner or a progress display then leaves nothing behind, and the log can be shown among other tasks' lines.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use anstyle_parse::{DefaultCharAccumulator, Params, Parser, Perform};

/// Once a task has moved its cursor up, a line counts as final when it has stood for this long.
const SETTLED: Duration = Duration::from_millis(1200);
/// No display is redrawn from further up than this.
const HELD_LINES: usize = 200;
const LINE_LIMIT: usize = 64 << 10;

#[derive(Default)]
pub struct Lines {
    parser: Parser<DefaultCharAccumulator>,
    page: Page,
}

#[derive(Default)]
struct Page {
    /// The finished lines above the cursor that may yet be drawn over, each with when it was finished.
    above: VecDeque<(Vec<u8>, Instant)>,
    current: Vec<u8>,
    /// The cursor is at the start of the current line, so text replaces it.
    is_at_start: bool,
    /// Colours that were set since, which outlast that.
    colours: Vec<u8>,
    /// The task has shown that it redraws.
    redraws: bool,
    settled: Vec<u8>,
}

impl Lines {
    /// Takes in output, which may be none, and gives the lines that have become final.
    pub fn feed(&mut self, bytes: &[u8]) -> Vec<u8> {
        for byte in bytes {
            self.parser.advance(&mut self.page, *byte);
        }
        let Page { above, redraws, .. } = &self.page;
        let old = above.iter().take_while(|(_, finished)| !redraws || finished.elapsed() > SETTLED).count();
        self.page.settle(old.max(above.len().saturating_sub(HELD_LINES)));
        std::mem::take(&mut self.page.settled)
    }

    /// All that is left.
    pub fn finish(mut self) -> Vec<u8> {
        self.page.settle(self.page.above.len());
        [self.page.settled, self.page.current, self.page.colours].concat()
    }
}

impl Page {
    fn settle(&mut self, count: usize) {
        for (line, _) in self.above.drain(..count) {
            self.settled.extend(line);
            self.settled.push(b'\n');
        }
    }

    fn end_line(&mut self) {
        self.current.append(&mut self.colours);
        self.above.push_back((std::mem::take(&mut self.current), Instant::now()));
    }
}

impl Perform for Page {
    fn print(&mut self, letter: char) {
        if std::mem::take(&mut self.is_at_start) {
            self.current.clear();
        }
        self.current.append(&mut self.colours);
        self.current.extend(letter.encode_utf8(&mut [0; 4]).as_bytes());
        if self.current.len() > LINE_LIMIT {
            self.settle(self.above.len());
            self.settled.append(&mut self.current);
        }
    }

    fn execute(&mut self, byte: u8) {
        match byte {
            b'\n' => self.end_line(),
            b'\r' => self.is_at_start = true,
            b'\t' => self.print('\t'),
            0x08 if self.current.last().is_some_and(|last| last.is_ascii() && *last != b'm') => _ = self.current.pop(),
            _ => {}
        }
    }

    /// A link is kept as a colour is.
    fn osc_dispatch(&mut self, params: &[&[u8]], _: bool) {
        if matches!(params, [b"8", _, _, ..]) && self.colours.len() < LINE_LIMIT {
            self.colours.extend([b"\x1b]".as_slice(), &params.join(&b';'), b"\x1b\\"].concat());
        }
    }

    fn csi_dispatch(&mut self, params: &Params, marks: &[u8], _: bool, action: u8) {
        let first = params.iter().next().map_or(0, |param| param[0]);
        match (marks, action) {
            // It hides the cursor, or asks for its next writes to be shown at once.
            (b"?", b'l' | b'h') => self.redraws |= matches!(first, 25 | 2026),
            ([], b'm') if self.colours.len() < LINE_LIMIT => {
                let spell = |param: &[u16]| param.iter().map(u16::to_string).collect::<Vec<_>>().join(":");
                self.colours
                    .extend(format!("\x1b[{}m", params.iter().map(spell).collect::<Vec<_>>().join(";")).as_bytes());
            }
            ([], b'G') => self.is_at_start |= first <= 1,
            ([], b'K' | b'J') if self.is_at_start || (action == b'K' && first == 2) => self.current.clear(),
            ([], b'A' | b'F') => {
                // What was below is about to be drawn again.
                let kept = self.above.len().saturating_sub(first.max(1).into());
                self.current = self.above.drain(kept..).next().unwrap_or((Vec::new(), Instant::now())).0;
                (self.is_at_start, self.redraws) = (true, true);
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_what_stays_on_the_screen_is_kept() {
        for (drawn, kept) in [
            ("a\r\n\tb\r\nrest", "a\n\tb\nrest"),
            ("10%\r50%\r~[32mdone~[0m\r\n", "~[32mdone~[0m\n"),
            ("~]8;;file:///a;b\x07a~]8;;\x07\r\n", "~]8;;file:///a;b~\\a~]8;;~\\\n"),
            ("working~[2K~[1Gbuilt\r\n", "built\n"),
            ("~[?25lfirst\r\n1 of 2\r\nslow\r\n~[K~[1A~[K~[1A~[Kpassed\r\n~[?25h", "first\npassed\n"),
            ("before\r\n~c~[2J~[H~]0;title\x07after ~[38;5;9mé\r\n", "before\nafter ~[38;5;9mé\n"),
        ] {
            let mut lines = super::Lines::default();
            let mut all: Vec<u8> = drawn.replace('~', "\x1b").bytes().flat_map(|byte| lines.feed(&[byte])).collect();
            all.extend(lines.finish());
            assert_eq!(String::from_utf8(all).unwrap().replace('\x1b', "~"), kept);
        }
    }
}
