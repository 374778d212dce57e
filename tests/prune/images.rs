//! One workspace with every kind of dependency goes through a prune, a frozen install and a build, under each manager.

use serde_json::{Value, json};

use crate::support::Repo;

const PATCH: &str = "diff --git a/added.js b/added.js
new file mode 100644
--- /dev/null
+++ b/added.js
@@ -0,0 +1 @@
+module.exports = 'patched'
";

/// The same change, as patch-package writes it.
fn patch_in_modules(name: &str) -> String {
    PATCH.replace("/added.js", &format!("/node_modules/{name}/added.js"))
}

/// `ms` is a dependency of `debug`, which the catalog pins. An override replaces its version, and a patch adds a file.
const APP: &str = "const from = name => require('module').createRequire(require.resolve(name));
const shown = [from('debug')('ms/package.json').version, from('debug')('ms/added.js'), require('vendored'),
  require('linked'), require('copied'), require('plugin'), require('alias/package.json').version, require('../../config/base.json')];
console.log(shown.join(' '))";
const SHOWN: &str = "2.1.3 patched vendored linked inner core 4.0.0 base";

/// `web` needs `plugin`, its peer `core` and the program of `tool`. Only `other` needs `is-odd` and its patch.
fn workspace(id: &str) -> Repo {
    let mut repo = Repo::empty();
    repo.with_manager(id);
    let program = id.split('@').next().unwrap();
    // npm and Yarn 1 have no catalogs, no `workspace:` and no patches of their own.
    let is_plain = program == "npm" || id.starts_with("yarn@1.");
    let (member, listed) =
        (if is_plain { "*" } else { "workspace:*" }, |range| if is_plain { range } else { "catalog:" });
    let catalog = json!({ "debug": "2.6.9", "is-odd": "3.0.1" });
    let overrides = json!({ "ms": "2.1.3", "is-number": "7.0.0" });
    let patches = json!({ "ms@2.1.3": "patches/ms+2.1.3.patch", "is-odd@3.0.1": "patches/is-odd+3.0.1.patch" });
    let mut root = json!({ "name": "root", "private": true, "packageManager": id });
    root["workspaces"] = json!(["packages/*", "apps/web", "apps/other"]);
    for (name, version) in [("ms", "2.1.3"), ("is-odd", "3.0.1")] {
        repo.write(
            format!("patches/{name}+{version}.patch"),
            if is_plain { patch_in_modules(name) } else { PATCH.into() },
        );
    }
    if is_plain {
        root[if program == "npm" { "overrides" } else { "resolutions" }] = overrides;
        root["dependencies"] = json!({ "patch-package": "8.0.0" });
        root["scripts"] = json!({ "postinstall": "patch-package --error-on-fail" });
    } else if program == "pnpm" {
        let mut settings = format!("packages: [packages/*, apps/*]\ncatalog: {catalog}\noverrides: {overrides}\n");
        settings +=
            "patchedDependencies:\n  ms@2.1.3: patches/ms+2.1.3.patch\n  is-odd@3.0.1: patches/is-odd+3.0.1.patch\n";
        repo.write("pnpm-workspace.yaml", settings);
    } else if program == "bun" {
        (root["overrides"], root["catalog"], root["patchedDependencies"]) = (overrides, catalog, patches);
    } else {
        repo.sh("cd patches; mv ms+2.1.3.patch ms.patch; mv is-odd+3.0.1.patch is-odd.patch");
        root["resolutions"] = json!({ "is-number": "7.0.0", "debug/ms": "patch:ms@npm%3A2.1.3#~/patches/ms.patch",
            "other/is-odd": "patch:is-odd@npm%3A3.0.1#./patches/is-odd.patch" });
        let extensions = json!({ "debug@*": { "dependencies": { "isarray": "2.0.5" } } });
        repo.write(
            ".yarnrc.yml",
            format!("nodeLinker: node-modules\ncatalog: {catalog}\npackageExtensions: {extensions}"),
        );
    }
    repo.write("package.json", format!("{root:#}\n")).write(".gitignore", "node_modules\n.yarn\ndist\n");
    let package = |dir: &str, mut manifest: Value, code: &str| {
        (manifest["name"], manifest["version"]) = (dir.rsplit('/').next().into(), "1.0.0".into());
        repo.write(format!("{dir}/package.json"), format!("{manifest:#}\n")).write(format!("{dir}/index.js"), code);
    };
    package(
        "vendored",
        json!({ "dependencies": { "is-plain-obj": "1.1.0" } }),
        "require('is-plain-obj'); module.exports = 'vendored'",
    );
    repo.sh("mkdir vendor; mv vendored package; tar czf vendor/vendored.tgz package; rm -r package");
    package("libraries/linked", json!({}), "module.exports = 'linked'");
    let needs = json!({ "dependencies": { "inner": "file:../inner" } });
    package("libraries/copied", needs, "module.exports = require('inner')");
    package("libraries/inner", json!({}), "module.exports = require('./dist/built.js')");
    repo.write("libraries/inner/dist/built.js", "module.exports = 'inner'");
    package("packages/core", json!({}), "module.exports = 'core'");
    package("packages/plugin", json!({ "peerDependencies": { "core": member } }), "module.exports = require('core')");
    let tool = json!({ "bin": { "make-dist": "index.js" }, "dependencies": { "left-pad": "1.3.0" } });
    package("packages/tool", tool, "#!/usr/bin/env node\nrequire('left-pad'); require('fs').mkdirSync('dist')");
    let link = if matches!(program, "npm" | "bun") { "file" } else { "link" };
    // Yarn patches `resolve` unasked.
    let needs = json!({ "debug": listed("2.6.9"), "vendored": "file:../../vendor/vendored.tgz", "plugin": member, "core": member,
        "linked": format!("{link}:../../libraries/linked"), "alias": "npm:has-flag@^4.0.0", "resolve": "1.1.7",
        "copied": "file:../../libraries/copied" });
    let scripts = json!({ "build": "make-dist && node index.js > dist/out" });
    package(
        "apps/web",
        json!({ "scripts": scripts, "dependencies": needs, "devDependencies": { "tool": member } }),
        APP,
    );
    let needs =
        json!({ "is-odd": listed("3.0.1"), "alias": "npm:has-flag@3.0.0", "is-plain-obj": "^1.0.0", "core": member });
    package("apps/other", json!({ "dependencies": needs }), "");
    repo.chmod("packages/tool/index.js", 0o755).write("config/base.json", r#""base""#);
    repo
}

fn build_image(id: &str, frozen: &str, lockfile: &str) {
    let repo = workspace(id);
    let install =
        |script: &str| repo.install(&format!("export YARN_ENABLE_TELEMETRY=0 DO_NOT_TRACK=1; unset CI; {script}"));
    let program = id.split('@').next().unwrap();
    install(&format!("{program} install; find . -name node_modules -prune -exec rm -r {{}} +"));
    for (stage, flags) in [("build", ""), ("production", "--production")] {
        repo.rage(&format!("prune web --docker {flags} --out-dir ../{stage}-out")).succeeds().never_says("warning");
        let pruned = repo.read(&format!("../{stage}-out/{lockfile}")).unwrap();
        assert!(!pruned.contains("is-odd@") && !pruned.contains("/is-odd\""), "{pruned}");
        assert_eq!(pruned.contains("left-pad"), flags.is_empty(), "{pruned}");
        install(&format!(
            "cp -a ../{stage}-out/json ../{stage}; cd ../{stage}; {program} {frozen}; cp -a ../{stage}-out/full/. ."
        ));
        assert_eq!(repo.sh(&format!("ls ../{stage}/patches | grep -c .")), "1");
        repo.lacks(&format!("../{stage}/apps/other"));
    }
    repo.rage_in("../build", "run build").succeeds().never_says("behind");
    repo.holds("../build/apps/web/dist/out", SHOWN).lacks("../production/packages/tool");
    assert_eq!(repo.sh("node ../production/apps/web"), SHOWN);
}

macro_rules! images {
    ($($name:ident: $id:literal, $frozen:literal, $lockfile:literal;)*) => {$(
        #[test]
        #[ignore = "slow: it installs from the registry three times"]
        fn $name() {
            build_image($id, $frozen, $lockfile);
        }
    )*};
}

images! {
    pnpm_10: "pnpm@10.34.10", "install --frozen-lockfile", "pnpm-lock.yaml";
    pnpm_11: "pnpm@11.29.1", "install --frozen-lockfile", "pnpm-lock.yaml";
    pnpm_12: "pnpm@12.30.1", "install --frozen-lockfile", "pnpm-lock.yaml";
    npm: "npm@11.0.0", "ci", "package-lock.json";
    npm_12: "npm@12.2.3", "ci", "package-lock.json";
    yarn_1: "yarn@1.22.22", "install --frozen-lockfile", "yarn.lock";
    yarn_4: "yarn@4.18.1", "install --immutable", "yarn.lock";
    bun: "bun@1.5.0", "install --frozen-lockfile", "bun.lock";
}
