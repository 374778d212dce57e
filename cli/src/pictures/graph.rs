//! `rage graph`.

use std::path::Path;

use anyhow::{Result, bail};
use rage_graph::{Graph, Request};
use serde_json::{Value, json};

use super::file::replace_own;
use crate::{
    args::{GraphArgs, GraphFormat},
    exit,
    here::Here,
    select::Selector,
    settings::{Plugins, ambient_options},
    terminal::{
        Terminal,
        style::{plain, print},
    },
};

const DOT_START: &str = "digraph {\n  rankdir=LR\n  node [shape=box]\n";
const MERMAID_START: &str = "flowchart LR\n  n0[";

/// A name, and the indices of the nodes that it depends on.
type Node<'a> = (&'a str, Vec<usize>);

pub fn graph(args: &GraphArgs, plugins: Plugins) -> Result<u8> {
    let mut here = Here::find()?;
    here.consult_nx(|workspace| ambient_options(workspace, &plugins))?;
    let workspace = &here.workspace;
    let options = || ambient_options(workspace, &plugins);
    let selector = Selector::new(&here, &options);
    let graph;
    let (nodes, json): (Vec<Node>, Value) = if args.tasks.is_empty() {
        let all = || (usize::from(workspace.packages.len() > 1)..workspace.packages.len()).collect();
        let shown = Vec::from_iter(
            workspace.with_dependencies(selector.scope(&args.filters.filter)?.map_or_else(all, |it| it.packages)),
        );
        let packages = || shown.iter().map(|index| &workspace.packages[*index]);
        let needs = |of: &[usize]| of.iter().filter_map(|need| shown.binary_search(need).ok()).collect();
        let described = packages().map(|package| {
            let needs: Vec<_> = package.dependencies.iter().map(|need| &workspace.packages[*need].name).collect();
            json!({ "name": package.name, "dir": package.dir, "dependsOn": needs })
        });
        let nodes = packages().map(|package| (package.name.as_str(), needs(&package.dependencies))).collect();
        (nodes, json!({ "version": 1, "packages": described.collect::<Value>() }))
    } else {
        graph = selector.graph(Request { names: &args.tasks, ..Request::default() }, &args.filters.filter)?;
        selector.explain_shortfalls(&graph, &Terminal::default());
        let described: Value = graph.tasks.iter().map(|task| crate::json::task(workspace, &graph, task)).collect();
        (task_nodes(&graph), json!({ "version": 1, "tasks": described }))
    };
    print(&match args.format {
        GraphFormat::Dot => dot(&nodes),
        GraphFormat::Mermaid => mermaid(&nodes),
        GraphFormat::Json => format!("{json:#}\n"),
    })?;
    Ok(exit::SUCCESS)
}

/// `rage run --graph`.
pub fn draw_tasks(graph: &Graph, file: Option<&Path>) -> Result<u8> {
    let nodes = task_nodes(graph);
    match file.map(|file| (file, file.extension().and_then(|ending| ending.to_str()))) {
        None => print(&dot(&nodes))?,
        Some((file, Some("dot" | "gv"))) => replace_own(file, DOT_START, &dot(&nodes))?,
        Some((file, Some("mermaid" | "mmd"))) => replace_own(file, MERMAID_START, &mermaid(&nodes))?,
        Some((file, _)) => bail!(
            "rage writes graphs as .dot and .mermaid; try `--graph | dot -Tsvg > {}`",
            file.with_extension("svg").display()
        ),
    }
    Ok(exit::SUCCESS)
}

fn task_nodes(graph: &Graph) -> Vec<Node<'_>> {
    graph.tasks.iter().map(|task| (task.label.as_str(), task.needs.clone())).collect()
}

fn dot(nodes: &[Node]) -> String {
    format!("{DOT_START}{}}}\n", lines(nodes, dot_label, "->"))
}

fn mermaid(nodes: &[Node]) -> String {
    format!("flowchart LR\n{}", lines(nodes, mermaid_label, "-->"))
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
