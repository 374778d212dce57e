//! Breaks cycles of tasks at their weakest edges, and names those that cannot be broken.

use petgraph::{
    Incoming,
    algo::{has_path_connecting, tarjan_scc},
    graphmap::DiGraphMap,
};

/// A script's name in a package, which may not have such a script.
pub type Node<'a> = (usize, &'a str);

/// From a task to one that waits for it.
pub type Edges<'a> = DiGraphMap<Node<'a>, Edge, foldhash::fast::RandomState>;

/// Why one task waits for another.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Edge {
    pub firmness: Firmness,
    /// False if it only sets the order.
    pub feeds: bool,
}

/// How much an edge matters, least first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Firmness {
    /// It follows a dev or peer dependency.
    Development,
    /// It is only the default order of a script that builds nothing.
    Habit,
    Firm,
}

impl Edge {
    /// The edge that stands for this one and then `next`.
    pub fn then(self, next: Self) -> Self {
        Self { firmness: self.firmness.min(next.firmness), feeds: self.feeds && next.feeds }
    }

    /// The edge that stands for two ways between the same tasks.
    pub fn or(self, other: Self) -> Self {
        Self { firmness: self.firmness.max(other.firmness), feeds: self.feeds || other.feeds }
    }
}

/// Removes the edges that close a cycle and are not firm, and gives them.
pub fn break_cycles<'a>(edges: &mut Edges<'a>) -> Vec<(Node<'a>, Node<'a>)> {
    let mut dropped = Vec::new();
    for members in tarjan_scc(&*edges).into_iter().filter(|members| members.len() > 1) {
        let inside = members.iter().flat_map(|node| edges.edges(*node)).filter(|(_, to, _)| members.contains(to));
        let mut soft: Vec<_> = inside
            .filter(|(.., edge)| edge.firmness != Firmness::Firm)
            .map(|(from, to, edge)| (*edge, from, to))
            .collect();
        soft.sort_unstable_by_key(|(edge, from, to)| (std::cmp::Reverse(edge.firmness), *from, *to));
        for (_, from, to) in &soft {
            edges.remove_edge(*from, *to);
        }
        for (edge, from, to) in soft {
            if has_path_connecting(&*edges, to, from, None) {
                dropped.push((from, to));
            } else {
                edges.add_edge(from, to, edge);
            }
        }
    }
    dropped.sort_unstable();
    dropped
}

/// A cycle, from a task to the one that it waits for, and ending where it starts. It is near `start` if it can be.
pub fn cycle_through<'a>(edges: &Edges<'a>, start: Node<'a>) -> Vec<Node<'a>> {
    let components = tarjan_scc(edges);
    let cycles = components.iter().filter(|nodes| nodes.len() > 1);
    let members = cycles.min_by_key(|nodes| !nodes.contains(&start)).cloned().unwrap_or_default();
    let mut path: Vec<Node> = members.iter().min().copied().into_iter().collect();
    while let Some(next) =
        path.last().and_then(|last| edges.neighbors_directed(*last, Incoming).find(|it| members.contains(it)))
    {
        let repeat = path.iter().position(|node| *node == next);
        path.push(next);
        if let Some(first) = repeat {
            return path.split_off(first);
        }
    }
    vec![start]
}
