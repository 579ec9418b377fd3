//! Compiles the schema of the guide.

fn main() -> Result<(), capngraph_build::Error> {
    capngraph_build::compile("../schema/flights.capnp")
}
