//! In a workspace with the real Nx, rage runs Nx's targets as Nx would.

mod plans;
mod targets;

use crate::support::{
    Repo,
    tools::{CURRENT, has_network_namespace},
};

/// A workspace with Nx installed, whose commands have no network, as Nx may call its makers. `None` if that cannot be.
fn with_nx() -> Option<Repo> {
    has_network_namespace().then_some(())?;
    let mut repo = Repo::new();
    repo.with_current_node().env("NX_DAEMON", "false").env("NX_NO_CLOUD", "true").is_offline = true;
    let nx = CURRENT.with_file_name("nx");
    repo.link("node_modules/nx", nx.to_str().unwrap())
        .link("node_modules/.bin/nx", CURRENT.join("nx").to_str().unwrap());
    repo.write(".gitignore", "dist\nnode_modules\n.nx\n").write("nx.json", "{}");
    Some(repo)
}
