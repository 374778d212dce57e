//! The credentials that rage gets by itself, from stand-ins for the services that hand them out.

use serde_json::{Value, json};

use super::{check_small, small_machine};
use crate::support::server::{Objects, serve_requests, status};

/// Vouches for a job, exchanges its token, and impersonates a service account.
fn googles_services() -> String {
    serve_requests(|request| {
        let body = String::from_utf8_lossy(&request.body);
        let is_from =
            |token: &str| request.headers.get("authorization").is_some_and(|it| *it == format!("Bearer {token}"));
        let is_exchange = body.contains("grant-type%3Atoken-exchange") && body.contains("audience=pool");
        let answer = match request.path.as_str() {
            "/job" if is_from("request-token") => json!({ "value": "job-token" }),
            "/token" if is_exchange && body.contains("subject_token=job-token") => {
                json!({ "access_token": "federated" })
            }
            "/impersonate" if is_from("federated") => json!({ "accessToken": "impersonated" }),
            _ => {
                return (
                    400,
                    String::new(),
                    json!({ "error_description": format!("no such pool: {body}") }).to_string().into(),
                );
            }
        };
        (200, String::new(), answer.to_string().into())
    })
}

#[test]
fn a_google_external_account_signs_in_or_says_what_to_do() {
    let (services, (storage, objects)) = (googles_services(), Objects::serve(|_, _| None));
    let machine = |prefix: &str, source: Value, more: Value| {
        let mut repo = small_machine(&format!("gs://bucket/{prefix}"), &[("GOOGLE_BASE_URL", &storage)]);
        let mut account = json!({
            "type": "external_account", "audience": "pool", "subject_token_type": "jwt",
            "token_url": format!("{services}/token"), "credential_source": source,
        });
        account.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
        repo.write("../account.json", account.to_string()).write("../subject", "job-token\n");
        repo.env("GOOGLE_APPLICATION_CREDENTIALS", "../account.json");
        repo
    };
    let in_file = || json!({ "file": "../subject" });
    let at_url = json!({
        "url": format!("{services}/job"), "headers": { "Authorization": "Bearer request-token" },
        "format": { "type": "json", "subject_token_field_name": "value" },
    });
    let impersonating = json!({ "service_account_impersonation_url": format!("{services}/impersonate") });
    for (source, more, token) in [(in_file(), json!({}), "federated"), (at_url, impersonating, "impersonated")] {
        check_small(|| machine(token, source.clone(), more.clone()));
        assert!(objects.take_requests().iter().all(|it| it.headers["authorization"] == format!("Bearer {token}")));
    }
    let refused = machine("", in_file(), json!({ "audience": "other" })).build();
    refused.says("GOOGLE_APPLICATION_CREDENTIALS").says("no such pool").never_says("job-token");
    machine("", json!({ "executable": {} }), json!({})).build().says("set GOOGLE_BEARER_TOKEN");
    machine("", in_file(), json!({ "type": "impersonated_service_account" })).build().says("set GOOGLE_BEARER_TOKEN");
}

#[test]
fn the_metadata_service_of_aws_is_not_asked_where_that_is_disabled() {
    let storage = Objects::serve(|_, _| None).0;
    let (metadata, asked) = Objects::serve(|objects, request| {
        objects.kept.lock().unwrap().insert(request.path.clone(), Vec::new());
        Some(status(404))
    });
    let build = |disabled: &str| {
        let endpoints = ["AWS_METADATA_ENDPOINT", "AWS_EC2_METADATA_SERVICE_ENDPOINT"].map(|name| (name, &*metadata));
        let mut repo = small_machine("s3://bucket", &endpoints);
        repo.env("AWS_ENDPOINT", &storage).env("AWS_EC2_METADATA_DISABLED", disabled).build()
    };
    build("True").says("AWS_EC2_METADATA_DISABLED forbids");
    assert!(asked.kept.lock().unwrap().is_empty());
    build("false").never_says("forbids");
    assert!(!asked.kept.lock().unwrap().is_empty());
}
