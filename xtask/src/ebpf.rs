//! Builds the kernel program, and ties the committed object to its sources by a hash.

use std::{path::Path, process::Command};

use anyhow::{Result, bail, ensure};

use crate::shell::{output, root, run};

const TARGET: &str = "bpfel-unknown-none";
const OBJECT: &str = "sandbox-user/src/linux/tracer.bpf.o";
const STAMP: &str = "sandbox-user/src/linux/tracer.bpf.hash";

pub fn check() -> Result<()> {
    let recorded = fs_err::read_to_string(root().join(STAMP))?;
    ensure!(recorded == stamp()?, "{OBJECT} does not match its sources; run `cargo xtask build-ebpf`");
    println!("{OBJECT} is up to date");
    Ok(())
}

pub fn build() -> Result<()> {
    let mut cargo = toolchain()?;
    ensure!(
        output(Command::new("bpf-linker").arg("--version")).is_ok(),
        "bpf-linker is not on PATH; docs/contributing.md says how to install it"
    );
    let target_dir = root().join("target/ebpf");
    run(cargo
        .args(["--release", "--target", TARGET, "--target-dir"])
        .arg(&target_dir)
        .current_dir(root().join("sandbox-ebpf"))
        // The kernel wants type information for callbacks, and the object must not name this machine's folders.
        .env("CARGO_ENCODED_RUSTFLAGS", flags().join("\x1f")))?;
    let built = target_dir.join(TARGET).join("release/librage_sandbox_ebpf.so");
    fs_err::write(root().join(OBJECT), fs_err::read(built)?)?;
    // DWARF is needed to make the BTF, and is dead weight afterwards.
    for strip in ["llvm-strip", "llvm-strip-22"] {
        let _ = output(Command::new(strip).arg("--strip-debug").arg(root().join(OBJECT)));
    }
    fs_err::write(root().join(STAMP), stamp()?)?;
    println!("wrote {OBJECT}");
    Ok(())
}

fn flags() -> Vec<String> {
    let cargo_home =
        std::env::var("CARGO_HOME").unwrap_or_else(|_| format!("{}/.cargo", std::env::var("HOME").unwrap_or_default()));
    let registries = std::fs::read_dir(format!("{cargo_home}/registry/src")).into_iter().flatten().flatten();
    let folders = registries.map(|registry| registry.path()).chain([root().to_owned()]);
    let remaps = folders.map(|folder| format!("--remap-path-prefix={}=.", folder.display()));
    remaps.chain(["-Cdebuginfo=2".into(), "-Clink-arg=--btf".into()]).collect()
}

/// Debian's Rust, which ships `core` for the BPF target, or else a nightly that builds it.
fn toolchain() -> Result<Command> {
    let libraries = output(Command::new("/usr/bin/rustc").args(["--print", "target-libdir", "--target", TARGET]));
    if libraries.is_ok_and(|folder| Path::new(&folder).is_dir()) {
        let mut cargo = Command::new("/usr/bin/cargo");
        cargo.arg("build").env("RUSTC", "/usr/bin/rustc").env("RUSTC_BOOTSTRAP", "1");
        return Ok(cargo);
    }
    if output(Command::new("rustup").args(["run", "nightly", "rustc", "--version"])).is_ok() {
        let mut cargo = Command::new("rustup");
        cargo.args(["run", "nightly", "cargo", "build", "-Zbuild-std=core"]).env_remove("RUSTC");
        return Ok(cargo);
    }
    bail!("no toolchain here can build for {TARGET}; docs/contributing.md names two that can")
}

/// A hash of the sources, and one of the object.
fn stamp() -> Result<String> {
    let mut sources = vec!["sandbox-ebpf/Cargo.toml".to_owned(), "sandbox-ebpf/Cargo.lock".to_owned()];
    for folder in ["sandbox-ebpf/src", "sandbox-event/src"] {
        for entry in fs_err::read_dir(root().join(folder))? {
            sources.push(format!("{folder}/{}", entry?.file_name().display()));
        }
    }
    sources.sort();
    let mut hasher = blake3::Hasher::new();
    for source in sources {
        hasher.update(format!("{source} {}\n", blake3::hash(&fs_err::read(root().join(&source))?)).as_bytes());
    }
    Ok(format!("sources {}\nobject {}\n", hasher.finalize(), blake3::hash(&fs_err::read(root().join(OBJECT))?)))
}
