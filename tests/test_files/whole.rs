//! When every test file has to run.

use serde_json::json;

use super::{JEST, NODE, Suite, VITEST};

/// Checks that an edit which reaches one file runs both, and that rage gives this reason.
fn runs_whole(script: &str, reason: &str) -> Suite {
    let suite = Suite::new(script).with_arithmetic("add", "mul");
    suite.commit();
    suite.passes("add mul").says(reason);
    suite.replace("src/add.js", "a + b", "b + a");
    suite.passes("add mul");
    suite
}

#[test]
fn a_report_speaks_of_every_test() {
    let suite = runs_whole(
        &format!("{VITEST} --reporter=default --reporter=junit --outputFile=out/junit.xml"),
        "a report is written",
    );
    assert!(suite.read("out/junit.xml").unwrap().contains("mul.test.js"));
    runs_whole(&format!("{JEST} --coverage --coverageDirectory=out"), "coverage is collected");
    runs_whole(&format!("{NODE} --experimental-test-coverage"), "coverage is collected");
    runs_whole(&format!("{NODE} | cat"), "another command may read what the runner prints");
    runs_whole(&format!("{NODE} > out; cat out"), "the runner wrote out");
}

#[test]
fn files_that_share_a_process_run_together() {
    runs_whole(&format!("{VITEST} --no-isolate"), "its files are not isolated");
    runs_whole(&format!("{NODE} --test-isolation=none"), "its files are not isolated");
}

#[test]
fn a_runner_that_is_not_adapted_runs_every_file() {
    runs_whole(&format!("NODE_OPTIONS= {JEST}"), "the script sets NODE_OPTIONS anew");
    let suite = Suite::new(JEST).with_arithmetic("add", "mul");
    suite.replace("node_modules/jest/package.json", r#""version": "30."#, r#""version": "99."#).commit();
    suite.passes("add mul").says("rage does not know Jest 99");
}

#[test]
fn a_file_that_uses_what_another_wrote_ties_them_together() {
    let suite = Suite::new(&format!("{NODE} --test-concurrency=1"));
    suite.check("a", "import { add } from '../src/add.js'", "!fs.writeFileSync('../tmp/sum', String(add(2, 3)))");
    suite.check("b", "", "fs.readFileSync('../tmp/sum', 'utf8') === '5'").commit();
    suite.passes("a b").says("which others use");
    suite.replace("src/add.js", "a + b", "a - b");
    suite.fails("a b");
}

#[test]
fn a_later_step_that_gathers_and_removes_what_the_files_wrote_gets_it_all() {
    let suite = Suite::new(&format!("{NODE} && ls parts > out && rm -r parts"));
    let write =
        |name: &str| format!("[fs.mkdirSync('parts', {{ recursive: true }}), fs.writeFileSync('parts/{name}', '')]");
    suite.check("a", "", &write("a")).check("b", "", &write("b")).commit();
    suite.passes("a b");
    suite.check("a", "// edited", &write("a")).passes("a b");
    suite.holds("out", "a\nb");
}

#[test]
fn a_file_that_leaves_an_output_always_runs() {
    let suite = Suite::new(NODE).with_arithmetic("add", "mul");
    suite.check("writer", "", "!fs.writeFileSync('out', 'made')").commit();
    suite.passes("add mul writer");
    suite.remove("out").replace("src/add.js", "a + b", "b + a");
    suite.passes("add writer");
    suite.holds("out", "made");
}

#[test]
fn a_module_that_an_earlier_step_generates_is_not_taken_as_it_was() {
    let suite =
        Suite::new(&format!("mkdir -p out && cp src/add.js out/add.js && {NODE}")).with_arithmetic("../out/add", "mul");
    suite.commit();
    suite.passes("add mul");
    suite.replace("src/add.js", "a + b", "a - b");
    suite.rage("run test").exits(1).says("RAN-add");
}

#[test]
fn the_user_can_have_every_file_run() {
    let suite = Suite::new(NODE).with_arithmetic("add", "mul");
    suite.commit();
    suite.passes("add mul");
    suite.run("--force", 0, "add mul");
    suite.replace("src/add.js", "a + b", "b + a");
    suite.passes("add");
    suite.run("--verify", 0, "add mul");
    suite.config(json!({ "tasks": { "test": { "testFiles": false } } })).replace("src/mul.js", "a * b", "b * a");
    suite.passes("add mul").never_says("test files");
}
