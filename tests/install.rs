//! The install as a task, with real npm and pnpm, against a registry of the test's own.

use std::{
    collections::HashMap,
    sync::{Arc, OnceLock},
};

use serde_json::json;

use crate::support::{
    Repo,
    server::serve,
    tools::{MODULES, has_program},
};

const ADDON: &str = r#"
int napi_create_int32(void *, int, void **);
void *napi_register_module_v1(void *env, void *exports) { void *answer; napi_create_int32(env, 42, &answer); return answer; }"#;

/// A registry with the native `addon`, `plain` in three versions, and `other`. Compiles are counted in `log`.
fn registry(log: &std::path::Path) -> String {
    let (packer, url) = (Repo::empty(), Arc::new(OnceLock::<String>::new()));
    let install = format!("echo compiled >> {} && cc -shared -fPIC -o addon.node addon.c", log.display());
    let (mut tarballs, mut versions) = (HashMap::new(), Vec::new());
    for (name, version) in
        [("addon", "1.0.0"), ("plain", "1.0.0"), ("plain", "1.1.0"), ("plain", "1.2.0"), ("other", "1.0.0")]
    {
        let mut manifest = json!({ "name": name, "version": version });
        if name == "addon" {
            (manifest["main"], manifest["scripts"]) = (json!("addon.node"), json!({ "install": install }));
        }
        packer
            .write("package/package.json", manifest.to_string())
            .write("package/addon.c", ADDON)
            .write("package/index.js", format!("module.exports = '{version}'"));
        let hash = packer.sh("tar -czf a.tgz package; node -p \"crypto.createHash('sha512').update(fs.readFileSync('a.tgz')).digest('base64')\"");
        tarballs.insert(format!("/{name}/-/{name}-{version}.tgz"), std::fs::read(packer.path("a.tgz")).unwrap());
        manifest["dist"] =
            json!({ "integrity": format!("sha512-{hash}"), "tarball": format!("URL/{name}/-/{name}-{version}.tgz") });
        versions.push(manifest);
    }
    let own_url = url.clone();
    let address = serve(move |_, path, _| {
        let named: serde_json::Map<_, _> = versions
            .iter()
            .filter(|it| it["name"] == path[1..])
            .map(|it| (it["version"].as_str().unwrap().into(), it.clone()))
            .collect();
        let document = json!({ "name": path[1..], "dist-tags": { "latest": "1.0.0" }, "versions": named })
            .to_string()
            .replace("URL", own_url.get().unwrap());
        (
            if named.is_empty() && !tarballs.contains_key(path) { 404 } else { 200 },
            tarballs.get(path).cloned().unwrap_or(document.into()),
        )
    });
    url.get_or_init(|| address).clone()
}

fn project(manager: &str, registry: &str, plain: &str) -> Repo {
    let mut repo = Repo::new();
    repo.with_tools().write(".npmrc", format!("registry={registry}\naudit=false\nupdate-notifier=false\n"));
    repo.write(
        "package.json",
        r#"{"workspaces":["packages/*"],"allowScripts":{"addon":true},"scripts":{"prepare":"echo ran > prepared"}}"#,
    );
    if manager == "pnpm" {
        repo.write("pnpm-workspace.yaml", "packages: [packages/*]\nonlyBuiltDependencies: [addon]\n");
    } else if manager.starts_with("pnpm@") {
        let settings =
            "packages: [packages/*]\nallowBuilds: {addon: true}\nminimumReleaseAge: 0\nupdateNotifier: false\n";
        repo.with_manager(manager).write("pnpm-workspace.yaml", settings);
    }
    let manifest = |name, script, dependencies| {
        json!({ "name": name, "scripts": { "build": format!("node -p \"{script}\"") }, "dependencies": dependencies })
            .to_string()
    };
    repo.write(
        "packages/app/package.json",
        manifest("app", "require('addon') + ' ' + require('plain')", json!({ "addon": "1.0.0", "plain": plain })),
    );
    repo.write("packages/web/package.json", manifest("web", "require('other')", json!({ "other": "1.0.0" })));
    lock(&repo, manager);
    repo
}

fn lock(repo: &Repo, manager: &str) {
    repo.sh(if manager == "npm" { "cp -a . ../locking; cd ../locking; rm -rf node_modules; npm install --package-lock-only --ignore-scripts; cp package-lock.json ../repo; rm -r ../locking" } else { "pnpm install --lockfile-only --ignore-scripts" });
}

fn check(manager: &str) {
    let shared = Repo::empty();
    // The log is outside both projects, where writes do not stop a build from being shared.
    let registry = registry(&shared.path("log"));
    let [mut first, mut second] = ["1.0.0", "1.1.0"].map(|plain| project(manager, &registry, plain));
    for repo in [&mut first, &mut second] {
        repo.env("RAGE_CACHE_DIR", shared.path("cache"));
    }

    first.rage("run build").exits(1).says("warning: node_modules is missing; run `").says("--install");
    first.rage("run build --install").succeeds().says("42 1.0.0");
    first.holds("prepared", "ran").build().ran(&[]).never_says("node_modules");
    second.rage("run build --install").succeeds().says("reused the build of addon@1.0.0").says("42 1.1.0");
    shared.holds("log", "compiled");
    let index =
        shared.sh("cd cache/*/packages; for link in *; do [ -L $link ] && [ -f $link ] && echo ${link%%-*}; done");
    assert_eq!(index, "addon@1.0.0\nother@1.0.0\nplain@1.0.0\nplain@1.1.0");

    first.remove("prepared").sh("rm -rf node_modules packages/*/node_modules");
    first.rage("run build --install").succeeds().says("restored node_modules from the cache").ran(&[]);
    first.holds("prepared", "ran").sh("sleep 0.02; touch *lock*");
    first.build().never_says("node_modules");

    lock(first.replace("packages/app/package.json", "\"plain\":\"1.0.0\"", "\"plain\":\"1.2.0\""), manager);
    first.build().says("node_modules is behind the lockfile");
    first.config(json!({ "install": true })).build().ran(&["app#build"]).says("42 1.2.0");
    shared.holds("log", "compiled");
}

