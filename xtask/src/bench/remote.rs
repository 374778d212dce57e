//! Restoring a whole workspace from a remote cache that is slow to answer.

use std::{
    io::{BufRead, BufReader},
    process::{Child, Command, Stdio},
};

use anyhow::{Context, Result, ensure};

use super::{
    generate::{self, Tool},
    rows::{dists, remove_outputs, speed_ups},
    timing::{print_row, race},
    tools::{Bench, Checkout},
};
use crate::shell::{output, root};

const PACKAGES: usize = 100;
const OUTPUTS: usize = 60;
const DELAY_MILLISECONDS: u32 = 50;

/// A Turborepo cache server on loopback.
pub struct Server {
    process: Child,
    port: String,
}

impl Server {
    pub fn start() -> Result<Self> {
        let mut node = Command::new("node");
        node.arg(root().join("xtask/src/bench/server.mjs")).arg(DELAY_MILLISECONDS.to_string());
        let mut server = Self { process: node.stdout(Stdio::piped()).spawn()?, port: String::new() };
        BufReader::new(server.process.stdout.take().context("no pipe")?).read_line(&mut server.port)?;
        Ok(server)
    }

    /// Both tools take it from the same variables.
    pub fn give_to(&self, mut command: Command) -> Command {
        command.env("TURBO_API", format!("http://127.0.0.1:{}", self.port.trim()));
        command.envs([("TURBO_TOKEN", "token"), ("TURBO_TEAM", "team")]);
        command
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

pub fn restore(bench: &Bench) -> Result<()> {
    let server = Server::start()?;
    let checkouts =
        [Tool::Rage, Tool::Turbo].map(|tool| bench.at(bench.dir.join(format!("remote-{}", tool.name())), tool));
    let from_nothing = |checkout: &Checkout| {
        remove_outputs(checkout)?;
        checkout.forget()?;
        Ok(server.give_to(checkout.build()?))
    };
    // Each real run leaves a new number there.
    let stamps = |checkout: &Checkout| -> Result<Vec<Vec<u8>>> {
        dists(checkout)?.iter().map(|dist| Ok(fs_err::read(dist.join("0.js"))?)).collect()
    };
    let mut uploaded = Vec::new();
    for checkout in &checkouts {
        generate::many_outputs(&checkout.dir, PACKAGES, OUTPUTS, checkout.tool)?;
        bench.install_and_commit(&checkout.dir)?;
        output(&mut from_nothing(checkout)?)?;
        uploaded.push(stamps(checkout)?);
    }
    let times = race(&["rage", "turbo"], 7, |index| from_nothing(&checkouts[index]))?;
    for (checkout, before) in checkouts.iter().zip(uploaded) {
        let restored: usize = dists(checkout)?.iter().flat_map(std::fs::read_dir).map(Iterator::count).sum();
        ensure!(
            restored == PACKAGES * OUTPUTS && stamps(checkout)? == before,
            "{} did not restore",
            checkout.tool.name()
        );
    }
    print_row("An empty checkout, from a remote", PACKAGES, &times, &speed_ups(&times));
    Ok(())
}
