//! The text in a task's terminal: as whole lines, and laid out anew for another width.

use std::{fmt::Write, num::NonZeroU16, ops::Range};

use vt100::{Cell, Color, Parser, Screen};

/// How many rows are kept above the screen.
pub const SCROLLBACK: usize = 5000;
/// A narrower window needs more rows for the same text, and may have up to this many.
const NARROW_SCROLLBACK: usize = 10 * SCROLLBACK;

/// A line as the task printed it, and the rows that it is wrapped over.
pub struct Line {
    pub rows: Range<usize>,
    pub text: String,
}

impl Line {
    pub fn holds(&self, sought: &str) -> bool {
        !sought.is_empty() && self.text.to_lowercase().contains(&sought.to_lowercase())
    }
}

/// Follows the rows from the top down, and tells which go on from the row above.
#[derive(Default)]
struct Wrapping {
    is_full: bool,
    /// The row above has just one cell left. The terminal does not record that a wide letter was wrapped for that.
    is_nearly_full: bool,
}

impl Wrapping {
    fn goes_on(&mut self, screen: &Screen, row: u16) -> bool {
        let goes_on = self.is_full || (self.is_nearly_full && screen.cell(row, 0).is_some_and(Cell::is_wide));
        *self = Self {
            is_full: screen.row_wrapped(row),
            is_nearly_full: used_width(screen, row) + 1 == screen.size().1.get(),
        };
        goes_on
    }
}

fn used_width(screen: &Screen, row: u16) -> u16 {
    let is_used =
        |column: &u16| screen.cell(row, *column).is_some_and(|it| it.has_contents() || it.is_wide_continuation());
    (0..screen.size().1.get()).rfind(is_used).map_or(0, |last| last + 1)
}

/// Joins rows into lines. Each row comes with whether it goes on from the row above.
fn join(rows: impl IntoIterator<Item = (String, bool)>) -> Vec<Line> {
    let mut lines = Vec::<Line>::new();
    for (row, (text, goes_on)) in rows.into_iter().enumerate() {
        match lines.last_mut().filter(|_| goes_on) {
            Some(line) => {
                line.rows.end = row + 1;
                line.text.push_str(&text);
            }
            None => lines.push(Line { rows: row..row + 1, text }),
        }
    }
    lines
}

/// The lines that are in view.
pub fn shown_lines(screen: &Screen) -> Vec<Line> {
    let mut wrapping = Wrapping::default();
    join(screen.rows(0, screen.size().1.get()).zip(0..).map(|(text, row)| (text, wrapping.goes_on(screen, row))))
}

/// Scrolls each row into view, from the oldest on, and tells `read` where on the screen that row is.
fn each_row<T>(screen: &mut Screen, mut read: impl FnMut(&Screen, u16) -> T) -> Vec<T> {
    let start = screen.scrollback();
    let above = (1..=screen.scrollback_len()).rev().map(|offset| (offset, 0));
    let rows = above.chain((0..screen.size().0.get()).map(|row| (0, row))).map(|(offset, row)| {
        screen.set_scrollback(offset);
        read(screen, row)
    });
    let rows = rows.collect();
    screen.set_scrollback(start);
    rows
}

/// All the lines, with those that have scrolled out of view.
pub fn all_lines(screen: &mut Screen) -> Vec<Line> {
    let mut wrapping = Wrapping::default();
    join(each_row(screen, |screen, row| {
        (screen.rows(0, screen.size().1.get()).nth(row.into()).unwrap_or_default(), wrapping.goes_on(screen, row))
    }))
}

type Look = ([Color; 2], [bool; 5]);

fn look(cell: &Cell) -> Look {
    ([cell.fgcolor(), cell.bgcolor()], [cell.bold(), cell.dim(), cell.italic(), cell.underline(), cell.inverse()])
}

fn spell((colours, marks): Look, into: &mut String) {
    into.push_str("\x1b[0");
    for (code, _) in [1, 2, 3, 4, 7].into_iter().zip(marks).filter(|(_, is_on)| *is_on) {
        _ = write!(into, ";{code}");
    }
    for (code, colour) in [38, 48].into_iter().zip(colours) {
        _ = match colour {
            Color::Default => Ok(()),
            Color::Idx(index) => write!(into, ";{code};5;{index}"),
            Color::Rgb(red, green, blue) => write!(into, ";{code};2;{red};{green};{blue}"),
        };
    }
    into.push('m');
}

