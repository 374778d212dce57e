//! Runs the conformance suite on another kernel: it boots with the suite and a few programs as its only files.

use std::{
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use anyhow::{Context, Result, ensure};

use crate::shell::{output, root, run};

const PROGRAMS: [&str; 11] = ["sh", "cat", "cp", "true", "sleep", "mount", "unshare", "uname", "ip", "mkdir", "ln"];
const INIT: &str = "#!/bin/sh
export PATH=/bin RAGE_TEST_NO_SKIP=1
mkdir /proc /sys /tmp; mkdir -p /dev
mount -t proc proc /proc; mount -t sysfs sys /sys; mount -t devtmpfs dev /dev; mount -t tmpfs tmp /tmp
ln -s /proc/self/fd /dev/fd; ip link set lo up
uname -r
/suite --test-threads 1 --nocapture $FILTER && echo SUITE PASSED
echo o > /proc/sysrq-trigger; sleep 10
";

pub fn test(kernel: Option<PathBuf>, tracer: &str) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let kernel = kernel.map_or_else(|| debian_kernel(scratch.path()), Ok)?;
    let tree = scratch.path().join("tree");
    install(&suite()?, &tree, "suite")?;
    for program in PROGRAMS {
        let found =
            ["/usr/bin", "/usr/sbin"].iter().map(|folder| Path::new(folder).join(program)).find(|path| path.exists());
        install(&found.with_context(|| format!("{program} is not installed"))?, &tree, &format!("bin/{program}"))?;
    }
    fs_err::write(tree.join("init"), INIT)?;
    run(Command::new("sh")
        .args(["-ec", "chmod +x init; find . | cpio --quiet -o -H newc > ../initrd"])
        .current_dir(&tree))?;
    let mut qemu = Command::new("qemu-system-x86_64");
    qemu.args("-m 1024 -display none -serial stdio -no-reboot -nic none -kernel".split(' '))
        .arg(kernel)
        .arg("-initrd")
        .arg(scratch.path().join("initrd"));
    qemu.args(["-append", &format!("console=ttyS0 quiet panic=-1 FILTER={tracer}")])
        .stdin(Stdio::null())
        .stdout(Stdio::piped());
    let mut qemu = qemu.spawn().context("cannot start qemu")?;
    let mut passed = false;
    for line in BufReader::new(qemu.stdout.take().context("no pipe")?).split(b'\n') {
        let line = String::from_utf8_lossy(&line?).into_owned();
        passed |= line.contains("SUITE PASSED");
        println!("{line}");
    }
    qemu.wait()?;
    ensure!(passed, "the suite failed");
    Ok(())
}

fn suite() -> Result<PathBuf> {
    let arguments = "test --no-run --message-format json --package rage-sandbox-user --test conformance";
    let messages = output(Command::new(env!("CARGO")).args(arguments.split(' ')).current_dir(root()))?;
    let executable =
        |line| Some(PathBuf::from(serde_json::from_str::<serde_json::Value>(line).ok()?["executable"].as_str()?));
    messages.lines().find_map(executable).context("cargo built no suite")
}

fn debian_kernel(dir: &Path) -> Result<PathBuf> {
    const SCRIPT: &str =
        "apt-get download -qq $(apt-cache depends linux-image-cloud-amd64 | awk '/Depends/ { print $2; exit }')
        dpkg-deb --fsys-tarfile linux-image*.deb | tar -x --wildcards './boot/vmlinuz-*'; mv boot/vmlinuz-* vmlinuz";
    run(Command::new("sh").args(["-ec", SCRIPT]).current_dir(dir))?;
    Ok(dir.join("vmlinuz"))
}

/// Copies a program and the libraries that it loads.
fn install(program: &Path, tree: &Path, name: &str) -> Result<()> {
    let libraries = output(Command::new("ldd").arg(program))?;
    let libraries = libraries.split_whitespace().filter_map(|word| Some((Path::new(word), word.strip_prefix('/')?)));
    for (from, to) in libraries.chain([(program, name)]) {
        fs_err::create_dir_all(tree.join(to).parent().unwrap_or(tree))?;
        fs_err::copy(from, tree.join(to))?;
    }
    Ok(())
}
