//! `freeze DIRECTORY` writes stores and snapshots that use every feature of the present format.

use std::error::Error;
use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use capngraph::snapshot::Snapshots;
use capngraph::{
    DateTime, Duration, Field, Fields, Graph, Id, Options, Point, Result, Rule, Value, ValueKind,
    WriteTxn, ZonedDateTime, ZonedTime,
};
use capngraph_tests::frozen::first::{self, Dot, Knows, Line, Owns, Person, Thing};
use capngraph_tests::frozen::{describe, second};
use flate2::Compression;
use flate2::write::GzEncoder;

fn map<const N: usize>(entries: [(&'static str, Value<'static>); N]) -> Value<'static> {
    Value::Map(entries.map(|(name, value)| (name.into(), value)).into())
}

fn every_kind_of_value() -> Vec<Value<'static>> {
    let time = DateTime { seconds: -86_401, nanos: 5 };
    let zoned = |zone| ZonedDateTime { utc: time, offset: -3600, zone }.into();
    let point = |z| Point { srid: 4326, x: 1.5, y: -2.5, z }.into();
    vec![
        true.into(),
        i64::MIN.into(),
        u64::MAX.into(),
        f64::NAN.into(),
        (-0.25_f32).into(),
        "nul\0 and é".into(),
        vec![0_u8, 255].into(),
        Value::Date(-1),
        Value::Timestamp(1_700_000_000_000_001),
        Value::Time(43_200_000_000_001),
        Value::LocalDateTime(time),
        zoned(None),
        zoned(Some("Atlantic/Azores".into())),
        Duration { months: -1, days: 2, seconds: 3, nanos: 4 }.into(),
        point(None),
        point(Some(9.0)),
        vec![Value::Null, 1.into(), "two".into()].into(),
        map([("b", 1.into()), ("a", map([]))]),
        "a cold property ".repeat(40).into(),
    ]
}

fn people(txn: &mut WriteTxn<'_>) -> Result<Vec<Id<Person>>> {
    let (mut rng, moods) = (fastrand::Rng::with_seed(1), every_kind_of_value());
    let mut people = Vec::new();
    for n in 0..300 {
        // Every fiftieth has the same vector.
        let taste = [(); 3].map(|()| if n % 50 == 0 { 1.0 } else { f32::from(rng.i8(..)) / 4.0 });
        let fields = Fields::new().set("mood", moods.get(n).cloned()).set("taste", &taste[..]);
        let fields = if n % 7 == 0 { fields.label("Seventh") } else { fields };
        people.push(txn.insert_with::<Person>(&fields, |mut person| {
            person.set_name(format!("p{n}"));
            if n % 3 == 0 {
                person.set_email(format!("p{n}@example.org"));
                person.set_city(["Ely", "Wells"][n % 2]);
            }
            if n % 4 == 0 {
                person.init_age().set_value(n as i16 - 40);
            }
            Ok(())
        })?);
    }
    txn.set(people[1], Person::BIO, "declared cold")?;
    for (n, end) in [(2, "b"), (3, "a"), (4, "a")] {
        txn.set(people[n], Person::NOTE, "too long for a key ".repeat(30) + end)?;
    }
    txn.set(people[5], Person::NOTE, "too long for a record ".repeat(300))?;
    let crowd: Fields<'_> = (0..200).map(|n| (format!("extra{n}"), "twelve bytes")).collect();
    txn.update_by_name(people[6], &crowd.label("Crowded"))?;
    for n in 0..40 {
        let mut fields = Fields::new().set("how", n % 2 == 0);
        if n < 3 {
            fields = fields.set("moments", vec![vec![1.0, n as f32]; n]).set("story", "at sea");
        }
        txn.link_with::<Knows>(people[n % 9], people[n % 6], &fields, |mut knows| {
            knows.set_since(2000 - n as i32);
            Ok(())
        })?;
    }
    Ok(people)
}

