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
mod fulltext;
mod listing;
#[doc(hidden)]
pub mod model;
mod open_graph;
mod spelling;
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

/// One file of a schema: a `.capnp` file, or a file that one embeds.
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

    /// The main file, then the files that it imports or embeds. Standard files are left out.
    pub fn sources(&self) -> &[SchemaFile] {
        &self.sources
    }

    /// All the [sources](Self::sources) as one text, which compiles to this schema again.
    ///
    /// If there are several files, each follows a line like `# ==> common/types.capnp <==`. The
    /// `capnp` tool does not know that form.
    ///
    /// ```
    /// # #[cfg(feature = "embedded")] {
    /// # use capngraph_schema::Schema;
    /// # let directory = tempfile::tempdir()?;
    /// # let path = |name| directory.path().join(name);
    /// std::fs::write(path("kinds.capnp"), "@0xb1f0c2d3e4a59687; enum Kind { dog @0; }")?;
    /// let pets = r#"@0xb1f0c2d3e4a59688;
    ///     struct Pet $import "/capngraph.capnp".node { kind @0 :import "kinds.capnp".Kind; }"#;
    /// std::fs::write(path("pets.capnp"), pets)?;
    /// let schema = Schema::compile(path("pets.capnp"))?;
    ///
    /// std::fs::write(path("all.capnp"), schema.listing())?;
    /// assert_eq!(Schema::compile(path("all.capnp"))?.sources(), schema.sources());
    /// # }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn listing(&self) -> String {
        listing::join(&self.sources)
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

    /// The file's path among the schema's files, such as `common/types.capnp`.
    ///
    /// For an embedded file that is not text, it ends in ` (hex)` and the text is hexadecimal.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The file's contents.
    pub fn text(&self) -> &str {
        &self.text
    }
}
