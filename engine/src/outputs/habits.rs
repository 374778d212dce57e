//! What a task has been seen to do with files that it found in its output folders.
//!
//! A run in a fresh clone finds no `dist`, so its result cannot say whether the task empties that. Any later run can.

use std::collections::BTreeMap;

use bstr::{BStr, BString};
use rage_cache::{Description, Digest, Fact, Kind, NoMask, Observation, Pathset, Probe, Stored, parent, parents};
use rage_model::Hasher;
use rage_workspace::Resumption;
use serde::{Deserialize, Serialize};

use super::{TaskNote, TaskTree, record::holds};

/// What a run does with its earlier outputs in one folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Habit {
    /// It removes the folder, as `rm -r dist` does.
    Removes,
    /// It lists the folder and removes all that it finds, as `rm dist/*` does.
    Sweeps,
    /// It leaves them alone.
    Spares,
    /// Its runs have done both, as those of `rm dist/$TARGET-*` do.
    Varies,
}

/// What one run or hit shows.
struct Lesson<'a> {
    pathset: &'a Pathset,
    /// Hashes of the task's commands, and of the variables that counted.
    script: Digest,
    variables: Digest,
    /// A run that reads a list of its outputs may remove one without listing the folder, once that is out of date.
    may_keep_a_list: bool,
    is_folder: &'a dyn Fn(&BStr) -> bool,
}

/// What is known of one task.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Habits {
    /// Those of the last lesson.
    script_and_variables: Option<(Digest, Digest)>,
    /// Whether it has been given other variables, and so may have outputs for several targets.
    has_variants: bool,
    folders: BTreeMap<BString, Habit>,
}

impl Stored for Habits {
    const KIND: u8 = b'h';
}

impl TaskNote for Habits {
    const TITLE: &str = "habits of";
}

impl Habits {
    /// What the task's runs in this checkout and the pathset's run have shown.
    pub(super) fn of(tree: TaskTree, pathset: &Pathset) -> Self {
        let is_folder = |path: &BStr| tree.files.stat(path).kind == Kind::Dir;
        let mut listed = Description::default();
        tree.worktree.environment.describe(tree.task, &mut listed);
        let mut variables = Hasher::new("variables");
        variables.field(0, listed.fingerprint());
        let named = pathset.reads.iter().filter(|read| read.probe == Probe::Variable);
        for fact in named.map(|read| tree.view(&NoMask).answer(read)).filter(|fact| *fact != Fact::Absent) {
            fact.hash_into(&mut variables);
        }
        let is_state_file = |read: &Observation| match read.probe {
            Probe::Presence => !is_folder(read.subject.as_ref()),
            probe => matches!(probe, Probe::State | Probe::Cache),
        };
        tree.note::<Self>().and(&Lesson {
            pathset,
            script: Digest::of(&tree.task.commands_text()),
            variables: variables.finish(),
            may_keep_a_list: tree.task.settings.resumption() == Resumption::Vouched
                || pathset.reads.iter().any(is_state_file),
            is_folder: &is_folder,
        })
    }

    /// Remembers what a run showed. Its outputs must be in place.
    pub(crate) fn learn(tree: TaskTree, pathset: &Pathset) {
        let habits = Self::of(tree, pathset);
        if !pathset.writes.is_empty() && habits != tree.note::<Self>() {
            // If this fails, the task runs where a hit would have done.
            tree.save_note(&habits);
        }
    }

    fn and(mut self, lesson @ &Lesson { pathset, script, variables, .. }: &Lesson) -> Self {
        match self.script_and_variables {
            Some(last) if last.0 != script => self = Self::default(),
            Some(last) if last.1 != variables => {
                self.has_variants = true;
                self.folders.retain(|_, habit| *habit != Habit::Removes);
            }
            _ => {}
        }
        self.script_and_variables = Some((script, variables));
        for Observation { probe, subject: folder } in &pathset.reads {
            let has_entry_in = |paths: &[BString]| paths.iter().any(|path| parent(path) == Some(folder.as_ref()));
            let has_kept = || has_entry_in(&pathset.preexisting) || has_entry_in(&pathset.passed_over);
            let habit = match probe {
                Probe::Contents if has_entry_in(&pathset.clears) && !has_kept() => Habit::Sweeps,
                // It saw files there and kept them, which may be only because each still has its source.
                Probe::Contents if has_kept() => Habit::Varies,
                // It never asked what was in the folder.
                Probe::Folder if !lesson.may_keep_a_list => Habit::Spares,
                _ => continue,
            };
            let known = self.folders.entry(folder.clone()).or_insert(habit);
            *known = if *known == habit { habit } else { Habit::Varies };
        }
        for folder in pathset.clears.iter().filter(|path| (lesson.is_folder)(path.as_ref())) {
            self.folders.retain(|inner, _| !rage_cache::is_within(inner, folder));
            self.folders.insert(folder.clone(), Habit::Removes);
        }
        self
    }

