//! `rage prune`.

use std::path::Path;

use anyhow::{Result, ensure};
use rage_graph::Graph;
use rage_model::{OrLog, os_path};
use rage_queries::{Stage, Subset, Wanted};
use rage_runner::{Control, Options, Reporter};
use rage_workspace::Workspace;

use crate::{
    args::PruneArgs,
    exit,
    here::Here,
    remote,
    select::Selector,
    settings::{Plugins, plain_options},
    terminal::{
        Terminal,
        style::{counted, plain, say, some_of},
    },
};

/// Stands in for a package's program until the build has made it.
const UNBUILT_PROGRAM: &str = "#!/usr/bin/env node\nthrow new Error(\"This program's package has not been built.\");\n";

pub fn prune(args: &PruneArgs, plugins: Plugins) -> Result<u8> {
    let mut here = Here::find_with(&args.turbo.as_flags())?;
    let options = plain_options(&args.cache_dir, plugins)?;
    here.consult_nx(|_| Ok(options.clone()))?;
    let (workspace, terminal) = (&here.workspace, Terminal::default());
    let out = args.out_dir.clone().unwrap_or_else(|| workspace.root.join("out"));
    let is_free = out.symlink_metadata().is_err() || out.read_dir().is_ok_and(|mut entries| entries.next().is_none());
    ensure!(is_free, "{} is in the way; remove it, or pass --out-dir", out.display());
    let options = Options { remote: remote::settings(workspace, &args.remote)?, ..options };
    let (graph, control) = (Graph::of_everything(workspace), Control::default());
    let names = [&args.packages[..], &args.scope].concat();
    let wanted = Wanted {
        packages: Selector::new(&here, &|| Ok(options.clone())).scope(&names)?.unwrap_or_default().packages,
        is_production: args.production,
        uses_gitignore: args.use_gitignore,
    };
    let run = rage_runner::Run::new(workspace, &graph, &options, &[], &terminal, &control)?;
    let subset = rage_queries::subset(&run, &wanted)?;
    // Half a workspace would be in the way of the next try. The folder holds only what was just written.
    write_all(&workspace.root, &subset, &out, args.docker).inspect_err(|_| {
        for entry in out.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()) {
            std::fs::remove_file(&entry).or_else(|_| std::fs::remove_dir_all(&entry)).or_log("remove a partial copy");
        }
    })?;
    warn(workspace, &subset, &terminal);
    let names = subset.packages.iter().skip(1).map(|index| &workspace.packages[*index].name);
    say(&format!(
        "Wrote {} to {}: {}.",
        counted(names.len(), "package"),
        plain(&out.to_string_lossy()),
        some_of(names, 12)
    ));
    Ok(exit::SUCCESS)
}

fn warn(workspace: &Workspace, subset: &Subset, terminal: &Terminal) {
    if subset.is_whole {
        terminal.warning(&format!(
            "{} is in a format, or has entries, that rage does not know, so the whole workspace is copied",
            subset.lockfile
        ));
    }
    if !subset.strays.is_empty() {
        terminal.warning(&format!(
            "these files are copied without their packages, on which no package that stays depends: {}",
            some_of(&subset.strays, 4)
        ));
    }
    for name in &subset.ignored_settings {
        terminal.warning(&format!(
            "{name} is left out, as git ignores it; if {} needs it, pass --use-gitignore=false",
            workspace.manager.program()
        ));
    }
}

fn write_all(root: &Path, subset: &Subset, out: &Path, is_for_docker: bool) -> Result<()> {
    if !is_for_docker {
        return write(root, subset, out, Stage::Build);
    }
    let json = out.join("json");
    write(root, subset, &json, Stage::Install)?;
    write(root, subset, &out.join("full"), Stage::Build)?;
    for name in [subset.lockfile, "pnpm-workspace.yaml"].into_iter().filter(|name| json.join(name).exists()) {
        fs_err::copy(json.join(name), out.join(name))?;
    }
    for file in subset.unbuilt_programs.iter().map(|path| json.join(path)) {
        // A link on the way may lead anywhere.
        if !file.ancestors().take_while(|above| *above != json).any(Path::is_symlink) {
            fs_err::create_dir_all(file.with_file_name(""))?;
            fs_err::write(file, UNBUILT_PROGRAM)?;
        }
    }
    Ok(())
}

/// Writes the files that are needed up to and at a stage.
fn write(root: &Path, subset: &Subset, out: &Path, last: Stage) -> Result<()> {
    for (path, _) in subset.files.iter().filter(|(_, stage)| **stage <= last) {
        let (from, to) = (root.join(os_path(path)), out.join(os_path(path)));
        fs_err::create_dir_all(to.with_file_name(""))?;
        match subset.texts.get(path) {
            Some(text) => fs_err::write(to, text)?,
            None if from.is_symlink() => rage_system::fs::symlink(fs_err::read_link(from)?, to)?,
            None => _ = fs_err::copy(from, to)?,
        }
    }
    Ok(())
}
