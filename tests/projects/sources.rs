//! How the compiler finds a schema's files, and what the store keeps of them.

use std::path::PathBuf;

use capngraph::{Compiler, Graph, Schema, SchemaError};
use capngraph_tests::{assert_fails, quick, scratch_with};
use tempfile::TempDir;

const TYPES: &str = "@0xa1c0ffee00000101; struct Address { city @0 :Text; }\n";

/// A main file whose one node has an `Address` from the file at `import`.
fn main_importing(import: &str) -> String {
    let node = r#"$import "/capngraph.capnp".node"#;
    format!("@0xa1c0ffee00000100;\nstruct Order {node} {{ at @0 :import {import:?}.Address; }}\n")
}

struct Project(TempDir);

impl Project {
    fn with(files: &[(&str, &str)]) -> Self {
        let project = Self(tempfile::tempdir().unwrap());
        for (name, text) in files {
            std::fs::create_dir_all(project.path(name).parent().unwrap()).unwrap();
            std::fs::write(project.path(name), text).unwrap();
        }
        project
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn compile(&self, name: &str) -> Result<Schema, SchemaError> {
        Schema::compile(self.path(name))
    }
}

fn names(schema: &Schema) -> Vec<&str> {
    schema.sources().iter().map(|file| file.name()).collect()
}

/// Asserts that the listing of `schema` compiles, far from the original files, to the same schema.
#[track_caller]
fn assert_listing_compiles(schema: &Schema) {
    let again = Project::with(&[("all.capnp", &schema.listing())]).compile("all.capnp").unwrap();
    assert_eq!(again.sources(), schema.sources());
    Graph::open(scratch_with(quick(), schema).path(), &again).unwrap();
}

#[test]
fn files_are_named_from_the_highest_folder_that_an_import_reaches() {
    let main = main_importing("../common/types.capnp");
    let project =
        Project::with(&[("src/app/main.capnp", &main), ("src/common/types.capnp", TYPES)]);
    let schema = project.compile("src/app/main.capnp").unwrap();
    assert_eq!(names(&schema), ["app/main.capnp", "common/types.capnp"]);
    assert_eq!(schema.sources()[0].text(), main);
    assert!(!String::from_utf8_lossy(schema.compiled()).contains("src/"));
    assert_listing_compiles(&schema);
}

#[test]
fn a_file_that_is_imported_both_ways_keeps_its_text() {
    let main = main_importing("/app/types.capnp") + r#"using Same = import "types.capnp";"#;
    let project = Project::with(&[("app/main.capnp", &main), ("app/types.capnp", TYPES)]);
    let compiler = Compiler::new().import_path(project.path(""));
    let schema = compiler.compile(project.path("app/main.capnp")).unwrap();
    assert_eq!(names(&schema), ["app/main.capnp", "app/types.capnp"]);
    assert_eq!(schema.sources()[0].text(), main);
    assert_listing_compiles(&schema);
}

#[test]
fn a_project_may_have_a_folder_called_capnp() {
    let main = main_importing("/capnp/types.capnp");
    let project = Project::with(&[("capnp/main.capnp", &main), ("capnp/types.capnp", TYPES)]);
    let compiler = Compiler::new().import_path(project.path(""));
    let schema = compiler.compile(project.path("capnp/main.capnp")).unwrap();
    assert_eq!(names(&schema), ["main.capnp", "capnp/types.capnp"]);
    assert_listing_compiles(&schema);
}

#[test]
fn an_import_may_be_a_symbolic_link() {
    let main = main_importing("link.capnp");
    let project = Project::with(&[("app/main.capnp", &main), ("far/types.capnp", TYPES)]);
    std::os::unix::fs::symlink(project.path("far/types.capnp"), project.path("app/link.capnp"))
        .unwrap();
    let schema = project.compile("app/main.capnp").unwrap();
    assert_eq!(names(&schema), ["main.capnp", "link.capnp"]);
    assert_listing_compiles(&schema);
}

#[test]
fn a_missing_import_is_named_with_its_line() {
    for (import, remedy) in [("lost/types.capnp", "no file"), ("/types.capnp", "import_path")] {
        let project = Project::with(&[("main.capnp", &main_importing(import))]);
        assert_fails(project.compile("main.capnp"), &["main.capnp:2", import, remedy]);
    }
}

#[test]
fn a_listing_from_the_first_release_compiles_though_its_names_lack_their_folders() {
    let main = main_importing("common/types.capnp");
    let listing = format!("# ==> main.capnp <==\n{main}\n# ==> types.capnp <==\n{TYPES}");
    let schema = Project::with(&[("all.capnp", &listing)]).compile("all.capnp").unwrap();
    assert_eq!(names(&schema), ["main.capnp", "common/types.capnp"]);
}

#[test]
fn comments_that_look_like_headers_do_not_make_a_listing() {
    let main = format!("# ==> Nodes <==\n{}# ==> Edges <==\n", main_importing("types.capnp"));
    let project = Project::with(&[("main.capnp", &main), ("types.capnp", TYPES)]);
    let schema = project.compile("main.capnp").unwrap();
    assert_eq!(schema.sources()[0].text(), main);
    assert_listing_compiles(&schema);
}

#[test]
fn a_listing_cannot_name_a_file_outside_itself() {
    let main = main_importing("types.capnp");
    let listing = format!("# ==> ../main.capnp <==\n{main}\n# ==> types.capnp <==\n{TYPES}");
    let project = Project::with(&[("all.capnp", &listing)]);
    assert_fails(project.compile("all.capnp"), &["../main.capnp", "relative path"]);
}
