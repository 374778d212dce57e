//! A hit leaves what a clean run would have left, and never costs the user a file.

use serde_json::json;

use crate::support::{OUT, Repo, each_tracer};

const DIST: &str = "packages/app/dist";

#[test]
fn files_modes_links_folders_and_renames_come_back() {
    each_tracer(|repo| {
        repo.app(
            "echo 1 > dist/cli; chmod 750 dist/cli; ln -s cli dist/link; mkdir dist/empty ../../site; echo 2 > ../../site/page; \
             t=$(mktemp -d); mkdir $t/new; echo 3 > $t/new/x; mv $t/new dist/moved; echo 4 > dist/gone; rm dist/gone; \
             head -c 3000000 /dev/zero > dist/big",
        );
        let built = repo.warm().tree(".");
        repo.remove(DIST).remove("site").build().ran(&[]);
        assert!(repo.tree(".") == built);
    });
}

#[test]
fn a_restore_writes_only_what_differs() {
    let repo = Repo::new();
    repo.app("echo 1 > dist/a; echo 2 > dist/b").warm();
    let inode = repo.sh("ls -i packages/app/dist/a");
    repo.remove("packages/app/dist/b").build().ran(&[]);
    assert_eq!(repo.holds("packages/app/dist/b", "2").sh("ls -i packages/app/dist/a"), inode);
}

#[test]
fn a_hit_leaves_the_stale_outputs_that_a_real_run_would_and_the_users_files() {
    each_tracer(|repo| {
        repo.write("packages/app/src/a", "1").app("cp src/* dist").warm();
        repo.write("packages/app/src/b", "2").write("packages/app/src/c", "3").build();
        repo.remove("packages/app/src/c").warm().holds("packages/app/dist/c", "3");
        repo.remove("packages/app/src/b").build().ran(&[]);
        repo.holds("packages/app/dist/b", "2")
            .holds("packages/app/dist/c", "3")
            .write("packages/app/src/b", "2")
            .build();
        repo.write("packages/app/dist/b", "mine now")
            .write("packages/app/dist/notes", "mine")
            .remove("packages/app/src/b")
            .warm();
        repo.holds("packages/app/dist/b", "mine now").holds("packages/app/dist/notes", "mine");
    });
}

#[test]
fn a_damaged_output_is_made_again() {
    each_tracer(|repo| {
        repo.app("echo one > dist/out").warm().write(OUT, "damaged").gives("one");
        repo.build().ran(&[]);
        repo.write(OUT, "damaged").gives("one").ran(&[]);
    });
}

#[test]
fn outputs_from_before_rage_are_taken_over() {
    each_tracer(|repo| {
        repo.write("packages/app/src/a", "1").app("rm -rf dist; cp -r src dist").sh("cd packages/app; cp -r src dist");
        repo.warm().write("packages/app/dist/extra", "").build();
        repo.lacks("packages/app/dist/extra");
    });
}

#[test]
fn each_run_is_a_plain_one_unless_config_asks_for_a_clean_one() {
    for (settings, second) in
        [(json!({}), "12"), (json!({ "incremental": false }), "2"), (json!({ "outputs": ["dist"] }), "2")]
    {
        let repo = Repo::new();
        repo.config(json!({ "tasks": { "build": settings } }));
        repo.write("a", "1").app("cat ../../a >> dist/out").warm().write("a", "2").gives(second);
        repo.gives(second).ran(&[]);
        repo.lacks("node_modules/.rage-aside").remove(DIST).gives("2");
    }
}

#[test]
fn an_incremental_task_depends_on_what_its_earlier_runs_read() {
    let repo = Repo::new();
    repo.config(json!({ "tasks": { "build": { "incremental": true } } })).write("a", "2").write("b", "x");
    repo.app("[ -e dist/b ] || cp ../../b dist/b; cat ../../a >> dist/out").warm();
    repo.write("a", "3").gives("23");
    repo.build().ran(&[]);
    repo.write("b", "y").build().says("b changed");
}

#[test]
fn earlier_outputs_come_back_after_a_failure() {
    let repo = Repo::new();
    repo.config(json!({ "tasks": { "build": { "outputs": ["dist"] } } }));
    repo.write("code", "0").app("[ $(cat ../../code) = 0 ]; echo one > dist/out").warm();
    repo.write("code", "1").rage("run build").exits(1);
    repo.holds(OUT, "one").rage("run build").exits(1);
    repo.write("code", "0").gives("one").ran(&[]);
}

#[test]
fn a_file_made_only_when_missing_is_not_overwritten() {
    each_tracer(|repo| {
        repo.app("[ -e local ] || echo default > local").warm();
        repo.write("packages/app/local", "mine").warm().holds("packages/app/local", "mine");
    });
}

