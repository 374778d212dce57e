//! The variables by which one machine stands in for another.

/// Where version managers and installers keep the programs that tasks run, each with its usual place in the home folder.
pub const TOOL_HOMES: [(&str, &str); 9] = [
    ("ASDF_DATA_DIR", ".asdf"),
    ("CARGO_HOME", ".cargo"),
    ("COREPACK_HOME", ".cache/node/corepack"),
    ("CYPRESS_CACHE_FOLDER", ".cache/Cypress"),
    ("MISE_DATA_DIR", ".local/share/mise"),
    ("PLAYWRIGHT_BROWSERS_PATH", ".cache/ms-playwright"),
    ("PNPM_HOME", ".local/share/pnpm"),
    ("RUSTUP_HOME", ".rustup"),
    ("VOLTA_HOME", ".volta"),
];

/// What a job needs of this machine's variables to find its programs and its registry.
#[rustfmt::skip]
pub const KEPT_FOR_JOB: &[&str] = &[
    "PATH", "RAGE_*", "*_PROXY", "*_proxy", "npm_config_*", "NPM_CONFIG_*", "COREPACK_*", "NODE_EXTRA_CA_CERTS", "SSL_CERT_*",
];

/// Some of what a job of GitHub's has. `GITHUB_ACTIONS` is left out, as tools would then print commands for its runner.
pub const JOB_VARIABLES: [(&str, &str); 8] = [
    ("LANG", "C.UTF-8"),
    ("USER", "runner"),
    ("GITHUB_EVENT_NAME", "pull_request"),
    ("GITHUB_REF", "refs/pull/1/merge"),
    ("GITHUB_REF_NAME", "1/merge"),
    ("GITHUB_RUN_ID", "1000000001"),
    ("GITHUB_SHA", "0123456789abcdef0123456789abcdef01234567"),
    ("RUNNER_OS", "Linux"),
];
