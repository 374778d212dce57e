//! The profiles in `~/.aws` and the variables about the instance metadata service, which the S3 client does not read.

use std::{
    collections::HashMap,
    path::PathBuf,
    process::{Command, Stdio},
    sync::Arc,
    time::{Duration, Instant},
};

use ini::{Ini, ParseOption};
use object_store::{
    CredentialProvider,
    aws::{AmazonS3Builder, AmazonS3ConfigKey as Key, AwsCredential},
};
use parking_lot::Mutex;
use serde::Deserialize;

use super::variable::variable;

/// The AWS tools hand out credentials that have at least ten minutes left.
const FRESH_FOR: Duration = Duration::from_secs(300);
/// Settings of a profile that only the AWS command line can turn into credentials.
const NEEDS_CLI: [&str; 4] = ["sso_session", "sso_start_url", "role_arn", "login_session"];

/// Adds what the profile says and the environment does not.
pub fn with_profile(mut builder: AmazonS3Builder) -> Result<AmazonS3Builder, String> {
    let named = variable("AWS_PROFILE");
    let name = named.as_deref().unwrap_or("default");
    let profile = profile(name);
    for (setting, key) in [("region", Key::Region), ("endpoint_url", Key::Endpoint)] {
        if let Some(value) = profile.get(setting).filter(|_| builder.get_config_value(&key).is_none()) {
            builder = builder.with_config(key, value);
        }
    }
    let is_set = |key| builder.get_config_value(&key).is_some();
    if is_set(Key::AccessKeyId) || (named.is_none() && is_set(Key::WebIdentityTokenFile)) {
        return with_metadata_settings(builder);
    }
    if named.is_some() && profile.is_empty() {
        return Err(format!("AWS_PROFILE names `{name}`, and there is no such profile"));
    }
    let words = if NEEDS_CLI.iter().any(|setting| profile.contains_key(*setting)) {
        vec!["aws", "configure", "export-credentials", "--format", "process", "--profile", name]
    } else if let Some(line) = profile.get("credential_process").filter(|_| !profile.contains_key("aws_access_key_id"))
    {
        vec!["/bin/sh", "-c", line]
    } else {
        let keys = [
            ("aws_access_key_id", Key::AccessKeyId),
            ("aws_secret_access_key", Key::SecretAccessKey),
            ("aws_session_token", Key::Token),
        ];
        let given = keys.into_iter().filter_map(|(setting, key)| Some((key, profile.get(setting)?)));
        return with_metadata_settings(given.fold(builder, |builder, (key, value)| builder.with_config(key, value)));
    };
    let words = words.into_iter().map(str::to_owned).collect();
    let helper = Helper { profile: name.to_owned(), words, last: Mutex::default() };
    // A login may take longer than a request is given.
    helper.credential()?;
    Ok(builder.with_credentials(Arc::new(helper)))
}

/// The client asks the instance metadata service where it has no other credentials. Fails if that is forbidden.
fn with_metadata_settings(builder: AmazonS3Builder) -> Result<AmazonS3Builder, String> {
    let sources: [&[Key]; 4] = [
        &[Key::AccessKeyId],
        &[Key::WebIdentityTokenFile, Key::RoleArn],
        &[Key::ContainerCredentialsRelativeUri],
        &[Key::ContainerCredentialsFullUri, Key::ContainerAuthorizationTokenFile],
    ];
    let has_credentials = sources.iter().any(|keys| keys.iter().all(|key| builder.get_config_value(key).is_some()));
    let is_true = |name| variable(name).is_some_and(|value| value.eq_ignore_ascii_case("true"));
    if is_true("AWS_EC2_METADATA_DISABLED") && !has_credentials && !is_true("AWS_SKIP_SIGNATURE") {
        return Err(
            "there are no AWS credentials, and AWS_EC2_METADATA_DISABLED forbids asking the instance for some; \
            set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE"
                .into(),
        );
    }
    Ok(match variable("AWS_EC2_METADATA_SERVICE_ENDPOINT") {
        Some(endpoint) => builder.with_metadata_endpoint(endpoint.trim_end_matches('/')),
        None => builder,
    })
}

/// A profile's settings. Those of the credentials file win.
fn profile(name: &str) -> HashMap<String, String> {
    let places = [
        ("AWS_CONFIG_FILE", ".aws/config", if name == "default" { name.to_owned() } else { format!("profile {name}") }),
        ("AWS_SHARED_CREDENTIALS_FILE", ".aws/credentials", name.to_owned()),
    ];
    let mut settings = HashMap::new();
    for (override_name, usual, section) in places {
        let file = variable(override_name).map(PathBuf::from).or_else(|| Some(std::env::home_dir()?.join(usual)));
        let verbatim = ParseOption { enabled_quote: false, enabled_escape: false, ..ParseOption::default() };
        if let Some(ini) = file.and_then(|file| Ini::load_from_file_opt(file, verbatim).ok()) {
            let pairs = ini.section(Some(section)).into_iter().flat_map(|section| section.iter());
            settings.extend(pairs.map(|(key, value)| (key.to_lowercase(), value.to_owned())));
        }
    }
    settings
}

/// A program that prints credentials.
struct Helper {
    profile: String,
    words: Vec<String>,
    last: Mutex<Option<(Instant, Arc<AwsCredential>)>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Printed {
    access_key_id: String,
    secret_access_key: String,
    session_token: Option<String>,
}

impl std::fmt::Debug for Helper {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.profile)
    }
}

impl Helper {
    fn credential(&self) -> Result<Arc<AwsCredential>, String> {
        let mut last = self.last.lock();
        if let Some((_, credential)) = last.as_ref().filter(|(made, _)| made.elapsed() < FRESH_FOR) {
            return Ok(credential.clone());
        }
        let blame = |cause: String| format!("the AWS profile `{}` gives no credentials: {cause}", self.profile);
        let output = Command::new(&self.words[0]).args(&self.words[1..]).stdin(Stdio::null()).output();
        let output = output.map_err(|error| blame(format!("cannot run `{}`: {error}", self.words[0])))?;
        // What it prints may hold secrets, so none of that is quoted.
        let printed: Printed = serde_json::from_slice(&output.stdout)
            .map_err(|_| blame("its program printed none; if it uses SSO, run `aws sso login`".into()))?;
        let credential = AwsCredential {
            key_id: printed.access_key_id,
            secret_key: printed.secret_access_key,
            token: printed.session_token,
        };
        Ok(last.insert((Instant::now(), Arc::new(credential))).1.clone())
    }
}

#[async_trait::async_trait]
impl CredentialProvider for Helper {
    type Credential = AwsCredential;

    async fn get_credential(&self) -> object_store::Result<Arc<AwsCredential>> {
        self.credential().map_err(|cause| object_store::Error::Generic { store: "S3", source: cause.into() })
    }
}
