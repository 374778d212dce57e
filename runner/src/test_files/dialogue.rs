//! Answers the adapters while the task runs: which files each start of a runner may leave out.

use std::collections::{BTreeMap, BTreeSet};

use bstr::BString;
use foldhash::HashMap;
use rage_engine::test_files::{Decision, Earlier, TestFile};
use rage_model::{Digest, Hasher, Roots};
use rage_plugin::functions::{Module, Outline};
use rage_sandbox_user::Moment;
use serde::Deserialize;
use serde_json::{Value, json};

use super::folder::Folder;

/// A test file as an adapter names it.
#[derive(Clone, Deserialize, PartialEq, Eq, Hash)]
pub struct Named {
    pub path: String,
    pub project: String,
}

#[derive(Deserialize)]
struct Transformed {
    #[serde(flatten)]
    module: Named,
    variant: String,
    /// The name of its code, unless it could not be transformed.
    text: Option<String>,
}

#[derive(Deserialize)]
struct Ended {
    #[serde(flatten)]
    file: Named,
    passed: bool,
}

/// `run` names one start of a runner.
#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum Message {
    Start { run: String, words: Vec<String> },
    Whole { reason: String },
    Edited { run: String, key: String, files: Vec<Named> },
    Select { run: String, key: String, files: Vec<Named>, modules: Vec<Transformed> },
    End { run: String, files: Vec<Ended> },
}

/// One start of a runner.
struct Start {
    /// A hash of its step and its command line.
    command: Digest,
    /// How many earlier starts had the same.
    ordinal: usize,
    has_ended: bool,
    /// The files that it has named, as positions in [`Told::files`].
    files: HashMap<Named, usize>,
}

/// A test file that a runner was about to run.
pub struct Selected {
    pub file: TestFile,
    /// `None` if it was left to another shard.
    pub decision: Option<Decision>,
    /// Whether it passed, if it is known to have run to its end.
    pub has_passed: Option<bool>,
}

/// What the adapters have told so far.
#[derive(Default)]
pub struct Told {
    /// The step that is running.
    pub step: usize,
    /// When the first runner checked in.
    pub began: Option<Moment>,
    /// Why the files cannot be kept one by one.
    pub whole: Option<String>,
    pub files: Vec<Selected>,
    starts: BTreeMap<String, Start>,
}

/// What the answers rest on.
pub struct Context<'a> {
    pub earlier: &'a Earlier,
    pub folder: &'a Folder,
    pub roots: &'a Roots,
    /// This shard, from 0, and how many there are.
    pub shard: Option<(usize, usize)>,
}

impl Context<'_> {
    pub fn root(&self) -> std::borrow::Cow<'_, str> {
        self.roots.root.to_string_lossy()
    }

    /// The portable path of a file, as the trace has it. `None` if there is no such file.
    pub fn portable(&self, path: &str) -> Option<BString> {
        Some(self.roots.portable(std::fs::canonicalize(path).ok()?.as_os_str().as_encoded_bytes()))
    }

    fn identify(&self, start: &Start, key: &str, files: &[Named]) -> Vec<TestFile> {
        let mut hasher = Hasher::new("start of a test runner");
        hasher.field(0, start.command).field(1, (start.ordinal as u64).to_le_bytes());
        let start = hasher.field(2, key.replace(&*self.root(), "")).finish();
        let identify = |Named { path, project }: &Named| TestFile {
            path: self.roots.portable(path.as_bytes()),
            project: project.replace(&*self.root(), ""),
            start,
        };
        files.iter().map(identify).collect()
    }

    fn is_another_shards(&self, file: &TestFile) -> bool {
        let hash = Digest::of(&file.path).to_u64();
        self.shard.is_some_and(|(shard, count)| hash % count as u64 != shard as u64)
    }
}

impl Told {
    /// The position in [`Self::files`] of a file that a start of a runner has named.
    pub fn position(&self, run: &str, file: &Named) -> Option<usize> {
        self.starts.get(run)?.files.get(file).copied()
    }

    pub fn run_whole(&mut self, reason: impl Into<String>) {
        self.whole.get_or_insert_with(|| reason.into());
    }

