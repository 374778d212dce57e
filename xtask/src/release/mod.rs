//! Packs a release: for each platform an npm package and an archive, and the npm package that users install.

mod contents;
mod trial;

use std::{
    env::consts::{ARCH, OS},
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result, ensure};
use clap::Args;
use object::Object;
use serde_json::{Value, json};

use contents::{GENERATED, NAME, VERSION};

use crate::{
    cross,
    shell::{output, root, run},
};

/// Each target, with npm's names for its system and processor.
const PLATFORMS: [[&str; 3]; 5] = [
    ["x86_64-unknown-linux-musl", "linux", "x64"],
    ["aarch64-unknown-linux-musl", "linux", "arm64"],
    ["x86_64-apple-darwin", "darwin", "x64"],
    ["aarch64-apple-darwin", "darwin", "arm64"],
    [cross::WINDOWS, "win32", "x64"],
];

#[derive(Args)]
pub struct DistArgs {
    /// Platforms to pack besides this machine's [default: on Linux, all]
    #[arg(value_name = "TARGET", value_parser = PLATFORMS.map(|[target, ..]| target))]
    others: Vec<String>,
    /// Build the other platforms without optimisation, to try the packing quickly
    #[arg(long)]
    quick: bool,
    /// Pack this binary for this machine, static or not, instead of building one
    #[arg(long, value_name = "FILE")]
    rage: Option<PathBuf>,
}

pub fn dist(args: &DistArgs) -> Result<()> {
    let system = if OS == "macos" { "darwin" } else { OS };
    let own = PLATFORMS.iter().find(|[target, os, _]| target.starts_with(ARCH) && *os == system);
    let own = own.context("there is no release for this machine")?;
    let rage = match &args.rage {
        Some(file) => fs_err::canonicalize(file)?,
        None if OS == "macos" => crate::example::build_rage("release")?,
        None => build(own[0], true)?,
    };
    let out = root().join("target/dist");
    if out.exists() {
        fs_err::remove_dir_all(&out)?;
    }
    fs_err::create_dir_all(&out)?;
    let packer = Packer { rage: &rage, out: &out };
    let main = packer.main_package()?;
    let platform = packer.platform_package(own, &rage)?;
    let archive = packer.archive(own[0], &rage)?;
    let packs_all = args.others.is_empty() && args.rage.is_none() && OS == "linux";
    let is_wanted = |[target, ..]: &[&str; 3]| packs_all || args.others.iter().any(|other| other == target);
    for other in PLATFORMS.iter().filter(|it| *it != own && is_wanted(it)) {
        let binary = build(other[0], !args.quick)?;
        packer.platform_package(other, &binary)?;
        packer.archive(other[0], &binary)?;
    }
    trial::packages(&main, &package_name(own), &platform)?;
    trial::archive(&archive)?;
    println!("packed and tried: {}", out.display());
    Ok(())
}

fn build(target: &str, optimised: bool) -> Result<PathBuf> {
    let binary = cross::build(target, optimised)?;
    let bytes = fs_err::read(&binary)?;
    let is_static =
        !target.ends_with("-musl") || object::File::parse(bytes.as_slice())?.section_by_name(".interp").is_none();
    ensure!(is_static, "{} needs a dynamic loader", binary.display());
    Ok(binary)
}

fn package_name([_, os, cpu]: &[&str; 3]) -> String {
    format!("{NAME}-{os}-{cpu}")
}

fn write(file: &Path, content: impl AsRef<[u8]>, mode: u32) -> Result<()> {
    fs_err::create_dir_all(file.parent().unwrap_or(file))?;
    fs_err::write(file, content)?;
    Ok(fs_err::set_permissions(file, PermissionsExt::from_mode(mode))?)
}

fn add_papers(dir: &Path) -> Result<()> {
    ["LICENSE", "README.md"].iter().try_for_each(|name| write(&dir.join(name), fs_err::read(root().join(name))?, 0o644))
}

struct Packer<'a> {
    /// A binary that runs here.
    rage: &'a Path,
    out: &'a Path,
}

impl Packer<'_> {
    fn generated(&self, what: &str) -> Result<String> {
        Ok(output(Command::new(self.rage).args(["generate", what]))? + "\n")
    }

    fn npm_pack(&self, dir: &Path, mut manifest: Value) -> Result<PathBuf> {
        manifest["version"] = VERSION.into();
        manifest["license"] = env!("CARGO_PKG_LICENSE").into();
        manifest["description"] = "A monorepo task runner whose cache cannot lie".into();
        write(&dir.join("package.json"), format!("{manifest:#}\n"), 0o644)?;
        add_papers(dir)?;
        let mut npm = Command::new("npm");
        Ok(self.out.join(output(npm.args(["pack", "--silent", "--pack-destination"]).arg(self.out).current_dir(dir))?))
    }

    fn main_package(&self) -> Result<PathBuf> {
        let dir = tempfile::tempdir()?;
        write(&dir.path().join("rage.cjs"), include_str!("launcher.cjs"), 0o755)?;
        write(&dir.path().join("schema.json"), self.generated("schema")?, 0o644)?;
        let platforms: serde_json::Map<_, _> = PLATFORMS.iter().map(|it| (package_name(it), VERSION.into())).collect();
        self.npm_pack(
            dir.path(),
            json!({ "name": NAME, "bin": { "rage": "rage.cjs" }, "optionalDependencies": platforms }),
        )
    }

    fn platform_package(&self, platform: &[&str; 3], binary: &Path) -> Result<PathBuf> {
        let (dir, [target, os, cpu]) = (tempfile::tempdir()?, platform);
        write(&dir.path().join(cross::file_name(target)), fs_err::read(binary)?, 0o755)?;
        // Windows on arm64 runs the Intel build. Yarn's Plug'n'Play would leave the binary inside an archive.
        let processors = if *target == cross::WINDOWS { vec![*cpu, "arm64"] } else { vec![*cpu] };
        let manifest =
            json!({ "name": package_name(platform), "os": [os], "cpu": processors, "preferUnplugged": true });
        self.npm_pack(dir.path(), manifest)
    }

    fn archive(&self, target: &str, binary: &Path) -> Result<PathBuf> {
        let stage = tempfile::tempdir()?;
        let name = format!("rage-{VERSION}-{target}");
        let dir = stage.path().join(&name);
        let archive = self.out.join(format!("{name}.tar.gz"));
        write(&dir.join(cross::file_name(target)), fs_err::read(binary)?, 0o755)?;
        add_papers(&dir)?;
        GENERATED.iter().try_for_each(|(what, file)| write(&dir.join(file), self.generated(what)?, 0o644))?;
        run(Command::new("tar").arg("-czf").arg(&archive).arg(name).current_dir(stage.path()))?;
        Ok(archive)
    }
}
