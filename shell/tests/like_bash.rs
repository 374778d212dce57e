//! The stand-in gives what bash gives, as itself and when it is set up as macOS's `sh`, or else hands the script over.

use std::{fs, os::unix::process::CommandExt, process::Command};

const PLAIN: &[&str] = &[
    "A=1 B='x y' printenv A B; echo \"[$A]\"",
    "echo -n a; echo 'b\\tc'",
    "false || echo other; true && exit 3",
    "missing-program 2>/dev/null; echo $?; ./file 2>/dev/null; echo $?",
    "set -e; false; echo reached",
    "set -e; x=$(false); echo reached",
    "set -e; false && true; false || echo $?; true | false; echo reached",
    "echo f* none* '*' \"$0\" $# \"$@\"",
    "cat file | tr a-z A-Z > out 2>&1; cat < out >> file; cat file",
    "yes | head -n 2",
    "export B=\"$1 c\" && printenv B && cd sub && cat i* n* < inner 2>&1 | wc -l",
    "echo \"$(cat file)\" $(cat file file) 's*b' sub/* > out; cat out; [ -d sub ] && test -f none || exit 0",
    "export A=1; exec printenv A",
    "echo 'echo no first line' > plain; chmod +x plain; ./plain",
    "node -e 'process.kill(process.pid, `SIGTERM`)' 2>/dev/null; echo $?",
    "node -p 'process.env[`odd-name`]'",
    "cd none 2>/dev/null && echo in",
    "head -c 300000 /dev/zero | tr '\\0' a > big; x=$(cat big); echo \"$x\" | wc -c",
];

/// What the launchers of package managers do. pnpm 12's read a file that macOS lacks.
const IN_LAUNCHERS: &[&str] = &[
    "x=$(cat file; echo b); echo \"${x%b}\" ${y:-default} ${#x} $((1 + 2))",
    "while [ -z \"$f\" ]; do f=a; case $f in a) echo first;; *) echo $f;; esac; done",
    "f() { shift; echo \"$1\"; return 4; }; f a b",
    "command -p sed -e 's,\\\\,/,g' file; command -v cd",
    "{ read -r os < /no/version; } 2> /dev/null || :; echo \"[$os]\"",
];

/// brush would get these wrong, or never end.
const HANDED_OVER: &[&str] = &[
    "export $(echo A=1) \"B=2\"; printenv A B",
    "mkdir other; echo */inner */",
    "echo {01..02}",
    "set -e; for i in 1; do false && echo x; done; echo after",
    "echo 1 | { read f; exit 0; }; echo after",
    "sleep 5 & kill $!; wait; echo over",
    "trap 'echo caught' TERM; kill $$; echo after",
    "(umask 077); umask",
    "while :; do echo y; done | head -n 1",
    "(exec true); echo after",
    "f() { head -c 300000 /dev/zero; }; f | wc -c",
];

fn outcome(mut shell: Command, script: &str) -> (Option<i32>, String) {
    let dir = tempfile::tempdir().unwrap();
    fs::create_dir(dir.path().join("sub")).unwrap();
    fs::write(dir.path().join("sub/inner"), "inner\n").unwrap();
    fs::write(dir.path().join("file"), "text\n").unwrap();
    let output =
        shell.args(["-c", script, "name", "a b", "c"]).env("odd-name", "kept").current_dir(&dir).output().unwrap();
    (output.status.code(), String::from_utf8(output.stdout).unwrap())
}

/// The system's shell is named by a path at which there is none, so handing over fails with 126.
fn stand_in(shell: &str) -> Command {
    let file = std::env::current_exe().unwrap().parent().unwrap().with_file_name("examples/rage-shell");
    let mut command = Command::new(file);
    command.arg0(format!("rage-as:/none/{shell}"));
    command
}

#[test]
fn scripts_print_the_same_and_end_alike() {
    let launchers = IN_LAUNCHERS.iter().map(|script| format!("{script}\n# cmd-shim-target="));
    for script in PLAIN.iter().map(ToString::to_string).chain(launchers) {
        for (shell, flags) in [("sh", &["--posix", "-O", "xpg_echo"][..]), ("bash", &[])] {
            let mut bash = Command::new("/bin/bash");
            bash.args(flags);
            assert_eq!(outcome(stand_in(shell), &script), outcome(bash, &script), "{shell}: {script}");
        }
    }
}

#[test]
fn any_other_script_goes_to_the_systems_shell() {
    for script in HANDED_OVER {
        assert_eq!(outcome(stand_in("sh"), script), (Some(126), String::new()), "{script}");
    }
}
