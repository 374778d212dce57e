//! `--filter`, `--affected`, `--since` and `--dry-run`.

use serde_json::json;

use crate::support::{Ran, Repo};

/// `web` and `docs` are apps. `web` needs `ui`, which needs `utils`. Only `docs` reads the root's `shared`.
fn site() -> Repo {
    let repo = Repo::new();
    repo.write("package.json", r#"{"name":"root","workspaces":["packages/*","apps/*"],"scripts":{"build":"true"}}"#);
    repo.write(".gitignore", "dist\nnode_modules\n").write("shared", "one").write("README.md", "");
    repo.write("packages/utils/src", "one").task("utils", "cp src dist/out", &[]);
    repo.task("ui", "cat ../utils/dist/out > dist/out", &["utils"]);
    let web = json!({ "name": "@site/web", "scripts": { "build": "true" }, "dependencies": { "ui": "*" } });
    let docs = json!({ "name": "docs", "scripts": { "build": "cat ../../shared" } });
    repo.write("apps/web/package.json", web.to_string()).write("apps/docs/package.json", docs.to_string());
    repo.commit().sh("git branch -M main; git switch -qc topic");
    repo
}

/// `package status` for each task.
fn forecast(ran: Ran) -> Vec<String> {
    let tasks = ran.succeeds().json()["tasks"].as_array().unwrap().clone();
    let mut lines: Vec<_> = tasks
        .iter()
        .map(|it| format!("{} {}", it["package"].as_str().unwrap(), it["status"].as_str().unwrap()))
        .collect();
    lines.sort();
    lines
}

fn selected(repo: &Repo, cwd: &str, flags: &str) -> String {
    let lines = forecast(repo.rage_in(cwd, &format!("run build --dry-run=json {flags}")));
    lines.iter().map(|line| line.split(' ').next().unwrap()).collect::<Vec<_>>().join(" ")
}

const FILTERS: [(&str, &str); 17] = [
    ("-F docs", "docs"),
    ("-F web", "@site/web"),
    ("-F '@site/*'", "@site/web"),
    ("-F 'u*'", "ui utils"),
    ("-F @site/web...", "@site/web ui utils"),
    ("-F '@site/web^...'", "ui utils"),
    ("-F ...utils", "@site/web ui utils"),
    ("-F '...^utils'", "@site/web ui"),
    ("-F ...ui...", "@site/web ui utils"),
    ("-F './apps/*'", "@site/web docs"),
    ("-F '{apps/web}...'", "@site/web ui utils"),
    ("-F '!docs'", "@site/web ui utils"),
    ("-F './apps/*' -F '!docs' -F utils", "@site/web utils"),
    ("-F '[main]'", "ui"),
    ("-F '...[main]'", "@site/web ui"),
    ("-F '{apps/web}[main]'", ""),
    ("-F 'd*{apps/*}'", "docs"),
];

#[test]
fn filters_select_what_pnpm_selects() {
    let mut repo = site();
    repo.with_tools().write("pnpm-workspace.yaml", "packages: [packages/*, apps/*]\nlinkWorkspacePackages: true\n");
    repo.config(json!({ "tasks": { "build": { "dependsOn": [] } } })).commit().sh("git branch -f main");
    repo.write("packages/ui/new", "").commit();
    for (flags, expected) in FILTERS {
        assert_eq!(selected(&repo, ".", flags), expected, "{flags}");
        let listed: serde_json::Value =
            serde_json::from_str(&repo.sh(&format!("pnpm {flags} ls --depth -1 --json"))).unwrap_or(json!([]));
        let mut names: Vec<_> = listed
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it["name"].as_str().unwrap())
            .filter(|it| *it != "root")
            .collect();
        names.sort_unstable();
        assert_eq!(names.join(" "), expected, "pnpm {flags}");
    }
    assert_eq!(selected(&repo, ".", "-F //"), "//");
    assert_eq!(selected(&repo, "apps/web", ""), "@site/web");
    assert_eq!(selected(&repo, "apps/web", "-F ../docs"), "docs");
}

