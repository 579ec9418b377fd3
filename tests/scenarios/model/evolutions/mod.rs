//! Random schemas, records and chains of evolutions, compared with plain maps of names to values.
//! On the way, the store is replaced by its backup, its snapshot or its export.

mod changes;
mod shapes;
mod stale;

use std::path::{Path, PathBuf};

use capngraph::files::{Export, Format, Import};
use capngraph::snapshot::Snapshots;
use capngraph::{Evolution, Fields, Graph, Record, Schema, Value};
use capngraph_schema::model::Model;
use capngraph_tests::{assert_sound, compile, quick};
use changes::Change;
use fastrand::Rng;
use shapes::{Body, Generator, Plain, entry};

const RECORDS: usize = 24;
const ROUNDS: usize = 8;

/// A store, and what it should hold.
struct Trial {
    directory: PathBuf,
    generator: Generator,
    body: Body,
    schema: Schema,
    graph: Graph,
    /// By key, without the fields `id` and `converted`.
    records: Vec<Plain>,
    /// How many conversions there are so far. Each adds one to every record's `converted`.
    conversions: usize,
}

/// `None` for those few nestings of unions that Cap'n Proto's compiler refuses to lay out.
fn schema_of(body: &Body) -> Option<Schema> {
    let mut declarations = String::new();
    let fields = body.declare_fields(2, &mut declarations);
    let own = "id @0 :UInt32 $G.key; converted @1 :UInt8;";
    let compiled = compile(&format!("struct Item $G.node {{ {own} {fields}}}\n{declarations}"));
    compiled.inspect_err(|error| assert!(error.to_string().contains("trapped"), "{error}")).ok()
}

fn create(path: &Path, schema: &Schema) -> Graph {
    quick().create(path, schema).unwrap();
    open(path)
}

fn open(path: &Path) -> Graph {
    quick().tiny_blocks(4096).open_existing(path).unwrap()
}

/// A map with its entries sorted by name, at every depth.
fn sorted(value: Value<'_>) -> Plain {
    match value.into_owned() {
        Value::List(items) => items.into_iter().map(sorted).collect(),
        Value::Map(entries) => {
            let mut entries: Vec<_> = entries.into_iter().map(|(n, v)| (n, sorted(v))).collect();
            entries.sort_by(|a, b| a.0.cmp(&b.0));
            Value::Map(entries)
        }
        other => other,
    }
}

fn count_conversion<'t>(item: &Record<'t>) -> capngraph::Result<Fields<'t>> {
    Ok(Fields::new().set("converted", item.value("converted")?.as_i64().map(|count| count + 1)))
}

impl Trial {
    fn new(seed: u64, directory: &Path) -> Self {
        let mut generator = Generator { rng: Rng::with_seed(seed), counter: 0 };
        let (body, schema) = loop {
            let body = generator.body(3);
            if let Some(schema) = schema_of(&body) {
                break (body, schema);
            }
        };
        let graph = create(&directory.join("first"), &schema);
        let records = vec![Value::Null; RECORDS];
        let directory = directory.into();
        let mut trial = Self { directory, generator, body, schema, graph, records, conversions: 0 };
        (0..RECORDS).for_each(|id| trial.write(id));
        trial
    }

    /// Whether the active member of the record's own union has no value.
    fn has_absent_member(&self, record: &Plain) -> bool {
        let mut members = self.body.0.iter().filter(|member| member.in_union);
        members.any(|member| entry(record, &member.name).is_some_and(Value::is_null))
    }

    /// Gives a record new values, either by name or as the first release would have left them.
    fn write(&mut self, id: usize) {
        let value = self.body.random_value(&mut self.generator.rng);
        let Value::Map(mut entries) = value.clone() else { unreachable!() };
        entries.push(("id".into(), (id as u32).into()));
        entries.push(("converted".into(), (self.conversions as u8).into()));
        // By name, null does not select a member of the record's own union.
        let by_name = !self.has_absent_member(&value) && self.generator.rng.bool();
        let written = self.graph.write(|txn| {
            let fields = entries.iter().cloned().collect();
            let item = txn.upsert_by_name("Item", id as u32, &fields)?;
            if by_name {
                return Ok(());
            }
            let model = Model::new(&self.schema)?;
            let message = stale::encode(&model, model.types[0].layout, &Value::Map(entries));
            txn.put_as_first_release(item, &message)
        });
        written.unwrap();
        self.records[id] = value;
    }

    /// An evolution to the present schema, with every conversion so far, as a service would have.
    fn evolution<'e>(&'e self, graph: &'e Graph) -> Evolution<'e> {
        (0..self.conversions).fold(graph.evolve(&self.schema), |evolution, number| {
            evolution.convert(&format!("conversion {number}"), "Item", count_conversion)
        })
    }

