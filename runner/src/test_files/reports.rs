//! Reads what the adapters wrote about each file that ran: its modules, and which of their functions it ran.

use std::sync::Arc;

use bstr::{BString, ByteSlice};
use foldhash::HashMap;
use rage_judge::RanFile;
use rage_model::{Digest, PortablePath};
use rage_plugin::functions::{Module, Outline};
use serde::Deserialize;

use super::dialogue::{Context, Named, Told};

/// A module's path, its variant, and the part of it that a file depends on.
pub type Outlined = Arc<(BString, String, Outline)>;

/// One line of a report.
#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase", rename_all_fields = "camelCase")]
enum Line {
    Begin {
        run: String,
        is_thread: bool,
        path: String,
        project: String,
    },
    Module {
        path: String,
    },
    Reused,
    /// Without `text` the module counts whole. The lists say where functions end.
    Functions {
        path: String,
        variant: Option<String>,
        text: Option<String>,
        ran: Option<Vec<i64>>,
        idle: Option<Vec<i64>>,
    },
}

/// What the reports say, by the files' positions in [`Told::files`].
#[derive(Default)]
pub struct Reports {
    pub ran: Vec<RanFile>,
    /// `None` for a file with no report.
    pub outlines: Vec<Option<Vec<Outlined>>>,
    /// The file that each report is about.
    pub files: HashMap<BString, u32>,
    pub has_threads: bool,
}

/// What many files' lines have in common is worked out once.
#[derive(Default)]
struct Memory {
    paths: HashMap<String, Option<BString>>,
    modules: HashMap<String, Option<Module>>,
    /// By the hash of the line.
    outlines: HashMap<Digest, Result<Outlined, Option<BString>>>,
}

impl Memory {
    fn portable(&mut self, context: &Context, path: String) -> Option<BString> {
        self.paths.entry(path).or_insert_with_key(|path| context.portable(path)).clone()
    }

    /// Fails with the path of a module that counts whole.
    fn outline(&mut self, context: &Context, line: Line) -> Result<Outlined, Option<BString>> {
        let Line::Functions { path, variant, text, ran, idle } = line else { return Err(None) };
        let path = self.portable(context, path).ok_or(None)?;
        let ends = |list: Option<Vec<i64>>| list.into_iter().flatten().filter_map(|end| end.try_into().ok()).collect();
        let parse = |name: &String| Module::parse(context.folder.text(name)?);
        match text.and_then(|name| self.modules.entry(name).or_insert_with_key(parse).as_ref()).zip(variant) {
            Some((module, variant)) => {
                Ok(Arc::new((path, variant, module.outline_of_run(&context.root(), ends(ran), ends(idle)))))
            }
            None => Err(Some(path)),
        }
    }
}

impl Reports {
    pub fn read(context: &Context, told: &mut Told) -> Self {
        let mut reports = Self { outlines: vec![None; told.files.len()], ..Self::default() };
        reports.ran.resize_with(told.files.len(), RanFile::default);
        let mut memory = Memory::default();
        for (name, text) in context.folder.reports() {
            let mut lines = text.lines();
            let first = lines.next().and_then(|line| serde_json::from_slice(line).ok());
            let Some(Line::Begin { run, is_thread, path, project }) = first else { continue };
            let Some(file) = told.position(&run, &Named { path, project }) else { continue };
            reports.files.insert(name.into(), file as u32);
            reports.has_threads |= is_thread;
            let (mut outlines, mut whole) = (Vec::new(), Vec::new());
            for text in lines {
                let hash = Digest::of(text);
                let known = memory.outlines.get(&hash).cloned();
                let outline = match known.ok_or_else(|| serde_json::from_slice(text)) {
                    Ok(known) => known,
                    Err(Ok(Line::Module { path })) => {
                        let module = memory.portable(context, path);
                        reports.ran[file].modules.extend(module.map(|path| PortablePath::new(&path).to_owned()));
                        continue;
                    }
                    Err(Ok(line @ Line::Functions { .. })) => {
                        let outline = memory.outline(context, line);
                        memory.outlines.entry(hash).or_insert(outline).clone()
                    }
                    Err(Ok(Line::Reused | Line::Begin { .. })) => {
                        told.run_whole("its files are not isolated");
                        continue;
                    }
                    Err(Err(_)) => {
                        told.run_whole("an adapter's report is damaged");
                        continue;
                    }
                };
                match outline {
                    Ok(outline) => outlines.push(outline),
                    Err(path) => whole.extend(path),
                }
            }
            outlines.retain(|outline| !whole.contains(&outline.0));
            // A file that was started twice, as after a worker's crash, counts by whole modules.
            let is_first = reports.outlines[file].is_none();
            reports.outlines[file] = Some(if is_first { outlines } else { Vec::new() });
        }
        reports
    }
}
