//! ABI early cutoff with real compilers, and non-strict builds. Each result is compared with a clean run's.

use serde_json::json;

use crate::support::{Repo, number_from, tools::MODULES};

const BASE: &str = "packages/base/src/index.ts";
const UTILS: &str = "packages/utils/src/index.ts";
const ALL: [&str; 3] = ["base", "utils", "app"];

fn project(compiler: &str, command: &str) -> Repo {
    let repo = Repo::new();
    repo.link("node_modules/.bin/tsc", &format!("{}/{compiler}/bin/tsc", MODULES.display()));
    for (index, name) in ALL.iter().enumerate() {
        let needs = &ALL[index.saturating_sub(1)..index];
        repo.package(name, json!({ "build": command }), needs);
        repo.replace(
            &format!("packages/{name}/package.json"),
            "\"name\"",
            r#""type":"module","exports":"./dist/index.js","name""#,
        );
        let references: Vec<_> = needs
            .iter()
            .filter(|_| command.contains("-b"))
            .map(|need| json!({ "path": format!("../{need}") }))
            .collect();
        let options = json!({ "composite": command.contains("-b"), "declaration": true, "module": "nodenext", "lib": ["es5"], "types": [], "rootDir": "src", "outDir": "dist" });
        repo.write(
            format!("packages/{name}/tsconfig.json"),
            json!({ "compilerOptions": options, "include": ["src"], "references": references }).to_string(),
        );
    }
    repo.write(BASE, "export type Id = number;\n");
    repo.write(UTILS, "export type { Id } from 'base';\nexport const enum Level { Low = 1 }\n/** Doc. */\nexport interface Box { size: number }\nexport function twice(n: number) { return n * 2; }\n");
    repo.write("packages/app/src/index.ts", "import { type Box, type Id, Level, twice } from 'utils';\nexport const level = Level.Low + twice(1);\nexport const wrap = (id: Id, box: Box) => [id, box.size][0];\n");
    repo
}

/// Build information holds hashes of what was read, so it is left out.
#[track_caller]
fn assert_clean(repo: &Repo) {
    let outputs = || {
        repo.tree("packages")
            .into_iter()
            .filter(|(path, _)| !path.ends_with("tsconfig.tsbuildinfo"))
            .collect::<Vec<_>>()
    };
    let cached = outputs();
    repo.sh("mv packages ../kept; cp -a ../kept packages; rm -rf packages/*/dist packages/*/*.tsbuildinfo");
    repo.rage("run build --no-cache").succeeds();
    assert_eq!(cached, outputs());
    repo.sh("rm -rf packages; mv ../kept packages");
}

fn check(compiler: &str, command: &str) {
    let repo = project(compiler, command);
    repo.warm();
    for (file, old, new, reruns) in [
        (UTILS, "Doc.", "Documented.", &["utils#build"][..]),
        (UTILS, "n * 2", "n + n", &["utils#build"]),
        (UTILS, "size: number", "size: string", &["utils#build", "app#build"]),
        (UTILS, "Low = 1", "Low = 5", &["utils#build", "app#build"]),
        (BASE, "number", "boolean", &["base#build", "utils#build", "app#build"]),
        ("packages/utils/package.json", "\"name\"", "\"description\":\"\",\"name\"", &[]),
    ] {
        println!("{old} to {new}");
        repo.replace(file, old, new).build().ran(reruns).never_says("warning");
        assert_clean(&repo);
    }
    repo.replace("packages/utils/package.json", "./dist/index.js", "./dist/gone.js")
        .rage("run build")
        .exits(1)
        .says("packages/utils/package.json changed");
}

#[test]
fn typescript_5() {
    check("typescript", "tsc");
}

#[test]
#[ignore = "slow: it starts tsc many times"]
fn typescript_5_with_project_references() {
    check("typescript", "tsc -b");
}

#[test]
fn the_native_compiler() {
    check("typescript-native", "tsc");
    check("typescript-native", "tsc -b");
}

#[test]
fn a_dependency_that_is_consumed_as_source_gets_no_cutoff() {
    let repo = project("typescript-native", "tsc");
    repo.replace("packages/utils/package.json", "./dist/index.js", "./src/index.ts").warm();
    repo.replace(UTILS, "n * 2", "n + n").build().ran(&["utils#build", "app#build"]);
}

#[test]
fn only_the_compiler_in_a_script_is_cut_off() {
    for (rest, reruns_for_a_comment) in [
        ("esbuild dist/index.js --bundle --outfile=dist/bundle.js", false),
        ("cp ../utils/dist/index.d.ts ../utils/dist/index.js ..", true),
    ] {
        let mut repo = project("typescript-native", "tsc");
        repo.with_tools().replace("packages/app/package.json", "\"tsc\"", &format!("\"tsc && {rest}\"")).warm();
        let ran = repo.replace(UTILS, "Doc.", "Documented.").build();
        assert_eq!(ran.tasks(&["miss"]).contains(&"app#build"), reruns_for_a_comment);
        repo.replace(UTILS, "n * 2", "n + n").build().ran(&["utils#build", "app#build"]);
    }
}

