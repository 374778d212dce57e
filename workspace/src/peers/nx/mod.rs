//! Nx. Its own project graph says which tasks there are. Where Nx is not installed, its files stand in for that.

mod commands;
mod depends_on;
mod from_files;
mod from_graph;
mod inputs;
mod project;

use super::peer::{Declaration, Peer, id};
use crate::{Borrowed, Config, Error, NX_FILE, NxProject, NxState, Workspace};
use from_graph::ProjectGraph;
use project::Projects;

pub struct Nx(Projects);

impl Nx {
    pub fn load(workspace: &Workspace) -> Result<Option<Self>, Error> {
        Ok(match &workspace.nx {
            NxState::Answered(answer) => Some(Self(ProjectGraph::parse(answer)?.into_projects(workspace)?)),
            _ if workspace.root.join(NX_FILE).exists() => Some(Self(from_files::read(workspace)?)),
            _ => None,
        })
    }
}

impl Peer for Nx {
    fn file(&self) -> &'static str {
        NX_FILE
    }

    fn translate(&self, workspace: &Workspace) -> (Config, Borrowed) {
        from_files::translate(workspace, &self.0)
    }

    fn inputs(&self, workspace: &Workspace, package: usize, name: &str) -> Vec<String> {
        inputs::own_inputs(workspace, &self.0, package, name)
    }

    fn declaration(&self, workspace: &Workspace, package: usize, name: &str) -> Option<Declaration> {
        inputs::declaration(workspace, &self.0, package, name)
    }
}

/// The shell command that starts the workspace's own Nx, if that is installed.
pub fn nx_program(workspace: &Workspace) -> Option<&'static str> {
    if workspace.settings.is_plug_and_play && workspace.packages[0].manifest.depends_on("nx") {
        return Some("yarn run --top-level --binaries-only nx");
    }
    workspace.root.join("node_modules/.bin/nx").exists().then_some("nx")
}

/// Has a workspace go by Nx, under the settings that it has. If Nx is installed, that waits for [`take_nx_answer`].
pub fn borrow(workspace: &mut Workspace) -> Result<(), Error> {
    if nx_program(workspace).is_some() {
        workspace.nx = NxState::Unasked;
        return Ok(());
    }
    let projects = from_files::read(workspace)?;
    let (config, borrowed) = from_files::translate(workspace, &projects);
    let described = from_files::as_projects(workspace, &projects);
    adopt(workspace, config, described, borrowed);
    Ok(())
}

/// Gives a workspace the projects and targets of what `nx graph --file` wrote.
pub fn take_nx_answer(workspace: &mut Workspace, answer: String) -> Result<(), Error> {
    let graph = ProjectGraph::parse(&answer)?;
    graph.shape(workspace)?;
    let projects = graph.into_projects(workspace)?;
    let (config, described) = from_graph::translate(workspace, &projects, nx_program(workspace).unwrap_or("nx"));
    adopt(workspace, config, described, Borrowed { file: NX_FILE, ..Borrowed::default() });
    workspace.nx = NxState::Answered(answer);
    Ok(())
}

fn adopt(workspace: &mut Workspace, config: Config, projects: Vec<Option<NxProject>>, borrowed: Borrowed) {
    for (package, project) in workspace.packages.iter_mut().zip(projects) {
        package.nx = project;
    }
    let mut own = std::mem::take(&mut workspace.config);
    // A key may go by Nx's name for a package.
    let by_package_name = |key: String| {
        let named = key.split_once('#').and_then(|(name, task)| Some((workspace.package_named(name)?, task)));
        named.map(|(package, task)| id(&workspace.packages[package], task)).unwrap_or(key)
    };
    own.tasks = own.tasks.into_iter().map(|(key, task)| (by_package_name(key), task)).collect();
    let typed = own.tasks.keys().cloned().collect();
    workspace.configure(own.over(config));
    workspace.borrowed = Some(Borrowed { overriding_keys: typed, ..borrowed });
}
