//! Random tasks and random histories, compared with what the scripts do without rage.
//!
//! `RAGE_TEST_STEPS` and `RAGE_TEST_SEED` make a longer run.

mod compiler;
mod oracles;
mod scripts;
mod snapshot;
mod world;

use fastrand::Rng;

use oracles::{RealRuns, check_fresh_checkout, check_run};
use world::World;

use crate::support::{Repo, TRACERS, has_tracer, number_from};

const STEPS_PER_WORKSPACE: u64 = 25;

/// With no change in between, runs must come to be all hits, unless a task is never cached or never done.
fn check_step(world: &World, real_runs: &mut RealRuns, random: &mut Rng) -> Result<(), String> {
    let says = |text: &str| world.scripts.iter().any(|script| script.contains(text));
    let is_uncached = world.repo.read("rage.json").is_some_and(|config| config.contains("cache"));
    let settles = !(is_uncached || says(">>") || says("outside") || says("exit"));
    // A task that edits or deletes a file of the user's has new input on its second run.
    let mut has_settled = false;
    for _ in 0..if settles { 4 } else { random.usize(1..3) } {
        has_settled = check_run(world, real_runs)?;
        if has_settled {
            break;
        }
    }
    if settles && !has_settled {
        return Err(format!("repeated runs do not settle:\n{}", world.repo.rage("run build").all()));
    }
    if random.u8(..4) == 0 { check_fresh_checkout(world) } else { Ok(()) }
}

fn explore(seed: u64, variables: &[(&str, &str)]) -> Result<(), String> {
    let mut random = Rng::with_seed(seed);
    let mut world = World::new(&mut random);
    for (name, value) in variables {
        world.repo.env(name, value);
    }
    let mut real_runs = RealRuns::default();
    let mut history = Vec::new();
    for _ in 0..STEPS_PER_WORKSPACE {
        history.push(world.step(&mut random));
        if let Err(failure) = check_step(&world, &mut real_runs, &mut random) {
            let config = world.repo.read("rage.json");
            return Err(format!(
                "seed {seed}, {variables:?}, git {}, {config:?}: {failure}\nscripts: {:#?}\nhistory: {history:#?}",
                world.has_git, world.scripts
            ));
        }
    }
    Ok(())
}

#[test]
fn every_step_equals_a_plain_or_a_clean_run() {
    let first = number_from("RAGE_TEST_SEED", 0);
    let mut failures = 0;
    for seed in first..first + number_from("RAGE_TEST_STEPS", 300) / STEPS_PER_WORKSPACE {
        // eBPF is loaded anew by each run that misses, so it gets fewer turns.
        let tracer = TRACERS[usize::from(seed % 40 != 0)];
        if has_tracer(tracer)
            && let Err(failure) = explore(seed, &[("RAGE_SANDBOX", tracer)])
        {
            println!("{failure}");
            failures += 1;
        }
    }
    assert_eq!(failures, 0);
}

/// Only a debug build can be blinded.
#[cfg(debug_assertions)]
#[test]
#[ignore = "slow: it searches for a failing history for each probe"]
fn each_kind_of_observation_is_needed() {
    for (probe, operation) in [
        ("Content", "cat "),
        ("Kind", "[ -e "),
        ("Listing", "src/*"),
        ("Package", "node_modules/dep"),
        ("Program", "tool; echo"),
        ("Location", "$PWD >"),
        ("Variable", "tool; echo"),
    ] {
        let may_notice = |seed: &u64| scripts::of_workspace(&mut Rng::with_seed(*seed)).concat().contains(operation);
        let caught = (0..).filter(may_notice).take(30).find(|seed| {
            explore(*seed, &[("RAGE_TEST_BLIND", probe)]).is_err_and(|failure| failure.contains("the trees differ"))
        });
        println!("{probe}: {caught:?}");
        assert!(caught.is_some(), "no test notices the lack of {probe}");
    }
}

/// Random scripts too rarely depend on these, so each gets a history of its own, which ends in `right`.
#[cfg(debug_assertions)]
#[test]
#[ignore = "slow: it is a blinded run"]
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
