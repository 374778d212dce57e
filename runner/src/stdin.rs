//! What a command gets as input through descriptors. Input that it may have read makes its result uncacheable.

use std::{
    io::{self, Read},
    process::Stdio,
    sync::atomic::{AtomicBool, Ordering::SeqCst},
};

use bstr::ByteSlice;
use rage_graph::{Stdin, Task};
use rage_system::descriptors;

static ARRIVED: AtomicBool = AtomicBool::new(false);

/// The descriptors past standard error that rage was given, each with what it held then.
pub struct Descriptors(Vec<(i32, Stdin)>);

impl Descriptors {
    pub fn find() -> Self {
        // make hands out its job tokens through a pipe, and they steer nothing.
        let make_flags = std::env::var("MAKEFLAGS").unwrap_or_default();
        let mut inputs = descriptors::inherited();
        inputs.retain(|(number, _)| !make_flags.contains(&format!("={number},")));
        Self(inputs)
    }

    /// Whether a task may get input from one. CI systems leak idle pipes, which count only for a script that names them.
    pub fn may_feed(&self, task: &Task) -> bool {
        self.0.iter().any(|(number, content)| {
            let is_named = || {
                let names = [format!("/fd/{number}"), format!("<&{number}")];
                task.steps.iter().any(|step| names.iter().any(|name| step.bytes().contains_str(name)))
            };
            *content == Stdin::Waiting || (*content == Stdin::Silent && task.is_command()) || is_named()
        })
    }
}

pub fn connect(stdin: Stdin) -> io::Result<Stdio> {
    match stdin {
        Stdin::Empty => Ok(Stdio::null()),
        Stdin::Waiting => Ok(Stdio::inherit()),
        Stdin::Silent => {
            let (reader, mut writer) = io::pipe()?;
            std::thread::spawn(move || {
                let mut first = [0];
                let length = io::stdin().read(&mut first)?;
                ARRIVED.store(true, SeqCst);
                io::copy(&mut first[..length].chain(io::stdin()), &mut writer)
            });
            Ok(reader.into())
        }
    }
}

/// Whether input, or its end, has come since the command started.
pub fn may_have_been_read(stdin: Stdin) -> bool {
    stdin == Stdin::Silent && ARRIVED.load(SeqCst)
}
