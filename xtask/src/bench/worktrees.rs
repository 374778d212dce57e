//! The rows for four worktrees of `tests/workspace` that start together, with one empty cache between them.

use std::{
    path::Path,
    process::{Child, Command},
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use rage_system::{Subject, process::Census};

use super::{
    generate::{self, Tool},
    tools::{Bench, Checkout},
};
use crate::shell::{output, root};

const TASKS: [&str; 4] = ["run", "build", "test", "lint"];
const SAMPLING: Duration = Duration::from_millis(100);
/// What each worktree's own commit changes: a file, a text in it, and what is put before that text.
const EDITS: [(&str, &str, &str); 4] = [
    ("packages/prices/lib/prices.ts", "export ", "export const edition = 1;\n"),
    ("packages/menu/lib/menu.ts", "export ", "export const edition = 2;\n"),
    ("packages/shop/app/page.jsx", "{menu.map", "<li>Today</li>"),
    ("packages/till/till.ts", "document.body", "document.title = \"Till\";\n"),
];

fn git(dir: &Path, arguments: &str) -> Result<String> {
    let identity = ["-c", "user.name=bench", "-c", "user.email=bench@example.com"];
    output(Command::new("git").args(identity).args(arguments.split(' ')).current_dir(dir))
}

/// Four worktrees of one repository. Each has a commit of its own, whose parent they share.
fn worktrees(bench: &Bench, tool: Tool) -> Result<Vec<Checkout<'_>>> {
    let top = bench.dir.join(format!("worktrees-{}", tool.name()));
    eprintln!("preparing {}", top.display());
    if top.exists() {
        fs_err::remove_dir_all(&top)?;
    }
    let main = top.join("main");
    fs_err::create_dir_all(&top)?;
    output(Command::new("cp").arg("-R").arg(root().join("tests/workspace")).arg(&main))?;
    generate::configure_real(&main, tool)?;
    bench.install_and_commit(&main)?;
    git(&main, "tag shared")?;
    let add = |(number, (file, place, addition)): (usize, &(&str, &str, &str))| {
        git(&main, &format!("worktree add --detach ../{number}"))?;
        let dir = top.join(number.to_string());
        let text = fs_err::read_to_string(dir.join(file))?;
        ensure!(text.contains(place), "{file} lacks `{place}`");
        fs_err::write(dir.join(file), text.replacen(place, &format!("{addition}{place}"), 1))?;
        git(&dir, "commit -am edit")?;
        git(&dir, &format!("tag own-{number}"))?;
        Ok(Checkout { bench, tool, dir, cache: top.join("cache") })
    };
    EDITS.iter().enumerate().map(add).collect()
}

/// Makes each worktree as new, and freshly installed.
fn reset(worktrees: &[Checkout], has_own_commits: bool) -> Result<()> {
    for (number, checkout @ Checkout { bench, dir, .. }) in worktrees.iter().enumerate() {
        let commit = if has_own_commits { format!("own-{number}") } else { "shared".into() };
        git(dir, &format!("checkout --force {commit}"))?;
        git(dir, "clean -xdf")?;
        output(bench.pnpm(dir).args(["install", "--offline", "--frozen-lockfile"]))?;
        checkout.forget()?;
    }
    Ok(())
}

/// Each tool is left to its own default concurrency. What it prints goes to a file beside the worktree.
fn start(checkout: &Checkout) -> Result<Child> {
    let mut command = match checkout.tool {
        Tool::Turbo => checkout.command(&checkout.bench.native_turbo()?),
        _ => checkout.command(&checkout.bench.rage),
    };
    let log = fs_err::File::create(checkout.dir.with_extension("log"))?.into_file();
    command.args(TASKS).args((checkout.tool == Tool::Turbo).then_some("--skip-infer"));
    Ok(command.stdout(log.try_clone()?).stderr(log).spawn()?)
}

/// The seconds until the last run has ended, and the most megabytes that the runs held together, with their tasks.
fn run_together(worktrees: &[Checkout]) -> Result<[f64; 2]> {
    let began = Instant::now();
    let mut runs = worktrees.iter().map(|it| Ok((it, start(it)?))).collect::<Result<Vec<_>>>()?;
    let subject =
        |(checkout, run): &(&Checkout, Child)| Subject { leader: run.id(), mark: checkout.dir.display().to_string() };
    let subjects: Vec<Subject> = runs.iter().map(subject).collect();
    let (mut census, mut peak) = (Census::default(), 0);
    while runs.iter_mut().any(|(_, run)| matches!(run.try_wait(), Ok(None))) {
        peak = peak.max(census.take(&subjects).iter().map(|load| load.memory).sum());
        std::thread::sleep(SAMPLING);
    }
    let seconds = began.elapsed().as_secs_f64();
    for (checkout, run) in &mut runs {
        ensure!(run.wait()?.success(), "a run failed; see {}", checkout.dir.with_extension("log").display());
    }
    Ok([seconds, peak as f64 / 1e6])
}

pub fn measure(bench: &Bench, rounds: usize) -> Result<()> {
    let tools = [worktrees(bench, Tool::Rage)?, worktrees(bench, Tool::Turbo)?];
    for (work, has_own_commits) in [("Four worktrees at one commit", false), ("Four worktrees at four commits", true)] {
        let mut figures = [Vec::new(), Vec::new()];
        for _ in 0..rounds {
            for (worktrees, figures) in tools.iter().zip(&mut figures) {
                reset(worktrees, has_own_commits)?;
                figures.push(run_together(worktrees)?);
            }
        }
        let [[time, memory], [turbos_time, turbos_memory]] = figures.map(|mut rounds| {
            [0, 1].map(|figure| {
                rounds.sort_by(|a, b| a[figure].total_cmp(&b[figure]));
                rounds[rounds.len() / 2][figure]
            })
        });
        println!(
            "| {work} | real: build test lint | rage {time:.1} s, {memory:.0} MB<br>turbo {turbos_time:.1} s, \
             {turbos_memory:.0} MB | {:.2} of turbo's time, {:.2} of its memory |",
            time / turbos_time,
            memory / turbos_memory
        );
    }
    Ok(())
}