#[test]
fn a_filter_that_makes_no_sense_is_named() {
    let repo = site();
    repo.rage("run build -F dosc").exits(2).says("`dosc` matches no package; did you mean `docs`?");
    repo.rage("run build -F ./nowhere").exits(2).says("matches no package");
    repo.rage("run build -F 'ui['").exits(2).says("is not a selector");
    repo.rage("run build -F '[nope]'").exits(2).says("nope");
    repo.rage("run build -F '[--output=stolen]'").exits(2);
    repo.lacks("stolen").rage("run build --since nope").exits(2).says("nope");
    repo.remove(".git").rage("run build --affected").exits(2).says("not a git repository");
}

#[test]
fn a_shared_file_affects_its_real_readers() {
    let repo = site();
    repo.write("shared", "two");
    assert_eq!(selected(&repo, ".", "--affected"), "@site/web docs ui utils", "nothing is known yet");
    repo.sh("git checkout -q shared");
    assert_eq!(selected(repo.warm(), ".", "--affected"), "");
    assert_eq!(selected(repo.write("README.md", "new"), ".", "--affected"), "");
    repo.write("shared", "two").commit().rage("run build --affected").succeeds().says("1 task:").ran(&["docs#build"]);
    assert_eq!(selected(&repo, ".", "--since main"), "docs", "a hit is affected all the same");
    assert_eq!(selected(&repo, ".", "--since HEAD"), "");
    assert_eq!(selected(repo.write("packages/ui/new", ""), ".", "--since HEAD"), "@site/web ui utils");
    assert_eq!(selected(&repo, ".", "--since HEAD -F docs"), "");
    repo.remove("packages/ui/new").write("package-lock.json", "{}");
    assert_eq!(selected(&repo, ".", "--since HEAD"), "@site/web docs ui utils");
}

#[test]
fn a_dry_run_predicts_the_run_and_changes_nothing() {
    let repo = site();
    let predicted = || forecast(repo.rage("run build --dry-run=json"));
    assert_eq!(predicted(), ["@site/web miss", "docs miss", "ui miss", "utils miss"]);
    repo.lacks("packages/utils/dist").warm().remove("packages/utils/dist").remove("packages/ui/dist");
    assert_eq!(predicted(), ["@site/web hit", "docs hit", "ui hit", "utils hit"]);
    repo.lacks("packages/utils/dist").write("packages/utils/src", "two");
    assert_eq!(predicted(), ["@site/web hit", "docs hit", "ui unknown", "utils miss"]);
    repo.rage("run build --dry-run").succeeds().says("miss: packages/utils/src changed").says("2 would hit");
    repo.build().ran(&["utils#build", "ui#build"]);
    repo.write("packages/utils/src", "one").config(json!({ "tasks": { "docs#build": { "cache": false } } }));
    assert_eq!(predicted(), ["@site/web hit", "docs not-cached", "ui hit", "utils hit"]);
    repo.holds("packages/ui/dist/out", "two").build().ran(&["docs#build"]);
}

#[test]
fn a_git_filter_sees_the_roots_files_as_affected_does() {
    let repo = site();
    repo.warm().write("README.md", "new").commit();
    assert_eq!(selected(&repo, ".", "-F '[HEAD^1]'"), "");
    assert_eq!(selected(repo.write("shared", "two"), ".", "-F '[HEAD]'"), "docs");
    assert_eq!(selected(repo.commit().write("package-lock.json", "{}"), ".", "-F '[HEAD]'"), "@site/web docs ui utils");
    repo.commit()
        .rage("run build -F '[HEAD]'")
        .succeeds()
        .says("nothing is selected for build: no file changed since HEAD");
}

