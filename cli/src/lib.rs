//! The `rage` command, as a library: build it with a plugin of your own.
//!
//! ```no_run
//! struct Protobuf;
//!
//! impl rage::plugin::EcosystemPlugin for Protobuf {
//!     fn id(&self) -> &str {
//!         "protobuf"
//!     }
//! }
//!
//! fn main() -> std::process::ExitCode {
//!     rage::Rage::new().plugin(Protobuf).main()
//! }
//! ```

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod args;
mod cache;
mod check;
mod doctor;
mod exit;
mod failed;
mod generate;
mod here;
mod json;
mod list;
mod log;
mod logs;
mod namesakes;
mod pictures;
mod prune;
mod recover;
mod remote;
mod run;
mod select;
mod settings;
mod shard;
mod signals;
mod step_summary;
mod switch;
mod terminal;
mod trace;
mod untraced;
mod verify;
mod watch;
mod why;

use std::{process::ExitCode, sync::Arc};

use anstream::ColorChoice;
use anyhow::Context;
use clap::Parser;
use rage_runner::Reporter;

use args::{Cli, Command, CommandLine};
use settings::Plugins;
use terminal::Terminal;

/// What a plugin implements.
pub mod plugin {
    pub use rage_plugin::{EcosystemPlugin, Outputs, Package, Recognition};
}

/// The `rage` command.
pub struct Rage {
    plugins: Plugins,
}

impl Default for Rage {
    fn default() -> Self {
        Self::new()
    }
}

impl Rage {
    /// With the built-in plugins.
    pub fn new() -> Self {
        Self { plugins: vec![Arc::new(rage_plugin::TypeScript)] }
    }

    /// Adds a plugin, in place of any that has the same id.
    #[must_use]
    pub fn plugin(mut self, plugin: impl plugin::EcosystemPlugin + 'static) -> Self {
        self.plugins.retain(|other| other.id() != plugin.id());
        self.plugins.push(Arc::new(plugin));
        self
    }

    /// Does what this process's arguments say.
    pub fn main(self) -> ExitCode {
        #[cfg(target_os = "macos")]
        if std::env::args_os()
            .next()
            .is_some_and(|name| name.to_string_lossy().starts_with(rage_sandbox_user::STAND_IN))
        {
            return rage_shell::main();
        }
        exit::catch_lack_of_threads();
        exit::code(self.obey(CommandLine::new(namesakes::yield_to_script(std::env::args_os().collect()))))
    }

    fn obey(self, line: CommandLine) -> anyhow::Result<u8> {
        if let Some(is_on) = line.colour {
            if is_on { ColorChoice::Always } else { ColorChoice::Never }.write_global();
        }
        let command = Cli::parse_from(line.words).command;
        log::start()?;
        untraced::check(&command)?;
        if let Some(folder) = line.cwd {
            std::env::set_current_dir(&folder).with_context(|| format!("cannot start in {}", folder.display()))?;
        }
        if !line.ignored.is_empty() {
            Terminal::default()
                .note(&format!("ignored, as only Turborepo has a use for them: {}", line.ignored.join(", ")));
        }
        match command {
            Command::Ls(args) => list::packages(&args, self.plugins),
            Command::Prune(args) => prune::prune(&args, self.plugins),
            Command::Run(args) => run::scripts(&args, self.plugins),
            Command::Watch(args) => watch::watch(&args, self.plugins),
            Command::Logs(args) => logs::logs(&args),
            Command::Why(args) => why::why(&args, self.plugins),
            Command::Audit(args) => switch::audit(&args, self.plugins),
            Command::Init => switch::init(),
            Command::Graph(args) => pictures::graph(&args, self.plugins),
            Command::Report(args) => pictures::report(&args),
            Command::Recover(args) => recover::recover(&args),
            Command::Generate { what } => generate::generate(what),
            Command::Worker(args) => run::worker(&args, self.plugins),
            Command::Exec(args) => run::command(args, self.plugins),
            Command::Trace(args) => trace::trace(&args),
            Command::Cache(args) => cache::cache(&args, self.plugins),
            Command::Check(args) => check::check(&args, self.plugins),
            Command::Doctor(args) => doctor::doctor(&args),
        }
    }
}
