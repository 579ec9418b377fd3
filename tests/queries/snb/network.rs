//! The social network in memory, read from its files by plain Rust.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use capngraph::Schema;
use capngraph_tests::{Scratch, data, quick, scratch_with};

use crate::literal::{Entries, Literal, fields};

/// A position in `Network::nodes`.
pub type Node = usize;

const INTEGERS: [&str; 7] =
    ["id", "birthday", "creationDate", "length", "joinDate", "classYear", "workFrom"];

#[derive(Default)]
pub struct Network {
    /// The type and the properties.
    nodes: Vec<(String, Entries)>,
    /// By the name of the node's file in lower case, and its id.
    by_id: HashMap<(String, i64), Node>,
    /// By the name of the type's struct.
    edges: BTreeMap<String, Edges>,
}

/// For each node, the far end and the properties of its edges of one type.
#[derive(Default)]
struct Edges {
    outgoing: BTreeMap<Node, Vec<(Node, Entries)>>,
    incoming: BTreeMap<Node, Vec<(Node, Entries)>>,
}

impl Network {
    pub fn snb() -> Self {
        Self::read(&[&data("snb/vanilla/static"), &data("snb/vanilla/dynamic")])
    }

    /// Reads files with names like `person_0_0.csv` and `Person_knows_Person.csv`.
    pub fn read(folders: &[&Path]) -> Self {
        let mut files = Vec::new();
        for file in folders.iter().flat_map(|folder| folder.read_dir().unwrap()) {
            let path = file.unwrap().path();
            let name = path.file_stem().unwrap().to_str().unwrap().replace("_0_0", "");
            files.push((name, std::fs::read_to_string(path).unwrap()));
        }
        files.sort_by_key(|(name, _)| (name.contains('_'), name.clone()));

        let mut network = Self::default();
        for (name, text) in &files {
            let parts: Vec<_> = name.split('_').collect();
            let mut lines = text.lines().map(|line| line.split('|').collect::<Vec<_>>());
            let header = lines.next().unwrap();
            for cells in lines {
                match parts[..] {
                    [from, name, to] => network.add_edge([from, to], name, &header, &cells),
                    _ => network.add_node(name, &header, &cells),
                }
            }
        }
        network
    }

    fn add_node(&mut self, file: &str, header: &[&str], cells: &[&str]) {
        let mut properties = properties(header, cells);
        let type_name = match properties.remove("type") {
            Some(Literal::Text(name)) => capitalised(&name),
            _ => capitalised(file).replace("Tagclass", "TagClass"),
        };
        if let ("person", Some(Literal::Text(languages))) = (file, properties.get("language")) {
            properties.insert("speaks".into(), list(languages));
            properties.remove("language");
        }
        self.by_id.insert((file.to_lowercase(), properties["id"].int()), self.nodes.len());
        self.nodes.push((type_name, properties));
    }

    fn add_edge(&mut self, files: [&str; 2], name: &str, header: &[&str], cells: &[&str]) {
        let [source, target] =
            [0, 1].map(|end| self.node(&files[end].to_lowercase(), cells[end].parse().unwrap()));
        let properties = properties(&header[2..], &cells[2..]);
        let edges = self.edges.entry(capitalised(name)).or_default();
        edges.outgoing.entry(source).or_default().push((target, properties.clone()));
        edges.incoming.entry(target).or_default().push((source, properties));
    }

    pub fn typed_graph(&self) -> Scratch {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/schemas/snb.capnp");
        let graph = scratch_with(quick(), &Schema::compile(path).unwrap());
        self.load(&graph, |_| &[], str::to_owned);
        graph
    }

    pub fn open_graph(&self) -> Scratch {
        let graph = scratch_with(quick(), &Schema::open_graph());
        self.load(&graph, shared_labels, in_capitals);
        let ids = ["Person", "Message", "Tag"].map(|label| (label, "id"));
        for (label, property) in [&ids[..], &[("Tag", "name"), ("Country", "name")]].concat() {
            let text = format!("CREATE INDEX FOR (n:{label}) ON (n.{property})");
            graph.write(|txn| txn.query(&text, ()).map(drop)).unwrap();
        }
        graph
    }

