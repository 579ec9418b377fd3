//! Compiles the schemas of the tests.

use capngraph_build::{Compiler, Error, Options, compile, compile_with};

fn main() -> Result<(), Error> {
    compile("schemas/till-1.capnp")?;
    compile("schemas/stock-1.capnp")?;
    compile("schemas/stock-2.capnp")?;
    compile("schemas/stock-3.capnp")?;
    compile("schemas/town.capnp")?;
    compile("schemas/library.capnp")?;
    compile("schemas/forum.capnp")?;
    compile("frozen/first.capnp")?;
    compile("frozen/second.capnp")?;
    compile("frozen/second-release/shelf.capnp")?;
    compile("schemas/every-type.capnp")?;
    compile("schemas/checked/club.capnp")?;
    compile("schemas/checked/notes.capnp")?;

    compile("schemas/projects/app/shop.v2.capnp")?;
    compile("schemas/projects/embeds.capnp")?;
    compile("schemas/projects/schema.capnp")?;
    let compiler = Compiler::new().import_path("schemas/projects/include");
    compile_with(&compiler, "schemas/projects/type.capnp")?;
    Options::new().quiet(true).compile("schemas/projects/names.capnp")?;
    Options::new().module("old_orders").compile("schemas/projects/v1/orders.capnp")?;
    Options::new().module("new_orders").compile("schemas/projects/v2/orders.capnp")
}
