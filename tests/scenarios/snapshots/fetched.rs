//! How many bytes a search in place asks for.

use std::sync::Arc;

use capngraph::snapshot::{FileKind, Find};
use capngraph::testing::object_store::memory::InMemory;
use capngraph::{AnyElement, Condition, Field, Fields, Result};
use capngraph_tests::{compile, quick, scratch_with};

use super::watched::{bytes_of, metered};

/// The unit in which a node file is fetched.
const PIECE: u64 = 64 << 10;

fn field(name: &'static str) -> Field<AnyElement> {
    Field::named(name)
}

/// Bytes that do not compress.
fn noise(rng: &mut fastrand::Rng, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    rng.fill(&mut bytes);
    bytes
}

fn rows(search: Find<'_>) -> usize {
    search.into_iter().map(Result::unwrap).count()
}

#[test]
fn a_search_of_nodes_fetches_only_its_files_groups_and_columns() -> Result<()> {
    // Rows this large each get a group of their own under a tiny budget.
    const ROWS: usize = 12;
    const PHOTO: usize = 1 << 19;
    let schema = compile("struct Shot $G.node { rank @0 :UInt32; tag @1 :Text; photo @2 :Data; }")?;
    let graph = scratch_with(quick().tiny_blocks(usize::MAX), &schema);
    let rng = &mut fastrand::Rng::with_seed(1);
    let shot = |rank| Fields::new().set("rank", rank as u32).set("photo", noise(rng, PHOTO));
    let shots: Vec<_> = (0..ROWS).map(shot).collect();
    let ids: Vec<_> =
        graph.write(|txn| shots.iter().map(|shot| txn.insert_by_name("Shot", shot)).collect())?;
    let (snapshots, taken) = metered(&Arc::new(InMemory::new()));
    snapshots.publish(&graph).unwrap();
    graph.write(|txn| txn.update_by_name(ids[3], &Fields::new().set("rank", 100)))?;
    snapshots.publish(&graph).unwrap();

    // The number of rows, and the bytes from the full snapshot and from the delta.
    let cost = |condition: Condition<AnyElement>, fields: &[&str]| {
        let snapshot = snapshots.latest().unwrap();
        taken();
        let count = rows(snapshot.find_by_name("Shot", condition).fields(fields.iter().copied()));
        let reads = taken();
        (count, bytes_of(&reads, "00000001-"), bytes_of(&reads, "00000002-"))
    };
    let photo = PHOTO as u64;
    assert_eq!(cost(field("rank").gt(100), &["photo"]), (0, 0, 0));
    assert_eq!(cost(field("tag").present(), &["photo"]), (0, 0, 0));
    assert_eq!(cost(Condition::label("Unknown"), &["photo"]), (0, 0, 0));

    let (count, full, delta) = cost(field("rank").eq(100), &["photo"]);
    assert!(count == 1 && full == 0 && delta >= photo, "{count} {full} {delta}");
    // The footer and one group's small columns take two pieces each, at most.
    let (count, full, delta) = cost(field("rank").eq(7), &["rank"]);
    assert!(count == 1 && full <= 4 * PIECE && delta == 0, "{count} {full} {delta}");
    let (count, full, _) = cost(field("rank").ge(7).and(field("rank").lt(9)), &["photo"]);
    assert!(count == 2 && (2 * photo..3 * photo + PIECE).contains(&full), "{count} {full}");
    // The delta cannot match, but its ids hide the row that it replaces.
    let (count, _, delta) = cost(field("rank").eq(3), &["photo"]);
    assert!(count == 0 && (1..=3 * PIECE).contains(&delta), "{count} {delta}");
    let (count, full, _) = cost(Condition::all(), &["rank"]);
    assert!(count == ROWS && full < ROWS as u64 * photo / 4, "{count} {full}");
    Ok(())
}

#[test]
fn a_search_of_edges_fetches_only_its_groups_and_columns() -> Result<()> {
    const GROUP: usize = 8192;
    const GROUPS: usize = 5;
    let schema =
        compile("struct Host $G.node {} struct Sent $G.edge() { at @0 :UInt32; body @1 :Data; }")?;
    let graph = scratch_with(quick(), &schema);
    let rng = &mut fastrand::Rng::with_seed(1);
    graph.load(|loader| {
        for number in 0..GROUP * GROUPS / 128 {
            let host = loader.insert_by_name("Host", &Fields::new())?;
            for at in number * 128..(number + 1) * 128 {
                let sent = Fields::new().set("at", at as u32).set("body", noise(rng, 64));
                loader.link_by_name("Sent", host, host, &sent)?;
            }
        }
        Ok(())
    })?;
    let (snapshots, taken) = metered(&Arc::new(InMemory::new()));
    let snapshot = snapshots.publish(&graph).unwrap().snapshot;
    let file = snapshot.files().into_iter().find(|file| file.kind == FileKind::Out).unwrap();
    let group = file.bytes / GROUPS as u64;
    let find = |condition| snapshot.find_by_name("Sent", condition);
    let fetched = || bytes_of(&taken(), "");
    fetched();

    assert_eq!(find(Condition::all()).count().unwrap(), (GROUP * GROUPS) as u64);
    assert_eq!(rows(find(field("at").ge(1 << 20))), 0);
    assert_eq!(fetched(), 0);

    assert_eq!(rows(find(field("at").eq(20_000))), 1);
    let whole = fetched();
    assert!((group * 9 / 10..group + 2 * PIECE).contains(&whole), "{whole} of {group}");
    assert_eq!(rows(find(field("at").eq(20_000)).fields(["at"])), 1);
    let narrow = fetched();
    assert!(narrow < group / 8, "{narrow} of {group}");
    assert_eq!(find(field("at").lt(GROUP as u32 * 2).not()).count().unwrap(), GROUP as u64 * 3);
    let counted = fetched();
    assert!((narrow * 2..narrow * 4).contains(&counted), "{counted} for 3 groups of {narrow}");
    Ok(())
}
