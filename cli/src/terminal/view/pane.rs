//! One task's terminal, with what has scrolled out of it.

use std::{num::NonZeroU16, ops::RangeInclusive};

use anstyle::Style;

use super::text::{self, SCROLLBACK};
use crate::terminal::style::FAINT;

pub struct Pane {
    /// The task's id. It is empty for rage's own lines.
    pub id: String,
    pub label: String,
    pub is_persistent: bool,
    /// Its state in a word, in that word's style, and the reason.
    pub word: String,
    pub style: Style,
    pub detail: String,
    /// Made when there is something to show, as a workspace may have thousands of tasks.
    terminal: Option<vt100::Parser>,
    size: (u16, u16),
}

fn positive(count: u16) -> NonZeroU16 {
    NonZeroU16::new(count).unwrap_or(NonZeroU16::MIN)
}

impl Pane {
    pub fn new(id: &str, label: &str, is_persistent: bool) -> Self {
        let word = if id.is_empty() { "" } else { "waiting" }.to_owned();
        Self {
            id: id.into(),
            label: label.into(),
            is_persistent,
            word,
            style: FAINT,
            detail: String::new(),
            terminal: None,
            size: (24, 80),
        }
    }

    pub fn screen(&self) -> Option<&vt100::Screen> {
        self.terminal.as_ref().map(vt100::Parser::screen)
    }

    pub fn draw(&mut self, bytes: &[u8]) {
        let (rows, columns) = self.size;
        self.terminal
            .get_or_insert_with(|| vt100::Parser::new(positive(rows), positive(columns), SCROLLBACK))
            .process(bytes);
    }

    /// Keeps the output of the task's last run above that of the next.
    pub fn start_afresh(&mut self) {
        if self.terminal.is_some() {
            self.draw(b"\x1b[0m\r\n");
            self.scroll(isize::MIN);
        }
    }

    pub fn resize(&mut self, rows: u16, columns: u16) {
        let (_, earlier) = std::mem::replace(&mut self.size, (rows, columns));
        match self.terminal.as_mut().map(vt100::Parser::screen_mut) {
            Some(screen) if earlier == columns => screen.set_size(positive(rows), positive(columns)),
            Some(screen) => text::reflow(screen, positive(rows), positive(columns)),
            None => {}
        }
    }

    /// Goes back by this many lines, or forward if negative.
    pub fn scroll(&mut self, lines: isize) {
        if let Some(screen) = self.terminal.as_mut().map(vt100::Parser::screen_mut) {
            screen.set_scrollback(screen.scrollback().saturating_add_signed(lines));
        }
    }

    /// All that the task has printed, as far as it is kept.
    pub fn text(&mut self) -> String {
        let lines = self.terminal.iter_mut().flat_map(|terminal| text::all_lines(terminal.screen_mut()));
        lines.map(|line| line.text + "\n").collect::<String>().trim_end().to_owned()
    }

    /// The text in some of the cells that are shown.
    pub fn text_in(&self, cells: RangeInclusive<(u16, u16)>) -> String {
        let within = |(row, column): (u16, u16)| (row.min(self.size.0 - 1), column.min(self.size.1 - 1));
        let (first, last) = (within(*cells.start()), within(*cells.end()));
        self.screen().map(|screen| screen.contents_between(first.0, first.1, last.0, last.1 + 1)).unwrap_or_default()
    }

    /// Scrolls back to the nearest line that holds the text, in either case. Unless `is_next`, one that is shown will do.
    pub fn find(&mut self, sought: &str, is_next: bool) -> bool {
        let Some(screen) = self.terminal.as_mut().map(vt100::Parser::screen_mut) else { return false };
        let (above, lines) = (screen.scrollback_len(), text::all_lines(screen));
        let top = above - screen.scrollback();
        let end = if is_next { top } else { top + usize::from(self.size.0) };
        let Some(line) = lines.iter().rfind(|line| line.rows.start < end && line.holds(sought)) else { return false };
        screen.set_scrollback(above - line.rows.start.min(top));
        true
    }
}
