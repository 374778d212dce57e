//! The variables of two jobs on each CI service, and the tools that must hit in the second.

use serde_json::json;

use crate::support::{
    Repo,
    tools::{has_network_namespace, installed_from},
};

/// Each service's variables as its manual gives them. `@` stands for the job's number, and `%` for its commit.
const JOBS: [&str; 8] = [
    "GITHUB_ACTIONS=true GITHUB_SHA=% GITHUB_RUN_ID=165882149@ GITHUB_REF=refs/pull/@/merge GITHUB_JOB=check-@
    GITHUB_REPOSITORY=team/shop GITHUB_SERVER_URL=https://github.com RUNNER_NAME=runner-@ ImageVersion=2026.@
    GITHUB_STEP_SUMMARY=^/summary-@ GITHUB_OUTPUT=^/output-@ GITHUB_ENV=^/env-@ ACTIONS_RUNTIME_TOKEN=token-of-job-@",
    "GITLAB_CI=true CI_COMMIT_SHA=% CI_JOB_ID=@ CI_JOB_TOKEN=token-of-job-@ CI_PIPELINE_ID=@ CI_NODE_INDEX=@ CI_NODE_TOTAL=2
    CI_COMMIT_REF_NAME=branch-@ CI_COMMIT_AUTHOR=Somebody-@ CI_JOB_STARTED_AT=2026-01-0@ GITLAB_USER_LOGIN=user-@",
    "JENKINS_URL=https://ci.example BUILD_NUMBER=@ BUILD_ID=@ BUILD_TAG=jenkins-shop-@ NODE_NAME=agent-@ NODE_LABELS=agent-@
    EXECUTOR_NUMBER=@ JOB_NAME=shop/PR-@ JOB_BASE_NAME=PR-@ JOB_URL=https://ci.example/@ BRANCH_NAME=PR-@ CHANGE_ID=@
    CHANGE_AUTHOR=Somebody-@ CHANGE_TITLE=change-@ CHANGE_BRANCH=branch-@ GIT_COMMIT=% GIT_PREVIOUS_COMMIT=% GIT_BRANCH=PR-@
    GIT_PREVIOUS_SUCCESSFUL_COMMIT=% RUN_DISPLAY_URL=https://ci.example/@ STAGE_NAME=stage-@ WORKSPACE=/agent/@
    WORKSPACE_TMP=/agent/@-tmp JENKINS_NODE_COOKIE=cookie-@ HUDSON_COOKIE=cookie-@",
    "TF_BUILD=True AGENT_NAME=Agent-@ AGENT_ID=@ AGENT_MACHINENAME=machine-@ AGENT_JOBNAME=job-@ AGENT_TEMPDIRECTORY=/work/@
    BUILD_BUILDID=@ BUILD_BUILDNUMBER=2026.@ BUILD_BUILDURI=vstfs:///@ BUILD_CONTAINERID=@ BUILD_SOURCEVERSION=%
    BUILD_SOURCEVERSIONMESSAGE=change-@ BUILD_SOURCEBRANCH=refs/pull/@/merge BUILD_REQUESTEDFOR=Somebody-@ BUILD_REASON=@
    SYSTEM_JOBID=@ SYSTEM_JOBATTEMPT=@ SYSTEM_PLANID=@ SYSTEM_TIMELINEID=@ SYSTEM_PULLREQUEST_PULLREQUESTID=@
    SYSTEM_ACCESSTOKEN=token-of-job-@ SYSTEM_JOBPOSITIONINPHASE=@ SYSTEM_TOTALJOBSINPHASE=2",
    "BITBUCKET_BUILD_NUMBER=@ BITBUCKET_COMMIT=% BITBUCKET_BRANCH=branch-@ BITBUCKET_PR_ID=@ BITBUCKET_PIPELINE_UUID={@}
    BITBUCKET_STEP_UUID={@} BITBUCKET_STEP_OIDC_TOKEN=token-of-job-@ BITBUCKET_PARALLEL_STEP=@ BITBUCKET_PROJECT_KEY=SHOP",
    "CIRCLECI=true CIRCLE_SHA1=% CIRCLE_BUILD_NUM=@ CIRCLE_BRANCH=branch-@ CIRCLE_WORKFLOW_ID=@ CIRCLE_NODE_INDEX=@
    CIRCLE_NODE_TOTAL=2 CIRCLE_OIDC_TOKEN=token-of-job-@",
    "BUILDKITE=true BUILDKITE_COMMIT=% BUILDKITE_BUILD_ID=@ BUILDKITE_JOB_ID=@ BUILDKITE_AGENT_NAME=agent-@
    BUILDKITE_AGENT_ACCESS_TOKEN=token-of-job-@ BUILDKITE_PARALLEL_JOB=@ BUILDKITE_STEP_KEY=words.test",
    "CODEBUILD_BUILD_ID=shop:@ CODEBUILD_BUILD_ARN=arn:shop:@ CODEBUILD_BUILD_NUMBER=@ CODEBUILD_LOG_PATH=@
    CODEBUILD_RESOLVED_SOURCE_VERSION=% CODEBUILD_START_TIME=176000000@ CODEBUILD_WEBHOOK_TRIGGER=pr/@ AWS_REGION=us-east-1
    AWS_CONTAINER_CREDENTIALS_RELATIVE_URI=/v2/credentials/@",
];

