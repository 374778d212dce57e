//! What a server's answer of failure means, and what the user is shown of it.

use std::time::{Duration, SystemTime};

use reqwest::{
    StatusCode,
    header::{AsHeaderName, HeaderMap, RETRY_AFTER},
};
use serde_json::Value;

use crate::backend::Failure;

/// How much of such an answer is read.
pub const BODY_LIMIT: u64 = 16 << 10;
/// How many characters of a server's message are shown.
const MESSAGE_LIMIT: usize = 300;

pub fn header(headers: &HeaderMap, name: impl AsHeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}

/// The failure that an answer stands for. `secrets` are the request's credentials, which a server may quote.
pub fn failure(status: StatusCode, headers: &HeaderMap, body: &[u8], secrets: &[&str]) -> Failure {
    let mut body = String::from_utf8_lossy(body).into_owned();
    for secret in secrets.iter().filter(|secret| !secret.is_empty()) {
        body = hide(&body, secret);
    }
    let mut cause = format!("it answered {} {}", status.as_u16(), status.canonical_reason().unwrap_or_default());
    cause.truncate(cause.trim_end().len());
    if let Some(message) = message(&body).filter(|message| !cause.ends_with(message.as_str())) {
        cause = format!("{cause}: {message}");
    }
    match status.as_u16() {
        429 => Failure::Limited(cause, retry_after(headers)),
        // This is how S3 and Azure limit the rate.
        503 if body.contains("<Code>SlowDown<") || body.contains("<Code>ServerBusy<") => {
            Failure::Limited(cause, retry_after(headers))
        }
        408 | 500.. => Failure::Busy(cause, retry_after(headers)),
        401 => Failure::Unauthorized(cause),
        403 => Failure::Forbidden(cause),
        413 => Failure::Object(cause),
        _ => Failure::Refused(cause),
    }
}

/// The text without a secret. A short secret is hidden only as a word, as any text may hold its letters.
fn hide(text: &str, secret: &str) -> String {
    if secret.len() >= 8 {
        return text.replace(secret, "***");
    }
    let ends_word = |letter: char| !letter.is_alphanumeric() && !secret.contains(letter);
    let hidden = text.split_inclusive(ends_word).map(|word| match word.strip_prefix(secret) {
        Some(rest) if rest.chars().all(ends_word) => format!("***{rest}"),
        _ => word.to_owned(),
    });
    hidden.collect()
}

fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let value = header(headers, RETRY_AFTER)?;
    let until_date = || httpdate::parse_http_date(value).ok()?.duration_since(SystemTime::now()).ok();
    value.trim().parse().map(Duration::from_secs).ok().or_else(until_date)
}

/// The message in a body of JSON, XML, HTML or plain text.
fn message(body: &str) -> Option<String> {
    let body = body.trim_start_matches('\u{feff}').trim();
    let element = |name: &str| Some(body.split_once(&format!("<{name}>"))?.1.split_once('<')?.0.trim());
    let text = if let Ok(json) = serde_json::from_str::<Value>(body) {
        let places = ["/msg", "/message", "/error/message", "/error_description", "/error", "/code", ""];
        places.into_iter().find_map(|place| json.pointer(place)?.as_str())?.to_owned()
    } else if body.starts_with('<') {
        // The other elements of a bucket's answer quote the request, with its credentials.
        let parts: Vec<&str> = ["Code", "Message", "title"].into_iter().filter_map(element).collect();
        let entities = [("&quot;", "\""), ("&apos;", "'"), ("&lt;", "<"), ("&gt;", ">"), ("&amp;", "&")];
        entities.into_iter().fold(parts.join(": "), |text, (entity, letter)| text.replace(entity, letter))
    } else {
        body.to_owned()
    };
    Some(one_line(&text)).filter(|line| !line.is_empty())
}

/// The start of a text's first line, without control characters and without the query of any URL, which is where
/// signatures and tokens go.
pub fn one_line(text: &str) -> String {
    let words = text.lines().next().unwrap_or_default().split_whitespace();
    let words = words.map(|word| word.split_once('?').filter(|(_, query)| query.contains('=')).map_or(word, |it| it.0));
    let line = words.collect::<Vec<_>>().join(" ");
    let mut letters = line.chars().filter(|letter| !letter.is_control());
    let shown: String = letters.by_ref().take(MESSAGE_LIMIT).collect();
    if letters.next().is_some() { format!("{shown}...") } else { shown }
}

/// An error and the errors that led to it.
pub fn causes<'a>(
    error: &'a (dyn std::error::Error + 'static),
) -> impl Iterator<Item = &'a (dyn std::error::Error + 'static)> {
    std::iter::successors(Some(error), |cause| (*cause).source())
}

/// The innermost cause of an error.
pub fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    let text = causes(error).last().unwrap_or(error).to_string();
    // A bucket's client puts the server's answer after its own words.
    let (own, answer) = text.split_at(text.find(['<', '{']).unwrap_or(text.len()));
    let own = one_line(own).trim_end_matches([' ', ':']).to_owned();
    message(answer).map(|message| format!("{own}: {message}")).unwrap_or(own)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(status: u16, body: &str) -> Failure {
        failure(StatusCode::from_u16(status).unwrap(), &HeaderMap::new(), body.as_bytes(), &["long-secret", "or"])
    }

    #[test]
    fn every_server_error_is_tried_again() {
        assert!((500..600).all(|status| matches!(of(status, ""), Failure::Busy(..))));
        assert!(matches!(of(503, "<Error><Code>SlowDown</Code></Error>"), Failure::Limited(..)));
    }

    #[test]
    fn the_servers_message_is_one_line_of_text_without_secrets() {
        for (body, expected) in [
            ("", ""),
            ("Forbidden", ""),
            ("{}", ""),
            (r#"{"code":"permission_denied","msg":"no budget"}"#, ": no budget"),
            (r#"{"error":{"code":"forbidden","message":"over quota"}}"#, ": over quota"),
            ("<Error><Code>A</Code><Message>b &lt;c&gt;\nId:1</Message><Token>x</Token></Error>", ": A: b <c>"),
            ("<html><title>Blocked</title><script>x</script></html>", ": Blocked"),
            ("red \x1b[31m\r\n::error::next", ": red [31m"),
            ("bad Bearer=long-secret, or, for https://a/b?sig=c why?", ": bad Bearer=***, ***, for https://a/b why?"),
        ] {
            assert_eq!(of(403, body).to_string(), format!("it answered 403 Forbidden{expected}"));
        }
        assert!(of(400, &"é".repeat(9000)).to_string().chars().count() < 400);
    }
}
