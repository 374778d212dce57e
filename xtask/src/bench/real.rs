//! The rows for `tests/workspace`, which has Next.js, Vite, tsup, vitest and eslint installed.

use std::process::Command;

use anyhow::{Result, ensure};

use super::{
    generate::{self, Tool},
    remote::Server,
    rows::{names, speed_ups},
    timing::{print_row, race, race_exactly},
    tools::{Bench, Checkout},
};
use crate::shell::{output, root};

const ALL: &str = "build test lint";
const INSTALLS: usize = 3;

fn checkout(bench: &Bench, tool: Tool) -> Result<Checkout<'_>> {
    let checkout = bench.at(bench.dir.join(format!("real-{}", tool.name())), tool);
    eprintln!("preparing {}", checkout.dir.display());
    if !checkout.dir.exists() {
        output(Command::new("cp").arg("-R").arg(root().join("tests/workspace")).arg(&checkout.dir))?;
    }
    generate::configure_real(&checkout.dir, tool)?;
    bench.install_and_commit(&checkout.dir)?;
    checkout.link_tool()?;
    output(&mut checkout.run(ALL)?)?;
    Ok(checkout)
}

/// Fails if rage ran a task, so that no row times anything but hits.
fn check_hits(mut rage: Command) -> Result<()> {
    let report: serde_json::Value = serde_json::from_str(&output(rage.arg("--json"))?)?;
    ensure!(report["tasks"].as_array().is_some_and(|all| all.iter().all(|task| task["status"] == "hit")), "{report}");
    Ok(())
}

pub fn measure(bench: &Bench) -> Result<()> {
    let tools = [Tool::Rage, Tool::Turbo, Tool::Nx, Tool::VitePlus];
    let checkouts = tools.into_iter().map(|tool| checkout(bench, tool)).collect::<Result<Vec<_>>>()?;
    let row = |work: &str, tasks: &str, count: usize, round: &dyn Fn(&Checkout) -> Result<Command>| {
        check_hits(round(&checkouts[0])?)?;
        let times = race(&names(&checkouts[..count]), 0, |index| round(&checkouts[index]))?;
        print_row(work, format!("real: {tasks}"), &times, &speed_ups(&times));
        anyhow::Ok(())
    };
    for tasks in [ALL, "build"] {
        row("Nothing changed", tasks, tools.len(), &|checkout| checkout.run(tasks))?;
    }
    let server = Server::start()?;
    row("Nothing changed, with a remote", ALL, 2, &|checkout| Ok(server.give_to(checkout.run(ALL)?)))?;
    // An install changes the files that all the checkouts share, so these come last.
    for tasks in ["lint", ALL] {
        let after_install = |checkout: &Checkout| {
            let mut remove = Command::new("sh");
            output(remove.args(["-c", "rm -r node_modules packages/*/node_modules"]).current_dir(&checkout.dir))?;
            output(bench.pnpm(&checkout.dir).args(["install", "--offline", "--frozen-lockfile"]))?;
            checkout.link_tool()?;
            checkout.run(tasks)
        };
        check_hits(after_install(&checkouts[0])?)?;
        let times = race_exactly(&names(&checkouts), INSTALLS, |index| after_install(&checkouts[index]))?;
        print_row("Straight after a new install", format!("real: {tasks}"), &times, &speed_ups(&times));
    }
    Ok(())
}
