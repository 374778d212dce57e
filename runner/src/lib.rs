//! The scheduler, processes and signals, and one task's life: look up, restore, run, store.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod admission;
mod attempts;
mod chain;
mod clashes;
mod console;
mod control;
mod error;
mod estimate;
mod executor;
mod flaky;
mod gate;
mod hit;
mod lifecycle;
mod likeness;
mod lines;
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
mod start;
mod stdin;
mod step_files;
mod streams;
mod summary;
mod test_files;
mod trace;
mod traffic;
mod transcript;
mod untraceable;
mod yarn;

pub use console::{Console, Consoles, Phase};
pub use control::Control;
pub use error::Error;
pub use executor::{Executor, Local, Placement, Receipt, Rejection};
pub use nx::consult_nx;
pub use options::{OnFailure, Options, Sandbox, Spread};
pub use order::learned_order;
pub use report::{Outcome, Reporter, TaskReport, TestTally, Trouble};
pub use run::Run;
pub use schedule::{Work, schedule};
pub use session::Session;
pub use start::{prepare, run};
pub use summary::{Invocation, Status, Summary, TaskSummary};
pub use test_files::{LastTestFiles, may_spread_test_files};
pub use trace::trace;
pub use transcript::LastLog;
