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

/// The system's tool is named by a path at which there is none, so handing over fails with 126.
#[test]
fn files_that_the_two_families_treat_differently_go_to_the_systems_tool() {
    let stand_in = std::env::current_exe().unwrap().parent().unwrap().with_file_name("examples/rage-shell");
    for (before, line, is_handed_over) in [
        ("true", "cp -R a b out", false),
        ("true", "cp a/x b/x out", true),
        ("true", "mv a/x b/x out", true),
        ("true", "cp -R a/ b/ out", true),
        ("true", "cp -R . out/new", true),
        ("chmod 777 a", "cp -R a out", true),
        ("touch a/._x", "cp -R a out", true),
        ("ln -s ../b a/link", "cp -R a out", false),
        ("ln -s ../b a/link", "cp -r a out", true),
        ("ln -s none link", "cp a/x link", true),
        ("ln -s a link", "chmod -R 700 link", true),
        ("ln -s a link", "rm -r link/", true),
        ("ln -s a link", "rm -r link", false),
    ] {
        let dir = tempfile::tempdir().unwrap();
        let (tool, arguments) = line.split_once(' ').unwrap();
        let run = format!(
            "umask 022; mkdir a b out; touch a/x b/x; {before}; exec -a rage-as:/none/{tool} \"$0\" {arguments}"
        );
        let status = Command::new("bash").arg("-c").arg(run).arg(&stand_in).current_dir(&dir).output().unwrap().status;
        assert_eq!(status.code(), Some(if is_handed_over { 126 } else { 0 }), "{before}; {line}");
    }
}
