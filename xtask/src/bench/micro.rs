//! Measurements of single costs.

use std::{
    collections::BTreeSet,
    hint::black_box,
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Command, Stdio},
    time::Instant,
};

use anyhow::{Context, Result, ensure};
use rage_cache::{
    Checkout as State, Description, Files, NoMask, Observation, Part, Pathset, Probe, Roots, SearchPath, Store,
    Validation, View,
};

use super::tools::{Bench, Checkout};
use crate::shell::output;

fn median_seconds(rounds: usize, mut work: impl FnMut()) -> f64 {
    let mut time = |_| {
        let began = Instant::now();
        work();
        began.elapsed().as_secs_f64()
    };
    let mut times: Vec<f64> = (0..rounds).map(&mut time).collect();
    times.sort_by(f64::total_cmp);
    times[rounds / 2]
}

fn add_tree(path: PathBuf, paths: &mut BTreeSet<PathBuf>) {
    if paths.insert(path.clone()) && !path.is_symlink() {
        for entry in std::fs::read_dir(path).into_iter().flatten().flatten() {
            add_tree(entry.path(), paths);
        }
    }
}

/// How many distinct paths the tasks' last results depend on or wrote, and how long one thread takes to `stat` them.
pub fn stat_floor(checkout: &Checkout) -> Result<(usize, f64)> {
    let store = Store::new(&checkout.cache);
    let roots = Roots { root: checkout.dir.clone(), home: Some(checkout.bench.dir.join("home")) };
    let mut packages = BTreeSet::new();
    let mut paths = BTreeSet::new();
    for pathset in
        State::new(&store, &checkout.dir)?.records().iter().filter_map(|record| store.pathset(&record.last?.pathset))
    {
        packages.extend(
            pathset.reads.iter().filter(|read| read.probe == Probe::Package).map(|read| roots.absolute(&read.subject)),
        );
        let files = pathset.reads.iter().filter(|read| read.probe != Probe::Package).filter_map(Observation::path);
        paths.extend(files.chain(&pathset.writes).map(|path| roots.absolute(path)));
    }
    ensure!(!paths.is_empty(), "rage left no records in {}", checkout.cache.display());
    for package in packages {
        add_tree(package, &mut paths);
    }
    // From the root, as rage does it.
    std::env::set_current_dir(&checkout.dir)?;
    let paths: Vec<&Path> = paths.iter().map(|path| path.strip_prefix(&checkout.dir).unwrap_or(path)).collect();
    Ok((paths.len(), median_seconds(9, || paths.iter().for_each(|path| _ = black_box(path.symlink_metadata())))))
}

/// A command's peak memory in megabytes, and the processor seconds that it and its children took.
pub fn usage(bench: &Bench, command: Command) -> Result<(u64, f64)> {
    let mut timed = Command::new("/usr/bin/time");
    let report = bench.dir.join("memory");
    timed.args(["-f", "%M %U %S", "-o"]).arg(&report).arg(command.get_program()).args(command.get_args()).env_clear();
    timed
        .envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))))
        .current_dir(command.get_current_dir().unwrap_or(&bench.dir));
    output(&mut timed).context("GNU time is needed")?;
    let numbers: Vec<f64> =
        fs_err::read_to_string(report)?.split_whitespace().map(str::parse).collect::<Result<_, _>>()?;
    Ok((numbers[0] as u64 / 1000, numbers[1] + numbers[2]))
}

pub fn measure(bench: &Bench) -> Result<()> {
    let [first, later] = fingerprint(&bench.dir.join("micro"))?.map(|seconds| seconds * 1e3);
    println!(
        "| Both fingerprints, 1,000 observations | | {first:.2} ms with 1,000 `stat` calls<br>{later:.2} ms where the run has made them | |"
    );

    let call =
        || median_seconds(21, || (0..100_000).for_each(|_| _ = black_box(std::os::unix::process::parent_id()))) * 1e4;
    let alone = call();
    let mut rage = Command::new(&bench.rage);
    rage.args(["trace", "--sandbox", "ebpf", "sh", "-c", "echo; cat"]).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut rage = rage.spawn()?;
    BufReader::new(rage.stdout.as_mut().context("no pipe")?).read_line(&mut String::new())?;
    let attached = call();
    rage.wait_with_output()?;
    println!(
        "| `getppid` in a process that is not rage's | | {alone:.0} ns alone<br>{attached:.0} ns with eBPF attached | {:+.0} ns a call |",
        attached - alone
    );
    Ok(())
}

struct FilesOnly;

impl rage_cache::Context for FilesOnly {}

fn fingerprint(dir: &Path) -> Result<[f64; 2]> {
    fs_err::create_dir_all(dir.join("packages/app/src"))?;
    let names = (0..1000).map(|index| format!("packages/app/src/module-{index}.ts"));
    names.clone().try_for_each(|name| fs_err::write(dir.join(&name), name))?;
    std::thread::sleep(std::time::Duration::from_millis(50));
    let state = State::new(&Store::new(&dir.join("cache")), dir)?;
    let files: Files = state.files(Roots { root: dir.to_owned(), home: None }, Validation::default())?;
    let pathset =
        Pathset { reads: names.map(|name| Observation::new(Probe::Content, name)).collect(), ..Pathset::default() };
    let id = pathset.id();
    let search_path = SearchPath::new(Vec::new());
    let view = View { files: &files, search_path: &search_path, mask: &NoMask, context: &FilesOnly };
    let both = || {
        let mut description = Description::default();
        for index in 0..50 {
            description.add_text(Part::Variable, format!("NAME_{index}"), "value");
        }
        black_box(Pathset::strong_fingerprint(
            &description.fingerprint(),
            &id,
            pathset.reads.iter().map(|read| view.answer(read)),
        ));
    };
    let with_stats = || {
        files.forget_all();
        both();
    };
    Ok([median_seconds(101, with_stats), median_seconds(101, both)])
}
