//! Takes over the terminal, and gives it back however rage ends.

use std::{
    io::{self, Read, Write},
    process::{Child, Command, Stdio},
};

use rage_cache::Stream;
use rage_model::OrLog;
use ratatui::crossterm::terminal::{disable_raw_mode, enable_raw_mode};

use crate::terminal::output::write_raw;

/// Goes to the alternate screen, and asks for reports of the wheel, clicks and drags.
const ENTER: &[u8] = b"\x1b[?1049h\x1b[2J\x1b[?1000h\x1b[?1002h\x1b[?1006h";
const LEAVE: &str = "\x1b[?1006l\x1b[?1002l\x1b[?1000l\x1b[0m\x1b[?1049l\x1b[?25h";
/// Notes the terminal's settings, and puts them back if its input ends with no line, as when rage is killed.
const KEEPER: &str = r#"trap '' INT TERM HUP QUIT TTOU; saved=$(stty -g < /dev/tty); echo
read -r _ || { stty "$saved" < /dev/tty; printf %s "$1" > /dev/tty; }"#;

pub struct Guard(Option<Child>);

fn leave() {
    disable_raw_mode().or_log("reset the terminal");
    write_raw(Stream::Stdout, LEAVE.as_bytes()).or_log("leave the full screen");
}

fn start_keeper() -> io::Result<Child> {
    let mut command = Command::new("/bin/sh");
    command.args(["-c", KEEPER, "sh", LEAVE]).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut keeper = command.spawn()?;
    keeper.stdout.take().map(|mut noted| noted.read_exact(&mut [0])).transpose()?;
    Ok(keeper)
}

impl Guard {
    pub fn enter() -> io::Result<Self> {
        let guard = Self(start_keeper().ok());
        // A panic's message must not go with the other screen.
        let earlier = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            leave();
            earlier(panic);
        }));
        enable_raw_mode()?;
        write_raw(Stream::Stdout, ENTER)?;
        Ok(guard)
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        leave();
        if let Some(mut keeper) = self.0.take() {
            keeper.stdin.take().map(|mut input| input.write_all(b"\n")).or_log("dismiss the terminal's keeper");
            keeper.wait().or_log("wait for the terminal's keeper");
        }
    }
}
