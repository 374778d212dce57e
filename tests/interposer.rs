//! The tracer of macOS. On Linux, its core runs as an `LD_PRELOAD` library.

use serde_json::json;

use crate::support::{
    BUILT, OUT, Repo,
    tools::{CURRENT, LATEST, MODULES, has_program},
};

fn interposed() -> Repo {
    let mut repo = Repo::new();
    repo.env("RAGE_SANDBOX", "interpose");
    repo
}

#[test]
fn it_survives_a_cleared_environment_and_closed_descriptors() {
    let repo = interposed();
    repo.program("reader", "exec 3>&- 4>&- 5>&- 6>&- 7>&- 8>&- 9>&-; /bin/cat ../../a").write("a", "one");
    repo.app("env -i ../../reader > dist/out; node -e \"child_process.execFileSync('cat', ['b'], { cwd: '../..', env: {} })\"");
    repo.write("b", "").warm().write("a", "two").gives("two");
    repo.write("b", "1").build().says("b changed");
    repo.remove("packages/app/dist").gives("two").ran(&[]);
}

/// As on macOS: the system's programs refuse the library, and another shell stands in for `/bin/sh`.
fn protected() -> Repo {
    let mut repo = interposed();
    if cfg!(target_os = "linux") {
        let shell = std::path::Path::new(BUILT).with_file_name("examples/rage-shell");
        assert!(shell.exists(), "`cargo build --examples` must come first");
        repo.env("RAGE_TEST_PROTECTED", "/bin:/usr/bin").env("RAGE_TEST_SHELL", shell).with_current_tools();
    }
    repo
}

#[test]
fn simple_tools_and_scripts_run_in_the_stand_in() {
    let mut repo = protected();
    repo.write("a", "one").write("script", "#!/usr/bin/env sh\necho $0 $1 $(/bin/cat ../../a)").chmod("script", 0o755);
    repo.program("plain", "echo $0 $1 $(/bin/cat ../../a)");
    repo.app("../../plain word > dist/out").warm().holds(OUT, "../../plain word one");
    repo.write("a", "two").gives("../../plain word two");
    repo.env("PATH", "/bin");
    assert_eq!(repo.rage_in("packages/app", "exec ../../script first").succeeds().stdout, "../../script first two\n");
}

#[test]
fn a_plain_command_and_an_env_script_need_no_stand_in() {
    let mut repo = protected();
    let script =
        "#!/usr/bin/env node\nconsole.log(process.argv[2], require('fs').readFileSync('../../a') + process.env.PWD)";
    repo.write("node_modules/.bin/tool", script).chmod("node_modules/.bin/tool", 0o755).write("a", "one");
    repo.env("RAGE_TEST_SHELL", "/no/shell").package("app", json!({ "build": "tool --flag=1" }), &[]);
    repo.warm().build().says(&format!("--flag=1 one{}", repo.path("packages/app").display()));
    repo.write("a", "two").build().says("--flag=1 two");
    // The search for the interpreter counts, though no process made it.
    repo.env("RAGE_TEST_SHELL", protected().variables.get("RAGE_TEST_SHELL").cloned().unwrap_or_default());
    repo.program("node_modules/.bin/node", "echo other").build().says("other");
}

