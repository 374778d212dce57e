//! One table of scripts and settings, run by each real package manager and by rage. They must leave the same files.

use serde_json::{Value, json};

use crate::support::{Ran, Repo, tools::MODULES};

/// Prints its arguments, and the variables that the manager is known to set.
const SHOW: &str = r#"#!/usr/bin/env node
const shown = Object.entries(process.env).filter(([name]) => new RegExp(process.env.SHOWN).test(name)).sort();
console.log(process.argv.slice(2), shown, Boolean(process.versions.bun));"#;

const COMMON: &str = "npm_lifecycle_event|npm_package_(name|version)|NODE_OPTIONS";

/// Each script gets a file of its own to append to. The last gets arguments.
const SCRIPTS: [&str; 9] = [
    "show plain 'a b' \"src/*.js\" >> out0 && show again",
    "show src/**/*.js",
    "show a.{js,ts} ${UNSET:-default}",
    "echo \"${BASH_VERSION:+bash}\"",
    "run inner",
    "sh nested.sh",
    "npm run --silent inner",
    "sh -c 'command -v node-gyp > /dev/null && echo found'",
    "show",
];
const ARGUMENTS: &str = r#"x 'a b' "it's" '*'"#;

struct Manager {
    /// The `packageManager` field.
    id: &'static str,
    /// The variables to compare, beyond the common ones.
    variables: &'static str,
    /// Files that change how scripts run, each tried by itself.
    settings: &'static [(&'static str, &'static str)],
}

