//! The files of a step of GitHub Actions, and the token that a checkout leaves in git's config.

use serde_json::json;

use crate::support::{OUT, Ran, Repo};

const FILES: [&str; 4] = ["GITHUB_STEP_SUMMARY", "GITHUB_OUTPUT", "GITHUB_ENV", "GITHUB_PATH"];

/// Builds in a step with files of its own, and gives the step's summary too.
fn step(repo: &mut Repo, number: usize) -> (Ran, String) {
    let file = |name: &str| format!("../runner/{name}-{number}");
    for name in FILES {
        let path = repo.write(file(name), "").base.join(&file(name)[3..]);
        repo.env(name, path);
    }
    (repo.env("GITHUB_ACTIONS", "true").build(), repo.read(&file(FILES[0])).unwrap())
}

#[test]
fn each_tasks_part_of_the_summary_is_replayed_with_its_log() {
    let mut repo = Repo::new();
    for name in ["a", "b"] {
        let append = |text| format!(r#"echo "{name} {text}" >> "$GITHUB_STEP_SUMMARY""#);
        let script =
            format!("test -w $GITHUB_STEP_SUMMARY; {}; sleep 0.1; {}", append("begins"), append("has $(cat in)"));
        repo.task(name, &script, &[]).write(format!("packages/{name}/in"), "one");
    }
    let has =
        |summary: &str, name: &str, word: &str| summary.matches(&format!("{name} begins\n{name} has {word}\n")).count();
    let (_, summary) = step(&mut repo, 1);
    assert_eq!([has(&summary, "a", "one"), has(&summary, "b", "one")], [1, 1], "{summary}");
    repo.write("packages/b/in", "two");
    let (ran, summary) = step(&mut repo, 2);
    ran.ran(&["b#build"]).never_says("a begins");
    assert_eq!([has(&summary, "a", "one"), has(&summary, "b", "one"), has(&summary, "b", "two")], [1, 0, 1]);
    let table: Vec<&str> = summary.lines().filter(|line| line.starts_with("| <")).collect();
    assert!(summary.contains("1 ran, and 1 hit saved") && table.len() == 1, "{summary}");
    assert!(table[0].starts_with("| <code>b#build</code> | rebuilt |") && table[0].contains("packages/b/in"));
    assert!(!step(repo.env("RAGE_STEP_SUMMARY", "0"), 3).1.contains("rage"));
}

#[test]
fn the_summary_of_a_failed_task_is_kept_and_one_with_a_secret_is_not_stored() {
    let mut repo = Repo::new();
    repo.env("NPM_TOKEN", "s3cret-value").app("echo $NPM_TOKEN >> $GITHUB_STEP_SUMMARY");
    step(&mut repo, 1).0.says("NPM_TOKEN, a secret");
    repo.sh("! grep -r s3cret-value ../cache");
    repo.app("echo it broke >> $GITHUB_STEP_SUMMARY; false").rage("run build").exits(1);
    let summary = repo.read("../runner/GITHUB_STEP_SUMMARY-1").unwrap();
    assert!(summary.contains("it broke") && summary.contains("| failed |"), "{summary}");
}

#[test]
fn a_task_that_speaks_to_later_steps_is_never_cached() {
    for (name, config) in FILES[1..].iter().zip([json!({}), json!({ "system": "ignore" }), json!({ "portable": true })])
    {
        let mut repo = Repo::new();
        // The name is put together, so that only the trace shows which file is written.
        let script = format!(r#"echo a=b >> "$(printenv G''{}''{})""#, &name[1..8], &name[8..]);
        repo.app(&script).task("quiet", "sleep 0.1", &[]).config(config);
        step(&mut repo, 1);
        step(&mut repo, 2).0.ran(&["app#build"]).says(&format!("it wrote {name}")).never_says("ignore");
        repo.holds(&format!("../runner/{name}-2"), "a=b");
    }
}

#[test]
fn a_task_that_runs_git_hits_with_the_next_jobs_token_and_never_stores_one() {
    let header = "http.https://example.com/.extraheader 'AUTHORIZATION: basic token-of-job-JOB'";
    for checkout in [
        format!("git config {header}"),
        "git config remote.origin.url https://gitlab-ci-token:token-of-job-JOB@example.com/a.git".to_owned(),
        format!(
            r#"rm -f ../runner/git-*; file=$(realpath ../runner)/git-credentials-JOB.config; git config -f $file {header}
            git config "includeIf.gitdir:$PWD/.git.path" $file"#
        ),
    ] {
        let repo = Repo::new();
        repo.write("../runner/.keep", "").app("git log -1 --format=%h > dist/out").commit_sources();
        for (job, expected) in [("1", &["app#build"][..]), ("2", &[])] {
            repo.sh(&checkout.replace("JOB", job));
            repo.remove(OUT).build().ran(expected);
        }
        repo.sh("git config core.abbrev 20");
        repo.gives(&repo.sh("git log -1 --format=%h")).ran(&["app#build"]);
        repo.app("git config --list > dist/out").build().says("a secret");
        repo.sh("! grep -r token-of-job ../cache");
    }
}
