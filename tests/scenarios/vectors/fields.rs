//! Vector fields read and change as ordinary lists do, and refuse what cannot be searched.

use capngraph::{Field, Fields, Graph, Id, Result, Value, WriteTxn};
use capngraph_tests::library::{Author, Passage, SCHEMA, WrittenBy};
use capngraph_tests::{assert_fails, assert_sound, compile, quick, scratch_with};

use super::entry_counts;

const SENTENCES: [&[f32]; 3] = [&[1.0, 0.0], &[0.0, 2.0], &[1.0, 0.0]];

fn passage(txn: &mut WriteTxn<'_>, number: u32) -> Result<Id<Passage>> {
    txn.insert_with::<Passage>(&Fields::new(), |mut passage| {
        passage.set_number(number);
        passage.set_text("cold");
        passage.set_embedding(&[number as f32, 0.5, -1.0])?;
        let mut sentences = passage.reborrow().init_sentences(3);
        (0..).zip(SENTENCES).try_for_each(|(at, sentence)| sentences.set(at, sentence))?;
        Ok(passage.get_style().set_tone(&[7.0])?)
    })
}

fn slabs(graph: &Graph) -> Vec<Vec<u8>> {
    let txn = graph.read().unwrap();
    txn.raw_entries("vectors").unwrap().into_iter().map(|(_, slab)| slab.to_vec()).collect()
}

#[test]
fn every_way_of_reading_gives_the_one_stored_copy() -> Result<()> {
    let graph = scratch_with(quick(), &SCHEMA);
    let id = graph.write(|txn| passage(txn, 4))?;
    let txn = graph.read()?;
    let record = txn.get(id)?.unwrap();
    let reader = record.reader()?;
    let lent = record.get(Passage::EMBEDDING)?.unwrap();
    assert_eq!(lent, [4.0, 0.5, -1.0]);
    assert!(std::ptr::eq(reader.get_embedding()?.as_slice().unwrap(), lent));
    assert!(std::ptr::eq(record.vectors("embedding")?[0], lent));
    let in_slab = |(_, slab): &(_, &[u8])| slab.as_ptr_range().contains(&lent.as_ptr().cast());
    assert!(txn.raw_entries("vectors")?.iter().any(in_slab));
    assert_eq!(txn.raw_entries("cold")?.len(), 1, "only the text is cold");

    assert_eq!(record.get(Passage::SENTENCES)?, SENTENCES);
    let sentences = reader.get_sentences()?.iter().map(|one| one.unwrap().iter().collect());
    assert_eq!(sentences.collect::<Vec<Vec<f32>>>(), SENTENCES);
    assert_eq!(record.value("embedding")?, lent.into());
    assert_eq!(record.value("sentences")?, SENTENCES[..].into());
    assert_eq!(record.value("style")?, Value::Map(vec![("tone".into(), vec![7f32].into())]));
    assert_eq!(reader.get_text()?, "cold");
    assert_fails(record.vectors("text"), &["Passage.text is not a vector", "embedding, sentences"]);
    Ok(())
}

#[test]
fn a_vector_may_be_absent_and_a_list_of_them_empty() -> Result<()> {
    let graph = scratch_with(quick(), &SCHEMA);
    let id = graph.write(|txn| passage(txn, 1))?;
    graph.write(|txn| {
        txn.unset(id, Passage::EMBEDDING)?;
        txn.set(id, Passage::SENTENCES, &SENTENCES[..0])
    })?;
    let txn = graph.read()?;
    let record = txn.get(id)?.unwrap();
    assert_eq!(record.get(Passage::EMBEDDING)?, None);
    assert!(!record.reader()?.has_embedding() && record.reader()?.get_sentences()?.is_empty());
    assert_eq!(record.value("sentences")?, Value::List(Vec::new()));
    assert_eq!(txn.find(Passage::EMBEDDING.absent().and(Passage::SENTENCES.present())).count()?, 1);
    assert_eq!(txn.nearest(Passage::EMBEDDING, &[0.0; 3], 1).hits()?, []);
    assert_eq!(txn.nearest(Passage::SENTENCES, &[1.0; 2], 1).hits()?, []);
    assert_eq!(
        txn.nearest(Field::<Passage>::named("style.tone"), &[2.0], 1).hits()?[0].distance,
        -14.0
    );
    assert_sound(&graph);
    graph.write(|txn| txn.delete(id))?;
    assert_eq!(entry_counts(&graph), [0; 3]);
    Ok(())
}

