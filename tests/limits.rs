//! Huge traces, outputs and logs pass through in bounded memory.

#![cfg(target_os = "linux")]

use std::process::Stdio;

use crate::support::{RAGE, Ran, Repo, each_tracer};

/// Builds with rage's data limited to 200 MB, past which an allocation fails and ends it.
fn build_within_limit(repo: &Repo) -> Ran {
    let mut command = repo.command("/bin/sh", ".");
    Ran::of(command.args(["-c", &format!("ulimit -S -d 200000; exec {RAGE} run build")]).stdout(Stdio::null()))
        .succeeds()
}

#[test]
#[ignore = "slow: it makes millions of calls"]
fn a_million_calls_are_traced_whole_or_not_cached() {
    each_tracer(|repo| {
        // What lies in a missing folder takes no room. The second burst goes past the limit on paths.
        for (folder, calls) in [("missing/", 1_000_000), ("", 350_000)] {
            let burst = format!("i=0; while [ $i -lt {calls} ]; do [ -e {folder}$i ] || :; i=$((i+1)); done");
            repo.write("a", "one").app(&format!("{burst}; cat ../../a > dist/out"));
            let ran = build_within_limit(repo);
            let next = |repo: &Repo| repo.rage("run build --dry-run").succeeds();
            // Only eBPF drops events, when its buffer fills faster than it is read.
            if folder.is_empty() || (repo.variables["RAGE_SANDBOX"] == "ebpf" && ran.stderr.contains("not cached")) {
                ran.says("not cached: its trace is incomplete");
                next(repo).says("0 would hit");
            } else {
                next(repo).says("1 would hit");
                next(repo.write("a", "two")).says("miss: a changed");
            }
        }
    });
}

#[test]
#[ignore = "slow: it writes gigabytes"]
fn a_huge_output_and_log_stream_through() {
    let repo = Repo::new();
    repo.app("head -c 2147483648 /dev/zero > dist/out; head -c 1073741824 /dev/zero");
    build_within_limit(&repo).says("1 rebuilt");
    build_within_limit(repo.remove("packages/app/dist")).says("1 hit");
    assert_eq!(repo.path("packages/app/dist/out").metadata().unwrap().len(), 2 << 30);
}
