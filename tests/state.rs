//! State is an input: what a warm run's result is worth, and what a hit may remove.

use serde_json::json;

use crate::support::{OUT, Repo, each_tracer};

/// Writes `dist/out` only if that differs, as webpack does.
const COMPARING: &str = "cmp -s a dist/out || cp a dist/out";

/// A stand-in for ESLint, whose cache keeps what it once made of `a`, whatever `knob` says now.
pub fn with_stale_cache(repo: &mut Repo) -> &mut Repo {
    let tool = "const fs = require('fs'), a = fs.readFileSync('a', 'utf8');
        const known = fs.existsSync('.eslintcache') ? JSON.parse(fs.readFileSync('.eslintcache')) : {};
        known[a] ??= a + fs.readFileSync('knob', 'utf8');
        fs.writeFileSync('.eslintcache', JSON.stringify(known));
        fs.writeFileSync('dist/out', known[a])";
    let remote = repo.base.join("remote");
    repo.env("RAGE_CACHE_REMOTE", remote).write("../remote/.keep", "").write("node_modules/eslint/bin.js", tool);
    repo.write("node_modules/eslint/package.json", "{}").write("packages/app/.gitignore", ".eslintcache");
    repo.write("packages/app/a", "a").write("packages/app/knob", "1").app("node ../../node_modules/eslint/bin.js");
    repo.commit_sources();
    repo
}

#[test]
fn an_undone_edit_hits_in_a_checkout_that_was_built_without_rage() {
    // The first makes no folder unless it writes, so nothing shows at first that the file is its output.
    for script in
        ["cmp -s a made/out || { mkdir -p made; cp a made/out; }", "mkdir -p made; cmp -s a made/out || cp a made/out"]
    {
        each_tracer(|repo| {
            repo.write("packages/app/.gitignore", "made").write("packages/app/a", "1").app(script).commit_sources();
            repo.write("packages/app/made/out", "1").warm().write("packages/app/a", "2").warm();
            for content in ["1", "2", "1"] {
                repo.write("packages/app/a", content).build().ran(&[]).never_says("rage recover");
                repo.holds("packages/app/made/out", content).build().ran(&[]);
            }
        });
    }
}

#[test]
fn state_that_somebody_else_has_changed_is_new_input() {
    let repo = Repo::new();
    repo.app("cat dist/seed a > dist/out; cp dist/out dist/seed").write("packages/app/a", "1").commit_sources();
    repo.write("packages/app/dist/seed", "x").gives("x1");
    repo.write("packages/app/dist/seed", "y").write("packages/app/a", "2").gives("y2");
    repo.write("packages/app/a", "1").gives("y21");
}

#[test]
fn a_result_is_given_up_once_a_file_that_it_skipped_has_changed() {
    let repo = Repo::new();
    repo.app("cmp -s a stamp || { cp a dist/out; cp a stamp; }").write("packages/app/.gitignore", "stamp");
    repo.write("packages/app/a", "1").commit_sources().write("packages/app/stamp", "1").write(OUT, "1").warm();
    for content in ["2", "1", "2", "1"] {
        repo.write("packages/app/a", content).gives(content);
    }
}

#[test]
fn a_result_is_shared_wherever_the_install_generated_the_same() {
    each_tracer(|repo| {
        let remote = repo.base.join("remote");
        repo.env("RAGE_CACHE_REMOTE", remote).write("../remote/.keep", "").write("packages/app/a", "a");
        repo.app("cat dist/config a > dist/out; echo built > dist/config").commit_sources();
        repo.write("packages/app/dist/config", "c").gives("ca").never_says("not uploaded");
        repo.build().ran(&[]);
        for (name, config, ran) in [("same", "c", &[][..]), ("other", "d", &["app#build"])] {
            repo.switch_to_clone(name).remove("../cache").write("packages/app/dist/config", config);
            repo.gives(&format!("{config}a")).ran(ran);
            repo.holds("packages/app/dist/config", "built").build().ran(&[]);
        }
    });
}

