//! The values in `rage.json` that say when tasks run and how they are shown.

use std::{borrow::Cow, num::NonZeroUsize, str::FromStr};

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// How many tasks run at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(try_from = "Value", into = "Value")]
pub enum Concurrency {
    /// This many.
    Count(NonZeroUsize),
    /// This share of the processors, and at least one.
    Percent(NonZeroUsize),
}

impl Concurrency {
    /// The number of tasks on a machine with this many processors.
    pub fn on(self, processors: usize) -> usize {
        match self {
            Self::Count(count) => count.get(),
            Self::Percent(share) => (processors.saturating_mul(share.get()) / 100).max(1),
        }
    }
}

impl FromStr for Concurrency {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parsed = text
            .strip_suffix('%')
            .map_or_else(|| text.parse().map(Self::Count), |share| share.parse().map(Self::Percent));
        parsed.map_err(|_| format!("`{text}` is neither a number above 0 nor a share such as 50%"))
    }
}

impl TryFrom<Value> for Concurrency {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        value.as_str().map_or_else(|| value.to_string().parse(), str::parse)
    }
}

impl From<Concurrency> for Value {
    fn from(concurrency: Concurrency) -> Self {
        match concurrency {
            Concurrency::Count(count) => count.get().into(),
            Concurrency::Percent(share) => format!("{share}%").into(),
        }
    }
}

impl JsonSchema for Concurrency {
    fn schema_name() -> Cow<'static, str> {
        "Concurrency".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": ["integer", "string"], "minimum": 1, "pattern": "^[1-9][0-9]*%?$" })
    }
}

/// How a run is shown on a terminal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Ui {
    /// Line by line.
    Stream,
    /// On the whole screen, one task at a time.
    Tui,
}

/// Which of a task's output is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum OutputLogs {
    /// All of it.
    Full,
    /// None, but the lines that say how the task went.
    HashOnly,
    /// That of a real run, and not of a hit.
    NewOnly,
    /// That of a failure.
    ErrorsOnly,
    /// None.
    None,
}

/// How to tell that a server is ready. All that is given must hold.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields, expecting = "an object with `port`, `url`, `log` or `timeout`")]
pub struct Ready {
    /// This port of `localhost` accepts a connection.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub port: Option<u16>,
    /// This `http://` address answers with a status below 400.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub url: Option<String>,
    /// A line of its output matches this regular expression.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub log: Option<String>,
    /// How many seconds it has. The default is 60.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub timeout: Option<u32>,
}
