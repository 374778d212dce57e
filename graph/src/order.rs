//! The learned edges that hold for one graph. They add no task, and yield to a declared edge that opposes them.

use foldhash::{HashMap, HashSet};
use rage_cache::LearnedEdge;

use crate::Graph;

/// What each task waits for besides its `needs`.
#[derive(Clone, Debug, Default)]
pub struct LearnedOrder(HashMap<usize, Vec<(usize, LearnedEdge)>>);

impl LearnedOrder {
    /// Takes each edge in turn that joins two of the graph's tasks, and closes no cycle.
    pub fn new(graph: &Graph, edges: &[LearnedEdge]) -> Self {
        let mut order = Self::default();
        if edges.is_empty() {
            return order;
        }
        // Nothing can wait for the end of a server.
        let finite = graph.tasks.iter().enumerate().filter(|(_, task)| !task.is_persistent());
        let indices: HashMap<&str, usize> = finite.map(|(index, task)| (task.label.as_str(), index)).collect();
        for edge in edges {
            if let Some((later, earlier)) = indices.get(&*edge.later).zip(indices.get(&*edge.earlier))
                && !order.comes_after(graph, *earlier, *later)
                && !order.needs(*later).any(|(known, _)| known == *earlier)
                && !graph.upstream(*later).contains(earlier)
            {
                order.0.entry(*later).or_default().push((*earlier, edge.clone()));
            }
        }
        order
    }

    /// The tasks that one waits for only because of a trace, each with the reason.
    pub fn needs(&self, task: usize) -> impl Iterator<Item = (usize, &LearnedEdge)> {
        self.0.get(&task).into_iter().flatten().map(|(need, edge)| (*need, edge))
    }

    /// The graph's tasks, each after all that it waits for by either kind of edge.
    pub fn sequence(&self, graph: &Graph) -> Vec<usize> {
        let mut is_placed = vec![false; graph.tasks.len()];
        let mut sequence = Vec::with_capacity(graph.tasks.len());
        let mut pending: Vec<usize> = (0..graph.tasks.len()).rev().collect();
        while let Some(task) = pending.pop() {
            match self.all_needs(graph, task).find(|need| !is_placed[*need]) {
                Some(need) => pending.extend([task, need]),
                None => sequence.extend((!std::mem::replace(&mut is_placed[task], true)).then_some(task)),
            }
        }
        sequence
    }

    fn all_needs(&self, graph: &Graph, task: usize) -> impl Iterator<Item = usize> {
        graph.tasks[task].needs.iter().copied().chain(self.needs(task).map(|(need, _)| need))
    }

    /// True also if the two are one task.
    fn comes_after(&self, graph: &Graph, later: usize, earlier: usize) -> bool {
        let mut seen = HashSet::default();
        let mut pending = vec![later];
        while let Some(task) = pending.pop() {
            if seen.insert(task) {
                pending.extend(self.all_needs(graph, task));
            }
        }
        seen.contains(&earlier)
    }
}

#[cfg(test)]
mod tests {
    use rage_cache::Overlap;

    use super::*;
    use crate::{Stdin, Step, Task};

    /// The tasks `a` to `d`, of which `b` needs `a`, and the server `s`.
    fn graph() -> Graph {
        let task = |name| Task::alone(name, "".into(), 0, Step::Program(Vec::new()), Default::default(), Stdin::Empty);
        let mut tasks = ["a", "b", "c", "d", "s"].map(task);
        tasks[1].needs.push(0);
        tasks[4].settings.persistent = Some(true);
        Graph { tasks: tasks.into(), ..Graph::default() }
    }

    #[test]
    fn an_edge_holds_unless_it_is_declared_opposed_or_leads_out_of_the_run() {
        for (learned, kept, sequence) in [
            ("ac", "ac", "cabds"),
            ("ab", "", "abcds"),
            ("ba", "", "abcds"),
            ("cd dc", "cd", "abdcs"),
            ("cb ac", "cb", "abcds"),
            ("ad ad", "ad", "dabcs"),
            ("ax xa as aa", "", "abcds"),
        ] {
            let edge = |pair: &str| LearnedEdge {
                overlap: Overlap::Reads,
                later: pair[..1].into(),
                earlier: pair[1..].into(),
                path: "dist".into(),
            };
            let graph = graph();
            let order = LearnedOrder::new(&graph, &Vec::from_iter(learned.split(' ').map(edge)));
            let edges = (0..5).flat_map(|task| order.needs(task)).map(|(_, it)| format!("{}{}", it.later, it.earlier));
            assert_eq!(Vec::from_iter(edges).join(" "), kept, "{learned}");
            let labels = order.sequence(&graph).into_iter().map(|task| graph.tasks[task].label.as_str());
            assert_eq!(String::from_iter(labels), sequence, "{learned}");
        }
    }
}
