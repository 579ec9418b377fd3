//! The user's own types, read from records and written as records.

use std::collections::BTreeMap;

use capngraph::{Fields, Graph, Result, Value};
use capngraph_tests::every_type::{self, Thing};
use capngraph_tests::town::{self, Knows, Person};
use capngraph_tests::{assert_fails, compile};
use serde::{Deserialize, Serialize};
use serde_json::json;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Everything {
    id: i64,
    flag: bool,
    huge: u64,
    ratio: f32,
    colour: Colour,
    blob: Option<Vec<u8>>,
    day: String,
    moment: i64,
    grid: Vec<Vec<i16>>,
    words: Option<Vec<String>>,
    tree: Tree,
    shape: Shape,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Colour {
    Red,
    Blue,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Tree {
    value: i32,
    children: Vec<Tree>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Shape {
    None,
    Radius(f64),
    Name(String),
    Box { sides: [u8; 2], depth: u64 },
}

fn everything(id: i64, shape: Shape) -> Everything {
    Everything {
        id,
        flag: false,
        huge: u64::MAX,
        ratio: 0.1,
        colour: if id % 2 == 0 { Colour::Red } else { Colour::Blue },
        blob: Some(vec![0, 255]),
        day: "1970-01-11".into(),
        moment: 1_000_001,
        grid: vec![vec![], vec![-1, 2]],
        words: None,
        tree: Tree { value: 1, children: vec![Tree { value: 0, children: vec![] }] },
        shape,
    }
}

#[test]
fn a_struct_of_every_type_is_stored_as_the_schema_says_and_comes_back() -> Result<()> {
    let graph = Graph::temporary(&every_type::SCHEMA)?;
    let shapes = [
        Shape::None,
        Shape::Radius(f64::INFINITY),
        Shape::Name("oval".into()),
        Shape::Box { sides: [1, 2], depth: 3 },
    ];
    for (id, shape) in (0..).zip(shapes) {
        let written = everything(id, shape);
        let id = graph.write(|txn| txn.insert_from::<Thing>(&written))?;
        let txn = graph.read()?;
        let record = txn.get(id)?.unwrap();
        let reader = record.reader()?;
        assert_eq!(reader.get_day(), 10);
        assert_eq!(reader.get_tiny(), -3);
        assert_eq!(reader.get_blob()?, [0, 255]);
        assert_eq!(reader.get_colour()? as i64, written.id % 2 * 2);
        assert_eq!(record.deserialize::<Everything>()?, written);

        // Its JSON is enough to write the same record again.
        let text = serde_json::to_string(&record).unwrap();
        let parsed: serde_json::Value = serde_json::from_str(&text).unwrap();
        assert_eq!(parsed["moment"], "1970-01-01T00:00:01.000001Z");
        let copy = Graph::temporary(&every_type::SCHEMA)?;
        let copied = copy.write(|txn| txn.insert_from::<Thing>(&parsed))?;
        assert_eq!(copy.read()?.get(copied)?.unwrap().fields()?, record.fields()?);
    }
    Ok(())
}

#[test]
fn text_is_borrowed_and_open_properties_are_fields_like_any_other() -> Result<()> {
    #[derive(Deserialize)]
    struct Card<'a> {
        name: &'a str,
        bio: &'a str,
        age: Option<i16>,
        pet: &'a str,
        #[serde(default)]
        city: String,
    }
    let graph = Graph::temporary(&town::SCHEMA)?;
    let ann = graph.write(|txn| {
        let ann = txn.upsert_from::<Person>("Ann", &json!({"bio": "long", "age": 3}))?;
        txn.update_from(ann, &json!({"pet": "cat", "age": null}))?;
        txn.link_from::<Knows>(ann, ann, &json!({"since": 7}))?;
        Ok(ann)
    })?;
    let txn = graph.read()?;
    let card: Card<'_> = txn.get(ann)?.unwrap().deserialize()?;
    assert_eq!((card.bio, card.age, card.pet, &*card.city), ("long", None, "cat", ""));
    let record = txn.get(ann)?.unwrap();
    assert!(std::ptr::eq(card.name, record.get(Person::NAME)?));
    let all: BTreeMap<&str, serde_json::Value> = record.deserialize()?;
    assert_eq!(json!(all), json!({"name": "Ann", "score": 0.0, "bio": "long", "pet": "cat"}));
    let knows = txn.scan::<Knows>().into_iter().next().unwrap()?;
    assert_eq!(json!(knows), json!({"since": 7, "story": null, "moments": null}));
    Ok(())
}

#[test]
fn snake_case_names_find_the_schemas_fields() -> Result<()> {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Resident {
        #[serde(alias = "hometown")]
        home_town: Option<String>,
    }
    let graph = Graph::temporary(&compile("struct A $G.node $G.open { homeTown @0 :Text; }")?)?;
    let written = Resident { home_town: Some("Ely".into()) };
    let id = graph.write(|txn| txn.insert_by_name("A", &txn.fields_from("A", &written)?))?;
    let txn = graph.read()?;
    let record = txn.get(id)?.unwrap();
    assert_eq!(record.value("homeTown")?, Value::from("Ely"));
    assert_eq!(record.properties()?, []);
    assert_eq!(record.deserialize::<Resident>()?, written);
    let twice = json!({"home_town": "a", "homeTown": "b"});
    assert_fails(txn.fields_from("A", &twice), &["A.homeTown", "twice"]);
    Ok(())
}

#[test]
fn a_value_that_would_change_in_a_write_is_refused_with_its_place() -> Result<()> {
    let graph = Graph::temporary(&every_type::SCHEMA)?;
    let deep = (0..200).fold(json!(1), |inner, _| json!([inner]));
    let cases = [
        (json!({"tiny": 200}), ["Thing.tiny", "out of range"]),
        (json!({"tiny": 1.5}), ["Thing.tiny", "not a Int8"]),
        (json!({"shape": null}), ["Thing.shape", "cannot be absent"]),
        (json!({"tiny": null}), ["Thing.tiny", "needs a value"]),
        (json!({"ratio": 16_777_217}), ["Thing.ratio", "rounded"]),
        (json!({"ratio": 0.123_456_789_012}), ["Thing.ratio", "rounded"]),
        (json!({"shape": {"radius": u64::MAX}}), ["Thing.shape.radius", "rounded"]),
        (json!({"shape": {"radius": 1, "name": "x"}}), ["Thing.shape", "one union"]),
        (json!({"colour": "mauve"}), ["Thing.colour", "red, green, blue"]),
        (json!({"blob": [256]}), ["Thing.blob", "not a Data"]),
        (json!({"day": "2024"}), ["Thing.day", "not a date"]),
        (json!({"moment": "2024-03-04T05:06:07.000000001Z"}), ["Thing.moment", "microseconds"]),
        (json!({"tree": {"children": [{"value": null}]}}), ["tree.children[0].value", "needs"]),
        (json!({"grid": deep}), ["Thing.grid[0]", "at most 32 deep"]),
        (json!({"hgue": 1}), ["no field `hgue`", "`huge`"]),
        (json!([1]), ["Thing", "not a struct or a map"]),
    ];
    for (value, parts) in cases {
        assert_fails(graph.write(|txn| txn.insert_from::<Thing>(&value)), &parts);
    }
    assert_eq!(graph.read()?.count::<Thing>()?, 0);
    Ok(())
}

#[test]
fn a_value_that_would_change_in_a_read_is_refused_with_its_place() -> Result<()> {
    #[derive(Debug, Deserialize)]
    struct Pet<T> {
        pet: T,
    }
    let graph = Graph::temporary(&town::SCHEMA)?;
    let with_pet = |pet: Value<'_>| {
        let fields = Fields::new().set("pet", pet);
        let id = graph.write(|txn| txn.upsert_by_name("Person", "Ann", &fields))?;
        Ok::<_, capngraph::Error>((graph.read()?, id))
    };
    macro_rules! read {
        ($stored:expr => $wanted:ty) => {{
            let (txn, id) = with_pet($stored.into())?;
            txn.get(id)?.unwrap().deserialize::<Pet<$wanted>>().map(|found| found.pet)
        }};
    }
    assert_eq!(read!(0.1 => f32)?, 0.1);
    assert_eq!(read!(3 => f64)?, 3.0);
    assert_fails(read!(300 => u8), &["Person:1.pet", "300"]);
    assert_fails(read!(1.5 => i64), &["Person:1.pet", "1.5"]);
    assert_fails(read!(1e300 => f32), &["Person:1.pet", "rounded"]);
    assert_fails(read!((1_i64 << 53) + 1 => f64), &["Person:1.pet", "rounded"]);
    assert_fails(read!(Value::from_iter([1, 2, 3]) => (u8, u8)), &["has 3 items"]);
    assert_fails(read!(Value::from_iter([1, -2]) => Vec<u8>), &["Person:1.pet[1]", "-2"]);
    assert_fails(read!(Value::Null => String), &["Person:1.pet", "`Option`"]);
    Ok(())
}
