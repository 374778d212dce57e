//! `rage recover`.

use std::{io::Write, time::Duration};

use anyhow::{Context, Result, ensure};
use rage_cache::{Files, Roots, Store, is_within};
use rage_engine::outputs::{self, Replaced};

use crate::{
    args::RecoverArgs,
    exit,
    terminal::{output::Answer, style::plain},
};

pub fn recover(args: &RecoverArgs) -> Result<u8> {
    let cwd = rage_system::fs::canonicalize(std::env::current_dir()?)?;
    let root = rage_workspace::discover_or_folder(&cwd).map_err(rage_runner::Error::from)?.root;
    let (store, files) = (Store::new(&args.cache_dir.get()?), Files::unremembered(Roots { root, home: None })?);
    let replaced = outputs::replaced_files(&files, &store);
    let mut out = std::io::LineWriter::new(Answer);
    if args.paths.is_empty() {
        for Replaced { file, task, time } in &replaced {
            let age = humantime::format_duration(Duration::from_secs(time.elapsed().unwrap_or_default().as_secs()));
            let age = age.to_string().split(' ').next().unwrap_or_default().to_owned();
            writeln!(out, "{}  replaced {age} ago by {}", plain(&file.path.to_string()), plain(task))?;
        }
        if replaced.is_empty() {
            writeln!(out, "the cache holds no file that rage has replaced here")?;
        }
        return Ok(exit::SUCCESS);
    }
    let mut copies = Vec::new();
    for typed in &args.paths {
        // The list has paths from the root, and a shell completes them from here.
        let meanings =
            [&cwd, &files.roots.root].map(|from| from.join(typed).components().collect::<std::path::PathBuf>());
        let copies_in = |path: &std::path::PathBuf| {
            let folder = files.roots.portable(path.as_os_str().as_encoded_bytes());
            let found: Vec<_> = replaced.iter().map(|it| &it.file).filter(|it| is_within(&it.path, &folder)).collect();
            (!found.is_empty()).then_some(found)
        };
        let found = meanings.iter().find_map(copies_in);
        ensure!(
            found.is_some(),
            "the cache has no copy of {}; `rage recover` lists those that it has",
            typed.display()
        );
        copies.extend(found.into_iter().flatten().cloned());
    }
    copies.sort_by(|a, b| a.path.cmp(&b.path));
    copies.dedup();
    outputs::recover(&files, &store, copies.clone()).context("not everything was recovered")?;
    for copy in copies {
        writeln!(out, "recovered {}", plain(&copy.path.to_string()))?;
    }
    Ok(exit::SUCCESS)
}
