//! Text indexes through checks, repairs, evolutions, backups and snapshots.

use capngraph::snapshot::Snapshots;
use capngraph::testing::reseal;
use capngraph::{AnyElement, Fields, Graph, Result, Rule, TextHit};
use capngraph_tests::{Scratch, assert_sound, compile, quick, scratch, scratch_with, table};

use super::{NOTES, found, notes};

/// It has packed blocks, deleted documents and recent changes.
fn varied() -> Scratch {
    let graph = scratch_with(quick().tiny_blocks(400), super::schema());
    let note = |n: u32| {
        Fields::new().set("name", n.to_string()).set("body", format!("ships w{} n{n}", n % 7))
    };
    let ids =
        graph.load(|loader| (0..140).map(|n| loader.insert_by_name("Note", &note(n))).collect());
    let ids: Vec<_> = ids.unwrap();
    for id in &ids[..10] {
        graph.write(|txn| txn.update_by_name(*id, &Fields::new().set("body", "new ship"))).unwrap();
    }
    graph
}

fn hits(graph: &Graph, fields: &str) -> Result<Vec<TextHit<AnyElement>>> {
    graph.read()?.search_by_name("Note", fields, "ship new w3 n5* 17", 200).syntax().hits()
}

fn required_features(graph: &Graph) -> u8 {
    let meta = table(graph, "meta");
    meta.iter().find(|(key, _)| key == b"format").unwrap().1[11]
}

#[test]
fn a_store_needs_a_later_release_only_once_it_has_a_text_index() -> Result<()> {
    let graph = scratch();
    let index = table(&graph, "index");
    assert_eq!(required_features(&graph), 0);
    graph.write(|txn| txn.create_rule(Rule::fulltext("Person", &["name"]).named("names")))?;
    assert_eq!(required_features(&graph), 0x20);
    let ann = graph.write(|txn| capngraph_tests::person(txn, "Ann"))?;
    assert_eq!(
        graph.read()?.search(capngraph_tests::town::Person::NAME, "ann", 1).hits()?[0].id,
        ann
    );
    graph.write(|txn| txn.drop_rule("names").and_then(|()| txn.delete(ann)))?;
    assert_eq!(table(&graph, "index"), index);
    Ok(())
}

#[test]
fn damage_to_any_entry_is_found_and_repaired_and_never_panics() -> Result<()> {
    let graph = varied();
    let expected = hits(&graph, "body")?;
    let entries = table(&graph, "index");
    let mut rng = fastrand::Rng::with_seed(4);
    let of_text: Vec<_> = entries.iter().filter(|(_, value)| !value.is_empty()).collect();
    assert!(of_text.len() >= 8);
    for (key, value) in &of_text {
        for round in 0..40 {
            let mut damaged = value.clone();
            damaged[rng.usize(8..value.len())] ^= 1 << rng.u8(..8);
            if round > 1 {
                reseal(&mut damaged);
            }
            let undone = graph.write(|txn| {
                txn.put_raw("index", key, Some(&damaged[..]).filter(|_| round > 0))?;
                assert!(round > 1 || !txn.check()?.is_sound());
                let _ =
                    txn.search_by_name("Note", "body", "\"ship w3\" new n1*", 5).syntax().hits();
                for n in 0..if round % 8 == 0 { 60 } else { 0 } {
                    txn.upsert_by_name("Note", n.to_string(), &Fields::new().set("body", "w3"))?;
                }
                Err::<(), _>(capngraph::Error::ReadOnly)
            });
            assert!(undone.is_err());
        }
    }
    graph.write(|txn| txn.put_raw("index", &of_text[of_text.len() - 1].0, None))?;
    let repaired = graph.repair()?;
    assert!(repaired.before.problems[0].description.contains("Note.body:fulltext"));
    assert_eq!(repaired.after.problems, []);
    assert_eq!(hits(&graph, "body")?, expected);
    Ok(())
}

#[test]
fn the_check_finds_an_index_that_is_out_of_date() -> Result<()> {
    let (graph, ids) = notes(&["old words"]);
    let before = table(&graph, "index");
    graph.write(|txn| {
        txn.update_by_name(ids[0], &Fields::new().set("body", "new words"))?;
        before.iter().try_for_each(|(key, value)| txn.put_raw("index", key, Some(value)))
    })?;
    assert!(graph.repair()?.before.problems[0].description.contains("does not match the records"));
    assert_eq!(found(&graph, "body", "new"), [0]);
    Ok(())
}

#[test]
fn an_evolution_adds_rebuilds_renames_and_drops_text_indexes() -> Result<()> {
    let mut graph = varied();
    graph.follow();
    let expected = hits(&graph, "body")?;
    graph.write(|txn| txn.create_rule(Rule::fulltext("Note", &["name", "body"]).named("live")))?;
    let evolve = |text: &str| graph.evolve(&compile(text)?).run().map(|_| assert_sound(&graph));

    let renamed = NOTES.replace("body @1", "text @1");
    evolve(&renamed)?;
    assert_eq!(hits(&graph, "text")?, expected);
    assert_eq!(found(&graph, "name+text", "17"), [17]);

    let unstemmed = renamed.replace("language = \"english\"", "");
    evolve(&unstemmed)?;
    assert_eq!(found(&graph, "text", "ship").len(), 10);

    let weighted = "$G.open $G.fulltext(fields = [\"name\", \"extra\"], weights = [3, 0.5])";
    let added = unstemmed.replace("$G.open", weighted).replace("$G.fulltext() $G.cold", "");
    evolve(&added)?;
    assert_eq!(found(&graph, "name+extra", "17"), [17]);
    assert!(hits(&graph, "text").is_err());

    let schema = compile(&added)?;
    graph
        .evolve(&schema)
        .convert("mark", "Note", |_| Ok(Fields::new().set("extra", "marked")))
        .run()?;
    assert_eq!(found(&graph, "name+extra", "marked").len(), 100);
    assert_sound(&graph);
    Ok(())
}

#[test]
fn backups_and_replicas_give_the_same_hits() -> Result<(), Box<dyn std::error::Error>> {
    let graph = varied();
    let directory = tempfile::tempdir()?;
    let path = |name| directory.path().join(name);
    graph.backup(path("backup"))?;
    assert_eq!(hits(&Graph::open_existing(path("backup"))?, "body")?, hits(&graph, "body")?);

    let snapshots = Snapshots::open(path("snapshots").to_str().unwrap())?;
    snapshots.publish(&graph)?.snapshot.restore(path("replica"))?;
    let replica = Graph::open_existing(path("replica"))?;
    assert_eq!(hits(&replica, "body")?, hits(&graph, "body")?);

    graph.write(|txn| {
        let rule = Rule::fulltext("Note", &["name", "body"]).with_weights(&[4.0, 1.0]);
        txn.create_rule(rule.with_language("english"))?;
        txn.delete(txn.id_by_name("Note", "50")?.unwrap())?;
        txn.upsert_by_name("Note", "51", &Fields::new().set("body", "changed ship"))?;
        txn.upsert_by_name("Note", "added", &Fields::new().set("body", "new new ship"))
    })?;
    snapshots.publish(&graph)?.snapshot.update(&replica)?;
    for fields in ["body", "name+body"] {
        assert_eq!(hits(&replica, fields)?, hits(&graph, fields)?);
    }
    assert_sound(&replica);
    Ok(())
}
