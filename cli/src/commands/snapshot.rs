//! `capngraph snapshot`

use std::io::Write;
use std::sync::Arc;
use std::time::{Duration, UNIX_EPOCH};

use anyhow::Result;
use capngraph::snapshot::{Access, FileKind, Row, Snapshot, Snapshots};
use capngraph::{Error, Graph, Value};
use clap::ValueHint;

use crate::arguments::{Db, parse_seconds, refuse_namespace};
use crate::output::{Output, ProgressBar, Table, counted, note, object, printable, type_noun};

/// Publish, restore, search, inspect or prune snapshots in a directory or an S3 bucket
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  capngraph snapshot publish flights.db s3://backups/flights
  capngraph snapshot restore s3://backups/flights replica.db
  capngraph snapshot find s3://backups/flights Airport 'runways>=6' --fields code,city
  capngraph snapshot inspect snapshots/flights --version 3
  capngraph snapshot prune snapshots/flights --keep 1

A bucket's keys come from AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.")]
pub struct Args {
    #[command(subcommand)]
    action: Action,
    #[arg(from_global)]
    namespace: Option<String>,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Upload what has changed since the newest version, as the next one
    Publish {
        #[command(flatten)]
        db: Db,
        #[command(flatten)]
        place: Place,
        /// Upload everything, and start a new chain
        #[arg(long)]
        full: bool,
    },
    /// Make a replica, or bring one up to date while it is in use
    Restore {
        #[command(flatten)]
        place: Place,
        #[command(flatten)]
        db: Db,
        /// This version [default: the newest]
        #[arg(long, value_name = "N")]
        version: Option<u64>,
    },
    /// List the nodes or edges that meet every condition, without a restore
    Find(Find),
    /// Describe a version and list its files
    Inspect {
        #[command(flatten)]
        place: Place,
        /// This version [default: the newest]
        #[arg(long, value_name = "N")]
        version: Option<u64>,
    },
    /// Delete old versions for good, and what failed publishes left behind
    Prune {
        #[command(flatten)]
        place: Place,
        /// Keep this many chains, each a full snapshot and its deltas
        #[arg(long, value_name = "N", default_value_t = 2)]
        keep: usize,
    },
}

#[derive(clap::Args)]
struct Find {
    #[command(flatten)]
    place: Place,
    /// A node or edge type, or a label
    #[arg(value_name = "TYPE")]
    type_name: String,
    /// A field, one of = != < <= > >= ^= (starts with), and a value; or :LABEL.
    /// FIELD=null means absent
    #[arg(value_name = "CONDITION")]
    conditions: Vec<String>,
    /// Fetch and show only these fields or properties, with commas between them [default: all]
    #[arg(long, value_name = "FIELDS", value_delimiter = ',', conflicts_with = "count")]
    fields: Option<Vec<String>>,
    /// With --fields, fetch and show the labels too
    #[arg(long, requires = "fields")]
    labels: bool,
    /// Stop after this many
    #[arg(long, value_name = "N", conflicts_with = "count")]
    limit: Option<usize>,
    /// Print only how many there are
    #[arg(long)]
    count: bool,
    /// This version [default: the newest]
    #[arg(long, value_name = "N")]
    version: Option<u64>,
}

#[derive(clap::Args)]
struct Place {
    /// A directory, or s3://BUCKET/PREFIX
    #[arg(value_hint = ValueHint::DirPath)]
    url: String,
    /// The address of an S3-compatible server [default: AWS_ENDPOINT_URL, or Amazon's]
    #[arg(long, value_name = "URL")]
    endpoint: Option<String>,
    /// The bucket's region [default: AWS_REGION]
    #[arg(long, value_name = "NAME")]
    region: Option<String>,
    /// If there are no keys, ask the metadata service of this machine or container for some
    #[arg(long)]
    instance_credentials: bool,
    /// Give up a request to the bucket once nothing is sent or received for this long [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    stall_timeout: Option<Duration>,
}

impl Place {
    fn open(&self) -> Result<Snapshots> {
        let access = Access::new().instance_credentials(self.instance_credentials);
        let access = self.stall_timeout.into_iter().fold(access, Access::stall_timeout);
        let access = self.endpoint.iter().fold(access, Access::endpoint);
        Ok(Snapshots::open_with(&self.url, &self.region.iter().fold(access, Access::region))?)
    }