fn things(txn: &mut WriteTxn<'_>, owner: Id<Person>) -> Result<()> {
    let leaf = map([("value", (-1).into())]);
    let fields = Fields::new()
        .set("flag", false)
        .set("huge", u64::MAX - 1)
        .set("ratio", 0.1)
        .set("colour", "blue")
        .set("blob", vec![0_u8, 1, 0])
        .set("day", Value::Date(19_000))
        .set("moment", Value::Timestamp(-1))
        .set("bits", [true, false, true].into_iter().collect::<Value<'_>>())
        .set("grid", [[1, -2], [3, 4]].map(Value::from_iter).into_iter().collect::<Value<'_>>())
        .set("tree", map([("children", vec![leaf].into())]))
        .set("pair", map([("first", "x".into()), ("second", Value::from_iter(["red"]))]))
        .set("size.width", 300)
        .set("size.tone", &[-2.0_f32][..])
        .set("wide", vec![0.5_f32; 1500])
        .set("shape.radius", 2.5);
    let full = txn.upsert::<Thing>(("top", -1), |mut thing| {
        thing.set_owner("Ann");
        thing.init_any().set_as("anything").expect("text fits any pointer");
    })?;
    txn.update_by_name(full, &fields)?;
    let plain = txn.upsert::<Thing>(("top", 2), |mut thing| thing.set_owner("Bob"))?;
    txn.link::<Owns>(owner, full, |_| ())?;
    txn.link::<Owns>(owner, plain, |_| ())?;
    txn.link::<Line>(owner, plain, |_| ()).map(drop)
}

/// Enough dots for a bloom filter and a fence in a snapshot, a hub that spans blocks, and gaps.
fn dots(graph: &Graph) -> Result<()> {
    let dots = graph.load(|loader| {
        let dot = |n| loader.insert::<Dot>(|mut dot| dot.set_shade(u8::from(n < 3000)));
        let dots = (0..8400).map(dot).collect::<Result<Vec<_>>>()?;
        for (n, dot) in dots.iter().enumerate().skip(100) {
            loader.link::<Line>(dots[0], *dot, |mut line| line.set_weight(u8::from(n < 2000)))?;
        }
        Ok(dots)
    })?;
    graph.write(|txn| {
        dots[200..230].iter().step_by(3).try_for_each(|dot| txn.detach_delete(*dot).map(drop))?;
        txn.skip_ids("Dot", 1 << 40)?;
        let far = txn.insert::<Dot>(|_| ())?;
        txn.link::<Line>(far, dots[50], |_| ())?;
        txn.link::<Line>(dots[5000], far, |_| ()).map(drop)
    })
}

/// An open graph with declared labels, each kind of rule on a label, and a zoned time.
fn open_graph(path: &Path) -> Result<Graph> {
    let graph = Graph::create(path, &capngraph_tests::compile_file(include_str!("open.capnp"))?)?;
    graph.write(|txn| {
        txn.create_rule(Rule::key("Person", &["name"]).on_label())?;
        txn.create_rule(Rule::index("Person", &["team", "name"]).on_label().named("teams"))?;
        txn.create_rule(Rule::property_type("Person", "team", ValueKind::Int).on_label())?;
        txn.create_rule(Rule::required("Admin", "team").on_label())?;
        txn.create_rule(Rule::unique("Message", &["sent_on"]).on_label())?;
        txn.create_rule(Rule::key("KNOWS", &["id"]))?;
        let person = |name| Fields::new().set("name", name).set("team", 1);
        let wakes = ZonedTime { nanos: 7 * 3_600_000_000_000, offset: 3600 };
        let ann = txn.insert_by_name("Person", &person("Ann").label("Admin"))?;
        let bo = txn.insert_by_name("Person", &person("Bo").set("wakes", wakes))?;
        let sent_on = |day| Fields::new().set("sent_on", Value::Date(day));
        let post = txn.insert_by_name("Post", &sent_on(7).set("id", 1).label("Pinned"))?;
        txn.insert_by_name("Message", &sent_on(8))?;
        txn.insert_untyped(&Fields::new())?;
        txn.link_by_name("HasCreator", post, ann, &Fields::new())?;
        txn.link_by_name("KNOWS", ann, bo, &Fields::new().set("id", 1))
    })?;
    Ok(graph)
}

fn pack(path: &Path, bytes: &[u8]) -> Result<(), Box<dyn Error>> {
    fs::create_dir_all(path.parent().ok_or("no directory")?)?;
    let mut file = GzEncoder::new(File::create_new(path)?, Compression::best());
    file.write_all(bytes)?;
    Ok(file.finish().map(drop)?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let out = std::env::args().nth(1).ok_or("usage: freeze DIRECTORY")?;
    let (out, scratch) = (Path::new(&out), tempfile::tempdir()?);
    let keep = |graph: &Graph, name: &str| {
        pack(&out.join(name).join("data.mdb.gz"), &fs::read(graph.path().join("data.mdb"))?)
    };
    keep(&open_graph(&scratch.path().join("open"))?, "open-graph")?;
    let graph = Graph::create(scratch.path().join("store"), &first::SCHEMA)?;
    graph.write(|txn| {
        let people = people(txn)?;
        things(txn, people[0])?;
        people[280..285].iter().try_for_each(|gone| txn.delete(*gone).map(drop))?;
        txn.create_rule(Rule::index("Knows", &["how"]).named("dropped"))?;
        txn.drop_rule("dropped")?;
        txn.create_rule(Rule::unique("Person", &["nickname"]).named("one nickname"))?;
        txn.create_rule(Rule::required("Knows", "how"))?;
        txn.create_rule(Rule::property_type("Knows", "how", ValueKind::Bool))?;
        txn.set(people[8], Field::named("nickname"), "Ace")
    })?;
    dots(&graph)?;

    // An evolution in small batches, stopped after the second.
    graph.backup(scratch.path().join("evolving"))?;
    let small = Options::new().tiny_blocks(usize::MAX);
    let evolving = small.open_existing(scratch.path().join("evolving"))?;
    let stop = |at: capngraph::Progress<'_>| assert!(at.records <= 100, "stopped on purpose");
    std::panic::set_hook(Box::new(|_| ()));
    let run = || evolving.evolve(&second::SCHEMA).progress(stop).run();
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(run)).err().ok_or("it did not stop")?;
    drop(std::panic::take_hook());
    keep(&evolving, "evolving")?;

    graph.evolve(&second::SCHEMA).run()?;
    let snapshots = Snapshots::open(out.join("snapshots").to_str().ok_or("not UTF-8")?)?;
    snapshots.publish(&graph)?.snapshot.restore(scratch.path().join("replica"))?;
    keep(&Graph::open_existing(scratch.path().join("replica"))?, "tenants/namespaces/north")?;
    graph.write(|txn| {
        txn.insert_by_name("Tag", &Fields::new().set("word", "new").label("Late"))?;
        txn.upsert::<Person>("p9", |mut person| person.set_city("Hull"))?;
        let gone = txn.id_of::<Person>("p7")?.expect("it was inserted");
        txn.detach_delete(gone)
    })?;
    snapshots.publish(&graph)?;
    keep(&graph, "store")?;
    pack(&out.join("contents.txt.gz"), describe(&graph)?.as_bytes())
}
