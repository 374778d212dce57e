//! The stand-in gives what bash gives as itself, and when it is set up as macOS's `sh`.

use std::{fs, os::unix::process::CommandExt, process::Command};

const SCRIPTS: &[&str] = &[
    "mkdir -p dist/{esm,cjs} && ls dist",
    "A=1 B='x y' printenv A B; echo \"[$A]\"",
    "echo -n a; echo 'b\\tc'; IFS=:; echo a b",
    "false || echo other; true && exit 3",
    "missing-program 2>/dev/null; echo $?; ./file 2>/dev/null; echo $?",
    "set -e; false; echo reached",
    "set -e; if false; then :; fi; ! true; false && :; echo reached",
    "set -e; x=$(false); echo reached",
    "echo f* none* '*' \"$0\" $# \"$@\"",
    "(cd sub && cat inner && printenv PWD | wc -l); ls",
    "cat file | tr a-z A-Z > out 2>&1; cat < out >> file; cat file",
    "yes | head -n 2",
    "x=$(cat file; echo b); echo \"${x%b}\" ${y:-default} ${#x} $((1 + 2))",
    "for f in a b; do case $f in a) echo first;; *) echo $f;; esac; done",
    "cat <<END\n$1 `echo two`\nEND",
    "f() { shift; echo \"$1\"; return 4; }; f a b",
    "[ -f file ] && [ ! -e none ] && [[ a == a* ]] && command -v cd",
    "export A=1; unset HOME; exec printenv A HOME",
    "printf 'echo no first line' > plain; chmod +x plain; ./plain",
    "node -e 'process.kill(process.pid, `SIGTERM`)' 2>/dev/null; echo $?",
    "node -p 'process.env[`odd-name`]'",
    "while read -r line; do echo \"<$line>\"; done < file",
    "echo a | read x; echo \"[$x]\"",
    "echo ${missing?unset} 2>/dev/null; echo reached",
    "cd none 2>/dev/null && echo in",
    "head -c 300000 /dev/zero | tr '\\0' a > big; x=$(cat big); echo \"$x\" | wc -c",
    "command -p sed -e 's,\\\\,/,g' file",
    "{ read -r os < /no/version; } 2> /dev/null || :; echo \"[$os]\"",
    // These go to the system's shell.
    "sleep 5 & kill $!; wait; echo over",
    "trap 'echo caught' TERM; kill $$; echo after",
    "(umask 077); umask",
    "while :; do echo y; done | head -n 1",
    "(exec true); echo after",
    "{ head -c 300000 /dev/zero; } 2>&1 | wc -c",
    "f() { head -c 300000 /dev/zero; }; f | wc -c",
];

fn outcome(mut shell: Command, script: &str) -> (bool, String) {
    let dir = tempfile::tempdir().unwrap();
    fs::create_dir(dir.path().join("sub")).unwrap();
    fs::write(dir.path().join("sub/inner"), "inner\n").unwrap();
    fs::write(dir.path().join("file"), "text\n").unwrap();
    let output =
        shell.args(["-c", script, "name", "a b", "c"]).env("odd-name", "kept").current_dir(&dir).output().unwrap();
    (output.status.success(), String::from_utf8(output.stdout).unwrap())
}

#[test]
fn as_sh_scripts_print_the_same_and_end_alike() {
    compare("rage-as:/bin/sh", &["--posix", "-O", "xpg_echo"]);
}

#[test]
fn as_bash_they_do_too() {
    compare("rage-as:/bin/bash", &[]);
}

fn compare(name: &str, flags: &[&str]) {
    let file = std::env::current_exe().unwrap().parent().unwrap().with_file_name("examples/rage-shell");
    let differences = SCRIPTS.iter().filter_map(|script| {
        let (mut stand_in, mut bash) = (Command::new(&file), Command::new("/bin/bash"));
        stand_in.arg0(name);
        bash.args(flags);
        let [got, expected] = [stand_in, bash].map(|it| outcome(it, script));
        (got != expected).then(|| format!("{script}\n  got {got:?}, not {expected:?}\n"))
    });
    let differences: String = differences.collect();
    assert!(differences.is_empty(), "{differences}");
}
