//! Which files a prune copies. The workspaces here need nothing from a registry.

use serde_json::json;

use crate::support::Repo;

/// `app` with this build, and `other`, on which it does not depend.
fn workspace(script: &str) -> Repo {
    let repo = Repo::new();
    repo.app(script).task("other", "true", &[]).write(".gitignore", "node_modules\ndist\n.env\n.npmrc\n*.tgz");
    let lock = json!({ "lockfileVersion": 3, "packages": { "": {}, "packages/app": {}, "packages/other": {} } });
    repo.write("package-lock.json", lock.to_string());
    repo
}

/// The files and links below a folder, but for those that every pruned workspace has.
fn listing(repo: &Repo, folder: &str) -> String {
    repo.sh(&format!("cd {folder}; find * .[a-z]* ! -type d 2>/dev/null | grep -v -e package-lock -e ^package.json -e gitignore | LC_ALL=C sort | xargs"))
}

#[test]
fn what_scripts_configs_and_links_name_comes_along() {
    let repo = workspace("node ../../scripts/build.js");
    repo.write("scripts/build.js", "require('./util')").write("scripts/util.js", "").write("scripts/unused.js", "");
    repo.write("packages/app/tsconfig.json", r#"{"extends":"../../config/ts"}"#).write("config/ts.json", "{}");
    repo.link("packages/app/public", "../../assets").write("assets/logo", "").link("assets/again", ".");
    repo.replace("package.json", "{", r#"{"scripts":{"release":"node scripts/unused.js"},"#).write(".pnp.cjs", "");
    repo.write("declared/a", "").write("declared/.env", "").write("packages/other/schema", "");
    repo.config(json!({ "tasks": { "app#build": { "inputs": ["//declared", "../other"] } } }));
    repo.rage("prune app").succeeds().says("without their packages").says("packages/other/schema");
    let expected = "assets/again assets/logo config/ts.json declared/a packages/app/package.json packages/app/public \
        packages/app/tsconfig.json packages/other/schema rage.json scripts/build.js scripts/util.js";
    assert_eq!(listing(&repo, "out"), expected);
}

#[test]
fn the_install_gets_programs_tarballs_and_the_files_of_its_scripts() {
    let repo = workspace("true");
    let app = json!({ "name": "app", "bin": { "a": "cli.js", "b": "dist/cli.js" }, "scripts": { "postinstall": "node setup.js" },
        "dependencies": { "v": "file:../../vendor/v.tgz" } });
    repo.write("packages/app/package.json", app.to_string()).write("vendor/v.tgz", "").write(".npmrc", "fund=false");
    repo.write("packages/app/setup.js", "require('./lib/a.js')")
        .sh("cd packages/app; mkdir lib; touch cli.js lib/a.js lib/b.js .env");
    repo.rage("prune --scope=app --docker").succeeds().says(".npmrc is left out");
    let expected = "packages/app/cli.js packages/app/dist/cli.js packages/app/lib/a.js packages/app/package.json \
        packages/app/setup.js vendor/v.tgz";
    assert_eq!(listing(&repo, "out/json"), expected);
    assert!(repo.read("out/json/packages/app/dist/cli.js").unwrap().contains("has not been built"));
    repo.lacks("out/full/packages/app/dist").lacks("out/full/packages/app/.env").remove("out");
    repo.rage("prune app --use-gitignore=false --ui=stream --team x --skip-infer").succeeds().never_says("left out");
    repo.holds("out/packages/app/.env", "").holds("out/.npmrc", "fund=false");
}

#[test]
fn a_package_behind_a_link_and_a_peer_that_closes_a_cycle_stay() {
    let repo = workspace("true");
    repo.write("elsewhere/plugin/package.json", r#"{"name":"plugin","peerDependencies":{"app":"*"}}"#);
    repo.link("packages/plugin", "../elsewhere/plugin").task("app", "true", &["plugin"]);
    repo.rage("prune plugin --production --docker").succeeds().says("2 packages");
    assert_eq!(listing(&repo, "out/json"), "elsewhere/plugin/package.json packages/app/package.json packages/plugin");
}

#[test]
fn what_cannot_be_copied_is_an_error_and_nothing_is_written() {
    let repo = workspace("true");
    repo.write("../outside/package.json", "{}");
    for (range, cause) in [
        ("file:../../gone.tgz", "`v` in packages/app/package.json needs gone.tgz, which does not exist"),
        ("file:../../../outside", "needs ../outside, which is outside the workspace"),
    ] {
        repo.write("packages/app/package.json", json!({ "name": "app", "dependencies": { "v": range } }).to_string());
        repo.rage("prune app").exits(2).says(cause);
    }
    repo.app("true").link("packages/app/shared", "../../../outside");
    repo.rage("prune app").exits(2).says("needs packages/app/shared, which is outside");
    repo.remove("packages/app/shared").write("package-lock.json", "{\n<<<<<<< ours\n");
    repo.rage("prune app").exits(2).says("package-lock.json:2: a merge has left a conflict");
    repo.remove("package-lock.json").rage("prune app").exits(2).says("there is no lockfile");
    repo.lacks("out");
}

#[test]
fn a_lockfile_in_an_unknown_format_keeps_everything() {
    let repo = workspace("true");
    repo.write("package-lock.json", r#"{"lockfileVersion":99}"#)
        .rage("prune app --docker")
        .succeeds()
        .says("whole workspace");
    repo.holds("out/package-lock.json", r#"{"lockfileVersion":99}"#);
    assert_eq!(listing(&repo, "out/json"), "packages/app/package.json packages/other/package.json");
}

#[test]
fn yarns_own_files_come_along_and_an_entry_that_nothing_explains_keeps_everything() {
    let repo = workspace("true");
    let entry = |id: &str| format!("\n\"{id}\":\n  version: 1.0.0\n  resolution: \"{id}\"\n");
    let members = ["app@workspace:packages/app", "other@workspace:packages/other", "root@workspace:."];
    let lock = format!("__metadata:\n  version: 8\n{}", members.map(entry).concat());
    repo.remove("package-lock.json").replace("package.json", "{", r#"{"packageManager":"yarn@4.18.1","#);
    repo.write(".yarnrc.yml", "yarnPath: dist/yarn.cjs\nhttpsKeyFilePath: dist/key\nplugins: [{path: .yarn/a.cjs}]");
    repo.write("dist/yarn.cjs", "").write("dist/key", "").write(".yarn/a.cjs", "").write("yarn.lock", &lock);
    repo.rage("prune app --docker").succeeds().never_says("warning");
    assert_eq!(listing(&repo, "out/json"), ".yarn/a.cjs .yarnrc.yml dist/yarn.cjs packages/app/package.json yarn.lock");
    repo.holds("out/yarn.lock", lock.replace(&entry(members[1]), "").trim());
    repo.remove("out").write("yarn.lock", lock + &entry("unexplained@npm:1.0.0"));
    repo.rage("prune app").succeeds().says("whole workspace");
}

#[test]
fn turbos_config_loses_the_other_packages_and_brings_its_global_files() {
    let repo = workspace("true");
    let config = "{\n  // Stays.\n  \"globalDependencies\": [\"config/**\", \".env\"],\n  \"tasks\": { \"build\": {}, \"other#build\": {} }\n}";
    repo.write("turbo.json", config).write("config/a", "").write(".env", "").rage("prune app").succeeds();
    assert_eq!(listing(&repo, "out"), "config/a packages/app/package.json turbo.json");
    assert!(repo.read("out/turbo.json").is_some_and(|text| text.contains("// Stays.") && !text.contains("other")));
    repo.remove("out").replace("turbo.json", "// Stays.", r#""futureFlags": { "pruneIncludesGlobalFiles": true },"#);
    repo.rage("prune app --docker").succeeds();
    assert_eq!(listing(&repo, "out/json"), ".env config/a packages/app/package.json");
}

#[test]
fn reads_are_known_from_the_remote_cache() {
    let mut repo = workspace("cat ../../$(echo data)/$(echo a) > dist/out");
    repo.write("data/a", "").write("data/b", "").write("README.md", "").commit();
    repo.env("RAGE_CACHE_REMOTE", repo.base.join("remote")).build();
    repo.rage("prune app --out-dir ../here").succeeds();
    assert_eq!(listing(&repo, "../here"), "README.md data/a packages/app/package.json");
    repo.switch_to_clone("image").env("RAGE_CACHE_DIR", "../empty").rage("prune app").succeeds();
    assert_eq!(listing(&repo, "out"), "README.md data/a packages/app/package.json");
}

#[test]
fn the_install_gets_what_prepare_builds_and_what_its_scripts_start() {
    let repo = workspace("true");
    let app = json!({ "name": "app", "bin": "bin/cli.js", "dependencies": { "ui": "*", "v": "file:../../vendor" } });
    repo.write("packages/app/package.json", app.to_string()).write("packages/app/bin/cli.js", "require('../lib.js')");
    repo.package("ui", json!({ "prepare": "tsc -p ." }), &[])
        .sh("mkdir vendor; touch packages/app/lib.js packages/ui/a.ts vendor/.env vendor/a.tgz");
    repo.replace("package.json", "{", r#"{"scripts":{"postinstall":"app && npm run build -w other"},"#);
    repo.rage("prune app --docker").succeeds();
    let expected = "packages/app/bin/cli.js packages/app/lib.js packages/app/package.json packages/other/package.json \
        packages/ui/a.ts packages/ui/package.json";
    assert_eq!(listing(&repo, "out/json"), expected);
    repo.holds("out/full/vendor/a.tgz", "").lacks("out/full/vendor/.env");
}
