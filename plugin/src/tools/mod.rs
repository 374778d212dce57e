//! One file for each tool that rage knows.

mod angular;
mod astro;
mod babel;
mod bun;
mod cargo;
mod ccache;
mod esbuild;
mod eslint;
mod expo;
mod gatsby;
mod jest;
mod jiti;
mod next;
mod node;
mod npm;
mod nuxt;
mod nx;
mod parcel;
mod playwright;
mod prisma;
mod python;
mod storybook;
mod stylelint;
mod swc;
mod system;
mod tsx;
mod turbo;
pub mod typescript;
mod vite;
mod vitest;
mod wireit;
mod wrangler;
mod yarn;

use crate::Tool;

/// Every tool that rage knows.
pub const TOOLS: &[Tool] = &[
    angular::TOOL,
    astro::TOOL,
    babel::TOOL,
    bun::TOOL,
    cargo::TOOL,
    ccache::TOOL,
    esbuild::TOOL,
    eslint::TOOL,
    expo::TOOL,
    gatsby::TOOL,
    jest::TOOL,
    jiti::TOOL,
    next::TOOL,
    node::TOOL,
    npm::TOOL,
    nuxt::TOOL,
    nx::TOOL,
    parcel::TOOL,
    playwright::TOOL,
    prisma::TOOL,
    python::TOOL,
    storybook::TOOL,
    stylelint::TOOL,
    swc::TOOL,
    system::TOOL,
    tsx::TOOL,
    turbo::TOOL,
    typescript::TOOL,
    vite::TOOL,
    vitest::TOOL,
    wireit::TOOL,
    wrangler::TOOL,
    yarn::TOOL,
];

#[cfg(test)]
mod tests {
    #[test]
    fn the_manual_lists_every_cache() {
        let manual = include_str!("../../../docs/hashing.md");
        let names = super::TOOLS.iter().flat_map(|tool| [tool.caches, tool.machine_state, tool.temporary_caches]);
        let missing: Vec<_> = names.flatten().filter(|name| !manual.contains(&format!("`{name}`"))).collect();
        assert!(missing.is_empty(), "{missing:?}");
    }
}
