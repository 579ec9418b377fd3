//! Compiled capngraph schemas and their run-time model.
//!
//! `capngraph` and `capngraph-build` share this crate, so that a build script judges a schema
//! exactly as the store will. Programs reach it through those two; the [`model`] module is their
//! internal interface and may change in any release.

mod annotations;
#[cfg(feature = "compile")]
mod compile;
mod describe;
mod difference;
mod error;
#[doc(hidden)]
pub mod model;
mod structs;
mod types;

use std::borrow::Cow;

#[cfg(feature = "compile")]
pub use compile::Compiler;
pub use error::SchemaError;

/// The text of `/capngraph.capnp`, which defines the annotations.
pub const ANNOTATIONS: &str = include_str!("../capngraph.capnp");

/// A compiled schema and the source that it came from.
#[derive(Clone)]
pub struct Schema {
    compiled: Cow<'static, [u8]>,
    sources: Cow<'static, [SchemaFile]>,
}

/// One `.capnp` file of a schema.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SchemaFile {
    name: Cow<'static, str>,
    text: Cow<'static, str>,
}

impl Schema {
    #[doc(hidden)]
    pub const fn embedded(compiled: &'static [u8], sources: &'static [SchemaFile]) -> Self {
        Self { compiled: Cow::Borrowed(compiled), sources: Cow::Borrowed(sources) }
    }

    #[doc(hidden)]
    pub fn from_parts(compiled: Vec<u8>, sources: Vec<SchemaFile>) -> Self {
        Self { compiled: compiled.into(), sources: sources.into() }
    }

    /// Compiles and checks a `.capnp` file with the built-in compiler.
    #[cfg(feature = "compile")]
    pub fn compile(path: impl AsRef<std::path::Path>) -> Result<Self, SchemaError> {
        Compiler::new().compile(path)
    }

    /// The compiler's output, a serialised `CodeGeneratorRequest`.
    pub fn compiled(&self) -> &[u8] {
        &self.compiled
    }

    /// The main file, then the files that it imports.
    pub fn sources(&self) -> &[SchemaFile] {
        &self.sources
    }
}

impl std::fmt::Debug for Schema {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let files: Vec<_> = self.sources.iter().map(SchemaFile::name).collect();
        f.debug_struct("Schema").field("files", &files).finish_non_exhaustive()
    }
}

impl SchemaFile {
    #[doc(hidden)]
    pub const fn embedded(name: &'static str, text: &'static str) -> Self {
        Self { name: Cow::Borrowed(name), text: Cow::Borrowed(text) }
    }

    #[doc(hidden)]
    pub fn new(name: String, text: String) -> Self {
        Self { name: name.into(), text: text.into() }
    }

    /// The file's name, without its directory.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The file's contents.
    pub fn text(&self) -> &str {
        &self.text
    }
}
