//! strace as an independent witness: every path that it sees real tools use is in rage's trace.

#![cfg(target_os = "linux")]

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
};

use crate::support::{
    Repo, TRACERS, has_tracer,
    tools::{MODULES, has_program},
};

/// The paths in one line of `strace -y -xx`: each quoted string, joined to the descriptor before it.
fn paths_in(line: &str, cwd: &Path) -> Vec<PathBuf> {
    let unhex = |text: &str| {
        String::from_utf8(text.split("\\x").skip(1).map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect())
            .unwrap()
    };
    let Some((call, arguments)) = line.split_once('(') else { return Vec::new() };
    let names = if call.contains("rename") || call.starts_with("link") {
        2
    } else {
        usize::from(!matches!(call, "getcwd" | "symlink" | "symlinkat"))
    };
    let (mut base, mut paths) = (cwd.to_owned(), Vec::new());
    for argument in arguments.split(") = ").next().unwrap().split(", ") {
        if let Some(text) = argument.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
            paths.push((!text.is_empty()).then(|| base.join(unhex(text))));
        } else if let Some((_, folder)) = argument.strip_suffix('>').and_then(|rest| rest.split_once('<')) {
            base = unhex(folder).into();
        }
    }
    paths.into_iter().take(names).flatten().collect()
}

/// The path with its folders resolved, cut at the first component that does not exist.
fn as_recorded(path: &Path) -> PathBuf {
    match (path.parent(), path.file_name()) {
        (Some(parent), Some(name)) if parent.is_dir() => parent.canonicalize().unwrap().join(name),
        (Some(parent), _) if !path.is_dir() => as_recorded(parent),
        _ => path.canonicalize().unwrap(),
    }
}

fn check(repo: &Repo, cwd: &str, reset: &str, command: &str) {
    // Once unwatched, so that the tools' own caches are in the same state for each witness.
    let straced = ["", "strace -ff -y -xx -s 4096 -e trace=%file -o $TMPDIR/strace"];
    for prefix in &straced {
        repo.sh(&format!("cd {cwd}; rm -rf {reset} $TMPDIR/strace.*; {prefix} {command}"));
    }
    let log = repo.sh("cat $TMPDIR/strace.*");
    let is_virtual = |path: &PathBuf| ["/proc", "/sys", "/dev"].iter().any(|top| path.starts_with(top));
    // A name that was made and is gone again was a random one.
    let made: HashSet<PathBuf> = log
        .lines()
        .filter(|line| ["O_CREAT", "mkdir", "rename"].iter().any(|word| line.contains(word)))
        .flat_map(|line| paths_in(line, &repo.path(cwd)))
        .collect();
    let is_random = |path: &PathBuf| {
        path.starts_with(repo.base.join("tmp")) || path.ancestors().any(|above| made.contains(above) && !above.exists())
    };
    let seen = log
        .lines()
        .flat_map(|line| paths_in(line, &repo.path(cwd)))
        .filter(|path| !is_virtual(path) && !is_random(path));
    // What is absent from a folder that the task made is not reported.
    let is_implied = |path: &PathBuf| path.starts_with(repo.path(cwd).join(reset)) && !path.exists();
    let expected: HashSet<PathBuf> =
        seen.map(|path| as_recorded(&path)).filter(|path| !path.is_dir() && !is_implied(path)).collect();
    assert!(expected.len() > 2, "strace saw only {expected:?}");
    for tracer in TRACERS.into_iter().filter(|tracer| has_tracer(tracer)) {
        repo.sh(&format!("cd {cwd}; rm -rf {reset}"));
        let report = repo.rage_in(cwd, &format!("trace --json --sandbox {tracer} -- {command}")).succeeds().json();
        assert!(report["incomplete"].is_null(), "{command}: {}", report["incomplete"]);
        let lists = report.as_object().unwrap().values().filter_map(|value| value.as_array());
        let traced: HashSet<PathBuf> = lists.flatten().filter_map(|path| Some(path.as_str()?.into())).collect();
        let missing: Vec<_> = expected.difference(&traced).collect();
        assert!(missing.is_empty(), "{tracer} missed these for `{command}`: {missing:#?}");
    }
}

#[test]
fn javascript_tools() {
    if !has_program("strace") {
        return;
    }
    let mut repo = Repo::empty();
    repo.with_example().sh("pnpm -r run build");
    check(&repo, "packages/api", "dist", "../../node_modules/.bin/tsc");
    check(&repo, "packages/api", "dist", &format!("{}/typescript-native/bin/tsc", MODULES.display()));
    check(&repo, "packages/api", "none", "../../node_modules/.bin/vitest run");
    check(&repo, "apps/web", "dist", "../../node_modules/.bin/vite build");
    check(&repo, "apps/web", "out", "esbuild src/main.ts --bundle --outdir=out");
    check(&repo, "apps/web", "out", "bun build src/main.ts --outdir=out");
    repo.write("eslint.config.mjs", "export default [{ rules: { 'no-debugger': 'error' } }];");
    check(&repo, ".", "none", "eslint packages");
}

#[test]
fn make_and_cargo() {
    if !["strace", "make", "cc"].into_iter().all(has_program) {
        return;
    }
    let mut repo = Repo::empty();
    repo.write("Makefile", "main: main.c\n\tcc -o main main.c\n")
        .write("main.c", "#include <stdio.h>\nint main(void) {}");
    check(&repo, ".", "main", "make");
    repo.write("Cargo.toml", "[package]\nname = 'a'\nedition = '2021'").write("src/lib.rs", "pub fn a() {}");
    let cargo = Path::new(env!("CARGO"));
    repo.env("RUSTC", cargo.with_file_name("rustc")).env("CARGO_INCREMENTAL", "0");
    check(&repo, ".", "target", &format!("{} build --offline", cargo.display()));
}
