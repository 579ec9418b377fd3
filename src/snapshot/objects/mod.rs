//! The object store that holds the snapshots: a local directory or an S3-compatible bucket. This
//! layer moves bytes, and knows no file format.
//!
//! Each part imports only from those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `access` | The caller's settings for a bucket: endpoint, credentials and timeout |
//! | `link` | The HTTP transport, which detects stalled requests |
//! | `s3` | Builds a bucket's client from those settings and the environment |
//! | `location` | Parses a URL into a directory or a bucket |
//! | `client` | Blocking calls that list, read, write and delete files |

pub(super) mod access;
pub(super) mod client;
#[cfg(feature = "s3")]
mod link;
pub(super) mod location;
#[cfg(feature = "s3")]
mod s3;
