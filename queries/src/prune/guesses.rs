//! Chooses the files that a script or a config file seems to name, and in turn those that they name.

use std::collections::BTreeSet;

use bstr::{BString, ByteSlice};
use rage_model::{child, file_name, is_within, parent};
use rage_workspace::{Error, Manifest, joined};

use super::{
    files::{Files, Place, Stage},
    mentions,
};

/// What an import may leave off a file's name.
const ENDINGS: [&str; 7] = ["", ".js", ".ts", ".json", ".cjs", ".mjs", ".mts"];

/// A longer text is a bundle or data, such as a release of Yarn, and the paths in it mean nothing here.
const LONGEST_CONFIG: usize = 200_000;

#[derive(Default)]
pub struct Guesses {
    /// The files whose text has been searched.
    searched: BTreeSet<(BString, Stage)>,
}

impl Guesses {
    /// Takes what a word in the folder `dir` names, if it names a source.
    pub fn word(&mut self, files: &mut Files, dir: &str, word: &str, stage: Stage) -> Result<(), Error> {
        let workspace = files.workspace;
        let path = joined(dir, word);
        let holder = files.holder(path.as_bytes());
        let is_kept = files.packages.contains(&holder);
        // The root's scripts serve every package, and a folder such as `..` says nothing about what is needed.
        let is_of_root = files.holder(dir.as_bytes()) == 0;
        if (is_of_root && !is_kept) || workspace.packages.iter().any(|it| is_within(it.dir.as_bytes(), path.as_bytes()))
        {
            return Ok(());
        }
        for candidate in ENDINGS.map(|ending| format!("{path}{ending}")) {
            let Place::Inside(real, _) = files.locate(candidate.as_bytes()) else { continue };
            if files.absolute(&real).is_file() {
                files.offer(candidate.as_bytes(), stage)?;
                return self.text(files, real, stage);
            }
        }
        if is_kept && matches!(files.locate(path.as_bytes()), Place::Inside(..)) {
            files.offer(path.as_bytes(), Stage::Build)?;
            let index = child(path.as_bytes(), b"index.js");
            files.offer(&index, stage)?;
            self.text(files, index, stage)?;
        }
        Ok(())
    }

    /// Takes what a chosen config or script names.
    pub fn text(&mut self, files: &mut Files, path: BString, stage: Stage) -> Result<(), Error> {
        let name = file_name(&path).to_str_lossy();
        // A manifest's paths are followed by their meaning.
        let is_text =
            mentions::may_name_paths(&name) && !(stage == Stage::Install && Manifest::FILES.contains(&&*name));
        if !is_text || !files.chosen.contains_key(&path) || !self.searched.insert((path.clone(), stage)) {
            return Ok(());
        }
        let text = rage_workspace::read_text(&files.absolute(&path)).unwrap_or_default();
        if text.len() > LONGEST_CONFIG {
            return Ok(());
        }
        let dir = parent(&path).unwrap_or_default().to_str_lossy();
        mentions::in_text(&text).into_iter().try_for_each(|word| self.word(files, &dir, word, stage))
    }
}
