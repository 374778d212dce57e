//! A server that speaks the Turborepo remote cache API.

use std::{fs::File, io::Write, time::Duration};

use futures_util::{FutureExt, TryStreamExt};
use rage_cache::Digest;
use reqwest::{Client, Method, RequestBuilder, Response, StatusCode, header};
use url::Url;

use crate::backend::{Backend, Failure, Request, copy_body, root_cause, upload_time, within};

pub struct Server {
    client: Client,
    base: Url,
    token: Option<String>,
    timeout: Duration,
}

fn down(error: reqwest::Error) -> Failure {
    Failure::Down(root_cause(&error.without_url()))
}

impl Server {
    pub fn new(url: &Url, token: Option<String>, timeout: Duration) -> Result<Self, String> {
        let mut base = url.clone();
        if !base.query_pairs().any(|(name, _)| matches!(&*name, "teamId" | "slug" | "team")) {
            let named = [("teamId", "TURBO_TEAMID"), ("slug", "TURBO_TEAM")]
                .map(|(name, variable)| Some((name, std::env::var(variable).ok()?)));
            // Servers want a team even where there is only one.
            let (name, team) = named.into_iter().flatten().next().unwrap_or(("slug", "rage".into()));
            base.query_pairs_mut().append_pair(name, &team);
        }
        let client = Client::builder().user_agent(concat!("rage/", env!("CARGO_PKG_VERSION"))).build();
        Ok(Self { client: client.map_err(|error| root_cause(&error))?, base, token, timeout })
    }

    fn request(&self, method: Method, key: &Digest) -> RequestBuilder {
        let mut url = self.base.clone();
        url.set_path(&format!("{}/v8/artifacts/{key}", self.base.path().trim_end_matches('/')));
        self.token.iter().fold(self.client.request(method, url), RequestBuilder::bearer_auth)
    }

    async fn read(&self, method: Method, key: &Digest) -> Result<Option<Response>, Failure> {
        let response = within(self.timeout, self.request(method, key).send()).await?.map_err(down)?;
        match response.status() {
            StatusCode::NOT_FOUND => Ok(None),
            status if status.is_success() => Ok(Some(response)),
            status @ (StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN) => {
                Err(Failure::Down(format!("it answered {status}; check RAGE_CACHE_TOKEN")))
            }
            status => Err(Failure::Down(format!("it answered {status}"))),
        }
    }
}

impl Backend for Server {
    fn has<'a>(&'a self, key: &'a Digest) -> Request<'a, bool> {
        self.read(Method::HEAD, key).map(|response| Ok(response?.is_some())).boxed()
    }

    fn get<'a>(&'a self, key: &'a Digest, limit: u64, into: &'a mut (dyn Write + Send)) -> Request<'a, bool> {
        async move {
            let Some(response) = self.read(Method::GET, key).await? else { return Ok(false) };
            copy_body(Box::pin(response.bytes_stream().map_err(down)), limit, self.timeout, into).await
        }
        .boxed()
    }

    fn put<'a>(&'a self, key: &'a Digest, content: File, size: u64) -> Request<'a, ()> {
        async move {
            let request = self.request(Method::PUT, key).header(header::CONTENT_TYPE, "application/octet-stream");
            let request = request.header(header::CONTENT_LENGTH, size).body(tokio::fs::File::from_std(content));
            match within(upload_time(self.timeout, size), request.send()).await?.map_err(down)?.status() {
                status if status.is_success() || status == StatusCode::CONFLICT => Ok(()),
                StatusCode::PAYLOAD_TOO_LARGE => {
                    Err(Failure::Object(format!("the server refuses an object of {size} bytes")))
                }
                status if status.is_client_error() => Err(Failure::ReadOnly(format!("it answered {status}"))),
                status => Err(Failure::Down(format!("it answered {status}"))),
            }
        }
        .boxed()
    }
}
