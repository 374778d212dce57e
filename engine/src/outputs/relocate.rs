//! Puts one checkout's path in place of another's, in the outputs that allow it.

use bstr::ByteSlice;
use rage_cache::{Entry, Item, Store};

/// The content with `new` for each `old` that starts a path. `None` if either would have to be escaped in a string.
pub fn with_root(content: &[u8], old: &[u8], new: &[u8]) -> Option<Vec<u8>> {
    let is_plain =
        |root: &[u8]| root.is_utf8() && !root.iter().any(|byte| byte.is_ascii_control() || b"\"'`\\".contains(byte));
    (!old.is_empty() && is_plain(old) && is_plain(new)).then_some(())?;
    let mut changed = Vec::with_capacity(content.len());
    let mut copied = 0;
    for start in content.find_iter(old) {
        let end = start + old.len();
        let starts_string = matches!(content[..start].last(), Some(b'"' | b'\''));
        if starts_string && matches!(content.get(end), Some(b'/' | b'"' | b'\'')) {
            changed.extend([&content[copied..start], new].concat());
            copied = end;
        }
    }
    changed.extend(&content[copied..]);
    Some(changed)
}

/// The entry as it would have been made at `root`. The content of its relocatable outputs must be in the store.
pub fn relocate(mut entry: Entry, root: &[u8], store: &Store) -> Option<Entry> {
    let Some(old) = entry.root.as_ref().filter(|old| *old != root) else { return Some(entry) };
    for output in entry.outputs.iter_mut().filter(|output| entry.relocatable.contains(&output.path)) {
        if let Item::File { blob, .. } = &mut output.item {
            *blob = store.put_bytes(&with_root(&store.read_blob(blob)?, old, root)?).ok()?;
        }
    }
    Some(entry)
}

#[cfg(test)]
mod tests {
    use super::with_root;

    #[test]
    fn only_a_whole_path_at_the_start_of_a_string_is_replaced() {
        let moved = with_root(br#"["/app","/app/app/x","/apps","src/app"]"#, b"/app", b"/new place").unwrap();
        assert_eq!(moved, br#"["/new place","/new place/app/x","/apps","src/app"]"#);
        assert_eq!(with_root(br#""/app""#, b"/app", br#"/a"b"#), None);
    }
}
