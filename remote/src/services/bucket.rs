//! S3, Google Cloud Storage, Azure Blob Storage and shared folders. Credentials come from each one's usual variables.

use std::{
    fs::File,
    io::{Read, Seek, Write},
    str::FromStr,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::Duration,
};

use futures_util::{FutureExt, TryStreamExt};
use object_store::{
    Certificate, ClientOptions, Error, ObjectStore, ObjectStoreExt, RetryConfig, aws::AmazonS3Builder,
    azure::MicrosoftAzureBuilder, buffered::BufWriter, gcp::GoogleCloudStorageBuilder, local::LocalFileSystem,
    path::Path,
};
use rage_cache::Digest;
use url::Url;

use super::{
    answer::{causes, root_cause},
    aws, azure, google,
    tls::Trust,
    transport::{Connector, FOLDER},
};
use crate::{
    Settings,
    backend::{Backend, Copied, Failure, Request, copy_body, upload_time, within},
};

const PART: usize = 8 << 20;
/// What S3 says with a 403 that is about the credentials, and not about a key that is missing.
const BAD_CREDENTIALS: [&str; 5] =
    ["InvalidAccessKeyId", "SignatureDoesNotMatch", "ExpiredToken", "InvalidToken", "RequestTimeTooSkewed"];

struct Bucket {
    store: Arc<dyn ObjectStore>,
    prefix: Path,
    timeout: Duration,
    /// To a role that may not list the bucket, S3 answers 403 for a missing key.
    hides_absence: bool,
    /// The first such answer.
    denial: OnceLock<String>,
    has_read: AtomicBool,
}

pub fn open(url: &Url, settings: &Settings) -> Result<Box<dyn Backend>, String> {
    let prefix = Path::from_url_path(url.path()).map_err(|error| error.to_string())?.join(FOLDER);
    let store = match url.scheme() {
        "file" => Arc::new(LocalFileSystem::new()),
        _ => cloud_store(url, settings.timeout).map_err(|error| error.to_string())?,
    };
    Ok(Box::new(Bucket {
        store,
        prefix,
        timeout: settings.timeout,
        hides_absence: url.scheme() == "s3",
        denial: OnceLock::new(),
        has_read: AtomicBool::new(false),
    }))
}

fn cloud_store(url: &Url, timeout: Duration) -> Result<Arc<dyn ObjectStore>, Box<dyn std::error::Error>> {
    // These tries are only for credentials. Requests for objects are tried again by rage.
    let retry = RetryConfig { max_retries: 3, retry_timeout: timeout, ..RetryConfig::default() };
    // The client's own limit is on a whole transfer, however large. rage limits silences instead.
    let options = ClientOptions::new().with_timeout_disabled().with_allow_http(true);
    let trust = Trust::load()?;
    let roots = trust.roots().filter_map(|root| Certificate::from_der(&root).ok());
    let options = roots.fold(options, ClientOptions::with_root_certificate);
    let connector = Connector { timeout };
    let name = url.host_str().unwrap_or_default();
    Ok(match url.scheme() {
        "s3" => {
            let builder = AmazonS3Builder::new().with_client_options(options).with_retry(retry);
            let builder = configured(builder, &["AWS_"], AmazonS3Builder::with_config);
            Arc::new(aws::with_profile(builder)?.with_http_connector(connector).with_bucket_name(name).build()?)
        }
        "gs" => {
            let builder = GoogleCloudStorageBuilder::new().with_client_options(options).with_retry(retry);
            let builder = configured(builder, &["GOOGLE_", "SERVICE_ACCOUNT"], GoogleCloudStorageBuilder::with_config);
            let builder = google::with_external_account(builder, timeout)?;
            Arc::new(builder.with_http_connector(connector).with_bucket_name(name).build()?)
        }
        _ => {
            let builder = MicrosoftAzureBuilder::new().with_client_options(options).with_retry(retry);
            let builder = configured(builder, &["AZURE_", "IDENTITY_ENDPOINT"], MicrosoftAzureBuilder::with_config);
            let builder = azure::with_usual_variables(builder)?;
            Arc::new(builder.with_http_connector(connector).with_container_name(name).build()?)
        }
    })
}

