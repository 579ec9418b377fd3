//! The schema of a graph with no declared types, built without the compiler.

use capnp::message::Builder;
use capnp::schema_capnp::code_generator_request;

use crate::annotations::Annotation;
use crate::{Schema, SchemaFile};

const FILE_NAME: &str = "open.capnp";
const FILE_ID: u64 = 0xc7d5_41a9_0e6b_f283;

impl Schema {
    /// The schema of an open graph that declares no types. The graph takes any labels, edge types
    /// and properties.
    ///
    /// It equals a schema file that has only `$G.open;`, and needs no compiler.
    ///
    /// ```
    /// let schema = capngraph_schema::Schema::open_graph();
    /// assert!(schema.listing().ends_with("$G.open;\n"));
    /// ```
    pub fn open_graph() -> Self {
        let mut message = Builder::new_default();
        let request = message.init_root::<code_generator_request::Builder<'_>>();
        let mut file = request.init_nodes(1).get(0);
        file.set_id(FILE_ID);
        file.set_display_name(FILE_NAME);
        file.set_file(());
        let mut annotation = file.init_annotations(1).get(0);
        annotation.set_id(Annotation::Open.id());
        annotation.init_value().set_void(());

        let text = format!("@{FILE_ID:#x};\nusing G = import \"/capngraph.capnp\";\n\n$G.open;\n");
        let compiled = capnp::serialize::write_message_to_words(&message);
        Self::from_parts(compiled, vec![SchemaFile::new(FILE_NAME.into(), text)])
    }
}
