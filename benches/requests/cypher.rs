//! The read requests as cached Cypher: beside the hand-written Rust, and on an open graph.

use std::path::Path;

use anyhow::{Context, Result};
use capngraph::query::Params;
use capngraph::{Fields, Graph, Schema, params};
use capngraph_benches::dataset::{self, Dataset, age, weight};
use capngraph_benches::workload::{Query, YOUNG, digest};

use crate::people::{Knows, Person};
use crate::reads::{self, LIGHT, compare};
use crate::stores::{Stores, city, name};

struct Request {
    name: &'static str,
    rust: fn(&Stores, &Query) -> Result<u64>,
    text: &'static str,
    params: for<'q> fn(&'q Query) -> Params<'q>,
}

/// The walks start from a key here, and count their ends, because ids differ between the two graphs.
/// A second `MATCH` lets a path repeat an edge, as a walk does.
const REQUESTS: [Request; 8] = [
    Request {
        name: "key",
        rust: key,
        text: "MATCH (p:Person {handle: $key}) RETURN 0, p.name",
        params: by_key,
    },
    Request {
        name: "key_hop",
        rust: reads::our_key_hop,
        text: "MATCH (:Person {handle: $key})-[:Knows]->(f) RETURN f.age, f.name",
        params: by_key,
    },
    Request {
        name: "edge_filter",
        rust: |stores, query| {
            let txn = stores.graph.read()?;
            let friends = txn.walk_key::<Person>(&query.key).out::<Knows>();
            Ok(friends.step_where(Knows::OUT, Knows::WEIGHT.lt(LIGHT)).count()?)
        },
        text: "MATCH (:Person {handle: $key})-[:Knows]->(f) MATCH (f)-[k:Knows]->()
               WHERE k.weight < $light RETURN count(*)",
        params: |query| params! {"key" => &query.key, "light" => LIGHT},
    },
    Request {
        name: "two_hop_filter",
        rust: |stores, query| {
            let txn = stores.graph.read()?;
            let ends = txn.walk_key::<Person>(&query.key).out::<Knows>().out::<Knows>();
            Ok(ends.filter(Person::AGE.lt(YOUNG)).count()?)
        },
        text: "MATCH (:Person {handle: $key})-[:Knows]->(f) MATCH (f)-[:Knows]->(g)
               WHERE g.age < $young RETURN count(*)",
        params: |query| params! {"key" => &query.key, "young" => YOUNG},
    },
    Request {
        name: "two_hop",
        rust: |stores, query| {
            Ok(stores
                .graph
                .read()?
                .walk_key::<Person>(&query.key)
                .out::<Knows>()
                .out::<Knows>()
                .count()?)
        },
        text: "MATCH (:Person {handle: $key})-[:Knows]->(f) MATCH (f)-[:Knows]->() RETURN count(*)",
        params: by_key,
    },
    Request {
        name: "count_edges",
        rust: |stores, query| {
            Ok(stores.graph.read()?.find(Knows::WEIGHT.lt(query.node % 1000)).count()?)
        },
        text: "MATCH ()-[k:Knows]->() WHERE k.weight < $limit RETURN count(*)",
        params: |query| params! {"limit" => query.node % 1000},
    },
    Request {
        name: "count_number",
        rust: |stores, query| {
            Ok(stores.graph.read()?.find(Person::SCORE.lt(query.node)).count()?)
        },
        text: "MATCH (p:Person) WHERE p.score < $limit RETURN count(*)",
        params: |query| params! {"limit" => query.node},
    },
    Request {
        name: "count_text",
        rust: |stores, query| {
            Ok(stores.graph.read()?.find(Person::CITY.eq(city(query.node).as_str())).count()?)
        },
        text: "MATCH (p:Person) WHERE p.city = $city RETURN count(*)",
        params: |query| params! {"city" => city(query.node)},
    },
];

fn key(stores: &Stores, query: &Query) -> Result<u64> {
    let txn = stores.graph.read()?;
    let person = txn.get_by_key::<Person>(&query.key)?.context("a person is missing")?;
    Ok(digest(0, person.get(Person::NAME)?.unwrap_or_default()))
}

fn by_key(query: &Query) -> Params<'_> {
    params! {"key" => &query.key}
}

fn answer(graph: &Graph, request: &Request, query: &Query) -> Result<u64> {
    let txn = graph.read()?;
    let mut answer = 0;
    for row in txn.query(request.text, (request.params)(query))? {
        let row = row?;
        answer += match row.values().len() {
            1 => row.get(0)?,
            _ => digest(row.get(0)?, row.get(1)?),
        };
    }
    Ok(answer)
}

/// Prints a line for each request. The open graph is kept in `directory`.
/// `CAPNGRAPH_BENCH_REQUEST` chooses one by its name.
pub fn run(stores: &Stores, directory: &Path) -> Result<()> {
    let open = Graph::open(directory.join("open"), &Schema::open_graph())?;
    if open.read()?.count_label("Person")? == 0 {
        load_open(&open, &stores.data)?;
    }
    for graph in [&stores.graph, &open] {
        for key in (0..stores.data.nodes()).map(dataset::key) {
            graph.read()?.query(REQUESTS[0].text, [("key", key)])?.single()?;
        }
    }
    let chosen = std::env::var("CAPNGRAPH_BENCH_REQUEST").ok();
    for request in REQUESTS.iter().filter(|it| chosen.as_ref().is_none_or(|name| name == it.name)) {
        let typed = |query: &Query| answer(&stores.graph, request, query);
        let by_hand = |query: &Query| (request.rust)(stores, query);
        // Both read one store, so the side that goes second finds the records in the processor's cache.
        let [cypher_first, rust_second] = compare(stores, typed, by_hand)?;
        let [rust_first, cypher_second] = compare(stores, by_hand, typed)?;
        let cypher = cypher_first.midpoint(cypher_second);
        let rust = rust_first.midpoint(rust_second);
        let [untyped, again] = compare(stores, |query| answer(&open, request, query), typed)?;
        println!(
            "  Cypher {:15} {cypher:10.0} ns, Rust {rust:10.0} ns: {:.2}× the time; open graph {:.2}× typed",
            request.name,
            cypher / rust,
            untyped / again,
        );
    }
    Ok(())
}

fn load_open(graph: &Graph, data: &Dataset) -> Result<()> {
    graph.load(|loader| {
        let mut ids = Vec::new();
        for (node, &score) in (0..).zip(&data.scores) {
            let texts = Fields::new().set("handle", dataset::key(node)).set("name", name(node));
            let fields = texts.set("city", city(node)).set("age", age(node)).set("score", score);
            ids.push(loader.insert_by_name("Person", &fields)?);
        }
        data.edges.iter().try_for_each(|&edge| {
            let [from, to] = edge.map(|node| ids[node as usize]);
            loader.link_by_name("Knows", from, to, &Fields::new().set("weight", weight(edge)))
        })
    })?;
    let key = "CREATE CONSTRAINT FOR (p:Person) REQUIRE p.handle IS UNIQUE";
    Ok(graph.write(|txn| txn.query(key, ()).map(drop))?)
}
