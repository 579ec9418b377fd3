//! Configures the client of an S3-compatible bucket, from an [`Access`] and the environment.

use std::sync::Arc;
use std::time::Duration;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key};
use object_store::{ClientOptions, ObjectStore, RetryConfig};

use super::access::Access;
use super::link::Connector;
use crate::snapshot::error::{Result, SnapshotError};

const DEFAULT_STALL_TIMEOUT: Duration = Duration::from_secs(30);

/// Builds the client for the bucket `name`. Settings in `access` override the `AWS_*` variables.
pub(super) fn open_bucket(name: &str, access: &Access) -> Result<Arc<dyn ObjectStore>> {
    let stall_timeout = access.stall_timeout.unwrap_or(DEFAULT_STALL_TIMEOUT);
    if stall_timeout.is_zero() {
        return Err(SnapshotError::Access("the stall timeout must be more than zero".into()));
    }
    // The connector's stall timeout replaces both of these limits, because a slow link that still
    // works would exceed them.
    let options = ClientOptions::new().with_timeout_disabled().with_connect_timeout_disabled();
    let mut builder = AmazonS3Builder::new()
        .with_client_options(options)
        .with_http_connector(Connector { stall_timeout });
    for (variable, value) in std::env::vars_os() {
        let variable = variable.to_str().filter(|name| name.starts_with("AWS_"));
        let key = variable.and_then(|name| name.to_ascii_lowercase().parse().ok());
        match (key, value.to_str()) {
            // The environment's session token is valid only with the environment's keys.
            (Some(Key::Token), _) if access.keys.is_some() => {}
            (Some(key), Some(value)) if !value.is_empty() => {
                builder = builder.with_config(key, value)
            }
            _ => {}
        }
    }
    let [id, secret] = access.keys.clone().map(|keys| keys.map(Some)).unwrap_or_default();
    for (key, value) in [
        (Key::S3Endpoint, access.endpoint.clone()),
        (Key::Region, access.region.clone()),
        (Key::AccessKeyId, id),
        (Key::SecretAccessKey, secret),
    ] {
        if let Some(value) = value {
            builder = builder.with_config(key, value);
        }
    }

    let value = |key| builder.get_config_value(&key);
    let has = |keys: [Key; 2]| keys.into_iter().all(|key| value(key).is_some());
    let is_anonymous = value(Key::SkipSignature).is_some_and(|skip| skip == "true");
    if !(has([Key::AccessKeyId, Key::SecretAccessKey])
        || has([Key::WebIdentityTokenFile, Key::RoleArn])
        || is_anonymous
        || access.instance_credentials)
    {
        return Err(SnapshotError::Access(format!(
            "there are no credentials for s3://{name}; set AWS_ACCESS_KEY_ID and \
             AWS_SECRET_ACCESS_KEY, or allow those of this machine or container with \
             --instance-credentials (`Access::instance_credentials`)"
        )));
    }
    let endpoint = value(Key::S3Endpoint).or(value(Key::Endpoint));
    let is_web = |endpoint: &String| {
        let rest = endpoint.strip_prefix("http://").or(endpoint.strip_prefix("https://"));
        rest.is_some_and(|rest| !rest.is_empty()) && endpoint.parse::<http::Uri>().is_ok()
    };
    if let Some(endpoint) = endpoint.as_ref().filter(|endpoint| !is_web(endpoint)) {
        let form = "it must be like https://HOST or http://HOST:PORT";
        return Err(SnapshotError::Access(format!(
            "the endpoint {endpoint:?} is malformed; {form}"
        )));
    }
    // The bucket, the region, the key's id and the token go into the URL and the headers of each
    // request, so characters that are illegal there are refused now.
    let is_plain =
        |text: &str| text.bytes().all(|b| b.is_ascii_alphanumeric() || b"._-".contains(&b));
    let region = value(Key::Region).unwrap_or_default();
    if let Some(odd) = [name, &region].into_iter().find(|text| !is_plain(text)) {
        return Err(SnapshotError::Access(format!("{odd:?} cannot name a bucket or a region")));
    }
    if [Key::AccessKeyId, Key::Token]
        .into_iter()
        .filter_map(value)
        .any(|text| text.contains(char::is_control))
    {
        let why = "the access key's id or the session token has a line break or another control character";
        return Err(SnapshotError::Access(why.into()));
    }
    let is_plaintext = endpoint.is_some_and(|endpoint| endpoint.starts_with("http://"));
    // This limit includes the time of the first attempt, which on a slow link is many minutes. It
    // is set so high that only `max_retries` applies.
    let retry_timeout = Duration::from_secs(24 * 60 * 60);
    let retry = RetryConfig { max_retries: 5, retry_timeout, ..Default::default() };
    let built =
        builder.with_bucket_name(name).with_allow_http(is_plaintext).with_retry(retry).build();
    Ok(Arc::new(built.map_err(|why| SnapshotError::Access(format!("s3://{name}: {why}")))?))
}
