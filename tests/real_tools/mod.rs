//! Real tools, each in a tiny project with no rage config. `docs/tools.md` has the method.

mod checkout;
mod project;
mod steps;

use std::collections::BTreeSet;

use project::{Project, stems};

/// Gives each project a test, which the filter `real_tools::NAME::` picks.
macro_rules! projects {
    ($($name:ident)*) => {
        const PROJECTS: &[&str] = &[$(stringify!($name)),*];
        $(mod $name {
            #[test]
            #[ignore = "slow: it installs a real tool and runs it many times"]
            fn is_cached_soundly() {
                super::steps::check(stringify!($name));
            }
        })*
    };
}

projects! {
    angular astro ava babel babel_register biome bun cargo ccache esbuild eslint git go jest jiti make metro mocha mypy
    next node_test npm nuxt nx oxlint parcel playwright pnpm postcss prettier prisma pytest rollup rspack ruff sass
    storybook stylelint sveltekit swc tanstack tsc tsdown tsup tsx turbo vite vitest webpack wireit yarn
}

fn projects() -> impl Iterator<Item = Project> {
    PROJECTS.iter().map(|name| Project::read(name))
}

#[test]
fn each_project_has_a_test_exact_versions_and_markers() {
    assert_eq!(stems(&project::folder(), "txt"), PROJECTS);
    let is_exact = |version: &str| version.split('.').map(|part| part.parse::<u32>().is_ok()).eq([true; 3]);
    for project in projects() {
        let name = &project.name;
        assert!(project.dependencies().into_values().all(is_exact), "{name}");
        assert!(project.pypi.iter().all(|it| it.split_once("==").is_some_and(|it| is_exact(it.1))), "{name}");
        assert!(!project.sources.contains_key("rage.json"), "{name}");
        let (words, paths): (Vec<_>, BTreeSet<_>) = project.markers().into_iter().unzip();
        let is_marked = words.len() > 1 && project::MARKERS.starts_with(&words) && paths.len() == words.len();
        assert!(is_marked, "{name} needs MARK_1 in one file, and KNOB_1 in another");
    }
}