    fn load(
        &self,
        graph: &Scratch,
        labels: fn(&str) -> &'static [&'static str],
        edge_name: fn(&str) -> String,
    ) {
        let loaded = graph.load(|loader| {
            let mut ids = Vec::new();
            for (name, properties) in &self.nodes {
                ids.push(loader.insert_by_name(name, &fields(properties, labels(name)))?);
            }
            for (name, edges) in &self.edges {
                let name = edge_name(name);
                for (&source, links) in &edges.outgoing {
                    for (target, properties) in links {
                        let fields = fields(properties, &[]);
                        loader.link_by_name(&name, ids[source], ids[*target], &fields)?;
                    }
                }
            }
            Ok(())
        });
        loaded.unwrap();
    }

    pub fn node(&self, file: &str, id: i64) -> Node {
        self.by_id[&(file.to_owned(), id)]
    }

    pub fn all(&self, type_name: &str) -> Vec<Node> {
        (0..self.nodes.len()).filter(|&node| self.is(node, type_name)).collect()
    }

    pub fn is(&self, node: Node, type_name: &str) -> bool {
        self.nodes[node].0 == type_name
    }

    pub fn get(&self, node: Node, property: &str) -> Literal {
        self.nodes[node].1.get(property).cloned().unwrap_or(Literal::Null)
    }

    pub fn id(&self, node: Node) -> i64 {
        self.get(node, "id").int()
    }

    pub fn outgoing(&self, node: Node, edge_type: &str) -> &[(Node, Entries)] {
        self.edges[edge_type].outgoing.get(&node).map_or(&[], Vec::as_slice)
    }

    pub fn incoming(&self, node: Node, edge_type: &str) -> &[(Node, Entries)] {
        self.edges[edge_type].incoming.get(&node).map_or(&[], Vec::as_slice)
    }

    pub fn targets(&self, node: Node, edge_type: &str) -> Vec<Node> {
        self.outgoing(node, edge_type).iter().map(|(target, _)| *target).collect()
    }

    pub fn sources(&self, node: Node, edge_type: &str) -> Vec<Node> {
        self.incoming(node, edge_type).iter().map(|(source, _)| *source).collect()
    }

    /// The end of the node's one edge of a type.
    pub fn target(&self, node: Node, edge_type: &str) -> Node {
        let [(target, _)] = self.outgoing(node, edge_type) else { panic!("not one {edge_type}") };
        *target
    }
}

fn properties(header: &[&str], cells: &[&str]) -> Entries {
    let mut properties = Entries::new();
    for (title, &cell) in header.iter().zip(cells).filter(|(_, cell)| !cell.is_empty()) {
        let name = title.split(':').next().unwrap();
        let value = match name {
            "email" => list(cell),
            _ if INTEGERS.contains(&name) => Literal::Int(cell.parse().unwrap()),
            _ => cell.into(),
        };
        properties.insert(name.into(), value);
    }
    properties
}

fn list(cell: &str) -> Literal {
    Literal::List(cell.split(';').map(Literal::from).collect())
}

fn shared_labels(type_name: &str) -> &'static [&'static str] {
    match type_name {
        "Post" | "Comment" => &["Message"],
        "City" | "Country" | "Continent" => &["Place"],
        "Company" | "University" => &["Organisation"],
        _ => &[],
    }
}

fn capitalised(name: &str) -> String {
    name[..1].to_uppercase() + &name[1..]
}

/// `HAS_TAG` for `HasTag`.
fn in_capitals(name: &str) -> String {
    let mut capitals = String::new();
    for letter in name.chars() {
        if letter.is_uppercase() && !capitals.is_empty() {
            capitals.push('_');
        }
        capitals.push(letter.to_ascii_uppercase());
    }
    capitals
}
