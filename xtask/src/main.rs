//! Chores for contributors: `cargo xtask --help`.

#[cfg(feature = "bench")]
mod bench;
mod cross;
mod ebpf;
mod example;
mod kernel;
mod release;
mod shell;

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Chore {
    /// Build rage, and run it twice on examples/
    Example,
    /// Time rage beside turbo, nx, vite-plus and wireit
    #[cfg(feature = "bench")]
    Bench(bench::BenchArgs),
    /// Time rage beside turbo, nx, vite-plus and wireit
    #[cfg(not(feature = "bench"))]
    #[command(disable_help_flag = true)]
    Bench {
        #[arg(allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
    /// Run the tests that `cargo test` leaves out, because they take minutes or need much installed
    SlowTests {
        /// Only the tests whose names hold one of these
        filters: Vec<String>,
    },
    /// Build the npm packages and the release archives, and try them
    Dist(release::DistArgs),
    /// Boot Debian's kernel in qemu, and run the tracers' conformance suite and a build there
    KernelTest(kernel::KernelArgs),
    /// Build rage for macOS, Windows and aarch64 Linux
    Cross {
        /// Build only the interposer, check its table, and run clippy on every crate
        #[arg(long)]
        lint: bool,
        #[arg(default_values = cross::TARGETS)]
        targets: Vec<String>,
    },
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
        #[cfg(feature = "bench")]
        Chore::Bench(args) => bench::bench(&args),
        // Some measurements run rage's code in this process, so it must be optimised.
        #[cfg(not(feature = "bench"))]
        Chore::Bench { arguments } => shell::run(
            std::process::Command::new(env!("CARGO"))
                .args("run --quiet --release --package xtask --example xtask -- bench".split(' '))
                .args(arguments),
        ),
        Chore::SlowTests { filters } => shell::run(
            std::process::Command::new(env!("CARGO"))
                .args("test --locked --test end-to-end -- --ignored".split(' '))
                .args(filters)
                .current_dir(shell::root()),
        ),
        Chore::Dist(args) => release::dist(&args),
        Chore::KernelTest(args) => kernel::test(&args),
        Chore::Cross { lint, targets } => cross::cross(&targets, lint),
        Chore::BuildEbpf { check: true } => ebpf::check(),
        Chore::BuildEbpf { check: false } => ebpf::build(),
    }
}
