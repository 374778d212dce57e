//! Which entries stay of a lockfile that says where each package is put, as those of npm and Bun do.

use std::collections::BTreeSet;

use serde_json::Value;

/// One dependency of an entry.
pub struct Edge {
    /// The entries of the dependency's name that Node would find, the nearest first.
    pub candidates: Vec<String>,
    /// Whether the entry does without it, and never has it installed by itself.
    pub is_optional_peer: bool,
}

/// Whether an entry lists a dependency only as a peer.
pub fn is_only_peer(entry: &Value, name: &str) -> bool {
    ["dependencies", "devDependencies", "optionalDependencies"].iter().all(|kind| entry[kind].get(name).is_none())
}

/// The entries that `starts` lead to.
///
/// An optional peer stays only if Node would otherwise find another version of it, further up, that stays.
pub fn reach(mut starts: Vec<String>, edges: impl Fn(&str) -> Vec<Edge>) -> BTreeSet<String> {
    let (mut kept, mut optional) = (BTreeSet::new(), Vec::new());
    while !starts.is_empty() {
        while let Some(key) = starts.pop() {
            if !kept.insert(key.clone()) {
                continue;
            }
            for edge in edges(&key) {
                match edge.is_optional_peer {
                    true => optional.push(edge.candidates),
                    false => starts.extend(edge.candidates.into_iter().next()),
                }
            }
        }
        let shadowing = optional.extract_if(.., |candidates| candidates.iter().any(|key| kept.contains(key)));
        starts.extend(shadowing.filter_map(|candidates| candidates.into_iter().next()));
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_optional_peer_stays_only_to_hide_another_version() {
        let edges = |key: &str| match key {
            "a" => vec![Edge { candidates: vec!["a/x".into(), "x".into()], is_optional_peer: true }],
            "b" => vec![Edge { candidates: vec!["x".into()], is_optional_peer: false }],
            "a/x" => vec![Edge { candidates: vec!["y".into()], is_optional_peer: false }],
            _ => Vec::new(),
        };
        for (starts, kept) in [("a", "a"), ("a b", "a a/x b x y")] {
            let reached = reach(starts.split(' ').map(Into::into).collect(), edges);
            assert_eq!(Vec::from_iter(reached).join(" "), kept);
        }
    }
}
