//! The variables that CI services set for each job, as each service's manual lists them.
//!
//! They are all ambient. A prefix stands here only if it is the service's own: `BUILD_*` would take in `BUILD_PATH`,
//! which tells a bundler where to write. The variables that say which shard a job is are left out, as test runners read
//! them to choose their tests.

/// A CI service.
pub struct Provider {
    /// Its name.
    pub name: &'static str,
    /// Patterns, with `!` for the exceptions.
    pub variables: &'static [&'static str],
}

/// The services that rage knows.
#[rustfmt::skip]
pub const PROVIDERS: &[Provider] = &[
    Provider { name: "GitHub Actions", variables: &["GITHUB_*", "RUNNER_*", "ACTIONS_*", "ImageOS", "ImageVersion"] },
    Provider { name: "GitLab", variables: &["CI_*", "!CI_NODE_*", "GITLAB_*", "CHAT_CHANNEL", "CHAT_INPUT", "CHAT_USER_ID"] },
    Provider { name: "Jenkins", variables: &[
        "JENKINS_*", "HUDSON_*", "BUILD_ID", "BUILD_NUMBER", "BUILD_URL", "BUILD_TAG", "BUILD_DISPLAY_NAME",
        "EXECUTOR_NUMBER", "NODE_NAME", "NODE_LABELS", "JOB_NAME", "JOB_BASE_NAME", "JOB_URL", "JOB_DISPLAY_URL",
        "RUN_*DISPLAY_URL", "STAGE_NAME", "WORKSPACE", "WORKSPACE_TMP", "BRANCH_NAME", "BRANCH_IS_PRIMARY", "CHANGE_ID",
        "CHANGE_URL", "CHANGE_TITLE", "CHANGE_AUTHOR*", "CHANGE_TARGET", "CHANGE_BRANCH", "CHANGE_FORK", "TAG_NAME",
        "TAG_TIMESTAMP", "TAG_UNIXTIME", "TAG_DATE", "GIT_COMMIT", "GIT_PREVIOUS_*", "GIT_BRANCH", "GIT_LOCAL_BRANCH",
        "GIT_CHECKOUT_DIR", "GIT_URL*", "GIT_COMMITTER_NAME", "GIT_COMMITTER_EMAIL",
    ] },
    Provider { name: "Azure Pipelines", variables: &[
        "TF_BUILD", "AGENT_BUILDDIRECTORY", "AGENT_CONTAINERMAPPING", "AGENT_HOMEDIRECTORY", "AGENT_ID", "AGENT_JOB*",
        "AGENT_MACHINENAME", "AGENT_NAME", "AGENT_OS*", "AGENT_TEMPDIRECTORY", "AGENT_TOOLSDIRECTORY", "AGENT_VERSION",
        "AGENT_WORKFOLDER", "BUILD_ARTIFACTSTAGINGDIRECTORY", "BUILD_BINARIESDIRECTORY", "BUILD_BUILD*",
        "BUILD_CONTAINERID", "BUILD_CRONSCHEDULE_*", "BUILD_DEFINITION*", "BUILD_QUEUEDBY*", "BUILD_REASON",
        "BUILD_REPOSITORY_*", "BUILD_REQUESTEDFOR*", "BUILD_SOURCEBRANCH*", "BUILD_SOURCESDIRECTORY",
        "BUILD_SOURCEVERSION*", "BUILD_STAGINGDIRECTORY", "BUILD_TRIGGEREDBY_*", "COMMON_TESTRESULTSDIRECTORY",
        "PIPELINE_WORKSPACE", "SYSTEM_ACCESSTOKEN", "SYSTEM_COLLECTION*", "SYSTEM_DEFAULTWORKINGDIRECTORY",
        "SYSTEM_DEFINITION*", "SYSTEM_HOSTTYPE", "SYSTEM_JOB*", "!SYSTEM_JOBPOSITIONINPHASE", "SYSTEM_OIDCREQUESTURI",
        "SYSTEM_PHASE*", "SYSTEM_PIPELINESTARTTIME", "SYSTEM_PLANID", "SYSTEM_PULLREQUEST_*", "SYSTEM_STAGE*",
        "SYSTEM_TASK*", "SYSTEM_TEAM*", "SYSTEM_TIMELINEID", "SYSTEM_WORKFOLDER",
    ] },
    Provider { name: "Bitbucket", variables: &["BITBUCKET_*", "!BITBUCKET_PARALLEL_*"] },
    Provider { name: "CircleCI", variables: &["CIRCLECI", "CIRCLE_*", "!CIRCLE_NODE_*"] },
    Provider { name: "Buildkite", variables: &["BUILDKITE*", "!BUILDKITE_PARALLEL_*"] },
    // The path at which a job gets its role's credentials is new for each job.
    Provider { name: "CodeBuild", variables: &["CODEBUILD_*", "!CODEBUILD_BATCH_*", "AWS_CONTAINER_*"] },
];

/// Their names end in `_KEY` or hold `TOKEN`, and their values are plain labels, such as `unit-tests`.
pub const NO_SECRETS: &[&str] = &[
    "BUILDKITE_STEP_KEY",
    "BUILDKITE_GROUP_KEY",
    "BITBUCKET_PROJECT_KEY",
    "CODEBUILD_KMS_KEY_ID",
    "SYSTEM_ENABLEACCESSTOKEN",
];

/// Names the file to which a step of GitHub Actions appends Markdown for the run's page. Each step has a new one.
pub const STEP_SUMMARY: &str = "GITHUB_STEP_SUMMARY";

/// The variables that name a step's files, each with the reason why a task that writes the file is not cached.
pub const STEP_FILES: [(&str, &str); 5] = [
    ("GITHUB_OUTPUT", "it wrote GITHUB_OUTPUT, which later steps read"),
    ("GITHUB_ENV", "it wrote GITHUB_ENV, which later steps read"),
    ("GITHUB_PATH", "it wrote GITHUB_PATH, which later steps read"),
    ("GITHUB_STATE", "it wrote GITHUB_STATE, which later steps read"),
    (STEP_SUMMARY, "it wrote the step's summary, and not by way of GITHUB_STEP_SUMMARY"),
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_lists_every_name() {
        let manual = include_str!("../../docs/ci.md");
        for Provider { name, variables } in PROVIDERS {
            let row = manual.lines().find(|line| line.starts_with(&format!("| {name} | `"))).unwrap_or_default();
            let missing: Vec<_> = variables.iter().filter(|name| !row.contains(&format!("`{name}`"))).collect();
            assert!(missing.is_empty(), "{name}: {missing:?}");
        }
    }
}
