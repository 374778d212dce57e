//! A tiny project that uses one real tool, read from a text file. `projects/README.md` has the format.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
};

use serde_json::{Map, Value, json};

use crate::support::tools::project;

/// The words that, followed by `_1`, mark a place in a source that decides the result.
pub const MARKERS: [&str; 3] = ["MARK", "KNOB", "DIAL"];

#[derive(Default)]
pub struct Project {
    pub name: String,
    pub script: String,
    pub covers: Vec<String>,
    pub npm: Vec<String>,
    pub pypi: Vec<String>,
    pub programs: Vec<String>,
    pub outputs: Vec<String>,
    pub state: Vec<String>,
    pub prepare: Option<String>,
    pub is_reproducible: bool,
    pub holds_path: bool,
    /// The step in which rage is known to run the task again, and why.
    pub known_miss: Option<(String, String)>,
    more_of_manifest: Map<String, Value>,
    pub sources: BTreeMap<String, String>,
}

pub fn folder() -> PathBuf {
    project().join("tests/real_tools/projects")
}

impl Project {
    pub fn read(name: &str) -> Self {
        let text = fs::read_to_string(folder().join(format!("{name}.txt"))).unwrap();
        let mut parts = text.trim_end().split("\n--- ");
        let mut project = Self { name: name.into(), is_reproducible: true, ..Self::default() };
        for line in parts.next().unwrap().lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
            let (key, value) = line.split_once(": ").unwrap_or((line, ""));
            let words = value.split_whitespace().map(String::from).collect();
            match key {
                "script" => project.script = value.into(),
                "covers" => project.covers = words,
                "npm" => project.npm = words,
                "pypi" => project.pypi = words,
                "programs" => project.programs = words,
                "outputs" => project.outputs = words,
                "state" => project.state = words,
                "prepare" => project.prepare = Some(value.into()),
                "manifest" => project.more_of_manifest = serde_json::from_str(value).unwrap(),
                "clone misses" | "undo misses" => {
                    project.known_miss = Some((key.trim_end_matches(" misses").into(), value.into()))
                }
                "not reproducible" => project.is_reproducible = false,
                "holds its path" => project.holds_path = true,
                _ => panic!("{name} has the unknown line {line:?}"),
            }
        }
        for part in parts {
            let (path, content) = part.split_once('\n').unwrap();
            project.sources.insert(path.into(), format!("{content}\n"));
        }
        project
    }

    /// Whether the tool makes files. If not, its whole result is its exit status.
    pub fn builds(&self) -> bool {
        !self.outputs.is_empty()
    }

    pub fn task(&self) -> &'static str {
        if self.builds() { "build" } else { "test" }
    }

    /// The npm packages, each with its version.
    pub fn dependencies(&self) -> BTreeMap<&str, &str> {
        self.npm.iter().map(|package| package.rsplit_once('@').unwrap()).collect()
    }

    /// The patterns for what is neither a source nor a result.
    pub fn not_results(&self) -> impl Iterator<Item = &str> {
        let state = self.state.iter().map(String::as_str).filter(|path| !path.starts_with(['~', '$']));
        state.chain(["node_modules"])
    }

    /// The sources, with a `package.json` and a `.gitignore`.
    pub fn files(&self) -> BTreeMap<String, String> {
        let mut manifest = json!({ "name": "app", "private": true, "type": "module" });
        manifest.as_object_mut().unwrap().extend(self.more_of_manifest.clone());
        manifest["scripts"][self.task()] = json!(self.script);
        manifest["dependencies"] = json!(self.dependencies());
        let ignored = self.outputs.iter().map(String::as_str).chain(self.not_results());
        let mut files = self.sources.clone();
        files.insert("package.json".into(), format!("{manifest:#}\n"));
        files.insert(".gitignore".into(), ignored.map(|pattern| format!("{pattern}\n")).collect());
        files
    }

    /// Each marker that the project has, with the source that holds it.
    pub fn markers(&self) -> Vec<(&'static str, &str)> {
        let holders = |word: &'static str| {
            let sources = self.sources.iter().filter(move |(_, content)| content.contains(&format!("{word}_1")));
            sources.map(move |(path, _)| (word, path.as_str()))
        };
        MARKERS.into_iter().flat_map(holders).collect()
    }
}

/// The names of the files in a folder that have this extension, without it.
pub fn stems(folder: &Path, extension: &str) -> Vec<String> {
    let files = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let files = files.filter(|file| file.extension().is_some_and(|it| it == extension));
    let mut stems: Vec<String> = files.map(|file| file.file_stem().unwrap().to_str().unwrap().into()).collect();
    stems.sort();
    stems
}
