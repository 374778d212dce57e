//! The results of test files in a remote, and over shards.

use std::collections::BTreeSet;

use super::{NODE, Suite, VITEST};

#[test]
fn a_fresh_clone_runs_only_the_callers_of_what_it_edits() {
    let mut suite = Suite::new(VITEST).with_arithmetic("index", "index");
    let remote = suite.base.join("remote");
    suite.repo.env("CI", "true").env("RAGE_CACHE_REMOTE", remote).commit();
    suite.passes("add mul");
    suite.sh("rm -rf node_modules/.vite* ../cache");
    suite.repo.switch_to_clone("clöne").replace("src/add.js", "a + b", "b + a");
    suite.passes("add");
}

#[test]
fn shards_spread_the_files_and_a_later_run_has_the_results_of_all() {
    let mut suite = Suite::new(NODE);
    let names = ["a", "b", "c", "d", "e", "f"];
    names.iter().for_each(|name| _ = suite.check(name, "", "true"));
    let remote = suite.base.join("remote");
    suite.repo.env("CI", "true").env("RAGE_CACHE_REMOTE", remote).commit();
    let mut all = Vec::new();
    for shard in ["1/2", "2/2"] {
        let ran = suite.remove("../cache").rage(&format!("run test --shard {shard}")).succeeds();
        let own = BTreeSet::from_iter(names.into_iter().filter(|name| ran.stdout.contains(&format!("RAN-{name}-"))));
        assert!(!own.is_empty(), "{}", ran.all());
        all.extend(own);
    }
    all.sort_unstable();
    assert_eq!(all, names);
    suite.remove("../cache");
    suite.passes("").says("0 of 6 test files ran");
}

#[test]
fn a_task_that_runs_whole_is_kept_to_one_shard_once_that_is_known() {
    let suite = Suite::new(&format!("{NODE} --test-isolation=none")).with_arithmetic("add", "mul");
    suite.commit();
    let first = suite.run("--shard 2/2 --json", 0, "add mul").says("every shard runs all of app#test");
    suite.write("../times.json", first.stdout);
    suite.run("--shard 1/2 --shard-times ../times.json --force", 0, "add mul");
    suite.run("--shard 2/2 --shard-times ../times.json --force", 0, "").says("is empty");
}
