//! What each key does in the view.

use rage_system::signals::Signal;
use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::model::{Mode, Model};

pub fn press(model: &mut Model, key: KeyEvent) {
    (model.is_stale, model.remark) = (true, None);
    let is_control = key.modifiers.contains(KeyModifiers::CONTROL);
    match (model.mode, key.code) {
        (_, KeyCode::Char('c')) if is_control => model.control.interrupt(Signal::SIGINT as i32),
        (Mode::Typing, KeyCode::Char('z')) if is_control => model.mode = Mode::Browsing,
        (Mode::Typing, _) => model.control.consoles.of(&model.panes[model.chosen].id).type_in(spell(key).as_bytes()),
        (Mode::Searching, KeyCode::Char(letter)) => model.query.push(letter),
        (Mode::Searching, KeyCode::Backspace) => _ = model.query.pop(),
        (Mode::Searching, KeyCode::Enter) => find(model, false),
        (_, KeyCode::Esc) => (model.mode, model.query) = (Mode::Browsing, String::new()),
        (Mode::Searching, _) => {}
        (Mode::Browsing, code) => browse(model, code),
    }
}

fn find(model: &mut Model, is_next: bool) {
    model.mode = Mode::Browsing;
    model.remark = (!model.panes[model.chosen].find(&model.query, is_next)).then_some("not found further up");
}

fn browse(model: &mut Model, code: KeyCode) {
    let (count, page) = (model.panes.len(), model.size.height as isize / 2);
    let pane = &mut model.panes[model.chosen];
    match code {
        KeyCode::Up | KeyCode::Char('k') => model.chosen = (model.chosen + count - 1) % count,
        KeyCode::Down | KeyCode::Char('j') | KeyCode::Tab => model.chosen = (model.chosen + 1) % count,
        KeyCode::PageUp | KeyCode::Char('u') => pane.scroll(page),
        KeyCode::PageDown | KeyCode::Char('d') => pane.scroll(-page),
        KeyCode::Home | KeyCode::Char('g') => pane.scroll(isize::MAX),
        KeyCode::End | KeyCode::Char('G') => pane.scroll(isize::MIN),
        KeyCode::Char('/') => (model.mode, model.query) = (Mode::Searching, String::new()),
        KeyCode::Char('n') if !model.query.is_empty() => find(model, true),
        KeyCode::Char('i') | KeyCode::Enter if model.control.consoles.of(&pane.id).takes_input() => {
            pane.scroll(isize::MIN);
            model.mode = Mode::Typing;
        }
        KeyCode::Char('i') | KeyCode::Enter => {
            model.remark = Some("only a running server or interactive task takes input")
        }
        KeyCode::Char('c') => {
            let text = pane.text();
            model.copy(text);
        }
        KeyCode::Char('r') if pane.is_persistent => model.control.restart(&pane.id),
        KeyCode::Char('r') => model.remark = Some("only a server can be restarted"),
        KeyCode::Char('q') => model.control.interrupt(Signal::SIGINT as i32),
        _ => {}
    }
}

/// What a terminal sends for a key.
fn spell(key: KeyEvent) -> String {
    let sent = match key.code {
        KeyCode::Char(letter) if key.modifiers.contains(KeyModifiers::CONTROL) => {
            return char::from(letter as u8 & 0x1f).into();
        }
        KeyCode::Char(letter) if key.modifiers.contains(KeyModifiers::ALT) => return format!("\x1b{letter}"),
        KeyCode::Char(letter) => return letter.into(),
        KeyCode::Enter => "\r",
        KeyCode::Tab => "\t",
        KeyCode::Backspace => "\x7f",
        KeyCode::Esc => "\x1b",
        KeyCode::Up => "\x1b[A",
        KeyCode::Down => "\x1b[B",
        KeyCode::Right => "\x1b[C",
        KeyCode::Left => "\x1b[D",
        KeyCode::Home => "\x1b[H",
        KeyCode::End => "\x1b[F",
        KeyCode::Delete => "\x1b[3~",
        _ => "",
    };
    sent.into()
}
