//! Which results are kept, in a remote and in the local cache, as many branches add theirs.

use super::small_machine;
use crate::support::Repo;

/// A checkout in which each branch adds one source file.
fn checkout(remote: &str) -> Repo {
    let repo = small_machine(remote, &[]);
    repo.write("src/main", "").app("cat ../../src/* > dist/out");
    repo
}

#[test]
fn a_remote_keeps_mains_result_and_one_that_is_in_use_however_many_pull_requests_follow() {
    let mut repo = checkout("../remote");
    let mut job = |branch: &str| {
        repo.env("GITHUB_REF", format!("refs/heads/{branch}")).remove("../cache").remove("packages/app/dist");
        let ran = repo.write(format!("src/{branch}"), "").build();
        repo.remove(format!("src/{branch}")).write("src/main", "");
        ran
    };
    for branch in ["main", "idle", "busy"] {
        job(branch).ran(&["app#build"]);
    }
    for number in 1..=54 {
        job(&format!("pull-{number}"));
        if number % 18 == 0 {
            job("busy").ran(&[]);
        }
    }
    job("main").ran(&[]);
    job("idle").ran(&["app#build"]);
}

#[test]
fn the_local_cache_finds_a_branchs_result_however_many_branches_follow() {
    let repo = checkout("");
    let build = |branch: usize| {
        let ran = repo.write(format!("src/{branch}"), "").build();
        repo.remove(format!("src/{branch}"));
        ran
    };
    (0..40).for_each(|branch| _ = build(branch).ran(&["app#build"]));
    for branch in [0, 8, 39] {
        build(branch).ran(&[]);
    }
}

#[test]
fn the_local_cache_keeps_a_pathset_that_is_in_use() {
    // Only a variable chooses the file, so no folded key tells the pathsets apart.
    let mut repo = checkout("");
    repo.app("cat ../../src/$WHICH");
    let mut build = |which: usize| repo.env("WHICH", which.to_string()).write(format!("src/{which}"), "").build();
    for which in 0..44 {
        build(which).ran(&["app#build"]);
        if which % 11 == 10 {
            build(9).ran(&[]);
        }
    }
    build(8).ran(&["app#build"]);
}
