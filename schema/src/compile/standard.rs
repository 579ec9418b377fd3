//! The files that every schema may import without keeping a copy.

pub(super) const ANNOTATIONS_FILE: &str = "capngraph.capnp";

/// Files that both the built-in compiler and an installed one bring with them.
const WITH_EVERY_COMPILER: [&str; 6] = [
    "capnp/c++.capnp",
    "capnp/persistent.capnp",
    "capnp/rpc-twoparty.capnp",
    "capnp/rpc.capnp",
    "capnp/schema.capnp",
    "capnp/stream.capnp",
];

/// The name and text of the standard file that the built-in compiler lacks.
pub(super) const JSON: (&str, &str) =
    ("capnp/compat/json.capnp", include_str!("../../standard/json.capnp"));

/// The name and text of the standard file that an installed compiler lacks.
pub(super) const RUST: (&str, &str) =
    ("capnp/rust.capnp", include_str!("../../standard/rust.capnp"));

/// Whether the compiler is left to find `name` when the user has no such file. An installed
/// compiler may have more files under `capnp/` than are listed here.
pub(super) fn contains(name: &str) -> bool {
    name == ANNOTATIONS_FILE || name.starts_with("capnp/")
}

/// Whether `name` is a standard file even if an import path has a file of that name.
pub(super) fn is_reserved(name: &str) -> bool {
    name == ANNOTATIONS_FILE || name == RUST.0 || WITH_EVERY_COMPILER.contains(&name)
}
