//! A random graph in plain vectors, and the stores that hold the same data.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::sync::LazyLock;

use capngraph::Schema;
use capngraph_tests::{Scratch, compile, quick, scratch_with};
use fastrand::Rng;

use crate::literal::{Entries, Literal, fields};
use crate::table::Row;

pub const NODE_TYPES: [&str; 3] = ["A", "B", "C"];
pub const EDGE_TYPES: [&str; 3] = ["R", "S", "T"];
const TEXTS: [&str; 6] = ["", "a", "ab", "abc", "ba", "é"];

/// The fields are in a different place in each type, and `C` has no `f`.
const SCHEMA: &str = r#"
    struct A $G.node $G.labels(["Shared"]) {
      uid @0 :Int64;
      k @1 :Int32;
      n :union { none @2 :Void; value @3 :Int64; }
      f :union { none @4 :Void; value @5 :Float64; }
      s @6 :Text;
    }
    struct B $G.node $G.labels(["Shared"]) {
      s @0 :Text $G.cold;
      f :union { none @1 :Void; value @2 :Float32; }
      n :union { none @3 :Void; value @4 :Int8; }
      k @5 :UInt8;
      uid @6 :Int32;
    }
    struct C $G.node $G.open { uid @0 :Int64; k @1 :Int16; }
    struct R $G.edge() {
      uid @0 :Int64;
      k @1 :Int32;
      n :union { none @2 :Void; value @3 :Int32; }
      s @4 :Text;
    }
    struct S $G.edge() $G.open { k @0 :UInt16; uid @1 :Int32; }
    struct T $G.edge(from = ["A", "B"], to = ["B", "C"]) { uid @0 :Int64; k @1 :Int64; }
"#;

const INDEXES: [&str; 11] = [
    "(x:A) ON (x.n)",
    "(x:A) ON (x.s)",
    "(x:A) ON (x.f)",
    "(x:B) ON (x.k, x.n)",
    "(x:B) ON (x.f)",
    "(x:C) ON (x.n)",
    "(x:Shared) ON (x.uid)",
    "(x:Hot) ON (x.k)",
    "()-[x:R]-() ON (x.n)",
    "()-[x:S]-() ON (x.s)",
    "()-[x:T]-() ON (x.k)",
];

#[derive(Clone, Default)]
pub struct Element {
    pub type_name: &'static str,
    pub is_hot: bool,
    pub properties: Entries,
    /// The source and the target of an edge.
    pub ends: Option<[usize; 2]>,
    /// The edges of a node, with a loop once.
    pub edges: Vec<usize>,
    pub is_deleted: bool,
}

impl Element {
    pub fn labels(&self) -> Vec<&'static str> {
        let shared = matches!(self.type_name, "A" | "B").then_some("Shared");
        [Some(self.type_name), shared, self.is_hot.then_some("Hot")].into_iter().flatten().collect()
    }

    pub fn get(&self, property: &str) -> Literal {
        self.properties.get(property).cloned().unwrap_or(Literal::Null)
    }

    pub fn set(&mut self, property: &str, value: Literal) {
        match value {
            Literal::Null => self.properties.remove(property),
            value => self.properties.insert(property.into(), value),
        };
    }
}

/// Nodes and edges. Each starts with its position as its `uid`.
#[derive(Clone, Default)]
pub struct Model {
    pub elements: Vec<Element>,
    /// How many more steps a query may take. Matching finds nothing once they are spent.
    pub steps: Cell<usize>,
}

/// A value that the property could have, and never null.
pub fn random_value(rng: &mut Rng, property: &str) -> Literal {
    match property {
        "uid" => rng.i64(0..12).into(),
        "k" => rng.i64(0..3).into(),
        "n" => rng.i64(-2..4).into(),
        "f" => Literal::float(f64::from(rng.i32(-3..6)) / 2.0),
        _ => rng.choice(TEXTS).unwrap().into(),
    }
}

/// The properties that may be null in a type.
pub fn optional_properties(type_name: &str) -> &'static [&'static str] {
    match type_name {
        "A" | "B" => &["n", "f", "s"],
        "T" => &[],
        _ => &["n", "s"],
    }
}

