//! `rage ls`, and `rage run` with no task.

use std::{collections::BTreeMap, fmt::Write};

use anyhow::Result;
use rage_workspace::{Package, Workspace};
use serde_json::{Value, json};

use crate::{
    args::LsArgs,
    exit,
    here::Here,
    select::Selector,
    settings::{Plugins, ambient_options},
    terminal::style::{FAINT, LABEL, counted, plain, print, some_of},
};

fn dependencies<'a>(workspace: &'a Workspace, package: &Package) -> Vec<&'a str> {
    package.dependencies.iter().map(|index| workspace.packages[*index].name.as_str()).collect()
}

pub fn packages(args: &LsArgs, plugins: Plugins) -> Result<u8> {
    let mut here = Here::find()?;
    here.consult_nx(|workspace| ambient_options(workspace, &plugins))?;
    let workspace = &here.workspace;
    let filters = [&args.packages[..], &args.selection.filters.filter].concat();
    let chosen = Selector::new(&here, &|| ambient_options(workspace, &plugins)).packages(&filters, &args.selection)?;
    let mut packages: Vec<&Package> = chosen.iter().map(|index| &workspace.packages[*index]).collect();
    packages.sort_by_key(|package| &package.name);
    if args.output == "json" {
        let item =
            |it: &&Package| json!({ "name": it.name, "path": it.dir, "dependencies": dependencies(workspace, it) });
        let items: Value = packages.iter().map(item).collect();
        let all = json!({ "version": 1, "packageManager": workspace.manager.program(), "packages": { "count": packages.len(), "items": items } });
        print(&format!("{all:#}\n"))?;
        return Ok(exit::SUCCESS);
    }
    let mut text = format!("{} ({})\n\n", counted(packages.len(), "package"), workspace.manager.program());
    let width = packages.iter().map(|package| package.name.chars().count()).max().unwrap_or(0).min(40);
    for package in packages {
        writeln!(text, "  {LABEL}{:width$}{LABEL:#}  {FAINT}{}{FAINT:#}", plain(&package.name), plain(&package.dir))?;
        if !args.packages.is_empty() {
            writeln!(text, "    depends on: {}", some_of(dependencies(workspace, package), usize::MAX))?;
            for (name, script) in &package.manifest.scripts {
                writeln!(text, "    {}: {}", plain(name), plain(script))?;
            }
        }
    }
    print(&text)?;
    Ok(exit::SUCCESS)
}

/// Each script, with the packages that have it.
pub fn tasks(here: &Here, filters: &[String], plugins: &Plugins) -> Result<u8> {
    let scope = Selector::new(here, &|| ambient_options(&here.workspace, plugins)).scope(filters)?;
    let mut tasks = BTreeMap::<&str, Vec<&str>>::new();
    for (index, package) in here.workspace.packages.iter().enumerate() {
        for name in package
            .manifest
            .scripts
            .keys()
            .filter(|_| scope.as_ref().is_none_or(|scope| scope.packages.contains(&index)))
        {
            tasks.entry(name).or_default().push(&package.name);
        }
    }
    let width = tasks.keys().map(|name| name.chars().count()).max().unwrap_or(0).min(40);
    let mut text = format!("{} to choose from, as in `rage run build`:\n\n", counted(tasks.len(), "task"));
    for (name, packages) in tasks {
        writeln!(text, "  {LABEL}{:width$}{LABEL:#}  {}", plain(name), some_of(packages, 4))?;
    }
    print(&text)?;
    Ok(exit::SUCCESS)
}
