//! Requests over HTTP: redirects, and which failures are worth another try.

use std::{
    error::Error,
    fs::File,
    io::{ErrorKind, Seek, Write},
    time::Duration,
};

use futures_util::TryStreamExt;
use rage_model::OrLog;
use reqwest::{Client, Method, RequestBuilder, Response, StatusCode, header, redirect::Policy};
use url::Url;

use super::{
    answer::{self, BODY_LIMIT, causes, root_cause},
    tls::{self, Trust},
};
use crate::backend::{Copied, Failure, copy_body, upload_time, within};

const REDIRECT_LIMIT: usize = 5;
/// How large an answer of JSON may be.
const ANSWER_LIMIT: u64 = 1 << 20;

pub struct Http {
    client: Client,
    timeout: Duration,
}

/// What goes with a request.
#[derive(Clone, Copy, Default)]
pub struct Extras<'a> {
    /// It goes only to the first origin.
    pub token: Option<&'a str>,
    pub content: Option<(&'a File, u64)>,
    /// A status of failure that the caller handles itself.
    pub expected: Option<StatusCode>,
    /// A secret elsewhere in the request.
    pub secret: Option<&'a str>,
}

impl<'a> Extras<'a> {
    /// For a read, which may find nothing.
    pub fn read(token: Option<&'a str>) -> Self {
        Self { token, expected: Some(StatusCode::NOT_FOUND), ..Self::default() }
    }

    /// For an upload, of which the server may have a copy already.
    pub fn upload(token: Option<&'a str>, content: &'a File, size: u64) -> Self {
        Self { token, content: Some((content, size)), expected: Some(StatusCode::CONFLICT), secret: None }
    }
}

impl Http {
    pub fn new(timeout: Duration) -> Result<Self, String> {
        // The client cannot send a file twice, so it would not follow the redirect of an upload.
        let client = Trust::load()?.client()?.redirect(Policy::none()).build();
        Ok(Self { client: client.map_err(|error| root_cause(&error))?, timeout })
    }

    /// Gives an answer of success, or `None` for the failure that is expected.
    pub async fn send(
        &self,
        method: Method,
        first: Url,
        extras: Extras<'_>,
        finish: impl Fn(RequestBuilder) -> RequestBuilder,
    ) -> Result<Option<Response>, Failure> {
        let mut url = first.clone();
        for _ in 0..=REDIRECT_LIMIT {
            let mut request = self.client.request(method.clone(), url.clone());
            if let Some(token) = extras.token.filter(|_| url.origin() == first.origin()) {
                request = request.bearer_auth(token);
            }
            if let Some((file, size)) = extras.content {
                let copy = file.try_clone().and_then(|mut copy| copy.rewind().map(|()| copy));
                let body = tokio::fs::File::from_std(copy.map_err(|error| Failure::Object(error.to_string()))?);
                request = request.header(header::CONTENT_TYPE, "application/octet-stream");
                request = request.header(header::CONTENT_LENGTH, size).body(body);
            }
            let limit = upload_time(self.timeout, extras.content.map_or(0, |(_, size)| size));
            let response = within(limit, finish(request).send()).await?.map_err(failure)?;
            let status = response.status();
            if status.is_success() || Some(status) == extras.expected {
                return Ok(status.is_success().then_some(response));
            }
            let Some(next) = answer::header(response.headers(), header::LOCATION).filter(|_| status.is_redirection())
            else {
                let (headers, mut body) = (response.headers().clone(), Vec::new());
                self.copy(response, BODY_LIMIT, &mut body).await.or_log("read a server's message");
                let secrets: Vec<&str> =
                    [extras.token, extras.secret, first.password()].into_iter().flatten().collect();
                return Err(answer::failure(status, &headers, &body, &secrets));
            };
            let next = url.join(next).ok().filter(|next| next.scheme() == "https" || next.scheme() == url.scheme());
            url = next.ok_or_else(|| Failure::Refused("it redirects to an address that is not safe".into()))?;
        }
        Err(Failure::Refused("it redirects too often".into()))
    }

    pub async fn copy(
        &self,
        response: Response,
        enough: u64,
        into: &mut (dyn Write + Send),
    ) -> Result<Copied, Failure> {
        copy_body(Box::pin(response.bytes_stream().map_err(failure)), enough, self.timeout, into).await
    }

    /// The body of a small answer. It is empty for the failure that was expected.
    pub async fn body(&self, response: Option<Response>) -> Result<Vec<u8>, Failure> {
        let mut body = Vec::new();
        if let Some(response) = response {
            self.copy(response, ANSWER_LIMIT, &mut body).await?;
        }
        Ok(body)
    }
}

fn failure(error: reqwest::Error) -> Failure {
    let was_connected = !(error.is_connect() || error.is_builder());
    broken(&error.without_url(), was_connected)
}

/// A connection that broke is tried again. One that could not be made would fail in the same way.
pub fn broken(error: &(dyn Error + 'static), was_connected: bool) -> Failure {
    let is_reset = causes(error).any(|cause| {
        cause.downcast_ref::<std::io::Error>().is_some_and(|error| error.kind() == ErrorKind::ConnectionReset)
    });
    let cause = tls::explained(root_cause(error));
    if is_reset || was_connected { Failure::Busy(cause, None) } else { Failure::Down(cause) }
}
