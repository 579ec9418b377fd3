//! Compiles the schema of the vector benchmark.

fn main() -> Result<(), capngraph_build::Error> {
    capngraph_build::compile("embeddings.capnp")
}
