//! Questions about a graph's tasks that are answered without changing the workspace.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod affected;
mod audit;
mod check;
mod forecast;
mod prune;
mod relation;
mod scratch;
mod verify;
mod why;

pub use affected::{Usage, affected, known_users, usages};
pub use audit::{Audit, Finding, Risk, audit};
pub use check::{Check, Checked, Prospect, check};
pub use forecast::{Forecast, forecast};
pub use prune::{Stage, Subset, Wanted, subset};
pub use relation::{Relation, users_of};
pub use verify::{Verdict, verify};
pub use why::{Explanation, Link, why};
