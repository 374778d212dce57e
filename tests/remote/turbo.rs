//! A remote that is set up as for Turborepo.

use serde_json::{Value, json};

use super::{check_small, small_machine};
use crate::support::{
    Repo,
    server::{Objects, status},
};

fn with_turbo_json(remote_cache: Value, variables: &[(&str, &str)]) -> Repo {
    let repo = small_machine("", variables);
    repo.write("turbo.json", json!({ "tasks": { "build": {} }, "remoteCache": remote_cache }).to_string());
    repo
}

#[test]
fn each_of_its_settings_gives_the_remote() {
    type Setup<'a> = &'a dyn Fn(&str) -> Repo;
    let saved = |url: &str| {
        let repo = with_turbo_json(json!({}), &[("TURBO_TOKEN", ""), ("TURBO_TEAM", "")]);
        repo.write(".turbo/config.json", json!({ "teamid": "team_1", "apiurl": url }).to_string());
        repo.write("../home/.config/turborepo/config.json", r#"{"token":"hush"}"#).write(".gitignore", ".turbo");
        repo
    };
    let in_file = |url: &str| with_turbo_json(json!({ "apiUrl": url, "teamSlug": "b" }), &[("TURBO_TOKEN", "hush")]);
    let setups: [(Setup, &str); 4] = [
        (
            &|url| with_turbo_json(json!({}), &[("TURBO_API", url), ("TURBO_TOKEN", "hush"), ("TURBO_TEAM", "a")]),
            "slug=a",
        ),
        (&in_file, "slug=b"),
        (&|url| Some(in_file(url)).inspect(|repo| _ = repo.config(json!({}))).unwrap(), "slug=b"),
        (&saved, "teamId=team_1"),
    ];
    for (setup, query) in setups {
        let (url, objects) = Objects::serve(|_, _| None);
        check_small(|| setup(&url));
        let request = objects.take_requests().remove(0);
        assert!(request.path.ends_with(query) && request.headers["authorization"] == "Bearer hush");
    }
}

#[test]
fn its_switches_limit_what_is_sent() {
    let (url, objects) = Objects::serve(|_, _| None);
    let methods = |remote_cache: Value, variable: (&str, &str), flags: &str| {
        let repo = with_turbo_json(remote_cache, &[("TURBO_API", &url), ("TURBO_TOKEN", "hush"), variable]);
        repo.rage(&format!("run build {flags}")).succeeds().ran(&["app#build"]);
        let requests = objects.take_requests();
        ["GET", "PUT"].map(|method| requests.iter().any(|request| request.method == method))
    };
    let nothing = ("UNUSED", "");
    assert_eq!(methods(json!({ "enabled": false }), nothing, ""), [false, false]);
    assert_eq!(methods(json!({}), ("TURBO_TOKEN", ""), ""), [false, false]);
    assert_eq!(methods(json!({}), ("TURBO_CACHE", "local:rw"), ""), [false, false]);
    assert_eq!(methods(json!({ "signature": true }), nothing, ""), [false, false]);
    assert_eq!(methods(json!({}), ("TURBO_REMOTE_CACHE_READ_ONLY", "true"), ""), [true, false]);
    assert_eq!(methods(json!({}), nothing, "--cache=local:rw,remote:r"), [true, false]);
    for _ in 0..2 {
        assert_eq!(methods(json!({}), nothing, "--cache=local:rw,remote:w"), [true, true]);
    }
}

#[test]
fn only_those_who_hold_its_signature_key_are_believed() {
    let (url, _) = Objects::serve(|_, _| None);
    let with_key = |key| {
        let variables = [("TURBO_API", &*url), ("TURBO_TOKEN", "hush"), ("TURBO_REMOTE_CACHE_SIGNATURE_KEY", key)];
        with_turbo_json(json!({ "signature": true }), &variables)
    };
    with_key("an outsider's").build().says("1 uploaded");
    check_small(|| with_key("the team's"));
}

#[test]
fn an_empty_flag_hides_every_remote_and_an_empty_variable_only_the_configured_one() {
    let (url, objects) = Objects::serve(|_, _| None);
    let variables = [("TURBO_API", &*url), ("TURBO_TOKEN", "hush")];
    let uploads_to = |flags: &str| {
        let repo = with_turbo_json(json!({}), &variables);
        repo.config(json!({ "cacheRemote": "../own" })).rage(&format!("run build {flags}")).succeeds();
        [repo.path("../own").exists(), !objects.take_requests().is_empty()]
    };
    assert_eq!([uploads_to("--cache-remote="), uploads_to("")], [[false, false], [false, true]]);
}

#[test]
fn a_login_that_has_expired_is_named() {
    let (accepting, refusing) = (Objects::serve(|_, _| None).0, Objects::serve(|_, _| Some(status(403))).0);
    let build = |url: &str, login: Value| {
        let repo = with_turbo_json(json!({ "apiUrl": url }), &[]);
        repo.write("../home/.config/turborepo/auth.json", login.to_string()).build()
    };
    build(&accepting, json!({ "token": "hush", "expiresAt": 1000 })).says("`turbo login` has expired");
    build(&accepting, json!({ "token": "hush", "expiresAt": 9e10 as u64 })).says("1 uploaded").never_says("login");
    build(&refusing, json!({ "token": "hush" })).says("403").says("`turbo login` may have expired");
}
