//! The TypeScript compiler, and the built-in plugin for it.

use std::path::Path;

use bstr::ByteSlice;
use rayon::prelude::*;

use crate::{Cutoff, EcosystemPlugin, Incremental, Outputs, Package, Recognition, Tool, declarations, manifests};

pub const TOOL: Tool = Tool {
    names: &["typescript", "tsc", "tsgo"],
    incremental: Some(Incremental {
        is_state: is_build_info,
        is_source: |path| ends_with_any(path, &SOURCE_ENDINGS) && !ends_with_any(path, &DECLARATION_ENDINGS),
        is_emitted: |path| ends_with_any(path, &EMITTED_ENDINGS) || ends_with_any(path, &DECLARATION_ENDINGS),
        is_interface: |path| ends_with_any(path, &DECLARATION_ENDINGS),
        is_config: |path| path.ends_with(b".json"),
        names_input,
    }),
    cutoff: Some(Cutoff { plugin: ID, is_plain, extends_compiler }),
    // Vitest's type check has it keep build information there, for whichever project was last checked. Without `-b` it
    // reads every source all the same, and compares each with its hash.
    scratch: &["node_modules/vitest/dist/tsconfig.tmp.tsbuildinfo"],
    // It lists folders for its `include` and `typeRoots`, and takes only files with the endings that it compiles.
    globs_to_read: true,
    skips_documents: true,
    only_checks: true,
    // It goes by the entry points, `imports`, `typesVersions` and the names of dependencies. By `version` it only tells
    // whether two packages of one name are the same.
    manifest_readers: &["typescript", "@typescript/*"],
    ..Tool::UNKNOWN
};

const SOURCE_ENDINGS: [&str; 9] = [".ts", ".tsx", ".mts", ".cts", ".js", ".jsx", ".mjs", ".cjs", ".json"];
const EMITTED_ENDINGS: [&str; 6] = [".js", ".jsx", ".mjs", ".cjs", ".map", ".json"];
const DECLARATION_ENDINGS: [&str; 3] = [".d.ts", ".d.mts", ".d.cts"];

const ID: &str = "typescript";
/// Packages that start the compiler, and take no part in its work.
const LAUNCHERS: [&str; 5] = ["node", "npm", "pnpm", "yarn", "ts-patch"];
/// Keys by which build information says that its project has errors, or has not been checked.
const UNFINISHED: [&str; 4] = [r#""messageText""#, r#""messageKey""#, r#""errors":true"#, r#""checkPending":true"#];

/// Lets `tsc` skip a package whose dependencies changed only in ways that their declarations do not show.
#[derive(Clone, Copy, Debug, Default)]
pub struct TypeScript;

fn ends_with_any(path: &[u8], endings: &[&str]) -> bool {
    endings.iter().any(|ending| path.ends_with(ending.as_bytes()))
}

/// `tsBuildInfoFile` may be any name. These are the ones that people give it.
fn is_build_info(path: &[u8]) -> bool {
    ends_with_any(path, &["tsbuildinfo", "tsbuildinfo.json"])
}

/// Build information names each input by the way there from its own folder, in lower case on some systems.
fn names_input(build_info: &[u8], way: &[u8]) -> bool {
    build_info.to_lowercase().contains_str([b"./", way.to_lowercase().as_slice()].concat())
}

fn is_declaration(path: &Path) -> bool {
    ends_with_any(path.as_os_str().as_encoded_bytes(), &DECLARATION_ENDINGS)
}

/// `vue-tsc` loads dozens of helpers, none of which looks at a dependency's declarations.
fn is_plain(packages: &[&[u8]]) -> bool {
    let is_compiler =
        |name: &&[u8]| matches!(*name, b"typescript" | b"typescript-native") || name.starts_with(b"@typescript/");
    let is_launcher = |name: &&[u8]| LAUNCHERS.iter().any(|launcher| launcher.as_bytes() == *name);
    packages.contains(&b"vue-tsc".as_slice())
        || (packages.iter().any(is_compiler) && packages.iter().all(|name| is_compiler(name) || is_launcher(name)))
}

/// Plain `tsc` ignores `plugins`, which editors use. ts-patch runs those with a `transform`, and `vue-tsc` its own.
fn extends_compiler(name: &[u8], content: &[u8]) -> bool {
    let has = |key: &str| content.contains_str(key);
    name.ends_with(b".json")
        && name != manifests::FILE.as_bytes()
        && has(r#""plugins""#)
        && (has(r#""transform""#) || has(r#""vueCompilerOptions""#))
}

impl EcosystemPlugin for TypeScript {
    fn id(&self) -> &str {
        ID
    }

    fn version(&self) -> &str {
        "2"
    }

    fn detect(&self, package: &Package) -> bool {
        package.files.iter().any(|name| name.starts_with("tsconfig") && name.ends_with(".json"))
    }

    fn recognise(&self, words: &[String]) -> Option<Recognition> {
        matches!(words.first()?.as_str(), "tsc" | "tsgo" | "vue-tsc").then_some(Recognition::AbiConsumer)
    }

    /// Declaration files are mostly outputs, even where rage did not see them made. One that is read is traced.
    fn input_globs(&self) -> Vec<String> {
        ["**/*.ts", "tsconfig*.json", "!**/*.d.ts"].map(String::from).into()
    }

    fn state_globs(&self) -> Vec<String> {
        let folders = ["**", "node_modules/.tmp", "node_modules/.cache"].into_iter();
        folders
            .flat_map(|folder| ["*.tsbuildinfo", "*tsbuildinfo.json"].map(|name| format!("{folder}/{name}")))
            .collect()
    }

    /// `tsc -b` reads a reference's build information only to see that it is up to date.
    fn abi_covers(&self, path: &Path) -> bool {
        is_declaration(path) || is_build_info(path.as_os_str().as_encoded_bytes())
    }

    fn abi_fingerprint(&self, outputs: &Outputs) -> Option<String> {
        let mut hasher = blake3::Hasher::new();
        let mut field = |bytes: &[u8]| _ = hasher.update(&bytes.len().to_le_bytes()).update(bytes);
        let files: Vec<_> = outputs.files.iter().filter(|path| is_declaration(path)).collect();
        files.first()?;
        // A dependent's `tsc -b` would check such a project's sources again, and report on them.
        for path in outputs.files.iter().filter(|path| is_build_info(path.as_os_str().as_encoded_bytes())) {
            let state = fs_err::read(outputs.dir.join(path)).ok()?;
            if UNFINISHED.iter().any(|key| state.contains_str(key)) {
                return None;
            }
        }
        let meanings = files.par_iter().with_min_len(16).map(|path| {
            let bytes = fs_err::read(outputs.dir.join(path)).ok()?;
            Some(str::from_utf8(&bytes).ok().and_then(declarations::meaning).map_or(bytes, String::into_bytes))
        });
        for (path, meaning) in files.iter().zip(meanings.collect::<Option<Vec<_>>>()?) {
            field(path.as_os_str().as_encoded_bytes());
            field(&meaning);
        }
        Some(hasher.finalize().to_string())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn abi(file: &str) -> Option<String> {
        let dir = tempfile::tempdir().unwrap();
        fs_err::write(dir.path().join(file), "export {};").unwrap();
        TypeScript.abi_fingerprint(&Outputs::new(dir.path().into(), vec![file.into()]))
    }

    #[test]
    fn the_name_of_a_declaration_file_counts() {
        assert_ne!(abi("a.d.mts").unwrap(), abi("a.d.cts").unwrap());
    }

    #[test]
    fn a_package_with_no_declarations_has_no_abi() {
        assert_eq!(abi("a.js"), None);
    }
}
