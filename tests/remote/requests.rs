//! What a result costs in requests, and what is left of it when objects expire or machines race.

use std::sync::{Condvar, Mutex};

use super::{machine, small_machine};
use crate::support::{
    Ran, Repo,
    server::{Objects, status},
};

#[test]
fn a_task_takes_few_requests_whatever_its_files() {
    let (url, objects) = Objects::serve(|_, _| None);
    let run = |arguments: &str| {
        let repo = small_machine(&url, &[]);
        repo.app("echo log line; for n in $(seq 60); do head -c 50000 /dev/urandom > dist/$n; done");
        (repo.rage(arguments).succeeds().says("log line"), objects.take_requests().len())
    };
    let asking = run("run build --cache-remote-read-only").1;
    assert!(asking <= 3 && objects.kept.lock().unwrap().is_empty());
    assert!(run("run build").1 <= asking + 4);
    let (ran, count) = run("run build");
    ran.ran(&[]).says("1 taken (");
    assert_eq!(count, 3);
    let (ran, count) = run("run build --materialize auto");
    ran.ran(&[]).says("1 taken (1.");
    assert_eq!(count, 2);
}

#[test]
fn local_hits_ask_nothing() {
    let (url, objects) = Objects::serve(|_, _| None);
    let repo = small_machine(&url, &[]);
    repo.build();
    objects.take_requests();
    repo.build().ran(&[]).never_says("remote");
    assert!(objects.take_requests().is_empty());
}

#[test]
fn later_tasks_are_asked_for_before_the_first_is_answered() {
    let (arrivals, changed) = (Mutex::new(0), Condvar::new());
    let (url, _) = Objects::serve(move |_, _| {
        *arrivals.lock().unwrap() += 1;
        changed.notify_all();
        drop(changed.wait_while(arrivals.lock().unwrap(), |count| *count < 2));
        None
    });
    machine(&url, &[]).rage("run build --concurrency 1").succeeds().says("2 uploaded").never_says("warning");
}

#[test]
fn expiry_takes_whole_results_and_leaves_newer_ones() {
    let scratch = Repo::empty();
    let build = |content: &str| {
        let repo = small_machine(scratch.root.to_str().unwrap(), &[]);
        repo.app("cat ../../a > dist/out; echo same > dist/same").write("a", content).gives(content)
    };
    build("old");
    scratch.sh("find . -type f -exec touch -t 202001010000 {} +");
    build("new");
    scratch.sh("find . -type f -mtime +30 -delete");
    build("new").ran(&[]);
    build("old").ran(&["app#build"]).never_says("warning");
    build("old").ran(&[]);
}

#[test]
fn machines_that_publish_at_once_all_get_listed_where_the_first_write_wins() {
    let shape = |remote: &str, which: usize| {
        let mut repo = Repo::new();
        repo.env("RAGE_CACHE_REMOTE", remote)
            .write("which", which.to_string())
            .write(format!("file{which}"), "")
            .app("cat ../../file$(cat ../../which)");
        repo
    };
    let (url, _) = Objects::serve(|objects, request| {
        let mut kept = objects.kept.lock().unwrap();
        (request.method == "PUT").then(|| kept.entry(request.path.clone()).or_insert(request.body.clone()))?;
        Some(status(200))
    });
    let writers: Vec<Repo> = (0..6).map(|which| shape(&url, which)).collect();
    for child in writers.iter().map(|repo| repo.start("run build")).collect::<Vec<_>>() {
        Ran::after(child).succeeds();
    }
    for which in 0..6 {
        shape(&url, which).build().ran(&[]);
    }
}
