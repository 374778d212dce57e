//! Killed, crowded or out of space, rage loses nothing and the next run is right.

use std::time::Instant;

use crate::support::{OUT, RAGE, Ran, Repo, skip::skip};

const COPY: &str = "i=0; while [ $i -lt 30 ]; do echo $v > dist/$v-$i; i=$((i+1)); done; echo $v > dist/out";

fn chain() -> Repo {
    let repo = Repo::new();
    repo.task("lib", &format!("read v < ../../version; {COPY}"), &[]).task(
        "app",
        &format!("read v < ../lib/dist/out; {COPY}"),
        &["lib"],
    );
    // With `dist` there from the start, each run shows that the script leaves other files in it alone.
    repo.write("version", "0\n").write("packages/app/dist/notes", "mine").write("packages/lib/dist/notes", "mine");
    repo
}

#[track_caller]
fn check(repo: &Repo, version: u32) {
    for package in ["lib", "app"] {
        for file in 0..30 {
            _ = repo.holds(&format!("packages/{package}/dist/{version}-{file}"), &version.to_string());
        }
    }
    repo.holds(OUT, &version.to_string()).holds("packages/app/dist/notes", "mine");
}

#[test]
#[ignore = "slow: it runs rage hundreds of times"]
fn killed_at_two_hundred_random_points() {
    let (repo, mut random) = (chain(), fastrand::Rng::with_seed(1));
    let mut killed = 0;
    // How long a run that misses, and one that restores, last took. Kills are spread over that.
    let mut spans = [std::time::Duration::ZERO; 2];
    for round in 1u32.. {
        // A new version is run and stored. The one before it is restored.
        let (kind, version) = (round as usize % 2, if round % 2 == 1 { round } else { round.saturating_sub(3) });
        repo.write("version", format!("{version}\n"));
        let (began, mut running) = (Instant::now(), repo.start("run build"));
        if round % 20 > 2 {
            std::thread::sleep(spans[kind].mul_f64(random.f64()));
            running.kill().unwrap();
        }
        let interrupted = Ran::after(running);
        match interrupted.code {
            None => killed += 1,
            Some(_) if round % 20 <= 2 => spans[kind] = began.elapsed(),
            Some(code) => assert_eq!(code, 0, "{}", interrupted.all()),
        }
        let next = repo.build();
        assert!(
            interrupted.tasks(&["done", "hit"]).iter().all(|task| next.tasks(&["hit"]).contains(task)),
            "{}",
            next.all()
        );
        check(&repo, version);
        let strays: Vec<_> =
            repo.tree("packages").into_keys().filter(|path| path.to_str().unwrap().contains(".rage")).collect();
        assert_eq!(strays, [] as [&std::path::Path; 0]);
        if killed == 200 {
            break;
        }
    }
}

#[test]
fn eight_processes_share_one_checkout() {
    let repo = chain();
    for version in [1, 2, 1] {
        repo.write("version", format!("{version}\n"));
        let running: Vec<_> = (0..8).map(|_| repo.start("run build")).collect();
        for child in running {
            Ran::after(child).succeeds();
        }
        check(&repo, version);
        repo.build().ran(&[]);
    }
    // The folder, the notes, `out`, and the files of both versions, as real runs would leave them.
    assert_eq!(repo.tree("packages/lib/dist").len(), 63);
}

#[test]
fn eight_checkouts_share_one_cache() {
    let mut repos: Vec<Repo> = (0..8).map(|_| chain()).collect();
    let cache = repos[0].base.join("cache");
    for repo in &mut repos {
        repo.env("RAGE_CACHE_DIR", &cache).env("RAGE_SANDBOX", "auto");
    }
    for shift in [0, 1] {
        let version = |index: usize| (index + shift) as u32 % 2;
        let start =
            |(index, repo): (usize, &Repo)| repo.write("version", format!("{}\n", version(index))).start("run build");
        for (index, child) in repos.iter().enumerate().map(start).collect::<Vec<_>>().into_iter().enumerate() {
            let ran = Ran::after(child).succeeds().never_says("not cached");
            assert!(shift == 0 || ran.stderr.contains("2 hits"), "{}", ran.all());
            check(&repos[index], version(index));
        }
    }
}

#[test]
fn a_full_disk_costs_only_the_caching() {
    let repo = chain();
    if Ran::of(repo.command("unshare", ".").args(["-Urm", "true"])).code != Some(0) {
        return skip("this user may not mount a small file system");
    }
    let script = format!(
        "mkdir ../cache; mount -t tmpfs -o size=1m none ../cache; {RAGE} run build
         cat /dev/zero > ../cache/filler || true
         echo 1 > version; {RAGE} run build; grep -qx 1 {OUT}
         rm ../cache/filler; echo 2 > version; {RAGE} run build; {RAGE} run build"
    );
    let ran = Ran::of(repo.command("unshare", ".").args(["-Urm", "sh", "-ec", &script]))
        .succeeds()
        .says("No space left on device");
    assert!(ran.stderr.lines().last().unwrap().contains("2 hits"), "{}", ran.all());
    check(&repo, 2);
}
