//! The tracer of macOS. On Linux, its core runs as an `LD_PRELOAD` library.

use crate::support::{OUT, Repo};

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

#[test]
fn protected_programs_run_from_copies_also_as_interpreters() {
    let mut repo = interposed();
    if cfg!(target_os = "linux") {
        repo.env("RAGE_TEST_PROTECTED", "/bin/:/usr/bin/");
    }
    repo.write("a", "one").write("script", "#!/usr/bin/env sh\necho $0 $1 $(/bin/cat ../../a)").chmod("script", 0o755);
    repo.app("../../script word > dist/out").warm().holds(OUT, "../../script word one");
    repo.write("a", "two").gives("../../script word two");
    repo.sh("cd $TMPDIR/rage-*/programs-*; [ -x bin/sh ] && [ -x bin/cat ] && [ -x usr/bin/env ]");
    assert_eq!(repo.rage_in("packages/app", "exec ../../script first").succeeds().stdout, "../../script first two\n");
}

#[cfg(target_os = "linux")]
#[test]
fn a_program_that_does_not_check_in_is_named_and_not_cached() {
    let mut repo = interposed();
    repo.with_tools()
        .write("a.js", "1")
        .app(&format!("{}/@esbuild/*/bin/esbuild ../../a.js", crate::support::tools::MODULES.display()));
    repo.build().says("not cached: its trace is incomplete: esbuild did not load the interposer");
}

#[cfg(target_os = "linux")]
#[test]
fn another_inserted_library_stays() {
    let mut repo = interposed();
    repo.env("LD_PRELOAD", "libm.so.6").app("grep -c libm.so /proc/self/maps > dist/out").warm();
    assert_ne!(repo.read(OUT).unwrap(), "0");
}
