//! One run of the Cap'n Proto compiler, either the built-in one or an executable.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// The serialised `CodeGeneratorRequest`, or what the compiler said.
type Outcome = Result<Vec<u8>, String>;

#[derive(Default)]
pub(super) struct Invocation {
    /// The files that the compiler describes in full. Of others it describes only what is used.
    pub files: Vec<PathBuf>,
    /// The directories that are left out of the files' names.
    pub source_prefixes: Vec<PathBuf>,
    pub import_paths: Vec<PathBuf>,
}

impl Invocation {
    #[cfg(feature = "embedded")]
    pub fn run_built_in(&self) -> Outcome {
        let mut command = capnpc_embedded::CompileCommand::new();
        for prefix in &self.source_prefixes {
            command.src_prefix(prefix);
        }
        for directory in &self.import_paths {
            command.import_path(directory);
        }
        for file in &self.files {
            command.file(file);
        }
        command.compile().map_err(|error| match error.to_string() {
            text if text.contains("stderr above") => "see the compiler's messages above".into(),
            text => text,
        })
    }

    #[cfg(not(feature = "embedded"))]
    pub fn run_built_in(&self) -> Outcome {
        self.run_executable(Path::new("capnp"))
    }

    pub fn run_executable(&self, executable: &Path) -> Outcome {
        let option = |name: &str, path: &PathBuf| format!("--{name}={}", path.display());
        let standard_files = include_directory(executable);
        let import_paths = self.import_paths.iter().chain(&standard_files);
        let output = Command::new(executable)
            .args(["compile", "-o-"])
            .args(self.source_prefixes.iter().map(|path| option("src-prefix", path)))
            .args(import_paths.map(|path| option("import-path", path)))
            .args(&self.files)
            .stdin(Stdio::null())
            .output()
            .map_err(|error| format!("cannot run {}: {error}", executable.display()))?;
        if output.status.success() {
            Ok(output.stdout)
        } else {
            Err(String::from_utf8_lossy(&output.stderr).trim_end().into())
        }
    }
}

/// The `include` directory beside an executable's `bin`, if it has the standard files. A `capnp`
/// that was moved after it was built, as package managers do, does not look there by itself.
fn include_directory(executable: &Path) -> Option<PathBuf> {
    let executable = if executable.components().count() > 1 {
        executable.to_owned()
    } else {
        let search_path = std::env::var_os("PATH")?;
        let mut candidates = std::env::split_paths(&search_path).map(|bin| bin.join(executable));
        candidates.find(|candidate| candidate.is_file())?
    };
    let directory = executable.canonicalize().ok()?.ancestors().nth(2)?.join("include");
    directory.join("capnp/schema.capnp").is_file().then_some(directory)
}
