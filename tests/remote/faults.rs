//! Servers that are busy, broken or particular.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::SeqCst},
};

use super::{check_small, machine, small_machine};
use crate::support::server::{Objects, free_port, serve_requests, status};

#[test]
fn each_passing_failure_is_tried_again() {
    for (code, headers) in [(429, "Retry-After: 1\r\n"), (503, ""), (500, ""), (0, "")] {
        let count = AtomicUsize::new(0);
        let (url, _) = Objects::serve(move |_, _| {
            count.fetch_add(1, SeqCst).is_multiple_of(3).then(|| (code, headers.into(), Vec::new()))
        });
        check_small(|| small_machine(&url, &[]));
    }
}

#[test]
fn a_failing_remote_costs_one_warning() {
    let requests = Arc::new(AtomicUsize::new(0));
    let count = requests.clone();
    let silent = serve_requests(move |_| {
        count.fetch_add(1, SeqCst);
        std::thread::sleep(std::time::Duration::from_secs(60));
        status(200)
    });
    let down = format!("http://user:hunter2@127.0.0.1:{}/?token=hunter2", free_port());
    let limited = serve_requests(|_| (429, "Retry-After: 3600\r\n".into(), Vec::new()));
    let failures =
        [(down, "refused"), (silent, "no answer"), (serve_requests(|_| status(502)), "502"), (limited, "3600 s")];
    for (url, cause) in failures {
        let ran = machine(&url, &[("RAGE_CACHE_REMOTE_TIMEOUT", "1s")]).gives("one").says(cause).never_says("hunter2");
        assert_eq!(ran.stderr.matches("warning").count(), 1, "{}", ran.all());
    }
    assert_eq!(requests.load(SeqCst), 2, "one for each task, both at once");
}

#[test]
fn redirects_are_followed_without_the_token() {
    let (storage, objects) = Objects::serve(|_, _| None);
    let front = serve_requests(move |request| match request.headers.get("authorization") {
        Some(_) => (307, format!("Location: {storage}{}\r\n", request.path), Vec::new()),
        None => status(401),
    });
    check_small(|| small_machine(&front, &[("RAGE_CACHE_TOKEN", "token")]));
    assert!(objects.take_requests().iter().all(|request| !request.headers.contains_key("authorization")));
}

#[test]
fn a_result_that_is_too_large_is_skipped_alone() {
    for refusal in [413, 0] {
        let (url, _) = Objects::serve(move |_, request| (request.body.len() > 2_000_000).then(|| status(refusal)));
        let build = || machine(&url, &[]).task("last", "true", &["app"]).build();
        build().says("the result of app#build is not shared").says("2 uploaded");
        build().ran(&["app#build"]);
    }
}

#[test]
fn a_server_that_drops_uploads_is_named_and_one_that_wants_tags_gets_them() {
    let dropping = Objects::serve(|_, request| (request.method == "PUT").then(|| status(200))).0;
    small_machine(&dropping, &[]).build().says("cannot be read back");
    let (url, _) = Objects::serve(|_, request| {
        (request.method == "PUT" && !request.headers.contains_key("x-artifact-tag")).then(|| status(200))
    });
    check_small(|| small_machine(&url, &[]));
}
