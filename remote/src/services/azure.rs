//! The variables of Azure's own tools, which the Azure client does not read.

use object_store::azure::{AzureConfigKey as Key, MicrosoftAzureBuilder};

use super::variable::variable;

/// Adds what those variables say and the client's own do not.
pub fn with_usual_variables(mut builder: MicrosoftAzureBuilder) -> Result<MicrosoftAzureBuilder, String> {
    let names = [(Key::AccountName, "AZURE_STORAGE_ACCOUNT"), (Key::AccessKey, "AZURE_STORAGE_KEY")];
    let mut settings = match variable("AZURE_STORAGE_CONNECTION_STRING") {
        Some(text) => connection_string(&text)?,
        None => Vec::new(),
    };
    settings.extend(names.into_iter().filter_map(|(key, name)| Some((key, variable(name)?))));
    for (key, value) in settings {
        if builder.get_config_value(&key).is_none() {
            builder = builder.with_config(key, value);
        }
    }
    let is_emulated = builder.get_config_value(&Key::UseEmulator).is_some_and(|value| value != "false");
    if builder.get_config_value(&Key::AccountName).is_none() && !is_emulated {
        return Err("no storage account is named; set AZURE_STORAGE_ACCOUNT or AZURE_STORAGE_CONNECTION_STRING".into());
    }
    Ok(builder)
}

/// The settings in a text such as `AccountName=a;AccountKey=b`. The error does not quote the text, which is a secret.
fn connection_string(text: &str) -> Result<Vec<(Key, String)>, String> {
    let field = |wanted: &str| {
        let mut pairs = text.split(';').filter_map(|pair| pair.split_once('='));
        pairs.find(|(name, _)| name.trim().eq_ignore_ascii_case(wanted)).map(|(_, value)| value.trim().to_owned())
    };
    if field("UseDevelopmentStorage").is_some_and(|value| value.eq_ignore_ascii_case("true")) {
        return Ok(vec![(Key::UseEmulator, "true".into())]);
    }
    let given = field("BlobEndpoint").map(|endpoint| endpoint.trim_end_matches('/').to_owned());
    // With a shared access signature, only the address names the account.
    let of_address = || Some(url::Url::parse(given.as_ref()?).ok()?.host_str()?.split('.').next()?.to_owned());
    let account = field("AccountName").or_else(of_address);
    let account = account.ok_or("AZURE_STORAGE_CONNECTION_STRING has neither AccountName nor BlobEndpoint")?;
    let endpoint = given.unwrap_or_else(|| {
        let scheme = field("DefaultEndpointsProtocol").unwrap_or_else(|| "https".into());
        format!("{scheme}://{account}.blob.{}", field("EndpointSuffix").as_deref().unwrap_or("core.windows.net"))
    });
    let credentials = [(Key::AccessKey, "AccountKey"), (Key::SasKey, "SharedAccessSignature")];
    let credentials = credentials.into_iter().filter_map(|(key, name)| Some((key, field(name)?)));
    Ok([(Key::AccountName, account), (Key::Endpoint, endpoint)].into_iter().chain(credentials).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_connection_string_gives_the_account_the_address_and_the_credentials() {
        for (text, expected) in [
            ("AccountName=a;AccountKey=k==", "a https://a.blob.core.windows.net k=="),
            ("DefaultEndpointsProtocol=http;accountname=a;EndpointSuffix=example;", "a http://a.blob.example"),
            ("BlobEndpoint=https://a.example/;SharedAccessSignature=sv=1&sig=x", "a https://a.example sv=1&sig=x"),
            ("UseDevelopmentStorage=true", "true"),
        ] {
            let values: Vec<String> = connection_string(text).unwrap().into_iter().map(|(_, value)| value).collect();
            assert_eq!(values.join(" "), expected);
        }
        assert!(!connection_string("AccountKey=hush").unwrap_err().contains("hush"));
    }
}
