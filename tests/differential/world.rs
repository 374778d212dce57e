//! A checkout that rage builds, the things that happen to it, and a twin in which the scripts run without rage.

use std::path::Path;

use fastrand::Rng;
use serde_json::json;

use super::{
    scripts::{CACHING_TOOL, GENERATED, IGNORED, PACKAGES, SHARED, TOOLS_CACHE, of_workspace, pick},
    snapshot::{Node, Snapshot},
};
use crate::support::{Ran, Repo};

pub struct World {
    pub repo: Repo,
    /// It has the same files outside `packages/`.
    twin: Repo,
    pub scripts: Vec<String>,
    pub has_git: bool,
    /// For each package, the generated files that have been committed.
    committed: [Vec<&'static str>; 3],
    moves: u32,
}

/// What a script left in its package, and whether it succeeded.
pub type Outcome = (Snapshot, bool);

/// A package as it is compared.
pub fn without_cache(package: &Snapshot) -> Snapshot {
    package.without(|path| path == Path::new(TOOLS_CACHE))
}

impl World {
    pub fn new(random: &mut Rng) -> Self {
        let mut world = Self {
            repo: Repo::new(),
            twin: Repo::new(),
            scripts: of_workspace(random),
            has_git: random.u8(..5) > 0,
            committed: Default::default(),
            moves: 0,
        };
        for repo in [&mut world.repo, &mut world.twin] {
            // Loading a locale would be half of each tool's work.
            repo.env("LANG", "C");
            for (index, name) in PACKAGES.iter().enumerate() {
                repo.package(name, json!({ "build": world.scripts[index] }), &PACKAGES[..index]);
                repo.write(format!("packages/{name}/src/0"), "v0\n");
            }
            repo.write("d/y", "v0\n").write("e/y", "v1\n").link("now", "d").write("node_modules/dep/main", "v0\n");
            repo.program("../bin/tool", "echo first $TOOL_MODE").program("../newer/tool", "echo second");
            repo.program("../bin/stylelint", CACHING_TOOL).program("../newer/stylelint", CACHING_TOOL);
        }
        let settings = [json!({ "outputs": ["dist/**"] }), json!({ "incremental": false }), json!({ "cache": false })];
        if let Some(settings) = settings.get(random.usize(..8)) {
            world.repo.config(json!({ "tasks": { format!("{}#build", pick(random, &PACKAGES)): settings } }));
        }
        if world.has_git {
            world.repo.write(".gitignore", IGNORED.join("\n")).commit();
        }
        if random.u8(..4) == 0 {
            let remote = world.repo.base.join("remote");
            std::fs::create_dir(&remote).unwrap();
            world.repo.env("RAGE_CACHE_REMOTE", remote);
        }
        world
    }

    pub fn packages(&self) -> [Snapshot; 3] {
        PACKAGES.map(|name| Snapshot::of(&self.repo.path(format!("packages/{name}"))))
    }

    /// A package as a fresh checkout would have it, but with the user's uncommitted edits.
    pub fn sources(&self, index: usize, package: &Snapshot) -> Snapshot {
        let products = IGNORED.iter().chain(GENERATED.iter().filter(|name| !self.committed[index].contains(name)));
        package.without(|path| products.clone().any(|name| path.starts_with(name)))
    }

    /// Runs one script without rage, on `start`, beside the `others`. Paths in the result are those of `root`.
    pub fn run_plainly(&self, index: usize, start: &Snapshot, others: &[Snapshot], root: &Path) -> Outcome {
        let folder = |index: usize| self.twin.path(format!("packages/{}", PACKAGES[index]));
        for (upstream, package) in
            others.iter().enumerate().take(index).filter(|_| self.scripts[index].contains("/dist"))
        {
            package.write_to(&folder(upstream));
        }
        start.write_to(&folder(index));
        let ran = Ran::of(
            self.twin.command("/bin/sh", &format!("packages/{}", PACKAGES[index])).args(["-c", &self.scripts[index]]),
        );
        (without_cache(&Snapshot::of(&folder(index))).moved(&self.twin.root, root), ran.code == Some(0))
    }

    /// Changes a file in both checkouts, or in the packages of the real one.
    fn change(&self, path: &str, change: impl Fn(&Repo) -> &Repo) {
        change(&self.repo);
        if !path.starts_with("packages/") {
            change(&self.twin);
        }
    }

