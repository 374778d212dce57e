//! Google's keyless credentials, of the type `external_account`, which the Cloud Storage client does not read.
//!
//! The CI service vouches for a job with a token. Google exchanges that for its own, and may then exchange its own for
//! a service account's.

use std::{
    collections::BTreeMap,
    path::PathBuf,
    sync::Arc,
    time::{Duration, Instant},
};

use object_store::{
    CredentialProvider,
    gcp::{GcpCredential, GoogleCloudStorageBuilder, GoogleConfigKey as Key},
};
use reqwest::{Method, RequestBuilder, header};
use serde::Deserialize;
use serde_json::{Value, json};
use url::Url;

use super::{
    http::{Extras, Http},
    variable::variable,
};
use crate::backend::Failure;

const FILE_VARIABLE: &str = "GOOGLE_APPLICATION_CREDENTIALS";
/// Where `gcloud` leaves credentials, in the home folder.
const USUAL_FILE: &str = ".config/gcloud/application_default_credentials.json";
const SCOPE: &str = "https://www.googleapis.com/auth/cloud-platform";
/// How long Google's tokens last unless it says otherwise.
const LIFE: Duration = Duration::from_secs(3600);

#[derive(Deserialize)]
struct Account {
    audience: String,
    subject_token_type: String,
    token_url: String,
    service_account_impersonation_url: Option<String>,
    workforce_pool_user_project: Option<String>,
    credential_source: Source,
}

/// Where the CI service's token is.
#[derive(Deserialize)]
struct Source {
    file: Option<PathBuf>,
    url: Option<String>,
    #[serde(default)]
    headers: BTreeMap<String, String>,
    /// Set for an identity of AWS, where `url` means something else.
    environment_id: Option<String>,
    #[serde(default)]
    format: Value,
}

/// Has the client use an external account, if that is what its credentials file holds.
pub fn with_external_account(
    builder: GoogleCloudStorageBuilder,
    timeout: Duration,
) -> Result<GoogleCloudStorageBuilder, String> {
    let others = [Key::ServiceAccount, Key::ServiceAccountKey];
    if others.iter().any(|key| builder.get_config_value(key).is_some()) || variable("GOOGLE_BEARER_TOKEN").is_some() {
        return Ok(builder);
    }
    let file = variable(FILE_VARIABLE).map(PathBuf::from).or_else(|| Some(std::env::home_dir()?.join(USUAL_FILE)));
    let json = file.and_then(|file| serde_json::from_slice::<Value>(&std::fs::read(file).ok()?).ok());
    let instead = "set GOOGLE_BEARER_TOKEN to what `gcloud auth print-access-token` prints";
    let account: Account = match json.as_ref().and_then(|json| Some((json, json["type"].as_str()?))) {
        // The parser's own error may quote a value.
        Some((json, "external_account")) => Account::deserialize(json).map_err(|_| {
            format!("the external account in {FILE_VARIABLE} lacks a field, or has one of a wrong type")
        })?,
        None | Some((_, "service_account" | "authorized_user")) => return Ok(builder),
        Some((_, other)) => return Err(format!("rage cannot use Google credentials of the type {other:?}; {instead}")),
    };
    let source = &account.credential_source;
    if source.environment_id.is_some() || (source.file.is_none() && source.url.is_none()) {
        return Err(format!("rage can use an external account only if its token is in a file or at a URL; {instead}"));
    }
    Ok(builder.with_credentials(Arc::new(Federation { account, http: Http::new(timeout)?, last: Default::default() })))
}

struct Federation {
    account: Account,
    http: Http,
    /// The last token, and when it is to be replaced.
    last: tokio::sync::Mutex<Option<(Instant, Arc<GcpCredential>)>>,
}

impl std::fmt::Debug for Federation {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.account.audience)
    }
}

fn text_at(body: &[u8], field: &str) -> Result<String, Failure> {
    let text = serde_json::from_slice::<Value>(body).ok().and_then(|json| Some(json[field].as_str()?.to_owned()));
    text.ok_or_else(|| Failure::Refused(format!("an answer has no {field}")))
}

