//! Compiles the interposer with rustc alone, so that it can be embedded by a plain `cargo install`.

use std::{env, path::PathBuf, process::Command};

fn main() {
    let variable = |name| env::var(name).unwrap_or_else(|_| panic!("cargo sets {name}"));
    let out = PathBuf::from(variable("OUT_DIR"));
    let target = variable("TARGET");
    println!("cargo::rerun-if-changed=../interpose-dylib/src\ncargo::rerun-if-changed=../sandbox-event/src");
    println!("cargo::rerun-if-env-changed=RAGE_INTERPOSE_LIBRARY");
    // A cross build with no prebuilt `core` for its target makes the library beforehand.
    if let Ok(prebuilt) = env::var("RAGE_INTERPOSE_LIBRARY") {
        println!("cargo::rerun-if-changed={prebuilt}");
        std::fs::copy(prebuilt, out.join("interposer")).expect("RAGE_INTERPOSE_LIBRARY names a file");
        return;
    }
    // It hooks glibc's functions, so a build for another C library goes without.
    if !target.ends_with("-darwin") && !target.ends_with("-gnu") {
        return std::fs::write(out.join("interposer"), "").expect("OUT_DIR is writable");
    }
    let rustc = |arguments: &str, source: &str, output: &str| {
        let mut command = Command::new(variable("RUSTC"));
        command
            .args(["--edition=2024", "-Copt-level=2", "-Cpanic=abort", "--target", &target, source])
            .args(arguments.split(' '));
        command.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}"))).arg("-L").arg(&out);
        assert!(
            command.arg("-o").arg(out.join(output)).status().is_ok_and(|status| status.success()),
            "{source} does not compile"
        );
    };
    rustc(
        "--crate-type=rlib --crate-name=rage_sandbox_event",
        "../sandbox-event/src/lib.rs",
        "librage_sandbox_event.rlib",
    );
    rustc(
        "--crate-type=cdylib --crate-name=rage_interpose -Clto -Cstrip=symbols --extern rage_sandbox_event",
        "../interpose-dylib/src/lib.rs",
        "interposer",
    );
}
