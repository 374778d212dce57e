//! Runs the conformance suite and a build on another kernel, in qemu, with a small Debian as its only files.

use std::{
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use anyhow::{Context, Result, ensure};
use clap::Args;

use crate::{
    cross,
    shell::{output, run},
};

const PACKAGES: &str = "base-files,coreutils,dash,grep,iproute2,mount,nodejs,util-linux";
const TYPESCRIPT: &str = "typescript@5.9.3";

#[derive(Args)]
pub struct KernelArgs {
    /// The kernel image [default: that of Debian's cloud images]
    #[arg(long)]
    kernel: Option<PathBuf>,
    /// The processor to emulate
    #[arg(long, value_parser = ["x86_64", "aarch64"], default_value = std::env::consts::ARCH)]
    arch: String,
    /// Test only this tracer
    #[arg(value_parser = ["ebpf", "seccomp", "interpose"])]
    tracer: Option<String>,
}

pub fn test(KernelArgs { kernel, arch, tracer }: &KernelArgs) -> Result<()> {
    let (debian_arch, machine, console) = match arch.as_str() {
        "aarch64" => ("arm64", "-machine virt -cpu cortex-a72", "ttyAMA0"),
        _ => ("amd64", "-cpu max", "ttyS0"),
    };
    let scratch = tempfile::tempdir()?;
    let tree = scratch.path().join("tree");
    let packages = format!("--include={PACKAGES},linux-image-cloud-{debian_arch}");
    run(Command::new("mmdebstrap")
        .args(["--quiet", "--variant=extract", "--architectures", debian_arch, &packages, "bookworm"])
        .arg(&tree))?;
    fs_err::copy(suite(arch)?, tree.join("suite"))?;
    fs_err::copy(cross::build(&format!("{arch}-unknown-linux-musl"), true)?, tree.join("rage"))?;
    fs_err::write(tree.join("init"), include_str!("init.sh"))?;
    pack(&tree)?;

    let mut qemu = Command::new(format!("qemu-system-{arch}"));
    qemu.args(machine.split(' ')).args("-m 2048 -smp 2 -display none -serial stdio -no-reboot -nic none".split(' '));
    qemu.arg("-kernel").arg(kernel.clone().unwrap_or_else(|| scratch.path().join("vmlinuz")));
    qemu.arg("-initrd").arg(scratch.path().join("initrd"));
    qemu.args([
        "-append",
        &format!("console={console} quiet panic=-1 FILTER={}", tracer.as_deref().unwrap_or_default()),
    ]);
    let mut qemu = qemu.stdin(Stdio::null()).stdout(Stdio::piped()).spawn().context("cannot start qemu")?;
    let mut passed = false;
    for line in BufReader::new(qemu.stdout.take().context("no pipe")?).split(b'\n') {
        let line = String::from_utf8_lossy(&line?).into_owned();
        passed |= line.contains("ALL PASSED");
        println!("{line}");
    }
    qemu.wait()?;
    ensure!(passed, "the suite or the build failed");
    Ok(())
}

fn suite(arch: &str) -> Result<PathBuf> {
    let messages = output(&mut cross::conformance_suite(&format!("{arch}-unknown-linux-gnu"))?)?;
    let executable =
        |line| Some(PathBuf::from(serde_json::from_str::<serde_json::Value>(line).ok()?["executable"].as_str()?));
    messages.lines().find_map(executable).context("cargo built no suite")
}

/// Leaves `vmlinuz` and `initrd` beside the tree.
fn pack(tree: &Path) -> Result<()> {
    let script = format!(
        "tar -xzf ../$(cd ..; npm pack --silent {TYPESCRIPT}); mv package typescript; mv boot/vmlinuz-* ../vmlinuz
        rm -rf lib/modules usr/share/doc usr/share/locale var/cache; chmod +x init
        find . | cpio --quiet -o -H newc > ../initrd"
    );
    run(Command::new("sh").args(["-ec", &script]).current_dir(tree))
}