    /// Runs `work` under a progress bar.
    fn watch<R>(&self, work: impl FnOnce(&Snapshots) -> Result<R>) -> Result<R> {
        let bar = Arc::new(ProgressBar::new());
        let shown = Arc::downgrade(&bar);
        work(&self.open()?.progress(move |at| shown.upgrade().iter().for_each(|bar| bar.step(at))))
    }
}

fn chosen(snapshots: &Snapshots, version: Option<u64>) -> Result<Snapshot> {
    Ok(version.map_or_else(|| snapshots.latest(), |version| snapshots.version(version))?)
}

fn kind_of(snapshot: &Snapshot) -> String {
    match snapshot.base() {
        base if base == snapshot.version() => "a full snapshot".into(),
        base => format!("a delta in the chain of version {base}"),
    }
}

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        if matches!(self.action, Action::Find(_) | Action::Inspect { .. } | Action::Prune { .. }) {
            refuse_namespace(self.namespace.as_ref())?;
        }
        match self.action {
            Action::Publish { db, place, full } => publish(&db.open()?, &place, full, out),
            Action::Restore { place, db, version } => restore(&place, &db, version, out),
            Action::Find(request) => find(request, out),
            Action::Inspect { place, version } => inspect(&place.open()?, version, out),
            Action::Prune { place, keep } => {
                let pruned = place.open()?.prune(keep)?;
                let versions = counted(pruned.versions.len() as u64, "version");
                let sentence = format!("deleted {versions} and {}", counted(pruned.bytes, "byte"));
                let all: Value<'_> = pruned.versions.into_iter().collect();
                Ok(out.report(
                    sentence,
                    &object([("versions", all), ("bytes", pruned.bytes.into())]),
                )?)
            }
        }
    }
}

fn publish(graph: &Graph, place: &Place, full: bool, out: &mut Output) -> Result<()> {
    let published = place.watch(|snapshots| {
        Ok(if full { snapshots.publish_full(graph) } else { snapshots.publish(graph) }?)
    })?;
    let snapshot = &published.snapshot;
    let bytes = published.bytes;
    let version = snapshot.version();
    let base = snapshot.base();
    let sentence = match bytes {
        0 => format!("nothing has changed since version {version}"),
        _ => format!("published version {version}, {}, in {bytes} bytes", kind_of(snapshot)),
    };
    Ok(out.report(sentence, &object([("version", version), ("base", base), ("bytes", bytes)]))?)
}

fn restore(place: &Place, db: &Db, version: Option<u64>, out: &mut Output) -> Result<()> {
    let directory = db.directory()?;
    let (version, outcome) = place.watch(|snapshots| {
        let snapshot = chosen(snapshots, version)?;
        let replica = match Graph::open_existing(&directory) {
            Err(Error::NoStore(_)) => {
                snapshot.restore(&directory)?;
                return Ok((snapshot.version(), "restored"));
            }
            replica => replica?,
        };
        if snapshot.update(&replica)? {
            return Ok((snapshot.version(), "updated"));
        }
        // It may be ahead of these snapshots.
        Ok((replica.read()?.replica_version()?.unwrap_or(snapshot.version()), "unchanged"))
    })?;
    let path = directory.display().to_string();
    let sentence = match outcome {
        "unchanged" => format!("{path} is at version {version} already"),
        _ => format!("{outcome} {path} to version {version}"),
    };
    let members =
        [("path", Value::from(path)), ("version", version.into()), ("outcome", outcome.into())];
    Ok(out.report(sentence, &object(members))?)
}

