//! Other runners' configuration: what rage can use of it, and what it says that a task depends on.

mod nx;
mod peer;
mod turbo;
mod turbo_variables;

pub use nx::{nx_program, take_nx_answer};
pub use peer::{Declaration, FileSet, Peer};
pub use turbo::turbo_remote;

use std::path::Path;

use crate::{Borrowed, Config, Error, NX_FILE, Workspace, config::Base};

/// The config of Turborepo, or else of Nx. Where the workspace goes by one of them, that one.
pub fn find_peer(workspace: &Workspace) -> Result<Option<Box<dyn Peer>>, Error> {
    let replacement = workspace.borrowed.as_ref().and_then(|borrowed| borrowed.replacement.as_deref());
    Ok(match turbo::Turbo::load(workspace, replacement)?.filter(|_| !workspace.goes_by_nx()) {
        Some(turbo) => Some(Box::new(turbo)),
        None => nx::Nx::load(workspace)?.map(|nx| Box::new(nx) as _),
    })
}

/// Gives a workspace Turborepo's config, and says whether it has one. `replacement` takes the place of the root's file.
pub fn borrow_turbo(workspace: &mut Workspace, replacement: Option<&Path>) -> Result<bool, Error> {
    let Some(turbo) = turbo::Turbo::load(workspace, replacement)? else { return Ok(false) };
    let (config, borrowed) = turbo.translate(workspace);
    workspace.configure(config);
    workspace.borrowed = Some(Borrowed { replacement: replacement.map(Path::to_owned), ..borrowed });
    workspace.nx = Default::default();
    Ok(true)
}

/// Gives a workspace its `rage.json`, or else another runner's config.
pub(crate) fn configure(workspace: &mut Workspace) -> Result<(), Error> {
    let has_nx = workspace.root.join(NX_FILE).exists();
    match Config::load(&workspace.root)? {
        Some(config) if config.extends == Some(Base::Nx) => {
            workspace.config = config;
            nx::borrow(workspace)?;
        }
        Some(config) => {
            workspace.configure(config);
            let advice = r#"nx.json is not used; to run Nx's targets, add "extends": "nx.json" to rage.json"#;
            workspace.notes.extend((has_nx && nx_program(workspace).is_some()).then(|| advice.to_owned()));
        }
        None if !borrow_turbo(workspace, None)? && has_nx => nx::borrow(workspace)?,
        None => {}
    }
    Ok(())
}
