//! What a container does to rage: image layers, denied calls, and being process 1.

#![cfg(target_os = "linux")]

use nix::libc::{SYS_pidfd_getfd, SYS_ptrace};

use crate::support::{OUT, RAGE, Ran, Repo, each_tracer, skip::skip, tools::has_program};

/// Runs the program in its other arguments, with the system call in its first refused.
const DENY: &str = r#"
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>
int main(int count, char **words) {
    struct sock_filter steps[4] = {
        { BPF_LD | BPF_W | BPF_ABS }, { BPF_JMP | BPF_JEQ, 1, 0, atoi(words[1]) },
        { BPF_RET, 0, 0, SECCOMP_RET_ALLOW }, { BPF_RET, 0, 0, SECCOMP_RET_ERRNO | 1 },
    };
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog) { 4, steps }) == 0) execv(words[2], words + 2);
    return 99;
}"#;

/// Asks for a file among signals, and prints whether an answer was wrong. That call is its last.
const PROBE: &str = r#"
#include <signal.h>
#include <sys/time.h>
#include <unistd.h>
void on_signal(int signal) {}
int main() {
    sigaction(SIGALRM, &(struct sigaction) { .sa_handler = on_signal }, 0);
    setitimer(ITIMER_REAL, &(struct itimerval) { { 0, 200 }, { 0, 200 } }, 0);
    int left = 20000;
    while (left && access("package.json", F_OK) == 0) left--;
    _exit(write(1, left ? "wrong" : "right", 5) != 5);
}"#;

fn build_denying(repo: &Repo, call: i64) -> Ran {
    repo.write("../deny.c", DENY).sh("cc -o ../deny ../deny.c");
    Ran::of(repo.command(repo.base.join("deny"), ".").args([&call.to_string(), RAGE, "run", "build"])).succeeds()
}

fn is_root() -> bool {
    nix::unistd::geteuid().is_root() || {
        skip("only root can make namespaces for both tracers");
        false
    }
}

#[test]
fn a_build_in_an_image_layer_is_cached_and_a_swapped_folder_is_still_noticed() {
    if !is_root() {
        return;
    }
    each_tracer(|repo| {
        repo.write("packages/app/src/deep/a", "one").write("packages/other/src/deep/a", "two");
        repo.app("ls .. ../.. src > /dev/null; cat src/deep/a > dist/out; echo > src/deep/generated").task(
            "web",
            "ls ..",
            &[],
        );
        let in_container = |layer: &str, script: &str| {
            let mount = format!("mount -t overlay none -o lowerdir=repo,upperdir={layer},workdir={layer}.work merged");
            let script = format!("cd ..; mkdir -p merged {layer} {layer}.work; {mount}; cd merged; {script}");
            Ran::of(repo.command("unshare", ".").args(["-m", "sh", "-ec", &script])).succeeds()
        };
        let build = format!("{RAGE} run build");
        in_container("first", &build).says("2 rebuilt");
        in_container("second", &format!("{build}; cat {OUT}")).says("2 hits").says("one");
        // The next layer of the same image knows the outputs as the task's own.
        assert_eq!(repo.sh("ls -d ../cache/*/checkouts/* | wc -l"), "1");

        repo.task("app", &format!("cat ../../data/a > dist/out; {}", crate::support::PAUSE), &[]);
        repo.config(serde_json::json!({ "tasks": { "build": { "ignore": ["//sync"] } } }));
        let swap = "until [ -e sync/waiting ]; do sleep 0.01; done; mv data old; mv new data; touch sync/go; wait";
        let script = format!("mkdir sync data new; echo 1 > data/a; echo 2 > new/a; {build} & {swap}");
        in_container("third", &script).says("data changed while it ran");
    });
}

#[test]
fn a_tasks_own_server_is_known_where_its_socket_may_not_be_copied() {
    let repo = Repo::new();
    if has_program("cc") {
        let talk = "s = net.createServer(c => c.end()).listen(0, () => net.connect(s.address().port).on('close', () => s.close()))";
        repo.app(&format!("node -e \"{talk}\""));
        build_denying(&repo, SYS_pidfd_getfd).says("1 rebuilt");
        let outside = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let stray = format!(
            "net.connect({}, '127.0.0.1', function () {{ this.destroy() }})",
            outside.local_addr().unwrap().port()
        );
        repo.app(&format!("node -e \"{talk}; {stray}\""));
        build_denying(&repo, SYS_pidfd_getfd).says("not cached: it talked to 127.0.0.1");
    }
}

#[test]
fn an_interrupted_call_is_made_again_or_else_noticed() {
    let repo = Repo::new();
    if has_program("cc") {
        repo.app("echo calm > dist/out");
        build_denying(&repo, SYS_ptrace).says("1 rebuilt");
        repo.write("probe.c", PROBE).app("exec ../../probe > dist/out").sh("cc -o probe probe.c");
        let ran = build_denying(&repo, SYS_ptrace);
        assert_eq!(
            repo.read(OUT).unwrap() == "wrong",
            ran.stderr.contains("a signal may have failed one of its calls")
        );
        repo.gives("right");
    }
}

#[test]
fn orphans_are_reaped_also_by_process_one() {
    if !is_root() {
        return;
    }
    let repo = Repo::new();
    let orphan = "(sh -c 'sleep 0.2; echo $PPID > dist/parent; echo $$ > dist/orphan' &); until [ -s dist/orphan ]; do sleep 0.05; done";
    repo.app(&format!("{orphan}; while kill -0 $(cat dist/orphan); do sleep 0.05; done; echo $PPID > dist/out"));
    for start in ["", "unshare -pf --kill-child --mount-proc"] {
        for tracer in ["seccomp", "none"] {
            repo.remove("packages/app/dist")
                .sh(&format!("timeout -s KILL 60 {start} {RAGE} run build --force --sandbox {tracer}"));
            assert_eq!(repo.read("packages/app/dist/parent"), repo.read(OUT));
        }
    }
}

#[test]
fn the_doctor_needs_only_a_shell_and_its_report_holds_no_secret() {
    let mut repo = Repo::new();
    if is_root() {
        let hide = "mkdir -p ../only; cp /bin/sh /usr/bin/env ../only; mount --bind ../only /usr/bin";
        repo.sh(&format!("unshare -m sh -ec '{hide}; [ ! -e /bin/cat ]; env PATH= {RAGE} doctor'"));
    }
    repo.env("RAGE_CACHE_REMOTE", "http://user:hunter2@127.0.0.1:1").env("NPM_TOKEN", "hunter2");
    let shared = repo.base.join(format!("tmp/rage-{}", nix::unistd::geteuid()));
    repo.remove(&shared).write(&shared, "");
    let report = repo.rage("doctor --report").succeeds().says("seccomp   works").says("$TMPDIR/rage-");
    report.never_says("hunter2").never_says(repo.base.to_str().unwrap());
}
