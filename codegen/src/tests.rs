//! What a build script is told. The `capngraph-tests` package compiles the generated code.

use std::path::Path;

use crate::{Compiler, Options, generate};

/// The warnings for a file `shop.capnp` with these declarations, or the error.
fn warnings(declarations: &str) -> Result<Vec<String>, String> {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("shop.capnp");
    let head = r#"@0xb1f0c2d3e4a59688; struct Item $import "/capngraph.capnp".node {}"#;
    std::fs::write(&path, format!("{head}\n{declarations}")).unwrap();
    let schema = Compiler::new().compile(path).unwrap();
    generate(&schema, &[], &directory.path().join("out")).map_err(|error| error.to_string())
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| text.contains(part)), "{text:?} lacks one of {parts:?}");
}

#[test]
fn a_name_that_capnpc_cannot_generate_is_reported_with_its_place_and_remedy() {
    let found = warnings(
        "enum Target { self @0; other @1; }
         struct Sum {}
         annotation sum(field) :Sum;
         struct Buffer { union { owned @0 :Data; borrowed @1 :Void; } }",
    );
    let [member, enumerant, annotation] = found.unwrap().try_into().unwrap();
    assert_has(&member, &["shop.capnp:Buffer.owned", "`Owned`", "`owned_`", "rust.capnp"]);
    assert_has(&enumerant, &["shop.capnp:Target.self", "`Self`", "keyword", "rust.capnp"]);
    assert_has(&annotation, &["shop.capnp:sum", "shop.capnp:Sum", "`sum_`", "rename it"]);
}

#[test]
fn the_remedy_that_a_warning_names_ends_it() {
    let declaration = r#"enum Target { self @0 $import "/capnp/rust.capnp".name("own"); }"#;
    assert_eq!(warnings(declaration), Ok(Vec::new()));
}

#[test]
fn what_cannot_be_generated_under_any_name_is_an_error_with_its_place() {
    let bad_name = r#"enum Size { big @0 $import "/capnp/rust.capnp".name(""); }"#;
    assert_has(&warnings(bad_name).unwrap_err(), &["shop.capnp:Size.big", "$Rust.name"]);
    let bad_list = "struct Bag { things @0 :List(AnyList); }";
    assert_has(&warnings(bad_list).unwrap_err(), &["shop.capnp:Bag.things", "untyped pointers"]);
}

#[test]
fn a_module_needs_a_name_of_its_own_that_rust_takes() {
    let module = |options: Options, path| {
        options.claim_module(Path::new(path)).map_err(|error| error.to_string())
    };
    for _ in 0..2 {
        assert_eq!(module(Options::new(), "src/lib.rs").unwrap(), "lib");
    }
    let clash = module(Options::new(), "../src/lib.rs").unwrap_err();
    assert_has(&clash, &["would both be `mod lib`", "Options::module"]);
    assert_eq!(module(Options::new().module("other"), "../src/lib.rs").unwrap(), "other");
    assert_has(&module(Options::new().module("a b"), "src/lib.rs").unwrap_err(), &["identifier"]);
}
