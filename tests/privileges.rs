//! rage as an ordinary user, with file capabilities, and where no tracer may start.

#![cfg(target_os = "linux")]

use std::os::unix::process::CommandExt;

use serde_json::json;

use crate::support::{OUT, RAGE, Ran, Repo, each_tracer, has_tracer, skip::skip, tools::has_program, wait_for};

const NOBODY: u32 = 65534;

/// Gives the repository, and a copy of rage, to the user `nobody`. False if this process may not.
fn hand_over(repo: &mut Repo) -> bool {
    if !nix::unistd::geteuid().is_root() {
        skip("only root can act as another user");
        return false;
    }
    // pnpm's files are links into its store, which must keep its owner.
    repo.sh(&format!(
        "cp {RAGE} ../bin/rage; cp -r . ../own; chown -R {NOBODY}:{NOBODY} ../own ../home ../tmp; chown {NOBODY} .."
    ));
    repo.sh("rm -rf ../repo; mv ../own ../repo");
    repo.variables.remove("RAGE_SANDBOX");
    true
}

fn as_nobody(repo: &Repo, arguments: &str) -> Ran {
    Ran::of(
        repo.command(repo.base.join("bin/rage"), ".")
            .args(shell_words::split(arguments).unwrap())
            .uid(NOBODY)
            .gid(NOBODY),
    )
}

#[test]
fn nobody_builds_the_example_and_then_hits() {
    let mut repo = Repo::empty();
    if hand_over(repo.with_example()) {
        as_nobody(&repo, "doctor").succeeds().says("rage will use seccomp").says("sudo setcap cap_bpf,cap_perfmon=ep");
        as_nobody(&repo, "run build test").succeeds().says("5 rebuilt");
        as_nobody(&repo, "run build test").succeeds().says("5 hits");
        as_nobody(&repo, "run build --force --sandbox ebpf").exits(2).says("the ebpf tracer cannot start");
    }
}

#[test]
fn the_doctors_command_enables_ebpf_and_gives_nothing_away() {
    let mut repo = Repo::new();
    repo.app("grep -E '^Cap(Inh|Prm|Eff|Amb)' /proc/self/status | cut -f2 | sort -u > dist/out; echo $TMPDIR > dist/tmp; ls -l /proc/self/fd/ > dist/fds");
    if !has_tracer("ebpf") || !has_program("setcap") || !hand_over(&mut repo) {
        return;
    }
    let advice = as_nobody(&repo, "doctor").stdout;
    repo.sh(advice.lines().find_map(|line| line.trim().strip_prefix("sudo ")).unwrap());
    as_nobody(&repo, "doctor").says("rage will use ebpf");
    as_nobody(&repo, "run build --sandbox ebpf").succeeds().says("1 rebuilt");
    repo.holds(OUT, "0000000000000000").holds("packages/app/dist/tmp", repo.variables["TMPDIR"].to_str().unwrap());
    assert!(!repo.read("packages/app/dist/fds").unwrap().contains("bpf"));

    repo.write("roots-secret", "");
    let watched = std::thread::scope(|scope| {
        scope.spawn(|| {
            wait_for("the trace", || repo.path("started").exists());
            repo.sh("cat roots-secret; touch done");
        });
        as_nobody(&repo, "trace --sandbox ebpf -- sh -c 'touch started; until [ -e done ]; do sleep 0.01; done'")
    });
    watched.succeeds().says("started").never_says("roots-secret");
}

#[test]
fn rage_inside_rage_is_traced_by_the_outer_one() {
    each_tracer(|repo| {
        repo.write("a", "one").package(
            "app",
            json!({ "build": format!("{RAGE} run inner"), "inner": "mkdir -p dist; cat ../../a > dist/out" }),
            &[],
        );
        repo.gives("one").says("the rage that runs this one traces it");
        repo.remove("packages/app/dist").gives("one").says("1 hit");
        repo.write("a", "two").gives("two");
    });
}

#[test]
fn under_another_listener_tasks_run_uncached_with_one_warning() {
    let mut repo = Repo::new();
    repo.app("echo one > dist/out").task("web", "true", &[]);
    if hand_over(&mut repo) {
        let ran = as_nobody(&repo, "trace -- env -u RAGE_TRACED rage run build")
            .succeeds()
            .says("2 not cached")
            .says("already listens");
        assert_eq!(ran.stderr.matches("warning").count(), 1);
        repo.holds(OUT, "one");
    }
}

