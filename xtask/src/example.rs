//! Builds rage, and runs it twice on the example monorepo.

use std::{path::PathBuf, process::Command};

use anyhow::Result;

use crate::shell::{root, run};

/// Gives the binary's path.
pub fn build_rage(profile: &str) -> Result<PathBuf> {
    let target = root().join("target");
    run(Command::new(env!("CARGO"))
        .args(["build", "--locked", "--package", "rage", "--target-dir"])
        .arg(&target)
        .args(["--profile", profile])
        .current_dir(root()))?;
    Ok(target.join(profile).join("rage"))
}

pub fn example() -> Result<()> {
    let rage = build_rage("quick")?;
    let example = root().join("examples");
    run(Command::new("npx").args(["--yes", "pnpm@10", "install", "--frozen-lockfile"]).current_dir(&example))?;
    for _ in 0..2 {
        eprintln!("\n$ rage run build test");
        run(Command::new(&rage).args(["run", "build", "test"]).current_dir(&example))?;
    }
    Ok(())
}
