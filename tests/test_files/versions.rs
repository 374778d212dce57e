//! The other versions and pools of the runners, and a runner that a plugin adds.

use serde_json::json;

use super::{
    JEST, Suite, VITEST,
    functions::only_the_callers_run,
    inputs::{a_custom_environments_modules_count, only_what_an_edit_reaches_runs},
};
use crate::support::tools::{installed_from, project};

fn check_release(packages: serde_json::Value, scripts: &[String]) {
    let name: String = packages.to_string().chars().filter(char::is_ascii_alphanumeric).collect();
    let manifest = json!({ "devDependencies": packages }).to_string();
    let modules = installed_from(&name, &[("package.json", manifest)], "npm install --silent").join("node_modules");
    for script in scripts {
        only_what_an_edit_reaches_runs(Suite::with_modules(script, Some(&modules)), script.contains("threads"));
        only_the_callers_run(Suite::with_modules(script, Some(&modules)));
        if script.contains("vitest") {
            a_custom_environments_modules_count(Suite::with_modules(script, Some(&modules)));
        }
    }
}

#[test]
#[ignore = "slow: it installs four releases of Vitest"]
fn each_release_of_vitest_with_forks_and_threads() {
    for version in ["3.0.9", "3.2.7", "4.1.12", "5.1.2"] {
        check_release(
            json!({ "vitest": version }),
            &["forks", "threads"].map(|pool| format!("{VITEST} --pool={pool}")),
        );
    }
}

#[test]
#[ignore = "slow: it installs two releases of Jest"]
fn each_release_of_jest_in_band_and_with_workers() {
    for version in ["29.7.0", "30.5.2"] {
        let packages = json!({ "jest": version, "@babel/plugin-transform-modules-commonjs": "7.27.1" });
        check_release(
            packages,
            &["--runInBand", "-w 2 --workerIdleMemoryLimit=2GB"].map(|flags| format!("{JEST} {flags}")),
        );
    }
}

#[test]
fn a_plugin_adds_a_runner() {
    let suite = Suite::new("each-file test/add.test.js test/mul.test.js").with_arithmetic("add", "mul");
    let runner = "#!/usr/bin/env node
        const { spawnSync } = require('node:child_process')
        for (const file of process.argv.slice(2)) process.exitCode ||= spawnSync('node', [file], { stdio: 'inherit' }).status";
    suite.write("node_modules/.bin/each-file", runner).chmod("node_modules/.bin/each-file", 0o755);
    suite.sh(&format!("cp '{}'/examples/plugins/each-file* .", project().display()));
    suite.config(json!({ "plugins": ["node each-file.mjs"] })).commit();
    suite.passes("add mul");
    suite.replace("src/add.js", "a + b", "b + a");
    suite.passes("add");
}
