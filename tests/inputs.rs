//! What a task can see reruns it, and nothing else does.

use std::{ffi::OsStr, os::unix::ffi::OsStrExt};

use serde_json::json;

use crate::support::{Repo, each_tracer};

#[test]
fn an_edit_is_seen_wherever_the_file_is() {
    each_tracer(|repo| {
        let files: [&[u8]; 7] = [
            b"packages/app/own",
            b"base.json",
            b"packages/lib/src",
            b"node_modules/dep/data",
            b"../home/.rc",
            b"../beside",
            b"odd/a \"'\n\xff",
        ];
        for file in &files {
            repo.write(OsStr::from_bytes(file), "1");
        }
        repo.task("lib", "true", &[]);
        repo.app("cat own ../../base.json ../../node_modules/lib/src ../../node_modules/dep/data ~/.rc ../../../beside ../../odd/* > dist/out").warm();
        for (edited, file) in files.iter().enumerate() {
            repo.write(OsStr::from_bytes(file), "2")
                .gives(&format!("{:1<7}", "2".repeat(edited + 1)))
                .ran(&["app#build"]);
        }
    });
}

#[test]
fn probes_listings_links_and_modes_are_inputs() {
    each_tracer(|repo| {
        repo.write("list/a", "").write("hook", "").write("one/x", "1").write("two/x", "2").link("now", "one");
        repo.app("cd ../..; echo $([ -e deep/flag ] && echo flag) $(ls list) $([ -x hook ] && echo x) $(cat now/x) > packages/app/dist/out").warm();
        repo.write("deep/flag", "").gives("flag a 1").says("deep appeared");
        repo.write("list/b", "").gives("flag a b 1").says("list/b appeared in a folder that it lists");
        repo.chmod("hook", 0o755).gives("flag a b x 1");
        repo.link("now", "two").gives("flag a b x 2");
        repo.remove("deep/flag").gives("a b x 2").says("deep/flag is gone");
    });
}

#[test]
fn an_edit_that_keeps_size_and_mtime_is_seen() {
    let repo = Repo::new();
    repo.app("cat ../../a > dist/out").sh("echo one > a; touch -t 200101010000 a; sleep 0.05");
    repo.warm().sh("echo two > a; touch -t 200101010000 a");
    repo.gives("two");
}

#[test]
fn a_file_that_is_only_stat_ed_counts_by_content() {
    let repo = Repo::new();
    repo.write("a", "1").app("ls -l ../../a | awk '{print $5}' > dist/out").warm();
    repo.write("a", "123").gives("3");
    repo.write("../home/.rc", "").app("if [ -s ~/.rc ]; then echo full; fi > dist/out").warm();
    repo.write("../home/.rc", "1").gives("full");
}

#[test]
fn a_program_is_looked_up_again_on_todays_path() {
    each_tracer(|repo| {
        repo.program("../bin/tool", "echo one").app("tool > dist/out").warm();
        repo.program("../bin/tool", "echo two").gives("two");
        let path = format!("{}/newer:{}", repo.base.display(), repo.variables["PATH"].display());
        repo.env("PATH", path).build().ran(&[]);
        repo.program("../newer/tool", "echo three").gives("three").says("program tool changed");
    });
}

#[test]
fn what_the_task_cannot_see_reruns_nothing() {
    let repo = Repo::new();
    repo.write("packages/app/src/a", "one").write("packages/app/README.md", "one").app("cat src/a > dist/out").warm();
    repo.write("packages/app/README.md", "two").write("packages/app/src/a", "one").build().ran(&[]);
    repo.write("packages/app/src/a", "two").gives("two");
    repo.write("packages/app/src/a", "one").gives("one").ran(&[]);
}

#[test]
fn a_dependency_rebuilt_to_the_same_bytes_reruns_nothing_more() {
    let repo = Repo::new();
    repo.write("packages/lib/a", "# note\none").task("lib", "grep -v '#' a > dist/out", &[]);
    repo.task("app", "cat ../lib/dist/out > dist/out", &["lib"]).warm();
    repo.write("packages/lib/a", "# other\none").build().ran(&["lib#build"]);
}

#[test]
fn an_installed_package_counts_as_a_whole_and_only_for_its_users() {
    let mut repo = Repo::new();
    repo.write("node_modules/a/main", "1")
        .write("node_modules/a/other", "1")
        .write("node_modules/@s/b/main", "1")
        .write("package-lock.json", "1");
    repo.app("cat ../../node_modules/a/main").task("web", "cat ../../node_modules/@s/b/main", &[]).warm();
    repo.write("package-lock.json", "2").build().ran(&[]);
    // Only the checkout that ran a task knows which of the files it used.
    repo.switch_to_copy("other").build().ran(&[]);
    repo.write("node_modules/a/other", "2").build().ran(&["app#build"]).says("package node_modules/a changed");
    repo.config(json!({ "nodeModules": "lockfile" })).warm();
    repo.write("node_modules/a/main", "2").build().ran(&[]);
    repo.write("package-lock.json", "3").build().ran(&["app#build", "web#build"]);
}

#[test]
fn declared_inputs_add_and_ignore_takes_away() {
    let repo = Repo::new();
    repo.write("packages/app/conf/a.txt", "1")
        .write("stamp", "1")
        .app("cat ../../stamp > dist/out; date > ../../../log");
    repo.config(json!({ "tasks": { "build": { "inputs": ["conf/*.txt", "!conf/skip.txt"], "ignore": ["//stamp", format!("{}/log", repo.base.display())] } } }));
    repo.warm().write("stamp", "2").write("packages/app/conf/skip.txt", "").build().ran(&[]);
    repo.write("packages/app/conf/b.txt", "").build().says("packages/app/conf/b.txt appeared");
}

