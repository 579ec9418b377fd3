//! Compiles the schemas that the examples use.

fn main() -> Result<(), capngraph_build::Error> {
    capngraph_build::compile("../schema/flights.capnp")?;
    capngraph_build::compile("../schema/passages.capnp")
}