#[test]
fn an_update_touches_only_the_vectors_that_it_changes() -> Result<()> {
    let graph = scratch_with(quick(), &SCHEMA);
    let id = graph.write(|txn| passage(txn, 1))?;
    let before = slabs(&graph);
    graph.write(|txn| {
        txn.update(id, |mut passage| passage.set_text("new"))?;
        txn.set(id, Passage::NUMBER, 2)?;
        txn.set(id, Passage::EMBEDDING, vec![1.0, 0.5, -1.0])
    })?;
    assert_eq!(slabs(&graph), before);

    let reordered = [SENTENCES[1], &[-1.0, 0.0], SENTENCES[0]];
    graph.write(|txn| {
        txn.update(id, |passage| passage.get_embedding().unwrap().set(2, 9.0))?;
        txn.set(id, Passage::SENTENCES, &reordered[..])
    })?;
    let txn = graph.read()?;
    assert_eq!(txn.get(id)?.unwrap().get(Passage::SENTENCES)?, reordered);
    assert_eq!(txn.nearest(Passage::EMBEDDING, &[1.0, 0.5, 5.0], 9).hits()?[0].distance, 4.0);
    assert_eq!(txn.nearest(Passage::SENTENCES, &[5.0, 1.0], 9).hits()?[0].position, 2);
    assert_sound(&graph);
    Ok(())
}

#[test]
fn a_search_starts_a_walk_and_a_walk_narrows_a_search() -> Result<()> {
    let graph = scratch_with(quick(), &SCHEMA);
    let authors = graph.write(|txn| {
        let authors = ["even", "odd"].map(|name| txn.upsert::<Author>(name, |_| ()).unwrap());
        for number in 0..10 {
            let from = passage(txn, number)?;
            let to = authors[number as usize % 2];
            txn.link::<WrittenBy>(from, to, |mut by| by.set_role(&[number as f32, 0.0]).unwrap())?;
        }
        Ok(authors)
    })?;
    let txn = graph.read()?;
    let query = [6.9, 0.5, -1.0];
    let found = txn.nearest(Passage::EMBEDDING, &query, 3).walk().out::<WrittenBy>().ids();
    assert_eq!(found.collect::<Result<Vec<_>>>()?, [authors[1], authors[0], authors[0]]);

    let even =
        txn.nearest(Passage::EMBEDDING, &query, 3).among(txn.walk(authors[0]).in_::<WrittenBy>());
    let numbers = even.walk().records().map(|passage| passage?.get(Passage::NUMBER));
    assert_eq!(numbers.collect::<Result<Vec<_>>>()?, [6, 8, 4]);
    assert_eq!(txn.nearest(Passage::EMBEDDING, &query, 3).among(txn.walk(authors[0])).hits()?, []);

    let by_role =
        || Ok(graph.read()?.nearest(WrittenBy::ROLE, &[3.1, 0.0], 1).walk().targets().ids().next());
    assert_eq!(by_role().and_then(Option::unwrap)?, authors[1]);
    graph.write(|txn| txn.detach_delete(authors[1]))?;
    assert_eq!(by_role().and_then(Option::unwrap)?, authors[0]);
    assert_sound(&graph);
    Ok(())
}