/// Sets what the variables with these prefixes say. CI gives a secret that a job may not have as an empty one.
fn configured<B, K: FromStr>(builder: B, prefixes: &[&str], set: fn(B, K, String) -> B) -> B {
    let pairs = std::env::vars_os().filter_map(|(name, value)| {
        let name = name.to_str().filter(|name| prefixes.iter().any(|prefix| name.starts_with(prefix)))?;
        Some((name.to_lowercase().parse().ok()?, value.into_string().ok().filter(|value| !value.is_empty())?))
    });
    pairs.fold(builder, |builder, (key, value)| set(builder, key, value))
}

/// The failure that the transport found, if the error comes from there.
fn failure_in(error: &(dyn std::error::Error + 'static)) -> Option<Failure> {
    causes(error).find_map(|cause| cause.downcast_ref::<Failure>()).cloned()
}

impl Bucket {
    fn path(&self, key: &Digest) -> Path {
        let name = key.to_string();
        self.prefix.clone().join(&name[..2]).join(name.as_str())
    }

    async fn found<T>(&self, request: impl Future<Output = Result<T, Error>>) -> Result<Option<T>, Failure> {
        let error = match within(self.timeout, request).await? {
            Ok(found) => {
                self.has_read.store(true, SeqCst);
                return Ok(Some(found));
            }
            Err(Error::NotFound { .. }) => return Ok(None),
            Err(error) => error,
        };
        match failure_in(&error) {
            Some(Failure::Forbidden(cause))
                if self.hides_absence && !BAD_CREDENTIALS.iter().any(|code| cause.contains(code)) =>
            {
                self.denial.get_or_init(|| cause);
                Ok(None)
            }
            Some(failure) => Err(failure),
            None => Err(Failure::Down(root_cause(&error))),
        }
    }

    async fn upload(&self, key: &Digest, mut content: &File) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
        content.rewind()?;
        let mut writer = BufWriter::with_capacity(self.store.clone(), self.path(key), PART).with_max_concurrency(2);
        loop {
            let mut part = Vec::new();
            if (&mut content).take(PART as u64).read_to_end(&mut part)? == 0 {
                return Ok(tokio::io::AsyncWriteExt::shutdown(&mut writer).await?);
            }
            writer.put(part.into()).await?;
        }
    }
}

impl Backend for Bucket {
    fn has<'a>(&'a self, key: &'a Digest) -> Request<'a, bool> {
        async move { Ok(self.found(self.store.head(&self.path(key))).await?.is_some()) }.boxed()
    }

    fn get<'a>(&'a self, key: &'a Digest, enough: u64, into: &'a mut (dyn Write + Send)) -> Request<'a, Copied> {
        async move {
            let Some(object) = self.found(self.store.get(&self.path(key))).await? else { return Ok(Copied::Missing) };
            let body = object.into_stream().map_err(|error| Failure::Busy(root_cause(&error), None));
            copy_body(body, enough, self.timeout, into).await
        }
        .boxed()
    }

    fn put<'a>(&'a self, key: &'a Digest, content: &'a File, size: u64) -> Request<'a, ()> {
        let upload = within(upload_time(self.timeout, size), self.upload(key, content));
        let failure = |error: Box<dyn std::error::Error + Send + Sync>| {
            failure_in(&*error).unwrap_or_else(|| Failure::Refused(root_cause(&*error)))
        };
        upload.map(move |result| result?.map_err(failure)).boxed()
    }

    fn doubt(&self) -> Option<String> {
        self.denial.get().filter(|_| !self.has_read.load(SeqCst)).cloned()
    }
}
