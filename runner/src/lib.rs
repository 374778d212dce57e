//! The task graph, the scheduler, and one task's life: look up, run, store, restore.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod activity;
mod clashes;
mod cluster;
mod control;
mod deferred;
mod environment;
mod error;
mod execute;
mod executor;
mod explain;
mod globs;
mod graph;
mod install;
mod keep;
mod lifecycle;
mod lookup;
mod miss;
mod observe;
mod options;
mod owners;
mod places;
mod plugins;
mod profile;
mod report;
mod run;
mod schedule;
mod script;
mod serve;
mod stdin;
mod summary;
mod survey;
mod trace;
mod watch;
mod weak;

pub use cluster::work;
pub use control::Control;
pub use error::Error;
pub use execute::exit_code;
pub use explain::{Cause, Difference};
pub use graph::{Graph, Task};
pub use install::ensure_installed;
pub use options::{Options, Sandbox};
pub use report::{Outcome, Refusal, Reporter, TaskReport};
pub use run::run;
pub use summary::{Status, Summary, TaskSummary};
pub use survey::{Audit, Explanation, Finding, Forecast, Link, Relation, Risk, Survey};
pub use trace::trace;
pub use watch::{Plan, Watcher, watch};
