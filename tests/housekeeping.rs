//! `rage cache`.

use crate::support::{Ran, Repo, wait_for};

/// Three tasks with 1 MB of output each, of which `b` was used longest ago.
fn filled() -> Repo {
    let repo = Repo::new();
    for name in &["a", "b", "c"] {
        repo.task(name, "head -c 1000000 /dev/urandom > dist/out", &[]);
    }
    for name in &["a", "b", "c", "a"] {
        repo.rage(&format!("run {name}#build")).succeeds();
    }
    repo
}

#[test]
fn the_least_recently_used_goes_first() {
    let repo = filled();
    repo.rage("cache status").says("3 entries");
    let listed = repo.rage("cache ls").stdout;
    assert_eq!(
        listed.lines().map(|line| line.rsplit(' ').next().unwrap()).collect::<Vec<_>>(),
        ["a#build", "c#build", "b#build"]
    );
    repo.rage("cache gc --max-size 2500K --dry-run").says("would remove 1 entry");
    repo.rage("cache trim --max-size 2500K").says("removed 1 entry");
    repo.sh("rm -r packages/*/dist");
    repo.build().ran(&["b#build"]);
    repo.rage("cache gc --max-size lots").exits(2).says("not a size");
}

#[test]
fn old_entries_go_by_age() {
    let repo = filled();
    repo.sh("touch -t 200101010000 ../cache/*/entries/*/*");
    repo.rage("run a#build");
    repo.rage("cache gc --max-age 30d").says("removed 2 entries");
}

#[test]
fn the_cap_is_kept_unasked() {
    let mut repo = filled();
    repo.env("RAGE_CACHE_MAX_SIZE", "3500K")
        .task("d", "head -c 1000000 /dev/urandom > dist/out", &[])
        .rage("run d#build")
        .succeeds();
    repo.rage("cache status").says("2 entries");
}

#[test]
fn a_result_that_is_too_large_costs_no_other_its_place() {
    let mut repo = filled();
    repo.env("RAGE_CACHE_MAX_SIZE", "5M").task("huge", "head -c 6000000 /dev/urandom > dist/out", &[]);
    repo.rage("run huge#build").succeeds().says("the result of huge#build is not kept").says("RAGE_CACHE_MAX_SIZE");
    repo.sh("rm -r packages/*/dist");
    repo.build().ran(&["huge#build"]);
}

#[test]
fn the_cap_is_on_disk_space() {
    let mut repo = Repo::new();
    repo.env("RAGE_CACHE_MAX_SIZE", "1MiB").app("read v < ../../a; for i in $(seq 100); do echo $v $i > dist/$i; done");
    for version in 0..4 {
        repo.write("a", format!("{version}\n")).build();
    }
    let kibibytes = repo.sh("find ../cache -type f -exec du -k {} + | awk '{ sum += $1 } END { print sum }'");
    assert!(kibibytes.parse::<u64>().unwrap() <= 1024, "{kibibytes}");
    repo.build().ran(&[]);
}

#[test]
fn temporary_files_go_once_their_run_has_been_killed() {
    let repo = Repo::new();
    repo.app("head -c 3000000 /dev/zero; touch $TMPDIR/printed; sleep 100").task("other", "true", &[]);
    let large_files = || repo.sh("find ../cache/*/tmp -size +1000k | wc -l");
    for remover in ["cache gc", "cache clear", "run other#build --force"] {
        let mut run = repo.remove("../tmp/printed").live("run app#build");
        wait_for("the log", || repo.path("../tmp/printed").exists());
        repo.rage(remover).succeeds();
        assert_eq!(large_files(), "1", "{remover} beside a run");
        run.kill();
        repo.rage("cache status").says("MiB of");
        repo.rage(remover).succeeds();
        assert_eq!(repo.sh("ls -A ../cache/*/tmp"), "", "{remover}");
    }
}

#[test]
fn verify_finds_and_removes_damage() {
    let repo = filled();
    repo.rage("cache verify").succeeds().says("0 damaged");
    repo.sh("set -- ../cache/*/blobs/*/*; echo >> $1");
    repo.rage("cache verify").exits(1).says("removed damaged");
    repo.rage("cache verify").succeeds();
}

#[test]
fn clear_removes_only_what_rage_made() {
    let mut repo = Repo::new();
    let home = repo.base.join("home");
    let files = ["notes", "blobs/ab/mine", "tmp/mine", "rage-v1/mine", "rage-v1/blobs/ab/mine"];
    for file in &files {
        repo.write(home.join(file), "mine");
    }
    repo.env("RAGE_CACHE_DIR", &home).app("echo one > dist/out").warm().rage("cache clear").says("removed 1 entry");
    repo.rage("cache status").says("0 entries, 0 B");
    for file in &files {
        repo.holds(&format!("../home/{file}"), "mine");
    }
    repo.build().ran(&["app#build"]);
}

#[test]
fn clearing_is_safe_while_builds_run() {
    let repo = Repo::new();
    repo.app("for i in 1 2 3 4 5 6 7 8; do cat ../../a > dist/$i; done; cat ../../a > dist/out");
    for round in 0..20 {
        let mut running = repo.write("a", (round % 3).to_string()).start("run build");
        while running.try_wait().unwrap().is_none() {
            repo.rage("cache clear").succeeds();
        }
        Ran::after(running).succeeds();
        repo.holds(crate::support::OUT, &(round % 3).to_string());
    }
}

#[test]
fn records_of_old_arguments_do_not_pile_up() {
    let repo = Repo::new();
    repo.app("touch dist/out; :");
    for release in 0..12 {
        repo.rage(&format!("run build -- --release={release}")).succeeds();
    }
    // The newest four, and the one that made the folder.
    assert_eq!(repo.sh("ls ../cache/*/checkouts/*/tasks | wc -l"), "5");
    repo.rage("run build -- --release=0").succeeds().ran(&[]);
}

#[test]
fn what_is_remembered_of_checkouts_is_counted_and_goes_with_them() {
    let mut repo = filled();
    let states = |repo: &Repo| repo.sh("find ../cache/*/checkouts -name files | wc -l");
    repo.switch_to_copy("second").build();
    repo.sh("rm -r ../repo");
    assert_eq!(states(&repo), "2");
    repo.rage("cache gc").says("removed 0 entries").never_says(", 0 B");
    assert_eq!(states(&repo), "1");
    repo.sh("rm -r ../cache/*/blobs ../cache/*/entries ../cache/*/evidence ../cache/*/pathsets ../cache/*/index");
    repo.sh("rm -rf ../cache/*/lineage");
    repo.rage("cache status").never_says(", 0 B");
    repo.rage("cache clear").succeeds();
    repo.rage("cache status").says(", 0 B");
    assert_eq!(repo.sh("find ../cache/*/checkouts -type f -size +0 | wc -l"), "0");
}
