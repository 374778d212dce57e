//! The scheduler, processes and signals, and one task's life: look up, restore, run, store.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod clashes;
mod console;
mod control;
mod error;
mod executor;
mod hit;
mod lifecycle;
mod lines;
mod locks;
mod miss;
mod nx;
mod options;
mod order;
mod plugins;
mod process;
mod question;
mod races;
mod ready;
mod report;
mod run;
mod schedule;
mod server;
mod session;
mod slots;
mod start;
mod stdin;
mod step_files;
mod streams;
mod summary;
mod trace;
mod traffic;
mod untraceable;
mod yarn;

pub use console::{Console, Consoles, Phase};
pub use control::Control;
pub use error::Error;
pub use executor::{Executor, Local, Placement, Receipt, Rejection};
pub use nx::consult_nx;
pub use options::{OnFailure, Options, Sandbox};
pub use order::learned_order;
pub use process::exit_code;
pub use report::{Outcome, Reporter, TaskReport};
pub use run::Run;
pub use schedule::{Work, schedule};
pub use session::Session;
pub use start::{prepare, run};
pub use stdin::own_stdin;
pub use summary::{Status, Summary, TaskSummary};
pub use trace::trace;
