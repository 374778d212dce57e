//! The real `tsc` keeps its outputs, and redoes only what has changed.

use serde_json::{Value, json};

use crate::support::{Repo, each_tracer, tools::MODULES};

const TSC: &str = "tsc -b --listEmittedFiles";
const ONE: &str = "packages/app/src/one.ts";

fn project(repo: &Repo, scripts: Value, build_info: &str) {
    repo.link("node_modules/.bin/tsc", &format!("{}/typescript/bin/tsc", MODULES.display())).package(
        "app",
        scripts,
        &[],
    );
    let options = json!({ "composite": true, "lib": ["es5"], "types": [], "skipLibCheck": true, "rootDir": "src", "outDir": "dist", "tsBuildInfoFile": build_info });
    repo.write("packages/app/tsconfig.json", json!({ "compilerOptions": options, "include": ["src"] }).to_string());
    for name in ["one", "two", "three"] {
        repo.write(format!("packages/app/src/{name}.ts"), format!("export const {name}: number = 1;"));
    }
    repo.commit_sources();
}

#[track_caller]
fn assert_whole(repo: &Repo, value: &str) {
    assert!(repo.read("packages/app/dist/one.js").unwrap().contains(value));
    assert!(repo.path("packages/app/dist/two.js").exists());
}

#[test]
fn a_checkout_that_was_built_before_keeps_its_outputs_however_tsc_is_reached() {
    for (scripts, root_script, build_info) in [
        (json!({ "build": "npm run compile", "compile": TSC }), None, "a.tsbuildinfo"),
        (json!({}), Some("tsc -b packages/app"), "a.tsbuildinfo"),
        (json!({ "build": "tsc" }), None, "node_modules/.cache/tsbuildinfo.json"),
    ] {
        let repo = Repo::new();
        repo.write(
            "package.json",
            json!({ "workspaces": ["packages/*"], "scripts": { "build": root_script.unwrap_or("false") } }).to_string(),
        );
        project(&repo, scripts, build_info);
        repo.sh("node_modules/.bin/tsc -b packages/app");
        for (old, new) in [("= 1", "= 22"), ("= 22", "= 33")] {
            repo.replace(ONE, old, new).warm();
            assert_whole(&repo, new);
        }
    }
}

#[test]
fn an_edit_compiles_one_file_and_a_clone_gets_a_clean_result() {
    each_tracer(|repo| {
        project(repo, json!({ "build": TSC }), "a.tsbuildinfo");
        repo.build().says("two.js");
        repo.replace(ONE, "= 1", "= 22").build().says("one.js").never_says("two.js");
        repo.replace(ONE, "= 22", "= 'wrong'").rage("run build").exits(1);
        repo.replace(ONE, "= 'wrong'", "= 33").build().never_says("two.js");
        repo.commit();
        repo.switch_to_clone("clone").build().ran(&[]);
        assert_whole(repo, "= 33");
        repo.remove("packages/app/src/three.ts").commit().build();
        repo.switch_to_clone("second").build();
        assert_whole(repo.lacks("packages/app/dist/three.js"), "= 33");
    });
}

#[test]
fn two_tasks_that_share_their_build_information_both_settle() {
    let repo = Repo::new();
    project(&repo, json!({ "build": "tsc", "typecheck": "tsc --noEmit" }), "a.tsbuildinfo");
    repo.sh("node_modules/.bin/tsc -p packages/app");
    for runs in [true, false] {
        for task in ["build", "typecheck"] {
            assert_eq!(repo.rage(&format!("run {task}")).succeeds().tasks(&["hit"]).is_empty(), runs, "{task}");
        }
    }
    assert_whole(&repo, "= 1");
}
