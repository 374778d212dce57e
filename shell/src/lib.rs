//! Stands in for the shells and the simple tools of macOS, where the system's own refuse an inserted library.
//!
//! The shell is brush, set up to behave as the bash that macOS ships. brush differs from it in many corners, so it gets
//! only plain scripts and the launchers of package managers. Any other script is handed to the system's shell, and so
//! is a tool's command line that is in doubt. The task then works, and is not cached.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod echo;
mod invocation;
mod operands;
mod tools;

use std::{
    os::unix::process::CommandExt,
    process::{Command, ExitCode},
};

use brush_builtins::{BuiltinSet, ShellBuilderExt};
use brush_core::{ProfileLoadBehavior, RcLoadBehavior, Shell, builtins::simple_builtin};

use invocation::Invocation;

/// Does what a program of the system would with this process's arguments. The first argument names that program after
/// a colon, as in `rage-as:/bin/cp`. Without one it is `/bin/sh`.
pub fn main() -> ExitCode {
    let mut words = std::env::args_os();
    let first = words.next().unwrap_or_default();
    let program = first.to_str().and_then(|word| word.split_once(':')).map_or("/bin/sh", |(_, program)| program);
    let (name, arguments) = (program.rsplit('/').next().unwrap_or(program), Vec::from_iter(words));
    let code = match tools::TOOLS.iter().find(|tool| tool.name == name) {
        Some(tool) => tool
            .translate(&arguments, |flags, operands| operands::are_ordinary(name, flags, operands))
            .and_then(|arguments| tool.run(arguments)),
        None => Invocation::parse(name, &arguments).and_then(run),
    };
    code.map(ExitCode::from).unwrap_or_else(|| {
        // The tracer puts no stand-in in the place of a path that starts with two slashes.
        eprintln!("{name}: {}", Command::new(format!("/{program}")).arg0(program).args(arguments).exec());
        126.into()
    })
}

/// `None` if nothing of the script has run.
fn run(Invocation { is_bash, options, name, script, arguments }: Invocation) -> Option<u8> {
    tokio::runtime::Builder::new_multi_thread().enable_all().build().ok()?.block_on(async {
        let builder = Shell::builder()
            .default_builtins(BuiltinSet::BashMode)
            .profile(ProfileLoadBehavior::Skip)
            .rc(RcLoadBehavior::Skip)
            .posix(!is_bash)
            .exit_on_nonzero_command_exit(options.contains('e'))
            .treat_unset_variables_as_error(options.contains('u'))
            .shell_name(name)
            .shell_args(arguments);
        let builder = if is_bash { builder } else { builder.builtin("echo", simple_builtin::<echo::Echo, _>()) };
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
