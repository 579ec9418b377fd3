//! The built-in procedures that a checked query can call.
//!
//! A build script cannot ask the engine for these, so they repeat its `procedures` module.

use std::sync::LazyLock;

use capngraph_cypher::schema::ProcedureSignature;
use capngraph_cypher::types::Type;

const NODE: Type = Type::Node(None);
const EDGE: Type = Type::Edge(None);

/// A search gives spans only if asked. A hybrid one gives no rank where one of its two searches missed the record.
pub(super) const NULLABLE_OUTPUTS: [&str; 3] = ["spans", "textRank", "vectorRank"];

type Columns<'a> = &'a [(&'a str, Type)];

pub(super) static SIGNATURES: LazyLock<Vec<ProcedureSignature>> = LazyLock::new(|| {
    let scope = [("edgeTypes", Type::Any), ("options", Type::Map)];
    let source = || ("source", NODE);
    let weight = || ("weight", Type::Text);
    let score = || ("score", Type::Float);
    let cost = || ("cost", Type::Float);
    let algorithm = |name, inputs: Columns<'_>, output| {
        signature(name, inputs, &scope, &[("node", NODE), output])
    };
    let options = [("options", Type::Map)];
    let text = |name| (name, Type::Text);
    let integer = |name| (name, Type::Int);
    let vector = || ("vector", Type::List(Box::new(Type::Any)));
    let nearest = |name, element| {
        let inputs = [text("field"), integer("count"), vector()];
        signature(name, &inputs, &options, &[element, score(), ("distance", Type::Float)])
    };
    let fulltext = |name, element| {
        let outputs = [element, score(), ("spans", Type::List(Box::new(Type::Map)))];
        signature(name, &[text("index"), text("words")], &options, &outputs)
    };
    let hybrid = |name, element| {
        let inputs = [text("index"), text("words"), text("field"), vector(), integer("count")];
        let outputs = [element, score(), integer("textRank"), integer("vectorRank")];
        signature(name, &inputs, &options, &outputs)
    };
    let names = |name, output| signature(name, &[], &[], &[(output, Type::Text)]);
    vec![
        algorithm("algo.bfs", &[source()], ("depth", Type::Int)),
        algorithm("algo.cdlp", &[], ("community", NODE)),
        algorithm("algo.lcc", &[], ("coefficient", Type::Float)),
        algorithm("algo.pageRank", &[], score()),
        algorithm("algo.sssp", &[source(), weight()], cost()),
        algorithm("algo.wcc", &[], ("component", NODE)),
        signature(
            "algo.cheapestPath",
            &[source(), ("target", NODE), weight()],
            &scope,
            &[("path", Type::Path), cost()],
        ),
        fulltext("db.index.fulltext.queryNodes", ("node", NODE)),
        fulltext("db.index.fulltext.queryRelationships", ("relationship", EDGE)),
        hybrid("db.index.hybrid.queryNodes", ("node", NODE)),
        hybrid("db.index.hybrid.queryRelationships", ("relationship", EDGE)),
        nearest("db.index.vector.queryNodes", ("node", NODE)),
        nearest("db.index.vector.queryRelationships", ("relationship", EDGE)),
        names("db.labels", "label"),
        names("db.propertyKeys", "propertyKey"),
        names("db.relationshipTypes", "relationshipType"),
    ]
});

fn signature(
    name: &str,
    required: Columns<'_>,
    optional: Columns<'_>,
    outputs: Columns<'_>,
) -> ProcedureSignature {
    let owned = |(name, ty): &(&str, Type)| ((*name).to_owned(), ty.clone());
    ProcedureSignature {
        name: name.into(),
        inputs: required.iter().chain(optional).map(owned).collect(),
        required_inputs: required.len(),
        outputs: outputs.iter().map(owned).collect(),
    }
}
