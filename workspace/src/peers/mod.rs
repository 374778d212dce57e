//! Other runners' configuration: what rage can use of it, and what it says that a task depends on.

mod nx;
mod nx_commands;
mod peer;
mod turbo;
mod turbo_variables;

pub use peer::{Declaration, FileSet, Peer};
pub use turbo::turbo_remote;

use std::path::Path;

use crate::{Borrowed, Error, Workspace};

/// The config of Turborepo, or else of Nx.
pub fn find_peer(workspace: &Workspace) -> Result<Option<Box<dyn Peer>>, Error> {
    load(workspace, workspace.borrowed.as_ref().and_then(|borrowed| borrowed.replacement.as_deref()))
}

fn load(workspace: &Workspace, turbo_json: Option<&Path>) -> Result<Option<Box<dyn Peer>>, Error> {
    Ok(match turbo::Turbo::load(workspace, turbo_json)? {
        Some(turbo) => Some(Box::new(turbo)),
        None => nx::Nx::load(workspace)?.map(|nx| Box::new(nx) as _),
    })
}

/// Gives a workspace another runner's config, if it has one. `turbo_json` takes the place of the root's.
pub fn borrow(workspace: &mut Workspace, turbo_json: Option<&Path>) -> Result<(), Error> {
    if let Some((config, borrowed)) = load(workspace, turbo_json)?.map(|peer| peer.translate(workspace)) {
        workspace.configure(config);
        workspace.borrowed = Some(Borrowed { replacement: turbo_json.map(Path::to_owned), ..borrowed });
    }
    Ok(())
}
