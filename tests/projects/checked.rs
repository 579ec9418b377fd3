//! The functions that the build script makes of `schemas/checked/*.cypher`.
//!
//! Each `let` with a type pins the type of a field.

use std::borrow::Cow;

use capngraph::query::{
    CancelHandle, Date, DateTime, Duration, LocalDateTime, LocalTime, QueryOptions, Value,
};
use capngraph::{AnyEdge, AnyNode, Graph, Id, ReadTxn, Record, Result};
use capngraph_tests::club::{self, Knows, Level, Member, Team};
use capngraph_tests::{assert_fails, notes};

fn day(year: i64) -> Date {
    Date::from_ymd(year, 2, 3).unwrap()
}

/// Ann knows Bo, who knows Cy and is the captain of the Owls.
fn sample() -> Result<Graph> {
    let graph = Graph::temporary(&club::SCHEMA)?;
    graph.write(|txn| {
        club::join(txn, "Ann", "Leeds", Level::RegularPlayer, 30, 1.5, day(1990))?;
        club::join(txn, "Bo", None, Level::RegularPlayer, None, 2.5, day(1980))?;
        club::join(txn, "Cy", Some("York"), Level::Own, Some(9), 0.1, day(2011))?;
        club::introduce(txn, [["Ann", "Bo"], ["Bo", "Cy"]], 4)?;
        club::found_team(txn, "Bo", "Owls")
    })?;
    Ok(graph)
}

fn all<R>(rows: impl Iterator<Item = Result<R>>) -> Vec<R> {
    rows.map(Result::unwrap).collect()
}

#[test]
fn stored_fields_keep_their_types_on_the_way_in_and_out() -> Result<()> {
    let graph = sample()?;
    let noon = DateTime::from_utc(LocalDateTime::new(
        day(2024),
        LocalTime::from_hms_nano(12, 0, 0, 0).unwrap(),
    ));
    let address = Value::map([("number", Value::from(7))]);
    let changes = graph.write(|txn| {
        let more = Value::map([("address", address)]);
        club::describe(
            txn,
            "Cy",
            noon,
            Some(b"\0\xff"),
            Some(&["a", "b"]),
            Some(&[1, 255]),
            u64::MAX,
            None,
            more,
        )
    })?;
    assert!(changes.properties_set >= 6);

    let txn = graph.read()?;
    let row = club::member(&txn, "Cy")?.single()?;
    let texts: (&str, Option<&str>, Option<Vec<&str>>) = (row.name, row.town, row.tags);
    assert_eq!(texts, ("Cy", Some("York"), Some(vec!["a", "b"])));
    let numbers: (Level, Option<u8>, f32, u64) = (row.level, row.age, row.rating, row.serial);
    assert_eq!(numbers, (Level::Own, Some(9), 0.1, u64::MAX));
    let bytes: (Option<&[u8]>, Option<Vec<u8>>) = (row.photo, row.scores);
    assert_eq!(bytes, (Some(&[0, 255][..]), Some(vec![1, 255])));
    assert_eq!((row.born, row.seen), (day(2011), noon));
    assert_eq!(row.address.get("number"), Some(&7.into()));

    let row = club::member(&txn, "Bo")?.single()?;
    assert_eq!((row.town, row.age, row.photo, row.tags), (None, None, None, None));
    Ok(())
}

#[test]
fn text_points_into_the_map_and_outlives_the_parameters_and_the_rows() -> Result<()> {
    fn name<'txn>(txn: &'txn ReadTxn<'_>) -> Result<&'txn str> {
        let wanted = String::from("Ann");
        Ok(club::member(txn, &wanted)?.single()?.name)
    }
    let graph = sample()?;
    let txn = graph.read()?;
    let stored = txn.get_by_key::<Member>("Ann")?.unwrap().get(Member::NAME)?;
    assert!(std::ptr::eq(name(&txn)?, stored));
    Ok(())
}

