//! The fields of a `package.json` that can count in place of the whole file.

use std::collections::BTreeMap;

use bstr::BString;
use rage_model::Probe;
use serde_json::{Value, value::RawValue};

/// The name of a package's manifest.
pub const FILE: &str = "package.json";

/// No loader, compiler or bundler goes by these.
#[rustfmt::skip]
const DESCRIPTIVE: [&str; 10] = [
    "version", "description", "keywords", "author", "contributors", "maintainers", "homepage", "repository", "bugs",
    "funding",
];
/// Only a package manager goes by these.
const FOR_MANAGERS: [&str; 2] = ["scripts", "packageManager"];
/// Tools go by the names in these. Which version a range leads to shows in the installed package.
const DEPENDENCIES: [&str; 4] = ["dependencies", "devDependencies", "optionalDependencies", "peerDependencies"];

type Fields<'a> = BTreeMap<String, &'a RawValue>;

/// Whether [`Probe::Manifest`] covers all of a field.
pub fn is_covered(field: &[u8]) -> bool {
    !DESCRIPTIVE.iter().chain(&FOR_MANAGERS).chain(&DEPENDENCIES).any(|name| name.as_bytes() == field)
}

/// Whether a field is one of which the keys count, and the values do not.
pub fn lists_dependencies(field: &[u8]) -> bool {
    DEPENDENCIES.iter().any(|name| name.as_bytes() == field)
}

/// What counts of a manifest for [`Probe::Manifest`] or [`Probe::Scripts`]. `None` if it is not plain JSON.
///
/// Values stay as they are written, as the order of the conditions in `exports` decides which one applies.
pub fn fields(probe: Probe, manifest: &[u8]) -> Option<Vec<u8>> {
    let mut kept = Vec::new();
    for (name, value) in serde_json::from_slice::<Fields>(manifest).ok()? {
        let counted = match probe {
            Probe::Scripts => FOR_MANAGERS.contains(&name.as_str()).then(|| value.to_string()),
            _ if lists_dependencies(name.as_bytes()) => {
                Some(format!("{:?}", serde_json::from_str::<Fields>(value.get()).ok()?.keys()))
            }
            _ => is_covered(name.as_bytes()).then(|| value.to_string()),
        };
        kept.extend(counted.map(|value| (name, value)));
    }
    serde_json::to_vec(&kept).ok()
}

/// The texts by which an output or a log shows that more of a manifest went into it than the fields that count.
pub fn telltales(manifest: &[u8]) -> Vec<String> {
    let manifest: Value = serde_json::from_slice(manifest).unwrap_or_default();
    match manifest["version"].as_str() {
        Some(version) if !version.is_empty() => vec![version.to_owned()],
        // A copy or a bundle of the whole file has its keys.
        _ => {
            let left_out = manifest.as_object().into_iter().flatten().filter(|(name, _)| !is_covered(name.as_bytes()));
            left_out.flat_map(|(name, _)| [format!("\"{name}\""), format!("{name}:")]).collect()
        }
    }
}

/// The package's name, and the text of the fields that may lead a program to a file. `scripts` only do where one is run.
pub fn name_and_settings(manifest: &[u8], with_scripts: bool) -> Option<(String, Vec<u8>)> {
    let mut manifest: serde_json::Map<String, Value> = serde_json::from_slice(manifest).ok()?;
    // Offering the file under its own name reads nothing, and a hook of git's is no part of a task.
    if let Some(Value::Object(exports)) = manifest.get_mut("exports") {
        exports.remove("./package.json");
    }
    let idle = || ["files", "lint-staged", "nano-staged"].iter().chain(&DESCRIPTIVE).chain(&DEPENDENCIES);
    let is_idle = |name: &str| idle().any(|other| *other == name);
    manifest.retain(|name, _| !is_idle(name) && (with_scripts || name != "scripts"));
    let name = manifest.get("name").and_then(Value::as_str).unwrap_or_default().to_owned();
    Some((name, serde_json::to_vec(&manifest).ok()?))
}