impl Model {
    /// A graph with loops, parallel edges, nulls, two hubs, and nodes that have no edges.
    pub fn random(rng: &mut Rng, nodes: usize, edges: usize) -> Self {
        let mut model = Self::default();
        for uid in 0..nodes {
            let type_name = rng.choice(NODE_TYPES).unwrap();
            let is_hot = rng.u8(..4) == 0;
            model.add(Element { is_hot, ..random_element(rng, type_name, uid) });
        }
        let mut ends = [0, 1];
        for uid in nodes..nodes + edges {
            let [any, other] = [rng.usize(..nodes), rng.usize(..nodes)];
            ends = match rng.u8(..12) {
                0 => ends,
                1 => [ends[1], ends[0]],
                2 => [any, any],
                3 => [0, any],
                4 => [any, 1],
                _ => [any, other],
            };
            let [source, target] = ends.map(|node| model.elements[node].type_name);
            let types = if source != "C" && target != "A" { 3 } else { 2 };
            let type_name = EDGE_TYPES[rng.usize(..types)];
            model.add(Element { ends: Some(ends), ..random_element(rng, type_name, uid) });
        }
        model
    }

    pub fn add(&mut self, element: Element) -> usize {
        let position = self.elements.len();
        for node in element.ends.into_iter().flatten().collect::<BTreeSet<_>>() {
            self.elements[node].edges.push(position);
        }
        self.elements.push(element);
        position
    }

    /// Deletes an edge, or a node and its edges.
    pub fn delete(&mut self, position: usize) {
        self.elements[position].is_deleted = true;
        for edge in self.elements[position].edges.clone() {
            self.delete(edge);
        }
        for node in self.elements[position].ends.into_iter().flatten() {
            self.elements[node].edges.retain(|&edge| edge != position);
        }
    }

    pub fn nodes(&self) -> impl Iterator<Item = usize> {
        let is_node = |element: &Element| element.ends.is_none() && !element.is_deleted;
        (0..self.elements.len()).filter(move |&position| is_node(&self.elements[position]))
    }

    /// Takes a step, if one is left.
    pub fn step(&self) -> bool {
        self.steps.replace(self.steps.get().saturating_sub(1)) > 0
    }

    /// What `table::elements` gives for a store with the same data.
    pub fn contents(&self) -> Vec<Row> {
        let node = |node: &Element| {
            let labels = node.labels().into_iter().map(String::from).collect();
            Literal::Node(labels, node.properties.clone())
        };
        let live = self.elements.iter().filter(|element| !element.is_deleted);
        let rows = live.map(|element| match element.ends {
            None => vec![node(element)],
            Some([source, target]) => {
                let edge = Literal::Edge(element.type_name.into(), element.properties.clone());
                vec![node(&self.elements[source]), edge, node(&self.elements[target])]
            }
        });
        let mut rows: Vec<_> = rows.collect();
        rows.sort();
        rows
    }

    /// A typed graph and an open one, each without indexes and with them.
    pub fn stores(&self) -> [(&'static str, Scratch); 4] {
        [
            ("typed", self.store(true, &[])),
            ("open", self.store(false, &[])),
            ("typed with indexes", self.store(true, &INDEXES)),
            ("open with indexes", self.store(false, &INDEXES)),
        ]
    }

    fn store(&self, is_typed: bool, indexes: &[&str]) -> Scratch {
        static TYPED: LazyLock<Schema> = LazyLock::new(|| compile(SCHEMA).unwrap());
        let schema = if is_typed { TYPED.clone() } else { Schema::open_graph() };
        let graph = scratch_with(quick(), &schema);
        let loaded = graph.load(|loader| {
            let mut nodes = Vec::new();
            for element in &self.elements {
                let name = element.type_name;
                if let Some([source, target]) = element.ends {
                    let fields = fields(&element.properties, &[]);
                    loader.link_by_name(name, nodes[source], nodes[target], &fields)?;
                } else {
                    let mut labels = element.labels();
                    labels.retain(|&label| label == "Hot" || (label == "Shared" && !is_typed));
                    nodes.push(loader.insert_by_name(name, &fields(&element.properties, &labels))?);
                }
            }
            Ok(())
        });
        loaded.unwrap();
        for index in indexes {
            let text = format!("CREATE INDEX FOR {index}");
            graph.write(|txn| txn.query(&text, ()).map(drop)).expect(&text);
        }
        graph
    }
}

pub fn random_element(rng: &mut Rng, type_name: &'static str, uid: usize) -> Element {
    let mut element = Element { type_name, ..Element::default() };
    element.set("uid", uid.into());
    element.set("k", random_value(rng, "k"));
    for property in optional_properties(type_name) {
        if rng.u8(..4) > 0 {
            element.set(property, random_value(rng, property));
        }
    }
    element
}