#[test]
fn an_unset_item_of_a_stored_list_reads_as_empty() -> Result<()> {
    let graph = Graph::temporary(&club::SCHEMA)?;
    graph.write(|txn| txn.upsert::<Member>("Di", |member| member.init_tags(2).set(1, "b")))?;
    assert_eq!(club::member(&graph.read()?, "Di")?.single()?.tags, Some(vec!["", "b"]));
    Ok(())
}

#[test]
fn nodes_and_edges_are_records_of_their_types() -> Result<()> {
    let graph = sample()?;
    let txn = graph.read()?;
    let row = club::friends(&txn, 4, "Bo")?.single()?;
    let friend: Record<'_, Member> = row.friend;
    let knows: Record<'_, Knows> = row.knows;
    let team: Option<Record<'_, Team>> = row.team;
    assert_eq!((row.a_name, row.friend_name, row.team_name), ("Ann", "Bo", Some("Owls")));
    assert_eq!((knows.target(), knows.get(Knows::YEARS)?), (friend.id(), 4));
    assert_eq!(team.unwrap().get(Team::NAME)?, "Owls");
    let row = club::friends(&txn, 4, "Cy")?.single()?;
    assert!(row.team.is_none() && row.team_name.is_none());

    let parties = all(club::parties(&txn)?);
    let last: &Record<'_, AnyNode> = &parties[3].party;
    assert_eq!((last.type_name(), parties[3].name), ("Team", "Owls"));

    let row = club::chain(&txn, knows.source())?.single()?;
    let edges: Vec<Record<'_, Knows>> = row.edges;
    assert_eq!((edges[0].id(), row.path.nodes().len(), row.name), (knows.id(), 3, "Cy"));
    Ok(())
}

