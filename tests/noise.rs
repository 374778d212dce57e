//! What changes during a working day and steers no task: bookkeeping, other tasks' outputs, notes, the checkout's path.

use serde_json::json;

use crate::support::{OUT, RAGE, Ran, Repo, each_tracer, skip::skip, tools::has_program};

#[test]
fn git_counts_by_what_its_index_says() {
    each_tracer(|repo| {
        repo.write("a", "1")
            .app("git describe --always --dirty > dist/out; git status --short > dist/status")
            .commit_sources();
        repo.switch_to_clone("clone").build().says("1 rebuilt");
        repo.sh("touch a; git status; git repack -q");
        repo.build().ran(&[]);
        for version in [4, 2] {
            repo.sh(&format!("git update-index --index-version {version}; touch a"));
            repo.warm().write("a", "2").warm().holds("packages/app/dist/status", "M ../../a");
            repo.sh("git add a");
            repo.warm().holds("packages/app/dist/status", "M  ../../a").sh("git reset -q --hard");
        }
    });
}

#[test]
fn a_reinstall_with_pnpm_reruns_nothing() {
    let mut repo = Repo::new();
    repo.with_tools().write("pnpm-workspace.yaml", "packages: [packages/*]").task("lib", "true", &[]);
    repo.app("cat ../../node_modules/.modules.yaml ../../node_modules/.pnpm-workspace-state* > /dev/null");
    repo.write("vendor/package.json", r#"{"name":"vendor","version":"1.0.0"}"#);
    repo.replace("packages/app/package.json", "{}", r#"{"vendor":"file:../../vendor"}"#).remove("node_modules");
    repo.install("pnpm install --offline");
    repo.warm().install("sleep 1; rm -r node_modules; pnpm install --offline --store-dir ../other-store");
    repo.build().ran(&[]);
    repo.install("rm -r node_modules; pnpm install --offline --shamefully-hoist");
    repo.rage("why app#build").says(".modules.yaml changed");
}

#[test]
fn the_loaders_cache_counts_for_the_libraries_that_were_loaded() {
    let repo = Repo::new();
    let may_mount = Ran::of(repo.command("unshare", ".").args(["-Urm", "/sbin/ldconfig", "-V"])).code == Some(0);
    if !may_mount || !has_program("cc") {
        return skip("the loader's cache cannot be replaced here");
    }
    let library = |folder: &str, name: &str, word: &str| {
        repo.write(format!("../{folder}/a.c"), format!("const char *word = \"{word}\";"));
        repo.sh(&format!("cd ../{folder}; cc -shared -fPIC a.c -Wl,-soname,{name} -o {name}"));
    };
    library("old", "libword.so.1", "one");
    library("new", "libword.so.1", "two");
    library("other", "libother.so.1", "");
    repo.write("../main.c", "int puts(const char *); extern const char *word; int main() { return puts(word) < 0; }");
    repo.app("say > dist/out").sh("cc ../main.c ../old/libword.so.1 -o ../bin/say");
    let build_with = |folders: &[&str]| {
        let folders: Vec<String> = folders.iter().map(|it| repo.base.join(it).display().to_string()).collect();
        let make = format!("mount -t tmpfs none /var/cache; /sbin/ldconfig -X -C $TMPDIR/cache {}", folders.join(" "));
        repo.sh(&format!(
            "unshare -Urm sh -ec '{make}; mount --bind $TMPDIR/cache /etc/ld.so.cache; {RAGE} run build 2>&1'"
        ))
    };
    assert!(build_with(&["old"]).contains("1 rebuilt"));
    assert!(build_with(&["old", "other"]).contains("1 hit"));
    assert!(build_with(&["new"]).contains("system libword.so.1 changed"));
    repo.holds(OUT, "two");
}

#[test]
fn a_resolver_lists_the_root_only_for_what_it_could_resolve() {
    let mut repo = Repo::new();
    repo.with_tools().write("shared.js", "console.log('js')").write("packages/app/main.js", "import '../../shared'");
    repo.app("esbuild main.js --bundle --minify --format=esm > dist/out").commit_sources().warm();
    repo.write("NOTES.md", "").write("docs/a.md", "").build().ran(&[]);
    repo.write("shared.ts", "console.log('ts')").gives(r#"console.log("ts");"#);
    repo.write("README.md", "1").app("esbuild main.js --bundle > /dev/null; cat ../../*.md > dist/out").gives("1");
    repo.write("TODO.md", "2").gives("12");
}

#[test]
fn a_listing_leaves_out_what_other_tasks_made() {
    each_tracer(|repo| {
        let scripts =
            json!({ "build": "mkdir -p dist; echo > dist/out", "lint": "ls > /dev/null", "view": "ls . dist || true" });
        repo.package("app", scripts, &[]).commit_sources().rage("run lint view").succeeds();
        repo.build();
        repo.rage("run lint view").ran(&["app#view"]);
    });
}

#[test]
fn a_listing_settles_beside_two_writers_of_one_file() {
    let repo = Repo::new();
    let rewrite = |word: &str| format!("cat dist/info; echo {word} > dist/info");
    let scripts =
        json!({ "format": "ls dist > /dev/null; sleep 0.5", "build": rewrite("built"), "check": rewrite("checked") });
    repo.package("app", scripts, &[]).config(json!({ "tasks": { "check": { "dependsOn": ["build"] } } }));
    repo.commit_sources().write("packages/app/dist/info", "old");
    let runs = [(); 3].map(|()| repo.rage("run format build check -j3").succeeds());
    assert!(runs[2].tasks(&["hit"]).contains(&"app#format"), "{}", runs[2].all());
}

#[test]
fn jest_takes_the_times_of_files_that_it_has_no_use_for() {
    let repo = Repo::new();
    repo.write("packages/app/README.md", "1").write("packages/app/a.js", "1");
    repo.program("../bin/jest", "test -s README.md; test -s a.js").program("../bin/other", "test -s README.md");
    repo.app("jest").warm().write("packages/app/README.md", "22").build().ran(&[]);
    repo.write("packages/app/a.js", "22").build().ran(&["app#build"]);
    repo.app("other").warm().write("packages/app/README.md", "333").build().ran(&["app#build"]);
}

#[test]
fn a_test_runner_that_searches_a_build_and_finds_nothing_does_not_depend_on_it() {
    let mut repo = Repo::new();
    repo.program("../bin/vitest", "for f in *.test */*.test; do [ -e $f ] && cat $f; done; true");
    repo.program("../bin/other", "echo */*");
    let build_with = |repo: &Repo, script: &str| _ = repo.package("app", json!({ "build": script }), &[]);
    build_with(&repo, "vitest");
    repo.write("packages/app/src/a.test", "1").commit_sources();
    repo.write("packages/app/dist/a.js", "").warm().write("packages/app/dist/b.js", "").build().ran(&[]);
    repo.write("packages/app/src/b.test", "2").build().ran(&["app#build"]);
    repo.commit();
    repo.switch_to_clone("clone").build().ran(&[]);
    build_with(&repo, "vitest run");
    repo.write("packages/app/dist/a.test", "3").warm();
    repo.write("packages/app/dist/b.test", "4").build().ran(&["app#build"]);
    build_with(&repo, "other");
    repo.warm().write("packages/app/dist/c.js", "").build().ran(&["app#build"]);
}

#[test]
fn a_next_build_hits_beside_its_dev_server_and_at_another_path() {
    const MANIFEST: &str = "packages/app/.next/required-server-files.json";
    let mut repo = Repo::new();
    repo.app(
        r#"mkdir -p .next; ls .next > /dev/null; echo "{\"appDir\":\"$PWD\"}" > .next/required-server-files.json"#,
    );
    repo.commit_sources().warm().write("packages/app/.next/dev/trace", "the server's").build().ran(&[]);
    repo.holds("packages/app/.next/dev/trace", "the server's");
    repo.switch_to_clone("clone").build().ran(&[]);
    repo.holds(MANIFEST, &json!({ "appDir": repo.path("packages/app") }).to_string());
}

#[test]
fn a_next_build_hits_over_one_that_was_made_without_rage() {
    const NEXT: &str = "cat next.config.js; mkdir -p .next/cache cache; find .next -mindepth 1 -maxdepth 1 ! -name cache -exec rm -r {} +
        echo $$ > .next/BUILD_ID; mkdir .next/$$; touch .next/$$/chunk; chmod 664 .next/BUILD_ID; ls
        grep -qs types next-env.d.ts || echo types > next-env.d.ts; touch .next/export-detail.json; rm .next/export-detail.json";
    for (config, is_built_before, reruns) in [("", false, false), ("", true, false), ("cleanDistDir", false, true)] {
        let mut repo = Repo::new();
        repo.program("../bin/next", NEXT).package("app", json!({ "build": "next" }), &[]);
        repo.write("packages/app/next.config.js", config)
            .write("packages/app/.gitignore", "next-env.d.ts")
            .commit_sources();
        let build_plainly = || repo.sh("cd packages/app; next");
        is_built_before.then(build_plainly);
        let built = repo.warm().tree("packages/app/.next");
        build_plainly();
        repo.build().ran(if reruns { &["app#build"] } else { &[] });
        assert_eq!(repo.tree("packages/app/.next") == built, !reruns);
        repo.switch_to_clone("clone").build().ran(&[]);
        repo.holds("packages/app/next-env.d.ts", "types");
    }
}

#[test]
fn what_sveltekit_writes_among_the_packages_is_an_output() {
    let mut repo = Repo::new();
    repo.app("mkdir -p 'node_modules/$app/types'; echo made > 'node_modules/$app/types/index.d.ts'").commit_sources();
    repo.sh("cd packages/app; npm run --silent build");
    repo.warm();
    repo.switch_to_clone("clone").build().ran(&[]);
    repo.holds("packages/app/node_modules/$app/types/index.d.ts", "made");
}

#[test]
fn an_empty_folder_is_nothing_to_a_search_until_it_holds_a_file() {
    let repo = Repo::new();
    repo.program("../bin/eslint", "find . -name '*.js' -exec cat {} +").package(
        "app",
        json!({ "build": "eslint" }),
        &[],
    );
    repo.sh("mkdir packages/app/old");
    repo.commit_sources().warm().sh("cd packages/app; rmdir old; mkdir new");
    repo.build().ran(&[]);
    repo.write("packages/app/old/a.js", "found").build().says("found");
}

#[test]
fn npm_may_keep_its_cache_anywhere() {
    let mut repo = Repo::new();
    let cache = repo.base.join("npm-cache");
    repo.env("npm_config_cache", cache)
        .package("app", json!({ "build": "npm run inner", "inner": "true" }), &[])
        .warm();
}

#[test]
fn a_call_with_an_empty_path_says_nothing() {
    crate::support::each_tracer(|repo| {
        repo.app(r#"node -e 'fs.existsSync(""), fs.statSync("", { throwIfNoEntry: false })'"#);
        repo.warm().build().ran(&[]);
    });
}

#[test]
fn a_test_in_the_runners_own_process_gets_none_of_its_exemptions() {
    let mut repo = Repo::new();
    let test = "import fs from 'node:fs'; test('two', () => expect(fs.readdirSync('fixtures').length).toBe(2))";
    repo.with_example().write("packages/api/own.test.mjs", test).write("packages/api/fixtures/full/file", "");
    repo.sh("mkdir packages/api/fixtures/empty");
    let run =
        || repo.rage_in("packages/api", "exec -- ../../node_modules/.bin/vitest run own --pool=threads --globals");
    run().succeeds();
    run().succeeds().ran(&[]);
    repo.remove("packages/api/fixtures/empty");
    run().exits(1).says("expected 1 to be 2");
}

#[test]
fn nor_does_one_that_lists_through_a_library_or_a_glob_import() {
    let through_library = "import { count } from 'outer'; const found = count('fixtures');";
    let through_glob = "const found = Object.keys(import.meta.glob('./fixtures/dist/*.json')).length;";
    for (code, pool, added) in
        [(through_library, "threads", "fixtures/empty"), (through_glob, "forks", "fixtures/dist")]
    {
        let mut repo = Repo::new();
        let test = format!("{code} test('one', () => expect(found).toBe(1))");
        repo.with_example().write("packages/api/own.test.mjs", test).write("packages/api/fixtures/dist/en.json", "{}");
        repo.write("node_modules/outer/package.json", "{}")
            .write("node_modules/outer/index.js", "exports.count = it => require('inner')(it).length");
        repo.write("node_modules/inner/index.js", "module.exports = require('fs').readdirSync").commit_sources();
        let command = format!("exec -- ../../node_modules/.bin/vitest run own --pool={pool} --globals");
        repo.rage_in("packages/api", &command).succeeds();
        repo.rage_in("packages/api", &command).succeeds().ran(&[]);
        repo.sh(&format!("cd packages/api; mkdir -p {added}; echo {{}} > fixtures/dist/de.json"));
        repo.rage_in("packages/api", &command).exits(1).says("expected 2 to be 1");
    }
}
