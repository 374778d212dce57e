//! A miss is a plain run: what earlier runs left stays where it is, and the trace says what the result is worth.

use std::sync::{Arc, Mutex};

use rage_cache::{Checkout, Store};
use serde_json::json;

use crate::support::{
    OUT, PAUSE, Repo, each_tracer,
    server::{Objects, serve},
    tools::project,
};

const FETCH: &str = r#"node -e "fetch(process.argv[1]).then(async it => console.log(await it.text()))""#;

fn pausing(repo: &Repo, settings: serde_json::Value) -> &Repo {
    repo.config(json!({ "tasks": { "*": { "ignore": ["//sync"] }, "build": settings } }))
}

#[test]
fn what_is_made_only_once_stays() {
    each_tracer(|repo| {
        let requests = Arc::new(Mutex::new(0));
        let count = requests.clone();
        let url = serve(move |_, _, _| {
            *count.lock().unwrap() += 1;
            (200, b"weights".to_vec())
        });
        repo.write("packages/app/a", "1").app(&format!(
            "[ -e .venv ] || {{ mkdir .venv; {FETCH} {url} > .venv/model; }}; mkdir -p .venv/__pycache__; cat .venv/model a > dist/out"
        ));
        repo.commit_sources().gives("weights\n1");
        repo.write("packages/app/a", "2").gives("weights\n2");
        assert_eq!(*requests.lock().unwrap(), 1);
    });
}

#[test]
fn a_result_that_skipped_its_work_does_not_remove_what_a_later_run_made() {
    // Only the first lies where the task is seen to write, and so is known as a leftover from the start.
    for state in ["dist/state", "node_modules/.cache/tool/state"] {
        let repo = Repo::new();
        repo.app(&format!(
            "grep -q done {state} || {{ echo made > dist/emitted; echo done > {state}; }}; cp a dist/out"
        ));
        let state = format!("packages/app/{state}");
        repo.write("packages/app/a", "1").commit_sources().write(&state, "done\n").warm();
        repo.write("packages/app/a", "2").write(&state, "damaged").build();
        repo.write("packages/app/a", "1").gives("1");
        repo.holds("packages/app/dist/emitted", "made");
    }
}

#[test]
fn outputs_are_not_set_aside_while_a_state_file_would_stay() {
    let repo = Repo::new();
    repo.app("cmp -s input state || { cp input dist/emitted; cp input state; }; cat other > dist/out");
    repo.config(json!({ "tasks": { "build": { "outputs": ["dist/**"] } } }));
    repo.write("packages/app/input", "1").write("packages/app/state", "0").write("packages/app/other", "1").build();
    for other in ["2", "3", "4"] {
        repo.write("packages/app/other", other).build();
        repo.holds("packages/app/dist/emitted", "1");
    }
}

#[test]
fn a_task_that_is_not_cached_keeps_what_it_made_before() {
    let repo = Repo::new();
    let url = serve(|_, _, _| (200, b"rows".to_vec()));
    repo.app(&format!("{FETCH} {url} > dist/backup-$$")).commit_sources();
    for _ in 0..3 {
        repo.build().says("not cached");
    }
    assert_eq!(repo.tree("packages/app/dist").len(), 4);
}

#[test]
fn a_hit_keeps_what_another_task_added() {
    each_tracer(|repo| {
        repo.package(
            "app",
            json!({ "create": "[ -e app.db ] || echo tables > app.db", "fill": "echo row >> app.db" }),
            &[],
        );
        repo.commit_sources();
        for task in ["create", "fill", "create"] {
            repo.rage(&format!("run {task}")).succeeds();
        }
        repo.holds("packages/app/app.db", "tables\nrow");
    });
}

#[test]
fn a_baseline_that_is_not_committed_yet_still_catches_a_change() {
    for settings in [json!({}), json!({ "outputs": ["dist/**"] }), json!({ "incremental": false })] {
        each_tracer(|repo| {
            repo.config(json!({ "tasks": { "build": settings } }));
            repo.write("packages/app/page", "good").app("[ -e baseline ] || cp page baseline; cmp page baseline");
            repo.commit_sources().warm().write("packages/app/page", "bad").rage("run build").exits(1);
            repo.holds("packages/app/baseline", "good");
        });
    }
}

#[test]
fn outputs_and_their_folders_stay_in_view_while_a_task_runs() {
    let repo = Repo::new();
    pausing(&repo, json!({})).write("a", "one").write("sync/go", "");
    repo.app(&format!("mkdir -p ../../reports; {PAUSE}; cp ../../a dist/out; cp ../../a ../../reports/app")).warm();
    repo.write("a", "two").interrupt("run build", || _ = repo.holds(OUT, "one").holds("reports/app", "one"));
    repo.holds(OUT, "two");
}

#[test]
fn an_output_that_was_edited_is_never_set_aside() {
    for settings in
        [json!({ "outputs": ["notes/**"] }), json!({ "incremental": true }), json!({ "incremental": false })]
    {
        let repo = Repo::new();
        repo.config(json!({ "tasks": { "build": settings } })).app("mkdir -p notes; touch notes/$(cat name)");
        repo.write("packages/app/name", "first").commit_sources().build();
        repo.write("packages/app/notes/first", "by hand").write("packages/app/name", "second").build();
        repo.write("packages/app/notes/second", "by hand").write("packages/app/name", "third").build();
        repo.holds("packages/app/notes/first", "by hand").holds("packages/app/notes/second", "by hand");
    }
}

