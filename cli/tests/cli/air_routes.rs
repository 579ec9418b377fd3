//! The air-routes graph, through the command line and through the typed example.

use std::collections::HashSet;

use capngraph::Graph;
use capngraph_examples::air_routes;
use serde_json::json;

use crate::support::{Shell, data};

const SCHEMA: &str = include_str!("../../../examples/schema/air-routes.capnp");

fn imported() -> Shell {
    let shell = Shell::new();
    shell.link_data("air-routes", "data");
    shell.write("schema.capnp", SCHEMA);
    shell.ok("init db --schema schema.capnp");
    shell.ok("import db --nodes data/nodes.csv --edges data/edges.csv --ignore type");
    shell
}

/// The answers that are published with the data, or were computed with NetworkX.
fn assert_known_answers(shell: &Shell) {
    let stats = shell.one("stats db --fields");
    assert_eq!(
        stats["nodes"],
        json!({"Airport": 3504, "Continent": 7, "Country": 237, "Version": 1})
    );
    assert_eq!(stats["edges"], json!({"Contains": 7008, "Route": 50637}));

    let count = |arguments: &str| shell.json(arguments).len();
    assert_eq!(count("neighbors db Airport AUS"), 98);
    let fra = |way| count(&format!("neighbors db Airport FRA --edge Route --direction {way}"));
    assert_eq!(fra("out") + fra("in"), 620);
    assert_eq!(count("neighbors db Airport AUS --edge Route --hops 2"), 1043);
    assert_eq!(count("find db Airport elev<0"), 9);
    assert_eq!(count("find db Airport country=US runways>=4"), 47);

    assert_eq!(count("path db Airport AUS Airport WLG"), 1 + 3);
    let shortest = shell.json("path db Airport AUS Airport WLG --edge Route --weight dist");
    assert_eq!(shortest.last().unwrap()["cost"], 7856);
    let miles = shell.json("algo db sssp --from Airport AUS --edge Route --weight dist");
    assert!(miles.contains(&json!({"type": "Airport", "key": "WLG", "value": 7856.0})));

    shell.fails("algo db bfs --from Country US --edge Route --ends-only", 2, &["the source"]);

    let fields = &stats["fields"]["Airport"];
    assert_eq!([&fields["code"]["distinct"], &fields["icao"]["distinct"]], [3504, 3469]);
    shell.write("unique.capnp", &SCHEMA.replace("@1 :Text $G.index", "@1 :Text $G.unique"));
    shell.fails("evolve db --schema unique.capnp", 2, &["Airport.icao:unique"]);
    shell.ok("check db");
}

#[test]
#[ignore = "needs the public data in CAPNGRAPH_DATA"]
fn an_imported_store_gives_the_known_answers_by_name_and_typed() {
    let shell = imported();
    assert_known_answers(&shell);
    let graph = Graph::open(shell.path("db"), &air_routes::SCHEMA).unwrap();
    let answers = air_routes::answers(&graph.read().unwrap()).unwrap();
    let answers: Vec<_> = answers.into_iter().map(|(_, answer)| answer).collect();
    assert_eq!(answers, [3504, 50637, 98, 620, 1043, 3, 7856, 9, 47]);
}

#[test]
#[ignore = "needs the public data in CAPNGRAPH_DATA"]
fn a_store_written_typed_reads_like_an_imported_one() {
    let typed = Shell::new();
    let imported = imported();
    let graph = Graph::create(typed.path("db"), &air_routes::SCHEMA).unwrap();
    air_routes::load(&graph, &data("air-routes")).unwrap();
    assert_known_answers(&typed);
    for name in ["Airport", "Country", "Continent", "Version", "Route", "Contains"] {
        let [typed, imported] = [&typed, &imported].map(|shell| {
            let printed = shell.ok(&format!("find db {name} --json"));
            printed.lines().map(String::from).collect::<HashSet<_>>()
        });
        assert_eq!(typed.symmetric_difference(&imported).next(), None);
    }
}
