//! The cache service of GitHub Actions, version 2.
//!
//! Its entries cannot be replaced. So each upload gets a key of its own, and a reader asks for the newest by prefix.

use std::{convert::identity, fs::File, io::Write};

use futures_util::FutureExt;
use rage_cache::Digest;
use reqwest::{Method, RequestBuilder, header};
use serde::Deserialize;
use serde_json::{Value, json};
use url::Url;

use super::{
    answer::one_line,
    http::{Extras, Http},
};
use crate::{
    Settings,
    backend::{Backend, Copied, Failure, Found, Request, Search},
};

const SERVICE: &str = "/twirp/github.actions.results.api.v1.CacheService";

struct Actions {
    http: Http,
    base: Url,
    token: Option<String>,
}

/// What any of the service's methods answers. It leaves out fields that are false or empty.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Answer {
    ok: bool,
    #[serde(alias = "signed_upload_url", alias = "signedUploadUrl")]
    #[serde(alias = "signed_download_url", alias = "signedDownloadUrl")]
    url: String,
    #[serde(alias = "matchedKey")]
    matched_key: String,
    /// Why it is not `ok`.
    message: String,
}

impl Answer {
    fn signed_url(&self) -> Option<Url> {
        Url::parse(&self.url).ok().filter(|_| self.ok)
    }

    /// rage's words for a refusal, with the service's own.
    fn refusal(&self, what: &str) -> String {
        if self.message.is_empty() { what.to_owned() } else { format!("{what}: {}", one_line(&self.message)) }
    }
}

pub fn open(url: &Url, settings: &Settings) -> Result<Box<dyn Backend>, String> {
    let base = Url::parse(url.as_str().trim_start_matches("actions+")).map_err(|error| error.to_string())?;
    Ok(Box::new(Actions { http: Http::new(settings.timeout)?, base, token: settings.token.clone() }))
}

fn prefix(key: &Digest) -> String {
    format!("rage-{key}-")
}

impl Actions {
    async fn call(&self, method: &str, mut fields: Value) -> Result<Answer, Failure> {
        let mut url = self.base.clone();
        url.set_path(&format!("{SERVICE}/{method}"));
        fields["version"] = Digest::of(b"rage").to_string().into();
        let with_fields =
            |request: RequestBuilder| request.header(header::CONTENT_TYPE, "application/json").body(fields.to_string());
        let response = self.http.send(Method::POST, url, Extras::read(self.token.as_deref()), with_fields).await?;
        if response.is_none() {
            return Ok(Answer::default());
        }
        let body = self.http.body(response).await?;
        serde_json::from_slice(&body).map_err(|_| Failure::Refused("its answer is not the cache service's".into()))
    }
}

impl Search for Actions {
    fn find<'a>(&'a self, key: &'a Digest, prefixes: &'a [String]) -> Request<'a, Option<Found>> {
        async move {
            let keys: Vec<String> = prefixes.iter().map(|start| prefix(key) + start).collect();
            let wanted = json!({ "key": keys.first(), "restore_keys": keys });
            let answer = self.call("GetCacheEntryDownloadURL", wanted).await?;
            let name = answer.matched_key.strip_prefix(&prefix(key)).unwrap_or_default().to_owned();
            Ok(answer.signed_url().map(|link| Found { name, link }))
        }
        .boxed()
    }

    fn copy<'a>(&'a self, found: &'a Found, enough: u64, into: &'a mut (dyn Write + Send)) -> Request<'a, Copied> {
        async move {
            match self.http.send(Method::GET, found.link.clone(), Extras::read(None), identity).await? {
                Some(response) => self.http.copy(response, enough, into).await,
                None => Ok(Copied::Missing),
            }
        }
        .boxed()
    }

    fn add<'a>(&'a self, key: &'a Digest, name: &'a str, content: &'a File, size: u64) -> Request<'a, ()> {
        async move {
            let name = format!("{}{name}{:016x}", prefix(key), fastrand::u64(..));
            let answer = self.call("CreateCacheEntry", json!({ "key": name })).await?;
            let refused = || Failure::Refused(answer.refusal("this job may not add to the Actions cache"));
            let url = answer.signed_url().ok_or_else(refused)?;
            let as_blob = |request: RequestBuilder| request.header("x-ms-blob-type", "BlockBlob");
            self.http.send(Method::PUT, url, Extras::upload(None, content, size), as_blob).await?;
            let finished = json!({ "key": name, "size_bytes": size.to_string() });
            let answer = self.call("FinalizeCacheEntryUpload", finished).await?;
            answer.ok.then_some(()).ok_or_else(|| Failure::Object(answer.refusal("it refuses the entry")))
        }
        .boxed()
    }
}

impl Backend for Actions {
    fn has<'a>(&'a self, key: &'a Digest) -> Request<'a, bool> {
        async move { Ok(self.find(key, &[String::new()]).await?.is_some()) }.boxed()
    }

    fn get<'a>(&'a self, key: &'a Digest, enough: u64, into: &'a mut (dyn Write + Send)) -> Request<'a, Copied> {
        async move {
            let Some(found) = self.find(key, &[String::new()]).await? else { return Ok(Copied::Missing) };
            self.copy(&found, enough, into).await
        }
        .boxed()
    }

    fn put<'a>(&'a self, key: &'a Digest, content: &'a File, size: u64) -> Request<'a, ()> {
        self.add(key, "", content, size)
    }

    fn search(&self) -> Option<&dyn Search> {
        Some(self)
    }
}
