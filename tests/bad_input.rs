//! Each mistake gets a message that names its place and cause.

use insta::assert_snapshot;

use crate::support::Repo;

fn error(arguments: &str, files: &[(&str, &str)]) -> String {
    let repo = Repo::new();
    repo.app("true");
    files.iter().for_each(|(name, text)| _ = repo.write(name, text));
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
    assert_snapshot!(error("run build", &[("packages/a/package.json", &a), ("packages/b/package.json", &b), ("packages/c/package.json", &c)]), @"");
}

#[test]
fn an_unknown_task() {
    assert_snapshot!(error("run biuld", &[]), @"");
    assert_snapshot!(error("run ap#build", &[]), @"");
}

#[test]
fn broken_files() {
    assert_snapshot!(error("run build", &[("packages/b/package.json", "{\n\"name\": \"b\"\n\"version\": \"1\"}")]), @"");
    assert_snapshot!(error("run build", &[("packages/b/package.json", "")]), @"");
    assert_snapshot!(error("run build", &[("pnpm-workspace.yaml", "packages:\n  - 'a\n  - b: [")]), @"");
    assert_snapshot!(error("run build", &[("package.json", "{\n\"workspaces\": [\"a[\"]}")]), @"");
}

#[test]
fn a_duplicate_name() {
    assert_snapshot!(error("run build", &[("packages/b/package.json", "{\n\"name\": \"app\"}")]), @"");
}

#[test]
fn mistakes_in_the_config() {
    assert_snapshot!(config_error("{\"tasks\": {\"build\": {\n\"dependOn\": []}}}"), @"");
    assert_snapshot!(config_error("{\"tasks\": {\"build\": {\n\"cache\": \"no\"}}}"), @"");
    assert_snapshot!(config_error("{\"tasks\": {\"build\": {\n\"dependsOn\": [\"^biuld\"]}}}"), @"");
    assert_snapshot!(config_error("{\"tasks\": {\n\"ap#build\": {}}}"), @"");
    assert_snapshot!(config_error("{\"tasks\": {\"build\": {\n\"inputs\": [\"src/[\"]}}}"), @"");
    assert_snapshot!(config_error("{\"future\": 1,\n\"version\": 2}"), @"");
}

#[test]
fn files_past_the_limits() {
    assert_snapshot!(config_error(&" ".repeat(9 << 20)), @"");
    assert_snapshot!(config_error(&format!("{{\"tasks\": {}", "[".repeat(100_000))), @"");
}

#[test]
fn no_workspace() {
    Repo::empty().rage("run build").exits(2).says("no package.json in").says("rage exec");
}
