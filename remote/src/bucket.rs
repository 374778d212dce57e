//! S3, Google Cloud Storage, Azure Blob Storage and shared folders. Credentials come from each one's usual variables.

use std::{
    fs::File,
    io::{Read, Write},
    sync::Arc,
    time::Duration,
};

use futures_util::{FutureExt, TryStreamExt};
use object_store::{
    Error, ObjectStore, ObjectStoreExt, RetryConfig,
    aws::{AmazonS3Builder, AmazonS3ConfigKey},
    azure::{AzureConfigKey, MicrosoftAzureBuilder},
    buffered::BufWriter,
    gcp::{GoogleCloudStorageBuilder, GoogleConfigKey},
    local::LocalFileSystem,
    path::Path,
};
use rage_cache::Digest;
use url::Url;

use crate::backend::{Backend, Failure, Request, copy_body, root_cause, upload_time, within};

const PART: usize = 8 << 20;

pub struct Bucket {
    store: Arc<dyn ObjectStore>,
    prefix: Path,
    timeout: Duration,
}

impl Bucket {
    pub fn new(url: &Url, timeout: Duration) -> Result<Self, Error> {
        let retry = RetryConfig { max_retries: 2, retry_timeout: timeout, ..RetryConfig::default() };
        // The client's own limit is on a whole transfer, however large. rage limits silences instead.
        let limit = object_store::ClientConfigKey::Timeout;
        let day = "24h";
        let name = url.host_str().unwrap_or_default();
        let store: Arc<dyn ObjectStore> = match url.scheme() {
            "s3" => Arc::new(
                AmazonS3Builder::from_env()
                    .with_bucket_name(name)
                    .with_retry(retry)
                    .with_config(AmazonS3ConfigKey::Client(limit), day)
                    .build()?,
            ),
            "gs" => Arc::new(
                GoogleCloudStorageBuilder::from_env()
                    .with_bucket_name(name)
                    .with_retry(retry)
                    .with_config(GoogleConfigKey::Client(limit), day)
                    .build()?,
            ),
            "az" => Arc::new(
                MicrosoftAzureBuilder::from_env()
                    .with_container_name(name)
                    .with_retry(retry)
                    .with_config(AzureConfigKey::Client(limit), day)
                    .build()?,
            ),
            _ => Arc::new(LocalFileSystem::new()),
        };
        Ok(Self { store, prefix: Path::from_url_path(url.path())?.join("rage-v1"), timeout })
    }

    fn path(&self, key: &Digest) -> Path {
        let name = key.to_string();
        self.prefix.clone().join(&name[..2]).join(name.as_str())
    }

    async fn found<T>(&self, request: impl Future<Output = Result<T, Error>>) -> Result<Option<T>, Failure> {
        match within(self.timeout, request).await? {
            Err(Error::NotFound { .. }) => Ok(None),
            result => result.map(Some).map_err(|error| Failure::Down(root_cause(&error))),
        }
    }

    async fn upload(&self, key: &Digest, mut content: File) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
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

    fn get<'a>(&'a self, key: &'a Digest, limit: u64, into: &'a mut (dyn Write + Send)) -> Request<'a, bool> {
        async move {
            let Some(object) = self.found(self.store.get(&self.path(key))).await? else { return Ok(false) };
            copy_body(
                object.into_stream().map_err(|error| Failure::Down(root_cause(&error))),
                limit,
                self.timeout,
                into,
            )
            .await
        }
        .boxed()
    }

    fn put<'a>(&'a self, key: &'a Digest, content: File, size: u64) -> Request<'a, ()> {
        let upload = within(upload_time(self.timeout, size), self.upload(key, content));
        upload.map(|result| result?.map_err(|error| Failure::ReadOnly(root_cause(&*error)))).boxed()
    }
}