fn find(request: Find, out: &mut Output) -> Result<()> {
    let snapshot = chosen(&request.place.open()?, request.version)?;
    let fields = request.fields.as_deref();
    let mut search = snapshot.find_by_text(&request.type_name, &request.conditions, fields);
    if request.count {
        let count = search.count()?;
        return Ok(out.report(count, &object([("count", count)]))?);
    }
    if request.labels {
        search = search.with_labels();
    }
    let mut table: Option<(String, Table)> = None;
    for row in search.limit(request.limit.unwrap_or(usize::MAX)) {
        let row = row?;
        if out.json {
            writeln!(out, "{}", snapshot.row_json(row))?;
            continue;
        }
        // Each type has a table of its own.
        if let Some((_, table)) = table.take_if(|(name, _)| *name != row.type_name) {
            table.finish(out)?;
            writeln!(out)?;
        }
        let type_name = row.type_name.clone();
        let (names, values): (Vec<_>, Vec<_>) = cells(&snapshot, row).into_iter().unzip();
        let new = || (type_name, Table::new(names).optional_last(2));
        table.get_or_insert_with(new).1.row(out, values)?;
    }
    if table.is_none() && out.is_terminal && !out.json {
        note("no results");
    }
    Ok(table.map_or(Ok(()), |(_, table)| table.finish(out))?)
}

/// The columns of `capngraph find`, but with the ids of an edge's ends in place of their keys.
fn cells(snapshot: &Snapshot, row: Row) -> Vec<(String, Value<'static>)> {
    let mut cells = vec![("~id".into(), snapshot.id_text(row.id).into())];
    if let Some([source, target]) = row.ends {
        cells.push(("~from".into(), snapshot.id_text(source).into()));
        cells.push(("~to".into(), snapshot.id_text(target).into()));
    }
    cells.extend(row.fields);
    cells.push(("~labels".into(), row.labels.join(", ").into()));
    let properties = if row.properties.is_empty() { "".into() } else { object(row.properties) };
    cells.push(("~properties".into(), properties));
    cells
}

/// Counts under the names that commands give to types.
fn by_noun(counts: Vec<(&str, u64)>) -> Vec<(&str, u64)> {
    counts.into_iter().map(|(name, count)| (type_noun(name), count)).collect()
}

fn inspect(snapshots: &Snapshots, version: Option<u64>, out: &mut Output) -> Result<()> {
    let snapshot = chosen(snapshots, version)?;
    let versions = snapshots.versions()?;
    let time =
        Value::Timestamp(snapshot.published_at().duration_since(UNIX_EPOCH)?.as_micros() as i64);
    let titles = ["version", "type", "kind", "rows", "tombstones", "bytes", "path"];
    let files = snapshot.files().into_iter().map(|file| {
        let kind = match file.kind {
            FileKind::Nodes => "nodes",
            FileKind::Out => "out",
            FileKind::In => "in",
            _ => "other",
        };
        let [version, rows, tombstones, bytes] =
            [file.version, file.rows, file.tombstones, file.bytes].map(Value::from);
        let type_name = type_noun(&file.type_name).to_owned();
        [version, type_name.into(), kind.into(), rows, tombstones, bytes, file.path.into()]
    });
    if out.json {
        return Ok(out.json_line(&object([
            ("version", Value::from(snapshot.version())),
            ("base", snapshot.base().into()),
            ("versions", versions.into_iter().collect()),
            ("commit", snapshot.commit().into()),
            ("published_at", time),
            ("schema_version", snapshot.schema_version().into()),
            ("nodes", object(by_noun(snapshot.node_counts()))),
            ("edges", object(snapshot.edge_counts())),
            ("files", files.map(|file| object(titles.into_iter().zip(file))).collect()),
        ]))?);
    }
    let version = snapshot.version();
    let newest = versions.last().copied().unwrap_or_default();
    out.line(format_args!("version {version} of {newest}: {}", kind_of(&snapshot)))?;
    out.line(format_args!(
        "taken at {time} from commit {}, with schema version {}",
        snapshot.commit(),
        snapshot.schema_version()
    ))?;
    for (word, counts) in [("nodes", snapshot.node_counts()), ("edges", snapshot.edge_counts())] {
        let each =
            counts.iter().map(|(name, count)| format!("{count} {}", printable(type_noun(name))));
        let each: Vec<_> = each.collect();
        out.line(format_args!(
            "{word}: {}",
            if each.is_empty() { "none".into() } else { each.join(", ") }
        ))?;
    }
    writeln!(out)?;
    Ok(Table::print(out, titles, files)?)
}
