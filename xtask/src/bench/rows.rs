//! The rows that compare whole runs.

use std::{collections::BTreeMap, path::Path, process::Command};

use anyhow::{Result, ensure};

use super::{
    generate::{ROOT_SOURCE, Tool, large_package, large_source, root_source, tiny_tasks},
    micro,
    timing::{Times, print_row, race},
    tools::{Bench, Checkout},
};
use crate::shell::output;

pub fn names(checkouts: &[Checkout]) -> Vec<&'static str> {
    checkouts.iter().map(|checkout| checkout.tool.name()).collect()
}

/// How many times faster the first is than each of the others, the quickest of them first.
pub fn speed_ups(times: &[Times]) -> String {
    let mut peers: Vec<&Times> = times[1..].iter().collect();
    peers.sort_by(|a, b| a.median().total_cmp(&b.median()));
    peers
        .iter()
        .map(|peer| format!("{:.1}x {}", peer.median() / times[0].median(), peer.name))
        .collect::<Vec<_>>()
        .join("<br>")
}

pub fn dists(checkout: &Checkout) -> Result<Vec<std::path::PathBuf>> {
    Ok(fs_err::read_dir(checkout.dir.join("packages"))?.flatten().map(|package| package.path().join("dist")).collect())
}

pub fn remove_outputs(checkout: &Checkout) -> Result<()> {
    Ok(dists(checkout)?.iter().filter(|dist| dist.exists()).try_for_each(fs_err::remove_dir_all)?)
}

fn check_same_outputs(checkouts: &[Checkout], count: usize) -> Result<()> {
    let outputs = |checkout: &Checkout| -> Result<BTreeMap<_, _>> {
        let files =
            dists(checkout)?.into_iter().flat_map(|dist| std::fs::read_dir(dist).into_iter().flatten().flatten());
        files
            .map(|file| Ok((file.path().strip_prefix(&checkout.dir)?.to_owned(), fs_err::read(file.path())?)))
            .collect()
    };
    let expected = outputs(&checkouts[0])?;
    ensure!(expected.len() == 6 * count, "rage left {} outputs", expected.len());
    for checkout in &checkouts[1..] {
        ensure!(outputs(checkout)? == expected, "{} left other outputs than rage", checkout.tool.name());
    }
    Ok(())
}

pub fn unchanged(bench: &Bench, checkouts: &[Checkout], count: usize) -> Result<()> {
    let times = race(&names(checkouts), 0, |index| checkouts[index].build())?;
    check_same_outputs(checkouts, count)?;
    print_row("Nothing changed", count, &times, &speed_ups(&times));
    let (paths, floor) = micro::stat_floor(&checkouts[0])?;
    let (peak, _) = micro::usage(bench, checkouts[0].build()?)?;
    let ratio = times[0].median() / floor;
    println!(
        "| One `stat` for each observed path | {count} | {paths} paths, {:.1} ms<br>rage's peak memory {peak} MB | rage is {ratio:.1}x that |",
        floor * 1e3
    );
    Ok(())
}

pub fn restore(checkouts: &[Checkout], count: usize) -> Result<()> {
    let times =
        race(&names(checkouts), 0, |index| remove_outputs(&checkouts[index]).and_then(|()| checkouts[index].build()))?;
    check_same_outputs(checkouts, count)?;
    print_row("All outputs deleted", count, &times, &speed_ups(&times));
    Ok(())
}

pub fn edit(checkouts: &[Checkout], count: usize) -> Result<()> {
    let edit = |checkout: &Checkout, version| fs_err::write(checkout.dir.join(ROOT_SOURCE), root_source(version));
    let times = race(&names(checkouts), 0, |index| {
        edit(&checkouts[index], std::time::UNIX_EPOCH.elapsed()?.as_millis())?;
        checkouts[index].build()
    })?;
    for checkout in checkouts {
        edit(checkout, 0)?;
        output(&mut checkout.build()?)?;
    }
    check_same_outputs(checkouts, count)?;
    print_row("A function body edited in the root library", count, &times, &speed_ups(&times));
    Ok(())
}