    fn stated_evolution<'e>(&'e self, change: &'e Change) -> Evolution<'e> {
        let mut evolution = self.evolution(&self.graph);
        if let Some(name) = &change.spelt_out {
            return evolution.migrate("Item", move |item| {
                let number = item.value(name)?;
                let text = (!number.is_null()).then(|| (name.clone(), number.to_string()));
                Ok(text.into_iter().collect())
            });
        }
        if change.is_incompatible {
            evolution = evolution.rewrite("Item");
            if let Some(path) = &change.dropped {
                evolution = evolution.drop_field("Item", path);
            }
            if let Some([old, new]) = &change.renamed {
                evolution = evolution.rename_field("Item", old, new);
            }
        }
        evolution
    }

    fn evolve(&mut self) {
        let mut body = self.body.clone();
        let change = changes::change(&mut body, &mut self.generator);
        let Some(schema) = schema_of(&body) else { return };
        self.body = body;
        self.schema = schema;
        self.conversions += usize::from(self.generator.rng.u8(..5) == 0);
        for record in &mut self.records {
            change.apply(record);
            *record = self.body.complete(record);
        }
        let outcome = self.stated_evolution(&change).run();
        outcome.unwrap_or_else(|error| panic!("{change:?}: {error}"));
        assert_eq!(self.stated_evolution(&change).run().unwrap(), [], "{change:?} ran again");
        self.compare(&format!("{change:?}"));
    }

    /// Goes on with a copy of the store.
    fn copy(&mut self, round: usize) {
        let path = self.directory.join(round.to_string());
        let way = self.generator.rng.usize(..6);
        match way {
            0 => self.graph.backup(&path).unwrap(),
            1 => {
                let snapshots =
                    Snapshots::open(path.with_extension("s").to_str().unwrap()).unwrap();
                snapshots.publish(&self.graph).unwrap().snapshot.restore(&path).unwrap();
            }
            5 => {
                let file = path.with_extension("graphml");
                Export::graphml(&self.graph.read().unwrap()).save(&file).unwrap();
                self.import(&path, &Import::new().graph(file));
            }
            _ => {
                let format = [Format::Csv, Format::JsonLines, Format::Parquet][way - 2];
                let file = path.with_file_name(format!("Item.{}", format.extension()));
                let txn = self.graph.read().unwrap();
                Export::of_type(&txn, "Item", format).unwrap().save(&file).unwrap();
                self.import(&path, &Import::new().nodes(file));
            }
        }
        self.graph = open(&path);
        self.compare(["backup", "snapshot", "CSV", "JSON lines", "Parquet", "GraphML"][way]);
    }

    /// An export does not say which conversions its values have had, so they run on the empty store.
    fn import(&self, path: &Path, import: &Import) {
        let copy = create(path, &self.schema);
        self.evolution(&copy).run().unwrap();
        import.run(&copy).unwrap();
    }

    fn compare(&self, after: &str) {
        let txn = self.graph.read().unwrap();
        assert_eq!(txn.count_by_name("Item").unwrap(), RECORDS as u64);
        for (id, expected) in self.records.iter().enumerate() {
            let item = txn.id_by_name("Item", id as u32).unwrap().unwrap();
            let item = txn.get(item).unwrap().unwrap();
            assert_eq!(item.value("converted").unwrap(), (self.conversions as u8).into());
            for name in self.body.0.iter().map(|member| &member.name) {
                assert_eq!(
                    sorted(item.value(name).unwrap()),
                    entry(expected, name).cloned().unwrap_or_default(),
                    "{name} of record {id}, after {after}, in\n{}",
                    self.schema.sources()[0].text()
                );
            }
        }
        assert_sound(&self.graph);
    }
}

fn run(seed: u64) {
    println!("seed {seed}");
    let directory = tempfile::tempdir().unwrap();
    let mut trial = Trial::new(seed, directory.path());
    trial.compare("the first writes");
    for round in 0..ROUNDS {
        trial.evolve();
        if trial.generator.rng.bool() {
            trial.copy(round);
        }
        for _ in 0..RECORDS / 2 {
            let id = trial.generator.rng.usize(..RECORDS);
            trial.write(id);
        }
    }
}

/// `CAPNGRAPH_SEEDS` asks for more chains.
#[test]
fn chains_of_evolutions_agree_with_the_model() {
    let seeds = std::env::var("CAPNGRAPH_SEEDS").map_or(8, |seeds| seeds.parse().unwrap());
    (0..seeds).for_each(run);
}
