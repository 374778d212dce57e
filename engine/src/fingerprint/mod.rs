//! The weak fingerprint, the lookup, the storing of a result, and the reason for a miss.

mod cause;
mod compared;
mod explain;
mod footprint;
mod incremental;
mod lineage;
mod lookup;
mod nearest;
mod result;
mod self_check;
mod steps;
pub(crate) mod variables;
mod weak;

pub use cause::{Cause, Difference, DifferenceKind, FirstCause, How, Miss};
pub use explain::{differences, explain, only_system_differs};
pub use footprint::Footprint;
pub use incremental::{Base, StateNote};
pub use lookup::{Caches, Hit, lookup};
pub use nearest::{expect_result, remote_name, uploaded_pathset, uploaded_usage};
pub use result::{NewResult, interfaces};
pub use self_check::assert_would_hit;
pub use steps::{EntangledSteps, StepHit, discard_step, store_step};
pub use weak::describe;
pub(crate) use {incremental::as_base, nearest::shortened, weak::describe_part};
