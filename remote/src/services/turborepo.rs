//! A server that speaks the Turborepo remote cache API.

use std::{convert::identity, fs::File, io::Write};

use futures_util::FutureExt;
use rage_cache::Digest;
use reqwest::{Method, RequestBuilder, Response};
use url::Url;

use super::http::{Extras, Http};
use crate::{
    Settings,
    backend::{Backend, Copied, Failure, Request},
};

struct Server {
    http: Http,
    base: Url,
    token: Option<String>,
}

pub fn open(url: &Url, settings: &Settings) -> Result<Box<dyn Backend>, String> {
    let mut base = url.clone();
    if !base.query_pairs().any(|(name, _)| matches!(&*name, "teamId" | "slug" | "team")) {
        // Servers want a team even where there is only one.
        base.query_pairs_mut().append_pair("slug", "rage");
    }
    Ok(Box::new(Server { http: Http::new(settings.timeout)?, base, token: settings.token.clone() }))
}

impl Server {
    fn url(&self, key: &Digest) -> Url {
        let mut url = self.base.clone();
        url.set_path(&format!("{}/v8/artifacts/{key}", self.base.path().trim_end_matches('/')));
        url
    }

    async fn read(&self, method: Method, key: &Digest) -> Result<Option<Response>, Failure> {
        self.http.send(method, self.url(key), Extras::read(self.token.as_deref()), identity).await
    }
}

impl Backend for Server {
    fn has<'a>(&'a self, key: &'a Digest) -> Request<'a, bool> {
        self.read(Method::HEAD, key).map(|response| Ok(response?.is_some())).boxed()
    }

    fn get<'a>(&'a self, key: &'a Digest, enough: u64, into: &'a mut (dyn Write + Send)) -> Request<'a, Copied> {
        async move {
            let Some(response) = self.read(Method::GET, key).await? else { return Ok(Copied::Missing) };
            self.http.copy(response, enough, into).await
        }
        .boxed()
    }

    fn put<'a>(&'a self, key: &'a Digest, content: &'a File, size: u64) -> Request<'a, ()> {
        async move {
            // Some servers serve only what came with a tag. They do not check it, and rage's signature is inside.
            let tag = |request: RequestBuilder| request.header("x-artifact-tag", key.to_string());
            let extras = Extras::upload(self.token.as_deref(), content, size);
            self.http.send(Method::PUT, self.url(key), extras, tag).await.map(drop)
        }
        .boxed()
    }
}
