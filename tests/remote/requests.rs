//! What a result costs in requests, and what is left of it when objects expire or machines race.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::SeqCst},
};

use super::{check_uploads_at_once, many, shaped, small_machine};
use crate::support::{
    Repo,
    server::{Objects, status},
};

fn first_write_wins() -> (String, Arc<Objects>) {
    Objects::serve(|objects, request| {
        let mut kept = objects.kept.lock().unwrap();
        (request.method == "PUT").then(|| kept.entry(request.path.clone()).or_insert(request.body.clone()))?;
        Some(status(200))
    })
}

#[test]
fn a_run_costs_one_request_for_each_result_and_a_few_more() {
    let beyond_results = |count: usize| {
        let (url, objects) = Objects::serve(|_, _| None);
        ["uploaded", "taken"].map(|word| {
            many(&url, &[], count).build().says(&format!("{count} {word}"));
            objects.take_requests().len() - count
        })
    };
    assert_eq!([beyond_results(5), beyond_results(20)], [[21, 3]; 2]);
}

#[test]
fn a_large_result_is_downloaded_only_as_far_as_it_is_needed() {
    let (url, objects) = Objects::serve(|_, _| None);
    let run = |arguments: &str| {
        let repo = small_machine(&url, &[]);
        repo.app("echo log line; for n in $(seq 60); do head -c 50000 /dev/urandom > dist/$n; done");
        (repo.rage(arguments).succeeds().says("log line"), objects.take_requests().len())
    };
    run("run build --cache-remote-read-only");
    assert!(objects.kept.lock().unwrap().is_empty());
    run("run build");
    let (ran, count) = run("run build");
    ran.ran(&[]).says("1 taken (");
    assert_eq!(count, 5);
    let (ran, count) = run("run build --materialize auto");
    ran.ran(&[]).says("1 taken (1.");
    assert_eq!(count, 4);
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
fn machines_that_upload_at_once_lose_nothing() {
    check_uploads_at_once(&first_write_wins().0, &[], &[]);
    check_uploads_at_once(Repo::empty().path("remote").to_str().unwrap(), &[], &[]);
    // This server holds every third upload back, so that it lands on top of later ones.
    let count = AtomicUsize::new(0);
    let (url, _) = Objects::serve(move |_, request| {
        if request.method == "PUT" && count.fetch_add(1, SeqCst).is_multiple_of(3) {
            std::thread::sleep(std::time::Duration::from_millis(300));
        }
        None
    });
    check_uploads_at_once(&url, &[], &[]);
}

#[test]
fn every_later_result_is_found_where_the_first_write_wins() {
    let (url, objects) = first_write_wins();
    for shape in 0..10 {
        shaped(&url, &[], shape).build().says("1 uploaded");
    }
    for shape in [0, 9] {
        objects.take_requests();
        shaped(&url, &[], shape).build().ran(&[]);
        assert!(objects.take_requests().len() <= 12);
    }
}
