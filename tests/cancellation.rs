//! Each signal ends a run within two seconds in each of its phases, and the next run is right.

use std::{
    fs::File,
    os::unix::fs::OpenOptionsExt,
    process::{Child, Stdio},
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
    time::{Duration, Instant},
};

use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};
use rage_cache::{Blob, Shelf, Store};

use crate::support::{
    OUT, RAGE, Repo,
    server::{Objects, Request},
    wait_for,
};

const BOUND: Duration = Duration::from_secs(2);
/// A busy machine may hold any process up. A phase that ignores the signal never ends, and so fails every try.
const TRIES: usize = 3;
const BUILD: &str = "cat ../../a > dist/out";

/// A run that is held in one phase for good, and what clears the way for the next run.
struct Held(Child, Box<dyn FnOnce(&Repo)>);

fn start(repo: &Repo) -> Child {
    repo.command(RAGE, ".").args(["run", "build"]).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
}

fn ends_in_time(signal: Signal, hold: &impl Fn(&mut Repo) -> Held) -> bool {
    let mut repo = Repo::new();
    repo.write("a", "one").app(BUILD);
    let Held(mut run, release) = hold(&mut repo);
    let sent = Instant::now();
    kill(Pid::from_raw(run.id() as i32), signal).unwrap();
    while run.try_wait().unwrap().is_none() && sent.elapsed() < BOUND {
        std::thread::sleep(Duration::from_millis(5));
    }
    let is_in_time = run.try_wait().unwrap().is_some();
    run.kill().unwrap();
    let code = run.wait().unwrap().code();
    assert!(!is_in_time || code == Some(128 + signal as i32), "{signal} gave {code:?}");
    release(&repo);
    repo.gives("one").never_says("warning");
    repo.build().ran(&[]);
    repo.rage("cache gc").succeeds();
    assert_eq!(repo.sh("find packages -name '.rage-*'; ls -A ../cache/*/tmp"), "", "after {signal}");
    is_in_time
}

fn check(hold: impl Fn(&mut Repo) -> Held + Sync) {
    std::thread::scope(|scope| {
        for signal in [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP, Signal::SIGQUIT] {
            let hold = &hold;
            scope.spawn(move || {
                assert!((0..TRIES).any(|_| ends_in_time(signal, hold)), "{signal} is not obeyed in time")
            });
        }
    });
}

/// Gives the repository a remote. The closure starts a run, and holds it at the first request that `stalls` accepts.
fn with_remote<F>(repo: &mut Repo, stalls: F) -> impl FnOnce(&Repo) -> Held + use<F>
where
    F: Fn(&Objects, &Request) -> bool + Send + Sync + 'static,
{
    let [is_armed, has_stalled] = [(); 2].map(|()| Arc::new(AtomicBool::new(false)));
    let (armed, stalled) = (is_armed.clone(), has_stalled.clone());
    let (url, _) = Objects::serve(move |objects, request| {
        if armed.load(SeqCst) && stalls(objects, request) {
            stalled.store(true, SeqCst);
            wait_for("the next run", || !armed.load(SeqCst));
        }
        None
    });
    repo.env("RAGE_CACHE_REMOTE", url).env("RAGE_CACHE_REMOTE_TIMEOUT", "100s");
    move |repo| {
        is_armed.store(true, SeqCst);
        let run = start(repo);
        wait_for("the request", || has_stalled.load(SeqCst));
        Held(run, Box::new(move |_| is_armed.store(false, SeqCst)))
    }
}

/// Holds a run as it reads a file of the cache, as a dead network share would.
fn held_at_file(repo: &Repo, file: &std::path::Path) -> Held {
    std::fs::create_dir_all(repo.remove(file).path(file).parent().unwrap()).unwrap();
    nix::unistd::mkfifo(file, nix::sys::stat::Mode::S_IRWXU).unwrap();
    let (run, file, writer) = (start(repo), file.to_owned(), std::cell::OnceCell::new());
    let open = || File::options().write(true).custom_flags(nix::libc::O_NONBLOCK).open(&file);
    wait_for("the read", || open().is_ok_and(|opened| writer.set(opened).is_ok()));
    Held(run, Box::new(move |repo| drop((repo.remove(file), writer))))
}

#[test]
fn in_a_lookup() {
    check(|repo| with_remote(repo, |_, _| true)(repo));
}

#[test]
fn in_a_download() {
    check(|repo| {
        // The first request for a large result is for its front, which is part of the lookup.
        let requests = AtomicUsize::new(0);
        let hold = with_remote(repo, move |objects, request| {
            let is_large = objects.kept.lock().unwrap().get(&request.path).is_some_and(|body| body.len() > 1 << 20);
            is_large && requests.fetch_add(1, SeqCst) > 0
        });
        repo.app(&format!("{BUILD}; head -c 4000000 /dev/urandom > dist/large")).build();
        hold(repo.remove("packages/app/dist").remove("../cache"))
    });
}

#[test]
fn in_a_restore() {
    check(|repo| {
        repo.app(&format!("{BUILD}; echo first > dist/first")).build();
        let blob = Store::new(&repo.base.join("cache")).path(Shelf::Blobs, &Blob::of(b"one").digest);
        let held = held_at_file(repo.remove("packages/app/dist"), &blob);
        repo.holds("packages/app/dist/first", "first").lacks(OUT);
        held
    });
}

#[test]
fn with_a_reader_that_has_paused() {
    for is_hit in [false, true] {
        check(|repo| {
            repo.app(&format!("{BUILD}; seq 50000"));
            is_hit.then(|| repo.build());
            let mut run = repo.start("run build");
            // The log is longer than a pipe holds, and nobody reads past its start.
            std::io::Read::read_exact(run.stdout.as_mut().unwrap(), &mut [0; 100]).unwrap();
            Held(run, Box::new(|_| {}))
        });
    }
}

#[test]
fn in_a_task() {
    check(|repo| {
        repo.write("slow", "").app(&format!("echo half > dist/out; [ ! -e ../../slow ] || sleep 1000; {BUILD}"));
        let run = start(repo);
        wait_for("the task", || repo.read(OUT).as_deref() == Some("half"));
        Held(run, Box::new(|repo| _ = repo.remove("slow")))
    });
}

#[test]
fn in_hashing() {
    check(|repo| {
        // The file has no blocks, so it takes no room.
        File::create(repo.path("huge")).unwrap().set_len(500 << 30).unwrap();
        let run = start(repo.app(&format!("head -c 1 ../../huge; {BUILD}; echo $$ > dist/pid")));
        let has_ended = |pid: String| pid.parse().is_ok_and(|pid| kill(Pid::from_raw(pid), None).is_err());
        wait_for("the task's end", || repo.read("packages/app/dist/pid").is_some_and(has_ended));
        Held(run, Box::new(|repo| _ = repo.write("huge", "small")))
    });
}

#[test]
fn in_an_upload() {
    check(|repo| with_remote(repo, |_, request| request.method == "PUT")(repo));
}

#[test]
fn in_a_trim() {
    check(|repo| {
        // A trim reads each checkout's table of files, to see whether that checkout is still there.
        let table = repo.base.join("cache/rage-v1/checkouts/another/files");
        let held = held_at_file(repo.env("RAGE_CACHE_MAX_SIZE", "1K"), &table);
        repo.holds(OUT, "one");
        repo.variables.remove("RAGE_CACHE_MAX_SIZE");
        held
    });
}
