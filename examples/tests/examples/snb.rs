//! The social network's reads, against SQL on SQLite, which reads the files by itself.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::process::Command;

use capngraph::files::value_json;
use capngraph::{Graph, Value};
use capngraph_examples::snb::{self, Row, complex, short};
use rusqlite::types::FromSql;
use rusqlite::{Connection, Params, params_from_iter};

use crate::{data, stdout};

struct Sql {
    db: Connection,
    reads: BTreeMap<&'static str, &'static str>,
    /// How many rows of each read were compared.
    compared: BTreeMap<&'static str, usize>,
}

impl Sql {
    fn load() -> Self {
        let db = Connection::open_in_memory().unwrap();
        let parts = ["static", "dynamic"].map(|part| data("snb/vanilla").join(part));
        for file in parts.iter().flat_map(|part| part.read_dir().unwrap()).map(Result::unwrap) {
            let table = file.file_name().into_string().unwrap().replace("_0_0.csv", "");
            if !table.to_lowercase().contains("tag") {
                Self::load_table(&db, &table, &std::fs::read_to_string(file.path()).unwrap());
            }
        }
        let mut script = include_str!("snb.sql").split("-- read ");
        db.execute_batch(script.next().unwrap()).unwrap();
        let reads = script.map(|read| read.split_once('\n').unwrap()).collect();
        Self { db, reads, compared: BTreeMap::new() }
    }

    fn load_table(db: &Connection, table: &str, text: &str) {
        let mut lines = text.lines().map(|line| line.split('|').collect::<Vec<_>>());
        let mut names = lines.next().unwrap();
        let mut indexed = vec!["id"];
        if table.contains('_') {
            names = ["a", "b", "c"][..names.len()].into();
            indexed = vec!["a", "b"];
        }
        let numbers = ["a", "b", "c", "id", "birthday", "creationDate"];
        let column =
            |name| format!("{name} {}", if numbers.contains(name) { "int" } else { "text" });
        let columns: Vec<_> = names.iter().map(column).collect();
        db.execute_batch(&format!("begin; create table {table} ({})", columns.join(","))).unwrap();
        let cells = vec!["nullif(?, '')"; names.len()].join(",");
        let mut insert = db.prepare(&format!("insert into {table} values ({cells})")).unwrap();
        lines.for_each(|line| _ = insert.execute(params_from_iter(line)).unwrap());
        for name in indexed {
            db.execute_batch(&format!("create index {table}_{name} on {table}({name})")).unwrap();
        }
        db.execute_batch("commit").unwrap();
    }

    fn column<T: FromSql>(&self, query: &str, parameters: impl Params) -> Vec<T> {
        let mut statement = self.db.prepare_cached(query).unwrap();
        statement.query_map(parameters, |row| row.get(0)).unwrap().map(Result::unwrap).collect()
    }

    fn compare(
        &mut self,
        read: &'static str,
        parameters: impl Params + Debug + Copy,
        ours: anyhow::Result<Vec<Row<'_>>>,
    ) {
        let parse = |json: String| serde_json::from_str::<serde_json::Value>(&json).unwrap();
        let expected = self.column(self.reads[read], parameters).into_iter().map(parse);
        let ours = ours.unwrap().into_iter().map(|row| parse(value_json(&Value::List(row))));
        let ours: Vec<_> = ours.collect();
        let expected: Vec<_> = expected.collect();
        assert_eq!(ours, expected, "{read} {parameters:?}");
        *self.compared.entry(read).or_default() += ours.len();
    }
}

/// The parameters that are published with the data.
fn published(read: u32) -> Vec<(u64, String)> {
    let path = data(&format!("snb/substitution_parameters/interactive_{read}_param.txt"));
    let text = std::fs::read_to_string(path).unwrap();
    let pairs = text.lines().skip(1).map(|line| line.split_once('|').unwrap());
    pairs.map(|(person, other)| (person.parse().unwrap(), other.into())).collect()
}

#[test]
#[ignore = "needs the public data in CAPNGRAPH_DATA"]
fn every_read_agrees_with_sql() {
    let store = tempfile::tempdir().unwrap();
    let graph = Graph::create(&store, &snb::SCHEMA).unwrap();
    snb::load(&graph, &data("snb/vanilla")).unwrap();
    let txn = &graph.read().unwrap();
    let mut sql = Sql::load();

    let people: Vec<u64> = sql.column("select id from person", ());
    for &id in &people {
        sql.compare("is1", [id], short::profile(txn, id));
        sql.compare("is2", [id], short::recent_messages(txn, id));
        sql.compare("is3", [id], short::friends(txn, id));
    }
    for id in sql.column("select id from message", ()) {
        sql.compare("is4", [id], short::content(txn, id));
        sql.compare("is5", [id], short::creator(txn, id));
        sql.compare("is6", [id], short::forum(txn, id));
        sql.compare("is7", [id], short::replies(txn, id));
    }

    // The published parameters are few, so every fifth person is asked about too.
    let sample = || people.iter().copied().step_by(5);
    let names: Vec<String> = sql.column("select firstName from person order by id", ());
    for (id, name) in published(1).into_iter().chain(sample().zip(names)) {
        sql.compare("ic1", (id, &name), complex::named_friends(txn, id, &name));
    }
    let times: Vec<i64> = sql.column("select created from message where rowid % 150 = 0", ());
    let dated = [2, 9].into_iter().flat_map(published);
    let dated = dated.map(|(id, millis)| (id, millis.parse::<i64>().unwrap() * 1000));
    for (id, time) in dated.chain(sample().zip(times)) {
        sql.compare("ic2", (id, time), complex::friends_messages(txn, id, time));
        sql.compare("ic9", (id, time), complex::circle_messages(txn, id, time));
    }
    let pairs = published(13).into_iter().map(|(from, to)| (from, to.parse().unwrap()));
    let pairs = pairs.filter(|(from, to)| people.contains(from) && people.contains(to));
    for (from, to) in pairs.chain(sample().zip(sample().rev())) {
        sql.compare("ic13", [from, to], complex::distance(txn, from, to));
    }

    for read in sql.reads.keys() {
        assert!(sql.compared[read] >= 20, "{read} gave only {} rows", sql.compared[read]);
    }
}

#[test]
#[ignore = "needs the public data in CAPNGRAPH_DATA"]
fn the_program_prints_the_rows_of_a_read() {
    let mut program = Command::new(env!("CARGO_BIN_EXE_snb"));
    let printed = stdout(program.arg(data("snb/vanilla")).args(["is4", "206158430246"]));
    // The first row of `comment_0_0.csv`.
    assert_eq!(printed, "[1277681817962000, \"yes\"]\n");
}
