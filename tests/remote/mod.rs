//! Sharing results through a remote cache.

mod branches;
mod credentials;
mod faults;
mod github;
mod providers;
mod requests;
mod services;
mod shards;
mod steps;
mod trust;
mod turbo;

use crate::support::{Ran, Repo};

/// A checkout with a home, a user, a CI run and a local cache of its own.
fn machine(remote: &str, variables: &[(&str, &str)]) -> Repo {
    let mut repo = Repo::new();
    let name = repo.base.file_name().unwrap().to_owned();
    repo.env("USER", &name).env("GITHUB_RUN_ID", &name).env("RAGE_CACHE_REMOTE", remote);
    for (name, value) in variables {
        repo.env(name, value);
    }
    repo.write("a", "one").write("../home/.rc", "").task("lib", "cat ../../a ~/.rc > dist/out; echo log line", &[]);
    repo.task(
        "app",
        "cp ../lib/dist/out dist; rm -f dist/link; ln -s out dist/link; node -e 'fs.writeSync(1, crypto.randomBytes(9e6))' > dist/big",
        &["lib"],
    );
    repo
}

fn check_sharing(remote: &str, variables: &[(&str, &str)]) {
    let [first, second, lazy] = [(); 3].map(|()| machine(remote, variables));
    first.build().says("2 rebuilt").never_says("warning");
    second.build().ran(&[]).says("log line").never_says("warning");
    assert!(first.tree("packages") == second.tree("packages"));
    lazy.rage("run build --materialize auto").succeeds().ran(&[]);
    assert_eq!(lazy.sh("find . -name dist; find ../cache/*/blobs -type f | wc -l"), "1", "only the log is downloaded");
    second.write("a", "two").gives("two");
    first.write("a", "two").gives("two").ran(&[]);
}

/// The same with one small task, for which the remote is all that it takes to hit.
fn small_machine(remote: &str, variables: &[(&str, &str)]) -> Repo {
    let repo = machine(remote, variables);
    repo.remove("packages/lib").remove("node_modules/lib").app("cat ../../a > dist/out");
    repo
}

#[track_caller]
fn check_small(machine: impl Fn() -> Repo) {
    machine().build().says("0 taken").says("1 uploaded").never_says("warning");
    machine().gives("one").ran(&[]).says("remote cache: 1 taken");
}

/// A new checkout in which `app` reads one more file for each `shape`, so that each shape has a pathset of its own.
fn shaped(remote: &str, variables: &[(&str, &str)], shape: usize) -> Repo {
    let repo = small_machine(remote, variables);
    repo.write(format!("src/{shape}"), "").app("cat ../../src/* > dist/out");
    repo
}

/// Six machines upload at once, each with a result of its own. A later machine must find every one.
fn check_uploads_at_once(remote: &str, writing: &[(&str, &str)], reading: &[(&str, &str)]) {
    let writers: Vec<Repo> = (0..6).map(|shape| shaped(remote, writing, shape)).collect();
    for child in writers.iter().map(|repo| repo.start("run build")).collect::<Vec<_>>() {
        Ran::after(child).succeeds().says("1 uploaded").never_says("warning");
    }
    for shape in 0..6 {
        shaped(remote, reading, shape).build().ran(&[]);
    }
}

/// A new checkout with many quick tasks.
fn many(remote: &str, variables: &[(&str, &str)], count: usize) -> Repo {
    let repo = small_machine(remote, variables);
    for number in 1..count {
        repo.task(&format!("p{number}"), &format!("echo {number} > dist/out"), &[]);
    }
    repo
}

/// A small machine whose remote is an S3 bucket at this address.
fn in_bucket(url: &str) -> Repo {
    small_machine(
        "s3://bucket",
        &[("AWS_ENDPOINT", url), ("AWS_ACCESS_KEY_ID", "test"), ("AWS_SECRET_ACCESS_KEY", "hush")],
    )
}
