//! The variables that Turborepo gives tasks although its config does not list them.

use std::collections::BTreeSet;

use crate::Workspace;

/// Every task gets these, besides rage's own basics.
#[rustfmt::skip]
const UNASKED: &[&str] = &[
    "BUILDKIT_*", "CI", "COMPOSE_*", "COREPACK_*", "DBUS_SESSION_BUS_ADDRESS", "DOCKER_*", "ELECTRON_RUN_AS_NODE", "GITHUB_*",
    "JB_IDE_*", "JB_INTERPRETER", "LIBPATH", "NEXT_*", "NIX_*", "NODE_EXTRA_CA_CERTS", "NOW_BUILDER", "NPM_CONFIG_STORE_DIR",
    "PNPM_HOME", "RUNNER_*", "TERM_PROGRAM", "TURBO_*", "USE_OUTPUT_FOR_EDGE_FUNCTIONS", "VERCEL", "VERCEL_*", "VSCODE_*",
    "XAUTHORITY", "_JETBRAINS_TEST_RUNNER_RUN_SCOPE_TYPE", "__NIXOS_*",
];

/// Nitro tells by these where it is deployed.
#[rustfmt::skip]
const NITRO: &[&str] = &[
    "NITRO_*", "SERVER_*", "AWS_APP_ID", "INPUT_AZURE_STATIC_WEB_APPS_API_TOKEN", "CLEAVR", "CF_PAGES", "FIREBASE_APP_HOSTING",
    "NETLIFY", "STORMKIT", "ZEABUR", "RENDER",
];
const NUXT: &[&str] = &["nuxt", "nuxt-edge", "nuxt3", "nuxt3-edge"];

/// The packages that give a framework away, and the variables that it builds into its output.
#[rustfmt::skip]
const FRAMEWORKS: &[(&[&str], &[&str])] = &[
    (&["astro", "@sveltejs/kit"], &["PUBLIC_*"]),
    (&["react-scripts", "react-dev-utils"], &["REACT_APP_*"]),
    (&["expo"], &["EXPO_PUBLIC_*"]),
    (&["gatsby"], &["GATSBY_*"]),
    (&["nitro", "nitro-nightly", "nitropack", "nitropack-nightly"], NITRO),
    (NUXT, NITRO),
    (NUXT, &["NUXT_*", "LAUNCH_EDITOR"]),
    (&["@redwoodjs/core"], &["REDWOOD_ENV_*"]),
    (&["@remix-run/dev", "@remix-run/react", "@remix-run/serve"], &["REMIX_*"]),
    (&["@sanity/cli"], &["SANITY_STUDIO_*"]),
    (&["vite", "solid-start", "@sveltejs/kit"], &["VITE_*"]),
    (&["@vue/cli-service"], &["VUE_APP_*", "LAUNCH_EDITOR"]),
];

/// Their names and patterns, for the frameworks that the workspace uses.
pub fn unasked(workspace: &Workspace) -> Vec<String> {
    let mut names: BTreeSet<&str> = UNASKED.iter().copied().collect();
    for (name, _) in workspace.packages.iter().flat_map(|package| package.manifest.required()) {
        names.extend(
            FRAMEWORKS.iter().filter(|(packages, _)| packages.contains(&name.as_str())).flat_map(|(_, names)| *names),
        );
    }
    names.into_iter().map(str::to_owned).collect()
}
