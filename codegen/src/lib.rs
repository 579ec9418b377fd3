//! Compiles a capngraph schema from a build script.
//!
//! ```no_run
//! // build.rs
//! fn main() -> Result<(), capngraph_build::Error> {
//!     capngraph_build::compile("schema/flights.capnp")
//! }
//! ```
//!
//! The program then declares the generated module with `capngraph::include_schema!(mod flights);`.

mod markers;
mod readers;

use std::path::{Path, PathBuf};

use capngraph_schema::model::Model;
pub use capngraph_schema::{Compiler, SchemaError};

/// Why a schema could not be turned into Rust.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The schema is missing or has a mistake.
    #[error(transparent)]
    Schema(#[from] SchemaError),
    /// Code generation failed.
    #[error("cannot generate Rust for the schema: {0}")]
    Generate(String),
}

// A `main` that returns an error prints it with `Debug`, so that is the readable form too.
impl std::fmt::Debug for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}

impl From<capnp::Error> for Error {
    fn from(error: capnp::Error) -> Self {
        Self::Generate(error.to_string())
    }
}

/// Compiles a schema and its imports for `include_schema!`.
///
/// The module is named after the file: `air-routes.capnp` becomes `air_routes`.
pub fn compile(path: impl AsRef<Path>) -> Result<(), Error> {
    compile_with(&Compiler::new(), path)
}

/// Like [`compile`], with import paths or a system `capnp`.
pub fn compile_with(compiler: &Compiler, path: impl AsRef<Path>) -> Result<(), Error> {
    let path = path.as_ref();
    let out = std::env::var_os("OUT_DIR").ok_or_else(|| {
        Error::Generate("OUT_DIR is not set; call this from a build script".into())
    })?;
    println!("cargo::rerun-if-env-changed=CAPNGRAPH_CAPNP");
    println!("cargo::rerun-if-changed={}", path.display());
    let (schema, files) = compiler.compile_with_files(path)?;
    for file in files {
        println!("cargo::rerun-if-changed={}", file.display());
    }

    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let directory = PathBuf::from(out).join("capngraph").join(stem.replace('-', "_"));
    std::fs::create_dir_all(&directory).map_err(SchemaError::io(&directory))?;
    let readers = readers::generate(&schema, &directory)?;
    let code = markers::generate(&schema, &Model::new(&schema)?, &readers)?;
    write(&directory.join("schema.bin"), schema.compiled())?;
    write(&directory.join("mod.rs"), code.as_bytes())
}

fn write(path: &Path, contents: &[u8]) -> Result<(), Error> {
    Ok(std::fs::write(path, contents).map_err(SchemaError::io(path))?)
}
