//! Other runners' configuration: what rage can use of it, and what it says that a task depends on.

mod nx;
mod nx_commands;
mod peer;
mod turbo;
mod turbo_variables;

pub use peer::{Declaration, FileSet, Peer};
pub use turbo::turbo_remote;

use std::path::Path;

use crate::{Error, Workspace};

/// The config of Turborepo, or else of Nx.
pub fn find_peer(workspace: &Workspace) -> Result<Option<Box<dyn Peer>>, Error> {
    Ok(match turbo::Turbo::load(workspace, None)? {
        Some(turbo) => Some(Box::new(turbo)),
        None => nx::Nx::load(workspace)?.map(|nx| Box::new(nx) as _),
    })
}

/// Gives a workspace another runner's config, if it has one. `turbo_json` takes the place of the root's.
pub fn borrow(workspace: &mut Workspace, turbo_json: Option<&Path>) -> Result<(), Error> {
    let peer = match turbo_json {
        Some(_) => turbo::Turbo::load(workspace, turbo_json)?.map(|turbo| Box::new(turbo) as _),
        None => find_peer(workspace)?,
    };
    if let Some((config, borrowed)) = peer.map(|peer| peer.translate(workspace)) {
        workspace.configure(config);
        workspace.borrowed = Some(borrowed);
    }
    Ok(())
}
