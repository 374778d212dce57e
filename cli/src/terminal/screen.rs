//! rage's own terminal: whether there is one, its size, and which task gets its keys.

use std::io::{self, IsTerminal, Read};

use rage_graph::{Graph, Task};
use rage_runner::Control;
use rage_system::{signals, terminal::has_keyboard};
use rage_workspace::{Ui, Workspace};
use ratatui::crossterm;

use crate::args::Running;

/// Tasks are never told of a narrower terminal than this.
const LEAST_COLUMNS: u16 = 40;

/// Whether output goes to a terminal that can be drawn on.
pub fn is_terminal() -> bool {
    io::stdout().is_terminal() && std::env::var_os("TERM").is_some_and(|name| name != "dumb")
}

fn servers(graph: &Graph) -> impl Iterator<Item = &Task> {
    graph.tasks.iter().filter(|task| task.is_persistent())
}

/// What the flags or the config ask for.
pub fn asked_ui(workspace: &Workspace, running: &Running) -> Option<Ui> {
    running.turbo.ui().or(workspace.config.ui.filter(|_| running.logs.is_none()))
}

pub fn wants_view(workspace: &Workspace, graph: &Graph, running: &Running) -> bool {
    let by_default = running.logs.is_none() && servers(graph).count() > 1;
    asked_ui(workspace, running).map_or(by_default, |ui| ui == Ui::Tui)
        && !graph.tasks.is_empty()
        && is_terminal()
        && has_keyboard()
}

/// Keeps the tasks' terminals as large as rage's, less the prefix of each line.
pub fn follow_size(control: &Control, prefix: u16) {
    let control = control.clone();
    let pass_on = move || {
        let (columns, rows) = crossterm::terminal::window_size().map_or((0, 0), |size| (size.columns, size.rows));
        control.resize(if rows == 0 { 24 } else { rows }, columns.saturating_sub(prefix).max(LEAST_COLUMNS));
    };
    pass_on();
    signals::on_resize(pass_on);
}

/// Passes what is typed on to the graph's server, if it has just one.
pub fn type_into_lone_server(graph: &Graph, control: &Control) {
    let is_free = has_keyboard() && !graph.tasks.iter().any(Task::is_interactive);
    if let ([server], true) = (&servers(graph).collect::<Vec<_>>()[..], is_free) {
        let (console, mut keys) = (control.consoles.of(&server.id), [0; 1024]);
        std::thread::spawn(move || {
            while let Ok(length @ 1..) = io::stdin().read(&mut keys) {
                console.type_in(&keys[..length]);
            }
        });
    }
}
