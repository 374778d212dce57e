//! Sharing results through real servers, and what happens when a remote lies or fails.

use std::{
    collections::HashMap,
    fs,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use rage_cache::{Entry, Item, Observation, Pathset, Probe, Stored};
use serde_json::json;

use crate::support::{
    OUT, Ran, Repo,
    server::{Server, free_port, serve},
    tools::{MODULES, PYTHON},
};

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

#[test]
fn s3() {
    let (scratch, port) = (Repo::empty(), free_port());
    let _server = Server::start(
        scratch.command(PYTHON.join("moto_server"), ".").args(["-H", "127.0.0.1", "-p", &port.to_string()]),
        port,
    );
    let endpoint = format!("http://127.0.0.1:{port}");
    scratch.sh(&format!("node -e \"fetch('{endpoint}/bucket', {{ method: 'PUT' }})\""));
    let variables = [
        ("AWS_ENDPOINT", &*endpoint),
        ("AWS_ALLOW_HTTP", "true"),
        ("AWS_REGION", "us-east-1"),
        ("AWS_ACCESS_KEY_ID", "test"),
        ("AWS_SECRET_ACCESS_KEY", "test"),
    ];
    check_sharing("s3://bucket/team", &variables);
}

#[test]
fn azure() {
    let (mut scratch, port) = (Repo::empty(), free_port());
    let (endpoint, key) = (format!("http://127.0.0.1:{port}/account"), "dGVzdA==");
    let arguments = format!(
        "--blobHost 127.0.0.1 --blobPort {port} --inMemoryPersistence --skipApiVersionCheck --disableTelemetry"
    );
    scratch.env("AZURITE_ACCOUNTS", format!("account:{key}")).env("NODE_PATH", &*MODULES);
    let _server =
        Server::start(scratch.command(MODULES.join(".bin/azurite-blob"), ".").args(arguments.split(' ')), port);
    scratch.sh(&format!(
        "node -e \"const m = require('@azure/storage-blob'); new m.ContainerClient('{endpoint}/cache', new m.StorageSharedKeyCredential('account', '{key}')).create()\""
    ));
    let variables = [
        ("AZURE_STORAGE_ENDPOINT", &*endpoint),
        ("AZURE_ALLOW_HTTP", "true"),
        ("AZURE_STORAGE_ACCOUNT_NAME", "account"),
        ("AZURE_STORAGE_ACCOUNT_KEY", key),
    ];
    check_sharing("az://cache", &variables);
}

#[test]
fn a_turborepo_server() {
    let (mut scratch, port) = (Repo::empty(), free_port());
    scratch
        .env("HOST", "127.0.0.1")
        .env("PORT", port.to_string())
        .env("TURBO_TOKEN", "right-token")
        .env("STORAGE_PROVIDER", "local");
    let _server = Server::start(&mut scratch.command(MODULES.join(".bin/turborepo-remote-cache"), "."), port);
    let url = format!("http://127.0.0.1:{port}");
    check_sharing(&url, &[("RAGE_CACHE_TOKEN", "right-token")]);
    let refused = machine(&url, &[("TURBO_TOKEN", "wrong-token")]);
    refused.build().says("401").says("2 rebuilt").never_says("wrong-token");
    refused.sh("! grep -r wrong-token ../cache");
}

#[test]
fn a_shared_folder() {
    check_sharing(Repo::empty().path("remote").to_str().unwrap(), &[]);
}

/// A Turborepo server that keeps the first write to each key, and counts the bytes that it is sent.
fn first_write_wins() -> (String, Arc<Mutex<usize>>) {
    let (objects, received) = (Mutex::new(HashMap::new()), Arc::new(Mutex::new(0)));
    let count = received.clone();
    let url = serve(move |method, path, body| {
        let mut objects = objects.lock().unwrap();
        *count.lock().unwrap() += body.len();
        if method == "PUT" {
            objects.entry(path.to_owned()).or_insert(body);
        }
        objects.get(path).map_or((404, Vec::new()), |body| (200, body.clone()))
    });
    (url, received)
}

#[test]
fn machines_that_publish_at_once_all_get_listed() {
    let shape = |remote: &str, which: usize| {
        let mut repo = Repo::new();
        repo.env("RAGE_CACHE_REMOTE", remote)
            .write("which", which.to_string())
            .write(format!("file{which}"), "")
            .app("cat ../../file$(cat ../../which)");
        repo
    };
    let (url, _) = first_write_wins();
    let writers: Vec<Repo> = (0..6).map(|which| shape(&url, which)).collect();
    for child in writers.iter().map(|repo| repo.start("run build")).collect::<Vec<_>>() {
        Ran::after(child).succeeds();
    }
    for which in 0..6 {
        shape(&url, which).build().ran(&[]);
    }
}

#[test]
fn only_missing_blobs_are_sent_and_nothing_when_read_only() {
    let (url, received) = first_write_wins();
    let (repo, sent) = (machine(&url, &[]), || std::mem::take(&mut *received.lock().unwrap()));
    repo.sh("head -c 1000000 /dev/urandom > noise");
    repo.app("cp ../../noise ../../a dist").rage("run build --cache-remote-read-only").succeeds();
    assert_eq!(sent(), 0);
    repo.write("a", "two").build();
    assert!(sent() > 1_000_000);
    repo.write("a", "three").build();
    assert!(sent() < 100_000);
}

#[test]
fn a_failing_remote_costs_one_warning() {
    let requests = Arc::new(Mutex::new(0));
    let count = requests.clone();
    let silent = serve(move |_, _, _| {
        *count.lock().unwrap() += 1;
        std::thread::sleep(std::time::Duration::from_secs(60));
        (200, Vec::new())
    });
    let down = format!("http://user:hunter2@127.0.0.1:{}/?token=hunter2", free_port());
    for (url, cause) in [(down, "refused"), (silent, "no answer"), (serve(|_, _, _| (502, Vec::new())), "502")] {
        let ran =
            machine(&url, &[("RAGE_CACHE_REMOTE_TIMEOUT", "300ms")]).gives("one").says(cause).never_says("hunter2");
        assert_eq!(ran.stderr.matches("warning").count(), 1, "{}", ran.all());
    }
    assert_eq!(*requests.lock().unwrap(), 1);
}

/// Each object of a shared folder, unpacked.
fn objects(remote: &Path) -> Vec<(PathBuf, Vec<u8>)> {
    let files =
        fs::read_dir(remote.join("rage-v1")).unwrap().flat_map(|folder| fs::read_dir(folder.unwrap().path()).unwrap());
    files
        .map(|file| file.unwrap().path())
        .map(|path| (path.clone(), zstd::decode_all(fs::File::open(path).unwrap()).unwrap()))
        .collect()
}

/// Publishes a build, rewrites the remote's objects, and builds on another machine.
fn after_tampering(
    config: &serde_json::Value,
    variables: &[(&str, &str)],
    tamper: impl Fn(&[u8]) -> Option<Vec<u8>>,
) -> (Repo, Ran) {
    let reader = machine("../remote", &[]);
    let remote = reader.base.join("remote");
    machine(remote.to_str().unwrap(), variables).app("cat ../../a > dist/out").config(config.clone()).build();
    let changed = objects(&remote)
        .into_iter()
        .filter_map(|(path, bytes)| Some(fs::write(path, zstd::encode_all(&tamper(&bytes)?[..], 0).unwrap())));
    assert!(changed.count() > 0);
    let ran = reader.app("cat ../../a > dist/out").config(config.clone()).gives("one");
    (reader, ran)
}

#[test]
fn a_tampered_blob_is_refused_rebuilt_and_repaired() {
    let (reader, ran) = after_tampering(&json!({}), &[], |bytes| (bytes == b"one").then(|| b"bad".into()));
    ran.says("does not match its hash").says("miss: the cached copy");
    reader.sh("rm -r ../cache packages/*/dist");
    reader.gives("one").ran(&[]);
}

#[test]
fn an_entry_that_reaches_out_of_place_is_refused() {
    type Change<'a> = &'a dyn Fn(&mut Entry);
    let moved = |path: &'static str| move |entry: &mut Entry| entry.outputs.last_mut().unwrap().path = path.into();
    let changes: [(Change, &str); 5] = [
        (&moved("packages/z/../../../escaped"), "not a plain path"),
        (&|entry| entry.outputs[0].path = "/escaped".into(), "not a plain path"),
        (&moved("z/.Git/hooks/pre-commit"), "is in .git"),
        (&|entry| entry.outputs[0].item = Item::Link("../../..".into()), "behind a link"),
        (&|entry| entry.platform = "plan9-mips".into(), "made on"),
    ];
    for (change, reason) in changes {
        let tamper = |bytes: &[u8]| {
            let mut entry = Entry::decode(bytes)?;
            change(&mut entry);
            Some(entry.encode())
        };
        let (reader, ran) = after_tampering(&json!({}), &[], tamper);
        ran.says("is refused").says(reason).says("2 rebuilt");
        reader.lacks("../escaped").lacks("../out").lacks("z");
    }
}

#[test]
fn a_pathset_cannot_make_rage_block() {
    let scratch = Repo::empty();
    scratch.sh("mkfifo pipe");
    let tamper = |bytes: &[u8]| {
        let mut pathset = Pathset::decode(bytes)?;
        for path in [scratch.path("pipe").to_str().unwrap(), "/dev/zero", "/dev/stdin"] {
            pathset
                .reads
                .extend([Probe::Content, Probe::Listing, Probe::Program].map(|probe| Observation::new(probe, path)));
        }
        Some(pathset.encode())
    };
    after_tampering(&json!({}), &[], tamper).1.says("2 rebuilt");
}

fn keygen() -> (String, String) {
    let repo = Repo::empty();
    let public = repo.rage("cache keygen key").succeeds().stdout.trim().to_owned();
    repo.rage("cache keygen key").exits(2);
    assert!(repo.tree("key")[Path::new("key")].starts_with("600 "));
    (public, repo.read("key").unwrap())
}

#[test]
fn only_trusted_signers_are_believed() {
    let ((trusted, ci), (_, pull_request)) = (keygen(), keygen());
    let (scratch, config) = (Repo::empty(), json!({ "trustScope": [trusted] }));
    let build = |key: &str| {
        let repo = machine(scratch.path("remote").to_str().unwrap(), &[("RAGE_SIGNING_KEY", key)]);
        repo.app("echo ${RAGE_SIGNING_KEY-withheld} > dist/out").config(config.clone()).build().tasks(&["miss"]).len()
            + usize::from(repo.read(OUT).unwrap() != "withheld")
    };
    assert_eq!([build(""), build(""), build(&pull_request), build(&pull_request)], [2, 2, 2, 0]);
    assert_eq!([build(""), build(&ci), build("")], [2, 2, 0]);

    let forge = |bytes: &[u8]| {
        let (entry, signature) = bytes.split_last_chunk::<64>()?;
        Some([&Entry { milliseconds: 99, ..Entry::decode(entry)? }.encode(), &signature[..]].concat())
    };
    after_tampering(&config, &[("RAGE_SIGNING_KEY", &ci)], forge).1.says("no trusted key signed it").says("2 rebuilt");
}
