//! Check, repair and backup of open graphs.

use capngraph::{Graph, Result, Rule};
use capngraph_tests::{Scratch, assert_fails, assert_sound, contents, table};

use super::{forum, with_id};

/// A graph that was bulk loaded under rules on a label and on an undeclared edge type.
fn loaded() -> Result<Scratch> {
    let graph = forum();
    graph.write(|txn| {
        txn.create_rule(Rule::unique("Message", &["id"]).on_label())?;
        txn.create_rule(Rule::key("QUOTES", &["id"]))
    })?;
    graph.load(|loader| {
        let post = loader.insert_by_name("Post", &with_id(1))?;
        let message = loader.insert_by_name("Message", &with_id(2))?;
        loader.insert_by_name("Other", &with_id(2))?;
        loader.link_by_name("QUOTES", message, post, &with_id(1))
    })?;
    Ok(graph)
}

#[test]
fn every_lost_entry_is_found_and_rebuilt() -> Result<()> {
    let graph = loaded()?;
    let before = contents(&graph);
    assert_eq!(table(&graph, "index").len(), 4);
    for name in ["index", "labels", "dictionary"] {
        for (key, _) in table(&graph, name) {
            graph.write(|txn| txn.put_raw(name, &key, None))?;
            let repaired = graph.repair()?;
            assert!(repaired.before.problems.iter().any(|problem| problem.table == name));
            assert_eq!(repaired.after.problems, []);
            assert_eq!(contents(&graph), before);
        }
    }
    Ok(())
}

#[test]
fn an_index_entry_for_a_node_without_the_label_is_found() -> Result<()> {
    let graph = loaded()?;
    let entries = table(&graph, "index");
    graph.write(|txn| {
        let messages = txn.scan_label("Message").ids().collect::<Result<Vec<_>>>()?;
        let untyped = messages.into_iter().find(|node| txn.type_name(*node) == Some(""));
        txn.remove_label(untyped.unwrap(), "Message")?;
        entries.iter().try_for_each(|(key, value)| txn.put_raw("index", key, Some(value)))
    })?;
    let repaired = graph.repair()?;
    let [problem] = &repaired.before.problems[..] else { panic!("{repaired:?}") };
    assert!(problem.description.starts_with("`:Message.id:unique` lists node:1"), "{problem}");
    assert!(repaired.after.is_sound());
    Ok(())
}

#[test]
fn a_backup_keeps_the_types_and_enforces_the_rules() -> Result<()> {
    let graph = loaded()?;
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("copy");
    graph.backup(&path)?;
    let copy = Graph::open_existing(&path)?;
    assert_eq!(contents(&copy), contents(&graph));
    assert_fails(copy.write(|txn| txn.insert_by_name("Message", &with_id(1))), &["Post:1"]);
    assert_sound(&copy);
    Ok(())
}
