//! An edit inside a function reruns only the files that ran that function.

use super::{JEST, Suite, VITEST};

pub fn only_the_callers_run(suite: Suite) {
    let suite = suite.with_arithmetic("index", "index");
    suite.commit();
    suite.passes("add mul");
    suite.replace("src/mul.js", "return a * b", "const product = b * a\n  return product");
    suite.passes("mul");
    // What was left out by function still counts for the task, and for the next edit.
    suite.replace("src/add.js", "a + b", "a - b");
    suite.fails("add");
    suite.replace("src/add.js", "a - b", "a + b").replace("src/mul.js", "mul(a, b)", "mul(a, b, unused)");
    suite.passes("add mul");
    suite.replace("src/mul.js", "const product", "const product = 1, product");
    suite.fails("").says("2 of 2 test files ran");
}

#[test]
fn vitest_runs_only_the_callers() {
    only_the_callers_run(Suite::new(VITEST));
}

#[test]
fn jest_in_band_runs_only_the_callers() {
    only_the_callers_run(Suite::new(&format!("{JEST} --runInBand")));
}

#[test]
fn jests_workers_run_only_the_callers() {
    // Jest runs in band when it has found the files to be quick, unless it may keep no such times.
    only_the_callers_run(Suite::new(&format!("{JEST} --maxWorkers=2 --workerIdleMemoryLimit=2GB")));
}

#[test]
fn a_function_counts_wherever_its_text_or_its_lines_could_show() {
    let import = "import { mul } from '../src/index.js'; import { Worker } from 'node:worker_threads'";
    let code = "import('./src/mul.js').then(it => it.mul(2, 3))";
    let thread = format!("await new Promise(done => new Worker({code:?}, {{ eval: true }}).on('exit', done)) === 0");
    let checks = [
        ("child", &*format!("child.execFileSync(process.execPath, ['-e', {code:?}])")),
        ("lines", "new Error().stack"),
        ("read", "fs.readFileSync('src/mul.js').length > 0"),
        ("text", "String(mul).length > 0"),
        ("thread", &thread),
    ];
    // Jest is sure to follow only four files by function.
    for (script, checks) in [(VITEST, &checks[..]), (JEST, &checks[..3]), (JEST, &checks[3..])] {
        let suite = Suite::new(script);
        checks.iter().for_each(|(name, condition)| _ = suite.check(name, import, condition));
        let names = Vec::from_iter(checks.iter().map(|(name, _)| *name)).join(" ");
        suite.check("add", import, "true").commit();
        suite.passes(&format!("add {names}"));
        suite.replace("src/mul.js", "a * b", "b * a");
        suite.passes(&names);
    }
}

#[test]
fn what_runs_in_the_teardown_of_a_vitest_worker_counts() {
    for pool in ["forks", "threads"] {
        let suite = Suite::new(&format!("{VITEST} --pool={pool} --maxWorkers=1 --no-cache"));
        // Vitest starts with the larger file, and notices a failed teardown only while another file runs.
        suite.check("other", "", "await new Promise(done => setTimeout(done, 1000, true))");
        let text = "import { test } from 'vitest'
            import { add, mul } from '../src/index.js'
            const pause = () => new Promise(done => setTimeout(done, 50))
            const fixture = async ({}, use) => [await use(1), add(2, 3), console.log('closing'), await pause(), mul(2, 3)]
            test.extend({ one: [fixture, { scope: 'worker' }] })('late', ({ one }) => console.log('RAN-late-' + Math.random()))";
        suite.write("test/late.test.js", text).commit();
        suite.passes("late other");
        for (module, body) in [("src/add.js", "return a + b"), ("src/mul.js", "return a * b")] {
            suite.replace(module, body, "throw Error()");
            suite.fails("late other").says("runs again, as a worker failed");
            suite.replace(module, "throw Error()", body).rage("run test").succeeds();
        }
    }
}

#[test]
fn what_a_jest_file_leaves_pending_counts() {
    for work in ["child.spawn('sleep', ['1']).on('exit', add)", "setTimeout(add, 1000)"] {
        let suite = Suite::new(&format!("{JEST} --runInBand"));
        suite.check("late", "import { add } from '../src/add.js'", work).commit();
        suite.passes("late");
        suite.replace("src/add.js", "return a + b", "console.log('too late')");
        suite.fails("late");
    }
}
