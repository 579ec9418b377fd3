pub(super) mod access;
pub(super) mod client;
#[cfg(feature = "s3")]
pub(super) mod link;
