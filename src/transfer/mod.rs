//! Moves data in and out: the bulk loader, and with the `files` feature, import and export.

mod bulk;
#[cfg(feature = "files")]
pub mod files;

pub use bulk::Loader;