    /// Values come from a small set, so that many an edit is a revert.
    fn edit(&mut self, random: &mut Rng) -> String {
        let own = format!(
            "packages/{}/{}",
            pick(random, &PACKAGES),
            pick(random, &["src/0", "src/0", "src/1", "src/2", "loose", "junk"])
        );
        let path = if random.bool() { own } else { pick(random, &SHARED).to_owned() };
        let value = random.usize(..3);
        let kind = random.u8(..11);
        match kind {
            0..4 => self.change(&path, |repo| repo.write(&path, ["", "v0\n", "v1\n"][value])),
            4 | 5 => self.change(&path, |repo| repo.remove(&path)),
            6 if self.repo.path(&path).exists() => {
                self.change(&path, |repo| repo.chmod(&path, if value == 0 { 0o644 } else { 0o755 }))
            }
            6 | 7 => self.change("now", |repo| repo.link("now", if value == 0 { "d" } else { "e" })),
            8 | 9 => return self.set_variable(random),
            _ => {
                for repo in [&mut self.repo, &mut self.twin] {
                    let first = repo.base.join(if value == 0 { "bin" } else { "newer" });
                    repo.env("PATH", format!("{}:{}", first.display(), std::env::var("PATH").unwrap()));
                }
            }
        }
        format!("edit {kind} of {path} to {value}")
    }

    fn set_variable(&mut self, random: &mut Rng) -> String {
        let name = pick(random, &["FLAVOUR", "SHARD", "GITHUB_SHA", "TOOL_MODE", "UNNAMED", "CI"]);
        let length = random.usize(..3);
        for repo in [&mut self.repo, &mut self.twin] {
            match length {
                0 => _ = repo.variables.remove(name),
                _ => _ = repo.env(name, "x".repeat(length)),
            }
        }
        format!("set {name} to {length} letters")
    }

    /// Something that happens between two runs of rage.
    pub fn step(&mut self, random: &mut Rng) -> String {
        let index = random.usize(..PACKAGES.len());
        let dir = format!("packages/{}", PACKAGES[index]);
        let package = Snapshot::of(&self.repo.path(&dir));
        let sources = self.sources(index, &package);
        let products: Vec<_> = package
            .nodes
            .iter()
            .filter(|(path, node)| matches!(node, Node::File { .. }) && !sources.nodes.contains_key(*path))
            .collect();
        let product = random.choice(products).map(|(path, _)| format!("{dir}/{}", path.display()));
        match (random.u8(..20), product) {
            (0, _) => {
                self.repo.remove(format!("{dir}/dist"));
                format!("remove {dir}/dist")
            }
            (1, Some(path)) => {
                self.repo.remove(&path);
                format!("remove {path}")
            }
            (2, Some(path)) if !path.ends_with(TOOLS_CACHE) => {
                self.repo.write(&path, format!("by hand {}\n", random.u32(..)));
                format!("edit {path} by hand")
            }
            (3, _) => {
                let path = format!("{dir}/dist/{}", pick(random, &["notes", "one.part"]));
                self.repo.write(&path, format!("by hand {}\n", random.u32(..)));
                format!("add {path} by hand")
            }
            (4, _) => {
                self.moves += 1;
                for repo in [&mut self.repo, &mut self.twin] {
                    let to = repo.base.join(format!("moved{}", self.moves));
                    std::fs::rename(&repo.root, &to).unwrap();
                    repo.root = to;
                }
                "move the checkout".into()
            }
            (5 | 6, _) => {
                let edit = self.edit(random);
                Ran::of(self.repo.command("/bin/sh", &dir).args(["-c", &self.scripts[index]]));
                format!("{edit}, build {dir} without rage, {}", self.edit(random))
            }
            (7, _) if random.bool() => {
                self.repo.remove("../cache");
                "clear the cache".into()
            }
            (8, _) if self.has_git => {
                self.repo.sh("git add -A");
                for (committed, name) in self.committed.iter_mut().zip(PACKAGES) {
                    *committed = GENERATED
                        .into_iter()
                        .filter(|file| self.repo.path(format!("packages/{name}/{file}")).exists())
                        .collect();
                }
                "add everything to git".into()
            }
            (9 | 10, _) => format!("switch branch: {:?}", (0..4).map(|_| self.edit(random)).collect::<Vec<_>>()),
            (11 | 12, _) => self.set_variable(random),
            _ => self.edit(random),
        }
    }
}
