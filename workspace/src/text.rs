//! Reads the files that people type, however their editor saved them.

use std::{io::Read, path::Path};

use jsonc_parser::ParseOptions;
use serde::de::DeserializeOwned;

use crate::Error;

const SIZE_LIMIT: u64 = 8 << 20;
const NESTING_LIMIT: usize = 100;

/// A file's text, from UTF-8 or UTF-16, without a byte-order mark.
pub fn read_text(file: &Path) -> Result<String, Error> {
    decode(read_bytes(file)?)
        .map_err(|line| Error::at(file, line, "the file is neither UTF-8 nor UTF-16; save it as UTF-8"))
}

/// The same, but a byte that is no UTF-8 becomes a replacement character, as it does for Node.
pub fn read_lossy(file: &Path) -> Result<String, Error> {
    match read_text(file) {
        Err(Error::Invalid { line: Some(_), .. }) => {
            Ok(String::from_utf8_lossy(&read_bytes(file)?).trim_start_matches('\u{feff}').to_owned())
        }
        text => text,
    }
}

/// A lockfile's text. Tools write those, and they can be far larger than any config.
pub fn read_large(file: &Path) -> Result<String, Error> {
    Ok(fs_err::read_to_string(file)?.trim_start_matches('\u{feff}').to_owned())
}

fn read_bytes(file: &Path) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::with_capacity(4096);
    fs_err::File::open(file)?.take(SIZE_LIMIT + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > SIZE_LIMIT {
        return Err(Error::at(file, None, format!("the file is over the limit of {} MiB", SIZE_LIMIT >> 20)));
    }
    Ok(bytes)
}

/// On failure, gives the line if that is known.
fn decode(bytes: Vec<u8>) -> Result<String, Option<usize>> {
    let utf16 = |unit: fn([u8; 2]) -> u16| match bytes.as_chunks() {
        (pairs, []) => char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<String, _>>().or(Err(None)),
        _ => Err(None),
    };
    // Without a mark, UTF-16 shows in the first character, which is ASCII in all of these files.
    let text = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => Err(None),
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, _, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8(bytes).map_err(|error| {
            Some(error.as_bytes()[..error.utf8_error().valid_up_to()].split(|byte| *byte == b'\n').count())
        }),
    }?;
    Ok(if text.starts_with('\u{feff}') { text.trim_start_matches('\u{feff}').to_owned() } else { text })
}

/// A JSON file, which may have comments and trailing commas.
pub fn read_json<T: DeserializeOwned>(file: &Path) -> Result<T, Error> {
    parse_json(file, read_text(file)?)
}

/// The same for the text of `file`. If its name ends in `.json5`, keys need no quotes, and quotes may be single.
pub fn parse_json<T: DeserializeOwned>(file: &Path, text: String) -> Result<T, Error> {
    if let Ok(value) = serde_json::from_str(&text) {
        return Ok(value);
    }
    // An old Mac's line ends would let a comment swallow the rest of the file.
    let text = if text.contains('\n') { text } else { text.replace('\r', "\n") };
    check_nesting(&text)
        .map_err(|line| Error::at(file, Some(line), format!("nested over {NESTING_LIMIT} levels deep")))?;
    let is_json5 = file.extension().is_some_and(|ending| ending == "json5");
    let options = ParseOptions {
        allow_comments: true,
        allow_trailing_commas: true,
        allow_loose_object_property_names: is_json5,
        allow_missing_commas: false,
        allow_single_quoted_strings: is_json5,
        ..ParseOptions::default()
    };
    jsonc_parser::parse_to_serde_value(&text, &options).map_err(|error| {
        let cause = if text.trim().is_empty() { "the file is empty".to_owned() } else { error.kind().to_string() };
        // An unknown key is reported at the start of its object.
        let key = cause.strip_prefix("unknown field `").and_then(|rest| rest.split('`').next());
        let offset = key.and_then(|key| text.get(error.range().start..)?.find(&format!("\"{key}\"")));
        let further = offset.map_or(0, |offset| text[error.range().start..][..offset].matches('\n').count());
        Error::at(file, Some(error.line_display() + further), cause)
    })
}

/// An error at the first line of `file` that holds `word`, in quotes if it stands so anywhere.
pub fn blame(file: &Path, word: &str, cause: impl ToString) -> Error {
    let text = read_text(file).unwrap_or_default();
    let find = |word: &str| text.lines().position(|line| line.contains(word));
    Error::at(file, find(&format!("\"{word}\"")).or_else(|| find(word)).map(|index| index + 1), cause)
}

fn check_nesting(text: &str) -> Result<(), usize> {
    use jsonc_parser::tokens::Token::{CloseBrace, CloseBracket, OpenBrace, OpenBracket};
    let mut scanner = jsonc_parser::Scanner::new(text, &Default::default());
    let mut depth = 0usize;
    while let Ok(Some(token)) = scanner.scan() {
        match token {
            OpenBrace | OpenBracket if depth == NESTING_LIMIT => {
                return Err(text[..scanner.token_end()].lines().count());
            }
            OpenBrace | OpenBracket => depth += 1,
            CloseBrace | CloseBracket => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    Ok(())
}

/// A YAML file. An empty one gives the default.
pub fn read_yaml<T: DeserializeOwned + Default>(file: &Path) -> Result<T, Error> {
    let parsed = serde_saphyr::from_str::<Option<T>>(&read_text(file)?).map(Option::unwrap_or_default);
    parsed.map_err(|error| yaml_error(file, &error))
}

/// The documents of a lockfile, which may be past the parser's usual bounds.
pub fn parse_large_yaml<T: DeserializeOwned>(file: &Path, text: &str) -> Result<Vec<T>, Error> {
    let options = serde_saphyr::options! { budget: None };
    serde_saphyr::from_multiple_with_options(text, options).map_err(|error| yaml_error(file, &error))
}

fn yaml_error(file: &Path, error: &serde_saphyr::Error) -> Error {
    Error::at(file, error.location().map(|location| location.line() as usize), error.without_snippet())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn every_encoding_gives_the_same_text(text in "\\{[ -~é😀\n]{1,40}", mark: bool) {
            let marked = if mark { format!("\u{feff}{text}") } else { text.clone() };
            let little = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [marked.into_bytes(), little, big] {
                prop_assert_eq!(super::decode(bytes), Ok(text.clone()));
            }
        }

        #[test]
        fn any_bytes_give_a_config_or_an_error_that_names_the_file(bytes in prop::collection::vec(any::<u8>(), 0..60)) {
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, bytes).unwrap();
            if let Err(error) = super::read_json::<crate::Config>(file.path()) {
                prop_assert!(error.to_string().starts_with(file.path().to_str().unwrap()));
            }
        }
    }
}
