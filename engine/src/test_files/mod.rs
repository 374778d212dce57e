//! The results of single test files. They serve a miss of the task, whose runner then leaves out the files that hold.

mod earlier;
mod keep;
mod shelf;
mod suite;

pub use earlier::{Decision, Earlier, Holding, Reason};
pub use keep::{FileRun, keep};
pub use suite::TestFile;
