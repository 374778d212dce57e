//! The same with the real `tsc -b`, over three projects of which the last uses the first only through the second.

use std::{collections::BTreeMap, path::PathBuf};

use fastrand::Rng;
use serde_json::json;

use super::scripts::{PACKAGES, pick};
use crate::support::{Ran, Repo, number_from, tools::MODULES};

type Emitted = BTreeMap<PathBuf, String>;

fn emitted(repo: &Repo) -> Emitted {
    repo.tree("packages").into_iter().filter(|(path, _)| path.iter().any(|name| name == "dist")).collect()
}

fn workspace(is_root_script: bool) -> Repo {
    let repo = Repo::new();
    repo.link("node_modules/.bin/tsc", &format!("{}/typescript/bin/tsc", MODULES.display()));
    for (index, name) in PACKAGES.iter().enumerate() {
        let needs = &PACKAGES[index.saturating_sub(1)..index];
        repo.package(name, if is_root_script { json!({}) } else { json!({ "build": "tsc -b" }) }, needs);
        let references: Vec<_> = needs.iter().map(|need| json!({ "path": format!("../{need}") })).collect();
        let options = json!({ "composite": true, "lib": ["es5"], "types": [], "skipLibCheck": true, "rootDir": "src", "outDir": "dist" });
        let config = json!({ "compilerOptions": options, "include": ["src"], "references": references });
        repo.write(format!("packages/{name}/tsconfig.json"), config.to_string());
    }
    if is_root_script {
        repo.write(
            "package.json",
            json!({ "workspaces": ["packages/*"], "scripts": { "build": "tsc -b packages/c" } }).to_string(),
        );
    }
    repo.write("packages/a/src/index.ts", "/** One. */ export const value = 1;");
    repo.write("packages/b/src/index.ts", "export { value } from 'a/dist/index';");
    repo.write("packages/c/src/index.ts", "import { value } from 'b/dist/index'; export const copy = [value];");
    repo.write(".gitignore", "dist\n*.tsbuildinfo\nnode_modules").commit();
    repo
}

fn edit(repo: &Repo, random: &mut Rng) -> String {
    let extra = format!("packages/{}/src/extra.ts", pick(random, &PACKAGES));
    let value = pick(random, &["1", "'text'", "true"]);
    let (path, text) = match random.u8(..7) {
        0 | 1 => ("packages/a/src/index.ts".into(), format!("/** {} */ export const value = {value};", random.u8(..2))),
        2..5 => (extra, format!("export function extra(): unknown {{ return {value}; }}")),
        5 => ("packages/c/src/extra.ts".into(), "export const wrong: number = 'text';".into()),
        _ => {
            repo.remove(&extra);
            return format!("remove {extra}");
        }
    };
    repo.write(&path, &text);
    format!("write {path}: {text}")
}

/// What plain `tsc -b` leaves in a copy of the checkout, and whether it succeeds.
fn in_copy(repo: &mut Repo, is_clean: bool, command: &str) -> (Emitted, bool) {
    let root = repo.root.clone();
    repo.remove("../copy");
    repo.switch_to_copy("copy");
    if is_clean {
        repo.sh("rm -rf packages/*/dist packages/*/*.tsbuildinfo");
    }
    let succeeded = Ran::of(repo.command("/bin/sh", ".").args(["-c", command])).code == Some(0);
    let files = emitted(repo);
    repo.root = root;
    (files, succeeded)
}

#[test]
#[ignore = "slow: it starts tsc many times"]
fn real_tsc_leaves_what_it_would_without_rage() {
    const TSC: &str = "node_modules/.bin/tsc -b packages/c";
    let first = number_from("RAGE_TEST_SEED", 0);
    for seed in first..first + number_from("RAGE_TEST_WORKSPACES", 2) {
        let mut random = Rng::with_seed(seed);
        let mut repo = workspace(seed % 2 == 0);
        repo.sh(TSC);
        let mut history = Vec::new();
        for _ in 0..8 {
            history.push(edit(&repo, &mut random));
            if random.u8(..6) == 0 {
                Ran::of(repo.command("/bin/sh", ".").args(["-c", TSC]));
                history.extend(["build without rage".into(), edit(&repo, &mut random)]);
            }
            let (plain, plain_succeeds) = in_copy(&mut repo, false, TSC);
            let ran = repo.rage("run build");
            let context = format!("seed {seed}: {history:#?}\n{}", ran.all());
            let (clean, succeeds) = in_copy(&mut repo, true, TSC);
            assert!(ran.code == Some(0) || !succeeds || !plain_succeeds, "{context}");
            assert!(ran.code != Some(0) || succeeds || plain_succeeds, "{context}");
            if !succeeds {
                repo.remove("packages/c/src/extra.ts");
                continue;
            }
            let files = emitted(&repo);
            assert!(
                files == plain || clean.iter().all(|(path, file)| files.get(path) == Some(file)),
                "{files:#?}\n{context}"
            );
            let fresh = in_copy(&mut repo, true, &format!("{} run build", crate::support::RAGE));
            assert_eq!(fresh, (clean, true), "in a fresh checkout, {context}");
        }
    }
}
