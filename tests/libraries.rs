//! Real libraries that read variables for the workspace's own code.

use crate::support::{OUT, Repo, tools::LIBRARIES};

const OWN: &str = "packages/app/own.js";

/// A workspace with the libraries installed, whose build runs this code.
fn running(code: &str) -> Repo {
    let mut repo = Repo::new();
    repo.sh(&format!("cp -a {} .", shell_words::quote(LIBRARIES.to_str().unwrap())));
    repo.with_current_node().app("node own.js > dist/out").write(OWN, code);
    repo
}

#[test]
fn what_a_library_asks_about_ci_counts_for_the_code_that_imports_it() {
    let event = ("GITHUB_EVENT_NAME", [("pull_request", "true"), ("push", "false")]);
    for (code, (name, answers)) in [
        ("console.log(require('ci-info').isPR)", event),
        ("import('env-ci').then(it => console.log(it.default().isPr))", event),
        (
            "import('std-env').then(it => console.log(it.provider))",
            ("CIRCLECI", [("1", "circle"), ("", "github_actions")]),
        ),
        ("import('is-in-ci').then(it => console.log(it.default))", ("CI", [("true", "true"), ("0", "false")])),
    ] {
        let mut repo = running(code);
        repo.env("GITHUB_ACTIONS", "true").warm();
        // The variable is new to the first result, and has changed for the second.
        for (value, answer) in answers {
            repo.env(name, value).gives(answer).ran(&["app#build"]);
        }
        repo.env("SSH_TTY", "/dev/pts/1").env("KUBECONFIG", "/a").build().ran(&[]);
    }
}

#[test]
fn a_script_that_starts_is_ci_gets_no_result_from_ci_on_a_laptop() {
    let mut repo = running("");
    repo.app("if is-ci; then echo server; else echo laptop; fi > dist/out");
    repo.env("CI", "true").gives("server");
    repo.variables.remove("CI");
    repo.gives("laptop");
    repo.env("BUILD_NUMBER", "7").gives("server");
}

#[test]
fn a_library_that_only_a_tool_loads_makes_nothing_count() {
    let mut repo = running("require('tool'); const external = ['ci-info', 'nconf']");
    repo.write("node_modules/tool/index.js", "require('ci-info'); require('nconf'); import('std-env')");
    repo.replace("packages/app/package.json", r#""dependencies":{}"#, r#""dependencies":{"ci-info":"*","nconf":"*"}"#);
    repo.env("GITHUB_EVENT_NAME", "pull_request").env("DATABASE__HOST", "a").warm();
    repo.env("GITHUB_EVENT_NAME", "push").env("DATABASE__HOST", "b").env("CIRCLECI", "1").env("KUBECONFIG", "/a");
    repo.build().ran(&[]);
}

#[test]
fn an_import_that_never_runs_makes_nothing_count() {
    let mut repo = running("require('ci-info'); require('nconf')");
    repo.app("cat own.js ../../node_modules/ci-info/index.d.ts > dist/out").warm();
    repo.env("GITHUB_ACTIONS", "true").env("DATABASE__HOST", "a").build().ran(&[]);
}

#[test]
fn every_ordinary_variable_counts_for_code_that_maps_them_to_keys() {
    for (code, name) in [
        ("require('nconf').env({ separator: '__', lowerCase: true }).get('database:host')", "DATABASE__HOST"),
        ("require('rc')('shop', {}).host", "Shop_host"),
        ("require('yargs/yargs')([]).env().parse().databaseHost", "DATABASE_HOST"),
    ] {
        let mut repo = running(&format!("console.log({code})"));
        repo.warm().holds(OUT, "undefined");
        repo.env(name, "a").gives("a").says(&format!("variable {name} appeared"));
        repo.env(name, "b").gives("b");
        repo.env("GITHUB_JOB", "7").build().ran(&[]);
        repo.variables.remove(name);
        repo.gives("undefined").ran(&[]);
    }
}

#[test]
fn convict_and_config_read_only_what_the_workspace_names() {
    for code in ["require('convict')({ host: { default: 'none', env: 'DATABASE_HOST' } })", "require('config')"] {
        let mut repo = running(&format!("console.log({code}.get('host'))"));
        repo.write("packages/app/config/default.json", r#"{"host":"none"}"#);
        repo.write("packages/app/config/custom-environment-variables.json", r#"{"host":"DATABASE_HOST"}"#);
        repo.warm().holds(OUT, "none");
        repo.env("KUBECONFIG", "/a").build().ran(&[]);
        repo.env("DATABASE_HOST", "a").gives("a");
    }
}