#[test]
fn system_ignore_leaves_out_what_is_outside() {
    let repo = Repo::new();
    repo.config(json!({ "system": "ignore" })).write("../home/.rc", "one").app("cat ~/.rc > dist/out").warm();
    repo.write("../home/.rc", "two").gives("one").ran(&[]);
}

#[test]
fn another_checkout_has_other_neighbours() {
    let mut repo = Repo::new();
    repo.write("../shared", "one").app("cat \"$(cd ../../.. && pwd)/shared\" > dist/out").warm();
    repo.switch_to_copy("far/clone").write("../shared", "two").gives("two");
}

#[test]
fn a_search_upward_is_repeated_above_another_checkout() {
    let mut repo = Repo::new();
    repo.app("d=$PWD; until [ -e $d/marker ] || [ -z \"$d\" ]; do d=${d%/*}; done; echo ${d##*/} > dist/out").gives("");
    repo.switch_to_copy("far/away/clone").build().ran(&[]);
    repo.write("../../marker", "").gives("far");
}

#[test]
fn many_shapes_of_one_task_all_stay_cached() {
    let repo = Repo::new();
    repo.app("cat ../../files/$(cat ../../which) > dist/out");
    for expect_hits in [false, true] {
        for which in (0..25).map(|number| number.to_string()) {
            repo.write(format!("files/{which}"), &which).write("which", &which).gives(&which).ran(if expect_hits {
                &[]
            } else {
                &["app#build"]
            });
        }
    }
}

#[test]
fn other_tasks_outputs_in_a_listed_folder_cause_no_second_miss() {
    each_tracer(|repo| {
        repo.package("app", json!({ "build": "sleep 0.1; mkdir dist; echo > dist/a", "lint": "ls . ..; sleep 0.2", "test": "ls; [ ! -e late ]" }), &[]);
        repo.package("web", json!({ "build": "ls ../app" }), &[]);
        repo.rage("run build lint test -j4").succeeds().never_says("not cached");
        repo.rage("run build lint test -j4").ran(&[]);
        repo.rage("run build lint test -j1").ran(&[]);
    });
}

#[test]
fn a_listing_sees_the_outputs_only_of_tasks_that_it_depends_on() {
    let repo = Repo::new();
    repo.package("app", json!({ "build": "mkdir -p dist", "pack": "ls" }), &[]).rage("run pack").never_says("dist");
    repo.build();
    repo.rage("run pack").ran(&[]);
    repo.config(json!({ "tasks": { "pack": { "dependsOn": ["build"] } } }))
        .rage("run pack")
        .ran(&["app#pack"])
        .says("dist");
}

#[test]
fn an_entry_made_under_one_tracer_hits_under_the_other() {
    let stored = std::cell::RefCell::new(Vec::new());
    let shared = Repo::new();
    shared.write("packages/app/src/a", "1").link("packages/app/l", "src/a");
    shared.app("cp -r src dist/src; cat l > dist/t; mv dist/t dist/out; [ ! -e no ]; node -p 1 > dist/node");
    each_tracer(|repo| {
        let tracer = repo.variables["RAGE_SANDBOX"].display();
        shared
            .remove("packages/app/dist")
            .rage(&format!("run build --force --sandbox {tracer}"))
            .succeeds()
            .says("1 rebuilt");
        stored.borrow_mut().push(shared.sh("find ../cache/*/entries ../cache/*/pathsets -type f"));
    });
    assert!(
        stored.borrow().iter().all(|names| names.lines().count() == 2 && *names == stored.borrow()[0]),
        "{stored:?}"
    );
}

#[test]
fn a_result_made_here_depends_only_on_what_was_used_of_a_package() {
    each_tracer(|repo| {
        let settle = |repo: &Repo| {
            std::thread::sleep(std::time::Duration::from_millis(50));
            repo.build().ran(&[]);
        };
        repo.write("node_modules/dep/lib/a", "a1")
            .write("node_modules/dep/lib/b", "b1")
            .write("node_modules/dep/unused", "1");
        repo.write("choice", "a").app("cd ../..; (cat node_modules/dep/lib/extra || cat node_modules/dep/lib/$(cat choice)) > packages/app/dist/out");
        repo.gives("a1");
        settle(repo);
        repo.write("node_modules/dep/unused", "2").build().ran(&[]);
        repo.sh("cp -p node_modules/dep/lib/a ../old; printf a2 > node_modules/dep/lib/a; touch -r ../old node_modules/dep/lib/a");
        repo.gives("a2");
        settle(repo);
        repo.write("node_modules/dep/lib/extra", "extra").gives("extra");
        repo.remove("node_modules/dep/lib/extra").gives("a2");

        // Another checkout's result has the same pathset, and used a file that no run here has.
        let root = repo.root.clone();
        repo.switch_to_copy("other").write("choice", "b").gives("b1");
        repo.root = root;
        settle(repo);
        repo.write("node_modules/dep/lib/b", "b2").write("choice", "b").gives("b2");
    });
}

#[test]
fn a_new_generated_file_reaches_a_build_that_copies_its_folder() {
    let repo = Repo::new();
    let scripts = json!({ "i18n": "mkdir -p public/locales; cp messages/* public/locales", "build": "rm -rf dist; cp -r public dist" });
    repo.package("app", scripts, &[]).write("packages/app/public/.gitignore", "locales").commit_sources();
    for language in ["en", "fr"] {
        repo.write(format!("packages/app/messages/{language}"), language).rage("run i18n").succeeds();
        repo.build();
        repo.holds(&format!("packages/app/dist/locales/{language}"), language);
    }
}
