//! `rage graph`.

use anyhow::Result;
use serde_json::{Value, json};

use crate::{
    args::{GraphArgs, GraphFormat},
    exit,
    select::Here,
    terminal::style::{plain, print},
};

/// A name, and the indices of the nodes that it depends on.
type Node<'a> = (&'a str, Vec<usize>);

pub fn graph(args: &GraphArgs) -> Result<u8> {
    let here = Here::find()?;
    let workspace = &here.workspace;
    let graph;
    let (nodes, json): (Vec<Node>, Value) = if args.tasks.is_empty() {
        let all = || (usize::from(workspace.packages.len() > 1)..workspace.packages.len()).collect();
        let shown = Vec::from_iter(workspace.with_dependencies(here.scope(&args.filters.filter)?.unwrap_or_else(all)));
        let packages = || shown.iter().map(|index| &workspace.packages[*index]);
        let needs = |of: &[usize]| of.iter().filter_map(|need| shown.binary_search(need).ok()).collect();
        let described = packages().map(|package| {
            let needs: Vec<_> = package.dependencies.iter().map(|need| &workspace.packages[*need].name).collect();
            json!({ "name": package.name, "dir": package.dir, "dependsOn": needs })
        });
        let nodes = packages().map(|package| (package.name.as_str(), needs(&package.dependencies))).collect();
        (nodes, json!({ "version": 1, "packages": described.collect::<Value>() }))
    } else {
        graph = here.graph(&args.tasks, &args.filters.filter, &[])?;
        let described: Value = graph.tasks.iter().map(|task| crate::json::task(workspace, &graph, task)).collect();
        let nodes = graph.tasks.iter().map(|task| (task.label.as_str(), task.needs.clone())).collect();
        (nodes, json!({ "version": 1, "tasks": described }))
    };
    print(&match args.format {
        GraphFormat::Dot => {
            format!("digraph {{\n  rankdir=LR\n  node [shape=box]\n{}}}\n", lines(&nodes, dot_label, "->"))
        }
        GraphFormat::Mermaid => format!("flowchart LR\n{}", lines(&nodes, mermaid_label, "-->")),
        GraphFormat::Json => format!("{json:#}\n"),
    })?;
    Ok(exit::SUCCESS)
}

/// Nodes go by number, so that a name is only ever a label.
fn lines(nodes: &[Node], label: fn(&str) -> String, arrow: &str) -> String {
    let numbered = || nodes.iter().enumerate();
    let edges =
        numbered().flat_map(|(from, (_, needs))| needs.iter().map(move |to| format!("  n{from} {arrow} n{to}\n")));
    numbered().map(|(index, (name, _))| format!("  n{index}{}\n", label(&plain(name)))).chain(edges).collect()
}

fn dot_label(name: &str) -> String {
    format!(" [label=\"{}\"]", name.replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;"))
}

/// Mermaid reads HTML, Markdown and icon names in a label, so all but the plainest characters become entities.
fn mermaid_label(name: &str) -> String {
    let escaped =
        |c: char| if c.is_alphanumeric() || "@/-.".contains(c) { c.into() } else { format!("#{};", c as u32) };
    format!("[\"{}\"]", name.chars().map(escaped).collect::<String>())
}
