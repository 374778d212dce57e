//! Secrets reach neither the cache nor a remote, and the line that says so names no value.

use serde_json::json;

use crate::support::{OUT, Repo, each_tracer};

#[test]
fn values_are_never_stored() {
    let mut repo = Repo::new();
    repo.env("NPM_TOKEN", "s3cret-value")
        .env("PLAIN", "plain-value")
        .app("true")
        .rage("run build -- argument-value")
        .succeeds();
    repo.app("echo $NPM_TOKEN").build().says("not cached: its log holds the value of NPM_TOKEN, a secret variable");
    repo.env("GITHUB_TOKEN", "s3cret-other");
    for name in ["GITHUB_TOKEN", "NPM_TOKEN"] {
        repo.app(&format!("echo ${name} > dist/out")).build().says(&format!("{OUT} holds the value of {name}"));
    }
    repo.sh("! grep -r -e s3cret -e plain-value -e argument-value ../cache");
}

#[test]
fn the_values_in_a_file_of_variables_count_as_the_environments_do() {
    each_tracer(|repo| {
        repo.write("packages/app/.env.local", "API_SECRET='s3cret-value'\nVITE_MAP_KEY=public-value-1");
        for (script, reason) in [
            (". ./.env.local; echo $API_SECRET", "its log holds the value of API_SECRET"),
            (". ./.env.local; echo $API_SECRET; exit 1", "failed"),
            (". ./.env.local; echo $API_SECRET > dist/out", "dist/out holds the value of API_SECRET"),
            (". ./.env.local; echo $VITE_MAP_KEY > dist/out", "1 rebuilt"),
        ] {
            repo.app(script).rage("run build").says(reason);
        }
        repo.sh("! grep -r s3cret ../cache");
    });
}

#[test]
fn a_file_that_is_named_like_a_secret_is_stored_only_if_config_names_it() {
    for (name, text) in [(".env", "A=s3cret"), ("dist/tls.key", "s3cret"), (".npmrc", "//host/:_authToken=s3cret")] {
        let mut repo = Repo::new();
        let remote = repo.base.join("remote");
        repo.env("RAGE_CACHE_REMOTE", remote).write("../remote/.keep", "");
        repo.write("packages/app/sealed", text.chars().rev().collect::<String>() + "\n")
            .app(&format!("rev sealed > {name}"));
        let with_outputs = |glob: &str| repo.config(json!({ "tasks": { "build": { "outputs": [glob] } } }));
        with_outputs("**")
            .build()
            .says(&format!("it wrote packages/app/{name}, which may hold a secret"))
            .never_says("s3cret");
        assert_eq!(repo.sh("ls ../remote"), "");
        with_outputs(&format!("!{name}")).warm().sh("! grep -r s3cret ../cache ../remote");
        with_outputs(name).remove(format!("packages/app/{name}")).build().says("1 rebuilt");
    }
}

#[test]
fn an_ordinary_word_or_address_is_no_secret() {
    let mut repo = Repo::new();
    repo.env("POSTGRES_PASSWORD", "postgres").env("NEXTAUTH_URL", "http://localhost:3000");
    repo.app("echo postgres.test.ts passed on http://localhost:3000").warm();
}

#[test]
fn a_secret_is_found_however_it_is_escaped() {
    let key = "-----BEGIN KEY-----\nTm90QVJlYWxLZXlKdXN0QVRlc3Q\n-----END KEY-----";
    for (value, escape) in [
        (key, "JSON.stringify"),
        (key, "(it => it.split(/\\s/).join())"),
        ("pa\"ss/w@rd1", "JSON.stringify"),
        ("pa\"ss/w@rd1", "encodeURIComponent"),
    ] {
        let mut repo = Repo::new();
        repo.env("SERVICE_KEY", value).app(&format!("node -p '{escape}(process.env.SERVICE_KEY)' > dist/out"));
        repo.build().says("holds the value of SERVICE_KEY");
    }
}

#[test]
fn a_value_that_a_committed_source_spells_out_is_no_secret() {
    let mut repo = Repo::new();
    repo.env("AUTH_REDIRECT", "/dashboard").write("packages/app/routes", "/dashboard").app("cp routes dist/out");
    repo.sh("git init -q");
    repo.build().says("holds the value of AUTH_REDIRECT");
    repo.commit_sources().warm().build().ran(&[]);
}

#[test]
fn a_secret_that_is_tried_as_a_path_is_neither_stored_nor_logged() {
    let mut repo = Repo::new();
    repo.env("API_TOKEN", "s3cret-value").env("RAGE_LOG", "trace").app("! test -e $API_TOKEN");
    repo.build().says("it took the value of API_TOKEN").never_says("s3cret");
    repo.sh("! grep -r s3cret ../cache");
}
