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

use super::http::{self, Http};
use crate::{
    Settings,
    backend::{Backend, Copied, Failure, Request},
};

const SERVICE: &str = "/twirp/github.actions.results.api.v1.CacheService";
const ANSWER_LIMIT: u64 = 1 << 20;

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
}

impl Answer {
    fn signed_url(&self) -> Option<Url> {
        Url::parse(&self.url).ok().filter(|_| self.ok)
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
        let response = self.http.send(Method::POST, url, self.token.as_deref(), None, with_fields).await?;
        let Some(response) = http::found(response)? else { return Ok(Answer::default()) };
        let mut body = Vec::new();
        self.http.copy(response, ANSWER_LIMIT, &mut body).await?;
        serde_json::from_slice(&body).map_err(|_| Failure::Down("its answer is not the cache service's".into()))
    }

    async fn newest(&self, key: &Digest) -> Result<Option<Url>, Failure> {
        let wanted = json!({ "key": prefix(key), "restore_keys": [prefix(key)] });
        Ok(self.call("GetCacheEntryDownloadURL", wanted).await?.signed_url())
    }

    async fn upload(&self, key: &Digest, content: &File, size: u64) -> Result<(), Failure> {
        let name = format!("{}{:016x}", prefix(key), fastrand::u64(..));
        let refused = || Failure::ReadOnly("this job may not add to the Actions cache".into());
        let url = self.call("CreateCacheEntry", json!({ "key": name })).await?.signed_url().ok_or_else(refused)?;
        let as_blob = |request: RequestBuilder| request.header("x-ms-blob-type", "BlockBlob");
        http::stored(&self.http.send(Method::PUT, url, None, Some((content, size)), as_blob).await?, size)?;
        let answer = self.call("FinalizeCacheEntryUpload", json!({ "key": name, "size_bytes": size.to_string() }));
        answer.await?.ok.then_some(()).ok_or_else(|| Failure::Object(format!("it refuses an entry of {size} bytes")))
    }
}

impl Backend for Actions {
    fn has<'a>(&'a self, key: &'a Digest) -> Request<'a, bool> {
        self.newest(key).map(|url| Ok(url?.is_some())).boxed()
    }

    fn get<'a>(&'a self, key: &'a Digest, enough: u64, into: &'a mut (dyn Write + Send)) -> Request<'a, Copied> {
        async move {
            let Some(url) = self.newest(key).await? else { return Ok(Copied::Missing) };
            match http::found(self.http.send(Method::GET, url, None, None, identity).await?)? {
                Some(response) => self.http.copy(response, enough, into).await,
                None => Ok(Copied::Missing),
            }
        }
        .boxed()
    }

    fn put<'a>(&'a self, key: &'a Digest, content: &'a File, size: u64) -> Request<'a, ()> {
        self.upload(key, content, size).boxed()
    }
}
