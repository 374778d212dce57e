//! `rage prune`, and the page on CI that uses it.

mod files;
mod images;

use serde_json::json;

use crate::support::{RAGE, Repo, tools::project};

/// The commands of the manual's Dockerfile, each stage in a folder of its own.
fn dockerfile_as_script() -> String {
    let page = std::fs::read_to_string(project().join("docs/ci.md")).unwrap();
    let dockerfile = page.split("```dockerfile\n").nth(1).unwrap().split("```").next().unwrap();
    let lines = dockerfile.lines().filter_map(|line| match line.split_once(' ')? {
        ("FROM", rest) => Some(format!("mkdir $BASE/{0}; cd $BASE/{0}", rest.rsplit(' ').next()?)),
        ("COPY", ". .") => Some("git clone -q $BASE/repo .".into()),
        ("COPY", rest) => Some(format!(
            "cp -a $BASE/{}",
            rest.strip_prefix("--from=")?.replacen(" /repo", "", 1).replace("/ ", "/. ")
        )),
        ("RUN", command) if !command.contains("--global") => Some(command.into()),
        _ => None,
    });
    lines.collect::<Vec<_>>().join("\n")
}

#[test]
fn the_manuals_dockerfile_builds_the_example() {
    let mut repo = Repo::empty();
    repo.with_example().write("packages/unused/package.json", r#"{"name":"unused","dependencies":{"ms":"2.1.3"}}"#);
    repo.install("pnpm install --no-frozen-lockfile --prefer-offline");
    repo.commit_sources().link("../bin/rage", RAGE);
    let base = repo.base.display();
    repo.install(&format!("export BASE={base} RAGE_CACHE_DIR={base}/cache\n{}", dockerfile_as_script()));
    assert!(repo.path("../build/apps/web/dist/index.html").exists());
    assert!(repo.read("pnpm-lock.yaml").unwrap().contains("packages/unused"));
    assert!(
        !repo.lacks("../build/packages/unused").read("../build/pnpm-lock.yaml").unwrap().contains("packages/unused")
    );
}

#[test]
fn npm_accepts_the_pruned_lockfile_and_the_files_that_were_read_come_along() {
    let repo = Repo::new();
    let manifest = |name: &str, needs| json!({ "name": name, "version": "1.0.0", "scripts": { "build": "cat ../../config/base" }, "dependencies": needs });
    for (name, needs) in [
        ("app", json!({ "lib": "*", "debug": "2.6.9" })),
        ("lib", json!({ "ms": "2.1.3" })),
        ("other", json!({ "is-number": "7.0.0" })),
    ] {
        repo.write(format!("packages/{name}/package.json"), manifest(name, needs).to_string());
    }
    repo.config(json!({ "tasks": { "other#build": { "cache": false } } }))
        .write("config/base", "")
        .write("README.md", "");
    repo.write(".gitignore", "node_modules\n.env")
        .write("packages/app/.env", "")
        .install("npm install --prefer-offline");
    repo.build();
    repo.rage("prune app").succeeds().says("2 packages");
    repo.holds("out/README.md", "")
        .lacks("out/packages/other")
        .lacks("out/packages/app/.env")
        .install("cd out; npm ci --prefer-offline; npm ls --all");
    repo.lacks("out/node_modules/is-number").rage_in("out", "run build").succeeds();
    repo.rage("prune app").exits(2).says("is in the way");
}
