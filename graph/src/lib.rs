//! Tasks, their edges, and how a package manager runs a script. Starts no process.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod builder;
mod cycles;
mod error;
mod graph;
mod launch;
mod name;
mod nx;
mod order;
mod request;
mod step;
mod task;
mod variables;

pub use error::Error;
pub use graph::Graph;
pub use nx::{NX_ALONE, dotenv_files, is_run_by_nx, settings_to_start_nx};
pub use order::LearnedOrder;
pub use rage_model::label_of;
pub use rage_system::Stdin;
pub use request::{Asked, Request, Shortfall};
pub use step::Step;
pub use task::Task;
pub use variables::{forced_variables, package_variables, script_variables};
