//! Builds and lints rage for other platforms, with Debian's Rust sources. The linker is zig, or MinGW's for Windows.

use std::{
    ffi::OsString,
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result, ensure};
use object::{Object, ObjectSection, ObjectSymbol, SymbolFlags};

use crate::shell::{output, root, run};

pub const WINDOWS: &str = "x86_64-pc-windows-gnu";
pub const TARGETS: [&str; 4] = ["aarch64-apple-darwin", "x86_64-apple-darwin", "aarch64-unknown-linux-gnu", WINDOWS];
const TOOLS: [&str; 2] = ["cargo-zigbuild==0.24.1", "ziglang==0.17.1"];
/// A few of the functions that the table must redirect, one for each way that a row is made.
const REDIRECTED: [&str; 14] = [
    "___open",
    "___open_extended",
    "_setattrlistat",
    "_mkfifoat",
    "_open$NOCANCEL",
    "_openat",
    "_getattrlistbulk",
    "_renamex_np",
    "_clonefile",
    "_posix_spawn",
    "_posix_spawn_file_actions_addchdir",
    "_execve",
    "_killpg",
    "_dlopen",
];

fn dir() -> PathBuf {
    root().join("target/cross")
}

/// With `lint`, only the interposer is built, and clippy checks every crate of rage.
pub fn cross(targets: &[String], lint: bool) -> Result<()> {
    for target in targets {
        if lint {
            clippy(target)?;
        } else {
            println!("built {}", build(target, false)?.display());
        }
    }
    Ok(())
}

fn clippy(target: &str) -> Result<()> {
    let mut clippy = cargo("clippy", ".", target, "std,panic_abort,test")?;
    clippy.args(["--locked", "--workspace", "--exclude", "xtask"]);
    if target == WINDOWS {
        // The stand-ins are not a part of rage there, and the tests in Rust are for Unix.
        clippy.args(["--exclude", "rage-shell"]);
    } else {
        clippy.arg("--all-targets").env("RAGE_INTERPOSE_LIBRARY", interposer(target)?);
        run(cargo("clippy", "interpose-dylib", target, "core")?.args(["--", "-D", "warnings"]))?;
    }
    run(clippy.args(["--", "-D", "warnings"]))
}

/// Gives the binary's path.
pub fn build(target: &str, optimised: bool) -> Result<PathBuf> {
    let mut command = cargo("rustc", ".", target, "std,panic_abort")?;
    command.args(["--locked", "--package", "rage", "--bin", "rage"]).args(optimised.then_some("--release"));
    if target.ends_with("-musl") {
        // Debian's Rust has no start-up objects for musl. zig brings its own.
        command.args(["--", "-Clink-self-contained=no"]);
    } else if target != WINDOWS {
        command.env("RAGE_INTERPOSE_LIBRARY", interposer(target)?);
    }
    run(&mut command)?;
    Ok(dir().join(target).join(if optimised { "release" } else { "debug" }).join(file_name(target)))
}

/// The name of rage's file on a target.
pub fn file_name(target: &str) -> &'static str {
    if target == WINDOWS { "rage.exe" } else { "rage" }
}

/// Builds the tracers' conformance suite, and prints cargo's messages as JSON.
pub fn conformance_suite(target: &str) -> Result<Command> {
    let mut command = cargo("zigbuild", ".", target, "std,panic_abort,test")?;
    command.env("RAGE_INTERPOSE_LIBRARY", interposer(target)?);
    command.args("--message-format json --package rage-sandbox-user --test conformance".split(' '));
    Ok(command)
}

/// The folder of the programs that a cross build needs.
fn tools() -> Result<PathBuf> {
    ensure!(
        Path::new("/usr/lib/rustlib/src/rust/library").is_dir(),
        "Debian's rust-web-src is needed; see docs/contributing.md"
    );
    let (venv, bin) = (dir().join("venv"), dir().join("venv/bin"));
    if !bin.join("cargo-zigbuild").exists() {
        run(Command::new("python3").args(["-m", "venv"]).arg(&venv))?;
        run(Command::new(bin.join("pip")).args(["install", "--quiet"]).args(TOOLS))?;
    }
    // rustc strips Mach-O files with this. Debian's lacks it, and rustup's has it.
    let [sysroot, libraries] =
        ["sysroot", "target-libdir"].map(|what| output(Command::new("rustc").args(["--print", what])));
    let script =
        format!("#!/bin/sh\nLD_LIBRARY_PATH='{}/lib' exec '{}/../bin/rust-objcopy' \"$@\"\n", sysroot?, libraries?);
    fs_err::write(bin.join("rust-objcopy"), script)?;
    fs_err::set_permissions(bin.join("rust-objcopy"), PermissionsExt::from_mode(0o755))?;
    Ok(bin)
}

