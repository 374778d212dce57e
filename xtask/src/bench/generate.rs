//! Writes a pnpm TypeScript workspace, configured as one tool's users would.

use std::path::Path;

use anyhow::Result;
use serde_json::{Value, json};

#[derive(Clone, Copy, PartialEq)]
pub enum Tool {
    Rage,
    Turbo,
    Nx,
    VitePlus,
    Wireit,
}

impl Tool {
    pub fn name(self) -> &'static str {
        ["rage", "turbo", "nx", "vite-plus", "wireit"][self as usize]
    }
}

#[derive(Clone, Copy)]
pub struct Shape {
    pub count: usize,
    pub native_compiler: bool,
}

pub const ROOT_SOURCE: &str = "packages/p0/src/work.ts";

pub fn root_source(version: u128) -> String {
    format!("export function work(n: number): number {{\n  return n + {version};\n}}\n")
}

fn write(dir: &Path, name: &str, content: impl ToString) -> Result<()> {
    let file = dir.join(name);
    fs_err::create_dir_all(file.parent().unwrap_or(dir))?;
    Ok(fs_err::write(file, content.to_string())?)
}

/// Every package depends on the root library, and on its parent in a tree of four branches.
pub fn dependencies(index: usize) -> Vec<usize> {
    let mut needs: Vec<usize> = (index > 0).then(|| [0, (index - 1) / 4]).into_iter().flatten().collect();
    needs.dedup();
    needs
}

pub fn workspace(dir: &Path, shape: Shape, tool: Tool) -> Result<()> {
    let typescript = if shape.native_compiler { "7.1.2" } else { "5.9.3" };
    let mut root = json!({ "name": "root", "private": true, "packageManager": "pnpm@10.34.10", "devDependencies": { "typescript": typescript } });
    let task = json!({ "dependsOn": ["^build"], "outputs": ["dist/**"] });
    match tool {
        Tool::Turbo => write(
            dir,
            "turbo.json",
            json!({ "globalDependencies": ["tsconfig.base.json"], "tasks": { "build": task } }),
        )?,
        Tool::Nx => {
            let build = json!({ "dependsOn": ["^build"], "outputs": ["{projectRoot}/dist"], "cache": true });
            write(dir, "nx.json", json!({ "targetDefaults": { "build": build }, "analytics": false }))?;
        }
        Tool::Wireit => {
            root["scripts"] = json!({ "build": "wireit" });
            root["wireit"] = json!({ "build": { "dependencies": (0..shape.count).map(|index| format!("./packages/p{index}:build")).collect::<Value>() } });
        }
        Tool::Rage | Tool::VitePlus => {}
    }
    write(dir, "package.json", root)?;
    write(dir, "pnpm-workspace.yaml", "packages:\n  - packages/*\n")?;
    write(dir, ".gitignore", "node_modules\ndist\n.turbo\n.nx\n.wireit\n")?;
    let options = json!({ "module": "nodenext", "target": "es2022", "lib": ["es2022"], "types": [], "strict": true, "declaration": true, "skipLibCheck": true });
    write(dir, "tsconfig.base.json", json!({ "compilerOptions": options }))?;
    (0..shape.count).try_for_each(|index| package(&dir.join(format!("packages/p{index}")), index, tool))
}

/// A source of the large package. Each has types that take the compiler some work.
pub fn large_source(index: usize) -> (String, String) {
    let import = index.checked_sub(1).map(|last| format!("export type {{ Row0 as Earlier }} from \"./m{last}.js\";\n"));
    let functions = (0..12).map(|row| {
        format!(
            "export interface Row{row} {{ id: string; size: number; tags: string[] }}\n\
             export function sum{row}(rows: Partial<Row{row}>[]): number {{\n\
             \x20 return rows.flatMap(row => row.tags ?? []).reduce((sum, tag) => sum + tag.length, 0);\n}}\n"
        )
    });
    (format!("packages/large/src/m{index}.ts"), import.into_iter().chain(functions).collect())
}

/// A workspace of one package with this many sources, which `tsc -b` builds.
pub fn large_package(dir: &Path, sources: usize) -> Result<()> {
    workspace(dir, Shape { count: 0, native_compiler: false }, Tool::Rage)?;
    write(dir, ".gitignore", "node_modules\ndist\n*.tsbuildinfo\n")?;
    write(
        dir,
        "packages/large/package.json",
        json!({ "name": "large", "type": "module", "scripts": { "build": "tsc -b" } }),
    )?;
    let options = json!({ "composite": true, "rootDir": "src", "outDir": "dist" });
    write(
        dir,
        "packages/large/tsconfig.json",
        json!({ "extends": "../../tsconfig.base.json", "compilerOptions": options, "include": ["src"] }),
    )?;
    (0..sources).map(large_source).try_for_each(|(name, text)| write(dir, &name, text))
}

