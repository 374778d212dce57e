//! Sharing between unlike machines, `--verify`, and explaining a miss by another machine's result.

use std::path::Path;

use serde_json::json;

use crate::support::{
    OUT, RAGE, Ran, Repo,
    skip::skip,
    tools::{MODULES, OTHER_DEBIAN, has_program},
};

/// A machine with its own Node, locale, system tool and binary of an installed package.
fn machine(remote: &Path, node: &str, platform: &str, portable: bool) -> Repo {
    let mut repo = Repo::new();
    let path = format!("{}:{}", repo.base.join("home/bin").display(), std::env::var("PATH").unwrap());
    repo.env("PATH", path);
    repo.env("RAGE_CACHE_REMOTE", remote).env("LANG", platform).config(json!({ "portable": portable }));
    repo.program("../home/bin/node", &format!("[ \"$1\" != --version ] || echo v{node}"));
    repo.program("../home/bin/tool", &format!("# {platform} $LANG"));
    repo.program(&format!("node_modules/@pack/{platform}/bin"), &format!("cat a # {platform}"));
    let manifest = json!({ "version": "1.0.0", "scripts": { "postinstall": "" }, "optionalDependencies": { "@pack/linux-x64": "1.0.0" } });
    repo.write("node_modules/pack/package.json", manifest.to_string()).write("node_modules/pack/copied", platform);
    repo.program("node_modules/pack/main", "../../node_modules/@pack/*/bin")
        .link("node_modules/.bin/pack", "../pack/main");
    repo.write("packages/app/a", "one").app("node; tool; pack > dist/out");
    repo
}

#[test]
fn a_portable_result_needs_only_the_same_major_node_and_package_versions() {
    let remote = tempfile::tempdir().unwrap();
    machine(remote.path(), "24.1.0", "linux-x64", true).gives("one").says("1 rebuilt");
    machine(remote.path(), "24.9.0", "darwin-arm64", true).gives("one").ran(&[]);
    machine(remote.path(), "22.1.0", "darwin-arm64", true).build().says("program node changed");
    let upgraded = machine(remote.path(), "22.1.0", "darwin-arm64", true);
    upgraded
        .replace("node_modules/pack/package.json", "\"version\":\"1.0.0", "\"version\":\"2.0.0")
        .build()
        .says("package.json changed");
    machine(remote.path(), "24.1.0", "linux-x64", true).write("packages/app/a", "two").gives("two");
}

#[test]
#[ignore = "slow: it installs another Debian release"]
fn a_portable_result_is_shared_with_another_debian_release() {
    if !nix::unistd::geteuid().is_root() {
        return skip("only root may enter another root file system");
    }
    if !has_program("mmdebstrap") {
        return;
    }
    for portable in [true, false] {
        let mut repo = Repo::new();
        repo.config(json!({ "portable": portable })).app("esbuild a.ts --outfile=dist/out; cp a.ts dist");
        repo.write("packages/app/a.ts", "let a: number = 1")
            .link("node_modules/.bin/esbuild", "../esbuild/bin/esbuild");
        repo.sh(&format!(
            "cp -a {0}/esbuild {0}/@esbuild node_modules; cp $(command -v node) {RAGE} ../bin",
            MODULES.display()
        ));
        repo.env("RAGE_CACHE_REMOTE", repo.base.join("remote")).gives("let a = 1;");
        let enter = format!(
            "rm -r packages/app/dist ../cache; R={}; mount -t tmpfs none $R/mnt; mkdir $R/mnt/base; mount --bind .. $R/mnt/base
            mount --rbind /proc $R/proc; mount --rbind /dev $R/dev; B=/mnt/base
            chroot $R env -i PATH=$B/bin:/usr/bin HOME=$B/home RAGE_CACHE_DIR=$B/cache RAGE_CACHE_REMOTE=$B/remote \
              RAGE_SANDBOX=seccomp sh -c \"cat /etc/debian_version; cd $B/repo; rage run build\"",
            OTHER_DEBIAN.display()
        );
        let ran = Ran::of(repo.command("unshare", ".").args(["-m", "sh", "-ec", &enter])).succeeds();
        assert_ne!(ran.stdout.lines().next(), repo.read("/etc/debian_version").as_deref());
        ran.says(if portable { "1 hit" } else { r#""portable": true"# });
        repo.holds(OUT, "let a = 1;");
    }
}

#[test]
fn a_native_binary_is_never_portable() {
    let remote = tempfile::tempdir().unwrap();
    for platform in ["linux-x64", "linux-arm64"] {
        machine(remote.path(), "24.1.0", platform, true).app("tool; cp /bin/sh dist/out").build().says("1 rebuilt");
    }
}

#[test]
fn a_miss_is_explained_by_another_machines_result() {
    let remote = tempfile::tempdir().unwrap();
    let [first, unlike, edited] = ["linux-x64", "linux-arm64", "linux-x64"].map(|platform| {
        let repo = machine(remote.path(), "24.1.0", platform, false);
        repo.app("tool; cp a dist/out");
        repo
    });
    first.build().says("no earlier result");
    edited
        .write("packages/app/a", "two")
        .rage("run build --cache-remote-read-only")
        .says("miss: packages/app/a changed")
        .never_says("portable");
    unlike.build().says("program tool changed").says(r#""portable": true"#);
}

#[test]
fn a_miss_is_explained_by_the_nearest_result() {
    let repo = Repo::new();
    repo.app("cat ../../a ../../b ../../c > dist/out").write("a", "1").write("b", "1").write("c", "1").build();
    repo.write("a", "2").write("b", "2").build();
    repo.write("a", "1").write("b", "1").write("c", "2").build().says("miss: c changed\n");
}

#[test]
fn verify_names_each_output_that_differs_and_changes_nothing() {
    let repo = Repo::new();
    repo.task("steady", "pwd > dist/place; echo one > dist/out", &[]).task(
        "lib",
        "echo $$ > dist/out; touch dist/$$",
        &[],
    );
    repo.task("app", "cp ../lib/dist/out dist", &["lib"]).task("always", "touch ../../../ran", &[]);
    repo.config(json!({ "tasks": { "always#build": { "cache": false } } })).commit_sources().build();
    repo.remove("../ran").remove(OUT);
    let before = repo.tree(".");
    let ran = repo.rage("run build --verify").exits(1).says("lib#build  packages/lib/dist/out differs");
    ran.says("is only in the cache")
        .says("is not in the cache")
        .says("app#build  same")
        .says("2 same, 1 different, 1 not checked");
    assert!(repo.lacks("../ran").tree(".") == before);
    assert_eq!(repo.sh("ls $TMPDIR"), "");
    repo.rage("run steady#build --verify").succeeds();
}
