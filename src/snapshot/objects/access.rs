//! From a URL to the store of objects behind it.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use object_store::ObjectStore;
use object_store::path::Path;

use crate::snapshot::error::{Result, SnapshotError};

/// How to reach a bucket. What is not set here is taken from the `AWS_*` environment variables.
#[derive(Clone, Default)]
pub struct Access {
    endpoint: Option<String>,
    region: Option<String>,
    keys: Option<[String; 2]>,
    instance_credentials: bool,
    stall_timeout: Option<Duration>,
}

impl Access {
    /// Everything comes from the environment.
    pub fn new() -> Self {
        Self::default()
    }

    /// The address of an S3-compatible server, such as `http://localhost:9000`.
    #[must_use]
    pub fn endpoint(self, endpoint: impl Into<String>) -> Self {
        Self { endpoint: Some(endpoint.into()), ..self }
    }

    /// The bucket's region.
    #[must_use]
    pub fn region(self, region: impl Into<String>) -> Self {
        Self { region: Some(region.into()), ..self }
    }

    /// An access key's id and secret.
    #[must_use]
    pub fn keys(self, id: impl Into<String>, secret: impl Into<String>) -> Self {
        Self { keys: Some([id.into(), secret.into()]), ..self }
    }

    /// Where there are no other credentials, asks the metadata service of the machine or container
    /// for them. Without this it is never contacted.
    #[must_use]
    pub fn instance_credentials(self, instance_credentials: bool) -> Self {
        Self { instance_credentials, ..self }
    }

    /// How long a request may go without sending or receiving anything. The default is 30 s.
    ///
    /// A transfer that makes progress may take any time. One that stalls is tried again, and if the
    /// server stays silent the call fails with [`SnapshotError::Stalled`].
    ///
    /// ```
    /// # #[cfg(feature = "s3")] {
    /// use std::time::Duration;
    /// use capngraph::snapshot::{Access, Snapshots};
    ///
    /// let access = Access::new().endpoint("http://127.0.0.1:9000").keys("id", "secret");
    /// let patient = access.stall_timeout(Duration::from_secs(120));
    /// let snapshots = Snapshots::open_with("s3://backups/flights", &patient)?;
    /// # }
    /// # Ok::<(), capngraph::snapshot::SnapshotError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Snapshots::open_with`](crate::snapshot::Snapshots::open_with) refuses a timeout of zero for a bucket.
    #[must_use]
    pub fn stall_timeout(self, timeout: Duration) -> Self {
        Self { stall_timeout: Some(timeout), ..self }
    }
}

impl std::fmt::Debug for Access {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Access")
            .field("endpoint", &self.endpoint)
            .field("region", &self.region)
            .field("key_id", &self.keys.as_ref().map(|[id, _]| id))
            .field("instance_credentials", &self.instance_credentials)
            .field("stall_timeout", &self.stall_timeout)
            .finish()
    }
}

/// Where snapshots are kept.
pub(in crate::snapshot) enum Location {
    /// It need not exist before the first publish.
    Directory(PathBuf),
    Bucket(Arc<dyn ObjectStore>, Path),
}

impl Location {
    pub fn parse(url: &str, access: &Access) -> Result<Self> {
        let refuse = |why: &str| Err(SnapshotError::Access(why.into()));
        let Some((scheme, rest)) = url.split_once("://") else {
            return match url {
                "" => refuse("the URL is empty; give a directory, or s3://BUCKET/PREFIX"),
                _ => Ok(Self::Directory(url.into())),
            };
        };
        let (host, prefix) = rest.split_once('/').unwrap_or((rest, ""));
        if host.contains('@') {
            // The URL is not repeated, because it holds a secret.
            return refuse("a URL takes no credentials; set AWS_ACCESS_KEY_ID and its secret");
        }
        let malformed = |why| SnapshotError::Access(format!("{url} is not a usable URL: {why}"));
        match (&*scheme.to_ascii_lowercase(), host) {
            ("file", "" | "localhost") => {
                let path = Path::from_url_path(prefix).map_err(|why| malformed(why.to_string()))?;
                Ok(Self::Directory(format!("/{path}").into()))
            }
            ("s3" | "s3a", "") => Err(malformed("it names no bucket".into())),
            ("s3" | "s3a", _) => {
                let prefix = Path::parse(prefix).map_err(|why| malformed(why.to_string()))?;
                Ok(Self::Bucket(bucket(host, access)?, prefix))
            }
            _ => Err(malformed("give a directory, file:///PATH or s3://BUCKET/PREFIX".into())),
        }
    }
}

#[cfg(not(feature = "s3"))]
fn bucket(_: &str, _: &Access) -> Result<Arc<dyn ObjectStore>> {
    Err(SnapshotError::Access("this build reaches no bucket; enable the `s3` feature".into()))
}

#[cfg(feature = "s3")]
fn bucket(name: &str, access: &Access) -> Result<Arc<dyn ObjectStore>> {
    use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key};
    use object_store::{ClientOptions, RetryConfig};

    use super::link::Connector;

    const DEFAULT_STALL_TIMEOUT: Duration = Duration::from_secs(30);

    let stall_timeout = access.stall_timeout.unwrap_or(DEFAULT_STALL_TIMEOUT);
    if stall_timeout.is_zero() {
        return Err(SnapshotError::Access("the stall timeout must be more than zero".into()));
    }
    // The connector's timeout replaces these two, which a slow link exceeds though it works.
    let options = ClientOptions::new().with_timeout_disabled().with_connect_timeout_disabled();
    let mut builder = AmazonS3Builder::new()
        .with_client_options(options)
        .with_http_connector(Connector { stall_timeout });
    for (variable, value) in std::env::vars_os() {
        let variable = variable.to_str().filter(|name| name.starts_with("AWS_"));
        let key = variable.and_then(|name| name.to_ascii_lowercase().parse().ok());
        match (key, value.to_str()) {
            // A session's token belongs to the keys beside it.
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
        builder = value.into_iter().fold(builder, |builder, value| builder.with_config(key, value));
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
    // These become part of each request's address and headers.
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
    // The time for retries includes the first try, which on a slow link takes many minutes.
    let retry_timeout = Duration::from_secs(24 * 60 * 60);
    let retry = RetryConfig { max_retries: 5, retry_timeout, ..Default::default() };
    let built =
        builder.with_bucket_name(name).with_allow_http(is_plaintext).with_retry(retry).build();
    Ok(Arc::new(built.map_err(|why| SnapshotError::Access(format!("s3://{name}: {why}")))?))
}
