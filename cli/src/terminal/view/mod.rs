//! The full-screen view: the tasks on the left, and the chosen one's terminal on the right.

mod guard;
mod keys;
mod model;
mod mouse;
mod pane;
mod render;
mod text;

use std::{
    io,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    thread::JoinHandle,
    time::Duration,
};

use anstyle::Style;
use base64::{Engine, prelude::BASE64_STANDARD};
use bstr::ByteSlice;
use parking_lot::Mutex;
use rage_cache::Stream;
use rage_graph::{Graph, Task};
use rage_runner::Control;
use ratatui::{
    backend::CrosstermBackend,
    crossterm::event::{self, Event},
};

use guard::Guard;
use model::Model;
use rage_model::OrLog;

use super::{output::write_raw, style::plain};

const FRAME: Duration = Duration::from_millis(30);
/// How many bytes of rage's own latest lines are printed when the view closes.
const KEPT: usize = 64 << 10;

pub struct View {
    model: Arc<Mutex<Model>>,
    is_open: Arc<AtomicBool>,
    painter: Mutex<Option<JoinHandle<()>>>,
    said: Mutex<Vec<u8>>,
}

/// Collects a frame, and writes it in one piece.
#[derive(Default)]
struct Screen(Vec<u8>);

impl io::Write for Screen {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        write_raw(Stream::Stdout, &std::mem::take(&mut self.0))
    }
}

impl View {
    pub fn open(graph: &Graph, control: &Control) -> io::Result<Self> {
        let mut screen = ratatui::Terminal::new(CrosstermBackend::new(Screen::default()))?;
        let mut model = Model::new(graph, control.clone());
        model.lay_out(screen.size()?);
        let guard = Guard::enter()?;
        control.consoles.has_view.store(true, SeqCst);
        let (model, is_open) = (Arc::new(Mutex::new(model)), Arc::new(AtomicBool::new(true)));
        let (shared, goes_on) = (model.clone(), is_open.clone());
        let painter = std::thread::spawn(move || {
            // If the terminal has gone, its hang-up ends the run.
            while goes_on.load(SeqCst) && paint(&mut screen, &shared).is_ok() {}
            drop((screen, guard));
        });
        Ok(Self { model, is_open, painter: Mutex::new(Some(painter)), said: Mutex::default() })
    }

    pub fn is_open(&self) -> bool {
        self.is_open.load(SeqCst)
    }

    /// Gives the terminal back as it was, and the lines that rage would have printed meanwhile.
    pub fn close(&self) -> Vec<u8> {
        self.is_open.store(false, SeqCst);
        _ = self.painter.lock().take().map(JoinHandle::join);
        std::mem::take(&mut self.said.lock())
    }

    /// Adds those that are not shown yet.
    pub fn add_tasks(&self, graph: &Graph) {
        self.model.lock().add_tasks(graph);
    }

    /// Shows lines of rage's own.
    pub fn say(&self, lines: &[u8]) {
        self.model.lock().own_pane().draw(&lines.replace("\n", "\r\n"));
        let mut said = self.said.lock();
        said.extend(lines);
        let excess = said.len().checked_sub(KEPT).and_then(|at| Some(at + said[at..].find_byte(b'\n')? + 1));
        said.drain(..excess.unwrap_or(0));
    }

    pub fn set_status(&self, task: &Task, style: Style, word: &str, detail: &str) {
        if let Some(pane) = self.model.lock().pane_of(task) {
            (pane.style, pane.word, pane.detail) =
                (style, word.to_owned(), plain(detail).trim_start_matches([':', ',', ' ']).to_owned());
        }
    }

    pub fn start_afresh(&self, task: &Task) {
        _ = self.model.lock().pane_of(task).map(pane::Pane::start_afresh);
    }

    pub fn draw(&self, task: &Task, bytes: &[u8]) {
        _ = self.model.lock().pane_of(task).map(|pane| pane.draw(bytes));
    }
}

impl Drop for View {
    fn drop(&mut self) {
        write_raw(Stream::Stderr, &self.close()).or_log("close the view");
    }
}

fn paint(screen: &mut ratatui::Terminal<CrosstermBackend<Screen>>, model: &Mutex<Model>) -> io::Result<()> {
    let size = screen.size()?;
    if model.lock().lay_out(size) {
        screen.draw(|frame| render::render(frame, &mut model.lock()))?;
    }
    let mut wait = FRAME;
    while event::poll(std::mem::take(&mut wait))? {
        match event::read()? {
            Event::Key(key) => keys::press(&mut model.lock(), key),
            Event::Mouse(event) => mouse::handle(&mut model.lock(), event),
            _ => {}
        }
    }
    // This code, OSC 52, also works over SSH, where no clipboard program could reach the user's desktop.
    let copied = model.lock().copied.take().map(|text| format!("\x1b]52;c;{}\x07", BASE64_STANDARD.encode(text)));
    write_raw(Stream::Stdout, copied.unwrap_or_default().as_bytes())
}
