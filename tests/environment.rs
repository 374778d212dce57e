//! Which variables a task gets, and which count.

use serde_json::json;

use crate::support::{OUT, RAGE, Repo, each_tracer, tools::LIBRARIES};

const SHOW: &str = "echo ${A-unset}/${B-unset}/${C-unset} > dist/out";

#[test]
fn unset_empty_and_set_are_three_entries() {
    let mut repo = Repo::new();
    repo.app("echo \"[${A-unset}]\" > dist/out");
    for ran in [&["app#build"][..], &[]] {
        repo.variables.remove("A");
        repo.gives("[unset]").ran(ran);
        repo.env("A", "").gives("[]").ran(ran);
        repo.env("A", "x").gives("[x]").ran(ran);
    }
    repo.env("A", "y").build().says("variable A changed");
}

#[test]
fn a_variable_counts_only_if_a_file_that_the_task_read_names_it() {
    each_tracer(|repo| {
        let library = "console.log(process.env.LIB_MODE, Object.keys(process.env).filter(it => it.startsWith('SITE_')), !process.env.GITHUB_JOB || 1 > 0)";
        repo.write("node_modules/lib/index.js", library).write("node_modules/lib/unread.js", "KUBECONFIG");
        repo.app("node -r lib own.js > dist/out")
            .write("packages/app/own.js", "console.log(process.env[process.title.slice(9) + 'API' + '_URL'])");
        repo.env("OLD_ONE", "1").warm();
        repo.variables.remove("OLD_ONE");
        repo.env("KUBECONFIG", "/a")
            .env("TERM", "vt52")
            .env("GITHUB_JOB", "7")
            .env("GITHUB_ARTIFACTS", "/b")
            .build()
            .ran(&[]);
        for name in ["LIB_MODE", "SITE_COLOUR", "API_URL"] {
            repo.env(name, "1").build().says(&format!("variable {name} appeared"));
            repo.env(name, "2").build().says(&format!("variable {name} changed"));
            repo.variables.remove(name);
            repo.build().ran(&[]);
        }
    });
}

#[test]
fn the_workspaces_own_files_can_name_any_variable() {
    let names = ["GITHUB_SHA", "BROWSER", "CIRCLE_NODE_INDEX", "USER", "npm_config_target", "CI"];
    let mut repo = Repo::new();
    repo.app("sh own.sh").write("packages/app/own.sh", format!("echo ${} | cksum > dist/out", names.join(" $"))).warm();
    for name in names {
        repo.env(name, "1").build().ran(&["app#build"]);
        repo.env(name, "2").build().ran(&["app#build"]);
    }
}

#[test]
fn a_value_in_an_output_counts_unless_an_input_has_it_too() {
    let mut repo = Repo::new();
    let stamp = "echo $GITHUB_SHA | cut -c1-7; echo https://example.com";
    repo.program("node_modules/.bin/stamp", stamp).app("stamp > dist/out");
    repo.env("GITHUB_SERVER_URL", "https://example.com");
    repo.env("GITHUB_SHA", "1a2b3c4d5e".repeat(4)).warm();
    repo.variables.remove("GITHUB_SERVER_URL");
    repo.build().ran(&[]);
    repo.env("GITHUB_SHA", "6f7a8b9c0d".repeat(4)).gives("6f7a8b9\nhttps://example.com");
}

#[test]
fn a_task_that_writes_out_its_environment_depends_on_all_of_it() {
    for script in ["env > dist/out", "env"] {
        let mut repo = Repo::new();
        repo.app(script).warm();
        repo.env("NEWCOMER", "1").build().ran(&["app#build"]);
    }
}

