//! Each mistake gets a message that names its place and cause.

use insta::assert_snapshot;

use crate::support::Repo;

fn error(arguments: &str, files: &[(&str, &str)]) -> String {
    let repo = Repo::new();
    repo.app("true");
    for (name, text) in files {
        repo.write(name, text);
    }
    repo.rage(arguments).exits(2).stderr.replace(&format!("{}/", repo.root.display()), "")
}

fn config_error(config: &str) -> String {
    error("run build", &[("rage.json", config)])
}

#[test]
fn a_cycle() {
    let package = |name: &str, need: &str| {
        format!(r#"{{"name":"{name}","scripts":{{"build":"true"}},"dependencies":{{"{need}":"*"}}}}"#)
    };
    let (a, b, c) = (package("a", "b"), package("b", "c"), package("c", "b"));
    assert_snapshot!(error("run build", &[("packages/a/package.json", &a), ("packages/b/package.json", &b), ("packages/c/package.json", &c)]), @"
    error: these tasks depend on each other in a cycle: b#build -> c#build -> b#build
    hint: remove one of these dependencies, or set `dependsOn` for one of the tasks in rage.json
    ");
}

#[test]
fn an_unknown_task() {
    assert_snapshot!(error("run biuld", &[]), @"
    error: no package has a script named `biuld`
    hint: did you mean `build`?
    ");
    assert_snapshot!(error("run ap#build", &[]), @"
    error: no package has a script named `ap#build`
    hint: did you mean `app#build`?
    ");
}

#[test]
fn broken_files() {
    assert_snapshot!(error("run build", &[("packages/b/package.json", "{\n\"name\": \"b\"\n\"version\": \"1\"}")]), @"error: packages/b/package.json:2: Expected comma");
    assert_snapshot!(error("run build", &[("packages/b/package.json", "")]), @"error: packages/b/package.json:1: the file is empty");
    assert_snapshot!(error("run build", &[("pnpm-workspace.yaml", "packages:\n  - 'a\n  - b: [")]), @"error: pnpm-workspace.yaml:2: unclosed quote at line 2, column 5");
    assert_snapshot!(error("run build", &[("package.json", "{\n\"workspaces\": [\"a[\"]}")]), @"error: package.json:2: `a[` is not a valid glob: unclosed character class; missing ']'");
}

#[test]
fn a_name_that_two_packages_have() {
    let twin = ("packages/b/package.json", r#"{"name":"app"}"#);
    assert_snapshot!(error("run app#build", &[twin]), @"
    error: no package has a script named `app#build`
    hint: several packages are named `app`; name one by its folder: packages/app, packages/b
    ");
    assert_snapshot!(error("run build", &[twin, ("rage.json", r#"{"tasks":{"app#build":{}}}"#)]), @"error: rage.json:1: several packages are named `app`; name one by its folder: packages/app, packages/b");
}

#[test]
fn mistakes_in_the_config() {
    assert_snapshot!(config_error("{\"tasks\": {\"build\": {\n\"dependOn\": []}}}"), @"error: rage.json:2: unknown field `dependOn`, expected one of `dependsOn`, `runtimeDependsOn`, `with`, `enabled`, `command`, `inputs`, `outputs`, `ignore`, `env`, `inferEnv`, `passThroughEnv`, `cache`, `persistent`, `ready`, `interruptible`, `concurrency`, `timeout`, `retries`, `outputLogs`, `interactive`, `incremental`, `allowNetwork`, `testFiles`, `portable`, `materialize`");
    assert_snapshot!(config_error("{\"tasks\": {\"build\": {\n\"cache\": \"no\"}}}"), @r#"error: rage.json:2: invalid type: string "no", expected a boolean"#);
    assert_snapshot!(config_error("{\"tasks\": {\"build\": {\n\"dependsOn\": [\"^biuld\"]}}}"), @"error: rage.json:2: `build` depends on `^biuld`, but no package has that script; did you mean `build`?");
    assert_snapshot!(config_error("{\"tasks\": {\n\"ap#build\": {}}}"), @"error: rage.json:2: there is no package named `ap`; did you mean `app`?");
    assert_snapshot!(config_error("{\"tasks\": {\"build\": {\n\"inputs\": [\"src/[\"]}}}"), @"error: rage.json:2: `src/[` is not a valid glob: unclosed character class; missing ']'");
    assert_snapshot!(config_error("{\"future\": 1,\n\"version\": 2}"), @"error: rage.json:2: this rage reads version 1, not 2; upgrade rage");
}

#[test]
fn files_past_the_limits() {
    assert_snapshot!(config_error(&" ".repeat(9 << 20)), @"error: rage.json: the file is over the limit of 8 MiB");
    assert_snapshot!(config_error(&format!("{{\"tasks\": {}", "[".repeat(100_000))), @"error: rage.json:1: nested over 100 levels deep");
}

#[test]
fn a_package_in_a_folder_that_no_manager_could_name() {
    let repo = Repo::new();
    repo.app("true").sh("mkdir packages/$(printf 'a\\377'); cp packages/app/package.json packages/a?");
    repo.rage("run build").exits(2).says("is not UTF-8");
}

#[test]
fn no_workspace() {
    Repo::empty().rage("run build").exits(2).says("no package.json in").says("rage exec");
}

#[test]
fn a_rush_workspace() {
    let repo = Repo::empty();
    repo.write("rush.json", "{}").rage("run build").exits(2).says("a Rush workspace");
    repo.write("apps/a/package.json", r#"{"name":"a","scripts":{"build":"true"}}"#);
    repo.rage_in("apps/a", "run build").succeeds().says("a Rush workspace");
}

#[test]
fn a_thread_that_cannot_start_is_an_error() {
    let mut repo = Repo::new();
    // No system gives a thread a stack of this size.
    repo.env("RUST_MIN_STACK", (1u64 << 60).to_string()).app("true");
    for arguments in ["run build", "exec -- true", "watch build"] {
        repo.rage(arguments).exits(2).says("error: cannot start a thread").never_says("panicked");
    }
}
