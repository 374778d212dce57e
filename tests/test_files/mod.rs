//! Test files that are cached one by one, under the real test runners.

mod functions;
mod inputs;
mod sharing;
mod versions;
mod whole;

use std::{cell::RefCell, collections::BTreeSet, ops::Deref, path::Path};

use serde_json::json;

use crate::support::{Ran, Repo, tools::test_runner};

const VITEST: &str = "vitest run";
const JEST: &str = "jest --watchman=false";
const NODE: &str = "node --test";

/// A lone package with a `test` script, and a module `src/index.js` that has `add` and `mul`.
struct Suite {
    repo: Repo,
    script: String,
    /// The tokens that tests have printed. A replayed log has only old ones.
    seen: RefCell<BTreeSet<String>>,
}

impl Deref for Suite {
    type Target = Repo;

    fn deref(&self) -> &Repo {
        &self.repo
    }
}

impl Suite {
    fn new(script: &str) -> Self {
        let runner = ["vitest", "jest"].into_iter().find(|runner| script.contains(runner));
        Self::with_modules(script, runner.map(test_runner).as_deref())
    }

    fn with_modules(script: &str, modules: Option<&Path>) -> Self {
        let mut repo = Repo::empty();
        repo.with_current_node();
        let mut manifest = json!({ "name": "app", "scripts": { "test": script } });
        if script.contains("jest") {
            manifest["babel"] = json!({ "plugins": ["@babel/plugin-transform-modules-commonjs"] });
        } else {
            manifest["type"] = json!("module");
        }
        repo.write("package.json", manifest.to_string())
            .write(".gitignore", "node_modules\nout\n")
            .write("src/add.js", "export function add(a, b) {\n  return a + b\n}\n")
            .write("src/mul.js", "export function mul(a, b) {\n  return a * b\n}\n")
            .write("src/index.js", "export * from './add.js'\nexport * from './mul.js'\n");
        modules.inspect(|modules| _ = repo.sh(&format!("cp -a '{}' .", modules.display())));
        Self { repo, script: script.to_owned(), seen: RefCell::default() }
    }

    /// Writes `test/NAME.test.js`, which passes if the condition holds.
    fn check(&self, name: &str, imports: &str, condition: &str) -> &Self {
        let head = match &self.script {
            script if script.contains("vitest") => "import { test } from 'vitest'",
            script if script.contains("jest") => "",
            _ => "import { test } from 'node:test'",
        };
        let text = format!(
            "{head}\nimport assert from 'node:assert'\nimport child from 'node:child_process'\nimport fs from 'node:fs'
            {imports}
            test('{name}', async () => {{ console.log('RAN-{name}-' + Math.random()); assert({condition}) }})"
        );
        self.write(format!("test/{name}.test.js"), text);
        self
    }

    /// Adds the files `add` and `mul`, which import these modules of `src`.
    fn with_arithmetic(self, add: &str, mul: &str) -> Self {
        self.check("add", &format!("import {{ add }} from '../src/{add}.js'"), "add(2, 3) === 5");
        self.check("mul", &format!("import {{ mul }} from '../src/{mul}.js'"), "mul(2, 3) === 6");
        self
    }

    /// Runs the tests, and checks the names of the files whose tests really ran.
    #[track_caller]
    fn run(&self, flags: &str, code: i32, names: &str) -> Ran {
        let ran = self.rage(&format!("run test {flags}")).exits(code);
        let (text, mut seen) = (ran.all(), self.seen.borrow_mut());
        let tokens = text.split_whitespace().filter(|word| word.starts_with("RAN-") && seen.insert((*word).to_owned()));
        let found = BTreeSet::from_iter(tokens.filter_map(|token| token.split('-').nth(1)));
        assert_eq!(Vec::from_iter(found).join(" "), names, "under `{}`:\n{text}", self.script);
        ran
    }

    #[track_caller]
    fn passes(&self, names: &str) -> Ran {
        self.run("", 0, names)
    }

    #[track_caller]
    fn fails(&self, names: &str) -> Ran {
        self.run("", 1, names)
    }
}
