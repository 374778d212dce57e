//! The two example plugins, and plugins that misbehave.

use std::path::Path;

use serde_json::json;

use crate::support::{
    BUILT, RAGE, Ran, Repo,
    tools::{has_program, project},
};

const HEADER: &str = "packages/lib/lib.h";

fn c_project() -> Repo {
    let repo = Repo::new();
    repo.write(HEADER, "// one\n#define VALUE 1\n").task("lib", "cp lib.h dist", &[]);
    repo.write("packages/app/app.c", "#include \"../lib/dist/lib.h\"\nint value = VALUE;\n").package(
        "app",
        json!({ "build": "cc -c app.c" }),
        &["lib"],
    );
    repo
}

fn check_cutoff(repo: &Repo, program: &Path) {
    let build = || Ran::of(repo.command(program, ".").args(["run", "build"])).succeeds().never_says("warning");
    build();
    repo.replace(HEADER, "one", "two");
    build().ran(&["lib#build"]);
    repo.replace(HEADER, "VALUE 1", "VALUE 2");
    build().ran(&["lib#build", "app#build"]).says("the interface of lib#build changed");
}

#[test]
fn a_plugin_in_rust() {
    let example = Path::new(BUILT).with_file_name("examples/header-plugin");
    if !example.exists() {
        return crate::support::skip::skip("only a whole `cargo test` builds the example");
    }
    if has_program("cc") {
        check_cutoff(&c_project(), &example);
    }
}

#[test]
fn a_plugin_in_javascript_is_not_started_for_hits_and_its_code_counts() {
    let repo = c_project();
    repo.write("headers.mjs", std::fs::read(project().join("examples/plugins/headers.mjs")).unwrap());
    repo.config(json!({ "plugins": ["echo >> $TMPDIR/starts-$$; node headers.mjs"] }));
    if has_program("cc") {
        check_cutoff(&repo, Path::new(RAGE));
        repo.sh("rm $TMPDIR/starts-*");
        repo.remove("packages/lib/dist").build().ran(&[]);
        assert_eq!(repo.sh("ls $TMPDIR"), "");
        repo.replace("headers.mjs", "A rage plugin", "Edited").build().says("plugin headers changed");
    }
}

#[test]
fn a_plugin_that_crashes_hangs_or_babbles_costs_only_the_cutoff() {
    let description = r#"{"version":1,"id":"broken","abiConsumers":["cat"],"abiFiles":["dist/*"]}"#;
    for (misdeed, complaint) in [
        ("echo Error: boom >&2; exit 3", "exit code 3: Error: boom"),
        ("sleep 100", "no answer in 1 s"),
        ("echo hello", "not JSON"),
        ("echo {}", "version null"),
    ] {
        for script in
            [misdeed.to_owned(), format!("if grep -q describe; then echo '{description}'; else {misdeed}; fi")]
        {
            let repo = Repo::new();
            repo.write("a", "1").task("lib", "cp ../../a dist/out", &[]).package(
                "app",
                json!({ "build": "cat ../lib/dist/out" }),
                &["lib"],
            );
            repo.program("broken", &script).config(json!({ "plugins": [{ "command": "./broken", "timeout": 1 }] }));
            repo.build().says("warning: plugin").says("broken").says(complaint);
            repo.write("a", "2").build().ran(&["lib#build", "app#build"]);
        }
    }
}
