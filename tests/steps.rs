//! The steps of a chain such as `a && b`, which are cached apart where they leave each other's files alone.

use serde_json::json;

use crate::support::{Ran, Repo, each_tracer};

const A: &str = "packages/app/dist/a";
const B: &str = "packages/app/dist/b";

/// `app` runs `a.sh` and then `b.sh`. Each prints a line that no other run of it would.
fn chain(repo: &Repo, a: &str, b: &str) {
    repo.package("app", json!({ "build": "sh a.sh && sh b.sh" }), &[]);
    for (name, script) in [("a", a), ("b", b)] {
        repo.write(format!("packages/app/{name}.sh"), format!("set -e; echo {name} $(date +%s%N) $$; {script}"));
        repo.write(format!("packages/app/{name}.in"), "one");
    }
    repo.commit_sources();
}

fn copying(name: &str) -> String {
    format!("mkdir -p dist; cp {name}.in dist/{name}")
}

/// Which steps printed something else than they did in the run before.
fn really_ran(before: &Ran, now: &Ran) -> String {
    let line =
        |ran: &Ran, name: &str| ran.stdout.lines().find(|it| it.contains(&format!(": {name} "))).map(String::from);
    ["a", "b"].into_iter().filter(|name| line(before, name).unwrap() != line(now, name).unwrap()).collect()
}

#[test]
fn only_the_step_whose_input_changed_runs_in_a_fresh_clone() {
    each_tracer(|repo| {
        chain(repo, &copying("a"), &copying("b"));
        let first = repo.build();
        repo.write("packages/app/b.in", "two").commit();
        let second = repo.switch_to_clone("second").build().says("has the result of `sh a.sh` from the cache");
        assert_eq!(really_ran(&first, &second), "b");
        repo.holds(A, "one").holds(B, "two").write("packages/app/a.in", "three").commit();
        let third = repo.switch_to_clone("third").build();
        assert_eq!(really_ran(&second, &third), "a");
        repo.holds(A, "three").holds(B, "two");
        // The task's own result has the inputs and the outputs of both.
        assert_eq!(really_ran(&third, &repo.switch_to_clone("fourth").build().ran(&[])), "");
        repo.holds(A, "three").holds(B, "two").write("packages/app/b.in", "four").build();
        repo.holds(B, "four");
    });
}

#[test]
fn the_same_holds_from_edit_to_edit() {
    let repo = Repo::new();
    chain(&repo, &copying("a"), &copying("b"));
    repo.build();
    let mut last = repo.write("packages/app/a.in", "two").write("packages/app/b.in", "two").build();
    for (name, text) in [("b", "three"), ("a", "three"), ("b", "four")] {
        let now = repo.write(format!("packages/app/{name}.in"), text).build();
        assert_eq!(really_ran(&last, &now), name);
        repo.holds(&format!("packages/app/dist/{name}"), text).build().ran(&[]);
        last = now;
    }
    assert_eq!(really_ran(&last, &repo.rage("run build --force").succeeds()), "ab");
}

#[test]
fn steps_that_share_a_file_stay_one_task() {
    for (a, b) in [
        (copying("a"), "cat dist/a b.in > dist/b"),
        (copying("a"), "mkdir -p dist; ls dist > ../../listed.db; cp b.in dist/b"),
        (copying("a"), "cp b.in dist/b"),
        ("rm -rf dist".into(), "mkdir -p dist; cp b.in dist/b"),
        ("cp a.in \"$TMPDIR/x\"".into(), "mkdir -p dist; cat \"$TMPDIR/x\" b.in > dist/b; rm \"$TMPDIR/x\""),
    ] {
        let mut repo = Repo::new();
        chain(&repo, &a, b);
        let first = repo.build();
        repo.write("packages/app/b.in", "two").commit();
        let second = repo.switch_to_clone("second").build().never_says("runs again");
        assert_eq!(really_ran(&first, &second), "ab", "{b}");
    }
}

#[test]
fn a_step_that_starts_to_use_a_skipped_ones_files_has_the_chain_run_whole() {
    for (changed, script, file, expected) in [
        ("b", "mkdir -p dist; cat dist/a > dist/b", B, "one"),
        ("b", "mkdir -p dist; cat dist/a > dist/b || echo none > dist/b", B, "one"),
        ("b", "mkdir -p dist; echo other > dist/a", A, "other"),
        ("b", "rm -rf dist; mkdir dist; ls dist > dist/b", B, "b"),
        ("a", "echo new > b.in", B, "new"),
    ] {
        let mut repo = Repo::new();
        chain(&repo, &copying("a"), &copying("b"));
        repo.build();
        repo.write(format!("packages/app/{changed}.sh"), format!("set -e; {script}")).commit();
        repo.switch_to_clone("second").build().says("runs again, as one of its steps now uses the files of another");
        repo.holds(file, expected);
    }
}

#[test]
fn a_failure_ends_the_chain_where_it_would() {
    let mut repo = Repo::new();
    chain(&repo, &format!("grep -q one a.in; {}", copying("a")), &format!("grep -q one b.in; {}", copying("b")));
    repo.build();
    repo.switch_to_clone("second").write("packages/app/a.in", "two").rage("run build").exits(1).never_says(": b ");
    repo.lacks(B);
    repo.switch_to_clone("third").write("packages/app/b.in", "two").rage("run build").exits(1).says(": a ");
    repo.holds(A, "one").lacks(B);
}

#[test]
fn a_type_check_is_skipped_where_only_the_bundle_changes() {
    let mut repo = Repo::new();
    let build = "tsc main.ts --noEmit --lib es5 && esbuild main.ts style.css --outdir=dist";
    repo.with_tools().package("app", json!({ "build": build }), &[]);
    repo.write("packages/app/main.ts", "let a: number = 1")
        .write("packages/app/style.css", "a{top:0}")
        .commit_sources();
    repo.warm().write("packages/app/style.css", "a{left:0}").build().says("has the result of `tsc");
    assert!(repo.read("packages/app/dist/style.css").unwrap().contains("left"));
    repo.write("packages/app/main.ts", "let a: string = 1").rage("run build").exits(1);
}

#[test]
fn a_chain_that_edits_the_users_files_or_stores_no_outputs_stays_whole() {
    for (b, config) in [("cat b.in >> b.log", json!({})), ("cp b.in ../../b.db", json!({ "materialize": "never" }))] {
        let mut repo = Repo::new();
        repo.write("packages/app/b.log", "").config(json!({ "tasks": { "build": config } }));
        chain(&repo, &copying("a"), b);
        let first = repo.build();
        repo.write("packages/app/b.in", "two").commit();
        assert_eq!(really_ran(&first, &repo.switch_to_clone("second").build().never_says("runs again")), "ab", "{b}");
    }
}
