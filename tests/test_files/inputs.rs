//! What counts for one test file, and what counts for all.

use serde_json::json;

use super::{JEST, NODE, Suite, VITEST};
use crate::support::{TRACERS, has_tracer};

/// `is_threaded` files share their process, so what one of them reads counts for all.
pub fn only_what_an_edit_reaches_runs(suite: Suite, is_threaded: bool) {
    let suite = suite.with_arithmetic("add", "mul");
    suite.check("data", "", "child.execSync('cat data.txt').length > 0 && !fs.existsSync('test/stop')");
    suite.write("data.txt", "one").commit();
    suite.passes("add data mul").says("3 of 3 test files ran");
    suite.replace("src/add.js", "a + b", "b + a");
    suite.passes("add").says("src/add.js changed").says("1 of 3 test files ran");
    suite.rage("why test").succeeds().says("test/add.test.js: src/add.js changed");
    // The task's own result has the inputs of the files that were left out.
    suite.passes("").ran(&[]);
    let readers = if is_threaded { "add data mul" } else { "data" };
    suite.write("data.txt", "two");
    suite.passes(readers);
    suite.write("test/stop", "");
    suite.fails(readers);
    suite.remove("test/stop");
    suite.check("new", "", "true").replace("src/mul.js", "a * b", "a - b");
    suite.fails("mul new");
    let json = suite.rage("run test --json").exits(1).json();
    let tally = &json["tasks"][0]["testFiles"];
    assert_eq!((&tally["ran"], &tally["failed"]), (&json!(1), &json!(["test/mul.test.js"])));
}

#[test]
fn vitest_runs_only_what_an_edit_reaches() {
    only_what_an_edit_reaches_runs(Suite::new(VITEST), false);
}

#[test]
fn jest_runs_only_what_an_edit_reaches() {
    only_what_an_edit_reaches_runs(Suite::new(&format!("{JEST} --runInBand")), false);
}

#[test]
fn node_runs_only_what_an_edit_reaches_under_each_tracer() {
    for tracer in TRACERS.into_iter().filter(|tracer| has_tracer(tracer)) {
        let mut suite = Suite::new(NODE);
        suite.repo.env("RAGE_SANDBOX", tracer);
        only_what_an_edit_reaches_runs(suite, false);
    }
}

#[test]
fn a_variable_counts_and_tests_get_the_users_own_node_options() {
    let mut suite = Suite::new(NODE);
    suite.check("own", "", "process.env.NODE_OPTIONS === '--no-warnings' && process.env.LIMIT === '1'");
    suite.check("words", "", "!process.execArgv.some(word => word.includes('preload'))").commit();
    suite.repo.env("NODE_OPTIONS", "--no-warnings").env("LIMIT", "1");
    suite.passes("own words");
    suite.repo.env("LIMIT", "2");
    suite.fails("own words");
}

#[test]
fn a_module_that_vitests_main_process_loads_late_counts_for_every_file() {
    let suite = Suite::new(VITEST).with_arithmetic("add", "mul");
    let setup = "import http from 'node:http'
        export default async () => {
          const answer = async (_, response) => response.end(String((await import('./src/add.js')).add(2, 3)))
          const server = http.createServer(answer)
          await new Promise(done => server.listen(0, '127.0.0.1', done))
          process.env.ADDRESS = `http://127.0.0.1:${server.address().port}`
          return () => server.close()
        }";
    suite.write("setup.js", setup).write("vitest.config.js", "export default { test: { globalSetup: 'setup.js' } }");
    suite.check("client", "", "await (await fetch(process.env.ADDRESS)).text() === '5'").commit();
    suite.passes("add client mul");
    suite.replace("src/add.js", "a + b", "a - b");
    suite.fails("add client mul");
}

#[test]
fn a_module_that_vite_fails_on_counts_even_if_another_file_could_load_it() {
    let suite = Suite::new(VITEST).with_arithmetic("add", "mul");
    let config = "const strict = { name: 'strict', transform(code) { if (code.includes('a + b')) this.error('no') } }
        const project = (name, plugins) => ({ plugins, test: { name, include: [`test/${name}.test.js`] } })
        export default { test: { projects: [project('add', []), project('refused', [strict])] } }";
    suite.check("refused", "", "await import('../src/add.js').then(() => false, () => true)");
    suite.write("vitest.config.js", config).commit();
    suite.passes("add refused");
    suite.replace("src/add.js", "a + b", "b + a");
    suite.fails("add refused");
}

#[test]
fn vitests_projects_keep_their_results_apart() {
    let suite = Suite::new(VITEST);
    let project = |name: &str| {
        format!(
            "{{ test: {{ name: '{name}' }}, resolve: {{ alias: {{ op: import.meta.dirname + '/src/{name}.js' }} }} }}"
        )
    };
    suite.write(
        "vitest.config.js",
        format!("export default {{ test: {{ projects: [{}, {}] }} }}", project("add"), project("mul")),
    );
    suite.check("both", "import * as op from 'op'", "Object.values(op)[0](2, 2) === 4").commit();
    suite.passes("both").says("2 of 2 test files ran");
    suite.replace("src/mul.js", "a * b", "a - b");
    suite.fails("both").says("1 of 2 test files ran");
}

