//! Each reason names what the user has to look at, and each piece of advice works.

use std::net::TcpListener;

use serde_json::{Value, json};

use crate::{state::with_stale_cache, support::Repo};

/// Applies all the advice of one run, and gives its reasons.
fn follow_advice(repo: &Repo) -> Vec<String> {
    let run = repo.rage("run build --json").succeeds().json();
    let (mut settings, mut reasons) = (json!({}), Vec::new());
    for obstacle in run["tasks"][0]["obstacles"].as_array().unwrap() {
        let (key, value) = (obstacle["advice"]["setting"].as_str().unwrap(), obstacle["advice"]["value"].clone());
        match (&mut settings[key], value) {
            (Value::Array(known), Value::Array(more)) => known.extend(more),
            (setting, value) => *setting = value,
        }
        reasons.push(obstacle["reason"].as_str().unwrap().to_owned());
    }
    repo.config(json!({ "tasks": { "build": settings } }));
    reasons
}

#[test]
fn every_refusal_of_a_run_comes_at_once_with_advice_that_makes_the_task_hit() {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = server.local_addr().unwrap();
    let call = format!("require('net').connect({}, '127.0.0.1').on('connect', process.exit)", address.port());
    let cases = [
        ("node call.js", format!("it talked to {address}, outside its own processes (by call.js)")),
        (
            "mkdir -p ~/.tool/logs; touch ~/.tool/logs/run-$(date +%s%N).log",
            ".log, which is not in the workspace (by touch)".into(),
        ),
        ("cp call.js ~/copy", "it wrote ~/copy, which is not in the workspace (by cp)".into()),
        ("cp call.js ../../.git/note", "it changed .git/note, which is git's (by cp)".into()),
        ("dd if=../../pipe iflag=nonblock count=0", "it used pipe, which is a pipe, socket or device (by dd)".into()),
        ("cp call.js dist/.env", "it wrote packages/app/dist/.env, which may hold a secret".into()),
    ];
    let repo = Repo::new();
    let script = Vec::from_iter(cases.iter().map(|(script, _)| *script)).join("; ");
    repo.app(&script).write("packages/app/call.js", call).commit_sources().sh("mkfifo pipe");
    let reasons = follow_advice(&repo);
    assert_eq!(reasons.len(), cases.len(), "{reasons:#?}");
    cases.iter().for_each(|(_, end)| assert!(reasons.iter().any(|it| it.ends_with(end)), "{end}: {reasons:#?}"));
    repo.build().never_says("not cached");
    repo.warm();
}

#[test]
fn a_result_that_stays_in_its_checkout_says_so_in_both_checkouts() {
    let mut repo = Repo::new();
    repo.app("cat dist/out || true; cp in dist/out").write("packages/app/in", "1").commit_sources().build();
    repo.write("packages/app/in", "2").commit();
    repo.build()
        .says("will not hit in another checkout, as its result rests on packages/app/dist/out")
        .says("(by cat)");
    repo.switch_to_clone("clone").build().says("its result in another checkout rests on packages/app/dist");
}

#[test]
fn the_advice_for_a_result_that_used_a_tools_cache_has_it_shared() {
    let mut repo = Repo::new();
    with_stale_cache(&mut repo).build();
    repo.write("packages/app/knob", "2");
    assert_eq!(follow_advice(&repo).len(), 1);
    repo.commit().gives("a2").never_says("not uploaded");
    repo.switch_to_clone("clone").build().ran(&[]);
}

#[test]
fn a_miss_in_a_fresh_clone_is_explained_by_any_cache() {
    let mut repo = Repo::new();
    repo.app("ls src > dist/out").write("packages/app/src/old", "").write("packages/app/src/kept", "").commit_sources();
    repo.rage("run build --cache-remote ../remote").succeeds();
    repo.switch_to_clone("listing").remove("packages/app/src/old");
    let expected = "packages/app/src/old is gone from a folder that it lists (listed by ls)";
    repo.rage("why build --cache-remote ../remote --cache-dir ../empty").says(expected);
    repo.switch_to_clone("script").replace("packages/app/package.json", "ls src", "ls -a src");
    repo.build().says("its command changed");
}
