//! Scripts run as the package manager would run them, and their output is replayed.

use serde_json::json;

use crate::support::Repo;

#[test]
fn a_script_sees_what_npm_would_show_it() {
    let repo = Repo::new();
    let show = "tool $npm_lifecycle_event $npm_package_name $npm_package_version $npm_package_config_port $npm_package_json $PWD";
    let scripts = json!({ "prebuild": show, "build": show, "postbuild": show });
    repo.write(
        "packages/app/package.json",
        json!({ "name": "app", "version": "2.0.0", "config": { "port": 80 }, "scripts": scripts }).to_string(),
    );
    repo.program("node_modules/.bin/tool", r#"printf '<%s>' "$@"; echo"#);
    let arguments = r#"-- 'a b' '$HOME;' "it's""#;
    let ours = repo.rage(&format!("run build {arguments}")).succeeds().stdout.replace("app#build: ", "");
    assert_eq!(ours.lines().count(), 3);
    assert_eq!(ours.trim(), repo.sh(&format!("npm run --silent build --workspaces {arguments}")));
}

#[test]
fn arguments_reach_only_the_named_tasks_and_count() {
    let repo = Repo::new();
    repo.package("lib", json!({ "build": "echo lib" }), &[]).package("app", json!({ "build": "echo app" }), &["lib"]);
    repo.rage("run app#build -- x").says("app x").never_says("lib x");
    repo.rage("run app#build -- y").ran(&["app#build"]).says("app y");
    repo.rage("run app#build -- x").ran(&[]).says("app x");
}

#[test]
fn a_hit_replays_each_stream() {
    let repo = Repo::new();
    repo.app("echo out; echo err >&2; printf 'no newline'").build();
    let hit = repo.build().ran(&[]);
    assert_eq!(hit.stdout, "app#build: out\napp#build: no newline\n");
    assert!(hit.stderr.contains("app#build: err\n"));
}

#[test]
fn a_replayed_log_names_this_checkout() {
    let mut repo = Repo::new();
    repo.app("pwd").build();
    repo.switch_to_copy("clone").build().ran(&[]).says("/clone/packages/app");
}

#[test]
fn a_script_that_would_start_itself_is_stopped() {
    let repo = Repo::empty();
    repo.write(
        "package.json",
        json!({ "name": "a", "scripts": { "build": format!("{} run build", crate::support::RAGE) } }).to_string(),
    );
    repo.rage("run build").exits(1).says("a#build runs rage, which would run a#build again");
}

#[test]
fn a_nested_pnpm_starts_no_install_with_or_without_a_workspace_file() {
    for manager in ["pnpm@11.29.1", "pnpm@12.30.1"] {
        for workspace_file in [None, Some(""), Some("packages: []")] {
            let mut repo = Repo::empty();
            let scripts = json!({ "build": "pnpm run inner", "inner": "echo one > out" });
            let manifest = json!({ "name": "app", "scripts": scripts, "dependencies": { "lib": "link:lib" } });
            repo.with_manager(manager).write("package.json", manifest.to_string()).write("lib/package.json", "{}");
            workspace_file.inspect(|text| _ = repo.write("pnpm-workspace.yaml", text));
            repo.sh("pnpm install --offline");
            repo.remove("node_modules").build();
            repo.holds("out", "one");
            assert!(!repo.root.join("node_modules/lib").exists(), "{manager} with {workspace_file:?}");
        }
    }
}
