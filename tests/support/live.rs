//! A command that is still running, on pipes or on a terminal that never answers.

use std::{
    fs::File,
    io::{Read, Write},
    process::{Child, Command},
    sync::{Arc, Mutex},
    thread::JoinHandle,
};

use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};

use super::{RAGE, Repo, wait_for};

/// Ended when dropped.
pub struct Live {
    child: Child,
    printed: Arc<Mutex<Vec<u8>>>,
    reader: Option<JoinHandle<()>>,
    keyboard: Option<File>,
    /// How much has been waited past.
    seen: usize,
}

impl Live {
    /// Both of its streams go into one.
    pub fn start(mut command: Command) -> Self {
        let (reader, writer) = std::io::pipe().unwrap();
        command.stdout(writer.try_clone().unwrap()).stderr(writer);
        Self::reading(command, reader, None)
    }

    fn reading(mut command: Command, mut from: impl Read + Send + 'static, keyboard: Option<File>) -> Self {
        let (child, printed) = (command.spawn().unwrap(), Arc::new(Mutex::new(Vec::new())));
        let (into, mut chunk) = (printed.clone(), [0; 4096]);
        let reader = std::thread::spawn(move || {
            while let Ok(length @ 1..) = from.read(&mut chunk) {
                into.lock().unwrap().extend(&chunk[..length]);
            }
        });
        Self { child, printed, reader: Some(reader), keyboard, seen: 0 }
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.printed.lock().unwrap()).into_owned()
    }

    /// Waits for some text, and gives all that came since the last wait, up to its end.
    pub fn until(&mut self, text: &str) -> String {
        wait_for(text, || self.text()[self.seen..].contains(text));
        let new = &self.text()[self.seen..];
        let end = new.find(text).unwrap() + text.len();
        self.seen += end;
        new[..end].to_owned()
    }

    pub fn type_in(&mut self, keys: &str) {
        self.keyboard.as_ref().unwrap().write_all(keys.as_bytes()).unwrap();
    }

    /// Waits until a terminal of this size would show some text, and gives all that it would show.
    pub fn shows(&self, (rows, columns): (u16, u16), text: &str) -> String {
        let screen = || {
            let mut terminal = vt100::Parser::new(rows.try_into().unwrap(), columns.try_into().unwrap(), 0);
            terminal.process(&self.printed.lock().unwrap());
            terminal.screen().contents()
        };
        wait_for(text, || screen().contains(text));
        screen()
    }

    pub fn resize(&self, (rows, columns): (u16, u16)) {
        let size = rustix::termios::Winsize { ws_row: rows, ws_col: columns, ws_xpixel: 0, ws_ypixel: 0 };
        rustix::termios::tcsetwinsize(self.keyboard.as_ref().unwrap(), size).unwrap();
    }

    /// Whether the terminal echoes and edits lines, as a shell expects to find it.
    pub fn is_cooked(&self) -> bool {
        let modes = rustix::termios::tcgetattr(self.keyboard.as_ref().unwrap()).unwrap().local_modes;
        modes.contains(rustix::termios::LocalModes::ECHO | rustix::termios::LocalModes::ICANON)
    }

    pub fn signal(&mut self, signal: Signal) -> &mut Self {
        kill(Pid::from_raw(self.child.id() as i32), signal).unwrap();
        self
    }

    /// Kills it, and waits until its output has ended.
    pub fn kill(&mut self) {
        self.child.kill().unwrap();
        self.reader.take().unwrap().join().unwrap();
    }

    /// Waits for its end, and gives all that it printed.
    #[track_caller]
    pub fn exits(&mut self, code: i32) -> String {
        let status = self.child.wait().unwrap();
        self.reader.take().unwrap().join().unwrap();
        assert_eq!(status.code(), Some(code), "{}", self.text());
        self.text()
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        if std::thread::panicking() {
            println!("{}", self.text());
        }
        _ = self.child.kill();
        self.child.wait().unwrap();
    }
}

impl Repo {
    pub fn live(&self, arguments: &str) -> Live {
        let mut command = self.command(RAGE, ".");
        command.args(shell_words::split(arguments).unwrap());
        Live::start(command)
    }

    /// `setsid` makes the terminal rage's own, as a shell would.
    pub fn on_terminal(&self, arguments: &str) -> Live {
        self.shell_on_terminal(&format!("exec {RAGE} {arguments}"))
    }

    pub fn shell_on_terminal(&self, script: &str) -> Live {
        let size = nix::pty::Winsize { ws_row: 24, ws_col: 100, ws_xpixel: 0, ws_ypixel: 0 };
        let ends = nix::pty::openpty(&size, None).unwrap();
        // The copies are closed on exec, so other tests' commands do not hold the terminal open.
        let [keyboard, screen] = [ends.master, ends.slave].map(|end| File::from(end.try_clone().unwrap()));
        let mut command = self.command("setsid", ".");
        command.args(["--ctty", "sh", "-c", script]).env("TERM", "xterm-256color");
        command.stdin(screen.try_clone().unwrap()).stdout(screen.try_clone().unwrap()).stderr(screen);
        Live::reading(command, keyboard.try_clone().unwrap(), Some(keyboard))
    }
}