/// A one-line edit in a large package, beside the bare compiler and the script under pnpm.
pub fn incremental(bench: &Bench) -> Result<()> {
    const SOURCES: usize = 600;
    let names = ["tsc", "pnpm", "ebpf", "seccomp"];
    let checkouts = names.map(|name| bench.at(bench.dir.join(format!("large-{name}")), Tool::Rage));
    let build = |index: usize| -> Result<Command> {
        let checkout = &checkouts[index];
        let (mut command, arguments) = match names[index] {
            "tsc" => (checkout.command(&checkout.dir.join("node_modules/.bin/tsc")), ["-b", "."]),
            "pnpm" => (checkout.command(Path::new("pnpm")), ["run", "build"]),
            sandbox => (checkout.build()?, ["--sandbox", sandbox]),
        };
        command.args(arguments).current_dir(checkout.dir.join("packages/large"));
        Ok(command)
    };
    for (index, checkout) in checkouts.iter().enumerate() {
        large_package(&checkout.dir, SOURCES)?;
        bench.install_and_commit(&checkout.dir)?;
        output(&mut build(index)?)?;
    }
    let times = race(&names, 41, |index| {
        let (name, original) = large_source(SOURCES / 2);
        let edited = original.replacen(", 0)", &format!(", {})", std::time::UNIX_EPOCH.elapsed()?.as_millis()), 1);
        fs_err::write(checkouts[index].dir.join(name), edited)?;
        build(index)
    })?;
    print_row("One line edited in a package of 600 files", 1, &times, &overheads(&times));
    Ok(())
}

/// By how much each of the others is slower than the first.
pub fn overheads(times: &[Times]) -> String {
    let overhead =
        |other: &Times| format!("{:+.1}% {}", (other.median() / times[0].median() - 1.0) * 100.0, other.name);
    times[1..].iter().map(overhead).collect::<Vec<_>>().join("<br>")
}

pub fn cold(checkouts: &[Checkout], count: usize) -> Result<()> {
    let sandboxes = ["none", "ebpf", "seccomp"];
    let vite_plus = checkouts.iter().find(|checkout| checkout.tool == Tool::VitePlus).unwrap_or(&checkouts[0]);
    let times = race(&["untraced", "ebpf", "seccomp", "vite-plus"], 5, |index| {
        let checkout = if index < sandboxes.len() { &checkouts[0] } else { vite_plus };
        remove_outputs(checkout)?;
        checkout.forget()?;
        let mut command = checkout.build()?;
        command.args(sandboxes.get(index).map(|sandbox| ["--sandbox", sandbox]).into_iter().flatten());
        Ok(command)
    })?;
    check_same_outputs(checkouts, count)?;
    print_row("Cold build, empty cache", count, &times, &overheads(&times));
    Ok(())
}

/// Cold builds of tasks so short that most of the time is rage's.
pub fn scale(bench: &Bench) -> Result<()> {
    let mut first = None;
    for count in [300, 3000] {
        let checkout = bench.at(bench.dir.join(format!("tiny-{count}")), Tool::Rage);
        tiny_tasks(&checkout.dir, count)?;
        bench.install_and_commit(&checkout.dir)?;
        remove_outputs(&checkout)?;
        checkout.forget()?;
        let (peak, seconds) = micro::usage(bench, checkout.build()?)?;
        let ratio = seconds / *first.get_or_insert(seconds);
        println!(
            "| Cold build of tiny tasks | {count} | {seconds:.1} s of processor time<br>{peak} MB | {ratio:.1}x the first |"
        );
    }
    Ok(())
}

pub fn real(bench: &Bench, dir: &Path) -> Result<()> {
    let checkouts = [Tool::Turbo, Tool::Rage].map(|tool| bench.at(dir.to_owned(), tool));
    checkouts.iter().chain(&checkouts).try_for_each(|checkout| output(&mut checkout.build()?).map(drop))?;
    let times = race(&["rage", "turbo"], 0, |index| checkouts[1 - index].build())?;
    print_row("Nothing changed", dir.file_name().unwrap_or_default().display(), &times, &speed_ups(&times));
    Ok(())
}
