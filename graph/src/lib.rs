//! Tasks, their edges, and how a package manager runs a script. Starts no process.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod builder;
mod error;
mod graph;
mod step;
mod task;
mod variables;

pub use error::Error;
pub use graph::Graph;
pub use step::{SHELL, Step};
pub use task::{Stdin, Task, label_of};
pub use variables::{package_variables, script_variables};
