//! `rage logs` and `rage run --failed`.

use serde_json::json;

use crate::support::Repo;

#[test]
fn logs_gives_the_failures_or_a_named_task_from_this_run_or_an_earlier() {
    let repo = Repo::new();
    repo.rage("logs").exits(2).says("nothing has run here yet");
    repo.task("good", "echo fine", &[]).task("bad", "echo out; sleep 0.1; printf cause >&2; exit 1", &[]);
    repo.package("site", json!({ "deploy": "echo uploaded", "dev": "echo crashed; exit 1" }), &[]);
    repo.rage("run build --continue").exits(1);
    assert_eq!(repo.rage("logs").succeeds().stdout, "--- bad#build\nout\ncause\n");
    assert_eq!(repo.rage("logs good#build").succeeds().stdout, "fine\n");
    repo.rage("logs build").succeeds().says("--- good#build\nfine").says("cause");
    repo.rage("logs god#build").exits(2).says("did you mean `good#build`?");
    repo.rage("run deploy").succeeds();
    repo.rage("logs deploy").succeeds().says("uploaded");
    repo.rage("logs").succeeds().says("no task failed");
    repo.rage("logs bad#build").succeeds().says("cause").says("the last time that it really ran");
    repo.rage("run dev").exits(1);
    repo.rage("logs").succeeds().says("crashed");
    repo.remove("../cache/rage-v1/blobs").rage("logs").exits(2).says("no longer has the log of site#dev");
}

#[test]
fn the_end_of_a_long_failure_is_kept() {
    let repo = Repo::new();
    repo.app("yes $(printf %0999d 0) | head -n 6000; echo the cause; exit 1").rage("run build").exits(1);
    let printed = repo.rage("logs app#build").succeeds().stdout;
    assert!(printed.starts_with("[earlier output is left out]") && printed.ends_with("the cause\n"));
}

#[test]
fn no_secret_reaches_a_stored_log_or_the_stored_arguments() {
    let mut repo = Repo::new();
    repo.env("API_TOKEN", "s3cret-of-env").write("packages/app/.env", "DB_PASSWORD=s3cret-of-file");
    let script = "echo using $API_TOKEN; cat .env; false";
    repo.package("app", json!({ "build": script, "deploy": script }), &[]);
    for name in ["build", "deploy"] {
        repo.rage(&format!("run {name} -- --token s3cret-of-flag")).exits(1).says("s3cret-of-env");
        repo.rage("logs").succeeds().says("using *************\nDB_PASSWORD=**************");
        repo.rage("run --failed").exits(2).says("arguments held a secret");
        repo.rage("run --failed -- --token s3cret-of-flag").exits(1).says("s3cret-of-env");
    }
    assert_eq!(repo.sh("grep -rl s3cret ../cache || true"), "");
}

#[test]
fn failed_runs_only_the_failures_and_gives_arguments_only_to_those_that_had_them() {
    let repo = Repo::new();
    repo.rage("run --failed").exits(2).says("nothing has run here yet");
    let script = |name: &str| format!("test ! -e broken && echo {name} got");
    for (name, needs) in [("lib", &[][..]), ("a", &[]), ("b", &[]), ("c", &["lib"])] {
        repo.package(name, json!({ "test": script(name), "build": script(name) }), needs);
    }
    repo.write("packages/a/broken", "").write("packages/lib/broken", "");
    repo.rage("run test -F a -F b -F c --continue -- 'two words'").exits(1);
    let ran = repo.remove("packages/lib/broken").rage("run --failed --continue").exits(1);
    ran.ran(&["a#test", "lib#build"]).says("lib got\n").says("leaves out 1 task").says("c#test");
    let ran = repo.remove("packages/a/broken").rage_in("packages/b", "run --failed").succeeds();
    ran.ran(&["a#test"]).says("a got two words");
    assert_eq!(repo.rage("run --failed --json").succeeds().says("no task failed").json()["tasks"], json!([]));
    repo.rage("run test --failed").exits(2).says("cannot be used with");
}

#[test]
fn a_script_named_logs_still_runs_by_its_name_alone() {
    let repo = Repo::new();
    repo.package("app", json!({ "logs": "echo tailing", "build": "echo built" }), &[]).build();
    repo.rage("logs").succeeds().says("tailing");
    repo.rage("logs app#build").succeeds().says("built").never_says("tailing");
}

#[test]
fn no_stored_log_has_a_secret_from_an_argument_a_url_or_a_named_file() {
    let mut repo = Repo::new();
    repo.env("DATABASE_URL", "postgres://me:w0rd-of-url@localhost/db")
        .write("packages/api/.env", "API_KEY=w0rd-of-file");
    let scripts = json!({
        "build": "echo",
        "test": "echo $DATABASE_URL | cut -d: -f3 | cut -d@ -f1",
        "migrate": "cat ../api/.env",
    });
    repo.package("app", scripts, &[]);
    for (task, arguments) in [("build", "-- --token=w0rd-of-flag"), ("test", ""), ("migrate", "")] {
        repo.rage(&format!("run {task} {arguments}")).succeeds().says("w0rd-of-");
        repo.rage(&format!("logs app#{task}")).succeeds().says("********").never_says("w0rd-of-");
    }
    assert_eq!(repo.sh("grep -rl w0rd-of- ../cache || true"), "");
}
