//! Finding packages, and the edges between them.

use serde_json::json;

use crate::support::Repo;

fn manifest(name: &str) -> String {
    json!({ "name": name, "version": "1.2.0", "scripts": { "build": format!("echo built {name}") } }).to_string()
}

#[test]
fn globs_find_the_packages_that_each_manager_finds() {
    let globs = ["./apps/*/", "libs/**", "{one,deep/two}", "!libs/**/fixture"];
    let found = ["apps/a", "libs/b", "libs/b/c", "one", "deep/two"];
    let missed = ["apps/a/inner", "apps/.hidden", "libs/b/node_modules/x", "libs/b/fixture", "other"];
    for (manager, list) in
        [("npm", "npm run build --workspaces"), ("pnpm", "pnpm -r run build"), ("bun", "bun run --filter '*' build")]
    {
        let mut repo = Repo::empty();
        // Bun has no braces that span folders.
        let globs = globs.iter().flat_map(|glob| {
            if manager == "bun" && glob.starts_with('{') { vec!["one", "deep/two"] } else { vec![*glob] }
        });
        let globs: Vec<&str> = globs.collect();
        match manager {
            "pnpm" => {
                repo.write("package.json", "{}").write("pnpm-workspace.yaml", json!({ "packages": globs }).to_string())
            }
            _ => repo.write(
                "package.json",
                json!({ "workspaces": globs, "packageManager": format!("{manager}@1.0.0") }).to_string(),
            ),
        };
        for dir in found.iter().chain(&missed) {
            repo.write(format!("{dir}/package.json"), manifest(&dir.replace(['/', '.'], "-")));
        }
        let built = |text: &str| {
            let names = text
                .lines()
                .filter(|line| !line.contains("echo"))
                .filter_map(|line| Some(line.split_once("built ")?.1.to_owned()));
            names.collect::<std::collections::BTreeSet<_>>()
        };
        let ours = built(&repo.build().stdout);
        assert_eq!(ours.len(), found.len() + usize::from(manager == "bun"));
        assert_eq!(ours, built(&repo.with_tools().sh(list)), "{manager}");
    }
}

