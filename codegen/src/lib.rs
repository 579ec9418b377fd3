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

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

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

    let directory = PathBuf::from(out).join("capngraph").join(module_of(path)?);
    std::fs::create_dir_all(&directory).map_err(SchemaError::io(&directory))?;
    let readers = readers::generate(&schema, &directory)?;
    let code = markers::generate(&schema, &Model::new(&schema)?, &readers)?;
    write(&directory.join("schema.bin"), schema.compiled())?;
    write(&directory.join("mod.rs"), code.as_bytes())
}

/// The name of a schema's module, which no other file of this build script may have taken.
fn module_of(path: &Path) -> Result<String, Error> {
    static TAKEN: Mutex<BTreeMap<String, PathBuf>> = Mutex::new(BTreeMap::new());
    let module = path.file_stem().unwrap_or_default().to_string_lossy().replace('-', "_");
    let refuse = |why| Err(Error::Generate(format!("{} {why}; rename it", path.display())));
    if !module.starts_with(|c: char| c.is_ascii_alphabetic())
        || !module.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    {
        return refuse(
            "cannot name a module: use letters, digits, - and _, from a letter on".into(),
        );
    }
    let file = path.canonicalize().map_err(SchemaError::io(path))?;
    let mut taken = TAKEN.lock().unwrap_or_else(PoisonError::into_inner);
    match taken.entry(module.clone()).or_insert(file.clone()) {
        first if *first == file => Ok(module),
        first => refuse(format!("and {} would both be `mod {module}`", first.display())),
    }
}

fn write(path: &Path, contents: &[u8]) -> Result<(), Error> {
    Ok(std::fs::write(path, contents).map_err(SchemaError::io(path))?)
}

#[cfg(test)]
mod tests {
    use super::{Path, module_of};

    #[test]
    fn a_module_needs_a_name_of_its_own_that_rust_takes() {
        let module = |path| module_of(Path::new(path)).map_err(|error| error.to_string());
        for _ in 0..2 {
            assert_eq!(module("src/lib.rs").unwrap(), "lib");
        }
        assert!(module("../src/lib.rs").unwrap_err().contains("would both be `mod lib`"));
        assert!(module("flights.v2.capnp").unwrap_err().contains("cannot name a module"));
    }
}
