//! Compiles the examples' schemas, and turns the manuals' snippets into doctests.

use std::error::Error;
use std::path::Path;

const PAGES: &[&str] = &["../README.md", "../docs/guide.md", "../docs/vectors.md"];

fn main() -> Result<(), Box<dyn Error>> {
    capngraph_build::compile("schema/flights.capnp")?;
    capngraph_build::compile("schema/air-routes.capnp")?;
    capngraph_build::compile("schema/passages.capnp")?;
    capngraph_build::compile("schema/snb.capnp")?;

    let mut tests = String::new();
    for page in PAGES {
        println!("cargo::rerun-if-changed={page}");
        tests += &doctests(&std::fs::read_to_string(page)?);
    }
    Ok(std::fs::write(Path::new(&std::env::var("OUT_DIR")?).join("pages.md"), tests)?)
}

/// A page's Rust blocks as one program, which runs in an empty directory. So a block may build on
/// those above it, and the page needs no hidden lines. A build script is only compiled.
fn doctests(page: &str) -> String {
    let blocks = page.split("\n```rust\n").skip(1).filter_map(|rest| rest.split("\n```").next());
    let (mut scripts, mut body) = (String::new(), String::new());
    for block in blocks {
        if block.starts_with("// build.rs") {
            scripts += &format!("```no_run\n{block}\n```\n");
        } else if block.contains("fn main()") {
            body += &format!("{{\n{block}\nmain()?;\n}}\n");
        } else {
            body += &format!("{block}\n");
        }
    }
    format!(
        "{scripts}```\n\
         fn main() -> Result<(), Box<dyn std::error::Error>> {{\n\
         let directory = tempfile::tempdir()?;\n\
         std::env::set_current_dir(&directory)?;\n\
         {body}Ok(())\n}}\n```\n"
    )
}