/// A workspace whose tasks take next to no time.
pub fn tiny_tasks(dir: &Path, count: usize) -> Result<()> {
    workspace(dir, Shape { count, native_compiler: false }, Tool::Rage)?;
    (0..count).try_for_each(|index| {
        let needs: String = dependencies(index).iter().map(|need| format!(" ../p{need}/dist/out")).collect();
        set_build(
            &dir.join(format!("packages/p{index}")),
            &format!("mkdir -p dist && cksum src/*.ts{needs} > dist/out"),
        )
    })
}

fn set_build(package: &Path, script: &str) -> Result<()> {
    let mut manifest: Value = serde_json::from_slice(&fs_err::read(package.join("package.json"))?)?;
    manifest["scripts"]["build"] = json!(script);
    write(package, "package.json", manifest)
}

/// Writes what one tool needs to know of `tests/workspace`.
pub fn configure_real(dir: &Path, tool: Tool) -> Result<()> {
    let outputs = ["dist/**", "*.tsbuildinfo", "next-env.d.ts", ".next/**", "!.next/cache/**"];
    let tasks = |outputs: Value| {
        json!({
            "build": { "dependsOn": ["^build"], "outputs": outputs, "cache": true },
            "test": { "dependsOn": ["^build"], "cache": true },
            "lint": { "cache": true },
        })
    };
    match tool {
        Tool::Turbo => {
            let shared = ["eslint.config.mjs", "tsconfig.base.json"];
            write(dir, "turbo.json", json!({ "globalDependencies": shared, "tasks": tasks(json!(outputs)) }))
        }
        Tool::Nx => {
            let outputs = outputs.map(|glob| match glob.strip_prefix('!') {
                Some(glob) => format!("!{{projectRoot}}/{glob}"),
                None => format!("{{projectRoot}}/{glob}"),
            });
            write(dir, "nx.json", json!({ "targetDefaults": tasks(json!(outputs)), "analytics": false }))
        }
        Tool::Rage | Tool::VitePlus | Tool::Wireit => Ok(()),
    }
}

/// A workspace whose packages each write this many files of 2 kB, which differ from run to run.
pub fn many_outputs(dir: &Path, count: usize, outputs: usize, tool: Tool) -> Result<()> {
    workspace(dir, Shape { count, native_compiler: false }, tool)?;
    let script = format!(
        "const fs = require('fs');\nfs.mkdirSync('dist', {{ recursive: true }});\n\
         for (let n = 0; n < {outputs}; n++) fs.writeFileSync(`dist/${{n}}.js`, `// ${{Math.random()}}\\n`.repeat(90));\n"
    );
    for package in (0..count).map(|index| dir.join(format!("packages/p{index}"))) {
        set_build(&package, "node build.cjs")?;
        write(&package, "build.cjs", &script)?;
    }
    Ok(())
}

fn package(dir: &Path, index: usize, tool: Tool) -> Result<()> {
    let needs = dependencies(index);
    let ranges: serde_json::Map<_, _> = needs.iter().map(|need| (format!("p{need}"), json!("workspace:*"))).collect();
    let mut manifest = json!({
        "name": format!("p{index}"), "version": "1.0.0", "type": "module", "exports": "./dist/index.js",
        "scripts": { "build": "tsc" }, "dependencies": ranges,
    });
    if tool == Tool::Wireit {
        manifest["scripts"]["build"] = json!("wireit");
        manifest["wireit"] = json!({ "build": {
            "command": "tsc", "files": ["src/**", "tsconfig.json", "../../tsconfig.base.json"], "output": ["dist/**"],
            "dependencies": needs.iter().map(|need| format!("../p{need}:build")).collect::<Value>(),
        } });
    }
    write(dir, "package.json", manifest)?;
    write(
        dir,
        "tsconfig.json",
        json!({ "extends": "../../tsconfig.base.json", "compilerOptions": { "rootDir": "src", "outDir": "dist" }, "include": ["src"] }),
    )?;
    let imports: String =
        needs.iter().map(|need| format!("import {{ work as work{need} }} from \"p{need}\";\n")).collect();
    let calls: String = needs.iter().map(|need| format!(" + work{need}(n)")).collect();
    let source = format!("{imports}export function work(n: number): number {{\n  return {index}{calls};\n}}\n");
    write(dir, "src/work.ts", if index == 0 { root_source(0) } else { source })?;
    write(
        dir,
        "src/model.ts",
        format!("export interface Model{index} {{\n  id: string;\n}}\nexport const size = {index};\n"),
    )?;
    write(dir, "src/index.ts", "export * from \"./model.js\";\nexport * from \"./work.js\";\n")
}
