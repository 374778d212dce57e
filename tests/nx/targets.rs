//! How targets from plugins, commands and executors run.

use serde_json::json;

use super::with_nx;
use crate::support::Repo;

/// A plugin that gives each folder with a `source` a `build`, and an executor that does the same work.
fn add_plugin(repo: &Repo) {
    let plugin = r#"
        const { dirname } = require('path')
        const nodes = file => ({ projects: { [dirname(file)]: { name: dirname(file).split('/')[1], targets: {
            build: { command: 'mkdir -p dist && cp source dist/out', options: { cwd: dirname(file) }, cache: true, outputs: [] },
        } } } })
        console.log('a plugin may print anything')
        exports.createNodes = exports.createNodesV2 = ['libs/*/source', files => files.map(file => [file, nodes(file)])]
    "#;
    repo.write("plugin.cjs", plugin).write("nx.json", json!({ "plugins": ["./plugin.cjs"] }).to_string());
    let executor = r#"
        const fs = require('fs')
        exports.default = async ({ from, to }) => (fs.cpSync(from, to), { success: true })
    "#;
    let executors = json!({ "executors": { "copy": { "implementation": "./copy.cjs", "schema": "./schema.json" } } });
    repo.write(
        "node_modules/copier/package.json",
        r#"{"name":"copier","version":"1.0.0","executors":"./executors.json"}"#,
    )
    .write("node_modules/copier/executors.json", executors.to_string())
    .write("node_modules/copier/schema.json", r#"{"type":"object","properties":{}}"#)
    .write("node_modules/copier/copy.cjs", executor);
    let options = json!({ "from": "libs/a/dist/out", "to": "dist/site/out" });
    let configurations = json!({ "other": { "to": "dist/site/other" } });
    let build = json!({ "executor": "copier:copy", "options": options, "configurations": configurations, "dependsOn": ["^build"], "cache": true });
    let site = json!({ "name": "site", "implicitDependencies": ["a"], "targets": { "build": build } });
    repo.write("libs/a/source", "one").write("apps/site/project.json", site.to_string()).commit();
}

#[test]
#[ignore = "slow: it starts Nx many times"]
fn targets_of_plugins_and_executors_run_and_then_hit_without_nx() {
    let Some(repo) = with_nx() else { return };
    add_plugin(&repo);
    repo.build().says("asked Nx").ran(&["a#build", "site#build"]);
    repo.holds("dist/site/out", "one").remove("dist").remove("libs/a/dist");
    repo.build().never_says("asked Nx").ran(&[]);
    repo.holds("dist/site/out", "one").write("libs/a/source", "two").build().ran(&["a#build", "site#build"]);
    repo.holds("dist/site/out", "two").rage("run site#build -- --configuration=other").succeeds();
    repo.holds("dist/site/other", "two")
        .write("libs/b/source", "new")
        .rage_in("libs/b", "run build")
        .succeeds()
        .ran(&["b#build"]);
    repo.rage("audit").exits(1).says("a#build  writes libs/a/dist/out").says("Only outputs").never_says("read by");

    // Tools such as Nx's ESLint rules need the graph that Nx saves.
    repo.remove(".nx").rage("ls").succeeds().says("asked Nx").says("libs/b");
    assert!(repo.path(".nx/workspace-data/project-graph.json").exists());

    repo.rage("init").succeeds().says("from nx.json");
    assert_eq!(repo.plan("build").len(), 3);
    repo.config(json!({ "extends": "nx.json", "tasks": { "build": { "cache": false, "dependsOn": [] } } }));
    repo.rage("run site#build").succeeds().says("1 not cached").ran(&["site#build"]);
    repo.config(json!({})).rage("run build").exits(2).says(r#"add "extends": "nx.json""#);
}

#[test]
fn where_nx_cannot_answer_nothing_runs() {
    let Some(repo) = with_nx() else { return };
    add_plugin(&repo);
    repo.task("app", "true", &[]).write("plugin.cjs", "throw new Error('the plugin is broken')");
    repo.rage("run build").exits(2).says("Nx cannot say which tasks there are").says("the plugin is broken").ran(&[]);
    let on_one_file =
        "exports.createNodesV2 = ['packages/app/package.json', () => { throw new Error('a bad config') }]";
    repo.write("plugin.cjs", on_one_file).rage("run build").exits(2).says("a bad config").ran(&[]);
    for command in ["run build", "why build", "graph build", "watch build", "audit"] {
        repo.remove("node_modules/.bin/nx").rage(command).exits(2).says("it is not installed here, and the plugins");
    }
}

/// Nx itself is the oracle for the variables, the folder and the commands.
#[test]
fn a_command_gets_what_nx_would_give_it() {
    let Some(mut repo) = with_nx() else { return };
    let dotenv = [
        "# comment",
        "V_PLAIN = a b # comment",
        "export V_EXPORTED=1",
        "V_COLON: 2",
        "V_EMPTY=",
        "V_GIVEN=file",
        "no assignment",
        "V_SINGLE='a # \\n $V_COLON'",
        "V_DOUBLE=\"a\\nb \\\"c\\\"\"",
        "V_LINES=\"one\ntwo\" # comment",
        "V_TICKS=`it's`",
        "V_OPEN=\"never closed",
        "V_TWICE=1",
        "V_TWICE=2",
        "V_REFS=${V_GIVEN}/$V_EXPORTED/\\$V_COLON/$V_NONE/$1",
        "V_DEFAULTS=${V_NONE:-${V_EMPTY:-x}}${V_COLON:+y}${V_NONE+z}",
        "V_SELF=${V_SELF:-own}",
        "V_LAYER=root",
        "V_LATER=$V_Z",
        "V_Z=z",
    ];
    repo.env("V_GIVEN", "given").write(".env", dotenv.join("\r\n")).write(".env.show.prod", "V_CONFIGURED=root");
    repo.write("libs/a/.env", "V_LAYER=project\nV_OWN=general").write("libs/a/.show.local.env", "V_OWN=target");
    let show =
        "env -0 | grep -zE '^(V_|NX_TASK_TARGET|NX_WORKSPACE_ROOT|LERNA)' | sort -z > {projectRoot}/dist/variables";
    let options = json!({ "commands": ["mkdir -p {projectRoot}/dist # first", show], "parallel": false, "env": { "V_OPTION": "a 'b'" } });
    let targets = json!({
        "show": { "executor": "nx:run-commands", "options": options, "configurations": { "prod": {} }, "defaultConfiguration": "prod" },
        "words": { "command": "sh -c 'echo \"$PWD $*\" > dist/words' -", "options": { "cwd": "libs/a", "args": ["--x", "y"] } },
        "flags": { "command": "echo > libs/a/dist/flags", "options": { "level": 3 } },
    });
    repo.write("libs/a/project.json", json!({ "name": "a", "targets": targets }).to_string());
    repo.sh("for target in show 'words --z' flags; do node_modules/.bin/nx run a:$target; done");
    let expected = repo.tree("libs/a/dist");
    repo.remove("libs/a/dist").rage("run show").succeeds();
    repo.rage("run words -- --z").succeeds();
    repo.rage("run flags").succeeds();
    assert_eq!(repo.tree("libs/a/dist"), expected);
    repo.write("libs/a/.env", "V_LAYER=edited").rage("run show").succeeds().ran(&["a#show"]);
    assert!(repo.read("libs/a/dist/variables").unwrap().contains("V_LAYER=edited"));
}

#[test]
fn a_secret_from_a_dotenv_file_is_not_stored() {
    let repo = Repo::new();
    repo.write("nx.json", "{}").write(".env", "DEPLOY_TOKEN=k3yQ9zLw8Xv2Rt5m").app("echo $DEPLOY_TOKEN > dist/out");
    repo.gives("k3yQ9zLw8Xv2Rt5m").says("not cached").says("DEPLOY_TOKEN");
}

#[test]
#[ignore = "slow: it starts Nx many times"]
fn a_configuration_holds_for_every_target_that_has_it() {
    let Some(repo) = with_nx() else { return };
    let log = |name: &str| format!("echo {name} $API $NX_TASK_TARGET_CONFIGURATION >> log");
    let configured = |name: &str| {
        let configurations = json!({ "production": {}, "staging": { "command": log(&format!("staged-{name}")) } });
        json!({ "command": log(name), "configurations": configurations, "defaultConfiguration": "production", "dependsOn": ["^ship"] })
    };
    for (name, target, needs) in [
        ("a", configured("a"), &[][..]),
        ("b", json!({ "command": log("b"), "dependsOn": ["^ship"] }), &["a"]),
        ("c", configured("c"), &["b"]),
    ] {
        let project = json!({ "name": name, "implicitDependencies": needs, "targets": { "ship": target } });
        repo.write(format!("libs/{name}/project.json"), project.to_string());
    }
    repo.write(".env.production", "API=real")
        .write(".env.staging", "API=trial")
        .write(".gitignore", "log\nnode_modules\n.nx");
    repo.config(json!({ "extends": "nx.json", "tasks": { "ship": { "cache": false } } }));
    for flags in ["--configuration=staging", "-c staging", "--prod"] {
        let expected = repo.sh(&format!("node_modules/.bin/nx run c:ship {flags} > /dev/null; cat log; rm log"));
        for name in ["ship", "c#ship"] {
            repo.rage(&format!("run {name} -- {flags}")).succeeds();
            assert_eq!(repo.sh("cat log; rm log"), expected, "{name} {flags}");
        }
    }
}

#[test]
fn a_script_that_nx_hides_is_not_run_by_its_bare_name() {
    let Some(repo) = with_nx() else { return };
    repo.package("hidden", json!({ "deploy": "true" }), &[]).package("ignored", json!({ "deploy": "true" }), &[]);
    repo.replace("packages/hidden/package.json", "{", r#"{"nx":{"includedScripts":[]},"#);
    repo.write(".nxignore", "packages/ignored").rage("run deploy").succeeds().says("turns deploy off").ran(&[]);
}

#[test]
fn commands_side_by_side_end_with_the_first_that_fails() {
    let Some(repo) = with_nx() else { return };
    let commands = |list: [&str; 2]| json!({ "executor": "nx:run-commands", "options": { "commands": list } });
    let targets = json!({ "bad": commands(["sleep 1000", "exit 3"]), "good": commands(["cat <<X\nhere\nX", "sleep 0.2; echo late"]) });
    repo.write("libs/a/project.json", json!({ "name": "a", "targets": targets }).to_string());
    repo.rage("run bad").exits(1);
    repo.rage("run good").succeeds().says("here").says("late");
}

#[test]
fn import_paths_and_deleted_projects_select_as_in_nx() {
    let Some(repo) = with_nx() else { return };
    for name in ["a", "b", "c"] {
        let project = json!({ "name": name, "targets": { "deploy": { "command": "true" } } });
        repo.write(format!("libs/{name}/project.json"), project.to_string());
    }
    let base = |target: &str, file: &str| {
        let options = json!({ "compilerOptions": { "target": target, "paths": { "@x/a": [file] } } });
        repo.write("tsconfig.base.json", options.to_string())
    };
    let deploys = |repo: &Repo| repo.rage("run deploy --since HEAD").succeeds();
    base("es2020", "libs/a/index.ts").commit();
    deploys(base("es2020", "libs/a/other.ts")).ran(&["a#deploy"]);
    deploys(base("es2022", "libs/a/index.ts")).says("3 tasks");
    deploys(base("es2020", "libs/a/index.ts").remove("libs/c")).says("2 tasks");
}
