//! What the view shows.

use std::ops::RangeInclusive;

use rage_graph::{Graph, Task};
use rage_runner::Control;
use ratatui::layout::Size;

use super::pane::Pane;
use crate::terminal::style::plain;

/// A window that is narrower than this shows only the start of each row.
const LEAST_COLUMNS: u16 = 20;

/// What keys do.
#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Browsing,
    /// They spell what to search for.
    Searching,
    /// They go to the chosen task.
    Typing,
}

pub struct Model {
    pub control: Control,
    /// The servers, the other tasks, and last rage's own lines.
    pub panes: Vec<Pane>,
    pub chosen: usize,
    pub mode: Mode,
    pub query: String,
    /// The row and column of the output at which a drag of the mouse began, and those at which the mouse is.
    pub drag: Option<[(u16, u16); 2]>,
    /// Text that has yet to be sent to the terminal's clipboard.
    pub copied: Option<String>,
    /// What came of the last key, where that does not show.
    pub remark: Option<&'static str>,
    /// The width of the list of tasks.
    pub list_width: u16,
    pub size: Size,
    /// Something has changed since the last frame.
    pub is_stale: bool,
}

impl Model {
    pub fn new(graph: &Graph, control: Control) -> Self {
        let panes = vec![Pane::new("", "rage", false)];
        let mut model = Self {
            control,
            panes,
            chosen: 0,
            mode: Mode::Browsing,
            query: String::new(),
            drag: None,
            copied: None,
            remark: None,
            list_width: 0,
            size: Size::ZERO,
            is_stale: true,
        };
        model.add_tasks(graph);
        model
    }

    pub fn add_tasks(&mut self, graph: &Graph) {
        let known: std::collections::HashSet<String> = self.panes.iter().map(|pane| pane.id.clone()).collect();
        let new = graph.tasks.iter().filter(|task| !known.contains(&task.id));
        self.panes.extend(new.map(|task| Pane::new(&task.id, &plain(&task.label), task.is_persistent())));
        if self.panes.len() > known.len() {
            self.panes.sort_by(|a, b| {
                (a.id.is_empty(), !a.is_persistent, &a.label).cmp(&(b.id.is_empty(), !b.is_persistent, &b.label))
            });
            self.size = Size::ZERO;
        }
    }

    /// Fits the tasks' terminals to the screen. Says whether a new frame is needed.
    pub fn lay_out(&mut self, size: Size) -> bool {
        if std::mem::replace(&mut self.size, size) != size {
            let longest = self.panes.iter().map(|pane| pane.label.chars().count()).max().unwrap_or(0);
            self.list_width = (longest as u16).saturating_add(14).max(30).min(size.width * 2 / 5);
            let (rows, columns) = (
                size.height.saturating_sub(2).max(2),
                size.width.saturating_sub(self.list_width + 1).max(LEAST_COLUMNS),
            );
            self.panes.iter_mut().for_each(|pane| pane.resize(rows, columns));
            self.control.resize(rows, columns);
            self.is_stale = true;
        }
        std::mem::take(&mut self.is_stale)
    }

    /// The cells that are being dragged over, by row and column. A click selects nothing.
    pub fn selection(&self) -> Option<RangeInclusive<(u16, u16)>> {
        self.drag.filter(|[start, end]| start != end).map(|[start, end]| start.min(end)..=start.max(end))
    }

    pub fn copy(&mut self, text: String) {
        self.copied = Some(text).filter(|text| !text.trim().is_empty());
        self.remark = Some(if self.copied.is_some() { "sent to the terminal's clipboard" } else { "nothing to copy" });
        self.is_stale = true;
    }

    pub fn pane_of(&mut self, task: &Task) -> Option<&mut Pane> {
        self.is_stale = true;
        self.panes.iter_mut().find(|pane| pane.id == task.id)
    }

    pub fn own_pane(&mut self) -> &mut Pane {
        self.is_stale = true;
        let last = self.panes.len() - 1;
        &mut self.panes[last]
    }
}
