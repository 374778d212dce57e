//! The built-in tools leave what the system's leave. On Linux that compares them with GNU's, and on a Mac with its own.

use std::{os::unix::process::CommandExt, path::Path, process::Command};

const LINES: &[&str] = &[
    "cat file sub/inner",
    "cat none",
    "chmod +x file",
    "chmod -R 700 sub",
    "cp file sub",
    "cp link new",
    "cp -R sub new",
    "cp -R sub/. empty",
    "cp -a sub empty",
    "cp sub new",
    "env A=1 printenv A",
    "ln -sf file link",
    "ln -s file sub/inner",
    "mkdir -p sub a/b",
    "mkdir sub",
    "mv file sub",
    "mv -f sub empty",
    "readlink link",
    "rm -rf sub none link",
    "rm sub",
    "rmdir empty",
    "tee -a file new",
    "touch new file",
    // This goes to the system's tool.
    "cat -n file",
];
/// GNU's tools do something else here.
const ONLY_ON_MACOS: &[&str] = &["cp -R sub/ empty", "cp -r sub new", "rm sub -r"];

fn shell(script: &str, dir: &Path) -> String {
    String::from_utf8(Command::new("sh").args(["-ec", script]).current_dir(dir).output().unwrap().stdout).unwrap()
}

/// Whether the command succeeded, what it printed, and the files afterwards with their modes and content.
fn outcome(command: &mut Command) -> (bool, String, String) {
    let dir = tempfile::tempdir().unwrap();
    shell("mkdir sub empty; echo a > file; echo b > sub/inner; ln -s file link; ln -s inner sub/link", dir.path());
    let output = command.current_dir(&dir).output().unwrap();
    let tree = "for it in $(find . | sort); do echo $it $(ls -ld $it | cut -c-10) $(cat $it 2> /dev/null); done";
    (output.status.success(), String::from_utf8(output.stdout).unwrap(), shell(tree, dir.path()))
}

#[test]
fn tools_print_the_same_and_leave_the_same() {
    let stand_in = std::env::current_exe().unwrap().parent().unwrap().with_file_name("examples/rage-shell");
    for line in LINES.iter().chain(ONLY_ON_MACOS.iter().filter(|_| cfg!(target_os = "macos"))) {
        let words: Vec<&str> = line.split(' ').collect();
        let own = ["/bin", "/usr/bin"].map(|folder| format!("{folder}/{}", words[0]));
        let own = own.into_iter().find(|file| Path::new(file).exists()).unwrap();
        let expected = outcome(Command::new(&own).args(&words[1..]));
        assert!(expected.2.contains("./empty") || line.starts_with("rmdir"));
        assert_eq!(
            outcome(Command::new(&stand_in).arg0(format!("rage-as:{own}")).args(&words[1..])),
            expected,
            "{line}"
        );
    }
}
