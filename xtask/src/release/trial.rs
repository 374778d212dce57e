//! Installs what was packed, outside the checkout, and uses it.

use std::{path::Path, process::Command};

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use super::contents::{GENERATED, NAME, VERSION};
use crate::shell::output;

/// How each manager installs, and starts a package's program.
const MANAGERS: [(&str, &str); 2] = [
    ("npm install --ignore-scripts --no-audit", "npx --no rage"),
    ("npx --yes pnpm@10 install --ignore-scripts", "npx --yes pnpm@10 exec rage"),
];

pub fn packages(main: &Path, platform_name: &str, platform: &Path) -> Result<()> {
    let file = |tarball: &Path| format!("file:{}", tarball.display());
    // The platform package is not in a registry yet, and must still arrive as the main one's dependency.
    let overrides = json!({ platform_name: file(platform) });
    let manifest = json!({
        "name": "trial", "scripts": { "build": "cat in > out" }, "devDependencies": { NAME: file(main) },
        "overrides": overrides, "pnpm": { "overrides": overrides },
    });
    for (install, rage) in MANAGERS {
        let base = tempfile::tempdir()?;
        let dir = base.path().join("a project");
        fs_err::create_dir(&dir)?;
        fs_err::write(dir.join("package.json"), manifest.to_string())?;
        fs_err::write(dir.join("in"), "text")?;
        let sh = |script: &str| {
            let mut command = Command::new("sh");
            output(command.args(["-ec", script]).current_dir(&dir).env("RAGE_CACHE_DIR", base.path().join("cache")))
        };
        sh(install)?;
        for expected in ["rebuilt", "hit"] {
            let summary: Value = serde_json::from_str(&sh(&format!("rm -f out; {rage} run build --json"))?)?;
            ensure!(summary["tasks"][0]["status"] == expected, "`{rage}` gave {summary}, and not {expected}");
            ensure!(sh("cat out")? == "text", "`{rage}` left a wrong output");
        }
        ensure!(sh("node_modules/.bin/rage init; cat rage.json")?.contains("schema.json"), "the schema is not found");
    }
    Ok(())
}

pub fn archive(archive: &Path) -> Result<()> {
    let dir = tempfile::tempdir()?;
    output(Command::new("tar").arg("-xzf").arg(archive).arg("--strip-components=1").current_dir(dir.path()))?;
    ensure!(output(Command::new(dir.path().join("rage")).arg("--version"))?.ends_with(VERSION), "another version");
    for (_, file) in GENERATED {
        ensure!(fs_err::read_to_string(dir.path().join(file))?.contains("rage"), "{file} says nothing of rage");
    }
    Ok(())
}