#[test]
fn the_base_is_what_the_ci_job_says_or_else_everything_runs() {
    let mut repo = site();
    let before = repo.sh("git switch -q main; git rev-parse HEAD");
    repo.write("apps/docs/new", "").commit();
    repo.write("../push.json", json!({ "before": before }).to_string())
        .write("../new.json", json!({ "before": "0".repeat(40) }).to_string());
    repo.write("../queue.json", json!({ "merge_group": { "base_sha": before } }).to_string());
    assert_eq!(selected(&repo, ".", "--affected"), "");
    repo.env("CI", "true");
    for (name, value, expected) in [
        ("GITHUB_EVENT_PATH", "../push.json", "docs"),
        ("GITHUB_EVENT_PATH", "../queue.json", "docs"),
        ("GITHUB_EVENT_PATH", "../new.json", "@site/web docs ui utils"),
        ("CI_COMMIT_BEFORE_SHA", &before, "docs"),
        ("CI_MERGE_REQUEST_DIFF_BASE_SHA", &before, "docs"),
        ("TURBO_SCM_BASE", "topic", "docs"),
        ("NX_BASE", "HEAD~1", "docs"),
        ("GITHUB_BASE_REF", "gone", "@site/web docs ui utils"),
    ] {
        assert_eq!(selected(repo.env(name, value), ".", "--affected"), expected, "{name}={value}");
        repo.env(name, "");
    }
    repo.sh("git clone -q --depth 1 file://$PWD ../shallow");
    for flags in ["--affected", "--since HEAD~1", "-F '...[HEAD^1]'"] {
        repo.rage_in("../shallow", &format!("run build {flags} --dry"))
            .succeeds()
            .says("everything counts as changed")
            .says("docs#build");
    }
}

