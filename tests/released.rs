//! What programs written against the first release rely on. The files in `released/` are only ever added to.
//!
//! Stored records and flags are checked against those files by unit tests, beside their types.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
    process::ExitCode,
};

use rage::plugin::{EcosystemPlugin, Outputs, Package, Recognition};
use serde_json::{Value, json};

use crate::support::{Repo, tools::project};

/// Answers with every key of the protocol, and keeps the requests that are not for its description.
const PLUGIN: &str = r#"read -r request
case $request in
  '{"method":"describe","version":1}') echo '{"version":1,"id":"idl","detect":["package.json"],"tools":["make-idl"],
    "abiConsumers":["use-idl"],"inputs":["*.in"],"toolCaches":["scratch"],"stateFiles":["*.state"],"abiFiles":["dist/*.idl"]}' ;;
  *) echo "$request" >> ../requests; echo '{"version":1,"fingerprint":"same"}' ;;
esac"#;

fn released(name: &str) -> String {
    std::fs::read_to_string(project().join("tests/released").join(name)).unwrap()
}

#[test]
fn every_config_key_and_value_is_accepted() {
    let repo = Repo::new();
    repo.app("echo one > dist/out").write("plugin.sh", PLUGIN);
    for (default, others) in [
        (r#""envMode": "auto""#, &["auto", "inherit", "strict", "loose"][..]),
        (r#""nodeModules": "check""#, &["lockfile"]),
        (r#""system": "track""#, &["ignore"]),
        (r#""cacheValidation": "mtime+hash""#, &["mtime", "hash"]),
        (r#""materialize": "always""#, &["auto", "final", "never"]),
    ] {
        for value in others {
            let (key, _) = default.split_once(':').unwrap();
            repo.write("rage.json", released("rage.json")).replace(
                "rage.json",
                default,
                &format!(r#"{key}: "{value}""#),
            );
            repo.gives("one").never_says("warning");
        }
    }
}

/// A line for each key with the type of its value. The words of enumerations are spelt out.
fn shape(value: &Value, path: &str, lines: &mut BTreeSet<String>) {
    let is_word = [".status", ".kind", ".how", ".version", ".ph"].iter().any(|key| path.ends_with(key));
    let what = match value {
        _ if is_word => value.to_string(),
        Value::Null => "null".into(),
        Value::Bool(_) => "boolean".into(),
        Value::Number(_) => "number".into(),
        Value::String(_) => "string".into(),
        Value::Array(items) => {
            for item in items {
                shape(item, &format!("{path}[]"), lines);
            }
            "array".into()
        }
        Value::Object(keys) => {
            for (key, value) in keys {
                shape(value, &format!("{path}.{key}"), lines);
            }
            "object".into()
        }
    };
    lines.insert(format!("{path}: {what}"));
}

#[test]
fn json_keeps_its_keys_types_and_words() {
    let repo = Repo::new();
    repo.write("a", "1").task("lib", "cat ../../a > dist/out", &[]).task("app", "cat ../lib/dist/out", &["lib"]);
    repo.task("always", "true", &[]).config(json!({ "tasks": { "always#build": { "cache": false } } }));
    let mut lines = BTreeSet::new();
    let mut add = |name: &str, arguments: &str| shape(&repo.rage(arguments).json(), name, &mut lines);
    add("run", "run build --json --profile=../profile.json");
    add("run", "run build --json");
    add("dry-run", "run build --dry-run=json");
    repo.write("a", "2");
    add("dry-run", "run build --dry-run=json");
    add("run", "run build --json --no-strict");
    repo.remove("a");
    add("run", "run build --json --continue");
    add("graph", "graph --format json");
    add("graph", "graph build --format json");
    add("trace", "trace --json -- sh -c 'echo > new; ls packages; test -e a; test -e rage.json; rm rage.json'");
    shape(&serde_json::from_str(&repo.read("../profile.json").unwrap()).unwrap(), "profile", &mut lines);
    let lost: Vec<String> = released("json.txt").lines().map(String::from).filter(|it| !lines.contains(it)).collect();
    assert_eq!(lost, [""; 0]);
}

#[test]
fn exit_codes_keep_their_meanings() {
    let repo = Repo::new();
    repo.package("app", json!({ "pass": "true", "fail": "exit 7", "stop": "kill -TERM $PPID; sleep 60" }), &[]);
    for (arguments, code) in [
        ("run pass", 0),
        ("run fail", 1),
        ("run unknown", 2),
        ("run --unknown", 2),
        ("run stop", 143),
        ("exec -- sh -c 'exit 7'", 7),
        ("trace -- sh -c 'exit 7'", 7),
    ] {
        repo.rage(arguments).exits(code);
    }
}

#[test]
fn a_plugin_command_gets_the_same_requests_and_is_understood() {
    let repo = Repo::new();
    repo.write("plugin.sh", PLUGIN).config(json!({ "plugins": ["sh plugin.sh"] }));
    repo.program("../bin/make-idl", "mkdir -p dist; cat source > dist/a.idl; date +%N > scratch");
    repo.program("../bin/use-idl", "cat ../lib/dist/a.idl");
    repo.package("lib", json!({ "build": "make-idl" }), &[]).package("app", json!({ "build": "use-idl" }), &["lib"]);
    repo.write("packages/lib/source", "one").warm();
    let request: Value = serde_json::from_str(&repo.read("../requests").unwrap()).unwrap();
    let dir = repo.path("packages/lib");
    assert_eq!(request, json!({ "version": 1, "method": "abiFingerprint", "dir": dir, "files": ["dist/a.idl"] }));
    repo.write("packages/lib/source", "two").build().ran(&["lib#build"]);
    repo.write("packages/lib/unread.in", "").build().ran(&["lib#build"]);
    repo.remove("packages/lib/scratch").build().ran(&[]);
    repo.lacks("packages/lib/scratch");
}

struct Minimal;

impl EcosystemPlugin for Minimal {
    fn id(&self) -> &str {
        "minimal"
    }
}

/// Most of this test is that it compiles.
#[test]
fn public_rust_items_keep_their_signatures_and_defaults() {
    let _: fn(rage::Rage) -> ExitCode = rage::Rage::main;
    let _: [rage::Rage; 2] = [rage::Rage::new().plugin(Minimal), rage::Rage::default()];
    let _: [Recognition; 2] = [Recognition::Tool, Recognition::AbiConsumer];
    let package = Package::new("app", Path::new("/app"), &["a"]);
    let _: (&str, &Path, &[&str]) = (package.name, package.dir, package.files);
    let outputs = Outputs::new("/app".into(), vec!["a".into()]);
    let _: (&PathBuf, &Vec<PathBuf>) = (&outputs.dir, &outputs.files);

    let plugin: &(dyn EcosystemPlugin + Send + Sync) = &Minimal;
    assert_eq!(plugin.version(), "");
    assert!(plugin.detect(&package) && !plugin.abi_covers(Path::new("a")));
    assert_eq!(plugin.recognise(&["tool".to_owned()]), None::<Recognition>);
    assert_eq!([plugin.input_globs(), plugin.tool_caches(), plugin.state_globs()], [const { Vec::<String>::new() }; 3]);
    assert_eq!([plugin.abi_fingerprint(&outputs), plugin.take_warning()], [None::<String>, None]);
}
