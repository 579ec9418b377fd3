//! Generates capnpc's readers and builders, in a form that compiles inside any module.

use std::collections::HashMap;
use std::path::Path;

use capngraph_schema::{Schema, SchemaError};
use capnp::message::ReaderOptions;
use capnpc::codegen::{CodeGenerationCommand, GeneratorContext};

use crate::Error;

pub(crate) struct Readers {
    /// The module of each file. The main file comes first.
    pub modules: Vec<String>,
    /// The Rust path of each schema node, from the generated module.
    pub paths: HashMap<u64, String>,
}

/// Writes `<module>.rs` into `directory` for each file of the schema.
pub(crate) fn generate(schema: &Schema, directory: &Path) -> Result<Readers, Error> {
    CodeGenerationCommand::new()
        .output_directory(directory)
        .capnp_root("::capngraph::capnp")
        .run(schema.compiled())?;

    let message = capnp::serialize::read_message(schema.compiled(), ReaderOptions::new())?;
    let context = GeneratorContext::new(&message)?;
    let mut files = Vec::new();
    for file in context.request.get_requested_files()? {
        let name = String::from_utf8_lossy(file.get_filename()?.as_bytes());
        let stem = Path::new(&*name).file_stem().unwrap_or_default().to_string_lossy();
        let module = format!("{}_capnp", stem.replace('-', "_"));
        files.push((format!("{}::", context.get_qualified_module(file.get_id())), module));
    }
    for (_, module) in &files {
        let path = directory.join(format!("{module}.rs"));
        let code = std::fs::read_to_string(&path).map_err(SchemaError::io(&path))?;
        crate::write(&path, relocate(&code, &files).as_bytes())?;
    }
    let paths = context.scope_map.iter().filter_map(|(id, scope)| {
        let path = scope.join("::");
        files.iter().find_map(|(absolute, module)| {
            Some((*id, format!("{module}::{}", path.strip_prefix(absolute)?)))
        })
    });
    Ok(Readers {
        paths: paths.collect(),
        modules: files.iter().map(|(_, module)| module.clone()).collect(),
    })
}

/// capnpc names types by their path from the crate root, which a build script cannot know.
/// This rewrites each such path as a chain of `super`, tracking modules by their indentation.
fn relocate(code: &str, files: &[(String, String)]) -> String {
    let mut open_modules = Vec::new();
    let mut out = String::with_capacity(code.len());
    for line in code.lines() {
        let statement = line.trim_start();
        let indent = line.len() - statement.len();
        let up = "super::".repeat(open_modules.len() + 1);
        let mut line = line.to_owned();
        for (absolute, module) in files {
            line = line.replace(absolute, &format!("{up}{module}::"));
        }
        out.push_str(&line);
        out.push('\n');
        if ["mod ", "pub mod ", "pub(crate) mod "].iter().any(|m| statement.starts_with(m)) {
            open_modules.push(indent);
        } else if statement == "}" && open_modules.last() == Some(&indent) {
            open_modules.pop();
        }
    }
    out
}