#[test]
fn a_hit_keeps_no_output_that_a_real_run_would_prune() {
    let by_listing = "for f in dist/*; do [ -e src/${f#*/} ] || rm -f $f; done; for f in src/*; do cmp -s $f dist/${f#*/} || cp $f dist; done";
    let by_manifest =
        "for f in $(cat dist/.list); do [ -e src/$f ] || rm dist/$f; done; cp src/* dist; ls src > dist/.list";
    for (script, incremental) in [(by_listing, None), (by_manifest, None), (by_manifest, Some(true))] {
        let repo = Repo::new();
        repo.config(json!({ "tasks": { "build": incremental.map_or(json!({}), |it| json!({ "incremental": it })) } }));
        repo.app(script).write("packages/app/src/a", "").commit_sources().warm();
        // The first round goes back to a cold result, and the second to a warm one.
        for name in ["b", "c"] {
            repo.write(format!("packages/app/src/{name}"), "").warm().remove(format!("packages/app/src/{name}")).warm();
            assert!(incremental.is_some() || repo.read(&format!("packages/app/dist/{name}")).is_none(), "{script}");
            repo.write("packages/app/src/a", name).warm();
        }
    }
}

#[test]
fn outputs_stay_in_step_with_state_outside_the_workspace() {
    for folder in ["~/.cache/tool", "/tmp/rage-state-$(echo $PWD | cksum | cut -d' ' -f1)"] {
        let repo = Repo::new();
        repo.app(&format!(
            "s={folder}; mkdir -p $s; for f in out b; do cmp -s $f $s/$f || {{ cp $f dist; cp $f $s; }}; done"
        ));
        repo.write("packages/app/b", "1").write("packages/app/out", "1").commit_sources().gives("1");
        repo.write("packages/app/out", "2").gives("2");
        repo.write("packages/app/out", "1").gives("1");
        repo.write("packages/app/out", "2").write("packages/app/b", "2").gives("2");
        repo.sh(&format!("cd packages/app; rm -r {folder}"));
    }
}

#[test]
fn a_cold_result_is_preferred_to_a_warm_one() {
    let mut repo = Repo::new();
    with_stale_cache(&mut repo).gives("a1");
    repo.write("packages/app/knob", "2").commit().gives("a1").says("is not uploaded");
    let here = repo.root.clone();
    repo.switch_to_clone("clone").gives("a2");
    repo.root = here;
    repo.gives("a2").ran(&[]);
    // The cold result does not hold beside this file, and the stale one must not come back in its place.
    repo.write("packages/app/dist/notes", "").build().ran(&["app#build"]);
}

#[test]
fn a_warm_result_holds_until_the_cache_is_deleted() {
    let mut repo = Repo::new();
    with_stale_cache(&mut repo).gives("a1");
    repo.write("packages/app/knob", "2").gives("a1");
    repo.write("packages/app/a", "b").gives("b2");
    repo.write("packages/app/a", "a").remove("packages/app/dist").gives("a1").ran(&[]);
    // The run that made the cache read the knob, so the warm one depends on it too.
    repo.write("packages/app/knob", "3").gives("a1").ran(&["app#build"]);
    repo.remove("packages/app/.eslintcache").sh("cd packages/app; npm run --silent build");
    repo.gives("a3").ran(&["app#build"]);
}

#[test]
fn a_warm_result_does_not_take_over_what_the_config_now_ignores() {
    let mut repo = Repo::new();
    with_stale_cache(&mut repo).gives("a1");
    repo.config(json!({ "tasks": { "build": { "ignore": ["knob"] } } })).gives("a1");
    repo.write("packages/app/knob", "2").gives("a1").ran(&[]);
}

#[test]
fn a_forced_repeat_of_a_cold_run_is_shared_with_the_reads_of_both() {
    let mut repo = Repo::new();
    with_stale_cache(&mut repo).gives("a1");
    repo.rage("run build --force").succeeds().never_says("not uploaded");
    repo.write("packages/app/knob", "2").commit();
    repo.switch_to_clone("clone").gives("a2");
}

#[test]
fn the_config_may_ask_for_cold_runs_or_vouch_for_warm_ones() {
    for (incremental, expected) in [(false, "a2"), (true, "a1")] {
        let mut repo = Repo::new();
        repo.config(json!({ "tasks": { "build": { "incremental": incremental } } }));
        with_stale_cache(&mut repo).gives("a1");
        repo.write("packages/app/knob", "2").commit().gives(expected).never_says("not uploaded");
        repo.switch_to_clone("clone").gives(expected).ran(&[]);
    }
}

#[test]
fn a_warm_result_does_not_reach_another_checkout_through_the_local_cache() {
    let mut repo = Repo::new();
    repo.app(COMPARING).write("packages/app/a", "1").commit_sources().gives("1");
    repo.write("packages/app/a", "2").commit().gives("2");
    repo.switch_to_clone("clone").gives("2").ran(&["app#build"]);
}

