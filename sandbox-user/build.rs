//! Compiles the interposer with rustc alone, so that it can be embedded by a plain `cargo install`.

#[path = "src/interpose/universal.rs"]
mod universal;

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::Command,
};

const DARWIN: [&str; 2] = ["aarch64-apple-darwin", "x86_64-apple-darwin"];
/// Functions that the library hooks, and that an older SDK lacks.
const WEAK: &str = "-Clink-arg=-Wl,-U,_posix_spawn_file_actions_addchdir,-U,_posix_spawn_file_actions_addfchdir,\
                    -U,_mkfifoat,-U,_mknodat,-U,_openat_dprotected_np,-U,_openat_authenticated_np";

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| panic!("cargo sets {name}"))
}

fn main() {
    let out = PathBuf::from(variable("OUT_DIR"));
    let target = variable("TARGET");
    println!("cargo::rerun-if-changed=../interpose-dylib/src\ncargo::rerun-if-changed=../sandbox-event/src");
    println!("cargo::rerun-if-env-changed=RAGE_INTERPOSE_LIBRARY");
    let images: Vec<Vec<u8>> = if let Some(prebuilt) = env::var_os("RAGE_INTERPOSE_LIBRARY") {
        // A cross build with no prebuilt `core` for its target makes the library beforehand, for each processor.
        let files = env::split_paths(&prebuilt).inspect(|file| println!("cargo::rerun-if-changed={}", file.display()));
        files.map(|file| fs::read(file).expect("RAGE_INTERPOSE_LIBRARY names files")).collect()
    } else if target.ends_with("-darwin") {
        DARWIN.into_iter().filter(|other| *other == target || has_core(other)).map(|it| compile(it, &out)).collect()
    } else if target.ends_with("-linux-gnu") {
        vec![compile(&target, &out)]
    } else {
        // It hooks glibc's functions, so a build for another C library or for Windows goes without.
        Vec::new()
    };
    let library = if images.len() > 1 { universal::join(&images) } else { images.concat() };
    fs::write(out.join("interposer"), library).expect("OUT_DIR is writable");
}

fn has_core(target: &str) -> bool {
    let folder = Command::new(variable("RUSTC")).args(["--print", "target-libdir", "--target", target]).output();
    let has_core = folder.is_ok_and(|output| Path::new(String::from_utf8_lossy(&output.stdout).trim()).is_dir());
    if !has_core {
        println!("cargo::warning=without `rustup target add {target}`, tasks that run such programs are not cached");
    }
    has_core
}

fn compile(target: &str, out: &Path) -> Vec<u8> {
    let rustc = |arguments: &str, source: &str, output: &str| {
        let mut command = Command::new(variable("RUSTC"));
        command
            .args(["--edition=2024", "-Copt-level=2", "-Cpanic=abort", "--target", target, source])
            .args(arguments.split(' '))
            .args(target.ends_with("-darwin").then_some(WEAK));
        command.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}"))).arg("-L").arg(out);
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
        "image",
    );
    fs::read(out.join("image")).expect("rustc has written the library")
}