fn cargo(action: &str, folder: &str, target: &str, libraries: &str) -> Result<Command> {
    let tools = tools()?;
    let mut command =
        Command::new(if target == WINDOWS { "/usr/bin/cargo".into() } else { tools.join("cargo-zigbuild") });
    command.args([action, "--target", target, &format!("-Zbuild-std={libraries}")]).current_dir(root().join(folder));
    // Unless its own `bin` is on `PATH`, cargo would prefer the clippy there to Debian's.
    command
        .env("PATH", format!("{}:/usr/bin:{}", tools.display(), std::env::var("PATH")?))
        .env("CARGO_TARGET_DIR", dir());
    command
        .envs([("CARGO", "/usr/bin/cargo"), ("RUSTC", "/usr/bin/rustc"), ("RUSTC_BOOTSTRAP", "1")])
        .env_remove("RUSTUP_TOOLCHAIN");
    if target.ends_with("-darwin") {
        let flags =
            [format!("-Lframework={}", frameworks()?.display()), "-Clink-arg=-Wl,-undefined,dynamic_lookup".into()];
        command.env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"));
    }
    Ok(command)
}

/// Empty stand-ins for Apple's SDK. The binary names the real frameworks, and finds their symbols when it starts.
fn frameworks() -> Result<PathBuf> {
    let folder = dir().join("frameworks");
    for name in ["CoreFoundation", "CoreServices", "Security", "SystemConfiguration"] {
        let stub = format!(
            "--- !tapi-tbd\ntbd-version: 4\ntargets: [ x86_64-macos, arm64-macos ]\n\
             install-name: '/System/Library/Frameworks/{name}.framework/Versions/A/{name}'\n...\n"
        );
        fs_err::create_dir_all(folder.join(format!("{name}.framework")))?;
        fs_err::write(folder.join(format!("{name}.framework/{name}.tbd")), stub)?;
    }
    Ok(folder)
}

/// The library's files, as a search path. A Mac may run programs for either processor.
fn interposer(target: &str) -> Result<OsString> {
    let is_darwin = target.ends_with("-darwin");
    let mut files = Vec::new();
    for target in if is_darwin { TARGETS[..2].to_vec() } else { vec![target] } {
        run(cargo("zigbuild", "interpose-dylib", target, "core")?.arg("--release"))?;
        let built =
            dir().join(target).join("release/librage_interpose").with_extension(if is_darwin { "dylib" } else { "so" });
        if is_darwin {
            check_table(&built)?;
        }
        files.push(built);
    }
    Ok(std::env::join_paths(files)?)
}

fn check_table(library: &Path) -> Result<()> {
    let bytes = fs_err::read(library)?;
    let file = object::File::parse(bytes.as_slice())?;
    let table = file.section_by_name("__interpose").context("the library has no __interpose section")?;
    ensure!(table.segment_name()?.is_some_and(|name| name.starts_with("__DATA")), "dyld looks for the table in __DATA");
    ensure!(table.size() % 16 == 0 && table.size() / 16 >= 70, "the table has only {} bytes", table.size());
    let imported: Vec<&str> =
        file.symbols().filter(ObjectSymbol::is_undefined).filter_map(|symbol| symbol.name().ok()).collect();
    let stat = if file.architecture() == object::Architecture::X86_64 { "_stat$INODE64" } else { "_stat" };
    for name in REDIRECTED.iter().chain([&stat]) {
        ensure!(imported.contains(name), "the library does not refer to {name}");
    }
    // The linker lets unknown names through. dyld would end every process for one that is not weak.
    for symbol in file.symbols().filter(|symbol| symbol.is_undefined() && !symbol.is_weak()) {
        let is_in_system = matches!(symbol.flags(), SymbolFlags::MachO { n_desc } if n_desc >> 8 == 1);
        ensure!(is_in_system, "libSystem has no {}", symbol.name()?);
    }
    let is_weak = |name: &str| file.symbols().any(|symbol| symbol.name() == Ok(name) && symbol.is_weak());
    ensure!(is_weak("_mkfifoat"), "the library would not load before macOS 13, which brought mkfifoat");
    ensure!(
        file.sections().any(|section| matches!(section.name(), Ok("__mod_init_func" | "__init_offsets"))),
        "it would never check in"
    );
    println!("{} redirects {} functions", library.display(), table.size() / 16);
    Ok(())
}