#[test]
fn a_new_manual_mock_of_jests_reruns_the_files() {
    let suite = Suite::new(JEST);
    // Jest's map of modules has an entry for each named package.
    suite.write("packages/a/package.json", r#"{"name":"a"}"#).write("packages/b/package.json", r#"{"name":"b"}"#);
    suite.check("mocked", "import colors from 'picocolors'", "colors.red").commit();
    suite.passes("mocked").says("1 of 1 test file ran");
    suite.write("__mocks__/picocolors.js", "module.exports = {}");
    suite.fails("mocked");
}

#[test]
fn what_a_custom_environment_of_jests_remembers_counts_for_every_file() {
    let suite = Suite::new(&format!("{JEST} --runInBand --env=./environment.js"));
    let environment = "let seed
        module.exports = class extends require('jest-environment-node').TestEnvironment {
          async setup() { this.global.seed = () => (seed ??= require('fs').readFileSync('seed.txt', 'utf8')) }
        }";
    suite.write("environment.js", environment).write("seed.txt", "one");
    suite.check("a", "", "seed()").check("b", "", "seed()").commit();
    suite.passes("a b");
    suite.write("seed.txt", "two");
    suite.passes("a b");
}

#[test]
fn a_failure_outside_the_tests_is_not_hidden_by_a_failing_file() {
    let suite = Suite::new(&format!("{JEST} --runInBand"));
    suite.check("late", "", "child.spawn('sleep', ['1']).on('exit', () => console.log('too late'))");
    suite.check("other", "", "false").commit();
    suite.fails("late other");
    suite.check("other", "", "true");
    suite.fails("late other");
}

#[test]
fn an_exit_code_that_vitests_config_sets_is_not_hidden_by_a_failing_file() {
    let suite = Suite::new(VITEST);
    let config = "export default { test: { onConsoleLog(text) { if (text.includes('noisy')) process.exitCode = 1 } } }";
    suite.check("noisy", "", "true").check("other", "", "false").write("vitest.config.js", config).commit();
    suite.fails("noisy other");
    suite.check("other", "", "true");
    suite.fails("noisy other");
}

#[test]
fn new_snapshots_do_not_keep_files_from_being_left_out_and_an_obsolete_one_goes_on_failing() {
    let suite = Suite::new(&format!("{JEST} --runInBand"));
    suite.check("snap", "", "!expect(1).toMatchSnapshot()").check("other", "", "true").commit();
    suite.passes("other snap");
    for condition in ["1", "2"] {
        suite.check("other", "", condition).rage("run test").succeeds();
    }
    suite.check("other", "", "3").rage("run test").succeeds().says("1 of 2 test files ran");
    suite.check("snap", "", "true");
    let plain = suite.command("/bin/sh", ".").args(["-c", "node_modules/.bin/jest --watchman=false"]).output().unwrap();
    (0..2).for_each(|_| _ = suite.rage("run test").exits(plain.status.code().unwrap()));
}

#[test]
fn a_retry_runs_only_the_failed_file_and_names_it_as_flaky() {
    let suite = Suite::new(NODE).with_arithmetic("add", "mul");
    suite.check("moody", "", "fs.existsSync('marks/seen') || fs.writeFileSync('marks/seen', '')");
    suite
        .write("marks/.keep", "")
        .config(json!({ "tasks": { "test": { "retries": 1, "ignore": ["marks/**"] } } }))
        .commit();
    suite.passes("add moody mul").says("1 of 3 test files ran").says("test/moody.test.js failed, and then passed");
}

#[test]
fn a_json_file_counts_for_jest_only_where_it_is_read() {
    let suite = Suite::new(JEST);
    suite.check("data", "import limits from '../limits.json'", "limits.most === 1");
    suite.write("limits.json", r#"{"most":1}"#).write("other.json", "{}").write("unread.json", "{}").commit();
    suite.passes("data");
    suite.write("other.json", "[]");
    suite.passes("").ran(&[]);
    suite.write("limits.json", r#"{"most":2}"#);
    suite.fails("data");
    // A test in Jest's own process may take the size for itself.
    suite.check("data", "", "fs.statSync('other.json').size === 2").passes("data");
    // Jest's search takes the size of every file, which does not count even then.
    suite.write("unread.json", "[]");
    suite.passes("").ran(&[]);
    suite.write("other.json", "[1]");
    suite.fails("data");
}

#[test]
fn of_the_folders_that_vite_tsconfig_paths_lists_only_the_configs_count() {
    let suite = Suite::new(VITEST).with_arithmetic("add", "mul");
    let config = "import paths from 'vite-tsconfig-paths'
        const plugins = [paths({ loose: true, configNames: ['tsconfig.json', 'paths.json'] })]
        export default { plugins, test: { fsModuleCache: false } }";
    let alias = |name: &str| json!({ "compilerOptions": { "paths": { "op": [name] } } }).to_string();
    suite.write("vitest.config.js", config).write("tsconfig.json", alias("./src/add.js"));
    suite.check("alias", "import { add } from 'op'", "add(1, 1) === 2").commit();
    suite.passes("add alias mul");
    suite.check("new", "", "true").write("src/new/data.json", "{}");
    suite.passes("new");
    suite.write("test/paths.json", alias("../src/mul.js"));
    suite.fails("add alias mul new");
}

pub fn a_custom_environments_modules_count(suite: Suite) {
    let environment = "import { add } from './src/add.js'
        export default { name: 'node', transformMode: 'ssr', setup: it => ((it.sum = add(2, 3)), { teardown() {} }) }";
    suite.write("environment.js", environment);
    suite.write("vitest.config.js", "export default { test: { environment: './environment.js' } }");
    suite.check("a", "import '../src/add.js'", "sum === 5").check("b", "", "sum === 5").commit();
    suite.passes("a b");
    suite.replace("src/add.js", "a + b", "a - b");
    suite.fails("a b");
}

#[test]
fn what_a_custom_environment_of_vitests_runs_counts() {
    a_custom_environments_modules_count(Suite::new(VITEST));
}
