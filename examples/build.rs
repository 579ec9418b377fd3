//! Compiles the examples' schemas, and turns the manuals' snippets into doctests.

use std::error::Error;
use std::path::Path;

/// The links in `pages`, each with whether it can run. That on files needs the reader's own.
const PAGES: [(&str, bool); 9] = [
    ("README", true),
    ("guide", true),
    ("queries", true),
    ("checked-queries", true),
    ("open-graphs", true),
    ("files", false),
    ("vectors", true),
    ("text", true),
    ("snapshots", true),
];

fn main() -> Result<(), Box<dyn Error>> {
    capngraph_build::compile("schema/flights.capnp")?;
    capngraph_build::compile("schema/air-routes.capnp")?;
    capngraph_build::compile("schema/passages.capnp")?;
    capngraph_build::compile("schema/snb.capnp")?;

    let mut tests = String::new();
    for (name, runs) in PAGES {
        let page = format!("pages/{name}.md");
        println!("cargo::rerun-if-changed={page}");
        tests += &doctests(&std::fs::read_to_string(page)?, runs);
    }
    Ok(std::fs::write(Path::new(&std::env::var("OUT_DIR")?).join("pages.md"), tests)?)
}

/// A page's Rust blocks as one program, which runs in an empty directory. So a block may build on
/// those above it, and the page needs no hidden lines. A build script is only compiled.
fn doctests(page: &str, runs: bool) -> String {
    let blocks = page.split("\n```rust\n").skip(1).filter_map(|rest| rest.split("\n```").next());
    let mut scripts = String::new();
    let mut body = String::new();
    for block in blocks {
        if block.starts_with("// build.rs") {
            scripts += &format!("```no_run\n{block}\n```\n");
        } else if block.contains("fn main()") {
            body += &format!("{{\n{block}\nmain()?;\n}}\n");
        } else {
            body += &format!("{block}\n");
        }
    }
    let mode = if runs { "" } else { "no_run" };
    format!(
        "{scripts}```{mode}\n\
         fn main() -> Result<(), Box<dyn std::error::Error>> {{\n\
         let directory = tempfile::tempdir()?;\n\
         std::env::set_current_dir(&directory)?;\n\
         {body}Ok(())\n}}\n```\n"
    )
}
