//! Tries what a run would do with a remote.

use std::sync::atomic::Ordering::SeqCst;

use crate::{client::Client, layout};

const PROBE: &[u8] = b"rage doctor";

/// What one step of a check found.
pub struct Finding {
    /// `reach`, `write`, `read` or `trust`.
    pub step: &'static str,
    /// What holds, or what is wrong.
    pub result: Result<String, String>,
}

pub(crate) fn check(client: &Client) -> Vec<Finding> {
    let key = layout::probe();
    let cause = |otherwise: &str| client.warnings.lock().pop().unwrap_or_else(|| otherwise.to_owned());
    let Some(mut found) = client.try_record(&key) else {
        return vec![Finding { step: "reach", result: Err(cause("it does not answer")) }];
    };
    let mut is_written = false;
    let write = if client.may_write.load(SeqCst) {
        is_written = client.put_record(&key, PROBE).is_some();
        if is_written { Ok("it took a test object".to_owned()) } else { Err(cause("it took no test object")) }
    } else {
        let reason = if client.settings.read_only { "it is read-only here" } else { "there is no signing key here" };
        Ok(format!("not tried, as {reason}"))
    };
    if is_written {
        found = client.get_record(&key);
    }
    let read = match found {
        Some(bytes) if bytes == PROBE => Ok("it gave the test object".to_owned()),
        None if !is_written => Ok("it answers, and holds no test object".to_owned()),
        _ => Err(cause("it does not give back what was uploaded")),
    };
    [("reach", Ok(client.name.clone())), ("write", write), ("read", read), ("trust", Ok(trust(client)))]
        .map(|(step, result)| Finding { step, result })
        .into()
}

fn trust(client: &Client) -> String {
    let Some(trusted) = &client.settings.trusted else {
        return "whoever can write to it is believed; `trustScope` limits that".into();
    };
    let own = match client.own_namespace() {
        None => "this machine has no key, and uploads nothing",
        Some(own) if trusted.contains(&own) => "this machine's key is among them",
        Some(_) => "this machine's key is not among them, so only its holders use what it uploads",
    };
    format!("only listed signers are believed ({}); {own}", trusted.len())
}
