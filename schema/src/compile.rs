//! Runs the Cap'n Proto compiler on a schema and everything that it imports.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use capnp::message::ReaderOptions;
use capnp::schema_capnp::code_generator_request;

use crate::error::{Result, SchemaError};
use crate::model::Model;
use crate::{ANNOTATIONS, Schema, SchemaFile};

const ANNOTATIONS_FILE: &str = "capngraph.capnp";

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

    /// Compiles and checks a schema. Syntax errors are printed to standard error.
    pub fn compile(&self, path: impl AsRef<Path>) -> Result<Schema> {
        self.compile_with_files(path.as_ref()).map(|(schema, _)| schema)
    }

    /// Also returns the user's files that were read.
    #[doc(hidden)]
    pub fn compile_with_files(&self, path: &Path) -> Result<(Schema, Vec<PathBuf>)> {
        let mut files = vec![canonical(path)?];
        let mut sources = vec![read_source(&files[0])?];
        let supplied = tempfile::tempdir().map_err(SchemaError::io(std::env::temp_dir()))?;
        let annotations = supplied.path().join(ANNOTATIONS_FILE);
        std::fs::write(&annotations, ANNOTATIONS).map_err(SchemaError::io(&annotations))?;

        // The compiler describes a file in full only when asked for it by name, and lists the
        // imports only of such files. So each round asks for the imports of the last.
        let compiled = loop {
            let compiled = self
                .run(&files, supplied.path(), &annotations)
                .map_err(|detail| SchemaError::Compile { path: path.into(), detail })?;
            let known = files.len();
            for import in self.imports(&compiled, &files)? {
                if files.contains(&import) {
                    continue;
                }
                let source = read_source(&import)?;
                if sources.iter().any(|other| other.name() == source.name()) {
                    let problem = "two files of one schema have this name; rename one";
                    return Err(SchemaError::invalid(source.name(), problem));
                }
                sources.push(source);
                files.push(import);
            }
            if files.len() == known {
                break compiled;
            }
        };
        let schema = Schema::from_parts(compiled, sources);
        Model::new(&schema)?;
        Ok((schema, files))
    }

    fn run(
        &self,
        files: &[PathBuf],
        supplied: &Path,
        annotations: &Path,
    ) -> std::result::Result<Vec<u8>, String> {
        let files = || files.iter().map(PathBuf::as_path).chain([annotations]);
        // Stripping each file's own directory keeps this machine's paths out of the store.
        let prefixes = files().filter_map(Path::parent);
        let imports = [supplied].into_iter().chain(self.import_paths.iter().map(PathBuf::as_path));
        let from_environment = || std::env::var_os("CAPNGRAPH_CAPNP").map(PathBuf::from);
        let executable = self.executable.clone().or_else(from_environment);
        #[cfg(not(feature = "embedded"))]
        let executable = executable.unwrap_or("capnp".into());
        #[cfg(feature = "embedded")]
        let Some(executable) = executable else {
            let mut command = capnpc_embedded::CompileCommand::new();
            prefixes.for_each(|prefix| _ = command.src_prefix(prefix));
            imports.for_each(|import| _ = command.import_path(import));
            files().for_each(|file| _ = command.file(file));
            return command.compile().map_err(|error| match error.to_string() {
                text if text.contains("stderr above") => "see the compiler's messages above".into(),
                text => text,
            });
        };
        let output = Command::new(&executable)
            .args(["compile", "-o-"])
            .args(prefixes.map(|prefix| format!("--src-prefix={}", prefix.display())))
            .args(imports.map(|import| format!("--import-path={}", import.display())))
            .args(files())
            .stdin(Stdio::null())
            .output()
            .map_err(|error| format!("cannot run {}: {error}", executable.display()))?;
        if output.status.success() {
            Ok(output.stdout)
        } else {
            Err(String::from_utf8_lossy(&output.stderr).trim_end().into())
        }
    }

    /// The user's files that `files` import. Ours and the compiler's own are left out.
    fn imports(&self, compiled: &[u8], files: &[PathBuf]) -> Result<Vec<PathBuf>> {
        let message = capnp::serialize::read_message(compiled, ReaderOptions::new())?;
        let request: code_generator_request::Reader<'_> = message.get_root()?;
        let mut found = Vec::new();
        for (requested, file) in request.get_requested_files()?.iter().zip(files) {
            for import in requested.get_imports()? {
                let name = import.get_name()?.to_str()?;
                let path = match name.strip_prefix('/') {
                    None => Some(file.with_file_name(name)),
                    Some(name) if name == ANNOTATIONS_FILE || name.starts_with("capnp/") => None,
                    Some(name) => {
                        self.import_paths.iter().map(|dir| dir.join(name)).find(|at| at.exists())
                    }
                };
                found.extend(path.as_deref().map(canonical).transpose()?);
            }
        }
        Ok(found)
    }
}

fn canonical(path: &Path) -> Result<PathBuf> {
    path.canonicalize().map_err(SchemaError::io(path))
}

fn read_source(path: &Path) -> Result<SchemaFile> {
    let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    if name == ANNOTATIONS_FILE {
        let problem = "this name belongs to the annotations; import them as \"/capngraph.capnp\"";
        return Err(SchemaError::invalid(name, problem));
    }
    let bytes = std::fs::read(path).map_err(SchemaError::io(path))?;
    match String::from_utf8(bytes) {
        Ok(text) if !text.contains('\0') => Ok(SchemaFile::new(name, text)),
        _ => Err(SchemaError::invalid(name, "the file is not UTF-8 text; save it as UTF-8")),
    }
}