#[test]
fn where_seccomp_is_denied_ebpf_or_nothing_is_used() {
    let mut repo = Repo::new();
    repo.app("echo one > dist/out");
    if !has_program("strace") || !has_tracer("ebpf") || !hand_over(&mut repo) {
        return;
    }
    let denied = |user: &str| {
        let strace = format!("-f -u {user} -o /dev/null -e trace=seccomp -e inject=seccomp:error=EPERM rage run build");
        Ran::of(repo.command("strace", ".").args(strace.split(' '))).succeeds()
    };
    denied("nobody").says("warning: tasks run uncached").says("Operation not permitted");
    repo.holds(OUT, "one");
    denied("root").says("1 rebuilt");
}

#[test]
fn a_preloaded_library_is_left_alone() {
    each_tracer(|repo| {
        _ = repo.env("LD_PRELOAD", "libm.so.6").app("echo $LD_PRELOAD > dist/out").warm().holds(OUT, "libm.so.6")
    });
}

#[test]
fn a_read_only_cache_serves_hits_and_runs_the_rest() {
    let mut repo = Repo::new();
    repo.write("a", "one").app("cat ../../a > dist/out");
    if hand_over(&mut repo) {
        as_nobody(&repo, "run build").succeeds();
        repo.remove("packages/app/dist").sh("chmod -R a-w ../cache");
        as_nobody(&repo, "run build").succeeds().ran(&[]);
        repo.holds(OUT, "one").write("a", "two");
        as_nobody(&repo, "run build").succeeds().says("not cached: its result could not be stored");
        repo.holds(OUT, "two");
    }
}

#[test]
fn a_path_is_followed_across_a_bind_mount() {
    if !nix::unistd::geteuid().is_root() {
        return skip("only root can mount for eBPF");
    }
    each_tracer(|repo| {
        repo.write("../real/a", "").write("mounted/.keep", "");
        let traced =
            repo.sh(&format!("unshare -m sh -c 'mount --bind ../real mounted; cd mounted; {RAGE} trace cat a'"));
        assert!(traced.contains(&format!("read    {}", repo.path("mounted/a").display())), "{traced}");
    });
}

#[test]
fn a_setuid_program_keeps_its_privilege() {
    for tracer in ["seccomp", "ebpf"] {
        let mut repo = Repo::new();
        let scripts = json!({ "prebuild": "echo >> ../../../tmp/pre", "build": "mkdir -p dist; helper -u > dist/out" });
        repo.package("app", scripts, &[]).task("web", "true", &[]);
        if !has_tracer(tracer) || !has_program("setcap") || !hand_over(&mut repo) {
            return;
        }
        repo.sh("cp /usr/bin/id ../bin/helper; chown 4343 ../bin/helper; chmod 4755 ../bin/helper");
        repo.env("RAGE_SANDBOX", tracer).sh("setcap cap_bpf,cap_perfmon=ep ../bin/rage");
        as_nobody(&repo, "run build")
            .succeeds()
            .says("app#build starts again, untraced")
            .says("helper needs a privilege");
        assert_eq!(repo.holds(OUT, "4343").sh("wc -l < ../tmp/pre"), "1");
        as_nobody(&repo, "run build").succeeds().never_says("starts again").says("--force tries again").says("1 hit");
        repo.holds(OUT, "4343").sh("chmod 755 ../bin/helper; rm ../tmp/pre");
        as_nobody(&repo, "run build --force").succeeds().never_says("untraced");
        as_nobody(&repo, "run build").succeeds().never_says("untraced");
    }
}

#[test]
fn a_task_may_have_a_listener_of_its_own() {
    let repo = Repo::new();
    repo.write("a", "")
        .app(&format!("env -u RAGE_TRACED {RAGE} trace cat ../../a > dist/out || touch ../../fell-back"));
    repo.build().says("needs a seccomp listener of its own").says("1 not cached");
    assert!(repo.lacks("fell-back").read(OUT).unwrap().contains(&format!("read    {}", repo.path("a").display())));
}

#[test]
fn a_sanitizer_and_a_debugger_can_attach() {
    const LEAK: &str = "#include <signal.h>\n#include <stdlib.h>\nvoid on_signal(int signal) {}
        int main() { sigaction(SIGINT, &(struct sigaction) { .sa_handler = on_signal }, 0);
        for (int i = 0; i < 9; i++) { void *volatile lost = malloc(7); } }";
    if has_program("cc") && has_program("strace") {
        each_tracer(|repo| {
            repo.write("leak.c", LEAK).sh("cc -fsanitize=leak -o leak leak.c");
            repo.app("../../leak 2>&1 | grep -c 'detected memory leaks' > dist/out").gives("1");
            // The second shell has a handler when it forks the process that asks to be traced.
            repo.app("sh -c 'strace -f -e trace=chdir sh -c \"cd /; /bin/true\"' 2>&1 | grep -c chdir > dist/out")
                .gives("1");
        });
    }
}
