//! The cache of GitHub Actions, against a stand-in that GitHub's own client also works with.

use std::sync::Mutex;

use serde_json::{Value, json};

use super::check_sharing;
use crate::support::{
    Repo,
    server::{Objects, status},
    tools::{MODULES, project},
};

fn stand_in() -> String {
    // The version and the key of each finished entry, oldest first.
    let entries = Mutex::new(Vec::<(String, String)>::new());
    let answer = move |objects: &Objects, request: &crate::support::server::Request| {
        let Some(method) = request.path.strip_prefix("/twirp/github.actions.results.api.v1.CacheService/") else {
            (request.method == "PUT").then_some(())?;
            objects.kept.lock().unwrap().insert(request.path.clone(), request.body.clone());
            return Some(status(if request.headers.contains_key("x-ms-blob-type") { 201 } else { 400 }));
        };
        if request.headers["authorization"] != "Bearer job-token" {
            return Some(status(401));
        }
        let fields: Value = serde_json::from_slice(&request.body).unwrap();
        let [version, key] = ["version", "key"].map(|name| fields[name].as_str().unwrap().to_owned());
        let path = |key: &str| format!("/account/container/{version}-{key}?sig=x");
        let url = |key: &str| format!("http://{}{}", request.headers["host"], path(key));
        let mut entries = entries.lock().unwrap();
        let body = match method {
            "CreateCacheEntry" if entries.contains(&(version.clone(), key.clone())) => return Some(status(409)),
            "CreateCacheEntry" => json!({ "ok": true, "signed_upload_url": url(&key) }),
            "FinalizeCacheEntryUpload" => {
                let is_whole = fields["size_bytes"].as_str().unwrap().parse()
                    == Ok(objects.kept.lock().unwrap()[&path(&key)].len());
                entries.extend(is_whole.then(|| (version.clone(), key)));
                json!({ "ok": is_whole, "entry_id": "1" })
            }
            _ => {
                let prefixes = fields["restore_keys"].as_array().cloned().unwrap_or_default();
                let fits = |it: &String| *it == key || prefixes.iter().any(|p| it.starts_with(p.as_str().unwrap()));
                let found = entries.iter().rev().find(|entry| entry.0 == version && fits(&entry.1));
                found.map_or(
                    json!({}),
                    |(_, key)| json!({ "ok": true, "signed_download_url": url(key), "matched_key": key }),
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
    assert!(job.remove("exported").sh(&format!("ACTIONS_RUNTIME_TOKEN= {action}")).starts_with("::warning::"));
    job.lacks("exported");
}
