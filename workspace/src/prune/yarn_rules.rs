//! How Yarn 2 and later change a package's dependencies before they look for them in the lockfile.

use jsonc_parser::cst::CstRootNode;
use nodejs_semver::{Range, Version};
use serde_json::Value;

use crate::{Workspace, lockfile::members, paths::split_descriptor, text};

const BUILT_IN_EXTENSIONS: &str = include_str!("yarn-extensions.txt");

/// An entry of the root's `resolutions`, such as `"parent/name@^1": "2.0.0"`.
struct Resolution {
    parent: Option<String>,
    target: String,
    range: String,
}

/// A dependency that is added to the packages that a selector matches. Both are written `name@range`.
struct Extension {
    selector: String,
    dependency: String,
}

pub struct Rules {
    resolutions: Vec<Resolution>,
    extensions: Vec<Extension>,
    /// `.yarnrc.yml`, for its catalogs.
    settings: Value,
}

impl Rules {
    pub fn load(workspace: &Workspace) -> Self {
        let read = |name| text::read_lossy(&workspace.root.join(name)).unwrap_or_default();
        Self::new(&read("package.json"), text::read_yaml(&workspace.root.join(".yarnrc.yml")).unwrap_or_default())
    }

    fn new(manifest: &str, settings: Value) -> Self {
        // The first resolution that matches wins, and a parsed `Value` has lost their order.
        let root = CstRootNode::parse(manifest, &Default::default()).ok();
        let listed =
            root.as_ref().and_then(|root| Some(root.object_value()?.object_value("resolutions")?.properties()));
        let resolutions = listed.into_iter().flatten().filter_map(|property| {
            let range = property.value()?.as_string_lit()?.decoded_value().ok()?;
            let selector = property.name()?.decoded_value().ok()?;
            let selector = selector.trim_start_matches("**/");
            let end = selector.match_indices('/').nth(usize::from(selector.starts_with('@'))).map(|(at, _)| at);
            let (parent, target) = end.map_or((None, selector), |at| (Some(&selector[..at]), &selector[at + 1..]));
            Some(Resolution { parent: parent.map(str::to_owned), target: target.to_owned(), range })
        });
        let built_in = BUILT_IN_EXTENSIONS.lines().filter_map(|line| line.split_once('\t'));
        let built_in = built_in.map(|(selector, it)| Extension { selector: selector.into(), dependency: it.into() });
        let own = members(&settings["packageExtensions"]).flat_map(|(selector, extension)| {
            members(&extension["dependencies"]).map(move |(name, range)| Extension {
                selector: selector.clone(),
                dependency: format!("{name}@{}", as_text(range)),
            })
        });
        Self { resolutions: resolutions.collect(), extensions: built_in.chain(own).collect(), settings }
    }

    /// The names and ranges of the dependencies that extensions give to a package.
    pub fn added_to(&self, name: &str, version: &str) -> impl Iterator<Item = (&str, &str)> {
        let matching = self.extensions.iter().filter(move |extension| {
            let (wanted, range) = split_descriptor(&extension.selector);
            // Yarn takes a prerelease for the release that it leads to.
            let release = || Version::parse(version.split('-').next()?).ok();
            wanted == name && Range::parse(range).is_ok_and(|range| release().is_some_and(|it| range.satisfies(&it)))
        });
        matching.map(|extension| split_descriptor(&extension.dependency))
    }

    /// The range that takes the place of a dependency's, and whether the root's `resolutions` gave it. `parent` is the
    /// resolution of the package that has the dependency, such as `debug@npm:2.6.9`.
    pub fn replace(&self, parent: &str, name: &str, range: &str) -> (String, bool) {
        let matches = |selector: &str, (name, range): (&str, &str)| {
            let (wanted, only) = split_descriptor(selector);
            wanted == name && (only.is_empty() || with_protocol(only) == with_protocol(range))
        };
        let found = self.resolutions.iter().find(|it| {
            matches(&it.target, (name, range))
                && it.parent.as_ref().is_none_or(|it| matches(it, split_descriptor(parent)))
        });
        let range = found.map_or(range, |resolution| &resolution.range);
        let range = match range.strip_prefix("catalog:") {
            Some("") => as_text(&self.settings["catalog"][name]),
            Some(catalog) => as_text(&self.settings["catalogs"][catalog][name]),
            None => range.to_owned(),
        };
        (range, found.is_some())
    }
}

/// YAML takes a range such as `2` for a number.
fn as_text(range: &Value) -> String {
    range.as_str().map_or_else(|| range.to_string(), str::to_owned)
}

/// A plain range such as `^1.0.0` is short for `npm:^1.0.0`.
pub fn with_protocol(range: &str) -> String {
    if range.contains([':', '/']) { range.to_owned() } else { format!("npm:{range}") }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn the_first_resolution_that_matches_wins_and_then_the_catalog() {
        let manifest = r#"{"resolutions":{"z/@s/a":"1","@s/p@2.0.0/@s/a":"2","@s/a@^3":"3","b":"catalog:x"}}"#;
        let rules = Rules::new(manifest, json!({ "catalog": { "c": 5 }, "catalogs": { "x": { "b": "4" } } }));
        for (parent, name, range, replaced) in [
            ("z@npm:1.0.0", "@s/a", "npm:^3", "1"),
            ("@s/p@npm:2.0.0", "@s/a", "npm:^3", "2"),
            ("@s/p@npm:2.0.1", "@s/a", "npm:^3", "3"),
            ("@s/p@npm:2.0.1", "@s/a", "npm:^3.1", "npm:^3.1"),
            ("z@npm:1.0.0", "b", "*", "4"),
            ("z@npm:1.0.0", "c", "catalog:", "5"),
        ] {
            assert_eq!(rules.replace(parent, name, range).0, replaced, "{name}@{range} of {parent}");
        }
    }
}
