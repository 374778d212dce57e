//! Questions about a graph's tasks that are answered without running them. None changes the workspace.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod affected;
mod audit;
mod forecast;
mod relation;
mod why;

pub use affected::affected;
pub use audit::{Audit, Finding, Risk, audit};
pub use forecast::{Forecast, forecast};
pub use relation::{Relation, users_of};
pub use why::{Explanation, Link, why};
