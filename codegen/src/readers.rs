//! Generates capnpc's readers and builders, in a form that compiles inside any module.

use std::collections::HashMap;
use std::path::Path;

use capngraph_schema::SchemaError;
use capnp::message::ReaderOptions;
use capnpc::codegen::{CodeGenerationCommand, GeneratorContext};

use crate::Error;
use crate::identifiers::{UNKNOWN_TO_CAPNPC, is_identifier_character};
use crate::request::Request;

/// What capnpc writes without a full path, though a schema's own `Result` or `Core` can hide it.
/// Each entry is the start of such a use, and the path to put in front.
const UNQUALIFIED: [(&str, &str); 8] = [
    ("Box<", "::std::boxed::"),
    ("Clone for ", "::core::clone::"),
    ("From<", "::core::convert::"),
    ("Option<", "::core::option::"),
    ("Result<", "::core::result::"),
    ("core::fmt::", "::"),
    ("core::option::", "::"),
    ("core::result::", "::"),
];

/// A call in capnpc's code that would reach an interface's own method `clone`, and its safe form.
const SERVER_CLONE: (&str, &str) =
    ("self.server.clone()", "::core::clone::Clone::clone(&self.server)");

pub(crate) struct Readers {
    /// The module of each file. The main file comes first.
    pub modules: Vec<String>,
    /// The Rust path of each schema node, from the generated module.
    pub paths: HashMap<u64, String>,
}

/// The module of one file.
struct Location<'a> {
    /// Where capnpc takes it to be, such as `crate::town_capnp::`.
    assumed_prefix: String,
    module: &'a str,
}

/// Writes `<module>.rs` into `directory` for each file of the request.
pub(crate) fn generate(request: &Request, directory: &Path) -> Result<Readers, Error> {
    CodeGenerationCommand::new()
        .output_directory(directory)
        .capnp_root("::capngraph::capnp")
        .run(&request.bytes[..])?;

    let message = capnp::serialize::read_message(&request.bytes[..], ReaderOptions::new())?;
    let context = GeneratorContext::new(&message)?;
    let mut locations = Vec::new();
    for (id, module) in &request.modules {
        let assumed_prefix = format!("{}::", context.get_qualified_module(*id));
        locations.push(Location { assumed_prefix, module });
    }
    for location in &locations {
        let path = directory.join(format!("{}.rs", location.module));
        let code = std::fs::read_to_string(&path).map_err(SchemaError::io(&path))?;
        crate::write(&path, relocate(&code, &locations).as_bytes())?;
    }
    let paths = context.scope_map.iter().filter_map(|(id, scope)| {
        let path = scope.join("::");
        locations.iter().find_map(|location| {
            let within = path.strip_prefix(&location.assumed_prefix)?;
            Some((*id, disambiguate(&format!("{}::{within}", location.module))))
        })
    });
    Ok(Readers {
        paths: paths.collect(),
        modules: locations.iter().map(|location| location.module.into()).collect(),
    })
}

/// capnpc names types by their path from the crate root, which a build script cannot know.
/// This rewrites each such path as a chain of `super`, tracking modules by their indentation.
fn relocate(code: &str, locations: &[Location<'_>]) -> String {
    let mut open_modules = Vec::new();
    let mut out = String::with_capacity(code.len());
    for line in code.lines() {
        let statement = line.trim_start();
        let indent = line.len() - statement.len();
        // A text constant is the user's data, whatever it looks like.
        if statement.starts_with("pub const ") && statement.contains(": &str = ") {
            out.push_str(line);
        } else {
            let up = "super::".repeat(open_modules.len() + 1);
            let mut line = line.replace(SERVER_CLONE.0, SERVER_CLONE.1);
            for Location { assumed_prefix, module } in locations {
                line = line.replace(assumed_prefix, &format!("{up}{module}::"));
            }
            out.push_str(&disambiguate(&line));
        }
        out.push('\n');
        if ["mod ", "pub mod ", "pub(crate) mod "].iter().any(|m| statement.starts_with(m)) {
            open_modules.push(indent);
        } else if statement == "}" && open_modules.last() == Some(&indent) {
            open_modules.pop();
        }
    }
    out
}

/// Writes newer keywords as raw identifiers, and the [`UNQUALIFIED`] names with their full paths.
fn disambiguate(code: &str) -> String {
    let mut out = String::with_capacity(code.len());
    let mut rest = code;
    while let Some(start) = rest.find(is_identifier_character) {
        out.push_str(&rest[..start]);
        rest = &rest[start..];
        let length = rest.find(|c| !is_identifier_character(c)).unwrap_or(rest.len());
        if UNKNOWN_TO_CAPNPC.contains(&&rest[..length]) {
            out.push_str("r#");
        } else if !out.ends_with("::")
            && let Some((_, path)) = UNQUALIFIED.iter().find(|(usage, _)| rest.starts_with(usage))
        {
            out.push_str(path);
        }
        out.push_str(&rest[..length]);
        rest = &rest[length..];
    }
    out + rest
}
