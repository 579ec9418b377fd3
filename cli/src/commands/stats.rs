//! `capngraph stats`

use std::collections::BTreeMap;

use anyhow::Result;
use capngraph::{
    Counts, DegreeHistogram, Direction, FieldStatistics, OpenReader, ReadTxn, Sizes, Value,
};
use indicatif::HumanBytes;

use crate::arguments::Db;
use crate::output::{Output, Table, object, type_noun};

/// Show counts, sizes and open readers
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  capngraph stats flights.db
  capngraph stats flights.db --degrees --fields --json")]
pub struct Args {
    #[command(flatten)]
    db: Db,
    /// Add a histogram of degrees for each edge type and direction. This visits every node
    #[arg(long)]
    degrees: bool,
    /// Add each field's nulls, range and distinct values. This reads every record
    #[arg(long)]
    fields: bool,
}

struct Stats {
    schema_version: u64,
    counts: Counts,
    sizes: Sizes,
    readers: Vec<OpenReader>,
    degrees: Option<BTreeMap<String, [(&'static str, DegreeHistogram); 2]>>,
    fields: Option<BTreeMap<String, Vec<FieldStatistics>>>,
}

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        let graph = self.db.open()?;
        // Listed first, so that this command's own transaction is not among them.
        let readers = graph.readers()?;
        let txn = graph.read()?;
        let mut counts = txn.counts()?;
        let fields = self.fields.then(|| field_statistics(&txn, &counts)).transpose()?;
        if let Some(untyped) = counts.nodes.remove("") {
            counts.nodes.insert(type_noun("").into(), untyped);
        }
        let degrees = counts.edges.keys().map(|name| Ok((name.clone(), histograms(&txn, name)?)));
        let stats = Stats {
            schema_version: txn.schema_version(),
            sizes: txn.sizes()?,
            readers,
            degrees: self.degrees.then(|| degrees.collect::<Result<_>>()).transpose()?,
            fields,
            counts,
        };
        if out.json { Ok(out.json_line(&stats.json())?) } else { stats.tables(out) }
    }
}

/// Those of each type and, in an open graph, of each label. A label is listed like `:Person`.
fn field_statistics(
    txn: &ReadTxn<'_>,
    counts: &Counts,
) -> Result<BTreeMap<String, Vec<FieldStatistics>>> {
    let mut all = BTreeMap::new();
    for name in counts.nodes.keys().chain(counts.edges.keys()) {
        all.insert(type_noun(name).into(), txn.field_statistics(name)?);
    }
    if counts.nodes.contains_key("") {
        for label in counts.labels.keys() {
            all.insert(format!(":{label}"), txn.label_statistics(label)?);
        }
    }
    Ok(all)
}

fn histograms(txn: &ReadTxn<'_>, edge_type: &str) -> Result<[(&'static str, DegreeHistogram); 2]> {
    let of = |direction| txn.degree_histogram(edge_type, direction);
    Ok([("out", of(Direction::Out)?), ("in", of(Direction::In)?)])
}

/// The least and greatest degree of each bucket that has nodes, and their number.
fn buckets(histogram: &DegreeHistogram) -> impl Iterator<Item = [u64; 3]> {
    let numbered = histogram.buckets.iter().enumerate().filter(|(_, nodes)| **nodes > 0);
    numbered.map(|(at, nodes)| [(1 << at) / 2, histogram.max.min((1 << at) - 1), *nodes])
}

const FIELD_COLUMNS: [&str; 4] = ["nulls", "distinct", "min", "max"];

fn field_values(field: &FieldStatistics) -> [Value<'static>; 4] {
    [field.nulls.into(), field.distinct.into(), field.min.clone(), field.max.clone()]
}

impl Stats {
    fn json(&self) -> Value<'_> {
        let reader = |reader: &OpenReader| {
            object([("process", reader.process.into()), ("commits_behind", reader.commits_behind)])
        };
        let tables = object(self.sizes.tables.clone());
        let mut members = vec![
            ("nodes", object(self.counts.nodes.clone())),
            ("edges", object(self.counts.edges.clone())),
            ("labels", object(self.counts.labels.clone())),
            ("schema_version", self.schema_version.into()),
            ("bytes", object([("file", self.sizes.file.into()), ("tables", tables)])),
            ("readers", self.readers.iter().map(reader).collect()),
        ];
        if let Some(degrees) = &self.degrees {
            let bucket = |bucket| object(["min", "max", "nodes"].into_iter().zip(bucket));
            let by_type = degrees.iter().map(|(name, sides)| {
                let sides = sides.iter().map(|(side, of)| (*side, buckets(of).map(bucket)));
                (name, object(sides.map(|(side, buckets)| (side, Value::from_iter(buckets)))))
            });
            members.push(("degrees", object(by_type)));
        }
        if let Some(fields) = &self.fields {
            let figures = |field| object(FIELD_COLUMNS.into_iter().zip(field_values(field)));
            let by_type = fields.iter().map(|(name, fields)| {
                (name, object(fields.iter().map(|field| (&field.name, figures(field)))))
            });
            members.push(("fields", object(by_type)));
        }
        object(members)
    }

    fn tables(&self, out: &mut Output) -> Result<()> {
        let Counts { nodes, edges, labels, .. } = &self.counts;
        let file = HumanBytes(self.sizes.file);
        out.line(format_args!("schema version {}, {file} on disk", self.schema_version))?;
        let counts = [("node", nodes), ("edge", edges), ("label", labels)].into_iter();
        let counts = counts.flat_map(|(kind, counts)| {
            counts.iter().map(move |(name, count)| vec![kind.into(), name.into(), (*count).into()])
        });
        section(out, &["kind", "name", "count"], counts)?;

        let sizes = self.sizes.tables.iter().filter(|(_, bytes)| **bytes > 0);
        let sizes = sizes.map(|(name, bytes)| vec![(*name).into(), (*bytes).into()]);
        section(out, &["table", "bytes"], sizes)?;

        let readers = self.readers.iter();
        let readers = readers.map(|open| vec![open.process.into(), open.commits_behind.into()]);
        section(out, &["reading process", "commits behind"], readers)?;

        let degrees = self.degrees.iter().flatten().flat_map(|(name, sides)| {
            let rows = sides.iter().flat_map(|(side, of)| buckets(of).map(|row| (*side, row)));
            rows.map(move |(side, [least, most, nodes])| {
                let range =
                    if least == most { most.to_string() } else { format!("{least}-{most}") };
                vec![name.into(), side.into(), range.into(), nodes.into()]
            })
        });
        section(out, &["edge", "direction", "degree", "nodes"], degrees)?;

        let fields = self.fields.iter().flatten().flat_map(|(name, fields)| {
            fields.iter().map(move |field| {
                let place = Value::from(format!("{name}.{}", field.name));
                [place].into_iter().chain(field_values(field)).collect()
            })
        });
        section(out, &[&["field"], &FIELD_COLUMNS[..]].concat(), fields)
    }
}

/// A blank line and a table, unless there are no rows.
fn section<'v>(
    out: &mut Output,
    names: &[&str],
    rows: impl Iterator<Item = Vec<Value<'v>>>,
) -> Result<()> {
    let mut table = Table::new(names.iter().copied());
    for (at, row) in rows.enumerate() {
        if at == 0 {
            out.line("")?;
        }
        table.row(out, row)?;
    }
    Ok(table.finish(out)?)
}
