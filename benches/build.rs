//! Compiles the benchmarks' schemas.

fn main() -> Result<(), capngraph_build::Error> {
    capngraph_build::compile("social.capnp")?;
    capngraph_build::compile("../tests/schemas/snb.capnp")?;
    capngraph_build::compile("people.capnp")
}
