//! One task's terminal, with what has scrolled out of it.

use std::num::NonZeroU16;

use anstyle::Style;

use crate::terminal::style::FAINT;

const SCROLLBACK: usize = 5000;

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
        self.size = (rows, columns);
        let Some(terminal) = &mut self.terminal else { return };
        // A lower screen would lose its last lines, so the first are scrolled out instead.
        let (row, column) = terminal.screen().cursor_position();
        if row >= rows {
            terminal.process(format!("\x1b[{}S\x1b[{rows};{}H", row + 1 - rows, column + 1).as_bytes());
        }
        terminal.screen_mut().set_size(positive(rows), positive(columns));
    }

    /// Goes back by this many lines, or forward if negative.
    pub fn scroll(&mut self, lines: isize) {
        if let Some(screen) = self.terminal.as_mut().map(vt100::Parser::screen_mut) {
            screen.set_scrollback(screen.scrollback().saturating_add_signed(lines));
        }
    }

    /// Scrolls back to the nearest line that holds the text. Unless `is_next`, one that is shown will do.
    pub fn find(&mut self, text: &str, is_next: bool) -> bool {
        let Some(screen) = self.terminal.as_mut().map(vt100::Parser::screen_mut) else { return false };
        let (start, (rows, columns)) = (screen.scrollback(), screen.size());
        let holds = |screen: &vt100::Screen, rows: u16| {
            screen.rows(0, columns.get()).take(rows.into()).any(|row| row.contains(text))
        };
        if !is_next && holds(screen, rows.get()) {
            return true;
        }
        for offset in start + 1.. {
            screen.set_scrollback(offset);
            if screen.scrollback() < offset {
                break;
            } else if holds(screen, 1) {
                return true;
            }
        }
        screen.set_scrollback(start);
        false
    }
}
