//! rage's own output goes to a reader that has left, or to a device that is full.

use std::process::Stdio;

use crate::support::{RAGE, Ran, Repo, skip::skip};

fn rage_into(repo: &Repo, arguments: &str, stdout: impl Into<Stdio>) -> Ran {
    Ran::of(repo.command(RAGE, ".").args(shell_words::split(arguments).unwrap()).stdout(stdout))
}

/// A pipe whose reader has left. A process that another test has just forked may hold that end for a moment.
fn closed_pipe() -> std::io::PipeWriter {
    let (_, writer) = std::io::pipe().unwrap();
    crate::support::wait_for("the pipe to close", || std::io::Write::write(&mut &writer, b"x").is_err());
    writer
}

#[test]
fn a_command_ends_when_its_reader_has_left() {
    let repo = Repo::empty();
    let first = repo.sh(&format!("({RAGE} exec -- yes || echo $? > ../code) | head -n 1"));
    assert_eq!(first, "y");
    repo.holds("../code", "141");
}

#[test]
fn a_log_that_was_cut_off_is_not_cached() {
    let repo = Repo::empty();
    let command = r#"exec -- sh -c 'trap "" PIPE; echo one; sleep 0.2; echo two; true'"#;
    rage_into(&repo, command, closed_pipe()).succeeds().says("not cached");
    assert_eq!(repo.rage(command).ran(&["sh"]).stdout, "one\ntwo\n");
    rage_into(&repo, command, closed_pipe()).ran(&[]);
}

#[test]
fn output_that_is_lost_is_an_error() {
    let full = || std::fs::File::options().write(true).open("/dev/full");
    if full().is_err() {
        return skip("there is no /dev/full");
    }
    let repo = Repo::new();
    repo.app("echo built").rage("exec -- echo hit").succeeds();
    for arguments in ["exec -- echo miss", "exec -- echo hit", "exec -- yes", "run build", "run build --json", "ls"] {
        let ran = rage_into(&repo, arguments, full().unwrap());
        ran.exits(2).says("cannot write to standard output: No space left on device");
    }
}

#[test]
fn a_closed_pipe_changes_no_exit_code() {
    let repo = Repo::new();
    repo.write("a", "").write("turbo.json", r#"{"tasks":{"build":{}}}"#);
    repo.app("echo building; cat ../../a; head -c 16 /dev/urandom > dist/out").commit_sources();
    for (arguments, code) in
        [("run build", 0), ("run build --verify", 1), ("audit", 1), ("trace -- false", 1), ("doctor", 0), ("ls", 0)]
    {
        rage_into(&repo, arguments, closed_pipe()).exits(code).never_says("error");
    }
    repo.sh("set -- ../cache/*/blobs/*/*; echo >> $1");
    rage_into(&repo, "cache verify", closed_pipe()).exits(1);
    Ran::of(repo.command(RAGE, ".").arg("no-such-task").stderr(closed_pipe())).exits(2);
}

#[test]
#[cfg(target_os = "linux")]
fn a_command_finds_its_reader_gone_before_it_writes_again() {
    let repo = Repo::new();
    repo.sh(&format!("'{RAGE}' exec -- sh -c 'echo a; until [ -e left ]; do sleep 0.1; done; sleep 1; echo b && touch went-on' | (head -1; exec <&-; touch left)"));
    repo.lacks("went-on");
}
