//! With `rage` in the place of `turbo`, a command line does the same.

mod flags;
mod plans;
mod world;