fn workspace(manager: &Manager) -> Repo {
    let mut repo = Repo::empty();
    let (program, version) = manager.id.split_once('@').unwrap();
    repo.with_tools().env("SHOWN", format!("^({COMMON}|{})$", manager.variables)).env("DO_NOT_TRACK", "1");
    let cache = repo.base.join("home/.cache/yarn");
    repo.env("YARN_CACHE_FOLDER", cache).env("YARN_ENABLE_TELEMETRY", "0").env("npm_config_update_notifier", "false");
    match manager.id {
        "pnpm@11.29.1" | "yarn@4.18.1" => _ = repo.with_current_tools(),
        _ if program != "npm" => {
            _ = repo.link(&format!("../bin/{program}"), MODULES.join(".bin").join(program).to_str().unwrap())
        }
        _ => {}
    }
    let range = if program == "npm" || version.starts_with("1.22") { "*" } else { "workspace:*" };
    let mut scripts: Value =
        SCRIPTS.iter().enumerate().map(|(at, text)| (format!("s{at}"), format!("{text} >> out{at}"))).collect();
    for (name, text) in [("pres0", "show pre >> out0"), ("posts0", "show post >> out0"), ("inner", "echo inner")] {
        scripts[name] = text.into();
    }
    let config = json!({ "api-port": "80", "debug": false, "none": null, "deep": { "list": [1, "a\nb"] } });
    let manifest = json!({
        "name": "app", "version": "1.2.3", "main": "index.js", "engines": { "node": ">=1" }, "config": config,
        "scripts": scripts, "devDependencies": { "show": range },
    });
    repo.write(
        "package.json",
        json!({ "private": true, "packageManager": manager.id, "workspaces": ["packages/*"] }).to_string(),
    );
    repo.write("packages/app/package.json", manifest.to_string()).write("packages/app/nested.sh", "run inner");
    repo.write("packages/show/package.json", r#"{"name":"show","version":"1.0.0","bin":{"show":"show.js"}}"#);
    repo.write("packages/show/show.js", SHOW).chmod("packages/show/show.js", 0o755);
    for file in ["a", "x/b", "x/y/c"] {
        repo.write(format!("packages/app/src/{file}.js"), "");
    }
    repo.write(".npmrc", "flavour=mint\nsome-word=${LANG}/x\nflag=false\n//localhost/:_authToken=hidden\n");
    match program {
        "pnpm" => _ = repo.write("pnpm-workspace.yaml", "packages: [packages/*]\n"),
        "yarn" => _ = repo.write(".yarnrc.yml", "nodeLinker: node-modules\n"),
        _ => {}
    }
    repo
}

/// Whether a script succeeded, and what it wrote.
fn result(repo: &Repo, at: usize, run: impl FnOnce() -> Ran) -> (bool, Option<String>) {
    let out = format!("packages/app/out{at}");
    repo.remove(&out);
    (run().code == Some(0), repo.read(&out))
}

fn compare(manager: Manager) {
    let program = manager.id.split('@').next().unwrap();
    for (file, setting) in [("unused", "")].iter().chain(manager.settings) {
        let repo = workspace(&manager);
        let earlier = repo.read(file).filter(|_| *file != ".yarnrc.yml").unwrap_or_default();
        repo.write(file, format!("{earlier}\n{setting}\n")).sh(&format!("{program} install"));
        for (at, text) in SCRIPTS.iter().enumerate().filter(|(at, _)| setting.is_empty() || matches!(at, 0..4 | 8)) {
            let arguments = if *text == "show" { ARGUMENTS } else { "" };
            let plain = format!("{program} run s{at} {} {arguments}", if program == "npm" { "--" } else { "" });
            let theirs = result(&repo, at, || Ran::of(repo.command("sh", "packages/app").args(["-c", &plain])));
            assert!(theirs.0 || at > 1, "{} cannot run `{text}` with `{setting}`", manager.id);
            for expected in ["1 rebuilt", "1 hit"] {
                let ours = result(&repo, at, || {
                    let ran = repo.rage(&format!("run app#s{at} -- {arguments}")).never_says("warning: ");
                    if theirs.0 { ran.says(expected) } else { ran }
                });
                assert_eq!(ours, theirs, "{}: `{text}` with `{setting}`", manager.id);
            }
        }
    }
}

const PNPM_SETTINGS: &[(&str, &str)] = &[
    ("pnpm-workspace.yaml", "shellEmulator: true"),
    ("pnpm-workspace.yaml", "scriptShell: bash\nnodeOptions: --no-warnings\nenablePrePostScripts: false"),
    (".npmrc", "script-shell=/bin/bash\nnode-options=--no-warnings\nenable-pre-post-scripts=false"),
];
const PNPM_VARIABLES: &str = "npm_package_.*|npm_config_(flavour|some_word|flag|.*Token)|PNPM_SCRIPT_SRC_DIR";

#[test]
fn as_npm() {
    compare(Manager {
        id: "npm@11.0.0",
        variables: "npm_package_.*|npm_config_(flavour|some_word|flag|local_prefix|node_gyp|.*Token)",
        settings: &[(".npmrc", "script-shell=bash\nnode-options=--no-warnings"), (".npmrc", "ignore-scripts=true")],
    });
}

#[test]
fn as_pnpm_10() {
    compare(Manager { id: "pnpm@10.34.10", variables: PNPM_VARIABLES, settings: PNPM_SETTINGS });
}

#[test]
fn as_pnpm_11() {
    compare(Manager { id: "pnpm@11.29.1", variables: PNPM_VARIABLES, settings: PNPM_SETTINGS });
}

#[test]
fn as_yarn_1() {
    compare(Manager {
        id: "yarn@1.22.22",
        variables: "npm_package_(main|config_.*|engines_.*|devDependencies_.*)|npm_config_(flavour|some_word|flag|.*Token)",
        settings: &[(".yarnrc", "script-shell \"/bin/bash\"")],
    });
}

#[test]
fn as_yarn_4() {
    compare(Manager {
        id: "yarn@4.18.1",
        variables: "npm_package_.*|npm_config_flavour|PROJECT_CWD",
        settings: &[(".yarnrc.yml", "nodeLinker: pnp")],
    });
}

#[test]
fn as_bun() {
    compare(Manager {
        id: "bun@1.5.0",
        variables: "npm_package_.*|npm_config_flavour",
        settings: &[("bunfig.toml", "[run]\nbun = true"), ("bunfig.toml", "[run]\nshell = \"bun\"")],
    });
}

#[test]
fn yarn_gives_a_script_only_the_programs_of_its_own_dependencies() {
    let repo = workspace(&Manager { id: "yarn@4.18.1", variables: "", settings: &[] });
    repo.write("packages/other/package.json", r#"{"name":"other","scripts":{"build":"show"}}"#).sh("yarn install");
    repo.rage("run build").exits(1).says("command not found: show");
}

#[test]
fn injected_copies_follow_a_build_and_a_hit() {
    let mut repo = Repo::empty();
    let settings = "injectWorkspacePackages: true\ndedupeInjectedDeps: false\nsyncInjectedDepsAfterScripts: [build]";
    repo.with_tools()
        .write("package.json", "{}")
        .write("pnpm-workspace.yaml", format!("packages: [packages/*]\n{settings}"));
    let lib = json!({ "name": "lib", "version": "1.0.0", "scripts": { "build": "rm -rf dist && mkdir dist && cp ../../source dist/out" } });
    let app = json!({ "name": "app", "dependencies": { "lib": "workspace:*" }, "scripts": { "build": "mkdir -p dist; cat node_modules/lib/dist/out > dist/out" } });
    repo.write("packages/lib/package.json", lib.to_string()).write("packages/app/package.json", app.to_string());
    repo.write("source", "one").sh("pnpm install");
    repo.commit_sources().gives("one");
    for text in ["two", "one", "two"] {
        repo.write("source", text).gives(text);
        repo.holds("packages/app/node_modules/lib/dist/out", text);
    }
    repo.build().ran(&[]);
    repo.write("source", "one").sh("rm -r node_modules packages/*/node_modules packages/*/dist; pnpm install");
    repo.gives("one").ran(&[]);
    repo.holds("packages/app/node_modules/lib/dist/out", "one");
}