#[test]
fn the_launchers_of_pnpm_are_traced_wherever_they_lie() {
    for pnpm in [MODULES.join(".bin/pnpm"), CURRENT.join("pnpm"), LATEST.join("pnpm")] {
        let repo = protected();
        repo.write(
            "package.json",
            r#"{"name":"root","dependencies":{"tool":"file:tool"},"scripts":{"build":"tool && node_modules/other/linked"}}"#,
        );
        repo.write("tool/package.json", r#"{"name":"tool","version":"1.0.0","bin":"cli.js"}"#);
        repo.write("tool/cli.js", "#!/usr/bin/env node\nconsole.log('tool ran')");
        repo.install(&format!("{} install --offline", pnpm.display()));
        repo.sh("cp -R node_modules/.bin node_modules/other");
        repo.link("node_modules/other/linked", "tool").warm().build().says("tool ran");
    }
}

#[test]
fn what_cannot_take_the_library_runs_without_it_and_is_not_cached() {
    let repo = protected();
    repo.app("/usr/bin/perl -e 'print grep /INSERT|PRELOAD|CHANNEL/, keys %ENV; print 1' > dist/out");
    repo.gives("1").says("not cached: its trace is incomplete: perl is a program of the system");
    repo.app("echo 2 > dist/out & wait").gives("2").says("sh is a program of the system");
}

/// Node starts a program with `cwd` in this way on macOS.
#[test]
fn a_script_that_is_spawned_in_another_folder_gets_its_own_path_once() {
    let source = r#"#define _GNU_SOURCE
        #include <spawn.h>
        #include <sys/wait.h>
        int main(int count, char **words, char **variables) {
          posix_spawn_file_actions_t actions; int status = 1;
          posix_spawn_file_actions_init(&actions);
          posix_spawn_file_actions_addchdir_np(&actions, words[1]);
          posix_spawn(0, words[2], &actions, 0, words + 2, variables);
          return wait(&status) < 0 || status != 0;
        }"#;
    if has_program("cc") {
        let repo = protected();
        repo.write("spawn.c", source).sh("cc -o spawn spawn.c");
        repo.program("packages/app/sub/x.sh", "echo $0 $(cat a)").write("packages/app/sub/a", "one");
        repo.app("../../spawn sub ./x.sh > dist/out").warm().holds(OUT, "./x.sh one");
        repo.write("packages/app/sub/a", "two").gives("./x.sh two");
    }
}

#[test]
fn each_built_in_tool_stands_in_and_hands_an_unknown_flag_to_the_system() {
    let repo = protected();
    let script = "mkdir dist/d && touch dist/d/t && rm dist/d/t && rmdir dist/d && cp ../../a dist/b && mv dist/b dist/c \
        && chmod +x dist/c && ln -s c dist/l && env readlink dist/l && cat dist/c | tee dist/out";
    repo.write("a", "one").app(&format!("rm -f dist/l; {script}")).gives("one").never_says("a program of the system");
    // On Linux some of the tools make system calls without the C library, which macOS does not allow.
    if cfg!(target_os = "macos") {
        repo.warm();
    }
    repo.app("cat -n ../../a > dist/out").gives("1\tone").says("cat is a program of the system");
}

#[test]
fn the_bash_that_bun_picks_has_a_stand_in() {
    let mut repo = protected();
    repo.with_tools().remove("pnpm-workspace.yaml").write("bun.lock", "").write("a", "one");
    repo.write("package.json", r#"{"name":"root","workspaces":["packages/*"]}"#);
    repo.app("echo -n $BASH_VERSION | cat > dist/shell; cat ../../a > dist/out").warm().write("a", "two").gives("two");
    assert_ne!(repo.read("packages/app/dist/shell").unwrap(), "");
}

#[cfg(target_os = "linux")]
#[test]
fn a_program_whose_calls_bypass_the_hooks_is_not_cached() {
    let repo = interposed();
    if has_program("cc") {
        repo.write("own.c", "int access(const char *path, int mode) { return 0; }\nint main() {}");
        repo.sh("cc -rdynamic -o own own.c");
        repo.app("../../own").build().says("own did not load the interposer, or ignores its hooks");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_program_that_does_not_check_in_is_named_and_not_cached() {
    let mut repo = interposed();
    repo.with_tools().write("a.js", "1").app(&format!("{}/@esbuild/*/bin/esbuild ../../a.js", MODULES.display()));
    repo.build().says("not cached: its trace is incomplete: esbuild did not load the interposer");
}

#[cfg(target_os = "linux")]
#[test]
fn another_inserted_library_stays() {
    let mut repo = interposed();
    repo.env("LD_PRELOAD", "libm.so.6").app("grep -c libm.so /proc/self/maps > dist/out").warm();
    assert_ne!(repo.read(OUT).unwrap(), "0");
}
