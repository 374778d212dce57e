//! `rage check`.

use serde_json::json;

use crate::support::Repo;

const CONFIG: &str =
    "// The team's settings.\n{\n  \"tasks\": {\n    \"lint\": { \"cache\": false }, // It is quick.\n  },\n}\n";

/// `plain` is shared as it is. `noisy` writes a log at home, and reads a variable and a file that a CI job lacks.
fn workspace() -> Repo {
    let mut repo = Repo::new();
    let log = "mkdir -p ~/.tool/logs; touch ~/.tool/logs/$(date +%s%N).log";
    repo.task("plain", "cp in dist/out", &[]).write("packages/plain/in", "one");
    repo.task("noisy", &format!("sleep 0.3; {log}; : $API_URL; cat ~/.toolrc || true"), &["plain"]);
    repo.task("placed", "pwd > dist/out", &[]).write("rage.json", CONFIG).write("../home/.toolrc", "").commit_sources();
    repo.env("API_URL", "http://example.test");
    repo
}

#[test]
fn it_gives_every_reason_and_predicts_a_fresh_clone() {
    let mut repo = workspace();
    let before = (repo.tree("."), repo.sh("find ../home ../tmp; git status --short"));
    let checked = repo.rage("check --json").exits(1).json();
    assert!((repo.tree("."), repo.sh("find ../home ../tmp; git status --short")) == before);
    let tasks = checked["tasks"].as_array().unwrap();
    let statuses = Vec::from_iter(tasks.iter().map(|it| json!([it["id"], it["status"], it["statusWithAdvice"]])));
    let expected =
        json!([["noisy#build", "miss", "hit"], ["placed#build", "miss", "miss"], ["plain#build", "hit", "hit"]]);
    assert_eq!(json!(statuses), expected);
    let settings = tasks[0]["obstacles"].as_array().unwrap().iter().map(|it| it["advice"]["setting"].as_str().unwrap());
    let mut settings = Vec::from_iter(settings);
    settings.sort_unstable();
    assert_eq!(settings, ["ignore", "passThroughEnv", "portable"]);

    repo.build();
    repo.switch_to_clone("clone").build().ran(&["noisy#build", "placed#build"]);
}

#[test]
fn write_adds_only_what_is_safe_and_keeps_the_comments() {
    let repo = workspace();
    let ran =
        repo.rage("check build --filter noisy --write").exits(1).says("if that variable never changes the result");
    ran.says("With the settings below, it hit.").says("added 1 setting to rage.json");
    let config = repo.read("rage.json").unwrap();
    let kept = ["// The team's settings.", "// It is quick.", r#""ignore": ["~/.tool/logs/*.log"]"#];
    assert!(kept.iter().all(|text| config.contains(text)) && !config.contains("API_URL"), "{config}");
    repo.warm();
}

#[test]
fn write_keeps_what_a_turbo_json_says() {
    let repo = Repo::new();
    let scripts = json!({ "prepare-it": "echo made > made", "build": "cat made; touch ~/build-$(date +%s).log" });
    repo.package("app", scripts, &[])
        .write("turbo.json", r#"{ "tasks": { "prepare-it": {}, "build": { "dependsOn": ["prepare-it"] } } }"#);
    repo.rage("check --write").exits(1).says("added 1 setting");
    repo.build().ran(&["app#prepare-it", "app#build"]).never_says("not cached");
}

#[test]
fn a_task_that_needs_an_ignored_file_fails_in_the_copy_and_says_so() {
    let repo = Repo::new();
    repo.app("cat local.db").write("packages/app/local.db", "").commit_sources();
    repo.rage("check").exits(1).says("it fails in a clean copy").says("lack the files that git ignores");
}

#[test]
fn it_runs_nothing_that_acts_on_the_world_and_yields_to_a_script_of_its_name() {
    let repo = Repo::new();
    let deploy = format!("touch {}", repo.base.join("deployed").display());
    repo.package("app", json!({ "deploy": deploy, "smoke": "true", "dev": "sleep 1000" }), &[]);
    repo.config(json!({ "tasks": { "smoke": { "dependsOn": ["deploy"] } } }));
    repo.rage("check smoke").exits(2).says("app#deploy cannot be checked");
    repo.package("site", json!({ "pack": "true", "postpack": "npm run deploy", "deploy": deploy }), &[]);
    repo.rage("check pack").exits(2).says("may start deploy");
    repo.rage("check dev").exits(2).says("it is persistent");
    repo.rage("check").exits(2).says("name the tasks");
    repo.lacks("../deployed").package("app", json!({ "check": "true", "build": "true" }), &[]).remove("rage.json");
    repo.rage("check build").succeeds().ran(&["app#check", "app#build"]);
    repo.rage("cache check build").succeeds().says("1 would hit");
}

#[test]
fn no_advice_hides_a_variable_that_changes_an_output() {
    let mut repo = Repo::new();
    repo.app("echo $API_URL > dist/out").task("stamped", "echo $GITHUB_SHA > dist/out", &[]).commit_sources();
    let ran = repo.env("API_URL", "http://example.test").rage("check").exits(1).never_says("passThroughEnv");
    ran.says("in the job, variable GITHUB_SHA appeared").says("the job makes a different packages/app/dist/out");
}

#[test]
fn a_task_reaches_neither_the_repository_nor_a_linked_node_modules() {
    let repo = Repo::new();
    repo.app("touch ../../node_modules/note; git push origin HEAD:refs/heads/pushed || true").commit_sources();
    repo.sh("mv node_modules ../modules; ln -s \"$PWD/../modules\" node_modules");
    repo.rage("check").says("1 task");
    repo.lacks("../modules/note").lacks(".git/refs/heads/pushed");
}

#[test]
fn a_git_hooks_variables_do_not_lead_the_copy_to_the_repository() {
    let mut repo = Repo::new();
    repo.app("git ls-files > dist/out; git config core.touched yes").commit_sources();
    let state = |repo: &Repo| [".git/config", ".git/index"].map(|file| std::fs::read(repo.path(file)).unwrap());
    let (before, root) = (state(&repo), repo.root.clone());
    repo.env("GIT_DIR", root.join(".git")).env("GIT_INDEX_FILE", root.join(".git/index")).env("GIT_WORK_TREE", &root);
    repo.rage("check").says("1 task");
    assert_eq!(state(&repo), before);
}

#[test]
fn write_ignores_no_log_that_is_read_or_named_after_a_secret() {
    let mut repo = Repo::new();
    repo.app("cat ~/app.log || true; echo ran >> ~/app.log; touch ~/$API_TOKEN.log").commit_sources();
    repo.env("API_TOKEN", "a-long-secret-value").rage("check --write").exits(1).never_says("a-long-secret-value");
    repo.lacks("rage.json");
}
