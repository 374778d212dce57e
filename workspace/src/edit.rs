//! Changes entries of a JSON or YAML text, and leaves the rest as it was typed.

use std::path::Path;

use jsonc_parser::cst::{CstNode, CstObject, CstRootNode};
use serde_json::Value;

use crate::{Error, text};

/// The text of a file without what `change` removes from its value. `None` if that is nothing.
pub fn shrink_file(file: &Path, change: impl FnOnce(&mut Value)) -> Result<Option<String>, Error> {
    let is_yaml = file.extension().is_some_and(|ending| ending == "yaml");
    let parse = |text: &str| match is_yaml {
        true => Ok(text::parse_large_yaml::<Value>(file, text)?.pop().unwrap_or_default()),
        false => text::parse_json::<Value>(file, text.to_owned()),
    };
    let text = text::read_lossy(file)?;
    let old = parse(&text)?;
    let mut new = old.clone();
    change(&mut new);
    if new == old {
        return Ok(None);
    }
    let edited = if is_yaml { Some(shrink_yaml(&text, &old, &new)) } else { shrink_json(&text, &new) };
    // Lines cannot be taken out of YAML such as `a: {b: 1, c: 2}`. JSON is valid in every one of these formats.
    let is_right = |text: &String| parse(text).is_ok_and(|value| value == new);
    Ok(Some(edited.filter(is_right).unwrap_or_else(|| format!("{new:#}\n"))))
}

/// The text of `file`, which holds a JSON object, after a change to that object.
pub fn change_json(file: &Path, text: &str, change: impl FnOnce(CstObject)) -> Result<String, Error> {
    let root = CstRootNode::parse(text, &Default::default())
        .map_err(|error| Error::at(file, Some(error.line_display()), error.kind()))?;
    change(root.object_value_or_set());
    Ok(root.to_string())
}

/// Removes the keys of an object that `is_kept` declines.
pub fn retain_keys(object: Option<&mut Value>, is_kept: impl Fn(&str) -> bool) {
    if let Some(Value::Object(members)) = object {
        members.retain(|key, _| is_kept(key));
    }
}

/// The same for the object under `field`, which goes too if this empties it.
pub fn retain_in(parent: &mut Value, field: &str, is_kept: impl Fn(&str) -> bool) {
    let is_emptied = parent[field].as_object().is_some_and(|it| !it.is_empty() && !it.keys().any(|key| is_kept(key)));
    retain_keys(parent.get_mut(field), is_kept);
    retain_keys(Some(parent), |key| !(is_emptied && key == field));
}

/// A JSON text without the keys, and the strings in lists, that `new` lacks.
pub(crate) fn shrink_json(text: &str, new: &Value) -> Option<String> {
    let root = CstRootNode::parse(text, &Default::default()).ok()?;
    shrink_node(&root.value()?, new);
    Some(root.to_string())
}

fn shrink_node(node: &CstNode, new: &Value) {
    for property in node.as_object().map(|object| object.properties()).unwrap_or_default() {
        let name = property.name().and_then(|name| name.decoded_value().ok()).unwrap_or_default();
        match new.get(name).zip(property.value()) {
            Some((new, node)) => shrink_node(&node, new),
            None => property.remove(),
        }
    }
    for element in node.as_array().map(|array| array.elements()).unwrap_or_default() {
        let text = element.as_string_lit().and_then(|text| text.decoded_value().ok());
        if text.zip(new.as_array()).is_some_and(|(text, kept)| !kept.contains(&text.into())) {
            element.remove();
        }
    }
}

/// A YAML text in block style, without the keys that `old` has and `new` lacks. A comment goes with the key below it.
pub(crate) fn shrink_yaml(text: &str, old: &Value, new: &Value) -> String {
    // For each key that is open: its indentation, and its old and new value.
    let mut open: Vec<(usize, &Value, Option<&Value>)> = Vec::new();
    let (mut kept, mut comments) = (String::new(), String::new());
    for line in text.split_inclusive('\n') {
        let content = line.trim();
        if content.starts_with('#') || (content.is_empty() && !comments.is_empty()) {
            comments += line;
            continue;
        }
        if !content.is_empty() && !content.starts_with([':', '-']) {
            let indentation = line.len() - line.trim_start().len();
            open.retain(|(outer, ..)| *outer < indentation);
            let (old, new) = open.last().map_or((old, Some(new)), |(_, old, new)| (*old, *new));
            let key = key_of(content);
            open.push((
                indentation,
                &old[key],
                if old.get(key).is_some() { new.and_then(|it| it.get(key)) } else { new },
            ));
        }
        if open.last().is_none_or(|(.., new)| new.is_some()) {
            kept += &comments;
            kept += line;
        }
        comments.clear();
    }
    kept + &comments
}

/// The key at the start of a line of YAML. A long one stands alone, after `?`.
fn key_of(line: &str) -> &str {
    let line = line.trim_start_matches("? ");
    let quoted = ['"', '\''].into_iter().find_map(|quote| line.strip_prefix(quote)?.split(quote).next());
    quoted.unwrap_or_else(|| line.split_once(": ").map_or(line.trim_end_matches(':'), |(key, _)| key))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_stays_is_as_it_was_typed() {
        for (name, before, after) in [
            ("a.yaml", "# top\nz: 1\np:\n  # why\n  'x@1': a\n  y: b # so\n", "# top\nz: 1\np:\n  y: b # so\n"),
            ("a.yaml", "\u{feff}p:\r\n    x@1:\r\n    - a\r\nz:\r\n- x@1\r\n", "z:\r\n- x@1\r\n"),
            ("a.yaml", "p:\n  ? x@1\n  : a:\n      b: 1\n  y: b\n", "p:\n  y: b\n"),
            ("a.yaml", "p: {x@1: a, y: b}", "{\n  \"p\": {\n    \"y\": \"b\"\n  }\n}\n"),
            ("a.json", "{\n\t// so\n\t\"z\": 1,\n\t\"p\": {\"x@1\": 1}\n}", "{\n\t// so\n\t\"z\": 1\n}"),
        ] {
            let folder = tempfile::tempdir().unwrap();
            let file = folder.path().join(name);
            std::fs::write(&file, before).unwrap();
            let without = |key| shrink_file(&file, |value| retain_in(value, "p", |it| it != key)).unwrap();
            assert_eq!((without("x@1").as_deref(), without("absent")), (Some(after), None));
        }
    }
}
