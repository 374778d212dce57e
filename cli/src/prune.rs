//! `rage prune`.

use std::path::Path;

use anyhow::{Result, ensure};
use bstr::ByteSlice;
use rage_graph::Graph;
use rage_queries::Subset;
use rage_runner::{Control, Reporter};
use rage_workspace::Config;

use crate::{
    args::PruneArgs,
    exit,
    here::Here,
    select::Selector,
    settings::{Plugins, plain_options},
    terminal::{
        Terminal,
        style::{counted, plain, some_of},
    },
};

pub fn prune(args: &PruneArgs, plugins: Plugins) -> Result<u8> {
    let mut here = Here::find()?;
    here.consult_nx(|_| plain_options(&args.cache_dir, plugins.clone()))?;
    let (workspace, terminal) = (&here.workspace, Terminal::default());
    let out = args.out_dir.clone().unwrap_or_else(|| workspace.root.join("out"));
    let is_free = out.symlink_metadata().is_err() || out.read_dir().is_ok_and(|mut entries| entries.next().is_none());
    ensure!(is_free, "{} is in the way; remove it, or pass --out-dir", out.display());
    let (graph, options, control) =
        (Graph::of_everything(workspace), plain_options(&args.cache_dir, plugins)?, Control::default());
    let wanted = Selector::new(&here, &|| Ok(options.clone())).scope(&args.packages)?.unwrap_or_default().packages;
    let run = rage_runner::Run::new(workspace, &graph, &options, &[], &terminal, &control)?;
    let subset = rage_queries::subset(&run, wanted, args.production)?;
    if args.docker {
        write(&workspace.root, &subset, &out.join("json"), true)?;
        write(&workspace.root, &subset, &out.join("full"), false)?;
        fs_err::write(out.join(subset.lockfile.0), &subset.lockfile.1)?;
    } else {
        write(&workspace.root, &subset, &out, false)?;
    }
    if !subset.left_out.is_empty() {
        terminal.warning(&format!(
            "tasks read files of packages that they do not depend on, which are left out: {}",
            some_of(&subset.left_out, 4)
        ));
    }
    let names = subset.packages.iter().skip(1).map(|index| &workspace.packages[*index].name);
    eprintln!(
        "Wrote {} to {}: {}.",
        counted(names.len(), "package"),
        plain(&out.to_string_lossy()),
        some_of(names, 12)
    );
    Ok(exit::SUCCESS)
}

fn write(root: &Path, subset: &Subset, out: &Path, only_for_install: bool) -> Result<()> {
    fs_err::create_dir_all(out)?;
    for (path, _) in subset.files.iter().filter(|(_, is_for_install)| **is_for_install || !only_for_install) {
        let (from, to) = (root.join(path.to_path_lossy()), out.join(path.to_path_lossy()));
        // git also lists files that have been deleted, and submodules.
        let Some(kind) = from.symlink_metadata().ok().filter(|it| !it.is_dir()) else { continue };
        fs_err::create_dir_all(to.with_file_name(""))?;
        match &subset.config {
            Some(text) if path == Config::FILE => fs_err::write(to, text)?,
            _ if kind.is_symlink() => fs_err::os::unix::fs::symlink(fs_err::read_link(from)?, to)?,
            _ => _ = fs_err::copy(from, to)?,
        }
    }
    Ok(fs_err::write(out.join(subset.lockfile.0), &subset.lockfile.1)?)
}
