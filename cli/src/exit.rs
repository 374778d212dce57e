//! The one place where errors become messages and exit codes.

use std::process::ExitCode;

use rage_cache::Stream;

use crate::terminal::{
    output,
    style::{ERROR, HINT, plain, say},
};

pub const SUCCESS: u8 = 0;
/// A task failed, or a check found something.
pub const FAILURE: u8 = 1;
/// rage could not do what was asked. clap gives the same for a wrong argument.
pub const ERROR_CODE: u8 = 2;

pub const MEANINGS: &str = "0: success. 1: a task failed, or a check found something. 2: rage could not do what was \
                            asked. 128 plus its number: a signal ended the run. exec and trace pass on their command's code.";

pub fn for_signal(signal: i32) -> u8 {
    128 + signal as u8
}

/// A command's failure as rage's own. Windows has codes above 255, and 256 must not wrap around to success.
pub fn for_command(code: i32) -> u8 {
    code.try_into().unwrap_or(FAILURE)
}

/// Ends the process without waiting for any thread or stream. A run may be killed at any point, so nothing is lost.
pub fn at_once(code: u8) {
    rage_system::signals::exit_at_once(code)
}

/// How the standard library, rayon and tokio begin the panic that is their only way to say that no thread can start.
const NO_THREAD: [&str; 3] =
    ["failed to spawn thread", "The global thread pool has not been initialized", "OS can't spawn worker thread"];

/// Makes an error of the system's refusal to start a thread, whichever library asked for one.
pub fn catch_lack_of_threads() {
    let earlier = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if panic.payload_as_str().is_some_and(|message| NO_THREAD.iter().any(|start| message.starts_with(start))) {
            report(&anyhow::anyhow!(
                "cannot start a thread, as the system's limit on processes or on memory is reached"
            ));
            say(&format!("{HINT}hint{HINT:#}: lower --concurrency, or raise `ulimit -u` or the container's limits"));
            at_once(ERROR_CODE);
        }
        earlier(panic);
    }));
}

fn report(error: &anyhow::Error) {
    say(&format!("{ERROR}error{ERROR:#}: {}", plain(&format!("{error:#}"))));
    let of_graph = error.downcast_ref().and_then(rage_graph::Error::hint);
    if let Some(hint) = of_graph.or_else(|| error.downcast_ref().and_then(rage_runner::Error::hint)) {
        say(&format!("{HINT}hint{HINT:#}: {}", plain(hint)));
    }
}

/// A command whose output was lost has not succeeded.
pub fn code(result: anyhow::Result<u8>) -> ExitCode {
    let (code, error) = match (result, output::check(Stream::Stdout)) {
        (Ok(code), Ok(())) => return code.into(),
        (Ok(SUCCESS), Err(lost)) => (ERROR_CODE, lost.into()),
        (Ok(code), Err(lost)) => (code, lost.into()),
        (Err(error), _) => (ERROR_CODE, error),
    };
    report(&error);
    code.into()
}