impl Federation {
    async fn call(
        &self,
        method: Method,
        url: &str,
        extras: Extras<'_>,
        finish: impl Fn(RequestBuilder) -> RequestBuilder,
    ) -> Result<Vec<u8>, Failure> {
        let url =
            Url::parse(url).map_err(|error| Failure::Refused(format!("one of its URLs is not valid: {error}")))?;
        self.http.body(self.http.send(method, url, extras, finish).await?).await
    }

    async fn subject_token(&self) -> Result<String, Failure> {
        let Source { file, url, headers, format, .. } = &self.account.credential_source;
        let body = match file {
            Some(file) => std::fs::read(file)
                .map_err(|error| Failure::Refused(format!("cannot read {}: {error}", file.display())))?,
            None => {
                let secret = headers.values().filter_map(|value| value.rsplit(' ').next()).max_by_key(|it| it.len());
                let with_headers =
                    |request| headers.iter().fold(request, |it: RequestBuilder, (name, value)| it.header(name, value));
                let extras = Extras { secret, ..Extras::default() };
                self.call(Method::GET, url.as_deref().unwrap_or_default(), extras, with_headers).await?
            }
        };
        match format["subject_token_field_name"].as_str().filter(|_| format["type"] == "json") {
            Some(field) => text_at(&body, field),
            None => Ok(String::from_utf8_lossy(&body).trim().to_owned()),
        }
    }

    /// A token for Cloud Storage, and how long it lasts.
    async fn sign_in(&self) -> Result<(String, Duration), Failure> {
        let (account, subject) = (&self.account, self.subject_token().await?);
        let options = account.workforce_pool_user_project.as_ref().map(|it| json!({ "userProject": it }).to_string());
        let fields = [
            ("grant_type", "urn:ietf:params:oauth:grant-type:token-exchange"),
            ("requested_token_type", "urn:ietf:params:oauth:token-type:access_token"),
            ("audience", &account.audience),
            ("scope", SCOPE),
            ("subject_token_type", &account.subject_token_type),
            ("subject_token", &subject),
        ];
        let fields = fields.into_iter().chain(options.as_deref().map(|options| ("options", options)));
        let form = url::form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
        let as_form = |it: RequestBuilder| {
            it.header(header::CONTENT_TYPE, "application/x-www-form-urlencoded").body(form.clone())
        };
        let extras = Extras { secret: Some(&subject), ..Extras::default() };
        let answer = self.call(Method::POST, &account.token_url, extras, as_form).await?;
        let token = text_at(&answer, "access_token")?;
        let Some(url) = &account.service_account_impersonation_url else {
            let life = serde_json::from_slice::<Value>(&answer).ok().and_then(|json| json["expires_in"].as_u64());
            return Ok((token, life.map_or(LIFE, Duration::from_secs).min(LIFE)));
        };
        let wanted = json!({ "scope": [SCOPE], "lifetime": format!("{}s", LIFE.as_secs()) }).to_string();
        let as_json = |it: RequestBuilder| it.header(header::CONTENT_TYPE, "application/json").body(wanted.clone());
        let answer = self.call(Method::POST, url, Extras { token: Some(&token), ..Extras::default() }, as_json).await?;
        Ok((text_at(&answer, "accessToken")?, LIFE))
    }
}

#[async_trait::async_trait]
impl CredentialProvider for Federation {
    type Credential = GcpCredential;

    async fn get_credential(&self) -> object_store::Result<Arc<GcpCredential>> {
        let mut last = self.last.lock().await;
        if let Some((_, credential)) = last.as_ref().filter(|(until, _)| Instant::now() < *until) {
            return Ok(credential.clone());
        }
        let (bearer, life) = self.sign_in().await.map_err(|failure| {
            let cause = format!("cannot sign in with the external account in {FILE_VARIABLE}: {failure}");
            let failure = match failure {
                Failure::Busy(_, wait) | Failure::Limited(_, wait) => Failure::Busy(cause, wait),
                _ => Failure::Down(cause),
            };
            object_store::Error::Generic { store: "GCS", source: failure.into() }
        })?;
        Ok(last.insert((Instant::now() + life * 3 / 4, Arc::new(GcpCredential { bearer }))).1.clone())
    }
}
