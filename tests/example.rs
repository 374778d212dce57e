//! The example monorepo, with real pnpm, tsc, vite and vitest.

use std::fs;

use crate::support::{Repo, each_tracer};

const BUILDS: [&str; 3] = ["utils#build", "api#build", "web#build"];
const UTILS: &str = "packages/utils/src/index.ts";

fn remove_outputs(repo: &Repo) -> &Repo {
    repo.remove("packages/utils/dist").remove("packages/api/dist").remove("apps/web/dist")
}

#[test]
fn it_is_cached_with_no_configuration() {
    each_tracer(|repo| {
        repo.with_example().sh("pnpm -r run build");
        let by_pnpm = repo.tree(".");
        remove_outputs(repo).rage("run build test").succeeds().says("5 rebuilt").never_says("warning");
        assert!(repo.tree(".") == by_pnpm);
        repo.rage("run build test").succeeds().ran(&[]);
        repo.write("packages/utils/README.md", "new").rage("run build test").ran(&[]);
        remove_outputs(repo).write(
            "packages/utils/README.md",
            fs::read(crate::support::tools::project().join("examples/packages/utils/README.md")).unwrap(),
        );
        repo.build().ran(&[]);
        assert!(repo.tree(".") == by_pnpm);
        repo.replace("tsconfig.base.json", "\"strict\"", "\"sourceMap\": true, \"strict\"")
            .build()
            .ran(&BUILDS)
            .says("tsconfig.base.json changed");
        assert!(repo.path("packages/api/dist/index.js.map").exists());

        repo.root = repo.base.join("second/checkout");
        fs::create_dir_all(&repo.root).unwrap();
        repo.with_example().rage("run build test").succeeds().ran(&[]);
        assert!(repo.tree(".") == by_pnpm);
    });
}

#[test]
fn an_edit_reruns_only_what_can_tell() {
    let mut repo = Repo::empty();
    repo.with_example().rage("run build test").succeeds();
    repo.replace(UTILS, "whole cents", "integers")
        .rage("run build test")
        .ran(&["utils#build"])
        .says("1 rebuilt, 4 hits");
    let broken = repo.replace(UTILS, "total + amount", "total - amount").rage("run build test --continue").exits(1);
    assert_eq!(broken.ran(&["utils#build", "web#build", "api#test", "web#test"]).tasks(&["failed"]), ["api#test"]);
}

#[test]
fn incremental_tsc_gives_a_clean_builds_result() {
    let mut repo = Repo::empty();
    repo.with_example().replace("tsconfig.base.json", "\"strict\"", "\"incremental\": true, \"strict\"");
    repo.write("packages/utils/src/other.ts", "export const other = 1;").sh("pnpm --filter utils build");
    let clean = repo.tree("packages/utils");
    // First with build information that rage never saw made, then with its own, on a hit and on a miss.
    for arguments in ["", "", "--force"] {
        repo.remove("packages/utils/dist/other.js").rage(&format!("run utils#build {arguments}")).succeeds();
        assert!(repo.tree("packages/utils") == clean);
        repo.rage("run utils#build").ran(&[]);
    }
}
