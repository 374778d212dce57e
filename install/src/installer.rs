//! Runs the package manager, and reads what it has installed.

use std::{path::Path, process::Command};

use rage_cache::{Entry, Files, Store, child};
use rage_runner::{Error, Options, Reporter};
use rage_sandbox_user::Process;
use rage_workspace::Workspace;

/// One install of one workspace.
pub struct Installer<'a> {
    pub workspace: &'a Workspace,
    pub options: &'a Options,
    pub reporter: &'a dyn Reporter,
    pub store: Store,
    pub files: Files,
}

impl Installer<'_> {
    pub fn command(&self, dir: &Path, arguments: &[&str]) -> Command {
        let mut command = rage_system::programs::command(self.workspace.manager.program());
        command.args(arguments).current_dir(dir).envs(rage_sandbox_user::environment()).stdout(std::io::stderr());
        command
    }

    pub fn check(&self, arguments: &[&str], status: std::io::Result<std::process::ExitStatus>) -> Result<(), Error> {
        let cause = match status {
            Ok(status) if status.success() => return Ok(()),
            Ok(status) => status.to_string(),
            Err(error) => error.to_string(),
        };
        Err(Error::Command(format!("{} {}", self.workspace.manager.program(), arguments.join(" ")), cause))
    }

    pub fn run(&self, dir: &Path, arguments: &[&str]) -> Result<(), Error> {
        self.check(
            arguments,
            Process::untraced(&mut self.command(dir, arguments)).and_then(|mut process| process.wait()),
        )
    }

    pub fn module_folders(&self) -> impl Iterator<Item = bstr::BString> {
        self.workspace.packages.iter().map(|package| child(package.dir.as_bytes(), b"node_modules"))
    }

    pub fn capture(
        &self,
        path: bstr::BString,
        nested: bool,
        outputs: &mut Vec<rage_cache::Output>,
    ) -> std::io::Result<()> {
        use rage_cache::{Fact, Item, Output, Role};
        let stat = self.files.fresh_stat(&path);
        let item = match self.files.kind(&path) {
            Fact::File { .. } => {
                let blob = self.store.put_file(&self.files.roots.absolute(&path), stat.size)?;
                Item::File { blob, mode: stat.mode }
            }
            Fact::Link(target) => Item::Link(target),
            Fact::Dir => Item::Dir { mode: stat.mode },
            _ => return Ok(()),
        };
        for (name, _) in self.files.listing(&path).unwrap_or_default().iter() {
            if (nested || name != "node_modules")
                && !(path.ends_with(b"node_modules") && (name == ".cache" || name.starts_with(b".vite")))
            {
                self.capture(child(&path, name), nested, outputs)?;
            }
        }
        outputs.push(Output { path, item, role: Role::Own });
        Ok(())
    }

    /// A package's files, relative to its folder.
    pub fn package_entry(&self, key: &str, folder: &bstr::BString) -> std::io::Result<Entry> {
        let mut outputs = Vec::new();
        self.capture(folder.clone(), false, &mut outputs)?;
        outputs.pop();
        for output in &mut outputs {
            output.path = child(b"", &output.path[folder.len() + 1..]);
        }
        Ok(Entry::of_files(key, outputs))
    }
}
