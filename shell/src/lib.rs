//! Stands in for `/bin/sh` on macOS, where the system's own refuses an inserted library.
//!
//! It is brush, set up to behave as the bash that macOS ships does under the name `sh`. brush runs subshells as
//! threads, so a script that could tell is handed to the system's shell. The task then works, and is not cached.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod echo;
mod invocation;

use std::{
    ffi::OsString,
    os::unix::process::CommandExt,
    process::{Command, ExitCode},
};

use brush_builtins::{BuiltinSet, ShellBuilderExt};
use brush_core::{ProfileLoadBehavior, RcLoadBehavior, Shell, builtins::simple_builtin};

use invocation::Invocation;

/// Spelled so that the tracer does not put this shell in its place again.
const SYSTEM_SHELL: &str = "//bin/sh";

/// Does what `sh` would with this process's arguments.
pub fn main() -> ExitCode {
    let arguments: Vec<OsString> = std::env::args_os().skip(1).collect();
    if let Some(code) = Invocation::parse(&arguments).and_then(run) {
        return code.into();
    }
    eprintln!("sh: {}", Command::new(SYSTEM_SHELL).arg0("sh").args(arguments).exec());
    126.into()
}

/// `None` if nothing of the script has run.
fn run(Invocation { options, name, script, arguments }: Invocation) -> Option<u8> {
    tokio::runtime::Builder::new_multi_thread().enable_all().build().ok()?.block_on(async {
        let builder = Shell::builder()
            .default_builtins(BuiltinSet::BashMode)
            .builtin("echo", simple_builtin::<echo::Echo, _>())
            .profile(ProfileLoadBehavior::Skip)
            .rc(RcLoadBehavior::Skip)
            .posix(true)
            .exit_on_nonzero_command_exit(options.contains('e'))
            .treat_unset_variables_as_error(options.contains('u'))
            .shell_name(name)
            .shell_args(arguments);
        let mut shell = builder.build().await.ok()?;
        shell.parse_string(&script).ok()?;
        Some(match shell.run_dash_c_command(script).await {
            Ok(_) => shell.last_exit_status(),
            Err(error) => {
                eprintln!("sh: {error}");
                1
            }
        })
    })
}