#[test]
fn an_edit_in_place_is_replayed_only_over_the_same_content() {
    each_tracer(|repo| {
        const SOURCE: &str = "packages/app/src/a";
        repo.write(SOURCE, "one").app("sed -i.bak s/one/ONE/ src/a; rm src/a.bak").build().says("1 rebuilt");
        repo.write(SOURCE, "one").build().ran(&[]);
        repo.holds(SOURCE, "ONE").write(SOURCE, "one and more").build();
        repo.holds(SOURCE, "ONE and more").app("true").build();
        repo.holds(SOURCE, "ONE and more");
    });
}

#[test]
fn a_deletion_is_replayed_only_over_the_same_content() {
    each_tracer(|repo| {
        const FLAG: &str = "packages/app/flag";
        repo.write(FLAG, "1").app("if [ -e flag ]; then rm flag; echo yes; else echo no; fi > dist/out").gives("yes");
        repo.gives("no");
        repo.write(FLAG, "1").gives("yes").ran(&[]);
        repo.lacks(FLAG).write(FLAG, "2").build().ran(&["app#build"]);
    });
}

#[test]
fn a_moved_file_stays_the_users() {
    each_tracer(|repo| {
        repo.write("packages/app/inbox", "only copy").app("[ ! -e inbox ] || mv inbox dist/out").gives("only copy");
        repo.gives("only copy");
        repo.app("true").gives("only copy");
    });
}

#[test]
fn an_output_that_was_committed_is_not_set_aside() {
    let repo = Repo::new();
    repo.write("value", "1")
        .app("[ -e expected ] || cp ../../value expected; cmp expected ../../value")
        .warm()
        .commit();
    repo.write("value", "2").rage("run build").exits(1);
    repo.holds("packages/app/expected", "1");
}

#[test]
fn a_task_may_read_back_its_own_and_its_temporary_files() {
    each_tracer(|repo| {
        repo.app("t=config.$$.mjs; echo one > $t; cat $t > dist/a; rm $t; u=$(mktemp); cat dist/a > $u; ls dist; cat $u > dist/out").warm();
        repo.remove(DIST).gives("one").ran(&[]);
    });
}

#[test]
fn a_restore_never_writes_through_a_link() {
    let repo = Repo::new();
    repo.package("app", json!({ "build": "rm -rf dist; mkdir dist; echo one > dist/out" }), &[]).warm();
    repo.write("../elsewhere/out", "precious").link(DIST, "../../../elsewhere").gives("one");
    repo.holds("../elsewhere/out", "precious").link(OUT, "../../../../elsewhere/out").gives("one");
    repo.holds("../elsewhere/out", "precious");
}

#[test]
fn a_damaged_store_causes_one_miss() {
    for shelf in ["blobs", "entries", "pathsets"] {
        for damage in ["rm \"$f\"", ": > \"$f\"", "printf X | dd of=\"$f\" bs=1 seek=1 conv=notrunc 2>/dev/null"] {
            let repo = Repo::new();
            repo.app("echo one > dist/out; echo two > dist/two; echo log").warm();
            repo.sh(&format!("for f in ../cache/*/{shelf}/*/*; do {damage}; done"));
            repo.remove(DIST).gives("one").ran(&["app#build"]);
            repo.remove(DIST).gives("one").ran(&[]).says("log");
        }
    }
}

#[test]
fn an_altered_output_blob_never_lands() {
    let repo = Repo::new();
    repo.app("echo one > dist/out").warm().sh("echo two > $(grep -lx one ../cache/*/blobs/*/*)");
    repo.remove(DIST).gives("one").says("the cached copy of packages/app/dist/out is missing or damaged");
}

#[test]
fn an_output_that_holds_the_checkouts_path_stays_there() {
    for script in ["pwd > dist/out", "ln -s $PWD/package.json dist/out", "pwd | base64 -w0 > dist/out"] {
        let mut repo = Repo::new();
        repo.app(script).warm().remove(DIST).build().ran(&[]);
        repo.remove(DIST);
        repo.switch_to_copy("clone").build().ran(&["app#build"]);
    }
}

#[test]
fn a_copied_or_moved_checkout_hits() {
    let mut repo = Repo::new();
    repo.write("packages/app/src/a", "1").app("rm -rf dist; cp -r src dist").warm();
    repo.switch_to_copy("copy").build().ran(&[]);
    repo.write("packages/app/src/b", "2").build();
    repo.sh("mv ../copy ../moved");
    repo.root = repo.base.join("moved");
    repo.remove("packages/app/src/b").build().ran(&[]);
    repo.lacks("packages/app/dist/b");
}

