//! Compiles the benchmarks' schema.

fn main() -> Result<(), capngraph_build::Error> {
    capngraph_build::compile("social.capnp")
}
