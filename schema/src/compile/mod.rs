//! Runs the Cap'n Proto compiler on a schema and everything that it imports.

mod files;
mod invocation;
mod references;
mod sections;
mod standard;
mod tree;

use std::path::{Path, PathBuf};

use files::Files;
use invocation::Invocation;
use references::Kind;
use standard::ANNOTATIONS_FILE;
use tree::TreeFile;

use crate::error::{Result, SchemaError};
use crate::model::Model;
use crate::{ANNOTATIONS, Schema};

/// Compiles `.capnp` files, by default with a built-in copy of the compiler.
///
/// The environment variable `CAPNGRAPH_CAPNP` names a `capnp` executable to run instead. Where
/// `capngraph-build` lacks its `embedded` feature, the default is the `capnp` on the `PATH`.
#[derive(Clone, Debug, Default)]
pub struct Compiler {
    import_paths: Vec<PathBuf>,
    executable: Option<PathBuf>,
}

impl Compiler {
    /// A compiler with no import paths.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a directory in which imports such as `"/common.capnp"` are looked up.
    #[must_use]
    pub fn import_path(mut self, directory: impl Into<PathBuf>) -> Self {
        self.import_paths.push(directory.into());
        self
    }

    /// Runs this `capnp` executable instead of the built-in compiler.
    #[must_use]
    pub fn executable(mut self, path: impl Into<PathBuf>) -> Self {
        self.executable = Some(path.into());
        self
    }

    /// Compiles and checks a schema, given its main file or a [listing](Schema::listing).
    ///
    /// # Errors
    ///
    /// Fails if a file is missing or does not compile, or if the result is not a graph schema. The
    /// built-in compiler prints syntax errors to standard error.
    pub fn compile(&self, path: impl AsRef<Path>) -> Result<Schema> {
        self.compile_with_files(path.as_ref()).map(|(schema, _)| schema)
    }

    /// Also returns the user's files that were read.
    #[doc(hidden)]
    pub fn compile_with_files(&self, path: &Path) -> Result<(Schema, Vec<PathBuf>)> {
        let from_environment = || std::env::var_os("CAPNGRAPH_CAPNP").map(PathBuf::from);
        let executable = self.executable.clone().or_else(from_environment);
        let is_built_in = cfg!(feature = "embedded") && executable.is_none();
        let files = Files::read(path, &self.import_paths, !is_built_in)?;
        let tree = tree::arrange(&files);

        let scratch = tempfile::tempdir().map_err(SchemaError::io(std::env::temp_dir()))?;
        let invocation = prepare(&files, &tree, scratch.path(), is_built_in)?;
        let outcome = match &executable {
            Some(executable) => invocation.run_executable(executable),
            None => invocation.run_built_in(),
        };
        let compiled = outcome.map_err(|mut detail| {
            if !files.listing.is_empty() {
                detail.push_str(" (in a listing, lines count from each file's header)");
            }
            SchemaError::Compile { path: path.into(), detail }
        })?;

        let schema = Schema::from_parts(compiled, tree.iter().map(TreeFile::to_source).collect());
        Model::new(&schema)?;
        Ok((schema, files.paths()))
    }
}

/// Writes into `scratch` the files that the compiler needs and would not find.
fn prepare(
    files: &Files,
    tree: &[TreeFile],
    scratch: &Path,
    is_built_in: bool,
) -> Result<Invocation> {
    let mut invocation = Invocation::default();

    let supplied = scratch.join("supplied");
    write(&supplied.join(ANNOTATIONS_FILE), ANNOTATIONS.as_bytes())?;
    let (name, text) = if is_built_in { standard::JSON } else { standard::RUST };
    if files.standard_imports.contains(name) {
        write(&supplied.join(name), text.as_bytes())?;
    }
    invocation.import_paths.push(supplied.clone());

    let directories = match tree::directories_on_disk(files, tree) {
        Some(directories) => directories,
        None => {
            let copy = scratch.join("copy");
            for file in tree {
                write(&copy.join(&file.name), &file.contents)?;
            }
            invocation.import_paths.push(copy.clone());
            vec![copy; tree.len()]
        }
    };
    invocation.import_paths.extend_from_slice(&files.import_paths);

    for (file, directory) in tree.iter().zip(directories) {
        if file.kind == Kind::Import {
            invocation.files.push(directory.join(&file.name));
            invocation.source_prefixes.push(directory);
        }
    }
    invocation.files.push(supplied.join(ANNOTATIONS_FILE));
    invocation.source_prefixes.push(supplied);
    invocation.source_prefixes.dedup();
    Ok(invocation)
}

fn write(path: &Path, contents: &[u8]) -> Result<()> {
    let directory = path.parent().unwrap_or(path);
    std::fs::create_dir_all(directory).map_err(SchemaError::io(directory))?;
    std::fs::write(path, contents).map_err(SchemaError::io(path))
}