/// What would draw a terminal's text again at any width: the part before the cursor, and the part after it.
/// With about how many rows that takes at `columns`.
fn drawing(screen: &mut Screen, columns: u16) -> ([String; 2], usize) {
    let cursor = screen.cursor_position();
    let (mut parts, mut side, mut current) = (<[String; 2]>::default(), 0, Look::default());
    // The first row needs no line break before it.
    let mut wrapping = Wrapping { is_full: true, ..Wrapping::default() };
    let rows = each_row(screen, |screen, row| {
        let cursor = (screen.scrollback() == 0 && row == cursor.0).then_some(cursor.1);
        let end = used_width(screen, row).max(cursor.unwrap_or(0));
        parts[side].push_str(if wrapping.goes_on(screen, row) { "" } else { "\r\n" });
        for column in 0..end {
            side |= usize::from(cursor == Some(column));
            let cell = screen.cell(row, column);
            if cell.is_some_and(Cell::is_wide_continuation) {
                continue;
            }
            let wanted = cell.map(look).unwrap_or_default();
            if std::mem::replace(&mut current, wanted) != wanted {
                spell(wanted, &mut parts[side]);
            }
            parts[side].push_str(cell.filter(|cell| cell.has_contents()).map_or(" ", Cell::contents));
        }
        side |= usize::from(cursor.is_some());
        usize::from(end.div_ceil(columns).max(1))
    });
    parts[1].truncate(parts[1].trim_end_matches("\r\n").len());
    (parts, rows.into_iter().sum())
}

/// Gives a terminal another width, and wraps each line anew.
pub fn reflow(screen: &mut Screen, rows: NonZeroU16, columns: NonZeroU16) {
    // The terminal's own parser may be in the middle of a code, so others do the work.
    let mut old = Parser::new(rows, columns, 0);
    std::mem::swap(old.screen_mut(), screen);
    let cursor = if old.screen().hide_cursor() { "\x1b[?25l" } else { "" };
    let modes = old.screen().input_mode_formatted() + &old.screen().attributes_formatted() + cursor;
    // A program on the alternate screen draws that again by itself.
    let is_alternate = old.screen().alternate_screen();
    old.process(if is_alternate { b"\x1b[?1049l" } else { b"" });
    let ([before, after], needed) = drawing(old.screen_mut(), columns.get());
    let mut new = Parser::new(rows, columns, needed.clamp(SCROLLBACK, NARROW_SCROLLBACK));
    new.process(before.as_bytes());
    if !after.is_empty() {
        let ((row, column), above) = (new.screen().cursor_position(), new.screen().scrollback_len());
        new.process(after.as_bytes());
        let row = usize::from(row).saturating_sub(new.screen().scrollback_len() - above);
        new.process(format!("\x1b[{};{}H", row + 1, column + 1).as_bytes());
    }
    new.process(if is_alternate { b"\x1b[?1049h" } else { b"" });
    new.process(modes.as_bytes());
    std::mem::swap(new.screen_mut(), screen);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn size(count: u16) -> NonZeroU16 {
        count.try_into().unwrap()
    }

    fn drawn(columns: u16, pieces: &[&str]) -> Parser {
        let mut terminal = Parser::new(size(6), size(columns), SCROLLBACK);
        pieces.iter().for_each(|piece| terminal.process(piece.replace('~', "\x1b").as_bytes()));
        terminal
    }

    fn text(terminal: &mut Parser) -> Vec<String> {
        all_lines(terminal.screen_mut()).into_iter().map(|line| line.text).collect()
    }

    #[test]
    fn a_terminal_that_is_resized_is_as_if_it_had_always_had_that_width() {
        let long = "~[1;31mred and bold~[0m, then 日本語の文章 and enough words to wrap twice\r\n";
        for (before, after) in [
            (long.repeat(9), "more"),
            ("x".repeat(40) + "\r\n\r\n  ~[32mgreen> ", "typed"),
            ("first\r\nsecond\r\nthird~[A~[3G".into(), "X"),
            (long.to_owned() + "~[?1049hfull screen", "~[?1049lback"),
            ("a code that is cut ~[3".into(), "4mblue"),
        ] {
            let mut terminal = drawn(40, &[&before]);
            for columns in [21, 20, 70, 33] {
                reflow(terminal.screen_mut(), size(6), size(columns));
            }
            terminal.process(after.replace('~', "\x1b").as_bytes());
            let mut expected = drawn(33, &[&before, after]);
            assert_eq!(text(&mut terminal), text(&mut expected));
            assert_eq!(terminal.screen().contents_formatted(), expected.screen().contents_formatted());
        }
    }

    #[test]
    fn narrowing_pushes_no_line_out_of_a_full_scrollback() {
        let lines: String = (0..SCROLLBACK).map(|number| format!("{number:030}\r\n")).collect();
        let mut terminal = drawn(40, &[&lines]);
        reflow(terminal.screen_mut(), size(6), size(20));
        assert_eq!(text(&mut terminal).join("\r\n"), lines);
    }
}
