//! Whether a run builds the project's default branch, whose results a remote keeps apart from the others.

use std::path::Path;

use rage_workspace::git::git;

use crate::args::variable;

/// A CI service sets one of these for a pull request: GitHub, GitLab, Jenkins, Azure, Bitbucket, CircleCI, Buildkite and
/// CodeBuild, in that order. Buildkite sets its variable to `false` for any other build.
const PULL_REQUEST: [&str; 8] = [
    "GITHUB_HEAD_REF",
    "CI_MERGE_REQUEST_IID",
    "CHANGE_ID",
    "SYSTEM_PULLREQUEST_PULLREQUESTID",
    "BITBUCKET_PR_ID",
    "CIRCLE_PR_NUMBER",
    "BUILDKITE_PULL_REQUEST",
    "CODEBUILD_WEBHOOK_BASE_REF",
];
/// The branch or tag that is being built, in the same order. Jenkins has two.
const BRANCH: [&str; 9] = [
    "GITHUB_REF",
    "CI_COMMIT_REF_NAME",
    "BRANCH_NAME",
    "GIT_BRANCH",
    "BUILD_SOURCEBRANCH",
    "BITBUCKET_BRANCH",
    "CIRCLE_BRANCH",
    "BUILDKITE_BRANCH",
    "CODEBUILD_WEBHOOK_HEAD_REF",
];
const DEFAULT_BRANCH: [&str; 2] = ["CI_DEFAULT_BRANCH", "BUILDKITE_PIPELINE_DEFAULT_BRANCH"];
/// These count as the default branch whatever else does.
const USUAL_NAMES: [&str; 2] = ["main", "master"];

pub fn is_trunk(root: &Path) -> bool {
    let ask_git = |words: &[&str]| Some(String::from_utf8_lossy(&git(root, words).ok()?).trim().to_owned());
    decide(variable, ask_git, || {
        let event: serde_json::Value =
            serde_json::from_slice(&std::fs::read(variable("GITHUB_EVENT_PATH")?).ok()?).ok()?;
        Some(event["repository"]["default_branch"].as_str()?.to_owned())
    })
}

fn short_name(reference: &str) -> &str {
    let mut prefixes = ["refs/heads/", "refs/remotes/origin/", "origin/"].into_iter();
    prefixes.find_map(|prefix| reference.strip_prefix(prefix)).unwrap_or(reference)
}

/// Where no CI service names the branch, it is the one that is checked out, and must have no changes of its own.
fn decide(
    variable: impl Fn(&str) -> Option<String>,
    git: impl Fn(&[&str]) -> Option<String>,
    githubs_default: impl Fn() -> Option<String>,
) -> bool {
    if PULL_REQUEST.into_iter().filter_map(&variable).any(|value| value != "false") {
        return false;
    }
    let is_default = |branch: String| {
        let named = || DEFAULT_BRANCH.into_iter().find_map(&variable).or_else(&githubs_default);
        let default = || named().or_else(|| git(&["symbolic-ref", "--quiet", "refs/remotes/origin/HEAD"]));
        USUAL_NAMES.contains(&short_name(&branch)) || default().is_some_and(|it| short_name(&it) == short_name(&branch))
    };
    match BRANCH.into_iter().find_map(&variable) {
        Some(branch) => is_default(branch),
        None => {
            git(&["symbolic-ref", "--quiet", "HEAD"]).is_some_and(is_default)
                && git(&["--no-optional-locks", "status", "--porcelain"]).is_some_and(|changes| changes.is_empty())
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_trunk_is_known_by_the_ci_service_or_else_by_git() {
        // The variables, the branch that is checked out, what `git status` prints, and the verdict.
        for (variables, head, changes, expected) in [
            ("GITHUB_REF=refs/heads/main", "", " M a", true),
            ("GITHUB_REF=refs/heads/main GITHUB_HEAD_REF=fix", "main", "", false),
            ("GITHUB_REF=refs/pull/7/merge", "main", "", false),
            ("CI_COMMIT_REF_NAME=next CI_DEFAULT_BRANCH=next", "", "", true),
            ("GIT_BRANCH=origin/master", "", "", true),
            ("BUILDKITE_BRANCH=main BUILDKITE_PULL_REQUEST=false", "", "", true),
            ("BUILDKITE_BRANCH=main BUILDKITE_PULL_REQUEST=7", "", "", false),
            ("", "main", "", true),
            ("", "develop", "", true),
            ("", "main", "?? a", false),
            ("", "feature/main", "", false),
            ("", "", "", false),
        ] {
            let variable = |name: &str| {
                variables.split(' ').find_map(|pair| Some(pair.strip_prefix(name)?.strip_prefix('=')?.to_owned()))
            };
            let git = |words: &[&str]| match words[words.len() - 1] {
                "HEAD" => (!head.is_empty()).then(|| format!("refs/heads/{head}")),
                "--porcelain" => Some(changes.to_owned()),
                _ => Some("refs/remotes/origin/develop".to_owned()),
            };
            assert_eq!(super::decide(variable, git, || None), expected, "{variables} on {head}");
        }
    }
}
