//! Draws a frame of the view.

use ratatui::{
    Frame,
    buffer::Buffer,
    layout::{Constraint, Layout, Rect},
    style::{Color, Modifier, Style, Stylize},
    text::{Line, Span},
    widgets::{Block, Borders, List, ListItem, ListState},
};

use super::{
    model::{Mode, Model},
    pane::Pane,
    text::shown_lines,
};

const KEYS: &str = "↑↓ task   u d scroll   / search   c copy   i type   r restart   q quit";

pub fn render(frame: &mut Frame, model: &mut Model) {
    let [body, foot] = Layout::vertical([Constraint::Fill(1), Constraint::Length(1)]).areas(frame.area());
    let [left, right] =
        Layout::horizontal([Constraint::Length(model.list_width), Constraint::Fill(1)]).spacing(1).areas(body);
    let [head, output] = Layout::vertical([Constraint::Length(1), Constraint::Fill(1)]).areas(right);
    let list =
        List::new(model.panes.iter().map(item)).highlight_symbol("> ").block(Block::new().borders(Borders::RIGHT));
    frame.render_stateful_widget(list, left, &mut ListState::default().with_selected(Some(model.chosen)));

    let pane = &model.panes[model.chosen];
    let back = pane
        .screen()
        .map(vt100::Screen::scrollback)
        .filter(|lines| *lines > 0)
        .map(|lines| format!("  [{lines} lines back]"));
    let title = [
        pane.label.as_str().bold(),
        back.unwrap_or_default().yellow(),
        "  ".into(),
        state(pane),
        " ".into(),
        pane.detail.as_str().dim(),
    ];
    frame.render_widget(Line::from_iter(title), head);
    if let Some(screen) = pane.screen() {
        copy_screen(screen, model, output, frame.buffer_mut());
        let (row, column) = screen.cursor_position();
        if model.mode == Mode::Typing && !screen.hide_cursor() {
            frame.set_cursor_position((output.x + column, output.y + row));
        }
    }
    let hint = match (model.mode, model.remark) {
        _ if model.control.interruption().is_some() => "stopping; Ctrl-C again kills the tasks".yellow(),
        (_, Some(remark)) => remark.yellow(),
        (Mode::Searching, _) => format!("/{}", model.query).into(),
        (Mode::Typing, _) => format!("typing into {}; Ctrl-Z to stop", pane.label).cyan(),
        (Mode::Browsing, _) if !model.query.is_empty() => format!("/{}   n next   Esc done", model.query).dim(),
        (Mode::Browsing, _) => KEYS.dim(),
    };
    frame.render_widget(hint, foot);
}

fn state(pane: &Pane) -> Span<'_> {
    match pane.style.get_fg_color() {
        Some(anstyle::Color::Ansi(colour)) => pane.word.as_str().fg(Color::Indexed(colour as u8)),
        _ => pane.word.as_str().dim(),
    }
}

fn item(pane: &Pane) -> ListItem<'_> {
    let name = Line::from_iter([pane.label.as_str().bold(), "  ".into(), state(pane)]);
    let reason = Some(pane.detail.trim_start_matches("at ")).filter(|detail| !detail.is_empty());
    ListItem::new(Vec::from_iter([name].into_iter().chain(reason.map(|reason| format!("  {reason}").dim().into()))))
}

fn colour(colour: vt100::Color) -> Color {
    match colour {
        vt100::Color::Default => Color::Reset,
        vt100::Color::Idx(index) => Color::Indexed(index),
        vt100::Color::Rgb(red, green, blue) => Color::Rgb(red, green, blue),
    }
}

/// The lines that a search has found stand out, and so do the cells that are selected.
fn copy_screen(screen: &vt100::Screen, model: &Model, area: Rect, buffer: &mut Buffer) {
    let found: Vec<_> = shown_lines(screen).into_iter().filter(|line| line.holds(&model.query)).collect();
    let is_selected = |place| model.selection().is_some_and(|cells| cells.contains(&place));
    for row in 0..area.height {
        let is_found = found.iter().any(|line| line.rows.contains(&usize::from(row)));
        for (column, cell) in (0..area.width).filter_map(|column| Some((column, screen.cell(row, column)?))) {
            let marks = [
                (cell.bold(), Modifier::BOLD),
                (cell.dim(), Modifier::DIM),
                (cell.italic(), Modifier::ITALIC),
                (cell.underline(), Modifier::UNDERLINED),
                (cell.inverse() ^ is_found ^ is_selected((row, column)), Modifier::REVERSED),
            ];
            let marks = marks.into_iter().filter(|(is_on, _)| *is_on).map(|(_, mark)| mark).collect();
            let style = Style::new().fg(colour(cell.fgcolor())).bg(colour(cell.bgcolor())).add_modifier(marks);
            buffer[(area.x + column, area.y + row)]
                .set_symbol(if cell.has_contents() { cell.contents() } else { " " })
                .set_style(style);
        }
    }
}
