//! End-to-end tests of the real binary, a file for each behaviour.

mod bad_input;
mod crashes;
mod cutoff;
mod differential;
mod environment;
mod example;
mod exec;
mod graph;
mod housekeeping;
mod inputs;
mod install;
mod interposer;
mod limits;
mod materialization;
mod outputs;
mod plugins;
mod privileges;
mod refusals;
mod remote;
mod scripts;
mod signals;
mod strace;
mod support;
mod validation;
mod workspaces;
