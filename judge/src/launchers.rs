//! The `node_modules` folders that a task met only while it searched `PATH` for a program.

use rage_model::{Fact, Found, Probe, Uses};

use crate::{ruling::Ruling, run::Visit};

/// A script's `PATH` has a `node_modules/.bin` for each folder above it. A search goes on alike whether `.bin` or all
/// of `node_modules` is missing, so only the absence of `.bin` counts. False if the task did more with the path.
pub fn take_vain_search(ruling: &mut Ruling, Visit { path, access, .. }: Visit) -> bool {
    if path.name() != "node_modules" || access.uses - Uses::WIDE != Uses::PASS {
        return false;
    }
    let launchers = path.child(b".bin");
    let used_below = || ruling.run.survey.below(path).filter_map(|(path, info)| Some((path, info.access.as_ref()?)));
    let is_vain = match access.found {
        Found::Absent => true,
        Found::Dir => {
            used_below().next().is_some()
                && used_below().all(|(path, it)| *path == *launchers && it.found == Found::Absent)
        }
        _ => false,
    };
    if is_vain {
        ruling.note(Probe::Kind, &launchers, Fact::Absent);
    }
    is_vain
}
