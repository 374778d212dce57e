//! Chores for contributors: `cargo xtask --help`.

mod ebpf;
mod example;
mod shell;

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Chore {
    /// Build rage, and run it twice on examples/
    Example,
    /// Rebuild the committed eBPF object
    BuildEbpf {
        /// Build nothing, and fail if the object is older than its sources
        #[arg(long)]
        check: bool,
    },
}

fn main() -> anyhow::Result<()> {
    match Chore::parse() {
        Chore::Example => example::example(),
        Chore::BuildEbpf { check: true } => ebpf::check(),
        Chore::BuildEbpf { check: false } => ebpf::build(),
    }
}