#[test]
fn the_default_inputs_can_be_narrowed() {
    let repo = project("typescript-native", "tsc");
    repo.warm()
        .write("packages/app/scripts/a.ts", "")
        .write("packages/app/tsconfig.json~", "")
        .build()
        .says("scripts/a.ts appeared");
    repo.config(json!({ "tasks": { "build": { "inputs": ["!scripts"] } } }))
        .warm()
        .write("packages/app/scripts/a.ts", "1")
        .build()
        .ran(&[]);
}

#[test]
fn a_non_strict_build_reuses_a_result_but_never_passes_for_strict() {
    let repo = Repo::new();
    repo.write("packages/lib/a", "1").write("packages/app/a", "x").task("lib", "cp a dist/out", &[]);
    repo.task("app", "cat a ../lib/dist/out > dist/out", &["lib"]).gives("x1");
    repo.write("packages/lib/a", "2").rage("run build --no-strict").ran(&["lib#build"]).says("1 reused (non-strict)");
    repo.holds(crate::support::OUT, "x1").gives("x2").ran(&["app#build"]);
    repo.write("packages/app/a", "y").rage("run build --no-strict").ran(&["app#build"]);
}

#[test]
fn a_runtime_dependency_sets_the_order_and_enters_no_key() {
    let repo = Repo::new();
    repo.task("lib", "true", &[]).task("app", "true", &["lib"]).task("server", "sleep 0.2", &[]).rage("run app#build");
    repo.config(json!({ "tasks": { "app#build": { "runtimeDependsOn": ["server#build"] } } }));
    assert_eq!(repo.rage("run app#build").tasks(&["done", "hit"]), ["lib#build", "server#build", "app#build"]);
    repo.task("server", "echo changed", &[]).rage("run app#build").ran(&["server#build"]);
}

#[test]
fn a_manifest_that_is_imported_counts_whole() {
    const MANIFEST: &str = "packages/utils/package.json";
    let repo = project("typescript", "tsc");
    repo.replace(
        MANIFEST,
        r#""exports":"./dist/index.js""#,
        r#""description":"","exports":{".":"./dist/index.js","./package.json":"./package.json"}"#,
    );
    repo.warm().replace(MANIFEST, r#""description":"""#, r#""description":"x""#).build().ran(&[]);
    let import =
        "import manifest from 'utils/package.json' with { type: 'json' }; export const about = manifest.description;";
    repo.write("packages/app/src/about.ts", import)
        .warm()
        .replace(MANIFEST, r#""description":"x","#, "")
        .rage("run build")
        .exits(1);
}

#[test]
fn a_compiler_with_a_transformer_or_other_code_gets_no_cutoff() {
    let with_transformer = |repo: &mut Repo| {
        repo.replace("packages/app/tsconfig.json", "\"types\"", r#""plugins":[{"transform":"./tags.js"}],"types""#);
    };
    let with_hook = |repo: &mut Repo| {
        repo.env("NODE_OPTIONS", "--require hook").write("node_modules/hook/index.js", "");
    };
    for extend in [with_transformer, with_hook] {
        let mut repo = project("typescript", "tsc");
        extend(&mut repo);
        repo.warm().replace(UTILS, "Doc.", "@minimum 18").build().ran(&["utils#build", "app#build"]);
    }
}

#[test]
fn the_sources_of_a_reference_count_unless_its_own_task_checks_them() {
    let repo = project("typescript", "tsc -b");
    let unchecked = "tsc --noCheck --tsBuildInfoFile own.tsbuildinfo";
    repo.replace("packages/utils/package.json", "tsc -b", unchecked).build();
    repo.replace("packages/app/src/index.ts", "twice(1)", "twice(2)").build();
    repo.replace(UTILS, "return n * 2", "const wrong: string = n; return n * 2").rage("run build").exits(1);
}

/// Dependents infer their types from the dependency's, so that any of its text may be copied into their declarations.
#[test]
#[ignore = "slow: it starts tsc many times"]
fn random_edits_give_what_a_clean_build_does() {
    const EDITS: [(&str, &str); 8] = [
        ("Size.", "The size."),
        ("'low'", "\"low\""),
        ("n * 2", "n + n"),
        ("size: number", "size?: number"),
        ("Low = 1", "Low = 0x1"),
        ("wide: 16", "wide: 0x10"),
        ("/** Kept. */", "/** @deprecated */"),
        ("(first: number)", "(/* which */ first: number)"),
    ];
    let first = number_from("RAGE_TEST_SEED", 0);
    for seed in first..first + number_from("RAGE_TEST_WORKSPACES", 2) {
        let mut random = fastrand::Rng::with_seed(seed);
        let repo =
            project(["typescript-native", "typescript"][seed as usize % 2], ["tsc", "tsc -b"][random.usize(..2)]);
        let more = "export declare const shape: {\n/** Size. */\nsize: number; kind: 'low'; wide: 16;\n/** Kept. */\npick(first: number): void };";
        repo.write(UTILS, repo.read(UTILS).unwrap().replace("{ size: number }", "{ size: 1 }") + more);
        repo.write(
            "packages/app/src/copy.ts",
            "import { shape } from 'utils';\nexport const copy = shape, spread = { ...shape }, pick = shape.pick;",
        );
        repo.build();
        let mut edits = EDITS;
        random.shuffle(&mut edits);
        for (old, new) in edits.into_iter().take(if seed % 2 == 0 { 8 } else { 4 }) {
            println!("seed {seed}: {old} to {new}");
            repo.replace(UTILS, old, new).build();
            assert_clean(&repo);
        }
    }
}
