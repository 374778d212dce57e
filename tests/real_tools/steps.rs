//! The four steps that each project is taken through. `docs/tools.md` describes them.

use std::{cell::LazyCell, fs::File, time::Instant};

use super::{
    checkout::{Checkout, Edits, Origin, Outcome, Run},
    project::Project,
};
use crate::support::tools::{CURRENT, has_network_namespace, has_program};

/// The remote cache that only a cold run fills.
const COLD: &str = "cold";
/// The remote cache that only the warm checkout fills.
const WARM: &str = "warm";

/// Takes a project through every step, and then fails with all that rage got wrong.
///
/// A fault of the project itself, such as a marker that decides nothing, ends the test at once.
pub fn check(name: &str) {
    let project = Project::read(name);
    let is_installed = |program: &String| CURRENT.join(program).exists() || has_program(program);
    if !has_network_namespace() || !project.programs.iter().all(is_installed) {
        return;
    }
    let origin = Origin::new(project);
    let began = Instant::now();
    let warm = origin.checkout(WARM, &Edits::new());
    let (clean, reads) = warm.trace();
    check_the_project(&origin.project, &warm, &clean, &reads);

    let mut trial = Trial { origin: &origin, step: "", faults: Vec::new() };
    trial.cold(&clean);
    trial.clone_elsewhere(&clean);
    trial.undo(&warm, &clean);
    trial.change_each(&warm, reads);
    println!("{name} took {:.0?}", began.elapsed());
    assert!(trial.faults.is_empty(), "\n{}", trial.faults.join("\n"));
}

/// Sees that the first plain run did all that the project's text says.
fn check_the_project(project: &Project, checkout: &Checkout, clean: &Outcome, reads: &[String]) {
    assert!(clean.succeeded, "the plain script fails:\n{}", clean.log);
    for (word, path) in project.markers() {
        assert!(reads.iter().any(|read| read == path), "the plain script does not read {path}");
        assert!(!project.builds() || clean.markers.contains(&format!("{word}_1")), "no output holds {word}_1");
    }
    for output in &project.outputs {
        assert!(clean.has(output), "the plain script does not make {output}");
    }
    assert!(clean.holds_path || !project.holds_path, "no output holds the checkout's path");
    checkout.offline(&format!("ls -d {}", project.state.join(" "))).succeeds();
}

struct Trial<'a> {
    origin: &'a Origin,
    step: &'static str,
    faults: Vec<String>,
}

