//! Requests over HTTP: redirects, and which failures are worth another try.

use std::{
    error::Error,
    fs::File,
    io::{ErrorKind, Seek, Write},
    time::{Duration, SystemTime},
};

use futures_util::TryStreamExt;
use reqwest::{Certificate, Client, Method, RequestBuilder, Response, StatusCode, header, redirect::Policy};
use url::Url;

use super::tls;
use crate::backend::{Copied, Failure, copy_body, root_cause, upload_time, within};

const REDIRECT_LIMIT: usize = 5;

pub struct Http {
    client: Client,
    timeout: Duration,
}

impl Http {
    pub fn new(timeout: Duration) -> Result<Self, String> {
        let roots = tls::prepare(Certificate::from_der, Certificate::from_pem_bundle)?;
        let builder = Client::builder().user_agent(concat!("rage/", env!("CARGO_PKG_VERSION")));
        // The client cannot send a file twice, so it would not follow the redirect of an upload.
        let client = builder.redirect(Policy::none()).tls_certs_merge(roots).build();
        Ok(Self { client: client.map_err(|error| root_cause(&error))?, timeout })
    }

    /// Gives any answer but a redirect, or one that asks to try later. The token goes only to the first origin.
    pub async fn send(
        &self,
        method: Method,
        first: Url,
        token: Option<&str>,
        content: Option<(&File, u64)>,
        finish: impl Fn(RequestBuilder) -> RequestBuilder,
    ) -> Result<Response, Failure> {
        let mut url = first.clone();
        for _ in 0..=REDIRECT_LIMIT {
            let mut request = self.client.request(method.clone(), url.clone());
            if let Some(token) = token.filter(|_| url.origin() == first.origin()) {
                request = request.bearer_auth(token);
            }
            if let Some((file, size)) = content {
                let copy = file.try_clone().and_then(|mut copy| copy.rewind().map(|()| copy));
                let body = tokio::fs::File::from_std(copy.map_err(|error| Failure::Object(error.to_string()))?);
                request = request.header(header::CONTENT_TYPE, "application/octet-stream");
                request = request.header(header::CONTENT_LENGTH, size).body(body);
            }
            let limit = upload_time(self.timeout, content.map_or(0, |(_, size)| size));
            let response = within(limit, finish(request).send()).await?.map_err(failure)?;
            let status = response.status();
            if matches!(status.as_u16(), 408 | 429 | 500 | 502..=504) {
                return Err(Failure::Busy(format!("it answered {status}"), retry_after(&response)));
            }
            let Some(next) = text(&response, header::LOCATION).filter(|_| status.is_redirection()) else {
                return Ok(response);
            };
            let next = url.join(next).ok().filter(|next| next.scheme() == "https" || next.scheme() == url.scheme());
            url = next.ok_or_else(|| Failure::Down("it redirects to an address that is not safe".into()))?;
        }
        Err(Failure::Down("it redirects too often".into()))
    }

    pub async fn copy(
        &self,
        response: Response,
        enough: u64,
        into: &mut (dyn Write + Send),
    ) -> Result<Copied, Failure> {
        copy_body(Box::pin(response.bytes_stream().map_err(failure)), enough, self.timeout, into).await
    }
}

/// The answer to a read. `None` if there is no such object.
pub fn found(response: Response) -> Result<Option<Response>, Failure> {
    match response.status() {
        StatusCode::NOT_FOUND => Ok(None),
        status if status.is_success() => Ok(Some(response)),
        status @ (StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN) => {
            Err(Failure::Down(format!("it answered {status}; check the token and the team")))
        }
        status => Err(Failure::Down(format!("it answered {status}"))),
    }
}

/// The answer to an upload.
pub fn stored(response: &Response, size: u64) -> Result<(), Failure> {
    match response.status() {
        status if status.is_success() || status == StatusCode::CONFLICT => Ok(()),
        StatusCode::PAYLOAD_TOO_LARGE => Err(Failure::Object(format!("the server refuses an object of {size} bytes"))),
        status if status.is_client_error() => Err(Failure::ReadOnly(format!("it answered {status}"))),
        status => Err(Failure::Down(format!("it answered {status}"))),
    }
}

fn text(response: &Response, name: header::HeaderName) -> Option<&str> {
    response.headers().get(name)?.to_str().ok()
}

fn retry_after(response: &Response) -> Option<Duration> {
    let value = text(response, header::RETRY_AFTER)?;
    let until_date = || httpdate::parse_http_date(value).ok()?.duration_since(SystemTime::now()).ok();
    value.parse().map(Duration::from_secs).ok().or_else(until_date)
}

/// A connection that broke is tried again. One that could not be made would fail in the same way.
fn failure(error: reqwest::Error) -> Failure {
    let mut causes = std::iter::successors(Some(&error as &(dyn Error + 'static)), |cause| (*cause).source());
    let is_reset = causes.any(|cause| {
        cause.downcast_ref::<std::io::Error>().is_some_and(|error| error.kind() == ErrorKind::ConnectionReset)
    });
    let is_passing = is_reset || !(error.is_connect() || error.is_builder());
    let cause = root_cause(&error.without_url());
    if is_passing { Failure::Busy(cause, None) } else { Failure::Down(cause) }
}
