//! What a task has been seen to do with files that it found in its output folders.
//!
//! A run in a fresh clone finds no `dist`, so its result cannot say whether the task empties that. Any later run can.

use std::collections::BTreeMap;

use bstr::{BStr, BString};
use rage_cache::{Kind, Observation, Pathset, Probe, Stored, parent, parents};
use rage_model::OrLog;
use serde::{Deserialize, Serialize};

use super::TaskTree;

/// What a run does with its earlier outputs in one folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Habit {
    Removes,
    Spares,
}

/// By folder.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Habits(BTreeMap<BString, Habit>);

impl Stored for Habits {
    const KIND: u8 = b'h';
}

impl Habits {
    fn name(tree: TaskTree) -> String {
        format!("habits of {}", tree.task.id)
    }

    fn load(tree: TaskTree) -> Self {
        tree.worktree.checkout.note(&Self::name(tree)).unwrap_or_default()
    }

    /// What the pathset's run showed, and for other folders what the task's runs in this checkout have.
    pub(super) fn of(tree: TaskTree, pathset: &Pathset) -> Self {
        Self::load(tree).and(pathset, |path| tree.files.stat(path).kind == Kind::Dir)
    }

    /// Remembers what a run showed. Its outputs must be in place.
    pub(crate) fn learn(tree: TaskTree, pathset: &Pathset) {
        let known = Self::load(tree);
        let habits = known.clone().and(pathset, |path| tree.files.stat(path).kind == Kind::Dir);
        if habits != known {
            // If this fails, the task runs where a hit would have done.
            tree.worktree.checkout.save_note(&Self::name(tree), &habits).or_log("save a note");
        }
    }

    fn and(mut self, pathset: &Pathset, is_folder: impl Fn(&BStr) -> bool) -> Self {
        for Observation { probe, subject: folder } in &pathset.reads {
            let has_entry_in = |paths: &[BString]| paths.iter().any(|path| parent(path) == Some(folder.as_ref()));
            let habit = match probe {
                // It never asked what was in the folder.
                Probe::Folder => Habit::Spares,
                Probe::Contents if has_entry_in(&pathset.preexisting) || has_entry_in(&pathset.passed_over) => {
                    Habit::Spares
                }
                Probe::Contents if has_entry_in(&pathset.clears) => Habit::Removes,
                _ => continue,
            };
            self.0.insert(folder.clone(), habit);
        }
        for folder in pathset.clears.iter().filter(|path| is_folder(path.as_ref())) {
            self.0.retain(|inner, _| !rage_cache::is_within(inner, folder));
            self.0.insert(folder.clone(), Habit::Removes);
        }
        self
    }

    /// Whether the task removes an earlier output at this path. The innermost folder of which anything is known decides.
    pub(super) fn removes(&self, path: &BStr) -> bool {
        parents(path).find_map(|folder| self.0.get(folder)) == Some(&Habit::Removes)
    }

    /// Whether it leaves the entry of a folder alone.
    pub(super) fn spares(&self, path: &BStr) -> bool {
        parent(path).and_then(|folder| self.0.get(folder)) == Some(&Habit::Spares)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A run, as the words `Folder:path`, `Contents:path`, `cleared:path` and `kept:path`.
    fn run(words: &str) -> Pathset {
        let mut pathset = Pathset::default();
        for (word, path) in words.split_whitespace().filter_map(|word| word.split_once(':')) {
            match word {
                "Folder" => pathset.reads.push(Observation::new(Probe::Folder, path)),
                "Contents" => pathset.reads.push(Observation::new(Probe::Contents, path)),
                "cleared" => pathset.clears.push(path.into()),
                _ => pathset.preexisting.push(path.into()),
            }
        }
        pathset
    }

    #[test]
    fn the_latest_run_that_found_a_folder_says_what_happens_in_it() {
        for (what, runs, path, removes, spares) in [
            ("a first run", &[""][..], "dist/x.js", false, false),
            ("tsc", &["Folder:dist", ""], "dist/x.js", false, true),
            ("rm -r dist", &["Folder:dist/a", "cleared:dist"], "dist/a/x.js", true, false),
            ("rm dist/*", &["Contents:dist cleared:dist/old.js"], "dist/x.js", true, false),
            ("the same, with nothing stale", &["Contents:dist"], "dist/x.js", false, false),
            ("rm dist/*.js", &["Contents:dist cleared:dist/old.js kept:dist/a.css"], "dist/x.css", false, true),
            ("rm -r dist/chrome", &["Folder:dist cleared:dist/chrome"], "dist/firefox/x.js", false, false),
            ("a script that no longer cleans", &["cleared:dist", "Folder:dist"], "dist/x.js", false, true),
        ] {
            let is_folder = |path: &BStr| !path.contains(&b'.');
            let habits = runs.iter().fold(Habits::default(), |habits, words| habits.and(&run(words), is_folder));
            assert_eq!((habits.removes(path.into()), habits.spares(path.into())), (removes, spares), "{what}");
        }
    }
}
