//! When a file is hashed again.

use serde_json::json;

use crate::support::Repo;

fn warm_with_an_old_file() -> Repo {
    let repo = Repo::new();
    repo.app("cat ../../a > dist/out").sh("echo one > a; touch -t 200101010000 a; sleep 0.05");
    repo.warm();
    repo
}

#[test]
fn only_mtime_mode_is_fooled_and_it_says_so() {
    for (mode, result) in [("mtime+hash", "two"), ("hash", "two"), ("mtime", "one")] {
        let repo = warm_with_an_old_file();
        repo.sh("echo two > a; touch -t 200101010000 a");
        let ran = repo.rage(&format!("run build --cache-validation {mode}")).succeeds();
        assert_eq!(ran.stderr.contains("can be fooled"), mode == "mtime");
        repo.holds(crate::support::OUT, result);
    }
}

#[test]
fn the_flag_beats_the_variable_which_beats_the_config_and_a_remote_beats_all() {
    let mut repo = warm_with_an_old_file();
    repo.config(json!({ "cacheValidation": "mtime" })).build().says("fooled");
    repo.env("RAGE_CACHE_VALIDATION", "hash").build().never_says("fooled");
    repo.rage("run build --cache-validation mtime").says("fooled");
    repo.rage("run build --cache-validation mtime --cache-remote ../remote").succeeds().never_says("fooled");
}

#[test]
fn a_touch_or_a_checkout_of_the_same_bytes_reruns_nothing() {
    let repo = warm_with_an_old_file();
    repo.write(".gitignore", "dist").commit().sh("rm a; git checkout a; touch packages/app/package.json");
    for mode in &["mtime+hash", "hash", "mtime"] {
        repo.rage(&format!("run build --cache-validation {mode}")).ran(&[]);
    }
}
