//! Opens the frozen open graph, which has declared labels, rules on labels and a zoned time.

use capngraph::files::record_json;
use capngraph::{AnyElement, AnyNode, Condition, Field, Fields, Plan, Value};
use capngraph_tests::{assert_fails, assert_sound, compile_file};

use super::{Outcome, options, unpack};

const RECORDS: &str = r#"
{"id":"HasCreator:1","type":"HAS_CREATOR","from":{"type":"Post","key":1},"to":{"type":"","key":null,"id":"node:1"},"fields":{}}
{"id":"KNOWS:1","type":"KNOWS","from":{"type":"","key":null,"id":"node:1"},"to":{"type":"","key":null,"id":"node:2"},"fields":{"id":1}}
{"id":"Post:1","type":"Post","key":1,"labels":["Message","Pinned"],"fields":{"id":1,"sent_on":"1970-01-08"}}
{"id":"node:1","type":"","key":null,"labels":["Admin","Person"],"fields":{"name":"Ann","team":1}}
{"id":"node:2","type":"","key":null,"labels":["Person"],"fields":{"name":"Bo","team":1,"wakes":{"$zonedTime":{"time":"07:00:00","offset":3600}}}}
{"id":"node:3","type":"","key":null,"labels":["Message"],"fields":{"sent_on":{"$date":"1970-01-09"}}}
{"id":"node:4","type":"","key":null,"labels":[],"fields":{}}"#;

#[test]
fn the_open_graph_opens_whole_and_enforces_its_rules() -> Outcome {
    let directory = tempfile::tempdir()?;
    std::fs::write(directory.path().join("data.mdb"), unpack("../open-graph/data.mdb"))?;
    let schema = compile_file(include_str!("open.capnp"))?;
    let graph = options().open(directory.path(), &schema)?;
    assert_sound(&graph);
    graph.write(|txn| {
        let records = txn.scan::<AnyElement>().into_iter().map(|it| record_json(txn, &it?));
        let mut records = records.collect::<Result<Vec<_>, _>>()?;
        records.sort();
        assert_eq!(records, Vec::from_iter(RECORDS.trim().lines()));
        let team = || Condition::<AnyNode>::label("Person").and(Field::named("team").eq(1));
        assert_eq!(txn.find(team()).count()?, 2);
        let on_untyped =
            txn.find_by_name("", Condition::label("Person").and(Field::named("team").eq(1)));
        assert_eq!(on_untyped.plan()?, [Plan::Index("teams".into())]);

        let named = |name: &'static str| Fields::new().set("name", name);
        assert_fails(txn.insert_by_name("Person", &named("Bo")), &[":Person.name:key", "node:2"]);
        assert_fails(txn.insert_by_name("Person", &named("Cy").set("team", "x")), &["kind Int"]);
        assert_fails(txn.insert_by_name("Admin", &named("Cy")), &["`team` is absent"]);
        let same_day = Fields::new().set("sent_on", Value::Date(7));
        assert_fails(txn.insert_by_name("Message", &same_day), &["Post:1 already has"]);
        let cy = txn.insert_by_name("Person", &named("Cy"))?;
        assert_eq!(cy.sequence(), 5);
        assert_fails(txn.link_by_name("KNOWS", cy, cy, &Fields::new().set("id", 1)), &["KNOWS:1"]);
        txn.link_by_name("LIKES", cy, cy, &Fields::new())
    })?;
    assert_sound(&graph);
    Ok(())
}