    /// Whether a run like the pathset's removes an earlier output. The innermost folder of which anything is known decides.
    pub(super) fn removes(&self, pathset: &Pathset, path: &BStr) -> bool {
        let known = parents(path).find_map(|folder| Some((folder, *self.folders.get(folder)?)));
        // A run empties only the folder that it goes on to fill, which for another target is another.
        known.is_some_and(|(folder, habit)| {
            holds(&pathset.writes, folder)
                && (habit == Habit::Removes || (habit == Habit::Sweeps && !self.has_variants))
        })
    }

    /// Whether it leaves the entry of a folder alone.
    pub(super) fn spares(&self, path: &BStr) -> bool {
        parent(path).and_then(|folder| self.folders.get(folder)) == Some(&Habit::Spares)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs in words such as `Folder:dist`, and then a hit on a result that fills `dist` and `dist/a`.
    fn check(runs: &[&str], path: &str) -> &'static str {
        let (mut habits, mut pathset) = (Habits::default(), Pathset::default());
        for words in runs.iter().chain(&["fills:dist fills:dist/a"]) {
            pathset = Pathset::default();
            let (mut script, mut variables) = ("", "");
            for (word, subject) in words.split_whitespace().filter_map(|word| word.split_once(':')) {
                match word {
                    "Folder" => pathset.reads.push(Observation::new(Probe::Folder, subject)),
                    "Contents" => pathset.reads.push(Observation::new(Probe::Contents, subject)),
                    "cleared" => pathset.clears.push(subject.into()),
                    "fills" => pathset.writes.push(subject.into()),
                    "kept" => pathset.preexisting.push(subject.into()),
                    "script" => script = subject,
                    _ => variables = subject,
                }
            }
            let [script, variables] = [script, variables].map(|text| Digest::of(text.as_bytes()));
            let (may_keep_a_list, is_folder) = (words.contains("warm"), &|path: &BStr| !path.contains(&b'.'));
            habits = habits.and(&Lesson { pathset: &pathset, script, variables, may_keep_a_list, is_folder });
        }
        match (habits.removes(&pathset, path.into()), habits.spares(path.into())) {
            (true, _) => "removes",
            (_, true) => "spares",
            _ => "unknown",
        }
    }

    #[test]
    fn runs_that_found_a_folder_say_what_happens_in_it() {
        let sweep = "Contents:dist cleared:dist/old.js";
        for (what, runs, path, expected) in [
            ("a first run", &[""][..], "dist/x.js", "unknown"),
            ("tsc", &["Folder:dist"], "dist/x.js", "spares"),
            ("a generator with a manifest", &["Folder:dist warm"], "dist/x.js", "unknown"),
            ("rm -r dist", &["Folder:dist/a", "cleared:dist"], "dist/a/x.js", "removes"),
            ("rm dist/*", &[sweep], "dist/x.js", "removes"),
            ("the same, with nothing stale", &["Contents:dist"], "dist/x.js", "unknown"),
            ("rsync --delete", &["Contents:dist kept:dist/a.css"], "dist/x.css", "unknown"),
            ("rm dist/*.js", &["Contents:dist kept:dist/a.css", sweep], "dist/x.css", "unknown"),
            ("rm dist/$TARGET-*", &["target:other", sweep], "dist/x.js", "unknown"),
            ("rm -r dist/a", &["Folder:dist cleared:dist/a"], "dist/a/x.js", "removes"),
            ("rm -r dist/b", &["Folder:dist cleared:dist/b"], "dist/b/x.js", "unknown"),
            ("a variable that asks for a clean build", &["cleared:dist clean:yes"], "dist/x.js", "unknown"),
            ("another target", &["Folder:dist target:other"], "dist/b", "spares"),
            ("another branch's script", &["Folder:dist script:other"], "dist/x.js", "unknown"),
        ] {
            assert_eq!(check(runs, path), expected, "{what}");
        }
    }
}
