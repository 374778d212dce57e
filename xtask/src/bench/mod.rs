//! Times rage beside its peers, interleaved, and prints the table of `docs/benchmarks.md`.

mod cluster;
mod generate;
mod history;
mod micro;
mod mutation;
mod real;
mod remote;
mod rows;
mod test_files;
mod timing;
mod tools;
mod worktrees;

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, Subcommand, ValueEnum};

use generate::Shape;
use generate::Tool;
use tools::Bench;

#[derive(Args)]
pub struct BenchArgs {
    #[command(subcommand)]
    replay: Option<Replay>,
    /// Which measurements to take [default: all]
    #[arg(value_enum)]
    only: Vec<Work>,
    /// The sizes of the generated workspaces
    #[arg(long, value_delimiter = ',', default_value = "10,100,1000")]
    packages: Vec<usize>,
    /// Also time an unchanged `build` in this installed monorepo, which must have a turbo.json
    #[arg(long, value_name = "DIR")]
    real: Option<PathBuf>,
    /// How many times the four worktrees are started
    #[arg(long, value_name = "N", default_value = "3")]
    rounds: std::num::NonZeroUsize,
    /// Time this binary instead of building one
    #[arg(long, value_name = "FILE", global = true)]
    rage: Option<PathBuf>,
}

#[derive(Subcommand)]
enum Replay {
    /// Replay a repository's commits with rage and with its own runner, and compare their work
    History(history::HistoryArgs),
    /// Make small edits to a project, and check that each test file which then fails also fails under rage
    Mutation(mutation::MutationArgs),
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Work {
    Real,
    Worktrees,
    Scale,
    Unchanged,
    Restore,
    Edit,
    Incremental,
    Cold,
    TestFiles,
    Remote,
    Cluster,
    Micro,
}

pub fn bench(args: &BenchArgs) -> Result<()> {
    let given = args.rage.as_deref().map(fs_err::canonicalize).transpose()?;
    let rage = given.map_or_else(|| crate::example::build_rage("release"), Ok)?;
    if let Some(Replay::Mutation(args)) = &args.replay {
        return mutation::mutation(args, &rage);
    }
    let bench = Bench::prepare(rage)?;
    if let Some(Replay::History(args)) = &args.replay {
        return history::history(args, &bench);
    }
    let real = args.real.as_ref().map(fs_err::canonicalize).transpose()?;
    let wanted = |work| args.only.is_empty() || args.only.contains(&work);
    println!("| Work | Packages | Medians, with the range of the middle half | Ratio |\n| --- | --- | --- | --- |");
    if wanted(Work::Real) {
        real::measure(&bench)?;
    }
    if wanted(Work::Worktrees) {
        worktrees::measure(&bench, args.rounds.get())?;
    }
    if wanted(Work::Scale) {
        rows::scale(&bench)?;
    }
    let by_size = [Work::Unchanged, Work::Restore, Work::Edit, Work::Cold, Work::Cluster];
    for count in args.packages.iter().copied().filter(|_| by_size.into_iter().any(wanted)) {
        // The small workspace has tasks of a usual length. With the large ones that would take hours.
        let shape = Shape { count, native_compiler: count > 10 };
        let checkouts = if args.only == [Work::Cluster] {
            vec![bench.checkout(shape, Tool::Rage)?]
        } else {
            bench.checkouts(shape)?
        };
        if wanted(Work::Unchanged) {
            rows::unchanged(&bench, &checkouts, count)?;
        }
        if wanted(Work::Restore) {
            rows::restore(&checkouts, count)?;
        }
        if wanted(Work::Edit) && count <= 100 {
            rows::edit(&checkouts, count)?;
        }
        if wanted(Work::Cold) && count <= 100 {
            rows::cold(&checkouts, count)?;
        }
        if wanted(Work::Cluster) && count > 10 {
            let overhead = cluster::overhead(&checkouts[0], count)?;
            cluster::model(&checkouts[0], count, overhead)?;
        }
    }
    if wanted(Work::Incremental) {
        rows::incremental(&bench)?;
    }
    if wanted(Work::TestFiles) {
        test_files::measure(&bench)?;
    }
    if wanted(Work::Remote) {
        remote::restore(&bench)?;
    }
    real.iter().try_for_each(|dir| rows::real(&bench, dir))?;
    if wanted(Work::Micro) { micro::measure(&bench) } else { Ok(()) }
}
