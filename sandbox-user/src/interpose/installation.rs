//! The library on disk, and what else the tasks of one rage share.

use std::{
    io,
    os::unix::fs::{DirBuilderExt, MetadataExt},
    path::{Path, PathBuf},
};

use rage_model::OrLog;

use super::launch::{BUILT_IN, Launch, Launcher, Request, search};

static LIBRARY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/interposer"));

pub struct Installation {
    /// The folder of the library. What is in it is never part of a trace.
    pub dir: PathBuf,
    pub library: PathBuf,
    pub launcher: Launcher,
}

impl Installation {
    pub fn new() -> Result<Self, String> {
        if LIBRARY.is_empty() {
            return Err("this build of rage does not include it".into());
        }
        Self::unpack().map_err(|error| format!("its library cannot be unpacked: {error}"))
    }

    /// In the temporary folder, which outlives this rage as a task's stray process may.
    fn unpack() -> io::Result<Self> {
        let user = nix::unistd::geteuid();
        let dir = std::env::temp_dir().canonicalize()?.join(format!("rage-{user}"));
        std::fs::DirBuilder::new().mode(0o700).create(&dir).or_log("make the interposer's folder");
        // Every task will run what is in it.
        let metadata = dir.symlink_metadata()?;
        if !metadata.is_dir() || metadata.uid() != user.as_raw() || metadata.mode() & 0o022 != 0 {
            return Err(io::Error::other(format!("{} is not this user's own", dir.display())));
        }
        if dir.as_os_str().as_encoded_bytes().iter().any(|byte| b": ".contains(byte)) {
            return Err(io::Error::other(format!("the loader cannot take a space or a colon in {}", dir.display())));
        }
        let library = dir.join(format!("interposer-{}", &blake3::hash(LIBRARY).to_hex()[..16]));
        if std::fs::read(&library).ok().as_deref() != Some(LIBRARY) {
            let draft = tempfile::NamedTempFile::new_in(&dir)?.into_temp_path();
            std::fs::write(&draft, LIBRARY)?;
            rage_system::fs::set_mode(&draft, 0o700)?;
            draft.persist(&library)?;
        }
        Ok(Self { launcher: Launcher::new(LIBRARY), library, dir })
    }
}

/// How the interposer would start each of the programs that tasks commonly use, by name. It holds no path.
pub fn survey_programs() -> std::io::Result<Vec<(&'static str, String)>> {
    let (launcher, search_path) =
        (Installation::new().map_err(std::io::Error::other)?.launcher, std::env::var_os("PATH").unwrap_or_default());
    let common = ["sh", "bash", "node", "npm", "pnpm", "yarn", "bun", "git", "make", "python3"];
    let describe = |name: &'static str| {
        let (cwd, tried) = (Path::new("/"), &mut Vec::new());
        let program = &search(name.as_ref(), &search_path, cwd, tried)?;
        let verdict = match launcher.decide(Request { cwd, program, context: Some((&search_path, &[])) }, tried) {
            Launch::Traced(line) if line.is_empty() => "traced".to_owned(),
            Launch::Traced(_) => "traced, through a stand-in or an interpreter".to_owned(),
            Launch::Fileless => "needs no tracing".to_owned(),
            Launch::Untraced(why) => format!("not traced: {why}"),
        };
        Some((name, verdict))
    };
    Ok(common.into_iter().chain(BUILT_IN).filter_map(describe).collect())
}
