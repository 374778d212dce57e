//! The commands that Yarn 2 and later give every script.

use std::{
    collections::BTreeMap,
    ffi::{OsStr, OsString},
    io,
    path::Path,
};

use rage_cache::Store;

const COMMANDS: [(&str, &str); 2] = [("run", "yarn run"), ("node-gyp", "yarn run --top-level node-gyp")];

/// Puts them last on `PATH`, for the programs that a script starts. Without a cache folder they are left out.
pub fn add_commands(store: &Store, variables: &mut BTreeMap<OsString, OsString>) {
    let folder = store.dir.join("yarn");
    if COMMANDS.iter().all(|(name, command)| write_once(&folder, name, command).is_ok()) {
        variables
            .entry("PATH".into())
            .or_default()
            .extend([OsStr::new(rage_system::programs::PATH_SEPARATOR), folder.as_os_str()]);
    }
}

fn write_once(folder: &Path, name: &str, command: &str) -> io::Result<()> {
    if !folder.join(name).exists() {
        std::fs::create_dir_all(folder)?;
        let draft = tempfile::NamedTempFile::new_in(folder)?.into_temp_path();
        std::fs::write(&draft, format!("#!/bin/sh\nexec {command} \"$@\"\n"))?;
        rage_system::fs::set_mode(&draft, 0o755)?;
        draft.persist(folder.join(name))?;
    }
    Ok(())
}
