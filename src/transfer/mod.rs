//! Moves data in and out: the bulk loader, and with the `files` feature, import and export.

mod bulk;

pub use bulk::Loader;
