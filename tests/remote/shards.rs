//! A run that is split over jobs by `--shard`.

use std::collections::BTreeSet;

use serde_json::json;

use crate::support::Repo;

/// Two libraries, each with three apps. Every test needs the builds of its package's dependencies.
fn workspace() -> Repo {
    let repo = Repo::new();
    for library in ["x", "y"] {
        repo.package(library, json!({ "build": "cat source" }), &[]).write(format!("packages/{library}/source"), "");
    }
    for (app, library) in ["a", "b", "c", "d", "e", "f"].into_iter().zip(["x", "y"].into_iter().cycle()) {
        repo.package(app, json!({ "test": format!("cat ../../{app}") }), &[library]).write(app, "");
    }
    repo.config(json!({ "tasks": { "test": { "dependsOn": ["^build"] } } })).commit_sources();
    repo
}

/// The tasks of each shard, without the name of the script.
fn shards(repo: &Repo, arguments: &str, count: usize) -> Vec<String> {
    let of = |number| {
        let json = repo.rage(&format!("run {arguments} --json --shard {number}/{count}")).succeeds().json();
        let packages = json["tasks"].as_array().unwrap().iter().map(|task| task["package"].as_str().unwrap());
        packages.collect::<BTreeSet<_>>().into_iter().collect()
    };
    (1..=count).map(of).collect()
}

#[test]
fn tasks_with_the_same_dependencies_share_a_shard_whatever_the_cache_holds() {
    let repo = workspace();
    for arguments in ["test", "test", "test build", "test --dry-run"] {
        assert_eq!(shards(&repo, arguments, 2), ["acex", "bdfy"]);
    }
    assert_eq!(shards(&repo, "test", 1), ["abcdefxy"]);
    assert_eq!(shards(&repo, "test --filter a --filter b", 3), ["ax", "by", ""]);
    repo.rage("run test --shard 4000000000/4000000000").succeeds().says("is empty").ran(&[]);
}

#[test]
fn what_is_affected_never_moves_a_task_to_another_shard() {
    let repo = workspace();
    repo.rage("run test").succeeds();
    // Only the cache knows that a test reads each of these files.
    repo.write("a", "new").write("c", "new").write("f", "new");
    for arguments in ["test --since HEAD", "test --filter [HEAD]"] {
        assert_eq!(shards(&repo, &format!("{arguments} --dry-run"), 2), ["acx", "fy"]);
    }
    // A requested task that others need is run even if none of those is.
    repo.sh("git checkout -q .");
    repo.write("packages/x/source", "new");
    assert_eq!(shards(&repo, "test build --filter [HEAD] --dry-run", 2), ["x", ""]);
}

#[test]
fn the_times_of_an_earlier_run_balance_the_shards() {
    let repo = workspace();
    let mut earlier = repo.rage("run test --json").succeeds().json();
    for task in earlier["tasks"].as_array_mut().unwrap() {
        task["durationMs"] = json!(if task["id"] == "a#test" { 60_000 } else { 1000 });
    }
    repo.write("../times.json", earlier.to_string()).write("../other.json", r#"{"tasks":[]}"#);
    assert_eq!(shards(&repo, "test --shard-times ../times.json --shard-times ../other.json", 2), ["ax", "bcdefxy"]);
    repo.rage("run test --shard 1/2 --shard-times ../other.json").succeeds().says("none of these tasks");
}

#[test]
fn bad_input_is_named_and_runs_nothing() {
    let repo = workspace();
    for (arguments, cause) in [
        ("--shard 0/3", "counted from 1"),
        ("--shard 4/3", "the last shard is 3/3"),
        ("--shard 1/0", "at least one"),
        ("--shard -1/3", "two whole numbers"),
        ("--shard 2", "two whole numbers"),
        ("--shard /1", "two whole numbers"),
        ("--shard-times a", "--shard <"),
        ("--shard 1/2 --shard-times missing.json", "missing.json"),
        ("--shard 1/2 --shard-times package.json", "is not what `rage run --json` prints"),
    ] {
        repo.rage(&format!("run test {arguments}")).exits(2).says(cause).ran(&[]);
    }
}

#[test]
fn a_release_that_others_wait_for_runs_in_one_shard() {
    let repo = Repo::new();
    for (name, needs) in [("core", &[][..]), ("a", &["core"]), ("b", &["core"]), ("alone", &[])] {
        repo.package(name, json!({ "release": format!("echo {name} >> ../../released") }), needs);
    }
    for shard in 1..=3 {
        repo.rage(&format!("run release --shard {shard}/3")).succeeds();
    }
    assert_eq!(repo.sh("sort released | xargs"), "a alone b core");
}
