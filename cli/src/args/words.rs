//! Reading the values of flags and variables.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde::de::DeserializeOwned;

/// A flag that takes the same words as its setting in `rage.json`.
pub fn one_of<T: DeserializeOwned + Clone + Send + Sync + 'static>(
    words: &'static [&str],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(words).try_map(|word| serde_json::from_value(word.into()))
}

/// A variable's value. One that is empty counts as not set, as CI systems give those for missing secrets.
pub fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// A variable that is on or off.
pub fn switch(name: &str) -> Option<bool> {
    variable(name).map(|value| !matches!(value.as_str(), "0" | "false"))
}
