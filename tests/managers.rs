//! One table of scripts and settings, run by each real package manager and by rage. They must leave the same files.

use serde_json::{Value, json};

use crate::support::{Ran, Repo, tools::CURRENT};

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
    repo.with_manager(manager.id).env("SHOWN", format!("^({COMMON}|{})$", manager.variables));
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
    repo.write(".npmrc", "tag=mint\ninit-author-name=${LANG}/x\nfund=false\n//localhost/:_authToken=hidden\n");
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
                    // Otherwise this would compare the manager with itself.
                    let ran = if setting.is_empty() { ran.never_says("starts each script") } else { ran };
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
const PNPM_VARIABLES: &str = "npm_package_.*|npm_config_(tag|init_author_name|fund|.*Token)|PNPM_SCRIPT_SRC_DIR";

const NPM_SETTINGS: &[(&str, &str)] =
    &[(".npmrc", "script-shell=bash\nnode-options=--no-warnings"), (".npmrc", "ignore-scripts=true")];
const NPM_VARIABLES: &str = "npm_package_.*|npm_config_(tag|init_author_name|fund|local_prefix|node_gyp|.*Token)";

#[test]
fn as_npm() {
    compare(Manager { id: "npm@11.0.0", variables: NPM_VARIABLES, settings: NPM_SETTINGS });
}

#[test]
#[ignore = "slow: it starts npm some forty times"]
fn as_npm_12() {
    compare(Manager { id: "npm@12.2.3", variables: NPM_VARIABLES, settings: NPM_SETTINGS });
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
fn as_pnpm_12() {
    compare(Manager { id: "pnpm@12.30.1", variables: PNPM_VARIABLES, settings: PNPM_SETTINGS });
}

/// A lone package that pnpm 12 has installed with these settings.
fn with_pnpm_12(settings: &str) -> Repo {
    let mut repo = Repo::empty();
    repo.with_manager("pnpm@12.30.1").write("pnpm-workspace.yaml", settings);
    repo.write("package/package.json", r#"{"name":"vendored","version":"1.0.0"}"#).write("package/index.js", "");
    let scripts = json!({ "build": "node build.cjs > out" });
    repo.write("build.cjs", "require('vendored'); console.log(Boolean(process.env.NODE_PATH))");
    let manifest = json!({ "name": "app", "scripts": scripts, "dependencies": { "vendored": "file:v.tgz" } });
    repo.write("package.json", manifest.to_string()).sh("tar czf v.tgz package; pnpm install");
    repo
}

#[test]
fn the_manager_starts_scripts_under_a_setting_that_rage_does_not_know() {
    for (setting, name) in
        [("virtualStoreType: global", "virtual-store-type"), ("nodeLinker: {type: loaded}", "node-linker")]
    {
        let repo = with_pnpm_12(setting);
        let plain = repo.sh("pnpm run --silent build; cat out; rm -r out node_modules");
        repo.rage("run build --install").succeeds().says(&format!("does not know the setting `{name}`"));
        repo.holds("out", &plain);
    }
    let mut repo = with_pnpm_12("");
    repo.build().never_says("starts each script");
    repo.write("../home/.config/pnpm/config.yaml", "virtualStoreType: global").build().says("`virtual-store-type`");
    repo.remove("../home/.config");
    repo.env("PNPM_CONFIG_INVENTED", "1").build().says("`invented`");
}

#[test]
fn the_version_of_a_manager_behind_a_shim_is_found() {
    let mut repo = Repo::new();
    repo.with_current_node().app("echo ${BASH_VERSION:+bash} > dist/out").write(".npmrc", "script-shell=bash");
    repo.write("pnpm-workspace.yaml", "packages: [packages/*]");
    // pnpm 10 would take the shell from `.npmrc`, and pnpm 11 does not.
    repo.program("../bin/pnpm", &format!("exec {}/pnpm \"$@\"", CURRENT.display()));
    repo.gives(&repo.sh("sh -c 'echo ${BASH_VERSION:+bash}'")).never_says("starts each script");
    repo.program("../bin/pnpm", "[ $1 = --version ] && echo 99.0.0 || echo by the manager > dist/out");
    repo.gives("by the manager").says("does not know version 99");
}

#[test]
fn an_install_by_pnpm_12_is_behind_only_until_the_next() {
    for format in ["v9", "v13"] {
        let repo = with_pnpm_12(&format!("lockfile: {{format: {format}}}"));
        if format == "v9" {
            let own = "---\nlockfileVersion: '9.0'\n\nimporters:\n\n  .:\n    configDependencies: {}\n\n---\n";
            repo.write("pnpm-lock.yaml", format!("{own}{}\n", repo.read("pnpm-lock.yaml").unwrap()));
        }
        repo.sh("touch pnpm-lock.yaml; pnpm install --frozen-lockfile");
        repo.build().never_says("behind");
        repo.sh("mkdir ../next; cp package.json pnpm-*.yaml ../next; cp v.tgz w.tgz; cp w.tgz ../next");
        repo.replace("../next/package.json", "v.tgz", "w.tgz").sh("cd ../next; pnpm install; cp p*.* ../repo");
        repo.build().says("behind");
        repo.rage("run build --install").succeeds().says("installing");
        repo.rage("run build --install").succeeds().never_says("installing");
        repo.remove("node_modules").rage("run build --install").succeeds().says("is missing; installing");
    }
}

#[test]
fn as_yarn_1() {
    compare(Manager {
        id: "yarn@1.22.22",
        variables: "npm_package_(main|config_.*|engines_.*|devDependencies_.*)|npm_config_(tag|init_author_name|fund|.*Token)",
        settings: &[(".yarnrc", "script-shell \"/bin/bash\"")],
    });
}

#[test]
fn as_yarn_4() {
    compare(Manager {
        id: "yarn@4.18.1",
        variables: "npm_package_.*|npm_config_tag|PROJECT_CWD",
        settings: &[(".yarnrc.yml", "nodeLinker: pnp")],
    });
}

#[test]
fn as_bun() {
    compare(Manager {
        id: "bun@1.5.0",
        variables: "npm_package_.*|npm_config_tag",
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
