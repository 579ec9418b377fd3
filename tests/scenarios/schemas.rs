//! Mistakes in a schema, and a schema that disagrees with the store.

use capngraph::{Compiler, Graph};
use capngraph_tests::{assert_fails, compile, every_type, quick, scratch, scratch_with, town};

#[test]
fn a_mistake_names_its_struct_and_field() {
    let cases: &[(&str, &[&str])] = &[
        ("struct E $G.edge(from = [\"Nod\"]) {}", &["E: `from` names \"Nod\"", "Node"]),
        ("struct A $G.node { tags @0 :List(Text) $G.key; }", &["A.tags", "cannot be a key"]),
        ("struct A $G.node { x @0 :Float64 $G.key; }", &["A.x", "cannot be a key"]),
        (
            "struct A $G.node { x @0 :Text $G.key; y @1 :Text $G.key; }",
            &["A.y", "already has a key"],
        ),
        ("struct A $G.node { x @0 :UInt8 $G.cold; }", &["A.x", "`cold` needs"]),
        ("struct A $G.node { x @0 :Text $G.date; }", &["A.x", "`date` needs"]),
        (
            "struct A $G.node $G.indexes([(fields = [\"y\"])]) { x @0 :Text; }",
            &["A.y", "no such field"],
        ),
        ("struct A { x @0 :Text $G.index; }", &["A.x", "works only in a struct marked"]),
        ("struct E $G.edge() { x @0 :Text $G.key; }", &["E.x", "only a node type has a key"]),
        ("interface I {} struct A $G.node { x @0 :I; }", &["A.x", "interface"]),
        ("struct A $G.node { x @0 :Txt; }", &["does not compile"]),
    ];
    for (body, message) in cases {
        assert_fails(compile(&format!("struct Node $G.node {{}}\n{body}")), message);
    }
}

#[test]
fn a_schema_that_disagrees_is_refused_with_the_difference() {
    let schema = |fields: &str| compile(&format!("struct A $G.node {{ {fields} }}")).unwrap();
    let graph = scratch_with(quick(), &schema("x @0 :Text $G.key; y @1 :UInt8;"));
    let cases: &[(&str, &[&str])] = &[
        ("x @0 :Text $G.key; y @1 :UInt16;", &["A.y", "UInt8", "UInt16"]),
        ("x @0 :Text $G.key; y @1 :UInt8 = 3;", &["A.y", "default"]),
        ("x @0 :Text $G.key; y @1 :UInt8; z @2 :Bool;", &["A.z", "not in the store"]),
        ("x @0 :Text $G.key; y @1 :UInt8 $G.index;", &["A.y", "index"]),
    ];
    for (fields, message) in cases {
        assert_fails(Graph::open(graph.path(), &schema(fields)), message);
    }
    Graph::open(graph.path(), &schema("x @0 :Text $G.key; # A comment.\n y @1 :UInt8;")).unwrap();
}

#[test]
fn a_type_of_another_schema_is_refused() {
    assert_fails(
        scratch().read().unwrap().count::<every_type::Thing>(),
        &["Thing", "not the store's"],
    );
}

#[test]
fn the_store_keeps_the_source_of_every_file() {
    let graph = scratch_with(quick(), &every_type::SCHEMA);
    let stored = Graph::open_existing(graph.path()).unwrap().read().unwrap().schema().unwrap();
    let files: Vec<_> = stored.sources().iter().map(|file| (file.name(), file.text())).collect();
    let main = ("every-type.capnp", include_str!("../schemas/every-type.capnp"));
    assert_eq!(files, [main, ("parts.capnp", include_str!("../schemas/parts.capnp"))]);
    assert!(!String::from_utf8_lossy(town::SCHEMA.compiled()).contains(env!("CARGO_MANIFEST_DIR")));
}

#[test]
fn a_named_compiler_is_run_instead_of_the_built_in_one() {
    let compiler = Compiler::new().executable("/no/such/capnp");
    assert_fails(compiler.compile("schemas/town.capnp"), &["cannot run /no/such/capnp"]);
}
