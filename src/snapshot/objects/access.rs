//! The caller's settings for reaching a bucket.

use std::time::Duration;

/// How to reach a bucket. What is not set here is taken from the `AWS_*` environment variables.
#[derive(Clone, Default)]
pub struct Access {
    pub(super) endpoint: Option<String>,
    pub(super) region: Option<String>,
    pub(super) keys: Option<[String; 2]>,
    pub(super) instance_credentials: bool,
    pub(super) stall_timeout: Option<Duration>,
}

impl Access {
    /// Settings that all come from the environment.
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

    /// Allows asking the metadata service of the machine or container for credentials, when no
    /// others are set. By default that service is never contacted.
    #[must_use]
    pub fn instance_credentials(self, instance_credentials: bool) -> Self {
        Self { instance_credentials, ..self }
    }

    /// How long a request may go without sending or receiving anything. The default is 30 s.
    ///
    /// A transfer that makes progress may take any time. A stalled request is retried, and if the
    /// server stays silent the call fails with
    /// [`SnapshotError::Stalled`](crate::snapshot::SnapshotError::Stalled).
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
    /// [`Snapshots::open_with`](crate::snapshot::Snapshots::open_with) refuses a timeout of zero
    /// for a bucket.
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