#[test]
fn npm_compiles_an_addon_once_for_two_projects() {
    has_program("cc").then(|| check("npm"));
}

#[test]
fn pnpm_compiles_an_addon_once_for_two_projects() {
    has_program("cc").then(|| check("pnpm"));
}

#[test]
fn pnpm_12_compiles_an_addon_once_for_two_projects() {
    has_program("cc").then(|| check("pnpm@12.30.1"));
}

#[test]
fn a_failed_install_stops_the_run() {
    let repo = Repo::new();
    repo.task("app", "true", &["missing"])
        .remove("node_modules")
        .write("package-lock.json", "{")
        .write(".npmrc", "offline=true\nupdate-notifier=false");
    repo.rage("run build --install").exits(2).says("`npm ci").ran(&[]);
}

#[test]
fn results_are_shared_with_a_plain_install() {
    let mut repo = Repo::new();
    let store = repo.with_example().install("pnpm store path").rsplit_once('/').unwrap().0.to_owned();
    repo.env("npm_config_store_dir", store).env("npm_config_offline", "true");
    repo.rage("run utils#build").succeeds();
    repo.sh("rm -rf node_modules */*/node_modules");
    let launchers = "cat node_modules/.bin/* apps/*/node_modules/.bin/* | cksum";
    repo.rage("run utils#build --install").succeeds().says("installing").says("1 hit");
    let ours = repo.sh(launchers);
    assert_eq!(
        repo.sh(&format!("rm -rf node_modules */*/node_modules; pnpm install --frozen-lockfile >&2; {launchers}")),
        ours
    );
}

#[test]
fn an_install_leaves_what_the_manager_leaves() {
    const LISTING: &str = "find . -name node_modules -prune -exec find {} ! -type d \\; | sort | grep -v -e modules.yaml -e workspace-state |
        xargs sh -c 'for f; do echo $f $(readlink $f || cksum < $f); done'; cat order";
    let shared = Repo::empty();
    let registry = registry(&shared.path("log"));
    for (manager, install, range) in [("npm", "npm ci", "*"), ("pnpm", "pnpm install --frozen-lockfile", "workspace:*")]
    {
        let repo = project(manager, &registry, "1.0.0");
        for (name, needs) in [("a", json!({ "b": range })), ("b", json!({ "plain": "1.0.0" }))] {
            let log = |event: &str| (event.to_owned(), format!("echo {name} {event} >> ../../order; echo > made.js"));
            let scripts: serde_json::Value = ["postinstall", "prepare"]
                .map(log)
                .into_iter()
                .filter(|(event, _)| manager == "pnpm" || (name == "a") == (event == "prepare"))
                .collect();
            let manifest = json!({ "name": name, "version": "1.0.0", "bin": { name: "made.js" }, "scripts": scripts, "dependencies": needs });
            repo.write(format!("packages/{name}/package.json"), manifest.to_string());
        }
        lock(&repo, manager);
        let clean = "rm -rf order node_modules packages/*/node_modules packages/*/made.js";
        let theirs = repo.sh(&format!("{clean}; {install} >&2; {LISTING}"));
        for _ in ["installed", "restored"] {
            repo.sh(clean);
            repo.rage("run build --install").succeeds();
            let ours = repo.sh(LISTING);
            let lone: Vec<_> = ours
                .lines()
                .filter(|line| !theirs.contains(line))
                .chain(theirs.lines().filter(|line| !ours.contains(line)))
                .collect();
            assert!(ours == theirs, "{manager}: {lone:?}");
        }
    }
}

#[test]
fn yarn_and_bun_are_behind_only_when_their_lockfile_has_moved_on() {
    let shared = Repo::empty();
    let registry = registry(&shared.path("log"));
    for (manager, lockfile) in [("yarn", "yarn.lock"), ("berry", "yarn.lock"), ("bun", "bun.lock")] {
        let mut repo = Repo::new();
        let cache = repo.base.join("yarn-cache");
        repo.with_tools()
            .env("DO_NOT_TRACK", "1")
            .env("YARN_CACHE_FOLDER", cache)
            .write(".npmrc", format!("registry={registry}"));
        repo.link("../bin/yarn", MODULES.join(".bin/yarn").to_str().unwrap())
            .write(".yarnrc", format!("registry \"{registry}\"\ndisable-self-update-check true"));
        if manager == "berry" {
            let settings = format!(
                "nodeLinker: node-modules\nenableTelemetry: false\nnpmRegistryServer: {registry}\nunsafeHttpWhitelist: [127.0.0.1]\nnpmMinimalAgeGate: 0"
            );
            repo.with_current_tools().write(".yarnrc.yml", settings);
        }
        for version in ["1.0.0", "1.1.0"] {
            repo.sh(&format!("[ ! -e {lockfile} ] || cp {lockfile} earlier"));
            let manifest = json!({ "name": "app", "version": "1.0.0", "scripts": { "build": "true" }, "dependencies": { "plain": version } });
            repo.write("packages/app/package.json", manifest.to_string()).sh(if manager == "bun" {
                "bun install"
            } else {
                "yarn install"
            });
            repo.build().never_says("behind");
        }
        repo.sh(&format!("sleep 0.02; cp earlier {lockfile}"));
        repo.replace("packages/app/package.json", "1.1.0", "1.0.0").build().says("behind the lockfile");
    }
}
