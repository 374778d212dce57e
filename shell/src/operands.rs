//! The files on which a built-in tool would do something else than macOS's own, even with the same flags.

use std::{collections::BTreeSet, os::unix::fs::MetadataExt, path::Path};

/// Whether the tool of this name treats these operands as macOS's does.
pub fn are_ordinary(tool: &str, flags: &str, operands: &[String]) -> bool {
    let is_link = |word: &String| Path::new(word.trim_end_matches('/')).is_symlink();
    // Given `link/`, macOS removes or moves the folder behind the link.
    if operands.iter().any(|word| word.ends_with('/') && is_link(word)) {
        return false;
    }
    match (tool, operands.split_last()) {
        // Only uutils enters a link that is named.
        ("chmod", _) => flags.is_empty() || !operands.iter().any(is_link),
        ("mv" | "ln", Some((_, sources))) => have_own_names(sources),
        ("cp", Some((target, sources))) => {
            let follows_links = flags.contains(['L', 'r']);
            let is_usual = |source: &String| !holds(source, target) && is_usual_tree(source.as_ref(), follows_links);
            have_own_names(sources) && !is_link(target) && sources.iter().all(is_usual)
        }
        _ => true,
    }
}

/// Of two sources with one name, macOS keeps the last, and uutils fails. `a/` and `a/.` stand for names that are not known.
fn have_own_names(sources: &[String]) -> bool {
    let names =
        sources.iter().filter_map(|source| source.rsplit('/').next()).filter(|name| !matches!(*name, "" | "." | ".."));
    sources.len() < 2 || names.collect::<BTreeSet<_>>().len() == sources.len()
}

/// macOS copies a folder into itself, and uutils refuses.
fn holds(source: &str, target: &str) -> bool {
    let real = |path: &Path| Path::new(".").join(path).ancestors().find_map(|above| above.canonicalize().ok());
    let source = Path::new(source).canonicalize().ok();
    source.zip(real(target.as_ref())).is_some_and(|(source, target)| target.starts_with(source))
}

/// uutils gives a new folder its source's mode whatever the umask, and copies the `._` files that macOS skips.
fn is_usual_tree(path: &Path, follows_links: bool) -> bool {
    let Ok(metadata) = path.symlink_metadata() else { return true };
    if metadata.is_symlink() {
        return !(follows_links && path.is_dir());
    }
    let is_usual_entry = |entry: std::fs::DirEntry| {
        !entry.file_name().as_encoded_bytes().starts_with(b"._") && is_usual_tree(&entry.path(), follows_links)
    };
    metadata.is_file()
        || (metadata.mode() & rage_system::fs::umask() == 0
            && path.read_dir().is_ok_and(|mut entries| entries.all(|entry| entry.is_ok_and(is_usual_entry))))
}
