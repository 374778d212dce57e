//! The values in `rage.json` that say when tasks run and how they are shown.

use std::{borrow::Cow, num::NonZeroUsize, str::FromStr, time::Duration};

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, de::Error};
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

/// How long a task may run. `None` is as long as it likes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(try_from = "Value", into = "Value")]
pub struct Timeout(pub Option<Duration>);

impl FromStr for Timeout {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match humantime::parse_duration(text) {
            Ok(limit) if !limit.is_zero() => Ok(Self(Some(limit))),
            _ if text == "none" => Ok(Self(None)),
            _ => Err(format!(
                "`{text}` is not a timeout; give a time above 0 with its unit, such as 90s or 10m, or none"
            )),
        }
    }
}

impl TryFrom<Value> for Timeout {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        value.as_str().map_or_else(|| value.to_string().parse(), str::parse)
    }
}

impl From<Timeout> for Value {
    fn from(Timeout(limit): Timeout) -> Self {
        limit.map_or("none".into(), |limit| humantime::format_duration(limit).to_string().into())
    }
}

impl JsonSchema for Timeout {
    fn schema_name() -> Cow<'static, str> {
        "Timeout".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "string", "examples": ["90s", "10m", "1h 30m", "none"] })
    }
}

/// Reads a task's `retries`, with an error that speaks of retries and not of Rust's types.
pub(crate) fn retries<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<u8>, D::Error> {
    let value = Value::deserialize(deserializer)?;
    let wrong =
        |_| D::Error::custom(format!("`{value}` is not a number of retries; give a whole number from 0 to 255"));
    Option::deserialize(&value).map_err(wrong)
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

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_timeout_needs_a_unit_and_a_length() {
        for (written, seconds) in [("90s", Some(90)), ("10m", Some(600)), ("1h 30m", Some(5400)), ("none", None)] {
            let timeout = Timeout(seconds.map(Duration::from_secs));
            assert_eq!(written.parse(), Ok(timeout));
            assert_eq!(Value::from(timeout).try_into(), Ok(timeout));
        }
        for wrong in [json!(600), json!("600"), json!("0s"), json!("-1m"), json!(""), json!("soon"), json!(true)] {
            assert!(Timeout::try_from(wrong.clone()).is_err_and(|it| it.contains("such as 90s")), "{wrong}");
        }
    }
}
