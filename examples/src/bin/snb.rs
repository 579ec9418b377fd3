//! `snb DIR READ ARGUMENT...` loads a social network into a temporary store, and runs one read.

use anyhow::{Result, bail};
use capngraph::{Graph, Value};
use capngraph_examples::snb::{self, complex, short};

const USAGE: &str = "\
usage: snb DIR is1|is2|is3 PERSON
       snb DIR is4|is5|is6|is7 MESSAGE
       snb DIR ic1 PERSON FIRST_NAME
       snb DIR ic2|ic9 PERSON MILLISECONDS
       snb DIR ic13 PERSON PERSON";

fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [directory, read, id, rest @ ..] = &arguments[..] else { bail!(USAGE) };
    let id = id.parse()?;
    let micros = |millis: &str| millis.parse().map(|millis: i64| millis.saturating_mul(1000));

    let store = tempfile::tempdir()?;
    let graph = Graph::create(&store, &snb::SCHEMA)?;
    snb::load(&graph, directory.as_ref())?;

    let txn = graph.read()?;
    let rows = match (read.as_str(), rest) {
        ("is1", []) => short::profile(&txn, id),
        ("is2", []) => short::recent_messages(&txn, id),
        ("is3", []) => short::friends(&txn, id),
        ("is4", []) => short::content(&txn, id),
        ("is5", []) => short::creator(&txn, id),
        ("is6", []) => short::forum(&txn, id),
        ("is7", []) => short::replies(&txn, id),
        ("ic1", [first_name]) => complex::named_friends(&txn, id, first_name),
        ("ic2", [before]) => complex::friends_messages(&txn, id, micros(before)?),
        ("ic9", [before]) => complex::circle_messages(&txn, id, micros(before)?),
        ("ic13", [other]) => complex::distance(&txn, id, other.parse()?),
        _ => bail!(USAGE),
    };
    for row in rows? {
        println!("{}", Value::List(row));
    }
    Ok(())
}
