//! Turborepo's flags and variables.

use std::collections::BTreeSet;

use serde_json::json;

use crate::support::{
    OUT, Ran, Repo,
    tools::{MODULES, project},
};

fn with_turbo_json() -> Repo {
    let repo = Repo::new();
    repo.task("lib", "echo from lib", &[]).task("app", "echo $API > dist/out", &["lib"]);
    repo.write("turbo.json", r#"{"tasks":{"build":{"dependsOn":["^build"]}}}"#);
    repo
}

#[test]
fn output_is_shown_as_the_flags_say() {
    let repo = with_turbo_json();
    repo.rage("build --output-logs new-only --log-prefix=none").succeeds().says("from lib").never_says("lib#build: ");
    for hidden in ["new-only", "none", "hash-only", "errors-only"] {
        repo.rage(&format!("build --output-logs={hidden}")).succeeds().never_says("from lib");
    }
    repo.rage("build --log-order grouped").says("--- lib#build\nfrom lib");
    repo.rage("build --color").says("\x1b[");
    repo.replace("turbo.json", r#""dependsOn""#, r#""outputLogs":"errors-only","dependsOn""#)
        .build()
        .never_says("from lib");
    repo.rage("build --output-logs=full").says("from lib");
    repo.task("lib", "echo broken; exit 1", &[]).rage("build").exits(1).says("broken");
}

#[test]
fn a_failure_stops_what_continue_says() {
    let repo = with_turbo_json();
    repo.task("lib", "exit 1", &[]).task("other", "true", &[]);
    repo.rage("build -j1 --continue=never").exits(1).ran(&["lib#build"]);
    repo.rage("build -j1 --continue=dependencies-successful").exits(1).ran(&["lib#build", "other#build"]);
    repo.rage("build --continue=always").exits(1).ran(&["lib#build", "app#build"]);
}

#[test]
fn the_cache_and_the_environment_obey_flags_and_variables() {
    let mut repo = with_turbo_json();
    let remote = repo.base.join("remote");
    repo.env("API", "x").env("RAGE_CACHE_REMOTE", remote).rage("build --cache=local:rw,remote:r").succeeds();
    repo.holds(OUT, "").lacks("../remote").rage("build --cache=local:w").says("miss: forced");
    repo.rage("build --cache=local:,remote:").says("2 not cached");
    repo.rage("build --cache=disk:rw").exits(2).says("`disk:rw`");
    repo.env("TURBO_ENV_MODE", "loose").gives("x");
    repo.rage("build --env-mode strict --force=false --concurrency=50%").succeeds().ran(&[]);
    repo.holds(OUT, "");
    repo.env("TURBO_FORCE", "true").build().says("miss: forced");
    repo.env("TURBO_CONCURRENCY", "none").rage("build").exits(2).says("TURBO_CONCURRENCY: `none`");
}

#[test]
fn nothing_is_ignored_in_silence() {
    let mut repo = with_turbo_json();
    repo.env("TURBO_PREFLIGHT", "1").env("TURBO_TELEMETRY_DISABLED", "1");
    let ran = repo.rage_in("..", "--no-daemon --cwd repo run build --global-deps .env --summarize").succeeds();
    ran.says("a use for them: --no-daemon, --global-deps, TURBO_PREFLIGHT\n");
    assert!(repo.sh("cat .turbo/runs/*.json").contains("\"rebuilt\""));
    repo.replace("turbo.json", "^build", "^biuld").build().says("`build` depends on `^biuld`, which names nothing");
}

#[test]
fn tasks_and_packages_are_listed_and_drawn() {
    let repo = with_turbo_json();
    repo.rage("run").succeeds().says("build  app, lib");
    repo.rage("ls").succeeds().says("2 packages (npm)").says("lib  packages/lib");
    repo.rage("ls app").says("depends on: lib");
    assert_eq!(repo.rage("ls -F app... --output=json").json()["packages"]["items"][1]["path"], "packages/lib");
    repo.rage("build --graph").succeeds().says("n1 -> n0").ran(&[]);
    repo.write("mine.dot", "digraph {}").rage("build --graph mine.dot").exits(2).says("rage did not write it");
    repo.rage("build --graph=tasks.mermaid").succeeds();
    assert!(repo.read("tasks.mermaid").unwrap().contains("n1 --> n0"));
}

#[test]
fn a_task_gets_the_variables_that_turbo_gives_it() {
    const NAMES: &str = "GITHUB_SHA RUNNER_TEMP DOCKER_HOST COMPOSE_FILE XAUTHORITY NIX_PATH NEXT_X VSCODE_PID TERM_PROGRAM NETLIFY NUXT_X OTHER NODE_ENV GITLAB_CI";
    let mut repo = Repo::new();
    let app = json!({ "name": "app", "scripts": { "build": "env | grep =given | sort > out" }, "dependencies": { "nuxt": "*" } });
    repo.with_tools()
        .replace("package.json", "{", r#"{"packageManager":"npm@11.0.0","#)
        .write("packages/app/package.json", app.to_string());
    repo.write("turbo.json", r#"{"agentGuidance":false,"tasks":{"build":{"cache":false}}}"#);
    repo.env("TURBO_TELEMETRY_DISABLED", "1");
    NAMES.split(' ').for_each(|name| _ = repo.env(name, "given"));
    let theirs = repo.sh("turbo run build >&2; cat packages/app/out; rm packages/app/out");
    repo.build();
    assert!(theirs.contains("NETLIFY") && !theirs.contains("OTHER"));
    repo.holds("packages/app/out", &theirs);
}

#[test]
fn the_manual_has_every_flag_and_variable_of_turbos() {
    let mut repo = Repo::empty();
    let help = Ran::of(repo.with_tools().command("turbo", ".").args(["run", "--help"])).all();
    let variables =
        std::fs::read_to_string(MODULES.join("turbo/docs/reference/system-environment-variables.mdx")).unwrap();
    let words = |text: &str| {
        text.split(|it: char| !it.is_alphanumeric() && !"-_".contains(it)).map(str::to_owned).collect::<Vec<_>>()
    };
    let flags = words(&help).into_iter().filter(|word| {
        word.len() > 2 && word.starts_with("--") && !word.contains("-otel-") && word != "--filter-string"
    });
    let names: BTreeSet<String> =
        flags.chain(words(&variables).into_iter().filter(|word| word.starts_with("TURBO_"))).collect();
    let manual = std::fs::read_to_string(project().join("docs/switching.md")).unwrap();
    assert!(names.len() > 70);
    assert_eq!(names.iter().filter(|name| !manual.contains(&format!("`{name}`"))).collect::<Vec<_>>(), [""; 0]);
}
