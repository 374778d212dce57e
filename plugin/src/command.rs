//! A plugin in any language: a command that reads one JSON request and prints one JSON answer.

use std::{path::Path, sync::Mutex};

use globset::{GlobBuilder, GlobSet, GlobSetBuilder};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::json;

use crate::{EcosystemPlugin, Outputs, Package, Recognition};

const PROTOCOL: u64 = 1;

/// Starts the plugin's command, gives it a request, and returns what it printed or what went wrong.
pub type Ask = Box<dyn Fn(&str) -> std::io::Result<Vec<u8>> + Send + Sync>;

/// What is wrong with a plugin's description of itself.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadDescription(String);

/// Unknown keys are allowed, so that a plugin written for a later rage still works.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Description {
    id: String,
    detect: Option<Vec<String>>,
    #[serde(default)]
    tools: Vec<String>,
    #[serde(default)]
    abi_consumers: Vec<String>,
    #[serde(default)]
    inputs: Vec<String>,
    #[serde(default)]
    tool_caches: Vec<String>,
    #[serde(default)]
    state_files: Vec<String>,
    #[serde(default)]
    abi_files: Vec<String>,
    test_adapter: Option<String>,
}

#[derive(Deserialize)]
struct Fingerprint {
    #[serde(deserialize_with = "Option::deserialize")]
    fingerprint: Option<String>,
}

/// A plugin that is a command. Its description answers all but the fingerprints, so a hit need not start it.
pub struct CommandPlugin {
    description: Description,
    detect: Option<GlobSet>,
    abi_files: GlobSet,
    code: String,
    ask: Ask,
    /// Once it has failed it is not asked again.
    failed: Mutex<Option<Option<String>>>,
}

fn parse<T: DeserializeOwned>(answer: &[u8]) -> Result<T, String> {
    let value: serde_json::Value =
        serde_json::from_slice(answer).map_err(|error| format!("its answer is not JSON: {error}"))?;
    if value["version"] != PROTOCOL {
        return Err(format!("its answer has version {}, and this rage speaks {PROTOCOL}", value["version"]));
    }
    T::deserialize(value).map_err(|error| format!("its answer makes no sense: {error}"))
}

fn compile(globs: &[String]) -> Result<GlobSet, String> {
    let mut set = GlobSetBuilder::new();
    for glob in globs {
        set.add(GlobBuilder::new(glob).literal_separator(true).build().map_err(|error| error.to_string())?);
    }
    set.build().map_err(|error| error.to_string())
}

impl CommandPlugin {
    /// The request for a description.
    pub fn describe_request() -> String {
        json!({ "version": PROTOCOL, "method": "describe" }).to_string()
    }

    /// From its answer to that, and a hash of its code.
    pub fn new(answer: &[u8], code: String, ask: Ask) -> Result<Self, BadDescription> {
        Self::from_answer(answer, code, ask).map_err(BadDescription)
    }

    fn from_answer(answer: &[u8], code: String, ask: Ask) -> Result<Self, String> {
        let description: Description = parse(answer)?;
        if description.id.is_empty() || description.id.contains(char::is_whitespace) {
            return Err(format!("its id {:?} is not one word", description.id));
        }
        [&description.inputs, &description.tool_caches, &description.state_files]
            .into_iter()
            .try_for_each(|globs| compile(globs).map(drop))?;
        let detect = description.detect.as_deref().map(compile).transpose()?;
        Ok(Self {
            detect,
            abi_files: compile(&description.abi_files)?,
            description,
            code,
            ask,
            failed: Mutex::default(),
        })
    }
}

impl EcosystemPlugin for CommandPlugin {
    fn id(&self) -> &str {
        &self.description.id
    }

    fn version(&self) -> &str {
        &self.code
    }

    fn detect(&self, package: &Package) -> bool {
        self.detect.as_ref().is_none_or(|globs| package.files.iter().any(|name| globs.is_match(name)))
    }

    fn recognise(&self, words: &[String]) -> Option<Recognition> {
        let starts = |commands: &[String]| {
            commands.iter().any(|command| words.iter().take(command.split(' ').count()).eq(command.split(' ')))
        };
        let consumer = starts(&self.description.abi_consumers).then_some(Recognition::AbiConsumer);
        consumer.or_else(|| starts(&self.description.tools).then_some(Recognition::Tool))
    }

    fn input_globs(&self) -> Vec<String> {
        self.description.inputs.clone()
    }

    fn tool_caches(&self) -> Vec<String> {
        self.description.tool_caches.clone()
    }

    fn state_globs(&self) -> Vec<String> {
        self.description.state_files.clone()
    }

    fn abi_covers(&self, path: &Path) -> bool {
        self.abi_files.is_match(path)
    }

    fn abi_fingerprint(&self, outputs: &Outputs) -> Option<String> {
        let files: Option<Vec<&str>> =
            outputs.files.iter().filter(|path| self.abi_covers(path)).map(|path| path.to_str()).collect();
        let files =
            files.filter(|files| !files.is_empty() && self.failed.lock().is_ok_and(|failed| failed.is_none()))?;
        let request =
            json!({ "version": PROTOCOL, "method": "abiFingerprint", "dir": outputs.dir.to_str()?, "files": files });
        let answer = (self.ask)(&request.to_string())
            .map_err(|error| error.to_string())
            .and_then(|answer| parse::<Fingerprint>(&answer));
        answer.map_err(|problem| self.failed.lock().map(|mut failed| *failed = Some(Some(problem)))).ok()?.fingerprint
    }

    fn test_adapter(&self) -> Option<String> {
        self.description.test_adapter.clone()
    }

    fn take_warning(&self) -> Option<String> {
        self.failed.lock().ok()?.as_mut()?.take().map(|problem| format!("{problem}; there is no cutoff"))
    }
}
