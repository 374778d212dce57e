//! Tries what a run would do with a remote.

use crate::{catalog::Catalogs, client::Client, layout};

const PROBE: &[u8] = b"rage doctor";

/// What one step of a check found.
pub struct Finding {
    /// `reach`, `write`, `read` or `trust`.
    pub step: &'static str,
    /// What holds, or what is wrong.
    pub result: Result<String, String>,
}

pub(crate) fn check(client: &Client) -> Vec<Finding> {
    let (key, connection) = (layout::probe(), &client.connection);
    let cause = |otherwise: &str| connection.take_warnings().pop().unwrap_or_else(|| otherwise.to_owned());
    let first_read = client.try_record(&key).ok_or_else(|| cause("it does not answer"));
    if let (Err(cause), false) = (&first_read, connection.has_answered()) {
        return vec![Finding { step: "reach", result: Err(cause.clone()) }];
    }
    let is_written = client.put_record(&key, PROBE).is_some();
    let write = match (client.may_write, is_written) {
        (true, true) => Ok("it took a test object".to_owned()),
        (true, false) => Err(cause(first_read.as_ref().err().map_or("it took no test object", String::as_str))),
        (false, _) if client.settings.read_only => Ok("not tried, as it is read-only here".to_owned()),
        (false, _) => Ok("not tried, as there is no signing key here".to_owned()),
    };
    let read = first_read.and_then(|found| match if is_written { client.get_record(&key) } else { found } {
        Some(bytes) if bytes == PROBE => Ok("it gave the test object".to_owned()),
        None if !is_written => read_without_test_object(client),
        _ => Err(connection.doubt().unwrap_or_else(|| cause("it does not give back what was uploaded"))),
    });
    let read =
        if client.settings.write_only { read.or(Ok("not needed, as it is write-only here".into())) } else { read };
    [("reach", Ok(client.name.clone())), ("write", write), ("read", read), ("trust", Ok(trust(client)))]
        .map(|(step, result)| Finding { step, result })
        .into()
}

/// S3 answers 403 both for a missing object and for one that may not be read. Only an object that it gives, such as
/// the catalog, tells the two apart.
fn read_without_test_object(client: &Client) -> Result<String, String> {
    if client.connection.doubt().is_some() {
        let catalogs = Catalogs::default();
        client.readable.iter().for_each(|namespace| drop(catalogs.get(client, *namespace)));
    }
    match client.connection.doubt() {
        None => Ok("it answers, and holds no test object".to_owned()),
        Some(answer) => Err(format!(
            "every read was denied: {answer}. This role lacks s3:GetObject, or else it lacks s3:ListBucket and nothing has been uploaded yet"
        )),
    }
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