#[test]
fn a_task_may_rework_the_output_of_one_before_it() {
    let repo = Repo::new();
    repo.package("app", json!({ "compile": "mkdir -p dist; echo one > dist/out", "build": "sed -i.bak s/one/ONE/ dist/out; rm dist/out.bak" }), &[]);
    repo.config(json!({ "tasks": { "build": { "dependsOn": ["compile"] } } })).warm().holds(OUT, "ONE");
    repo.remove(DIST).gives("ONE").ran(&[]);
}

#[test]
fn declared_outputs_are_set_aside_all_or_none() {
    let repo = Repo::new();
    repo.config(json!({ "tasks": { "build": { "outputs": ["dist/**"] } } }));
    repo.write("a", "1").app("cat ../../a >> dist/out; cat ../../a >> dist/log").warm();
    repo.write("packages/app/dist/notes", "mine").write("a", "2").gives("12");
    repo.holds("packages/app/dist/notes", "mine").remove(DIST).gives("2");
    repo.write("packages/app/dist/log", "edited ").write("a", "3").gives("23");
    repo.holds("packages/app/dist/log", "edited 3");
}

#[test]
fn clashes_between_tasks_are_named() {
    let repo = Repo::new();
    repo.task("a", "echo a > ../../shared", &[]).task("b", "echo b > ../../shared", &[]);
    repo.build().says("warning: a#build and b#build both write shared");
    let repo = Repo::new();
    repo.task("lib", "echo one > dist/out", &[]).app("cat ../lib/dist/out || true");
    for order in ["app#build lib#build", "lib#build app#build --force"] {
        repo.rage(&format!("run -j1 {order}"))
            .says("app#build reads packages/lib/dist")
            .says(r#"add "lib#build" to its dependsOn"#);
    }
    let ran = repo
        .task("lib", "echo one > dist/out; cat ../app/dist/x || true", &[])
        .app("cat ../lib/dist/out > dist/x || true")
        .rage("run build -j1 --force");
    assert_eq!(ran.says("that would be a cycle").all().matches("to its dependsOn").count(), 1);
}

#[test]
fn what_a_task_commits_is_never_set_aside() {
    let repo = Repo::new();
    repo.app("git -c user.name=t -c user.email=t@example.com commit -q --allow-empty -m release").commit();
    for _ in 0..2 {
        repo.build().says("which is git's");
    }
    assert_eq!(repo.sh("git fsck; git rev-list --count HEAD"), "3");
}

#[test]
fn another_umask_gives_other_modes() {
    let repo = Repo::new();
    repo.app("echo one > dist/out");
    repo.sh(&format!("for mask in 022 077; do umask $mask; {} run build; done", crate::support::RAGE));
    for (umask, mode) in [("077", "600 "), ("022", "644 ")] {
        repo.remove(DIST).sh(&format!("umask {umask}; {} run build", crate::support::RAGE));
        assert!(repo.tree(OUT).values().all(|file| file.starts_with(mode)));
    }
}

#[test]
fn a_checkout_may_have_any_name() {
    use std::os::unix::ffi::OsStrExt;
    let mut repo = Repo::new();
    repo.app("echo one > \"dist/a 'b'$(printf '\\377')\"");
    let odd = repo.base.join(std::ffi::OsStr::from_bytes(b"my \"repo\" \xff"));
    std::fs::rename(&repo.root, &odd).unwrap();
    repo.root = odd;
    let built = repo.warm().tree(".");
    repo.remove(DIST).build().ran(&[]);
    assert!(repo.tree(".") == built);
}

#[test]
fn a_hit_puts_a_link_where_another_task_made_a_folder() {
    let repo = Repo::new();
    let stub = "mkdir -p dist; rm -rf dist/lib; ln -s ../src dist/lib";
    repo.package("app", json!({ "stub": stub, "build": "rm -rf dist; mkdir -p dist/lib; cp src/a dist/lib" }), &[]);
    repo.write("packages/app/src/a", "").commit_sources();
    for task in ["stub", "build", "stub", "build", "stub"] {
        repo.rage(&format!("run {task}")).succeeds().never_says("could not be restored");
    }
    assert!(repo.path("packages/app/dist/lib").is_symlink());
}

#[test]
fn verifying_keeps_a_generated_file_that_was_committed() {
    let repo = Repo::new();
    repo.app("mkdir -p migrations; test -n \"$(ls migrations)\" || echo made > migrations/$$").commit_sources();
    repo.warm().commit_sources().build();
    repo.rage("run build --verify").succeeds().says("same");
}
