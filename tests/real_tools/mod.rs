//! Real tools, each in a tiny project with no rage config. `docs/tools.md` has the method.

mod checkout;
mod project;
mod steps;

use std::{collections::BTreeSet, fs};

use project::{Project, stems};
use syn::visit::Visit;

use crate::support::tools::project as root;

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
    next node_test npm npm_run_all nuxt nx oxlint package_manager_detector parcel playwright pnpm postcss prettier prisma
    pytest rimraf rollup rspack ruff sass storybook stylelint sveltekit swc tanstack tsc tsdown tsup tsx turbo vite vitest
    webpack wireit yarn
}

/// The files in `plugin/src/tools` that have an exemption and no project, each with the reason.
const EXCEPTIONS: &[(&str, &str)] = &[("system", "It is no program that a script starts. Every project runs on it.")];

/// The fields of a `Tool` that make no access count for less.
const NO_EXEMPTIONS: [&str; 2] = ["names", "opt_outs"];

fn projects() -> impl Iterator<Item = Project> {
    PROJECTS.iter().map(|name| Project::read(name))
}

fn has_exemption(source: &str) -> bool {
    struct Fields(Vec<String>);
    impl Visit<'_> for Fields {
        fn visit_expr_struct(&mut self, literal: &syn::ExprStruct) {
            for field in literal.fields.iter().filter(|_| literal.path.is_ident("Tool")) {
                if let syn::Member::Named(name) = &field.member {
                    self.0.push(name.to_string());
                }
            }
        }
    }
    let mut fields = Fields(Vec::new());
    fields.visit_file(&syn::parse_file(source).unwrap());
    fields.0.iter().any(|field| !NO_EXEMPTIONS.contains(&field.as_str()))
}

#[test]
fn each_tool_with_an_exemption_has_a_project() {
    let folder = root().join("plugin/src/tools");
    let tools = stems(&folder, "rs");
    let covered: BTreeSet<String> = projects().flat_map(|project| project.covers).collect();
    for tool in &covered {
        assert!(tools.contains(tool), "a project covers {tool}, which has no file in plugin/src/tools");
    }
    let is_exempt = |tool: &&String| has_exemption(&fs::read_to_string(folder.join(format!("{tool}.rs"))).unwrap());
    let uncovered: Vec<&String> = tools.iter().filter(is_exempt).filter(|tool| !covered.contains(*tool)).collect();
    let excepted: Vec<&str> = EXCEPTIONS.iter().map(|(tool, _)| *tool).collect();
    assert_eq!(uncovered, excepted, "add a project to tests/real_tools/projects, or the reason to EXCEPTIONS");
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

/// A project's row in the manual.
fn row(project: &Project) -> String {
    let npm = project.dependencies().into_iter().map(|(name, version)| format!("{name} {version}"));
    let pypi = project.pypi.iter().map(|package| package.replace("==", " "));
    let current = fs::read(root().join("tests/tools/current/package.json")).unwrap();
    let current: serde_json::Value = serde_json::from_slice(&current).unwrap();
    let programs = project.programs.iter().map(|name| {
        let package = if name == "yarn" { "@yarnpkg/cli-dist" } else { name };
        match current["devDependencies"][package].as_str() {
            Some(version) => format!("{name} {version}"),
            None => format!("the machine's {name}"),
        }
    });
    let tools: Vec<String> = programs.chain(npm).chain(pypi).collect();
    let compared = match (project.builds(), project.is_reproducible) {
        (false, _) => "exit status",
        (true, false) => "markers",
        (true, true) => "bytes",
    };
    let place = if project.holds_path { ", at one path" } else { "" };
    let miss = project.known_miss.as_ref().map(|(step, why)| format!(". **The {step} misses:** {why}"));
    format!("| `{}` | {} | {compared}{place}{} |", project.name, tools.join(", "), miss.unwrap_or_default())
}

#[test]
fn the_manual_lists_each_project_with_its_versions() {
    let manual = fs::read_to_string(root().join("docs/tools.md")).unwrap();
    let listed: Vec<&str> = manual.lines().filter(|line| line.starts_with("| `")).collect();
    let rows: Vec<String> = projects().map(|project| row(&project)).collect();
    assert!(listed == rows, "the table in docs/tools.md should be:\n{}", rows.join("\n"));
}