/// Each job starts in the same place, with no outputs, no tool's cache and no local cache.
fn check_each_service(repo: &mut Repo, tasks: usize, test_tasks: usize) {
    let usual = repo.env("CI", "true").variables.clone();
    for (service, variables) in JOBS.into_iter().enumerate() {
        for job in ["1", "2"] {
            repo.variables = usual.clone();
            repo.env("RAGE_CACHE_REMOTE", format!("../remote-{service}"));
            let folder = repo.base.join("runner");
            for (name, value) in variables.split_whitespace().filter_map(|pair| pair.split_once('=')) {
                let value = value.replace('@', job).replace('%', &format!("{job}abc").repeat(10));
                if let Some(file) = value.strip_prefix("^/") {
                    repo.write(folder.join(file), "");
                }
                repo.env(name, value.replace('^', folder.to_str().unwrap()));
            }
            repo.sh("git clean -qfdx packages; rm -rf ../cache ../tmp/* node_modules/.vite* node_modules/.cache");
            println!("job {job} with {}", &variables[..20]);
            // The results of a task's test files are one more upload.
            let traffic =
                if job == "1" { format!("{} uploaded", tasks + test_tasks) } else { format!("{tasks} taken") };
            repo.build().says(&traffic);
        }
    }
}

#[test]
fn node_hits_in_the_next_job_on_each_service() {
    let mut repo = Repo::new();
    repo.app("node -p 1 > dist/out").commit_sources();
    check_each_service(&mut repo, 1, 0);
}

#[test]
#[ignore = "slow: it installs four real tools and runs each on every service"]
fn real_tools_hit_in_the_next_job_on_each_service() {
    let versions = json!({ "typescript": "5.9.3", "vite": "8.4.5", "vitest": "5.1.2", "jest": "30.5.2" });
    let manifest = [("package.json", json!({ "dependencies": versions }).to_string())];
    let tools = installed_from("providers", &manifest, "npm install --silent --no-audit --no-fund");
    let mut repo = Repo::new();
    repo.with_current_node().sh(&format!("cp -a '{}/node_modules' .", tools.display()));
    repo.is_offline = has_network_namespace();
    for (name, script, file, content) in [
        (
            "compiled",
            "tsc words.ts --outDir dist --typeRoots none --lib es5",
            "words.ts",
            "export const words: number = 1",
        ),
        ("bundled", "vite build", "index.html", "<script type=module>console.log(1)</script>"),
        ("vitested", "vitest run --globals", "words.test.js", "test('words', () => {})"),
        ("jested", "jest --watchman=false", "words.test.js", "test('words', () => {})"),
    ] {
        repo.package(name, json!({ "build": script }), &[]).write(format!("packages/{name}/{file}"), content);
    }
    repo.commit_sources();
    check_each_service(&mut repo, 4, 2);
    assert!(repo.read("../runner/summary-2").unwrap().contains("Vitest"));
}
