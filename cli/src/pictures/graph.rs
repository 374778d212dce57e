//! `rage graph`.

use std::path::Path;

use anyhow::{Result, bail};
use rage_cache::Store;
use rage_graph::{Graph, LearnedOrder, Request};
use rage_runner::{Options, learned_order};
use rage_workspace::Workspace;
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

struct Node<'a> {
    name: &'a str,
    /// The indices of the nodes that it depends on.
    needs: Vec<usize>,
    /// Those that it waits for because of a trace. Their arrows are dashed.
    learned: Vec<usize>,
}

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
        let nodes = packages().map(|it| Node { name: &it.name, needs: needs(&it.dependencies), learned: Vec::new() });
        let nodes = nodes.collect();
        (nodes, json!({ "version": 1, "packages": described.collect::<Value>() }))
    } else {
        graph = selector.graph(Request { names: &args.tasks, ..Request::default() }, &args.filters.filter)?;
        selector.explain_shortfalls(&graph, &Terminal::default());
        let nodes = task_nodes(&graph, &learned_order(workspace, &graph, &Store::new(&options()?.cache_dir)));
        let described = graph.tasks.iter().zip(&nodes).map(|(task, node)| {
            let mut described = crate::json::task(workspace, &graph, task);
            described["runsAfter"] = node.learned.iter().map(|need| graph.tasks[*need].label.as_str()).collect();
            described
        });
        let json = json!({ "version": 1, "tasks": described.collect::<Value>() });
        (nodes, json)
    };
    print(&match args.format {
        GraphFormat::Dot => dot(&nodes),
        GraphFormat::Mermaid => mermaid(&nodes),
        GraphFormat::Json => format!("{json:#}\n"),
    })?;
    Ok(exit::SUCCESS)
}

/// `rage run --graph`.
pub fn draw_tasks(workspace: &Workspace, graph: &Graph, options: &Options, file: Option<&Path>) -> Result<u8> {
    let nodes = task_nodes(graph, &learned_order(workspace, graph, &Store::new(&options.cache_dir)));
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

fn task_nodes<'a>(graph: &'a Graph, order: &LearnedOrder) -> Vec<Node<'a>> {
    let nodes = graph.tasks.iter().enumerate().map(|(index, task)| Node {
        name: &task.label,
        needs: task.needs.clone(),
        learned: order.needs(index).map(|(need, _)| need).collect(),
    });
    nodes.collect()
}

fn dot(nodes: &[Node]) -> String {
    let edge = |from, to, is_learned| format!("n{from} -> n{to}{}", if is_learned { " [style=dashed]" } else { "" });
    format!("{DOT_START}{}}}\n", lines(nodes, dot_label, edge))
}

fn mermaid(nodes: &[Node]) -> String {
    let edge = |from, to, is_learned| format!("n{from} {} n{to}", if is_learned { "-.->" } else { "-->" });
    format!("flowchart LR\n{}", lines(nodes, mermaid_label, edge))
}

/// Nodes go by number, so that a name is only ever a label.
fn lines(nodes: &[Node], label: fn(&str) -> String, edge: fn(usize, usize, bool) -> String) -> String {
    let mut text = String::new();
    for (index, node) in nodes.iter().enumerate() {
        text += &format!("  n{index}{}\n", label(&plain(node.name)));
    }
    for (from, node) in nodes.iter().enumerate() {
        for (needs, is_learned) in [(&node.needs, false), (&node.learned, true)] {
            text.extend(needs.iter().map(|to| format!("  {}\n", edge(from, *to, is_learned))));
        }
    }
    text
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