#[test]
fn a_hit_keeps_what_the_task_built_for_another_target() {
    for clean in ["", "rm -rf dist/$TARGET;"] {
        let mut repo = Repo::new();
        repo.app(&format!("{clean} mkdir -p dist/$TARGET; echo $TARGET > dist/$TARGET/main")).commit_sources();
        for (target, is_hit) in [("chrome", false), ("firefox", false), ("chrome", true), ("firefox", true)] {
            assert_eq!(repo.env("TARGET", target).build().tasks(&["hit"]).len(), usize::from(is_hit));
        }
        // Each target has now been built with its own folder in place, too.
        for (target, arguments) in [("chrome", "--force"), ("firefox", "--force"), ("chrome", ""), ("firefox", "")] {
            repo.env("TARGET", target).rage(&format!("run build {arguments}")).succeeds();
            repo.holds("packages/app/dist/chrome/main", "chrome").holds("packages/app/dist/firefox/main", "firefox");
        }
    }
}

#[test]
fn a_hit_removes_what_a_later_run_showed_that_the_task_removes() {
    for (clean, stays) in [("rm -r dist; mkdir dist;", false), ("rm -f dist/*;", false), ("", true)] {
        let repo = Repo::new();
        repo.app(&format!("{clean} touch dist/$(cat name)")).write("packages/app/name", "one").commit_sources().warm();
        repo.write("packages/app/name", "two").warm().write("packages/app/name", "one").build().ran(&[]);
        assert_eq!(repo.read("packages/app/dist/two").is_some(), stays, "{clean}");
    }
}

#[test]
fn where_no_run_has_shown_that_the_task_runs() {
    let mut repo = Repo::new();
    repo.app("rm -r dist; mkdir dist; touch dist/$(cat name)")
        .write("packages/app/name", "one")
        .commit_sources()
        .warm();
    repo.remove("packages/app/dist").write("packages/app/name", "two").commit().warm();
    repo.switch_to_clone("clone").build().ran(&[]);
    repo.write("packages/app/name", "one").build().ran(&["app#build"]);
    repo.lacks("packages/app/dist/two").write("packages/app/name", "two").build().ran(&[]);
    repo.lacks("packages/app/dist/one");
}

#[test]
fn a_file_of_the_users_goes_only_where_anything_would_have() {
    let choosy = "find dist -name '*.js' -delete; find dist -type d -empty -delete";
    for (clean, stays) in [(choosy, true), ("rm -r dist", false)] {
        let repo = Repo::new();
        repo.app(&format!("{clean}; mkdir -p dist; cp a dist/a.js"))
            .write("packages/app/a", "1")
            .commit_sources()
            .warm();
        repo.write("packages/app/a", "2").warm().write("packages/app/dist/notes", "mine").build();
        assert_eq!(repo.read("packages/app/dist/notes").is_some(), stays, "{clean}");
    }
}

#[test]
fn an_install_into_the_home_folder_runs_wherever_it_is_missing() {
    each_tracer(|repo| {
        let browser = "~/.cache/browsers/chrome";
        repo.app(&format!(
            "mkdir -p ~/.cache/browsers; echo > ~/.cache/browsers/used; [ -x {browser} ] || cp /bin/true {browser}"
        ));
        repo.build().says("it installed ~/.cache/browsers/chrome");
        repo.warm().remove("../home/.cache/browsers/chrome").build().says("it installed");
    });
}

#[test]
fn a_report_in_the_temporary_folder_is_written_however_it_is_named() {
    let mut repo = Repo::new();
    let folder = tempfile::tempdir().unwrap();
    let report = folder.path().join("report.xml");
    repo.env("TMPDIR", folder.path()).env("REPORT", folder.path().join("report"));
    let is_written_twice = |arguments: &str| {
        for _ in 0..2 {
            repo.rage(arguments).succeeds().says("not cached");
            std::fs::remove_file(&report).unwrap();
        }
    };
    for script in ["echo > $TMPDIR/report.xml", "echo > $REPORT.xml"] {
        repo.app(script);
        is_written_twice("run build");
    }
    is_written_twice(&format!("exec -- cp package.json {}", report.display()));
}

#[test]
fn an_output_with_two_names_is_not_taken_for_a_save() {
    each_tracer(|repo| {
        repo.app("rm -f dist/first; cp a dist/first; cmp -s dist/first dist/out || { rm -f dist/out; ln dist/first dist/out; }");
        repo.write("packages/app/a", "1").commit_sources().warm();
        repo.write("packages/app/a", "2").gives("2").never_says("not cached");
    });
}