#[test]
fn computed_columns_are_optional_only_if_they_can_be_null() -> Result<()> {
    let graph = sample()?;
    let txn = graph.read()?;
    let week = Duration::new(0, 7, 0, 0).unwrap();
    let row = club::computed(&txn, "Ann", 2, "ie", &[Level::Novice, Level::RegularPlayer], week)?
        .single()?;
    let texts: [Cow<'_, str>; 4] = [row.loud, row.town, row.longer, row.asked];
    assert_eq!(texts, ["ANN", "Leeds", "Annie", "Ann"]);
    let others: (Option<i64>, bool, Date) = (row.age, row.listed, row.due);
    assert_eq!(others, (Some(32), true, Date::from_ymd(1990, 2, 10).unwrap()));

    let row = club::by_level(&txn)?.next().unwrap()?;
    let group: (Level, i64, &str, Option<u8>, f64, Vec<&str>) =
        (row.level, row.count, row.first, row.oldest, row.rating, row.towns);
    assert_eq!(group, (Level::RegularPlayer, 2, "Ann", Some(30), 2.0, vec!["Leeds"]));
    assert_eq!(row.members[1].get(Member::NAME)?, "Bo");
    assert_eq!(club::best_rating(&txn, day(2000))?.single()?.rating, Some(2.5_f32));
    assert_eq!(club::best_rating(&txn, day(1900))?.single()?.rating, None);

    let rows = all(club::towns_of(&txn, &["Ann", "Bo"])?);
    let towns: [&[Option<Cow<'_, str>>]; 2] = [&rows[0].towns, &rows[1].towns];
    assert_eq!(towns, [[None], [Some("York".into())]]);
    assert_eq!(rows[0].names, ["Ann"]);
    assert_eq!(rows[0].labels, ["Member", "Party"]);
    Ok(())
}

#[test]
fn a_parameter_that_is_tested_for_null_is_optional() -> Result<()> {
    let graph = sample()?;
    let txn = graph.read()?;
    let names = |town| club::in_town(&txn, town, 2).map(|rows| all(rows.map(|row| Ok(row?.name))));
    assert_eq!(names(None::<&str>)?, ["Ann", "Bo"]);
    assert_eq!(names(Some("York"))?, ["Cy"]);
    Ok(())
}

#[test]
fn names_that_rust_would_refuse_are_respelt() -> Result<()> {
    let graph = sample()?;
    let txn = graph.read()?;
    let expected = club::MatchRow {
        self_: "\n// name: none".into(),
        r#type: 2,
        r#async: true.into(),
        two_words: 3.0,
    };
    assert_eq!(club::r#match(&txn, 1, true, 1.5)?.single()?, expected);
    Ok(())
}

#[test]
fn a_write_gives_its_rows_and_its_changes_and_is_seen_by_reads_beside_it() -> Result<()> {
    let graph = sample()?;
    graph.write(|txn| {
        let rows = club::join(txn, "Di", None, Level::Novice, None, 0.0, day(2001))?;
        assert_eq!(rows.changes().nodes_created, 1);
        let row = rows.single()?;
        let name: &str = row.name;
        assert_eq!((name, row.member.get(Member::NAME)?), ("Di", "Di"));
        let created = row.member.id();
        assert_fails(club::join(txn, "Di", None, Level::Novice, None, 0.0, day(2001)), &["Di"]);

        assert_eq!(club::found_team(txn, "Di", "Larks")?.edges_created, 1);
        assert_eq!(club::hubs(txn)?.count(), 2);
        let deleted: Id<Member> = club::leave(txn, "Di")?.single()?.member;
        assert_eq!(deleted, created);
        assert_eq!(club::index_towns(txn)?.indexes_added, 1);
        Ok(())
    })
}

#[test]
fn options_reach_the_query() -> Result<()> {
    let graph = sample()?;
    let txn = graph.read_owned()?;
    let handle = CancelHandle::new();
    let options = QueryOptions::new().cancel_handle(handle.clone());
    assert_eq!(club::count_to_with(&txn, 3, &options)?.last().unwrap()?.number, 3);
    handle.cancel();
    assert_fails(club::count_to_with(&txn, 3, &options), &["cancel"]);
    Ok(())
}

#[test]
fn the_procedures_have_the_signatures_that_the_build_assumed() -> Result<()> {
    let graph = sample()?;
    graph.write(|txn| {
        for (name, style) in [("Ann", [0.0, 0.0]), ("Bo", [5.0, 5.0])] {
            txn.query(
                "MATCH (m {name: $name}) SET m.style = $style",
                capngraph::params! {"name" => name, "style" => style},
            )?;
        }
        Ok(())
    })?;
    let txn = graph.read()?;
    let row = club::procedures(&txn, "Ann", "Cy")?.single()?;
    assert_eq!((row.depth, row.cost, row.cheapest, row.path.edges().len()), (2, 8.0, 8.0, 2));
    assert!(row.score > 0.0 && row.coefficient == 0.0);
    assert_eq!([row.component.type_name(), row.community.type_name()], ["Member"; 2]);
    let row = club::names(&txn)?.single()?;
    assert_eq!([row.label, row.relationship_type], ["Captain", "Knows"]);
    let row = club::similar(&txn, 1, [5.0, 5.0])?.single()?;
    assert_eq!((row.name, row.distance), ("Bo", 0.0));
    Ok(())
}

#[test]
fn what_an_open_graph_does_not_declare_has_no_type() -> Result<()> {
    let graph = Graph::temporary(&notes::SCHEMA)?;
    graph.write(|txn| notes::tag(txn, "Plans", "urgent"))?;
    let txn = graph.read()?;
    let row = notes::tags(&txn)?.single()?;
    let found: (&str, Value<'_>) = (row.title, row.word);
    assert_eq!(found, ("Plans", "urgent".into()));
    assert_eq!(row.edge.type_name(), "TAGGED");
    let row = notes::neighbours(&txn)?.single()?;
    let edge: Record<'_, AnyEdge> = row.edge;
    assert_eq!((edge.type_name(), row.title), ("TAGGED", Value::Null));
    Ok(())
}

#[test]
fn a_graph_of_another_schema_is_an_error() -> Result<()> {
    let graph = Graph::temporary(&capngraph::Schema::open_graph())?;
    graph.write(|txn| txn.query("CREATE (:Member {name: 7})", ()).map(drop))?;
    assert_fails(
        club::in_town(&graph.read()?, None, 1)?.single(),
        &["column `m.name`", "INTEGER", "&str"],
    );
    Ok(())
}