#[test]
fn a_result_from_ci_serves_a_laptop_and_never_the_reverse() {
    for turbo in [None, Some(r#"{"tasks":{"build":{}}}"#)] {
        let mut repo = Repo::new();
        repo.program("node_modules/.bin/check", "[ -z \"$CI\" ] || [ -e ../../clean ]").app("check");
        if let Some(text) = turbo {
            repo.write("turbo.json", text);
        }
        repo.warm();
        repo.env("CI", "true").env("PNPM_HOME", "/ci").rage("run build").exits(1);
        repo.write("clean", "").warm();
        repo.variables.remove("CI");
        repo.env("PNPM_HOME", "/laptop").build().ran(&[]);
    }
}

#[test]
fn mode_all_hashes_what_nothing_names() {
    let mut repo = Repo::new();
    repo.app("true").config(json!({ "envMode": "all", "tasks": { "*": { "passThroughEnv": ["PASSED"] } } })).warm();
    repo.env("PASSED", "1").build().ran(&[]);
    repo.env("UNNAMED", "1").build().says("variable UNNAMED appeared");
}

#[test]
fn how_rage_was_started_changes_nothing() {
    let mut repo = Repo::new();
    let manifest =
        json!({ "private": true, "workspaces": ["packages/*"], "scripts": { "all": format!("{RAGE} run build") } });
    repo.with_tools()
        .write("package.json", manifest.to_string())
        .write("pnpm-workspace.yaml", "packages: [packages/*]");
    repo.app("node -p 1 > dist/out; git --version").commit_sources().warm();
    repo.program(".git/hooks/pre-commit", &format!("{RAGE} run build"));
    let commit = "git -c user.name=t -c user.email=t@example.com commit --allow-empty -m next";
    for start in ["npm run all", "pnpm all", &format!("pnpm exec {RAGE} run build"), "yarn all", "bun run all", commit]
    {
        let said = repo.sh(&format!("{start} 2>&1"));
        assert!(said.contains("1 hit"), "{start}: {said}");
    }
}

#[test]
fn listing_env_makes_a_task_strict() {
    let mut repo = Repo::new();
    repo.app(SHOW).config(json!({ "tasks": { "build": { "env": ["A*"], "passThroughEnv": ["B"] } } }));
    repo.env("A", "1").env("B", "1").env("C", "1").gives("1/1/unset");
    repo.env("B", "2").env("C", "2").build().ran(&[]);
    repo.env("A", "2").gives("2/2/unset");
}

#[test]
fn loose_mode_passes_all_and_hashes_only_env() {
    let mut repo = Repo::new();
    repo.app(SHOW).config(json!({ "envMode": "loose", "tasks": { "*": { "env": ["A"] } } }));
    repo.env("A", "1").env("C", "1").gives("1/unset/1");
    repo.env("C", "2").build().ran(&[]);
    repo.env("A", "2").gives("2/unset/2");
}

#[test]
fn telemetry_is_off_unless_the_user_says_otherwise() {
    let mut repo = Repo::new();
    repo.app("echo $NEXT_TELEMETRY_DISABLED $NG_CLI_ANALYTICS").build().says("app#build: 1 false");
    repo.env("NG_CLI_ANALYTICS", "ci").build().says("app#build: 1 ci");
}

#[test]
fn a_script_in_the_ci_folder_is_the_workspaces_own_code() {
    let mut repo = Repo::new();
    repo.write(".github/stamp.sh", "echo $GITHUB_RUN_NUMBER").app("sh ../../.github/stamp.sh > dist/out");
    for number in ["41", "42"] {
        repo.env("GITHUB_RUN_NUMBER", number).gives(number);
    }
}

#[test]
fn a_library_that_python_loads_as_bytecode_names_its_variables() {
    let mut repo = Repo::new();
    repo.write("../library/taste.py", "import os\nprint(os.environ.get('FLAVOUR', 'plain'))");
    repo.env("PYTHONPATH", repo.base.join("library")).env("PYTHONDONTWRITEBYTECODE", "");
    repo.app("python3 -c 'import taste' > dist/out").sh("python3 -c 'import taste'; test -d ../library/__pycache__");
    repo.gives("plain");
    repo.env("FLAVOUR", "mint").gives("mint");
}

/// Installs the app's dependencies as zip files, with Yarn's Plug'n'Play.
fn install_as_archives(repo: &mut Repo, settings: &str, dependencies: serde_json::Value) {
    let root = json!({ "private": true, "packageManager": "yarn@4.18.1", "workspaces": ["packages/*"] });
    let app = json!({ "name": "app", "scripts": { "build": "mkdir -p dist; node own.js > dist/out" }, "dependencies": dependencies });
    repo.with_current_tools()
        .write("package.json", root.to_string())
        .write("packages/app/package.json", app.to_string());
    repo.write(".yarnrc.yml", format!("nodeLinker: pnp\nenableNetwork: false\nenableTelemetry: false\n{settings}"))
        .sh("yarn install");
}

#[test]
fn a_library_in_one_of_yarns_archives_names_its_variables() {
    // The second archive is large enough for its answers to be remembered.
    for (settings, lines) in [("enableGlobalCache: true", 100), ("enableGlobalCache: false", 20_000)] {
        let mut repo = Repo::new();
        let padding: String = (0..lines).map(|line: u64| format!("// {}\n", line.pow(4) % 999_999_937)).collect();
        let library = format!("{padding}module.exports = process.env.TASTE_FLAVOUR ?? 'plain' // not GITHUB_JOB");
        repo.write("vendor/taste/package.json", r#"{"name":"taste","version":"1.0.0"}"#);
        repo.write("vendor/taste/index.js", library).write("packages/app/own.js", "console.log(require('taste'))");
        let settings = format!("{settings}\ncompressionLevel: 9");
        install_as_archives(&mut repo, &settings, json!({ "taste": "file:../../vendor/taste" }));
        repo.remove("vendor").warm().holds(OUT, "plain");
        repo.env("KUBECONFIG", "/a").env("GITHUB_JOB", "7").build().ran(&[]);
        repo.env("TASTE_FLAVOUR", "mint").gives("mint").says("variable TASTE_FLAVOUR appeared");
        repo.env("TASTE_FLAVOUR", "lime").gives("lime");
    }
}

#[test]
fn a_library_in_one_of_yarns_archives_asks_about_ci_only_for_code_that_imports_it() {
    let mut repo = Repo::new();
    let library = LIBRARIES.join("ci-info");
    repo.write("packages/app/own.js", "console.log(require('ci-info').isPR)");
    install_as_archives(&mut repo, "compressionLevel: 9", json!({ "ci-info": format!("file:{}", library.display()) }));
    repo.env("GITHUB_ACTIONS", "true").env("GITHUB_EVENT_NAME", "pull_request").gives("true");
    repo.env("GITHUB_EVENT_NAME", "push").gives("false");
    repo.write("packages/app/own.js", "console.log(typeof require('ci' + '-info'))").warm();
    repo.env("GITHUB_EVENT_NAME", "schedule").build().ran(&[]);
}