#[test]
fn with_no_repository_a_source_among_the_outputs_is_still_seen() {
    let repo = Repo::new();
    repo.config(json!({ "tasks": { "build": { "outputs": ["dist/**", "public/**"] } } }));
    repo.write("packages/app/public/out", "logo").write("a", "1").app("cp ../../a public/map; cp public/* dist");
    repo.gives("logo");
    repo.write("a", "2").remove(OUT).gives("logo");
}

#[test]
fn deleting_the_cache_during_a_run_loses_nothing() {
    let repo = Repo::new();
    pausing(&repo, json!({ "outputs": ["dist/**"] })).write("packages/app/dist/notes", "only copy");
    repo.app(&format!("{PAUSE}; echo one > dist/out")).commit_sources();
    repo.interrupt("run build", || _ = repo.remove("../cache"));
    repo.holds("packages/app/dist/notes", "only copy").holds(OUT, "one");
}

#[test]
fn a_file_that_a_submodule_tracks_is_never_removed() {
    let repo = Repo::new();
    repo.config(json!({ "tasks": { "build": { "outputs": ["vendor/**"] } } })).write("packages/app/vendor/readme", "");
    let commit = "git add -A; git -c user.name=t -c user.email=t@example.com commit -qm state";
    repo.sh(&format!("cd packages/app/vendor; git init -q; {commit}"));
    repo.write("name", "first").app("echo made > vendor/$(cat ../../name)").commit_sources().warm();
    repo.write("name", "second").warm().sh(&format!("cd packages/app/vendor; {commit}"));
    for name in ["first", "third"] {
        repo.write("name", name).build();
        repo.holds("packages/app/vendor/second", "made");
    }
}

#[test]
fn a_save_while_a_hit_downloads_is_kept() {
    const SOURCE: &str = "packages/app/source";
    let mut repo = Repo::new();
    let (source, armed) = (repo.path(SOURCE), repo.path("../armed"));
    let (url, _) = Objects::serve(move |objects, request| {
        // Content that zstd cannot shorten is stored as it is.
        let has_output = objects.kept.lock().unwrap().get(&request.path)?.windows(4).any(|word| word == b"TIDY");
        if request.method == "GET" && has_output && std::fs::remove_file(&armed).is_ok() {
            std::fs::write(&source, "new work").unwrap();
        }
        None
    });
    repo.env("RAGE_CACHE_REMOTE", url)
        .env("RAGE_CACHE_TOKEN", "made-up")
        .app("sed -i.bak s/messy/TIDY/ source; rm source.bak");
    repo.write(SOURCE, "messy").build();
    repo.remove("../cache").remove("packages/app/dist").write(SOURCE, "messy").write("../armed", "").build();
    repo.lacks("../armed").holds(SOURCE, "new work");
}

#[test]
fn a_leftover_that_is_read_counts_and_its_result_serves_no_fresh_clone() {
    each_tracer(|repo| {
        let remote = repo.base.join("remote");
        repo.env("RAGE_CACHE_REMOTE", remote).write("../remote/.keep", "").app("cat dist/*.part > dist/out || true");
        repo.commit_sources().write("packages/app/dist/a.part", "a").gives("a");
        repo.gives("a").ran(&[]);
        repo.write("packages/app/dist/b.part", "b").gives("ab");
        repo.write("packages/app/dist/a.part", "x").gives("xb");
        repo.switch_to_clone("clone").gives("");
    });
}

#[test]
fn a_result_from_a_checkout_that_was_built_before_serves_a_fresh_one() {
    for script in ["cp a dist/out", "rm -rf dist/*; cp a dist/out", "rm -r dist; mkdir dist; cp a dist/out"] {
        each_tracer(|repo| {
            repo.write("packages/app/a", "new").app(script).commit_sources().write(OUT, "old").warm();
            repo.switch_to_clone("clone").gives("new").ran(&[]);
        });
    }
}

#[test]
fn what_the_first_release_set_aside_before_a_crash_is_put_back() {
    let repo = Repo::new();
    let checkout = Checkout::new(&Store::new(&repo.base.join("cache")), &repo.root).unwrap();
    let aside = checkout.task_path("aside", "app#build");
    repo.write(aside.join("journal"), std::fs::read(project().join("tests/released/records/journal")).unwrap());
    repo.write(aside.join("0"), "set aside").app("true").build();
    repo.holds("a", "set aside");
    assert!(!aside.exists());
}

#[test]
fn packages_that_a_build_copies_into_its_output_are_outputs() {
    let mut repo = Repo::new();
    repo.app(
        "rm -rf dist; mkdir -p dist/node_modules/dep; echo > dist/node_modules/dep/index.js; echo made > dist/out",
    );
    repo.commit_sources().sh("cd packages/app; npm run --silent build");
    repo.warm().build().ran(&[]);
    repo.switch_to_clone("clone").build().ran(&[]);
    assert!(repo.path("packages/app/dist/node_modules/dep/index.js").exists());
}
