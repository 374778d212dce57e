//! Which variables a task gets, and which count.

use serde_json::json;

use crate::support::Repo;

const SHOW: &str = "echo ${A-unset}/${B-unset}/${C-unset} > dist/out";

#[test]
fn unset_empty_and_set_are_three_entries() {
    let mut repo = Repo::new();
    repo.app("echo \"[${A-unset}]\" > dist/out");
    for ran in [&["app#build"][..], &[]] {
        repo.variables.remove("A");
        repo.gives("[unset]").ran(ran);
        repo.env("A", "").gives("[]").ran(ran);
        repo.env("A", "x").gives("[x]").ran(ran);
    }
    repo.env("A", "y").build().says("variable A changed");
}

#[test]
fn volatile_variables_do_not_count() {
    let mut repo = Repo::new();
    repo.app("true").warm();
    repo.env("TERM", "vt52").env("SHLVL", "9").env("GITHUB_RUN_ID", "7").env("USER", "other").build().ran(&[]);
}

#[test]
fn listing_env_makes_a_task_strict() {
    let mut repo = Repo::new();
    repo.app(SHOW).config(json!({ "tasks": { "build": { "env": ["A*"], "passThroughEnv": ["B"] } } }));
    repo.env("A", "1").env("B", "1").env("C", "1").gives("1/1/unset");
    repo.env("B", "2").env("C", "2").build().ran(&[]);
    repo.env("A", "2").gives("2/2/unset");
}

#[test]
fn loose_mode_passes_all_and_hashes_only_env() {
    let mut repo = Repo::new();
    repo.app(SHOW).config(json!({ "envMode": "loose", "tasks": { "*": { "env": ["A"] } } }));
    repo.env("A", "1").env("C", "1").gives("1/unset/1");
    repo.env("C", "2").build().ran(&[]);
    repo.env("A", "2").gives("2/unset/2");
}

#[test]
fn values_are_never_stored() {
    let mut repo = Repo::new();
    repo.env("NPM_TOKEN", "s3cret-value")
        .env("PLAIN", "plain-value")
        .app("true")
        .rage("run build -- argument-value")
        .succeeds();
    repo.app("echo $NPM_TOKEN").build().says("not cached: its output holds the value of a secret variable");
    repo.env("GITHUB_TOKEN", "s3cret-other");
    for name in ["GITHUB_TOKEN", "NPM_TOKEN"] {
        repo.app(&format!("echo ${name} > dist/out")).build().says("secret variable");
    }
    repo.sh("! grep -r -e s3cret -e plain-value -e argument-value ../cache");
}

#[test]
fn telemetry_is_off_unless_the_user_says_otherwise() {
    let mut repo = Repo::new();
    repo.app("echo $NEXT_TELEMETRY_DISABLED $NG_CLI_ANALYTICS").build().says("app#build: 1 false");
    repo.env("NG_CLI_ANALYTICS", "ci").build().says("app#build: 1 ci");
}
