//! Parses the URL of a set of snapshots into a directory or a bucket.

use std::path::PathBuf;
use std::sync::Arc;

use object_store::ObjectStore;
use object_store::path::Path;

use super::access::Access;
#[cfg(feature = "s3")]
use super::s3::open_bucket;
use crate::snapshot::error::{Result, SnapshotError};

/// Where snapshots are kept.
pub(in crate::snapshot) enum Location {
    /// A local directory. It need not exist before the first publish.
    Directory(PathBuf),
    /// A bucket's client, and the prefix under which the snapshots lie.
    Bucket(Arc<dyn ObjectStore>, Path),
}

impl Location {
    /// Accepts a plain path, `file:///PATH` or `s3://BUCKET/PREFIX`. It makes no request.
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
            // The message does not repeat the URL, because the URL holds a secret.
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
                Ok(Self::Bucket(open_bucket(host, access)?, prefix))
            }
            _ => Err(malformed("give a directory, file:///PATH or s3://BUCKET/PREFIX".into())),
        }
    }
}

#[cfg(not(feature = "s3"))]
fn open_bucket(_: &str, _: &Access) -> Result<Arc<dyn ObjectStore>> {
    Err(SnapshotError::Access("this build reaches no bucket; enable the `s3` feature".into()))
}
