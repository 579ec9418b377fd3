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
//!
//! With the feature `query`, each named query in the `.cypher` files beside the schema is checked
//! against it, and becomes a function of that module. This gives `flights::city(&txn, "AUS")`:
//!
//! ```cypher
//! // name: city
//! MATCH (a:Airport {code: $code}) RETURN a.city AS city
//! ```

mod identifiers;
mod markers;
mod modules;
#[cfg(feature = "query")]
mod queries;
mod query_files;
mod readers;
mod renames;
mod request;
#[cfg(all(test, feature = "embedded"))]
mod tests;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use capngraph_schema::Schema;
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
    /// A `.cypher` file has a mistake.
    #[error("{}:{line}:{column}: {message}", path.display())]
    #[non_exhaustive]
    Query {
        /// The file.
        path: PathBuf,
        /// The line, from 1.
        line: usize,
        /// The character in the line, from 1.
        column: usize,
        /// What is wrong, with the closest known name and the text of the line.
        message: String,
    },
}

// A `main` that returns an error prints it with `Debug`, so that is the readable form too.
impl std::fmt::Debug for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}

macro_rules! generate_error_from {
    ($($source:ty),*) => {$(
        impl From<$source> for Error {
            fn from(error: $source) -> Self {
                Self::Generate(error.to_string())
            }
        }
    )*};
}
generate_error_from!(capnp::Error, capnp::NotInSchema, std::str::Utf8Error);

/// Compiles a schema and its imports for `include_schema!`.
///
/// The module is named after the file: `air-routes.v2.capnp` becomes `air_routes_v2`.
///
/// # Errors
///
/// As for [`Options::compile`].
pub fn compile(path: impl AsRef<Path>) -> Result<(), Error> {
    Options::new().compile(path)
}

/// Like [`compile`], with import paths or a system `capnp`.
///
/// # Errors
///
/// As for [`Options::compile`].
pub fn compile_with(compiler: &Compiler, path: impl AsRef<Path>) -> Result<(), Error> {
    Options::new().compiler(compiler.clone()).compile(path)
}

/// How to compile a schema, where [`compile`] does not do.
///
/// ```
/// # let directory = tempfile::tempdir()?;
/// # std::env::set_current_dir(&directory)?;
/// # // SAFETY: no other thread is running.
/// # unsafe { std::env::set_var("OUT_DIR", directory.path()) };
/// # for version in ["v1", "v2"] {
/// #     std::fs::create_dir(version)?;
/// #     let text = r#"@0xb1f0c2d3e4a59688; struct Pet $import "/capngraph.capnp".node {}"#;
/// #     std::fs::write(format!("{version}/pets.capnp"), text)?;
/// # }
/// use capngraph_build::Options;
///
/// Options::new().module("old_pets").compile("v1/pets.capnp")?;
/// Options::new().module("new_pets").compile("v2/pets.capnp")?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Options {
    compiler: Compiler,
    module: Option<String>,
    quiet: bool,
    /// The files and directories of queries, if they are not those beside the schema.
    queries: Option<Vec<PathBuf>>,
}

impl Options {
    /// The options that [`compile`] uses.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses this compiler, with its import paths.
    #[must_use]
    pub fn compiler(self, compiler: Compiler) -> Self {
        Self { compiler, ..self }
    }

    /// The name to give to `include_schema!`, in place of the file's.
    #[must_use]
    pub fn module(self, name: impl Into<String>) -> Self {
        Self { module: Some(name.into()), ..self }
    }

    /// Compiles these `.cypher` files, and those in these directories, in place of the ones beside
    /// the schema. An empty list compiles none.
    #[cfg(feature = "query")]
    #[must_use]
    pub fn queries(self, paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self { queries: Some(paths.into_iter().map(Into::into).collect()), ..self }
    }

    /// Prints no warnings, such as where capnpc cannot generate one of the schema's names.
    #[must_use]
    pub fn quiet(self, quiet: bool) -> Self {
        Self { quiet, ..self }
    }

