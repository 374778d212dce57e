//! The cache of GitHub Actions, against a stand-in that GitHub's own client also works with.

use std::sync::Mutex;

use serde_json::{Value, json};

use super::{check_sharing, check_uploads_at_once, shaped};
use crate::support::{
    Repo,
    server::{Objects, status},
    tools::{MODULES, project},
};

/// A token names its job's branch: `job-token` is one of `main`, and `blind` one of `main` that may not read.
fn stand_in() -> String {
    // The branch, the version and the key of each finished entry, oldest first.
    let entries = Mutex::new(Vec::<(String, String, String)>::new());
    let answer = move |objects: &Objects, request: &crate::support::server::Request| {
        let Some(method) = request.path.strip_prefix("/twirp/github.actions.results.api.v1.CacheService/") else {
            (request.method == "PUT").then_some(())?;
            objects.kept.lock().unwrap().insert(request.path.clone(), request.body.clone());
            return Some(status(if request.headers.contains_key("x-ms-blob-type") { 201 } else { 400 }));
        };
        let branch = match &request.headers["authorization"]["Bearer ".len()..] {
            "blind" if method == "GetCacheEntryDownloadURL" => return Some(status(403)),
            "blind" | "job-token" => "main",
            other => other,
        };
        let fields: Value = serde_json::from_slice(&request.body).unwrap();
        let [version, key] = ["version", "key"].map(|name| fields[name].as_str().unwrap().to_owned());
        let path = |key: &str| format!("/account/container/{version}-{key}?sig=x");
        let url = |key: &str| format!("http://{}{}", request.headers["host"], path(key));
        let mut entries = entries.lock().unwrap();
        let body = match method {
            "CreateCacheEntry" if entries.contains(&(branch.into(), version.clone(), key.clone())) => {
                return Some(status(409));
            }
            "CreateCacheEntry" => json!({ "ok": true, "signed_upload_url": url(&key) }),
            "FinalizeCacheEntryUpload" => {
                let is_whole = fields["size_bytes"].as_str().unwrap().parse()
                    == Ok(objects.kept.lock().unwrap()[&path(&key)].len());
                entries.extend(is_whole.then(|| (branch.into(), version.clone(), key)));
                json!({ "ok": is_whole, "entry_id": "1" })
            }
            _ => {
                let others = fields["restore_keys"].as_array().into_iter().flatten().map(|it| it.as_str().unwrap());
                let prefixes: Vec<&str> = [key.as_str()].into_iter().chain(others).collect();
                if prefixes.len() > 10 || prefixes.iter().any(|prefix| prefix.len() > 512) {
                    return Some(status(400));
                }
                // The job's own branch is searched first, and of the entries with a prefix the newest is taken.
                let mut searches =
                    [branch, "main"].into_iter().flat_map(|it| prefixes.iter().map(move |start| (it, start)));
                let found = searches.find_map(|(branch, start)| {
                    entries.iter().rfind(|entry| entry.0 == branch && entry.1 == version && entry.2.starts_with(start))
                });
                found.map_or(
                    json!({}),
                    |(.., key)| json!({ "ok": true, "signed_download_url": url(key), "matched_key": key }),
                )
            }
        };
        Some((200, "Content-Type: application/json\r\n".into(), body.to_string().into()))
    };
    Objects::serve(answer).0
}

#[test]
fn the_action_sets_up_a_remote_that_works() {
    let mut job = Repo::empty();
    job.env("ACTIONS_RESULTS_URL", stand_in() + "/").env("ACTIONS_RUNTIME_TOKEN", "job-token");
    job.env("ACTIONS_CACHE_SERVICE_V2", "true").env("GITHUB_ENV", "exported").env("RUNNER_TEMP", "../tmp");
    job.link("node_modules", MODULES.to_str().unwrap()).write("file", "kept");
    job.sh(r#"node --input-type=module -e "import * as cache from '@actions/cache'
        await cache.saveCache(['file'], 'key-1'); fs.rmSync('file'); await cache.restoreCache(['file'], 'key-', ['key-'])""#);
    job.holds("file", "kept");

    let action = format!("node '{}/action/index.cjs'", project().display());
    assert_eq!(job.sh(&action), "::add-mask::job-token");
    let exported = job.read("exported").unwrap();
    check_sharing("", &exported.lines().map(|line| line.split_once('=').unwrap()).collect::<Vec<_>>());
    job.sh(&format!("ACTIONS_CACHE_MODE=write-only {action}; grep -x RAGE_CACHE_REMOTE_WRITE_ONLY=1 exported"));
    assert!(job.remove("exported").sh(&format!("ACTIONS_RUNTIME_TOKEN= {action}")).starts_with("::warning::"));
    job.lacks("exported");
}

#[test]
fn a_pull_request_finds_its_own_results_and_all_of_mains() {
    let remote = format!("actions+{}/", stand_in());
    let job = |branch: &str, shape| shaped(&remote, &[("RAGE_CACHE_TOKEN", branch)], shape).build();
    // The pull request writes both before and after main does.
    for (branch, shape) in [("pull", 0), ("main", 1), ("pull", 2), ("main", 3), ("main", 4)] {
        job(branch, shape).ran(&["app#build"]).never_says("warning");
    }
    for shape in 0..5 {
        job("pull", shape).ran(&[]);
    }
    job("main", 2).ran(&["app#build"]);
}

#[test]
fn jobs_that_upload_at_once_lose_nothing_even_if_they_may_not_read() {
    let blind = [("RAGE_CACHE_TOKEN", "blind"), ("RAGE_CACHE_REMOTE_WRITE_ONLY", "1")];
    for writing in [&[("RAGE_CACHE_TOKEN", "main")], &blind[..]] {
        let (remote, reading) = (format!("actions+{}/", stand_in()), [("RAGE_CACHE_TOKEN", "pull")]);
        shaped(&remote, &[("RAGE_CACHE_TOKEN", "main")], 9).build();
        check_uploads_at_once(&remote, writing, &reading);
        shaped(&remote, &reading, 9).build().ran(&[]);
    }
}