    pub fn answer(&mut self, context: &Context, message: &[u8]) -> Value {
        match serde_json::from_slice(message) {
            Ok(Message::Start { run, words }) => self.start(context, run, &words),
            Ok(Message::Whole { reason }) => self.run_whole(reason),
            Ok(Message::Edited { run, key, files }) => return self.edited(context, &run, &key, &files),
            Ok(Message::Select { run, key, files, modules }) => {
                return self.select(context, &run, &key, files, modules);
            }
            Ok(Message::End { run, files }) => self.end(&run, files),
            Err(error) => self.run_whole(format!("an adapter's message makes no sense: {error}")),
        }
        Value::Null
    }

    fn start(&mut self, context: &Context, run: String, words: &[String]) {
        self.began.get_or_insert_with(Moment::now);
        let mut hasher = Hasher::new("command of a test runner");
        hasher.field(0, (self.step as u64).to_le_bytes());
        words.iter().for_each(|word| _ = hasher.field(1, word.replace(&*context.root(), "")));
        let command = hasher.finish();
        let same: Vec<&Start> = self.starts.values().filter(|start| start.command == command).collect();
        let (ordinal, is_ambiguous) = (same.len(), same.iter().any(|start| !start.has_ended));
        if is_ambiguous {
            self.run_whole("two runners with the same command line run at once");
        }
        self.starts.insert(run, Start { command, ordinal, has_ended: false, files: HashMap::default() });
    }

    fn edited(&self, context: &Context, run: &str, key: &str, files: &[Named]) -> Value {
        let Some(start) = self.starts.get(run) else { return Value::Null };
        let mut wanted = BTreeSet::new();
        for (file, named) in context.identify(start, key, files).iter().zip(files) {
            let modules =
                context.earlier.modules_to_compare(file).into_iter().filter(|_| !context.is_another_shards(file));
            wanted.extend(modules.map(|(path, variant)| (path, &named.project, variant)));
        }
        let describe = |(path, project, variant): (&BString, _, _)| json!({ "path": context.roots.absolute(path).to_string_lossy(), "project": project, "variant": variant });
        json!({ "modules": wanted.into_iter().map(describe).collect::<Value>() })
    }

    fn select(
        &mut self,
        context: &Context,
        run: &str,
        key: &str,
        files: Vec<Named>,
        modules: Vec<Transformed>,
    ) -> Value {
        let Some(start) = self.starts.get_mut(run) else { return Value::Null };
        let parse = |Transformed { module, variant, text }| {
            let key = (context.roots.portable(module.path.as_bytes()), module.project, variant);
            Some((key, (Module::parse(context.folder.text(&text?)?)?, HashMap::<Outline, bool>::default())))
        };
        let mut modules: HashMap<_, _> = modules.into_iter().filter_map(parse).collect();
        let (mut skipped, mut is_repeated) = (Vec::new(), false);
        for (file, named) in context.identify(start, key, &files).into_iter().zip(files) {
            let fits = |path: &BString, variant: &str, outline: &Outline| {
                let found = modules.get_mut(&(path.clone(), named.project.clone(), variant.to_owned()));
                found.is_some_and(|(module, known)| {
                    *known.entry(outline.clone()).or_insert_with(|| module.fits(&context.root(), outline))
                })
            };
            let decision = (!context.is_another_shards(&file)).then(|| context.earlier.decide(&file, fits));
            skipped.push(!matches!(decision, Some(Decision::Run(_))));
            is_repeated |= start.files.insert(named, self.files.len()).is_some();
            self.files.push(Selected { file, decision, has_passed: None });
        }
        if is_repeated {
            self.run_whole("the runner runs one file twice");
        }
        json!({ "skipped": skipped })
    }

    fn end(&mut self, run: &str, files: Vec<Ended>) {
        self.starts.get_mut(run).into_iter().for_each(|start| start.has_ended = true);
        for Ended { file, passed } in files {
            if let Some(position) = self.position(run, &file) {
                let has_passed = &mut self.files[position].has_passed;
                *has_passed = Some(passed && *has_passed != Some(false));
            }
        }
    }
}
