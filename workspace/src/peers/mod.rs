//! Other runners' configuration: what rage can use of it, and what it says that a task depends on.

mod nx;
mod peer;
mod turbo;

pub use peer::{Declaration, FileSet, Peer};

use crate::{Borrowed, Error, Workspace};

/// The config of Turborepo, or else of Nx.
pub fn find_peer(workspace: &Workspace) -> Result<Option<Box<dyn Peer>>, Error> {
    Ok(match turbo::Turbo::load(workspace)? {
        Some(turbo) => Some(Box::new(turbo)),
        None => nx::Nx::load(workspace)?.map(|nx| Box::new(nx) as _),
    })
}

pub(crate) fn borrow_from_turbo(workspace: &mut Workspace) -> Result<(), Error> {
    if let Some(turbo) = turbo::Turbo::load(workspace)? {
        let (config, ignored) = turbo.translate(workspace);
        (workspace.config, workspace.borrowed) = (config, Some(Borrowed { file: turbo.file(), ignored }));
    }
    Ok(())
}
