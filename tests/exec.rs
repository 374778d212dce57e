//! `rage exec` and `rage trace`.

use serde_json::json;

use crate::support::{RAGE, Repo, each_tracer, tools::has_program};

#[test]
fn make_and_cc_are_cached_in_a_plain_folder() {
    if !has_program("make") || !has_program("cc") {
        return;
    }
    each_tracer(|repo| {
        repo.remove("package.json")
            .write("Makefile", "main: main.c\n\tcc -o main main.c\n")
            .write("value.h", "#define V 1");
        repo.write("main.c", "#include <stdio.h>\n#include \"value.h\"\nint main(void) { printf(\"%d\", V); }");
        repo.rage("exec -- make").succeeds().ran(&["make"]);
        assert_eq!(repo.remove("main").rage("exec -- make").ran(&[]).stdout, "cc -o main main.c\n");
        // The Makefile does not know of the header.
        repo.write("value.h", "#define V 2").rage("exec make").says("value.h changed");
        assert_eq!(repo.sh("./main"), "1", "as after a plain make");
        repo.remove("main").rage("exec make").ran(&["make"]);
        assert_eq!(repo.sh("./main"), "2");
    });
}

#[test]
fn the_commands_exit_code_is_rages() {
    let repo = Repo::empty();
    repo.rage("exec -- sh -c 'exit 7'").exits(7);
    repo.rage("exec -- no-such-program").exits(127).says("cannot start no-such-program");
    repo.rage("trace -- sh -c 'exit 7'").exits(7);
}

#[test]
fn commands_keep_their_own_outputs() {
    let repo = Repo::empty();
    for name in &["a", "b"] {
        repo.rage(&format!("exec -- sh -c 'echo 1 > {name}'")).succeeds();
    }
    repo.holds("a", "1").holds("b", "1");
}

#[test]
fn standard_input_is_passed_on_and_never_cached() {
    let repo = Repo::empty();
    assert_eq!(repo.sh(&format!("{RAGE} exec cat")), "");
    for feed in ["echo", "sleep 0.3; echo"] {
        for word in &["one", "two"] {
            assert_eq!(repo.sh(&format!("({feed} {word}) | {RAGE} exec cat")), *word);
        }
    }
}

#[test]
fn a_pipe_that_stays_silent_does_not_prevent_caching() {
    let repo = Repo::empty();
    for ran in [&["echo"][..], &[]] {
        let (reader, _writer) = std::io::pipe().unwrap();
        crate::support::Ran::of(repo.command(RAGE, ".").args(["exec", "echo"]).stdin(reader)).ran(ran);
    }
}

#[test]
fn trace_shows_each_kind_of_access() {
    each_tracer(|repo| {
        const COMMAND: &str = "-- sh -c 'echo noise; cat in > out; ls dir; [ -e here ]; rm old; [ ! -e missing ]'";
        let furnish = || repo.write("in", "").write("dir/a", "").write("here", "").write("old", "").remove("out");
        let report = furnish().rage(&format!("trace --json {COMMAND}")).succeeds().json();
        let text = furnish().rage(&format!("trace {COMMAND}")).succeeds().stdout;
        for (key, word, name) in [
            ("reads", "read   ", "in"),
            ("writes", "write  ", "out"),
            ("listings", "list   ", "dir"),
            ("probes", "probe  ", "here"),
            ("deletes", "delete ", "old"),
            ("absent", "absent ", "missing"),
        ] {
            assert!(report[key].as_array().unwrap().contains(&json!(repo.path(name))), "{key} in {report}");
            assert!(text.contains(&format!("{word} {}\n", repo.path(name).display())), "{word} in {text}");
        }
    });
}
