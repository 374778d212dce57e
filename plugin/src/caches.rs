//! The caches that tools keep, and whose each is.

use std::sync::LazyLock;

use bstr::ByteSlice;
use rage_model::{is_inside, is_left_in_package, is_within};

use crate::{TOOLS, Tool};

/// Where outputs wait while their task runs without them.
pub const ASIDE_FOLDER: &str = ".rage-aside";

/// A kind of cache. Listings leave out all of them.
#[derive(Clone, Copy)]
pub enum Cache {
    /// rage's own files.
    Rage,
    /// One of a tool's [`Tool::scratch`] places, which can make no difference to a result.
    Scratch(&'static Tool),
    /// One of its [`Tool::caches`], from which it may serve stale work.
    State(&'static Tool),
    /// `node_modules/.cache` itself, in which any tool may make a folder.
    Shared,
}

/// Every tool's caches, by their portable paths or their last components.
pub fn known_caches() -> impl Iterator<Item = (&'static str, Cache)> {
    TOOLS.iter().flat_map(|tool| {
        let scratch = tool.scratch.iter().map(move |path| (*path, Cache::Scratch(tool)));
        scratch.chain(tool.caches.iter().map(move |path| (*path, Cache::State(tool))))
    })
}

/// The cache that a path in a temporary folder is in, given the way there from that folder.
pub fn temporary_cache(way: &[u8]) -> Option<Cache> {
    let is_among = |names: &[&str]| names.iter().any(|name| way.starts_with_str(name));
    TOOLS.iter().find_map(|tool| match is_among(tool.temporary_scratch) {
        true => Some(Cache::Scratch(tool)),
        false => is_among(tool.temporary_caches).then_some(Cache::State(tool)),
    })
}

static IN_ANY_FOLDER: LazyLock<Vec<(&str, Cache)>> = LazyLock::new(|| {
    known_caches().filter(|(path, _)| is_inside(path.as_bytes())).chain([(ASIDE_FOLDER, Cache::Rage)]).collect()
});

/// The cache that holds a path, among those that go by their name wherever they lie.
pub fn cache_in_any_folder(path: &[u8]) -> Option<Cache> {
    // Nearly every such name has a component that starts with one of these, and most paths have none.
    let is_marked = matches!(path.first(), Some(b'.' | b'_')) || path.contains_str("/.") || path.contains_str("/_");
    if !is_marked && !path.split_str("/").any(is_left_in_package) {
        return None;
    }
    let mut tails = std::iter::successors(Some(path), |tail| Some(tail.split_once_str("/")?.1));
    // One byte rules out nearly every name, and this runs for each entry of each listing.
    let holds = |name: &[u8], tail: &[u8]| tail.get(name.len() - 1) == name.last() && is_within(tail, name);
    tails.find_map(|tail| match IN_ANY_FOLDER.iter().find(|(name, _)| holds(name.as_bytes(), tail)) {
        Some((_, cache)) => Some(*cache),
        None => (tail == b"node_modules/.cache").then_some(Cache::Shared),
    })
}

/// Whether a path is in a cache that a tool keeps in the workspace.
pub fn is_tool_cache(path: &[u8]) -> bool {
    cache_in_any_folder(path).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_is_found_in_any_folder_and_only_whole() {
        for (name, _) in IN_ANY_FOLDER.iter() {
            assert!(is_tool_cache(name.as_bytes()) && is_tool_cache(format!("a/{name}/b").as_bytes()), "{name}");
            assert!(
                !is_tool_cache(format!("{name}x").as_bytes()) && !is_tool_cache(format!("x{name}").as_bytes()),
                "{name}"
            );
        }
        assert!(!is_tool_cache(b"node_modules/.cache/unknown"));
    }
}
