//! Nx.

use serde_json::Value;

use crate::{Bookkeeping, Tool};

/// Where Nx saves its project graph for tools such as its ESLint rules, which read these files without checking them.
pub const SAVED_GRAPH: [&str; 2] = [".nx/workspace-data/project-graph.json", ".nx/workspace-data/file-map.json"];

/// The variable which, as `false`, keeps it from loading `.env` files.
pub const LOADS_DOTENV: &str = "NX_LOAD_DOT_ENV_FILES";

pub(super) const TOOL: Tool = Tool {
    names: &["nx"],
    // It replays a task by the inputs that were declared for it.
    caches: &[".nx/cache", ".nx/workspace-data"],
    bookkeeping: Some(Bookkeeping { is_file: is_saved_graph, meaning: without_times_and_hashes }),
    ..Tool::UNKNOWN
};

fn is_saved_graph(path: &[u8]) -> bool {
    SAVED_GRAPH.iter().any(|name| name.as_bytes() == path)
}

/// Only Nx's own next computation of the graph uses the time and the hashes of files, and that looks at the files too.
fn without_times_and_hashes(content: &[u8]) -> Option<Vec<u8>> {
    let mut saved: Value = serde_json::from_slice(content).ok()?;
    saved.as_object_mut()?.remove("computedAt");
    let mut pending = Vec::from_iter(saved.get_mut("fileMap"));
    while let Some(value) = pending.pop() {
        match value {
            Value::Array(files) => {
                files.iter_mut().filter_map(Value::as_object_mut).for_each(|it| _ = it.remove("hash"))
            }
            Value::Object(lists) => pending.extend(lists.values_mut()),
            _ => {}
        }
    }
    saved.sort_all_objects();
    serde_json::to_vec(&saved).ok()
}
