//! Servers that are busy, broken or particular.

use std::{
    collections::HashSet,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
};

use super::{check_small, in_bucket, machine, many, small_machine};
use crate::support::{
    Ran, Repo, is_alive,
    server::{Objects, free_port, serve_requests, status},
    wait_for,
};

#[test]
fn each_passing_failure_is_tried_again() {
    for (code, headers) in [(429, "Retry-After: 1\r\n"), (503, ""), (500, ""), (507, ""), (522, ""), (0, "")] {
        for is_bucket in [false, true] {
            // Every upload of a result and every download of an object that is there fails once.
            let failed = Mutex::new(HashSet::new());
            let (url, _) = Objects::serve(move |objects, request| {
                let matters = request.body.len() > 200 || objects.kept.lock().unwrap().contains_key(&request.path);
                let is_first = matters && failed.lock().unwrap().insert((request.method.clone(), request.path.clone()));
                is_first.then(|| (code, headers.into(), Vec::new()))
            });
            check_small(|| if is_bucket { in_bucket(&url) } else { small_machine(&url, &[]) });
        }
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
        assert!(ran.stderr.contains("0 uploaded, 2 dropped"), "{}", ran.all());
        assert_eq!(ran.stderr.matches("warning").count(), 1, "{}", ran.all());
    }
    assert_eq!(requests.load(SeqCst), 1, "a server that has never answered is asked once");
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
        build().says("the result of app#build is not shared").says("2 uploaded, 1 dropped");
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

#[test]
fn a_rate_limit_is_waited_out_however_often_it_strikes() {
    let count = AtomicUsize::new(0);
    let (url, _) = Objects::serve(move |_, _| (count.fetch_add(1, SeqCst) % 8 >= 6).then(|| status(429)));
    many(&url, &[], 12).build().says("12 uploaded").never_says("warning");
    many(&url, &[], 12).build().ran(&[]).never_says("warning");
}

#[test]
fn results_past_the_bound_are_counted_and_the_others_are_still_listed() {
    // Only a result's pack is this large, as its output cannot be compressed.
    let packs = AtomicUsize::new(0);
    let (url, _) = Objects::serve(move |_, request| {
        let is_over = request.body.len() > 90_000 && packs.fetch_add(1, SeqCst) >= 1;
        is_over.then(|| (429, "Retry-After: 9\r\n".into(), br#"{"message":"slow down"}"#.into()))
    });
    let build = || {
        let repo = small_machine(&url, &[("RAGE_CACHE_REMOTE_PATIENCE", "5s")]);
        let random = "head -c 100000 /dev/urandom > dist/out";
        repo.app(random).task("next", &format!("sleep 1; {random}"), &["app"]).build()
    };
    build().says("slow down").says("PATIENCE allows 5 s").says("1 uploaded, 1 dropped");
    build().ran(&["next#build"]);
    small_machine(&url, &[("RAGE_CACHE_REMOTE_PATIENCE", "long")]).rage("run build").exits(2).says("PATIENCE");
}

#[test]
fn refused_uploads_leave_downloads_working_and_the_servers_message_is_text() {
    let refuses = Arc::new(AtomicBool::new(false));
    let is_refusing = refuses.clone();
    let (url, _) = Objects::serve(move |_, request| {
        let message = r#"{"error":{"message":"over budget \u001b[31m for hunter2-token\n::error::x"}}"#;
        (request.method == "PUT" && is_refusing.load(SeqCst)).then(|| (403, String::new(), message.into()))
    });
    let build = |content: &str| {
        let repo = small_machine(&url, &[("RAGE_CACHE_TOKEN", "hunter2-token")]);
        repo.write("a", content).task("b", "sleep 1; cat ../../a", &["app"]).task("c", "true", &["b"]).build()
    };
    build("one");
    refuses.store(true, SeqCst);
    let ran = build("two").ran(&["app#build", "b#build"]).says("over budget [31m for ***").says("2 dropped");
    ran.never_says("::error").never_says("hunter2");
}

#[test]
fn a_job_that_may_not_read_still_fills_a_server_or_a_bucket() {
    for is_bucket in [false, true] {
        let denies = Arc::new(AtomicBool::new(true));
        let is_denying = denies.clone();
        let (url, _) =
            Objects::serve(move |_, request| (request.method != "PUT" && is_denying.load(SeqCst)).then(|| status(403)));
        let repo = if is_bucket { in_bucket(&url) } else { small_machine(&url, &[]) };
        let job = |content: &str, flags: &str| {
            repo.remove("../cache").remove("packages/app/dist");
            repo.write("a", content).rage(&format!("run build {flags}")).succeeds()
        };
        job("one", "--cache=local:rw,remote:w").says("1 uploaded").never_says("warning");
        job("two", "").says("1 uploaded").says("warning");
        denies.store(false, SeqCst);
        job("one", "").ran(&[]);
        job("two", "").ran(&[]);
    }
}

#[test]
fn an_interrupted_run_does_not_wait_out_a_rate_limit() {
    let is_asked = Arc::new(AtomicBool::new(false));
    let asked = is_asked.clone();
    let url = serve_requests(move |_| {
        asked.store(true, SeqCst);
        (429, "Retry-After: 3000\r\n".into(), Vec::new())
    });
    let repo = small_machine(&url, &[("RAGE_CACHE_REMOTE_PATIENCE", "1h")]);
    let running = repo.start("run build");
    wait_for("the first request", || is_asked.load(SeqCst));
    repo.sh(&format!("kill -INT {}", running.id()));
    wait_for("the end of the run", || !is_alive(&running.id().to_string()));
    Ran::after(running).exits(130).ran(&[]);
}

#[test]
fn a_switch_of_the_remote_takes_only_plain_words() {
    let mut repo = Repo::new();
    repo.env("RAGE_CACHE_REMOTE", "../remote").env("RAGE_CACHE_REMOTE_WRITE_ONLY", "off").app("");
    repo.rage("run build").exits(2).says("RAGE_CACHE_REMOTE_WRITE_ONLY is `off`");
}

#[test]
fn a_remote_that_trickles_is_given_up() {
    use std::io::{Read, Write};

    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let mut repo = Repo::new();
    repo.env("RAGE_CACHE_REMOTE", format!("http://{}", listener.local_addr().unwrap()));
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            std::thread::spawn(move || {
                _ = stream.read(&mut [0; 4096]);
                let mut piece = "HTTP/1.1 200 OK\r\nContent-Length: 1000000\r\nConnection: close\r\n\r\n";
                while stream.write_all(std::mem::replace(&mut piece, "x").as_bytes()).is_ok() {
                    std::thread::sleep(std::time::Duration::from_millis(20));
                }
            });
        }
    });
    repo.env("RAGE_CACHE_REMOTE_TIMEOUT", "1s").app("echo one > dist/out");
    repo.gives("one").says("going on without the remote cache").says("bytes a second");
}
