//! Takes the codes that steer a terminal out of a log. Text, colours and links stay, byte for byte.

const ESCAPE: u8 = 0x1b;
const BELL: u8 = 0x07;
/// In UTF-8, this byte starts the control characters from U+0080 to U+009F, which some terminals obey.
const HIGH_CONTROL: u8 = 0xc2;
/// No colour or link is longer than this.
const LIMIT: usize = 4096;

/// Filters one stream, which may be cut anywhere.
#[derive(Default)]
pub struct Filter {
    /// The start of a sequence that has not ended yet.
    pending: Vec<u8>,
}

impl Filter {
    /// The part of these bytes that may be shown. An unfinished sequence waits for the next call.
    pub fn feed(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut shown = Vec::with_capacity(bytes.len());
        bytes.iter().for_each(|byte| self.take(*byte, &mut shown));
        shown
    }

    /// Whether the stream is between two sequences.
    pub fn is_idle(&self) -> bool {
        self.pending.is_empty()
    }

    fn take(&mut self, byte: u8, shown: &mut Vec<u8>) {
        let pending = &mut self.pending;
        match (pending.as_slice(), byte) {
            ([], ESCAPE | HIGH_CONTROL) => return pending.push(byte),
            ([], b'\n' | b'\r' | b'\t' | 0x08 | b' '..=b'~' | 0x80..) => shown.push(byte),
            ([], _) | ([HIGH_CONTROL], 0x80..0xa0) => {}
            ([HIGH_CONTROL], 0xa0..) => shown.extend([HIGH_CONTROL, byte]),
            ([ESCAPE], b'[' | b']' | b'P' | b'X' | b'^' | b'_') | ([ESCAPE, b'[', ..], 0x20..0x40) => {
                return pending.push(byte);
            }
            ([ESCAPE, b'[', numbers @ ..], 0x40..0x7f) => {
                if byte == b'm' && numbers.iter().all(|it| matches!(it, b'0'..=b';')) {
                    shown.extend(pending.iter().chain([&byte]));
                }
            }
            ([ESCAPE, b']', text @ .., ESCAPE], b'\\') | ([ESCAPE, b']', text @ ..], BELL) => {
                if text.starts_with(b"8;") && str::from_utf8(text).is_ok_and(|it| !it.contains(char::is_control)) {
                    shown.extend(pending.iter().chain([&byte]));
                }
            }
            ([ESCAPE, _, .., ESCAPE], b'\\') => {}
            // A string that is never ended must not swallow the lines after it.
            ([ESCAPE, b']' | b'P' | b'X' | b'^' | b'_', text @ ..], ESCAPE | 0x20..)
                if text.len() < LIMIT && !text.ends_with(&[ESCAPE]) =>
            {
                return pending.push(byte);
            }
            ([ESCAPE, _, .., ESCAPE], _) => {
                pending.truncate(1);
                return self.take(byte, shown);
            }
            ([ESCAPE] | [ESCAPE, 0x20..0x30], 0x20..0x30) => return *pending = vec![ESCAPE, byte],
            ([ESCAPE] | [ESCAPE, 0x20..0x30], 0x30..0x7f) => {}
            // The byte is no part of the sequence, which is broken off.
            _ => {
                pending.clear();
                return self.take(byte, shown);
            }
        }
        pending.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_text_colours_and_links_pass() {
        let link = "~]8;;https://example.com/é~\\a~]8;;\x07";
        for (logged, shown) in [
            ("a\tb\r\n£ é", "a\tb\r\n£ é"),
            ("~[1;38:5:9mred~[m", "~[1;38:5:9mred~[m"),
            (link, link),
            ("~ca~[?1003hb~[6nc~[2J~[Hd~[>4;2me", "abcde"),
            ("~]0;title\x07a~]52;c;eA==~\\b~Pq#0~\\c", "abc"),
            ("~(0a\x0eb\x05\x07c\u{9b}d~7e", "abcde"),
            ("~]0;never ended\nnext", "\nnext"),
            ("~]0;title~[31ma~[3~[32mb~~c", "~[31ma~[32mb"),
            ("~]8;;\u{9c}\x07a~[", "a"),
        ] {
            let logged = logged.replace('~', "\x1b").into_bytes();
            for size in [1, logged.len()] {
                let mut filter = Filter::default();
                let all: Vec<u8> = logged.chunks(size).flat_map(|chunk| filter.feed(chunk)).collect();
                assert_eq!(String::from_utf8(all).unwrap().replace('\x1b', "~"), shown);
            }
        }
        assert_eq!(Filter::default().feed(b"caf\xe9"), b"caf\xe9");
    }
}
