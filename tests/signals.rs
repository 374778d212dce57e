//! Ending a run ends all that it started.

use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};

use crate::support::{Ran, Repo, each_tracer, is_alive, wait_for};

fn signal_when_ready(repo: &Repo, signal: Signal) -> Ran {
    let running = repo.remove("ready").start("run build");
    wait_for("the task", || repo.path("ready").exists());
    kill(Pid::from_raw(running.id() as i32), signal).unwrap();
    Ran::after(running)
}

#[test]
fn a_signal_to_rage_alone_ends_grandchildren() {
    each_tracer(|repo| {
        for (signal, own_session) in [(Signal::SIGINT, true), (Signal::SIGTERM, true), (Signal::SIGKILL, false)] {
            let second = if own_session { "setsid sleep 100" } else { "sleep 100" };
            repo.app(&format!("sh -c 'sleep 100 & echo $! > dist/pids; {second} & echo $! >> dist/pids; sleep 0.1; touch ../../ready; wait'"));
            let ran = signal_when_ready(repo, signal);
            assert_eq!(ran.code, (signal != Signal::SIGKILL).then_some(128 + signal as i32));
            let pids = repo.read("packages/app/dist/pids").unwrap();
            assert_eq!(pids.lines().count(), 2);
            wait_for("the grandchildren to end", || !pids.lines().any(is_alive));
        }
    });
}

#[test]
fn a_task_that_traps_the_signal_and_succeeds_is_not_cached() {
    let repo = Repo::new();
    repo.app("trap 'exit 0' INT; touch ../../ready; i=0; while [ $i -lt 100 ]; do sleep 0.01; i=$((i+1)); done; echo whole > dist/out");
    signal_when_ready(&repo, Signal::SIGINT).exits(130).says("stopped");
    repo.gives("whole");
}

#[test]
fn a_task_that_ignores_the_signal_is_killed() {
    let mut repo = Repo::new();
    repo.env("RAGE_SHUTDOWN_TIMEOUT", "500ms").app("trap '' TERM; touch ../../ready; sleep 1000");
    signal_when_ready(&repo, Signal::SIGTERM).exits(143).says("did not stop in time");
}

#[test]
fn nohup_is_respected() {
    let repo = Repo::new();
    repo.app("kill -HUP $PPID; sleep 0.2; echo one > dist/out")
        .sh(&format!("nohup {} run build", crate::support::RAGE));
    repo.holds(crate::support::OUT, "one");
}

#[test]
#[cfg(target_os = "linux")]
fn no_daemon_outlives_a_kill_with_its_file_calls_failing() {
    let repo = Repo::new();
    let daemon = "exec 3> ../../failures; echo $$ > ../../pid; touch ../../ready; while :; do true < package.json || { echo failed >&3; exit; }; done";
    repo.write("daemon", daemon).app("setsid sh ../../daemon > /dev/null 2>&1 & sleep 100");
    // The daemon never pauses, so the kill often comes while one of its calls waits for an answer.
    for _ in 0..5 {
        signal_when_ready(&repo, Signal::SIGKILL);
        wait_for("the daemon's end", || !is_alive(&repo.read("pid").unwrap()));
        repo.holds("failures", "");
    }
}
