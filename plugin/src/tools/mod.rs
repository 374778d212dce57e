//! One file for each tool that rage knows.

mod angular;
mod astro;
mod babel;
mod bun;
mod cargo;
mod ccache;
mod chromium;
mod esbuild;
mod eslint;
mod expo;
mod gatsby;
pub mod git;
mod go;
mod jest;
mod jiti;
mod next;
pub mod node;
pub mod npm;
mod npm_run_all;
mod nuxt;
pub mod nx;
mod package_manager_detector;
mod parcel;
mod playwright;
mod pnpm;
mod prettier;
mod prisma;
mod python;
mod rm;
mod rollup;
mod rspack;
mod storybook;
mod stylelint;
mod swc;
pub mod system;
mod tanstack;
mod tsdown;
mod tsup;
mod tsx;
mod turbo;
pub mod typescript;
mod vite;
mod vitest;
mod webpack;
mod wireit;
mod wrangler;
mod yarn;

use crate::{Incremental, Tool};

/// Every tool that rage knows.
pub const TOOLS: &[Tool] = &[
    angular::TOOL,
    astro::TOOL,
    babel::TOOL,
    bun::TOOL,
    cargo::TOOL,
    ccache::TOOL,
    chromium::TOOL,
    esbuild::TOOL,
    eslint::TOOL,
    expo::TOOL,
    gatsby::TOOL,
    git::TOOL,
    go::TOOL,
    jest::TOOL,
    jiti::TOOL,
    next::TOOL,
    node::TOOL,
    npm::TOOL,
    npm_run_all::TOOL,
    nuxt::TOOL,
    nx::TOOL,
    package_manager_detector::TOOL,
    parcel::TOOL,
    playwright::TOOL,
    pnpm::TOOL,
    prettier::TOOL,
    prisma::TOOL,
    python::TOOL,
    rm::TOOL,
    rollup::TOOL,
    rspack::TOOL,
    storybook::TOOL,
    stylelint::TOOL,
    swc::TOOL,
    system::TOOL,
    tanstack::TOOL,
    tsdown::TOOL,
    tsup::TOOL,
    tsx::TOOL,
    turbo::TOOL,
    typescript::TOOL,
    vite::TOOL,
    vitest::TOOL,
    webpack::TOOL,
    wireit::TOOL,
    wrangler::TOOL,
    yarn::TOOL,
];

/// The compilers among them that go on from where they left off.
pub fn incremental_compilers() -> impl Iterator<Item = Incremental> {
    TOOLS.iter().filter_map(|tool| tool.incremental)
}
