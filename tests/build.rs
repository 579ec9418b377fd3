//! Compiles the schemas of the tests.

fn main() -> Result<(), capngraph_build::Error> {
    capngraph_build::compile("schemas/town.capnp")?;
    capngraph_build::compile("schemas/library.capnp")?;
    capngraph_build::compile("frozen/first.capnp")?;
    capngraph_build::compile("frozen/second.capnp")?;
    capngraph_build::compile("schemas/every-type.capnp")
}