#[test]
fn changes_are_seen_in_a_submodule_and_from_a_hook() {
    let mut repo = Repo::new();
    repo.task("app", "true", &[])
        .task("other", "true", &[])
        .write("vendor/lib/package.json", r#"{"name":"lib","scripts":{"build":"true"}}"#);
    repo.replace("package.json", "packages/*", r#"packages/*","vendor/*"#).write(".gitignore", "dist");
    repo.sh("mkdir js; mv package.json packages vendor js; cd js/vendor; git init -q; git add .; git -c user.name=t -c user.email=t@example.com commit -qm t");
    repo.commit().rage_in("js", "run build").succeeds();
    let folder = repo.path(".git");
    repo.env("GIT_DIR", folder).write("js/packages/app/new", "").write("js/vendor/lib/new", "");
    assert_eq!(selected(&repo, "js", "--since HEAD"), "app lib");
    assert_eq!(selected(&repo, "js", "-F '[HEAD]'"), "app lib");
}

fn listed(repo: &Repo, flags: &str) -> String {
    let answer = repo.rage(&format!("ls --output json {flags}")).succeeds().json();
    let names = answer["packages"]["items"].as_array().unwrap().iter().map(|it| it["name"].as_str().unwrap());
    names.collect::<Vec<_>>().join(" ")
}

fn planned(repo: &Repo, words: &str) -> String {
    let plan = repo.rage(&format!("run {words} --dry-run=json")).succeeds().json();
    let mut ids: Vec<&str> = plan["tasks"].as_array().unwrap().iter().map(|it| it["id"].as_str().unwrap()).collect();
    ids.sort_unstable();
    ids.join(" ")
}

/// Both packages build and deploy. Only `a` reads the root's `shared`, though both list the root.
fn deployed_pair() -> Repo {
    let repo = Repo::new();
    for (name, build) in [("a", "cat ../../shared"), ("b", "ls ../..")] {
        repo.package(name, json!({ "build": build, "deploy": "true", "smoke": "true" }), &[]);
    }
    let tasks = json!({ "deploy": { "dependsOn": ["build"] }, "smoke": { "dependsOn": ["deploy"] } });
    repo.config(json!({ "tasks": tasks })).write("shared", "one").write(".changeset/config.json", "{}");
    repo.commit_sources().sh("git branch -M main; git switch -qc topic");
    repo
}

#[test]
fn a_root_file_that_nothing_is_known_of_deploys_nothing() {
    let repo = deployed_pair();
    repo.write(".changeset/note.md", "");
    for flags in ["--affected", "-F '[main]'", "-F '...[main]'"] {
        assert_eq!(planned(&repo, &format!("build {flags}")), "a#build b#build", "{flags}");
        assert_eq!(planned(&repo, &format!("deploy smoke {flags}")), "", "{flags}");
        assert_eq!(listed(&repo, flags), "", "{flags}");
    }
    assert_eq!(planned(&repo, "build -F '![main]'"), "a#build b#build");
    assert_eq!(planned(repo.write("packages/b/new", ""), "deploy --affected"), "b#build b#deploy");
}

#[test]
fn a_recorded_read_is_evidence_even_from_the_remote() {
    let mut repo = deployed_pair();
    let [remote, other_cache] = ["remote", "other-cache"].map(|name| repo.base.join(name));
    repo.env("RAGE_CACHE_REMOTE", remote).build();
    for _ in ["in the checkout that ran them", "in a fresh clone"] {
        repo.write("shared", "two");
        for flags in ["--since HEAD", "-F '[HEAD]'"] {
            assert_eq!(planned(&repo, &format!("deploy {flags}")), "a#build a#deploy", "{flags}");
            assert_eq!(listed(&repo, flags), "a", "{flags}");
        }
        if !repo.root.ends_with("clone") {
            repo.switch_to_clone("clone").env("RAGE_CACHE_DIR", &other_cache);
        }
    }
}

#[test]
fn a_declared_input_is_evidence() {
    let repo = deployed_pair();
    let in_turbo = json!({ "b#deploy": { "cache": false, "inputs": ["$TURBO_ROOT$/infra/**"] }, "deploy": {} });
    repo.config(json!({ "tasks": { "b#deploy": { "inputs": ["//infra/**"] } } }));
    for _ in ["rage.json", "turbo.json"] {
        repo.commit().write("infra/stack", "");
        assert_eq!(planned(&repo, "deploy --since HEAD"), "b#deploy");
        assert_eq!(listed(&repo, "--since HEAD"), "b");
        repo.remove("infra").remove("rage.json").write("turbo.json", json!({ "tasks": in_turbo }).to_string());
    }
}

#[test]
fn a_package_that_the_root_depends_on_affects_all() {
    let repo = site();
    repo.package("rules", json!({}), &["base"]).package("base", json!({}), &[]);
    repo.replace("package.json", r#""scripts""#, r#""devDependencies":{"rules":"*"},"scripts""#).commit();
    repo.write("packages/base/index.js", "");
    assert_eq!(selected(&repo, ".", "--since HEAD"), "@site/web docs ui utils");
    assert_eq!(listed(&repo, "-F '[HEAD]'"), "@site/web base docs rules ui utils");
}

/// Each manager writes the lockfile itself. `debug` depends on `ms`, and `is-number` on nothing.
#[test]
fn a_lockfile_change_selects_the_packages_whose_dependencies_changed() {
    let installs = [
        ("npm@11.0.0", "npm install --package-lock-only --no-audit"),
        ("pnpm@10.34.10", "pnpm install --lockfile-only --no-frozen-lockfile"),
        ("yarn@1.22.22", "yarn install --registry $(npm config get registry)"),
        (
            "yarn@4.18.1",
            "export YARN_ENABLE_TELEMETRY=0 YARN_NPM_REGISTRY_SERVER=$(npm config get registry)
             yarn install --no-immutable --mode update-lockfile",
        ),
        ("bun@1.5.0", "bun install --lockfile-only --registry $(npm config get registry)"),
    ];
    for (manager, install) in installs {
        let mut repo = Repo::empty();
        if manager.starts_with("yarn@4") {
            repo.with_current_tools()
        } else {
            repo.with_tools()
        };
        let manifest = |name: &str, dependencies: serde_json::Value| {
            let text = json!({ "name": name, "version": "1.0.0", "dependencies": dependencies }).to_string();
            repo.write(format!("packages/{name}/package.json"), text);
        };
        let root = json!({ "private": true, "packageManager": manager, "workspaces": ["packages/*"] });
        repo.write("package.json", root.to_string()).write("pnpm-workspace.yaml", "packages: [packages/*]");
        manifest("direct", json!({ "ms": "2.1.2" }));
        manifest("indirect", json!({ "debug": "4.3.4" }));
        manifest("other", json!({ "is-number": "6.0.0" }));
        manifest("bare", json!({}));
        repo.install(install);
        repo.write(".gitignore", "node_modules\n.yarn\n").commit();

        manifest("other", json!({ "is-number": "7.0.0" }));
        repo.install(install);
        assert_eq!(listed(&repo, "--since HEAD"), "other", "{manager}");

        // Only the lockfile changes, as after an update within a range.
        let lockfile = repo.commit().sh("git ls-files '*lock*'");
        let text = repo.read(&lockfile).unwrap();
        let hash = if manager.starts_with("yarn@4") { "resolution: \"ms@npm:2.1.2" } else { "sha512-sGkPx" };
        repo.write(&lockfile, text.replace(hash, &format!("{hash}0")));
        assert_eq!(listed(&repo, "--since HEAD"), "direct indirect", "{manager}");
        assert_eq!(listed(repo.write(&lockfile, "<<<<<<<"), "--since HEAD"), "bare direct indirect other", "{manager}");
        assert_eq!(listed(repo.remove(&lockfile), "--since HEAD"), "bare direct indirect other", "{manager}");

        // An override selects the packages that it reaches, and no others.
        let overrides = r#"{"overrides":{"left-pad":"1.3.0"},"resolutions":{"left-pad":"1.3.0"},"#;
        repo.write(&lockfile, &text).replace("package.json", "{", overrides).install(install);
        assert_eq!(listed(&repo, "--since HEAD"), "", "{manager}");
        // Another version takes the hoisted place, and the first moves down unchanged.
        manifest("bare", json!({ "is-number": "6.0.0" }));
        repo.remove(&lockfile).install(install);
        assert_eq!(listed(&repo, "--since HEAD"), "bare", "{manager}");
        repo.sh("git checkout -q .");

        repo.write(&lockfile, text).replace("package.json", "{", r#"{"devDependencies":{"is-number":"7.0.0"},"#);
        repo.install(install);
        // Yarn's lockfile had that range already, and rage takes the users of a range from today's manifests.
        let expected = if manager.starts_with("yarn") { "" } else { "bare direct indirect other" };
        assert_eq!(listed(&repo, "--since HEAD"), expected, "{manager}");
    }
}

#[test]
fn a_change_behind_a_folder_that_npm_links_selects_its_user() {
    let repo = Repo::new();
    repo.task("user", "true", &[]).task("other", "true", &[]);
    let lockfile = |version: &str| {
        let packages = json!({
            "": {},
            "packages/other": {},
            "packages/user": { "dependencies": { "vendored": "file:../../vendor" } },
            "node_modules/vendored": { "resolved": "vendor", "link": true },
            "vendor": { "dependencies": { "ms": "2" } },
            "node_modules/ms": { "version": version },
        });
        json!({ "lockfileVersion": 3, "packages": packages }).to_string()
    };
    repo.write("package-lock.json", lockfile("2.1.2")).commit().write("package-lock.json", lockfile("2.1.3"));
    assert_eq!(listed(&repo, "--since HEAD"), "user");
}

#[test]
fn lernas_list_of_packages_makes_a_workspace() {
    let repo = Repo::new();
    repo.task("app", "false", &[]).write("lerna.json", "{}").write("package.json", r#"{"scripts":{"build":"true"}}"#);
    repo.rage("run build").exits(1).says("app#build");
}
