//! Random tasks and random histories: after each step, the tree is what running the scripts afresh leaves.
//!
//! `RAGE_TEST_STEPS` and `RAGE_TEST_SEED` make a longer run.

use fastrand::Rng;

use crate::support::{Ran, Repo, TRACERS, has_tracer};

const PACKAGES: [&str; 3] = ["a", "b", "c"];
const STEPS_PER_WORKSPACE: u64 = 25;
/// What tasks look at and histories change, relative to the root.
const SHARED: [&str; 8] = ["x", "d/y", "d/z", "e/y", "now/y", "node_modules/dep/main", "../home/.rc", "../marker"];

fn pick<'a>(random: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

fn operation(random: &mut Rng, package: usize, position: usize) -> String {
    let own = format!("src/{}", random.u8(..3));
    let path = if random.bool() { own } else { format!("../../{}", pick(random, &SHARED)) };
    let upstream = format!("../../node_modules/{}/dist", PACKAGES[random.usize(..package.max(1))]);
    match random.u8(..17) {
        0 | 1 => format!("if [ -f {path} ]; then read v < {path}; echo $v; fi"),
        2 => format!("test -{} {path} && echo yes", pick(random, &["e", "x", "s", "d", "L"])),
        3 => format!("echo {}/*", pick(random, &["src", "../../d", "../../now"])),
        4 => format!("rm -f dist/link{position}; ln -s {path} dist/link{position}; readlink ../../now"),
        5 => format!("cat {path} > tmp$$; mv tmp$$ dist/moved{position}"),
        6 => format!("echo > dist/gone; [ -e {path} ] && rm dist/gone"),
        7 => format!("[ -e {path} ] && echo {position} >> dist/log"),
        8 => "mkdir -p dist/copy; cp -r src/. dist/copy".into(),
        9 => "[ -f loose ] && sed -i s/v/V/ loose; cat loose".into(),
        10 => "[ -e junk ] && echo cleaned; rm -f junk".into(),
        11 => "tool; echo ${FLAVOUR-unset}".into(),
        12 => format!("[ -e {path} ] && mkdir -p dist/deep/er && echo $PWD > dist/deep/er/place"),
        13 => "echo generated > generated".into(),
        14 => {
            "d=${PWD%/*/*/*}; until [ -z \"$d\" ] || [ -e $d/marker ]; do d=${d%/*}; done; [ -n \"$d\" ] && echo marked"
                .into()
        }
        _ if package == 0 => "true".into(),
        15 => format!("cat {upstream}/out"),
        _ => format!("ls {upstream}"),
    }
}

type Tree = std::collections::BTreeSet<(std::path::PathBuf, String)>;

fn portable_tree(repo: &Repo) -> Tree {
    repo.tree("packages")
        .into_iter()
        .map(|(path, what)| (path, what.replace(repo.base.to_str().unwrap(), "BASE")))
        .collect()
}

struct World {
    cached: Repo,
    /// The same sources, built without rage.
    clean: Repo,
    scripts: Vec<String>,
    moves: u32,
}

impl World {
    fn new(random: &mut Rng) -> Self {
        let script = |package| {
            let operations: Vec<String> =
                (0..random.usize(1..6)).map(|position| operation(random, package, position)).collect();
            let start = pick(random, &["mkdir -p dist", "[ -d dist ] || mkdir dist", "rm -rf dist; mkdir dist"]);
            format!("{start}; {{ {}; }} > dist/out 2> /dev/null; true", operations.join("; "))
        };
        let mut world = Self {
            cached: Repo::new(),
            clean: Repo::new(),
            scripts: (0..PACKAGES.len()).map(script).collect(),
            moves: 0,
        };
        for repo in [&mut world.cached, &mut world.clean] {
            // Loading a locale would be half of each tool's work.
            repo.env("LANG", "C");
            for (index, name) in PACKAGES.iter().enumerate() {
                repo.package(name, serde_json::json!({ "build": world.scripts[index] }), &PACKAGES[..index]);
                repo.write(format!("packages/{name}/src/0"), "v0\n");
            }
            repo.write("d/y", "v0\n").write("e/y", "v1\n").link("now", "d").write("node_modules/dep/main", "v0\n");
            repo.program("../bin/tool", "echo first").program("../newer/tool", "echo second");
        }
        world
    }

