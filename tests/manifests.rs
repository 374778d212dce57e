//! A `package.json` counts by its fields. Each test also tries to get a wrong result from that.

use serde_json::json;

use crate::support::{
    OUT, Repo,
    tools::{LIBRARIES, installed_from},
};

const APP: &str = "packages/app/package.json";
const LIB: &str = "packages/lib/package.json";
const CODE: &str = "packages/app/own.js";

/// A workspace in which `app` runs a script, has `code` in `own.js`, and can import `lib`.
fn running(script: &str, code: &str) -> Repo {
    let mut repo = Repo::new();
    repo.with_tools().with_current_node().task("app", script, &["lib"]).write(CODE, code);
    repo.package("lib", json!({}), &[]).write("packages/lib/index.js", "module.exports = 'lib'");
    repo
}

fn release<'a>(repo: &'a Repo, manifest: &str) -> &'a Repo {
    repo.replace(manifest, r#""version":"1.0.0""#, r#""version":"1.0.1""#)
}

#[test]
fn a_release_reruns_nothing_that_only_loads_compiles_or_bundles() {
    for script in [
        "node own.js > dist/out",
        "tsc own.js --allowJs --module nodenext --lib es5 --skipLibCheck --outDir dist",
        "esbuild own.js --bundle --outfile=dist/out",
    ] {
        let repo = running(script, "require('lib')");
        repo.warm();
        release(release(&repo, APP), LIB).replace(APP, r#""lib":"*""#, r#""lib":"^1.0.1""#).build().ran(&[]);
        repo.replace(LIB, r#""name""#, r#""main":"index.js","name""#).build().ran(&["app#build"]);
    }
}

#[test]
fn a_task_that_can_get_at_the_version_runs_again() {
    // None of these writes the version itself, which would give it away.
    let last = |version: &str| format!("console.log({version}.at(-1))");
    let parsed = |file: &str| last(&format!("JSON.parse(fs.readFileSync({file})).version"));
    let listed = "fs.readdirSync('.').find(name => name.startsWith('pack'))";
    for (script, code) in [
        ("node own.js", last("require('./package.json').version")),
        ("node own.js", last("require('./package').version")),
        ("node own.js", last("require('app/package.json').version")),
        ("node own.js", format!("const all = require('./package.json')\n{}", last("Object.values(all).at(-1)"))),
        ("node own.js", parsed(listed)),
        ("node own.js", parsed("process.env.npm_package_json")),
        ("node own.js", last("process.env.npm_package_version")),
        ("node own.js", last("process.env['npm_package_' + 'version']")),
        ("node own.js", last("require('reader')")),
        ("node own.js pack*", parsed("process.argv[2]")),
        ("node own.js $(git ls-files | grep pack)", parsed("process.argv[2]")),
        ("esbuild own.js --bundle --platform=node | node", last("require('./package.json').version")),
        ("echo ${npm_package_version##*.}", String::new()),
        ("grep -o '[01]\"}' pack* | cut -c1", String::new()),
    ] {
        println!("{script}: {code}");
        let repo = running(&format!("{script} > dist/out"), &format!("const fs = require('fs')\n{code}"));
        let reader = "module.exports = require(require('path').resolve('package.json')).version";
        repo.write("node_modules/reader/index.js", reader).commit_sources().warm().gives("0");
        release(&repo, APP).gives("1");
    }
}

#[test]
fn a_field_that_is_taken_by_name_leaves_the_version_out() {
    let repo =
        running("node own.js > dist/out", "const manifest = require('./package.json')\nconsole.log(manifest.main)");
    repo.warm();
    release(&repo, APP).gives("undefined").ran(&[]);
    repo.replace(APP, r#""name""#, r#""main":"own.js","name""#).gives("own.js");
}

#[test]
fn a_version_in_an_output_or_the_log_counts() {
    // The bundler puts in all of the file, although the code takes one field.
    let repo = running("esbuild own.js --bundle --outfile=dist/out", "console.log(require('./package.json').name)");
    release(repo.warm(), APP).build();
    assert!(repo.read(OUT).unwrap().contains("1.0.1"));
    repo.replace(APP, r#","version":"1.0.1""#, "").warm().replace(APP, r#""lib":"*""#, r#""lib":">=1""#).build();
    assert!(repo.read(OUT).unwrap().contains(">=1"));

    let repo = running("node own.js", "console.log(require('./pack' + 'age.json').version)");
    release(repo.warm(), APP).build().says("1.0.1");
}

#[test]
fn a_linter_that_is_given_json_files_reads_them_whole() {
    let config = |files: &str| {
        let rule = "{ create: context => ({ Program(node) { if (/1\\.0\\.1/.test(context.sourceCode.text)) context.report({ node, message: 'no' }) } }) }";
        let empty = "{ type: 'Program', body: [], tokens: [], comments: [], range: [0, 0], loc: { start: { line: 1, column: 0 }, end: { line: 1, column: 0 } } }";
        format!(
            "module.exports = [{{ files: ['{files}'], ignores: ['README.md'], languageOptions: {{ parser: {{ parse: () => ({empty}) }} }},
                plugins: {{ own: {{ rules: {{ rule: {rule} }} }} }}, rules: {{ 'own/rule': 2 }} }}]"
        )
    };
    let linting = |files| {
        let repo = running("eslint .", "");
        repo.write("packages/app/eslint.config.js", config(files)).write("packages/app/README.md", "").warm();
        repo
    };
    release(&linting("own.js"), APP).write("packages/app/new.md", "1.0.1").build().ran(&[]);
    release(&linting("*.json"), APP).rage("run build").exits(1);
    linting("**/*.md").write("packages/app/new.md", "1.0.1").rage("run build").exits(1);
}

/// A pnpm workspace with `app`, `lib` and the unrelated `other`.
fn under_pnpm(scripts: serde_json::Value, is_current: bool) -> Repo {
    let mut repo = Repo::empty();
    repo.with_tools();
    if is_current {
        repo.with_current_tools();
    }
    repo.write("package.json", r#"{"name":"root"}"#).write("pnpm-workspace.yaml", "packages: ['packages/**']");
    repo.package("app", scripts, &["lib"]).package("lib", json!({}), &[]).package("other", json!({}), &[]);
    repo.remove("node_modules").replace(APP, r#""lib":"*""#, r#""lib":"workspace:*""#).write(CODE, "");
    repo.sh("pnpm install --offline");
    repo
}

#[test]
fn a_nested_run_depends_on_its_own_scripts_alone() {
    for is_current in [false, true] {
        let scripts = json!({ "build": "pnpm run --silent inner", "inner": "mkdir -p dist; echo one > dist/out" });
        let repo = under_pnpm(scripts, is_current);
        release(release(repo.warm(), "packages/other/package.json"), APP).write("new", "").gives("one").ran(&[]);
        repo.replace(APP, "echo one", "echo ${npm_package_version##*.}").gives("1");
        repo.replace(APP, "1.0.1", "1.0.2").gives("2");
        repo.replace(APP, "echo ${npm_package_version##*.}", "cd ../other; pnpm run --silent say > ../app/dist/out #");
        let say = r#""scripts":{"say":"echo ${npm_package_version##*.}"}"#;
        repo.replace("packages/other/package.json", r#""scripts":{}"#, say).gives("1");
        repo.replace("packages/other/package.json", "1.0.1", "1.0.3").gives("3");
    }
}

#[test]
fn packing_depends_on_the_versions_that_go_into_the_archive() {
    let pack =
        "pnpm pack --out \"$TMPDIR/a.tgz\" > /dev/null; tar xzOf \"$TMPDIR/a.tgz\" | cksum; rm \"$TMPDIR/a.tgz\"";
    let repo = under_pnpm(json!({ "build": format!("mkdir -p dist; ({pack}) > ../../sum") }), true);
    repo.sh("mkdir packages/app/dist");
    let first = repo.warm().read("sum");
    release(&repo, "packages/other/package.json").write("packages/other/new.js", "").build().ran(&[]);
    release(&repo, LIB).build();
    let second = repo.read("sum");
    release(&repo, APP).build();
    assert!(first != second && second != repo.read("sum"));

    repo.replace(APP, "(pnpm", "(cd ../other; pnpm").warm();
    let first = repo.read("sum");
    repo.replace("packages/other/package.json", "1.0.1", "1.0.2").build();
    assert_ne!(first, repo.read("sum"));
}

#[test]
fn packing_passes_over_a_folder_that_an_unrelated_task_makes() {
    let pack =
        "pnpm pack --out \"$TMPDIR/a.tgz\" > /dev/null; tar tzf \"$TMPDIR/a.tgz\" > ../../names; rm \"$TMPDIR/a.tgz\"";
    let report = "mkdir -p out; touch out/$(cat ../../report)";
    let repo = under_pnpm(json!({ "build": pack, "test": report }), true);
    repo.write(".gitignore", "node_modules\nout\nnames\n").write("report", "a.html");
    repo.write("packages/app/src/a.js", "").replace(APP, r#""name""#, r#""files":["src"],"name""#);
    repo.commit().rage("run test").succeeds();
    repo.warm().write("report", "b.html").rage("run test").succeeds();
    repo.build().ran(&[]);

    // Nothing is packed from the folder until the file of this name is made.
    for (entry, name) in [("out/c.*", "c.html"), ("**/d.html", "d.html"), ("e.html", "e.html")] {
        repo.write("packages/app/e.html", "").replace(APP, r#"["src"]"#, &format!(r#"["src","{entry}"]"#));
        repo.warm().write("report", name).rage("run test").succeeds();
        repo.build();
        let cached = repo.read("names");
        repo.sh("pnpm --filter app run build");
        assert_eq!(cached, repo.read("names"), "{entry}");
        repo.replace(APP, &format!(r#","{entry}""#), "");
    }
}

#[test]
fn a_published_folder_that_another_task_makes_later_is_packed() {
    for is_current in [false, true] {
        let scripts = json!({ "build": "pnpm pack --out ../../a.tgz", "compile": "mkdir -p dist; touch dist/a.js" });
        let repo = under_pnpm(scripts, is_current);
        repo.replace(APP, r#""name""#, r#""files":["dist"],"name""#).commit_sources();
        repo.warm().rage("run compile").succeeds();
        repo.build();
        assert!(repo.sh("tar tzf a.tgz").contains("dist/a.js"));
    }
}

/// Gives the workspace these packages, each with its exact version.
fn install(repo: &Repo, name: &str, packages: serde_json::Value) {
    let manifest = json!({ "devDependencies": packages }).to_string();
    let folder = installed_from(name, &[("package.json", manifest)], "npm install --silent --ignore-scripts");
    repo.sh(&format!("cp -a {} .", shell_words::quote(folder.join("node_modules").to_str().unwrap())));
}

#[test]
#[ignore = "slow: it installs real tools"]
fn npm_run_all_depends_on_the_scripts_and_not_on_versions() {
    for (name, version) in [("npm-run-all", "4.1.5"), ("npm-run-all2", "9.1.0")] {
        let repo = running("run-s --silent \"part:*\"", "console.log(require('lib'))");
        install(&repo, name, json!({ name: version }));
        repo.replace(APP, r#""scripts":{"#, r#""scripts":{"part:a":"node own.js > dist/out","#).warm();
        release(release(&repo, APP), LIB).gives("lib").ran(&[]);
        repo.replace(APP, r#""build""#, r#""part:b":"echo ${npm_package_version##*.} > dist/out","build""#).gives("1");
        repo.replace(APP, "1.0.1", "1.0.2").gives("2");
    }
}

#[test]
#[ignore = "slow: it installs real tools"]
fn vites_plugins_for_frameworks_go_by_no_version() {
    let packages = json!({
        "vite": "8.4.5", "vite-plugin-solid": "2.11.17", "solid-js": "1.9.12", "@preact/preset-vite": "2.10.6",
        "preact": "10.29.1", "@babel/core": "7.29.21", "@sveltejs/vite-plugin-svelte": "7.4.0", "svelte": "5.63.0",
    });
    for (import, specifier) in [
        ("plugin", "vite-plugin-solid"),
        ("plugin", "@preact/preset-vite"),
        ("{ svelte as plugin }", "@sveltejs/vite-plugin-svelte"),
    ] {
        let repo = running("vite build", "import word from 'lib'\nconsole.log(word)");
        install(&repo, "vite-plugins", packages.clone());
        let config = |more: &str| {
            let build = "build: { lib: { entry: 'own.js', formats: ['es'], fileName: () => 'out' } }";
            format!("import {import} from '{specifier}'\nexport default {{ plugins: [plugin()], {build} }}\n{more}")
        };
        repo.write("packages/app/vite.config.mjs", config("")).write("packages/lib/other.js", "export default 'other'");
        release(release(repo.warm(), APP), LIB).build().ran(&[]);
        repo.replace(LIB, r#""name""#, r#""exports":"./other.js","name""#).build();
        assert!(repo.read(OUT).unwrap().contains("other"), "{specifier}");

        // The library through which two of the plugins read manifests also hands them to a config that imports it.
        let show = "isFrameworkPkgByJson: it => console.log('patch', it.version.at(-1))";
        let crawl = format!("await (await import('vitefu')).crawlFrameworkPkgs({{ root: process.cwd(), {show} }})");
        repo.write("packages/app/vite.config.mjs", config(&crawl)).warm();
        repo.replace(LIB, "1.0.1", "1.0.7").build().says("patch 7");
    }
}

#[test]
fn finding_the_package_manager_takes_only_that_a_lockfile_is_there() {
    let detect = "import('package-manager-detector/detect').then(it => it.detect()).then(it => console.log(it.name))";
    let repo = running("node own.js > dist/out", detect);
    repo.sh(&format!("cp -a {} .", shell_words::quote(LIBRARIES.join("package-manager-detector").to_str().unwrap())));
    repo.sh("mv package-manager-detector node_modules");
    repo.write("package-lock.json", "{}").warm().write("package-lock.json", "{ }").gives("npm").ran(&[]);
    repo.write("packages/app/yarn.lock", "").gives("yarn");
    repo.write(CODE, format!("require('package-manager-detector'); {}", "console.log(fs.statSync('yarn.lock').size)"));
    repo.replace(CODE, "fs.", "require('fs').").gives("0");
    repo.write("packages/app/yarn.lock", "#").gives("1");
}

#[test]
fn a_listing_of_the_root_hits_in_a_second_worktree() {
    let mut repo = Repo::new();
    repo.app("ls -A ../.. > dist/out").commit_sources().warm();
    repo.sh("git worktree add -q ../second; cp -a node_modules ../second");
    repo.root = repo.base.join("second");
    repo.build().ran(&[]);
    repo.write("new", "").build().ran(&["app#build"]);
}

#[test]
fn what_a_compiler_leaves_in_an_installed_package_reruns_nothing() {
    let check = "tsc own.ts --noEmit --lib es5 --incremental --tsBuildInfoFile ../../node_modules/vitest/dist/tsconfig.tmp.tsbuildinfo";
    let repo = running("node own.js > dist/out", "console.log(require('vitest'))");
    repo.write("node_modules/vitest/index.js", "module.exports = require('./dist/a.js')");
    repo.write("node_modules/vitest/dist/a.js", "module.exports = 'one'").warm();
    repo.package("types", json!({ "build": check }), &[]).write("packages/types/own.ts", "let a: number = 1");
    repo.build().ran(&["types#build"]);
    repo.build().ran(&[]);
    repo.write("packages/types/own.ts", "let a: string = 1").rage("run types#build").exits(1);
    repo.write("node_modules/vitest/dist/a.js", "module.exports = 'two'").rage("run app#build").succeeds();
    repo.holds(OUT, "two");
}
