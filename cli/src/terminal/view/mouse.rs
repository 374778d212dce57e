//! What the mouse does in the view. The terminal cannot select text while it reports the mouse, so the view does.

use ratatui::crossterm::event::{MouseButton::Left, MouseEvent, MouseEventKind};

use super::model::Model;

/// How many rows one notch of the wheel scrolls.
const NOTCH: isize = 3;

pub fn handle(model: &mut Model, event: MouseEvent) {
    let place = (event.row.saturating_sub(1), event.column.saturating_sub(model.list_width + 1));
    let pane = &mut model.panes[model.chosen];
    match event.kind {
        MouseEventKind::ScrollUp => pane.scroll(NOTCH),
        MouseEventKind::ScrollDown => pane.scroll(-NOTCH),
        MouseEventKind::Down(Left) => model.drag = (event.column > model.list_width).then_some([place; 2]),
        MouseEventKind::Drag(Left) => model.drag = model.drag.map(|[start, _]| [start, place]),
        MouseEventKind::Up(Left) => {
            let text = model.selection().map(|cells| model.panes[model.chosen].text_in(cells));
            model.drag = None;
            return text.into_iter().for_each(|text| model.copy(text));
        }
        _ => return,
    }
    (model.is_stale, model.remark) = (true, None);
}