    fn both(&self, change: impl Fn(&Repo) -> &Repo) {
        change(&self.cached);
        change(&self.clean);
    }

    /// Values come from a small set, so that many an edit is a revert.
    fn edit(&mut self, random: &mut Rng) -> String {
        let package = pick(random, &PACKAGES);
        let own = format!("packages/{package}/{}", pick(random, &["src/0", "src/1", "src/2", "loose", "junk"]));
        let (path, value) = (if random.bool() { own } else { pick(random, &SHARED).to_owned() }, random.u8(..3));
        let kind = random.u8(..10);
        match kind {
            0..4 => self.both(|repo| repo.write(&path, ["", "v0\n", "v1\n"][usize::from(value)])),
            4 | 5 => self.both(|repo| repo.remove(&path)),
            6 if self.clean.path(&path).exists() => {
                self.both(|repo| repo.chmod(&path, if value == 0 { 0o644 } else { 0o755 }))
            }
            6 | 7 => self.both(|repo| repo.link("now", if value == 0 { "d" } else { "e" })),
            _ => {
                for repo in [&mut self.cached, &mut self.clean] {
                    let search = format!(
                        "{}/{}:{}",
                        repo.base.display(),
                        if value == 0 { "bin" } else { "newer" },
                        std::env::var("PATH").unwrap()
                    );
                    if kind == 8 {
                        repo.env("FLAVOUR", value.to_string())
                    } else {
                        repo.env("PATH", search)
                    };
                }
            }
        }
        format!("edit {kind} of {path} to {value}")
    }

    fn step(&mut self, random: &mut Rng) -> String {
        let dist = format!("packages/{}/dist", pick(random, &PACKAGES));
        let outputs: Vec<_> = self.cached.tree(&dist).into_iter().collect();
        let output = random.choice(&outputs).filter(|(_, what)| what.as_str() != "folder");
        match (random.u8(..12), output) {
            (0, _) => self.cached.remove(&dist).root.display().to_string() + ": remove " + &dist,
            (1, Some((path, _))) => format!("remove {}", self.cached.remove(path).path(path).display()),
            // What a task only appends to is the user's once they have written to it, so `log` is spared.
            (2, Some((path, what))) if !what.starts_with("->") && !path.ends_with("log") => {
                format!("damage {}", self.cached.write(path, "damage").path(path).display())
            }
            (3, _) => {
                self.moves += 1;
                for repo in [&mut self.cached, &mut self.clean] {
                    let to = repo.base.join(format!("moved{}", self.moves));
                    std::fs::rename(&repo.root, &to).unwrap();
                    repo.root = to;
                }
                "move the checkout".into()
            }
            (4 | 5, _) => format!("switch branch: {:?}", (0..4).map(|_| self.edit(random)).collect::<Vec<_>>()),
            _ => self.edit(random),
        }
    }

    fn build_clean(&self) -> Tree {
        for name in &PACKAGES {
            self.clean.remove(format!("packages/{name}/dist"));
        }
        let scripts = PACKAGES
            .iter()
            .zip(&self.scripts)
            .map(|(name, script)| format!("cd packages/{name}; {script}; cd ../..\n"));
        Ran::of(self.clean.command("/bin/sh", ".").args(["-c", &scripts.collect::<String>()])).succeeds();
        portable_tree(&self.clean)
    }

    fn compare(&self, clean: &Tree, ran: &Ran) -> Result<(), String> {
        let cached = portable_tree(&self.cached);
        let differences: Vec<_> = cached
            .symmetric_difference(clean)
            .map(|entry| (if clean.contains(entry) { "clean" } else { "cached" }, entry))
            .collect();
        if differences.is_empty() { Ok(()) } else { Err(format!("the trees differ: {differences:#?}\n{}", ran.all())) }
    }

    fn check(&self) -> Result<(), String> {
        let sources =
            || PACKAGES.map(|name| ["loose", "junk"].map(|file| self.clean.read(&format!("packages/{name}/{file}"))));
        // A task that changed its own source has new input, so it takes one more run to come to rest.
        let clean = loop {
            let before = sources();
            let clean = self.build_clean();
            self.compare(&clean, &self.cached.build())?;
            if sources() == before {
                break clean;
            }
        };
        let again = self.cached.build();
        self.compare(&clean, &again)?;
        if again.stderr.contains("3 hits") {
            Ok(())
        } else {
            Err(format!("a second run was not all hits:\n{}", again.all()))
        }
    }
}

