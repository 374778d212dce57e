//! Paths as manifests and lockfiles write them.

/// Where `path` leads from the folder `from`, with no `.` and with `..` only at its start. Links are not followed.
pub fn joined(from: &str, path: &str) -> String {
    if path.starts_with('/') {
        return path.to_owned();
    }
    let mut components = Vec::new();
    for component in from.split('/').chain(path.split(['/', '\\'])) {
        match component {
            "" | "." => {}
            ".." if components.last().is_some_and(|last| *last != "..") => _ = components.pop(),
            name => components.push(name),
        }
    }
    components.join("/")
}

/// Splits `@scope/name@range` at the end of the name. The range is empty if there is none.
pub fn split_descriptor(descriptor: &str) -> (&str, &str) {
    let end = descriptor.match_indices('@').map(|(at, _)| at).find(|at| *at > 0);
    end.map_or((descriptor, ""), |at| (&descriptor[..at], &descriptor[at + 1..]))
}