#[test]
fn a_vector_that_cannot_be_searched_is_refused_and_changes_nothing() -> Result<()> {
    let graph = scratch_with(quick(), &SCHEMA);
    let id = graph.write(|txn| passage(txn, 1))?;
    let before = slabs(&graph);
    let cases: [(&[f32], &str); 7] = [
        (&[1.0, 2.0, 3.0], "has 3 dimensions, but the field has 2"),
        (&[], "has 0 dimensions"),
        (&[1.0, f32::NAN], "number 1 of the vector is NaN"),
        (&[f32::NEG_INFINITY, 1.0], "number 0 of the vector is -inf"),
        (&[0.0, -0.0], "a zero vector has no direction"),
        (&[3e30, 0.0], "length is 3.0e30; the most is 1e18"),
        (&[1e-30, 0.0], "under cosine the least is 1e-18"),
    ];
    for (vector, why) in cases {
        let fields = Fields::new().set("embedding", vec![5f32; 3]);
        let fields = fields.set("sentences", &[SENTENCES[0], vector][..]).set("number", 2);
        let parts = ["Passage.sentences: in item 1", why];
        // Both commit after the refusal.
        assert_fails(graph.write(|txn| Ok(txn.update_by_name(id, &fields)))?, &parts);
        assert_fails(graph.load(|loader| Ok(loader.insert_by_name("Passage", &fields)))?, &parts);
        let txn = graph.read()?;
        let search = || txn.nearest(Passage::SENTENCES, vector, 1);
        assert_fails(search().hits(), &["the query for Passage.sentences", why]);
        assert_fails(search().walk().out::<WrittenBy>().count(), &[why]);
    }
    let too_many = graph
        .write(|txn| txn.insert::<Passage>(|passage| _ = passage.init_sentences((1 << 20) + 1)));
    assert_fails(too_many, &["Passage.sentences", "at most 1048576 vectors"]);
    assert_eq!(slabs(&graph), before);
    graph.write(|txn| {
        let author = txn.upsert::<Author>("a", |_| ())?;
        assert_fails(txn.link::<WrittenBy>(id, author, |_| ()), &["WrittenBy.role"]);
        txn.set(id, Passage::EMBEDDING, vec![0.0; 3])
    })?;
    let txn = graph.read()?;
    assert_fails(
        txn.nearest_by_name("Author", "name", &[1.0], 1).hits(),
        &["is not a vector field"],
    );
    assert_fails(txn.nearest_by_name("Passage", "embeding", &[1.0], 1).hits(), &["`embedding`?"]);
    assert_sound(&graph);
    Ok(())
}

#[test]
fn the_widest_vectors_are_stored_and_a_misplaced_annotation_is_refused() -> Result<()> {
    let schema = |field: &str| compile(&format!("struct A $G.node {{ {field} }}"));
    let cases = [
        ("x @0 :List(Float64) $G.vector(dimensions = 3);", "needs a List(Float32)"),
        ("x @0 :List(Float32) $G.vector(metric = dot);", "1 to 16384 `dimensions`, not 0"),
        ("x @0 :List(Float32) $G.vector(dimensions = 16385);", "not 16385"),
        ("x @0 :List(Float32) = [1] $G.vector(dimensions = 1);", "or have a default"),
        ("union { x @0 :List(Float32) $G.vector(dimensions = 1); y @1 :Text; }", "in a union"),
    ];
    cases.into_iter().for_each(|(field, why)| assert_fails(schema(field), &["A.x", why]));

    let graph =
        scratch_with(quick(), &schema("x @0 :List(Float32) $G.vector(dimensions = 16384);")?);
    for value in [1f32, 2.0, 4.0] {
        graph.write(|txn| txn.insert_by_name("A", &Fields::new().set("x", vec![value; 16384])))?;
    }
    let hits = graph.read()?.nearest_by_name("A", "x", &[0.0; 16384], 5).hits()?;
    assert!(hits.iter().map(|hit| hit.distance).eq([128.0, 256.0, 512.0]));
    let other = schema("x @0 :List(Float32) $G.vector(dimensions = 16384, metric = dot);")?;
    assert_fails(Graph::open(graph.path(), &other), &["A.x", "dot vector"]);
    Ok(())
}