/// A package's name, and the names of the packages that are installed for its own use.
pub fn name_and_dependencies(manifest: &[u8]) -> (String, Vec<String>) {
    let manifest = serde_json::from_slice::<Fields>(manifest).unwrap_or_default();
    let name = manifest.get("name").and_then(|name| serde_json::from_str(name.get()).ok());
    let lists = ["dependencies", "optionalDependencies"].into_iter().filter_map(|name| manifest.get(name));
    let needs = lists.flat_map(|list| serde_json::from_str::<Fields>(list.get()).unwrap_or_default().into_keys());
    (name.unwrap_or_default(), needs.collect())
}

/// The entries of `files`, and the entry points that are packed besides. `None` if there is no such list.
///
/// One that holds only from the top of the package is given a leading slash. Those that only take files out are left out.
pub fn published(manifest: &[u8]) -> Option<Vec<BString>> {
    let manifest: Value = serde_json::from_slice(manifest).ok()?;
    let anchored = |path: &str| format!("/{}", path.trim_start_matches("./").trim_start_matches('/')).into();
    let listed = manifest["files"].as_array()?.iter().filter_map(Value::as_str).filter(|it| !it.starts_with('!'));
    let has_listed = listed.clone().next().is_some();
    let listed =
        listed.map(|it| it.trim_end_matches('/')).map(|it| if it.contains('/') { anchored(it) } else { it.into() });
    let programs = manifest["bin"].as_object().into_iter().flat_map(|programs| programs.values());
    let entry_points = ["main", "browser", "bin"].map(|name| &manifest[name]).into_iter().chain(programs);
    // An entry such as `.` may stand for the whole package.
    let is_name = |entry: &BString| !entry.split(|byte| *byte == b'/').any(|name| matches!(name, b"." | b".."));
    let entries: Vec<BString> = listed.chain(entry_points.filter_map(Value::as_str).map(anchored)).collect();
    (has_listed && entries.iter().all(is_name)).then_some(entries)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_probe_sees_only_its_fields() {
        let base = r#"{"name":"a","version":"1.0.0","exports":{"types":"./a","default":"./b"},
            "scripts":{"build":"tsc"},"dependencies":{"b":"^1.0.0"},"browserslist":["defaults"]}"#;
        for (old, new, differs) in [
            (r#""1.0.0""#, r#""1.0.1","description":"x""#, [false, false]),
            ("^1.0.0", "^2.0.0", [false, false]),
            ("tsc", "tsgo", [false, true]),
            (r#""name":"a""#, r#""packageManager":"npm@11.0.0","name":"a""#, [false, true]),
            (r#""b":"#, r#""c":"#, [true, false]),
            ("defaults", "last 1 version", [true, false]),
            (r#""types":"./a","default":"./b""#, r#""default":"./b","types":"./a""#, [true, false]),
        ] {
            let changed = base.replacen(old, new, 1);
            let differ = |probe| fields(probe, base.as_bytes()).unwrap() != fields(probe, changed.as_bytes()).unwrap();
            assert_eq!([Probe::Manifest, Probe::Scripts].map(differ), differs, "{new}");
        }
        assert_eq!(fields(Probe::Manifest, b"{,}"), None);
    }

    #[test]
    fn what_is_published_is_given_from_the_top_of_the_package() {
        for (manifest, expected) in [
            (r#"{"files":["dist/","./lib","src/*.js","!src/a.js","*.md"]}"#, Some("dist /lib /src/*.js *.md")),
            (r#"{"files":["dist"],"main":"./a.js","bin":{"b":"bin/b.js"}}"#, Some("dist /a.js /bin/b.js")),
            (r#"{"files":["."]}"#, None),
            (r#"{"files":["!test"]}"#, None),
            (r#"{"main":"a.js"}"#, None),
        ] {
            let found = published(manifest.as_bytes()).map(|entries| bstr::join(" ", entries));
            assert_eq!(found.as_deref(), expected.map(str::as_bytes), "{manifest}");
        }
    }

    #[test]
    fn the_version_or_else_a_key_tells_of_a_copy() {
        assert_eq!(telltales(br#"{"version":"1.2.3","scripts":{}}"#), ["1.2.3"]);
        assert_eq!(telltales(br#"{"name":"a","scripts":{}}"#), ["\"scripts\"", "scripts:"]);
    }
}