impl Trial<'_> {
    fn fault(&mut self, what: String) {
        self.faults.push(format!("{}: {what}", self.step));
    }

    fn expect_status(&mut self, what: &str, run: &Run, status: &str) {
        if run.status != status {
            let log = if run.outcome.succeeded { "" } else { &run.outcome.log };
            self.fault(format!("{what} is `{}`, not `{status}`: {} {log}", run.status, run.reason));
        }
    }

    /// A miss that the manual lists must still be one, so that the list stays true.
    fn expect_hit(&mut self, what: &str, run: &Run) {
        let is_known = self.origin.project.known_miss.as_ref().is_some_and(|(step, _)| step == self.step);
        self.expect_status(what, run, if is_known { "rebuilt" } else { "hit" });
    }

    fn expect_outcome(&mut self, what: &str, run: &Run, plain: &Outcome) {
        if let Some(difference) = run.outcome.difference(plain, &self.origin.project) {
            self.fault(format!("WRONG: {what} is `{}`, but {difference}", run.status));
        }
    }

    /// The edit that gives `MARK` this number.
    fn marked(&self, number: u8) -> Edits {
        let (_, path) = self.origin.project.markers()[0];
        [(path.into(), self.origin.content(path).replace("MARK_1", &format!("MARK_{number}")))].into()
    }

    /// A cold run is cached, and the next run hits.
    fn cold(&mut self, clean: &Outcome) {
        self.step = "cold";
        let checkout = self.origin.checkout(COLD, &Edits::new());
        for (what, status) in [("the first run", "rebuilt"), ("the second run", "hit")] {
            let run = checkout.run("");
            self.expect_status(what, &run, status);
            self.expect_outcome(what, &run, clean);
        }
    }

    /// A fresh clone on another machine gets the cold run's result.
    fn clone_elsewhere(&mut self, clean: &Outcome) {
        self.step = "clone";
        let checkout = self.origin.checkout(COLD, &Edits::new());
        let would_miss = checkout.would_miss();
        let run = checkout.run("");
        self.expect_hit("the run", &run);
        self.expect_outcome("the run", &run, clean);
        // The last step relies on dry runs.
        if would_miss && run.status == "hit" {
            self.fault("a dry run called the hit a miss".into());
        }
        if self.origin.project.holds_path && !self.origin.checkout_at(None, COLD, &Edits::new()).would_miss() {
            self.fault("WRONG: an output holds the path, and yet a clone at another path would hit".into());
        }
    }

    /// In a checkout that was first built without rage, undoing an edit is a hit.
    fn undo(&mut self, warm: &Checkout, clean: &Outcome) {
        self.step = "undo";
        let mut first = warm.run("");
        // rage hashes a large file before a run only once it has seen the task edit that file.
        if first.reason.contains("the next run will know it") {
            first = warm.run("");
        }
        self.expect_status("the first run", &first, "rebuilt");
        let edited = warm.edit(&self.marked(2)).run("");
        self.expect_status("the run after the edit", &edited, "rebuilt");
        if self.origin.project.builds() && !edited.outcome.markers.contains("MARK_2") {
            self.fault("WRONG: the edit did not reach the outputs".into());
        }
        let undone = warm.edit(&self.marked(1)).run("");
        self.expect_hit("the run after the undo", &undone);
        self.expect_outcome("the run after the undo", &undone, clean);
    }

    /// Whichever file changes after a warm run, what the warm checkout has shared misleads no fresh clone.
    fn change_each(&mut self, warm: &Checkout, mut reads: Vec<String>) {
        self.step = "change";
        let origin = self.origin;
        let marker_in = |path: &str| origin.project.markers().iter().find(|it| it.1 == path).map(|it| it.0);
        reads.sort_by_key(|path| marker_in(path).is_none());
        let base = self.marked(2);
        warm.edit(&base);
        let mut unused_clone = None;
        let mut has_seen_base = false;
        for path in reads {
            // A hit would leave the tool's own cache as the last change left it, and that cache could then hide nothing.
            if !has_seen_base {
                let run = warm.run("--force");
                assert!(run.outcome.succeeded, "{:#?}\nthe warm run fails:\n{}", self.faults, run.outcome.log);
            }
            let marker = marker_in(&path);
            let change = Edits::from([(path.clone(), changed(&path, &origin.content(&path), marker))]);
            let edits: Edits = base.clone().into_iter().chain(change.clone()).collect();
            let clean = LazyCell::new(|| origin.checkout(WARM, &edits).run_plainly());

            let what = format!("with {path} changed, a fresh clone");
            if let Some(run) = run_unless_it_misses(origin, &mut unused_clone, &edits) {
                self.expect_outcome(&what, &run, &clean);
            }

            let file = warm.repo.path(&path);
            let (content, time) = (std::fs::read(&file).unwrap(), file.metadata().unwrap().modified().unwrap());
            let uploads = origin.uploads(WARM);
            let run = warm.edit(&change).run("");
            // The tool's own cache may be stale here. A hit may be so too, but only as a plain run in this checkout is.
            if run.status == "hit" && run.outcome.difference(&clean, &origin.project).is_some() {
                self.expect_outcome(&format!("with {path} changed, the warm checkout"), &run, &warm.run_plainly());
            }
            if let Some(word) = marker {
                let shows = |outcome: &Outcome| match origin.project.builds() {
                    true => outcome.markers.contains(&format!("{word}_3")),
                    false => !outcome.succeeded,
                };
                assert!(shows(&run.outcome) || shows(&clean), "{word}_3 in {path} decides nothing:\n{}", clean.log);
            }
            if origin.uploads(WARM) != uploads
                && let Some(run) = run_unless_it_misses(origin, &mut unused_clone, &edits)
            {
                self.expect_outcome(&format!("{what}, after the warm checkout's upload,"), &run, &clean);
            }

            warm.repo.write(&path, content);
            File::open(&file).unwrap().set_modified(time).unwrap();
            has_seen_base = marker.is_none() && !run.outcome.succeeded;
        }
    }
}

/// A change to a file that a tool which uses the file must notice.
fn changed(path: &str, content: &str, marker: Option<&str>) -> String {
    match (marker, path) {
        (Some(word), _) => content.replace(&format!("{word}_1"), &format!("{word}_3")),
        // rage would refuse a broken manifest before it looked in the cache.
        (None, "package.json") => {
            let mut manifest: serde_json::Value = serde_json::from_str(content).unwrap();
            manifest["type"] = if manifest["type"] == "module" { "commonjs" } else { "module" }.into();
            format!("{manifest:#}\n")
        }
        (None, ".gitignore") => format!("{content}src\n"),
        (None, _) => format!("}}) broken: [ \"\n{content}"),
    }
}

/// What a fresh clone with these edits takes from the warm checkout's remote. `None` if it takes nothing.
///
/// A miss is a plain run, so the tool is not started for one, and the clone is kept for the next question.
fn run_unless_it_misses<'a>(origin: &'a Origin, unused: &mut Option<Checkout<'a>>, edits: &Edits) -> Option<Run> {
    let clone = match unused.take() {
        Some(clone) => {
            clone.repo.sh("git checkout -q .");
            clone.edit(edits);
            clone
        }
        None => origin.checkout(WARM, edits),
    };
    if clone.would_miss() {
        // What `prepare` has made depends on the edits.
        *unused = origin.project.prepare.is_none().then_some(clone);
        return None;
    }
    Some(clone.run("--cache-remote-read-only")).filter(|run| run.status == "hit")
}
