//! Reading the values of flags and variables.

use std::ffi::OsStr;

use clap::{
    Arg, Command,
    builder::{PossibleValuesParser, StringValueParser, TypedValueParser},
    parser::ValueSource,
};
use serde::de::DeserializeOwned;

/// A flag that takes the same words as its setting in `rage.json`.
pub fn one_of<T: DeserializeOwned + Clone + Send + Sync + 'static>(
    words: &'static [&str],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(words).try_map(|word| serde_json::from_value(word.into()))
}

/// A flag's text, or its variable's. `None` for an empty variable, which an empty flag is not the same as.
pub type Given = Option<String>;

/// Reads a [`Given`].
#[derive(Clone)]
pub struct NonEmptyVariable;

impl TypedValueParser for NonEmptyVariable {
    type Value = Given;

    fn parse_ref(&self, command: &Command, arg: Option<&Arg>, value: &OsStr) -> Result<Given, clap::Error> {
        StringValueParser::new().parse_ref(command, arg, value).map(Some)
    }

    fn parse_ref_(
        &self,
        command: &Command,
        arg: Option<&Arg>,
        value: &OsStr,
        source: ValueSource,
    ) -> Result<Given, clap::Error> {
        if value.is_empty() && source == ValueSource::EnvVariable {
            Ok(None)
        } else {
            self.parse_ref(command, arg, value)
        }
    }
}

/// A variable's value. One that is empty counts as not set, as CI systems give those for missing secrets.
pub fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// A variable that is on or off.
pub fn switch(name: &str) -> Option<bool> {
    variable(name).map(|value| !matches!(value.as_str(), "0" | "false"))
}

/// The same for one of rage's own, which takes no other words.
pub fn strict_switch(name: &str) -> anyhow::Result<bool> {
    match variable(name).as_deref() {
        None | Some("0" | "false") => Ok(false),
        Some("1" | "true") => Ok(true),
        Some(other) => anyhow::bail!("{name} is `{other}`, and must be 1, true, 0 or false"),
    }
}
