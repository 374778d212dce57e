//! S3, Google Cloud Storage, Azure Blob Storage and shared folders. Credentials come from each one's usual variables.

use std::{
    fs::File,
    io::{Read, Seek, Write},
    str::FromStr,
    sync::Arc,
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

use super::{aws, tls};
use crate::{
    Settings,
    backend::{Backend, Copied, Failure, Request, copy_body, root_cause, upload_time, within},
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
}

pub fn open(url: &Url, settings: &Settings) -> Result<Box<dyn Backend>, String> {
    let prefix = Path::from_url_path(url.path()).map_err(|error| error.to_string())?.join("rage-v1");
    let store = match url.scheme() {
        "file" => Arc::new(LocalFileSystem::new()),
        _ => cloud_store(url, settings.timeout).map_err(|error| error.to_string())?,
    };
    Ok(Box::new(Bucket { store, prefix, timeout: settings.timeout, hides_absence: url.scheme() == "s3" }))
}

fn cloud_store(url: &Url, timeout: Duration) -> Result<Arc<dyn ObjectStore>, Box<dyn std::error::Error>> {
    let retry = RetryConfig { max_retries: 3, retry_timeout: timeout, ..RetryConfig::default() };
    // The client's own limit is on a whole transfer, however large. rage limits silences instead.
    let options = ClientOptions::new().with_timeout_disabled().with_allow_http(true);
    let roots = tls::prepare(Certificate::from_der, Certificate::from_pem_bundle)?;
    let options = roots.into_iter().fold(options, ClientOptions::with_root_certificate);
    let name = url.host_str().unwrap_or_default();
    Ok(match url.scheme() {
        "s3" => {
            let builder = AmazonS3Builder::new().with_client_options(options).with_retry(retry);
            let builder = configured(builder, &["AWS_"], AmazonS3Builder::with_config);
            Arc::new(aws::with_profile(builder)?.with_bucket_name(name).build()?)
        }
        "gs" => {
            let builder = GoogleCloudStorageBuilder::new().with_client_options(options).with_retry(retry);
            let builder = configured(builder, &["GOOGLE_", "SERVICE_ACCOUNT"], GoogleCloudStorageBuilder::with_config);
            Arc::new(builder.with_bucket_name(name).build()?)
        }
        _ => {
            let builder = MicrosoftAzureBuilder::new().with_client_options(options).with_retry(retry);
            let builder = configured(builder, &["AZURE_", "IDENTITY_ENDPOINT"], MicrosoftAzureBuilder::with_config);
            Arc::new(builder.with_container_name(name).build()?)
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

impl Bucket {
    fn path(&self, key: &Digest) -> Path {
        let name = key.to_string();
        self.prefix.clone().join(&name[..2]).join(name.as_str())
    }

    async fn found<T>(&self, request: impl Future<Output = Result<T, Error>>) -> Result<Option<T>, Failure> {
        match within(self.timeout, request).await? {
            Err(Error::NotFound { .. }) => Ok(None),
            Err(error @ Error::PermissionDenied { .. }) if self.hides_absence => {
                let text = error.to_string();
                let fault = BAD_CREDENTIALS.iter().find(|code| text.contains(*code));
                fault.map_or(Ok(None), |code| Err(Failure::Down(format!("it answered {code}"))))
            }
            result => result.map(Some).map_err(|error| Failure::Down(root_cause(&error))),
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
        upload.map(|result| result?.map_err(|error| Failure::ReadOnly(root_cause(&*error)))).boxed()
    }
}
