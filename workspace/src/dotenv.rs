//! `.env` files, read as the npm packages `dotenv` and `dotenv-expand` read them. Rust's libraries follow other rules.

use std::{collections::BTreeMap, path::PathBuf};

use crate::text;

/// How often one value is searched for references, which may lead in a circle.
const EXPANSION_LIMIT: usize = 200;

/// The variables that the files add to an environment, in which `given` looks a name up.
///
/// The environment wins over the files, and an earlier file over a later one. A file that cannot be read is passed over.
pub fn load_dotenv(
    files: impl Iterator<Item = PathBuf>,
    given: &dyn Fn(&str) -> Option<String>,
) -> BTreeMap<String, String> {
    let mut written = BTreeMap::new();
    for content in files.filter_map(|file| text::read_lossy(&file).ok()) {
        for (name, value) in parse(&content).into_iter().filter(|(name, _)| given(name).is_none()) {
            written.entry(name).or_insert(value);
        }
    }
    let look_up = |name: &str| given(name).or_else(|| written.get(name).cloned());
    // No variable can hold a NUL.
    let usable = written.iter().filter(|(_, value)| !value.contains('\0'));
    usable.map(|(name, value)| (name.clone(), expand(name, value, &look_up))).collect()
}

/// The assignments of one file. Of two to one name the later counts, and a line that is no assignment is passed over.
fn parse(content: &str) -> BTreeMap<String, String> {
    let content = content.replace("\r\n", "\n").replace('\r', "\n");
    let (mut rest, mut found) = (content.as_str(), BTreeMap::new());
    while !rest.is_empty() {
        if let Some((name, after)) = name_of(rest) {
            let value;
            (value, rest) = value_of(after);
            found.insert(name.to_owned(), value);
        }
        rest = rest.split_once('\n').map_or("", |(_, next)| next);
    }
    found
}

/// The name in `NAME=`, `export NAME = ` or `NAME: `, and the text after that.
fn name_of(text: &str) -> Option<(&str, &str)> {
    let text = text.trim_start_matches([' ', '\t']);
    let exported = text.strip_prefix("export").filter(|rest| rest.starts_with([' ', '\t']));
    let text = exported.map_or(text, |rest| rest.trim_start_matches([' ', '\t']));
    let end = text.find(|letter: char| !letter.is_ascii_alphanumeric() && !"_.-".contains(letter))?;
    let (name, rest) = text.split_at(end);
    let after_colon = || rest.strip_prefix(':').filter(|after| after.starts_with([' ', '\t']));
    let after = rest.trim_start_matches([' ', '\t']).strip_prefix('=').or_else(after_colon)?;
    (!name.is_empty()).then_some((name, after))
}

/// The value at the start of a text, and the text after it. A value in quotes may span lines.
fn value_of(text: &str) -> (String, &str) {
    let text = text.trim_start_matches([' ', '\t']);
    let quote = text.chars().next().filter(|first| "'\"`".contains(*first));
    let closing = quote.and_then(|quote| {
        let mut quotes = text.match_indices(quote).map(|(at, _)| at).skip(1);
        let end = quotes.find(|at| !text[..*at].ends_with('\\'))? + 1;
        let after = text[end..].lines().next().unwrap_or_default().trim_start();
        (after.is_empty() || after.starts_with('#')).then_some(end)
    });
    let (written, rest) = text.split_at(closing.or_else(|| text.find(['#', '\n'])).unwrap_or(text.len()));
    let written = written.trim();
    let bare = quote.and_then(|quote| written.strip_prefix(quote)?.strip_suffix(quote)).unwrap_or(written);
    (if quote == Some('"') { bare.replace("\\n", "\n").replace("\\r", "\r") } else { bare.to_owned() }, rest)
}

/// A value with `$A`, `${A}`, `${A:-default}` and `${A:+other}` filled in, whatever quotes it stood in.
fn expand(own_name: &str, value: &str, look_up: &dyn Fn(&str) -> Option<String>) -> String {
    let mut text = value.to_owned();
    for _ in 0..EXPANSION_LIMIT {
        let Some((place, expression)) = first_reference(&text) else { break };
        let (name, fallback) = expression.split_at(expression.find(['+', '-']).unwrap_or(expression.len()));
        let name = name.trim_end_matches(':');
        let value = look_up(name).filter(|value| !value.is_empty() && name != own_name);
        let filled = match (fallback.strip_prefix('+'), value) {
            (Some(other), value) => value.map(|_| other.to_owned()).unwrap_or_default(),
            (None, value) => value.unwrap_or_else(|| fallback.get(1..).unwrap_or_default().to_owned()),
        };
        text.replace_range(place, &filled);
    }
    text.replace("\\$", "$")
}

/// Where the first reference stands that holds no other, and its text without `$` and braces.
fn first_reference(text: &str) -> Option<(std::ops::Range<usize>, &str)> {
    let is_in_name = |letter: char| letter.is_ascii_alphanumeric() || letter == '_';
    let mut dollars = text.match_indices('$').map(|(at, _)| at).filter(|at| !text[..*at].ends_with('\\'));
    dollars.find_map(|at| {
        let rest = &text[at + 1..];
        if let Some(inner) = rest.strip_prefix('{') {
            let end = inner.find(['{', '}']).filter(|end| *end > 0 && inner[*end..].starts_with('}'))?;
            return Some((at..at + end + 3, &inner[..end]));
        }
        let name = &rest[..rest.find(|letter| !is_in_name(letter)).unwrap_or(rest.len())];
        name.starts_with(|first: char| !first.is_ascii_digit()).then_some((at..at + name.len() + 1, name))
    })
}
