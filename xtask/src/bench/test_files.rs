//! What caching each test file costs: in a run of all the files, and in looking up very many.

use std::{
    process::{Command, Stdio},
    time::{Duration, UNIX_EPOCH},
};

use anyhow::{Result, ensure};
use serde_json::json;

use super::{
    generate::Tool,
    rows::overheads,
    timing::{print_row, race_exactly},
    tools::{Bench, Checkout},
};
use crate::shell::output;

/// How many modules every test file loads through an index.
const MODULES: usize = 20;

pub fn measure(bench: &Bench) -> Result<()> {
    cold(&suite(bench, "vitest", 40)?, "Vitest")?;
    cold(&suite(bench, "jest", 40)?, "Jest")?;
    lookup(&suite(bench, "jest", 2000)?)
}

fn test_file(number: usize, mark: u128) -> String {
    format!(
        "const sums = require('../src')\ntest('{mark}', () => expect(sums.plus{}(0)).toBe({0}))\n",
        number % MODULES
    )
}

fn suite<'a>(bench: &'a Bench, runner: &str, count: usize) -> Result<Checkout<'a>> {
    let checkout = bench.at(bench.dir.join(format!("{runner}-{count}")), Tool::Rage);
    let (is_jest, dir) = (runner == "jest", &checkout.dir);
    let (version, script) =
        if is_jest { ("30.5.2", "jest --watchman=false") } else { ("5.1.2", "vitest run --globals") };
    let manifest = json!({ "name": "app", "scripts": { "test": script }, "devDependencies": { runner: version } });
    ["src", "test"].iter().try_for_each(|folder| fs_err::create_dir_all(dir.join(folder)))?;
    fs_err::write(dir.join("package.json"), manifest.to_string())?;
    fs_err::write(dir.join(".gitignore"), "node_modules\nrage.json\n")?;
    let mut index = String::new();
    for number in 0..MODULES {
        let (export, line) = match is_jest {
            true => ("exports.", format!("Object.assign(exports, require('./{number}'))\n")),
            false => ("export const ", format!("export * from './{number}'\n")),
        };
        let text = format!("{export}plus{number} = it => it + {number}\n{export}unused{number} = () => {{}}\n");
        fs_err::write(dir.join(format!("src/{number}.js")), text)?;
        index += &line;
    }
    fs_err::write(dir.join("src/index.js"), index)?;
    for number in 0..count {
        let text = test_file(number, 0);
        let text = if is_jest {
            text
        } else {
            text.replace("const sums = require('../src')", "import * as sums from '../src'")
        };
        fs_err::write(dir.join(format!("test/{number}.test.js")), text)?;
    }
    bench.install_and_commit(dir)?;
    Ok(checkout)
}

fn cold(checkout: &Checkout, runner: &str) -> Result<()> {
    let times = race_exactly(&["whole", "by file"], 21, |index| {
        checkout.forget()?;
        let config = json!({ "tasks": { "test": { "testFiles": index == 1 } } });
        fs_err::write(checkout.dir.join("rage.json"), config.to_string())?;
        checkout.run("test")
    })?;
    print_row(&format!("40 test files under {runner}, empty cache"), 1, &times, &overheads(&times));
    Ok(())
}

fn lookup(checkout: &Checkout) -> Result<()> {
    checkout.forget()?;
    output(&mut checkout.run("test")?)?;
    let edit = || {
        Ok::<_, anyhow::Error>(fs_err::write(
            checkout.dir.join("test/0.test.js"),
            test_file(0, UNIX_EPOCH.elapsed()?.as_nanos()),
        )?)
    };
    let times = race_exactly(&["jest on that file", "rage"], 9, |index| {
        edit()?;
        let mut alone = checkout.command(&checkout.dir.join("node_modules/.bin/jest"));
        alone.args(["--watchman=false", "test/0.test.js"]);
        if index == 0 { Ok(alone) } else { checkout.run("test") }
    })?;
    edit()?;
    let more =
        format!("{:.2} s more<br>{} MB", times[1].median() - times[0].median(), own_peak(checkout.run("test")?)?);
    print_row("One of 2,000 test files edited", 1, &times, &more);
    Ok(())
}

/// The most memory that a command's own process held, in MB, without the processes that it started.
fn own_peak(mut command: Command) -> Result<u64> {
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
    let mut peak = 0;
    while child.try_wait()?.is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let kilobytes =
            status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse().ok());
        peak = peak.max(kilobytes.unwrap_or(0));
        std::thread::sleep(Duration::from_millis(2));
    }
    ensure!(child.wait()?.success(), "{command:?} failed");
    Ok(peak / 1024)
}