    /// Compiles a schema and its imports for `include_schema!`.
    ///
    /// Where capnpc cannot generate a name, such as `Self` for an enumerant `self`, the name gets
    /// a `_` added, and a warning says where it is and how to choose another.
    ///
    /// # Errors
    ///
    /// Fails outside a build script, if the schema is missing or has a mistake, if one of its
    /// queries has a mistake, and if another schema of this build script has the same module.
    pub fn compile(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let out = std::env::var_os("OUT_DIR").ok_or_else(|| {
            Error::Generate("OUT_DIR is not set; call this from a build script".into())
        })?;
        println!("cargo::rerun-if-env-changed=CAPNGRAPH_CAPNP");
        println!("cargo::rerun-if-changed={}", path.display());
        let (schema, files) = self.compiler.compile_with_files(path)?;
        for file in &files {
            println!("cargo::rerun-if-changed={}", file.display());
        }

        let mut warnings = Vec::new();
        let queries = if cfg!(feature = "query") {
            self.query_files(path, &files, Path::new(&out))?
        } else {
            warnings.extend(ignored_queries(path, &files));
            Vec::new()
        };

        let root = PathBuf::from(out).join("capngraph");
        let module = self.claim_module(path)?;
        warnings.extend(generate(&schema, &queries, &root.join(&module))?);
        if !self.quiet {
            for warning in warnings {
                println!("cargo::warning={warning}");
            }
        }
        // `mod type` cannot be written, and `include_schema!` looks under the name as it is spelled.
        if identifiers::is_keyword(&module) {
            let code = format!("include!(\"../{module}/mod.rs\");\n");
            for spelling in [format!("r#{module}"), format!("{module}_")] {
                claim(&spelling, path)?;
                write(&root.join(spelling).join("mod.rs"), code.as_bytes())?;
            }
        }
        Ok(())
    }

    /// Finds the `.cypher` files, and has Cargo watch for changed and new ones.
    fn query_files(
        &self,
        schema: &Path,
        used: &[PathBuf],
        out: &Path,
    ) -> Result<Vec<PathBuf>, Error> {
        let mut files = Vec::new();
        match &self.queries {
            None => {
                watch_directory(query_files::directory_of(schema), out);
                files = query_files::beside(schema, used)?;
            }
            Some(paths) => {
                for path in paths {
                    if path.is_dir() {
                        watch_directory(path, out);
                        files.extend(query_files::in_directory(path, "cypher")?);
                    } else {
                        files.push(path.clone());
                    }
                }
            }
        }
        for file in &files {
            println!("cargo::rerun-if-changed={}", file.display());
        }
        Ok(files)
    }

    /// The name of the module for the schema at `path`.
    fn claim_module(&self, path: &Path) -> Result<String, Error> {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let module = self.module.clone().unwrap_or_else(|| identifiers::sanitize(&stem));
        if !identifiers::is_identifier(&module) {
            return Err(Error::Generate(format!(
                "{module:?} cannot name the module of {}; give `Options::module` an identifier",
                path.display()
            )));
        }
        claim(&module, path)?;
        Ok(module)
    }
}

/// Cargo watches all that is under a directory. One that holds the build's own output would never
/// be up to date, so it is not watched.
fn watch_directory(directory: &Path, out: &Path) {
    let resolved = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
    if !resolved(out).starts_with(resolved(directory)) {
        println!("cargo::rerun-if-changed={}", directory.display());
    }
}

/// The warning for a schema that has named queries, in a build without the feature for them.
fn ignored_queries(schema: &Path, used: &[PathBuf]) -> Option<String> {
    let has_names =
        |file: &PathBuf| std::fs::read_to_string(file).is_ok_and(|text| text.contains("// name:"));
    let file = query_files::beside(schema, used).ok()?.into_iter().find(has_names)?;
    Some(format!(
        "{} is not compiled, because capngraph-build lacks the feature `query`",
        file.display()
    ))
}

/// Reserves a module for the schema at `path`, against the other schemas of this build script.
fn claim(module: &str, path: &Path) -> Result<(), Error> {
    static OWNERS: Mutex<BTreeMap<String, PathBuf>> = Mutex::new(BTreeMap::new());
    let file = path.canonicalize().map_err(SchemaError::io(path))?;
    let mut owners = OWNERS.lock().unwrap_or_else(PoisonError::into_inner);
    let owner = owners.entry(module.into()).or_insert(file.clone());
    if *owner == file {
        return Ok(());
    }
    Err(Error::Generate(format!(
        "{} and {} would both be `mod {module}`; name one with `Options::module`",
        path.display(),
        owner.display()
    )))
}

/// Writes a schema's `mod.rs`, and the files that it includes. Returns the warnings for the user.
#[cfg_attr(not(feature = "query"), expect(unused_variables, unused_mut))]
fn generate(schema: &Schema, queries: &[PathBuf], directory: &Path) -> Result<Vec<String>, Error> {
    let mut request = request::rewrite(schema.compiled())?;
    let readers = readers::generate(&request, directory)?;
    let model = Model::new(schema)?;
    let code = markers::generate(schema, &model, &readers)?;
    #[cfg(feature = "query")]
    let code = code + &queries::generate(queries, &model, &readers, &mut request.warnings)?;
    write(&directory.join("schema.bin"), schema.compiled())?;
    write(&directory.join("mod.rs"), code.as_bytes())?;
    Ok(request.warnings)
}

fn write(path: &Path, contents: &[u8]) -> Result<(), Error> {
    let directory = path.parent().unwrap_or(path);
    std::fs::create_dir_all(directory).map_err(SchemaError::io(directory))?;
    Ok(std::fs::write(path, contents).map_err(SchemaError::io(path))?)
}