#[test]
fn yarn_lists_its_packages_in_an_object() {
    let repo = Repo::empty();
    repo.write("package.json", r#"{"workspaces":{"packages":["p/*"],"nohoist":["**/x"]}}"#)
        .write("p/a/package.json", manifest("a"));
    repo.write("yarn.lock", "").build().ran(&["a#build"]);
}

#[test]
fn every_kind_of_dependency_makes_an_edge() {
    for (field, name, range, is_edge) in [
        ("dependencies", "lib", "workspace:*", true),
        ("dependencies", "lib", "^1.0.0", true),
        ("dependencies", "lib", "^2.0.0", false),
        ("dependencies", "lib", "github:a/lib", false),
        ("dependencies", "lib", "npm:other@1", false),
        ("devDependencies", "alias", "workspace:lib@^", true),
        ("devDependencies", "alias", "workspace:../lib", true),
        ("devDependencies", "alias", "npm:lib@1.x", true),
        ("optionalDependencies", "alias", "link:../lib/", true),
        ("peerDependencies", "lib", ">=1", true),
        ("dependencies", "alias", "file:../../packages/lib", true),
    ] {
        let repo = Repo::new();
        repo.write("packages/lib/package.json", manifest("lib"));
        repo.write(
            "packages/app/package.json",
            json!({ "name": "app", "scripts": { "build": "true" }, field: { name: range } }).to_string(),
        );
        println!("{name}: {range}");
        repo.rage("run app#build").succeeds().ran(if is_edge { &["app#build", "lib#build"] } else { &["app#build"] });
    }
}

#[test]
fn a_subfolder_runs_its_package_or_else_everything() {
    let repo = Repo::new();
    repo.task("lib", "true", &[]).task("app", "true", &["lib"]).task("docs", "true", &[]);
    repo.write("packages/app/src/package.json", r#"{"type":"module"}"#);
    repo.rage_in("packages/app/src", "run build").succeeds().ran(&["app#build", "lib#build"]);
    repo.rage_in("packages", "run build").succeeds().ran(&["docs#build"]);
}

#[test]
fn a_package_that_no_workspace_lists_stands_alone() {
    let repo = Repo::new();
    repo.app("true").write("samples/lone/package.json", manifest("lone")).write("samples/lone/src/a", "");
    repo.rage_in("samples/lone/src", "run build").succeeds().ran(&["lone#build"]);
    repo.rage_in("samples/lone", "run build").succeeds().ran(&[]).says("built lone");
}

#[test]
fn files_are_read_however_they_were_saved() {
    let utf16 = |text: &str| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let savers: [fn(&str) -> Vec<u8>; 3] =
        [|text| format!("\u{feff}{text}").into(), |text| text.replace('\n', "\r\n").into(), utf16];
    for save in savers {
        let repo = Repo::empty();
        repo.write("pnpm-workspace.yaml", save("# ours\npackages:\n  - 'p/*'\n"));
        repo.write(
            "p/a/package.json",
            save("{\n\t\"name\": \"a\", // why\n\t\"scripts\": {\"build\": \"true\", \"gen\": \"true\",},\n}"),
        );
        repo.write("rage.json", save("/* order */ {\"tasks\": {\n\"build\": {\"dependsOn\": [\"gen\",]}}}"));
        repo.build().ran(&["a#build", "a#gen"]);
    }
}

/// The ids of the tasks that a run would have.
fn planned(repo: &Repo, arguments: &str) -> String {
    let tasks = repo.rage(&format!("graph --format json {arguments}")).succeeds().json()["tasks"].take();
    let mut ids: Vec<&str> = tasks.as_array().unwrap().iter().map(|task| task["id"].as_str().unwrap()).collect();
    ids.sort_unstable();
    ids.join(" ")
}

#[test]
fn packages_that_share_a_name_go_by_their_folders_and_a_built_copy_is_none() {
    let repo = Repo::empty();
    repo.write("package.json", "{}")
        .write("pnpm-workspace.yaml", "packages: ['p/**']")
        .write("p/lib/package.json", manifest("lib"));
    repo.write("p/lib/one/package.json", manifest("fixture")).write("p/lib/two/package.json", manifest("fixture"));
    repo.commit_sources().write("p/lib/dist/package.json", manifest("lib"));
    assert_eq!(planned(&repo, "build"), "lib#build p/lib/one#build p/lib/two#build");
    assert_eq!(planned(&repo, "build -F fixture"), "p/lib/one#build p/lib/two#build");
    assert_eq!(planned(&repo, "p/lib/two#build"), "p/lib/two#build");
}

#[test]
fn yarn_finds_the_workspaces_of_its_members() {
    let repo = Repo::empty();
    repo.write("package.json", r#"{"workspaces":["p/*"]}"#)
        .write(".yarnrc.yml", "")
        .write("p/a/package.json", manifest("a"));
    repo.write("p/b/package.json", r#"{"name":"b","workspaces":["libs/*"]}"#)
        .write("p/b/libs/c/package.json", manifest("c"));
    assert_eq!(planned(&repo, "build"), "a#build c#build");
    repo.rage_in("p/b/libs/c", "run a#build").succeeds();
}

#[test]
fn rage_accepts_the_manifests_and_globs_that_pnpm_does() {
    let mut repo = Repo::empty();
    repo.with_tools()
        .write("package.json", "{}")
        .write("pnpm-workspace.yaml", "packages: ['p/!(no|not)', '!p/@(x|y)z']");
    for (file, text) in [
        (
            "latin/package.json",
            &b"{\"name\":\"latin\",\"author\":\"Ren\xe9\",\"scripts\":{\"build\":\"touch ran\"}}"[..],
        ),
        ("twice/package.json", br#"{"name":"twice","scripts":{},"scripts":{"build":"touch ran"}}"#),
        ("odd/package.json", br#"{"name":"odd","version":1.5,"dependencies":[],"scripts":{"build":"touch ran"}}"#),
        ("five/package.json5", b"{name: 'five', scripts: {build: 'touch ran',}}"),
        ("yaml/package.yaml", b"name: yaml\nversion: 1\nscripts:\n  build: touch ran"),
        ("no/package.json", br#"{"name":"no","scripts":{"build":"touch ran"}}"#),
        ("xz/package.json", br#"{"name":"xz","scripts":{"build":"touch ran"}}"#),
    ] {
        repo.write(format!("p/{file}"), text);
    }
    let theirs = repo.sh("pnpm -r run build > /dev/null; ls p/*/ran; rm p/*/ran");
    repo.build().says("5 tasks");
    assert_eq!(repo.sh("ls p/*/ran"), theirs);
}

#[test]
fn under_pnpm_an_edge_is_what_it_links() {
    for (range, settings, is_edge) in [
        ("^1.0.0", "", false),
        ("^1.0.0", "linkWorkspacePackages: true", true),
        ("^9.0.0", "overrides: { lib: 'workspace:*' }", true),
        ("^9.0.0", "overrides: { 'app>lib@9': 'link:packages/lib' }", true),
        ("^9.0.0", "overrides: { 'other>lib': 'workspace:*' }", false),
        ("catalog:", "catalog: { lib: 'workspace:*' }", true),
        ("catalog:old", "catalogs: { old: { lib: '^1.0.0' } }", false),
    ] {
        let repo = Repo::empty();
        repo.write("package.json", "{}").write("pnpm-workspace.yaml", format!("packages: [packages/*]\n{settings}"));
        let app = json!({ "name": "app", "scripts": { "build": "true" }, "dependencies": { "lib": range } });
        repo.write("packages/lib/package.json", manifest("lib")).write("packages/app/package.json", app.to_string());
        assert_eq!(planned(&repo, "app#build").contains("lib#build"), is_edge, "{range} {settings}");
    }
}

#[test]
fn as_under_npm_a_glob_may_have_backslashes_and_a_tool_may_lie_above_the_root() {
    let repo = Repo::empty();
    repo.write("package.json", json!({ "workspaces": ["packages\\*"] }).to_string());
    repo.write(
        "packages/app/package.json",
        json!({ "name": "app", "scripts": { "build": "outer > out" } }).to_string(),
    );
    repo.program("../node_modules/.bin/outer", "echo one").sh("npm run build --workspaces");
    repo.holds("packages/app/out", "one").remove("packages/app/out").build().ran(&["app#build"]);
    repo.program("../node_modules/.bin/outer", "echo two").build();
    repo.holds("packages/app/out", "two");
}

#[test]
fn a_folder_of_tools_that_appears_above_the_root_is_a_miss() {
    let repo = Repo::new();
    repo.app("uname > dist/out").warm();
    repo.program("../node_modules/.bin/uname", "echo outer").gives("outer");
}
