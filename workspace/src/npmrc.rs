//! Settings in the format of `.npmrc`.

use std::{collections::BTreeMap, path::Path};

/// The settings of these files, of which a later one wins. A list is given with its `[]`, and a line for each item.
pub fn read<'a>(files: impl IntoIterator<Item = &'a Path>) -> BTreeMap<String, String> {
    let texts = files.into_iter().filter_map(|file| crate::text::read_lossy(file).ok());
    texts.flat_map(|text| parse(&text, |name| std::env::var(name).ok())).collect()
}

fn parse(text: &str, variable: impl Fn(&str) -> Option<String>) -> BTreeMap<String, String> {
    let mut settings = BTreeMap::<String, String>::new();
    let lines =
        text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty() && !line.starts_with([';', '#']));
    for line in lines.take_while(|line| !line.starts_with('[')) {
        let (key, value) = line.split_once('=').map_or((line, "true"), |(key, value)| (key.trim(), value.trim()));
        let value = expand(unquote(value), &variable);
        match settings.get_mut(key).filter(|_| key.ends_with("[]")) {
            Some(list) => *list += &format!("\n{value}"),
            None => _ = settings.insert(key.to_owned(), value),
        }
    }
    settings
}

fn unquote(value: &str) -> &str {
    let quoted = ['"', '\''].into_iter().find_map(|quote| value.strip_prefix(quote)?.strip_suffix(quote));
    quoted.unwrap_or_else(|| value.split([';', '#']).next().unwrap_or_default().trim_end())
}

/// Puts in the values of `${NAME}`. One that is not set stays as it is.
fn expand(value: &str, variable: &impl Fn(&str) -> Option<String>) -> String {
    let Some((before, (name, after))) =
        value.split_once("${").and_then(|(before, rest)| Some((before, rest.split_once('}')?)))
    else {
        return value.to_owned();
    };
    format!("{before}{}{}", variable(name).unwrap_or_else(|| format!("${{{name}}}")), expand(after, variable))
}

#[cfg(test)]
mod tests {
    #[test]
    fn comments_quotes_lists_and_variables_are_understood() {
        let text = "; no\r\na = 1 # why\nb=\"x;y\"\nc\nl[]=1\nl[]=2\nv=${SET}/${UNSET}\n[section]\nd=1";
        let settings = super::parse(text, |name| (name == "SET").then(|| "s".into()));
        let lines: Vec<String> = settings.iter().map(|(key, value)| format!("{key}={value}")).collect();
        assert_eq!(lines, ["a=1", "b=x;y", "c=true", "l[]=1\n2", "v=s/${UNSET}"]);
    }
}
