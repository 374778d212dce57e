//! Scripts that have the name of one of rage's later commands. `rage check` ran such a script, and still does.

use std::ffi::OsString;

use crate::here::Here;

/// Puts `run` before the first word if that means a script.
pub fn yield_to_script(mut words: Vec<OsString>) -> Vec<OsString> {
    let is_bare = words.get(2).is_none_or(|word| word.as_encoded_bytes().starts_with(b"-"));
    let name =
        words.get(1).and_then(|word| word.to_str()).filter(|name| *name == "check" || (*name == "logs" && is_bare));
    // `rage run` has no such flag.
    let name = name.filter(|_| !words.iter().take_while(|word| *word != "--").any(|word| word == "--write"));
    if name.is_some_and(|name| Here::find().is_ok_and(|here| may_have_task(&here, name))) {
        words.insert(1, "run".into());
    }
    words
}

fn may_have_task(Here { workspace, .. }: &Here, name: &str) -> bool {
    workspace.packages.iter().any(|package| package.manifest.scripts.contains_key(name))
        || workspace.config.tasks.keys().any(|key| key.rsplit('#').next() == Some(name))
        // Only Nx knows the targets that its plugins add, and `check` is a usual one.
        || (name == "check" && workspace.goes_by_nx())
}