fn explore(seed: u64, variables: &[(&str, &str)]) -> Result<(), String> {
    let mut random = Rng::with_seed(seed);
    let mut world = World::new(&mut random);
    for (name, value) in variables {
        world.cached.env(name, value);
    }
    let mut history = Vec::new();
    (0..STEPS_PER_WORKSPACE).try_for_each(|_| {
        history.push(world.step(&mut random));
        world.check().map_err(|failure| {
            format!("seed {seed}, {variables:?}: {failure}\nscripts: {:#?}\nhistory: {history:#?}", world.scripts)
        })
    })
}

#[test]
fn every_step_equals_a_clean_run() {
    let number = |name, default: u64| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (first, steps) = (number("RAGE_TEST_SEED", 0), number("RAGE_TEST_STEPS", 300));
    let failures = (first..first + steps / STEPS_PER_WORKSPACE).filter_map(|seed| {
        // eBPF is loaded anew by each run that misses, so it gets fewer turns.
        let tracer = TRACERS[usize::from(seed % 40 != 0)];
        has_tracer(tracer)
            .then(|| explore(seed, &[("RAGE_SANDBOX", tracer)]).err())?
            .inspect(|failure| println!("{failure}"))
    });
    assert_eq!(failures.count(), 0);
}

/// Only a debug build can be blinded.
#[cfg(debug_assertions)]
#[test]
fn each_kind_of_observation_is_needed() {
    for probe in ["Content", "Kind", "Listing", "Package", "Program", "Location"] {
        let caught = (0..60).find(|seed| {
            explore(*seed, &[("RAGE_TEST_BLIND", probe)]).is_err_and(|failure| failure.contains("the trees differ"))
        });
        println!("{probe}: {caught:?}");
        assert!(caught.is_some(), "no test notices the lack of {probe}");
    }
}

/// Random scripts too rarely depend on these, so each gets a history of its own, which ends in `right`.
#[cfg(debug_assertions)]
#[test]
fn the_rarer_kinds_are_needed_too() {
    type History = fn(&mut Repo) -> String;
    let overwrite: History = |repo| {
        repo.write("packages/app/f", "")
            .app("echo made > f")
            .warm()
            .remove("packages/app/f")
            .link("packages/app/f", "g");
        repo.build();
        repo.read("packages/app/g").unwrap_or_default().replace("made", "right")
    };
    let replace: History = |repo| {
        repo.write("packages/app/f", "")
            .app("test -s f || echo made > f")
            .warm()
            .write("packages/app/f", "right")
            .build();
        repo.read("packages/app/f").unwrap()
    };
    let above: History = |repo| {
        repo.app("test -e ../../../marker && echo right; true").warm().write("../deep/marker", "");
        repo.switch_to_copy("deep/repo").build().stdout.replace("app#build: ", "")
    };
    let interface: History = |repo| {
        let options =
            serde_json::json!({ "declaration": true, "outDir": "dist", "rootDir": ".", "types": [], "lib": ["es5"] });
        for (name, needs) in [("lib", &[][..]), ("app", &["lib"])] {
            repo.package(name, serde_json::json!({ "build": "tsc" }), needs);
            repo.write(
                format!("packages/{name}/tsconfig.json"),
                serde_json::json!({ "compilerOptions": options }).to_string(),
            );
        }
        repo.with_tools().write("packages/app/a.ts", "import { x } from 'lib/dist/a'; export const y = x;");
        for word in ["wrong", "right"] {
            repo.write("packages/lib/a.ts", format!("export const x: '{word}' = '{word}';")).build();
        }
        repo.read("packages/app/dist/a.d.ts").unwrap()
    };
    for (probe, history) in [("Overwrite", overwrite), ("Replace", replace), ("Above", above), ("Interface", interface)]
    {
        assert!(history(&mut Repo::new()).contains("right"), "{probe}");
        assert!(
            !history(Repo::new().env("RAGE_TEST_BLIND", probe)).contains("right"),
            "no test notices the lack of {probe}"
        );
    }
}
