//! Carries the requests of a bucket's client, so that their failures mean what those of rage's own requests do.

use std::{
    sync::{Arc, OnceLock},
    time::Duration,
};

use futures_util::TryStreamExt;
use object_store::{
    ClientConfigKey, ClientOptions,
    client::{
        HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService, ReqwestConnector,
    },
};
use rage_model::OrLog;
use reqwest::{Method, Proxy, StatusCode};

use super::{
    answer::{self, BODY_LIMIT, root_cause},
    http,
    tls::{self, Trust},
};
use crate::backend::{Failure, copy_body};

/// The folder that holds all of rage's objects.
pub const FOLDER: &str = "rage-v1";
/// What the services say with a 404 that is about the bucket, and not about an object.
const NO_BUCKET: [&str; 2] = ["NoSuchBucket", "ContainerNotFound"];

#[derive(Debug)]
pub struct Connector {
    pub timeout: Duration,
}

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(Transport {
            usual: ReqwestConnector::default().connect(options)?,
            for_self_signed: Arc::default(),
            proxy: options.get_config_value(&ClientConfigKey::ProxyUrl),
            timeout: self.timeout,
        }))
    }
}

#[derive(Debug)]
struct Transport {
    /// It follows all the client's settings, but cannot be told to trust a self-signed server.
    usual: HttpClient,
    for_self_signed: Arc<OnceLock<Option<HttpClient>>>,
    proxy: Option<String>,
    timeout: Duration,
}

impl Transport {
    fn client_for_self_signed(&self) -> Option<HttpClient> {
        let mut builder = Trust::load().ok()?.client().ok()?;
        if let Some(proxy) = &self.proxy {
            builder = builder.proxy(Proxy::all(proxy).ok()?);
        }
        builder.build().ok().map(HttpClient::new)
    }

    async fn send(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        if let Some(Some(client)) = self.for_self_signed.get() {
            return client.execute(request).await;
        }
        match self.usual.execute(request.clone()).await {
            Err(error) if tls::may_be_self_signed(&root_cause(&error)) => {
                let client = self.for_self_signed.get_or_init(|| self.client_for_self_signed());
                client.as_ref().ok_or(error)?.execute(request).await
            }
            result => result,
        }
    }
}

#[async_trait::async_trait]
impl HttpService for Transport {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        // The client handles the failures of its own requests for credentials.
        if !request.uri().path().contains(FOLDER) {
            return self.send(request).await;
        }
        let is_read = [Method::GET, Method::HEAD].contains(request.method());
        let credentials = ["authorization", "x-amz-security-token"].map(|name| answer::header(request.headers(), name));
        let secrets =
            credentials.into_iter().flatten().filter_map(|value| value.rsplit([' ', '=']).find(|it| !it.is_empty()));
        let secrets: Vec<String> = secrets.map(str::to_owned).collect();
        let failure = match self.send(request).await {
            Ok(response) if response.status().is_success() => return Ok(response),
            Ok(response) => {
                let ((head, stream), mut body) = (response.into_parts(), Vec::new());
                let stream = stream.bytes_stream().map_err(|error| Failure::Busy(root_cause(&error), None));
                copy_body(stream, BODY_LIMIT, self.timeout, &mut body).await.or_log("read a server's message");
                let text = String::from_utf8_lossy(&body);
                if is_read && head.status == StatusCode::NOT_FOUND && !NO_BUCKET.iter().any(|code| text.contains(code))
                {
                    return Ok(HttpResponse::from_parts(head, body.into()));
                }
                let secrets: Vec<&str> = secrets.iter().map(String::as_str).collect();
                answer::failure(head.status, &head.headers, &body, &secrets)
            }
            Err(error) => {
                http::broken(&error, !matches!(error.kind(), HttpErrorKind::Connect | HttpErrorKind::Timeout))
            }
        };
        // The client does not try an error of this kind again, and hands it on as its own error's source.
        Err(HttpError::new(HttpErrorKind::Unknown, failure))
    }
}
