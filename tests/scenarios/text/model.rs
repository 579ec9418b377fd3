//! Random writes, loads and rollbacks, with searches that a plain scorer must agree with.

use std::collections::BTreeMap;

use capngraph::{
    AnyNode, Condition, Error, Field, Fields, NodeId, ReadTxn, Result, Rule, TextHit, WriteTxn,
};
use capngraph_tests::{assert_sound, quick, scratch_with};
use fastrand::Rng;

use super::plain::{self, Clause, Document};

#[derive(Clone)]
struct Note {
    title: Vec<String>,
    body: Vec<String>,
    year: u16,
    is_hot: bool,
}

type Notes = BTreeMap<u64, Note>;

/// Small numbers are far more common than large ones.
fn word(rng: &mut Rng) -> String {
    format!("w{}", 400f64.powf(rng.f64()) as u32)
}

impl Note {
    /// The lengths drift with `scale`, so that stored bounds meet other averages than their own.
    fn random(rng: &mut Rng, scale: usize) -> Self {
        let mut words = |most| (0..rng.usize(..=most)).map(|_| word(rng)).collect();
        Self { title: words(2), body: words(scale), year: rng.u16(..1000), is_hot: false }
    }

    fn fields(&self) -> Fields<'static> {
        let fields = Fields::new().set("title", self.title.join(" ")).set("year", self.year);
        fields.set("body", self.body.join(", "))
    }
}

fn rules() -> [Rule; 2] {
    let weighted = Rule::fulltext("Note", &["title", "body"]).with_weights(&[2.5, 1.0]);
    [weighted.named("all"), Rule::fulltext("Hot", &["body"]).on_label().named("hot")]
}

fn documents(notes: &Notes, index: &str) -> BTreeMap<u64, Document> {
    let document = |note: &Note| match index {
        "all" => vec![(2.5, note.title.clone()), (1.0, note.body.clone())],
        _ => Vec::from_iter(note.is_hot.then(|| (1.0, note.body.clone()))),
    };
    notes.iter().map(|(id, note)| (*id, document(note))).collect()
}

fn change(txn: &mut WriteTxn<'_>, notes: &mut Notes, rng: &mut Rng, scale: usize) -> Result<()> {
    // The newest note is chosen often, so that a recent change is changed again.
    let position = if rng.u8(..4) == 0 { 0 } else { rng.usize(..=notes.len()) };
    let chosen =
        notes.iter_mut().nth_back(position).map(|(id, note)| (NodeId::from_raw(*id), note));
    match (chosen, rng.u8(..8)) {
        (Some((id, _)), 0 | 1) => {
            txn.delete(id)?;
            notes.remove(&id.raw());
        }
        (Some((id, note)), 2..=4) => {
            *note = Note { is_hot: note.is_hot, ..Note::random(rng, scale) };
            txn.update_by_name(id, &note.fields())?;
        }
        (Some((id, note)), 5 | 6) => {
            note.is_hot = txn.add_label(id, "Hot")? || !txn.remove_label(id, "Hot")?;
        }
        _ => {
            let note = Note::random(rng, scale);
            let fields = note.fields().set("name", rng.u64(..).to_string());
            notes.insert(txn.insert_by_name("Note", &fields)?.raw(), note);
        }
    }
    Ok(())
}

fn random_clauses(rng: &mut Rng, has_syntax: bool) -> Vec<Clause> {
    let clause = |rng: &mut Rng| {
        let mut words = vec![word(rng)];
        match if has_syntax { rng.u8(..5) } else { 0 } {
            3 => words.push(format!("w{}", rng.u8(1..4))),
            4 => words[0].push('*'),
            _ => {}
        }
        let sign = if has_syntax { ["+", "-", "", ""][rng.usize(..4)] } else { "" };
        Clause { sign, words }
    };
    (0..rng.usize(1..if has_syntax { 4 } else { 8 })).map(|_| clause(rng)).collect()
}

/// Runs one random search, compares it with the plain scorer, and returns its hits.
fn compare(txn: &ReadTxn<'_>, notes: &Notes, seed: u64) -> Result<Vec<TextHit<AnyNode>>> {
    let rng = &mut Rng::with_seed(seed);
    let index = ["all", "all", "hot"][rng.usize(..3)];
    let has_syntax = rng.bool();
    let clauses = random_clauses(rng, has_syntax);
    let words: String = clauses.iter().map(Clause::to_string).collect();
    let count = [1, 3, 10, 5000][rng.usize(..4)];
    let filter = rng.u8(..8);
    let before = [3, 500][rng.usize(..2)];
    let among: Vec<_> = notes.keys().copied().filter(|_| rng.u8(..4) == 0).collect();
    let search = || {
        let search = txn.search_index::<AnyNode>(index, &words, count);
        let search = if has_syntax { search.syntax() } else { search };
        match filter {
            0 => search.filter(Field::named("year").lt(before)),
            1 => search.filter(Condition::label("Hot")),
            2 => search.among(txn.walk_from(among.iter().map(|id| NodeId::from_raw(*id)))),
            _ => search,
        }
    };
    let mut scores = plain::scores(&documents(notes, index), &clauses);
    scores.retain(|id, _| match filter {
        0 => notes[id].year < before,
        1 => notes[id].is_hot,
        2 => among.binary_search(id).is_ok(),
        _ => true,
    });
    let mut best: Vec<_> = scores.values().copied().collect();
    best.sort_by(|a, b| b.total_cmp(a));
    best.truncate(count);

    let hits = search().hits()?;
    let context = format!("{words:?} in {index}, filter {filter}, seed {seed}");
    assert_eq!(hits, search().without_pruning().hits()?, "{context}");
    assert_eq!(hits.len(), best.len(), "{context}");
    for (hit, best) in hits.iter().zip(best) {
        for expected in [best, scores[&hit.id.raw()]] {
            assert!((hit.score - expected).abs() < 1e-5, "{context}: {hit:?} is not {expected}");
        }
    }
    assert!(hits.is_sorted_by(|a, b| (-a.score, a.id.raw()) < (-b.score, b.id.raw())), "{context}");
    Ok(hits)
}

fn undo<R>() -> Result<R> {
    Err(Error::InvalidRequest("undo".into()))
}

#[test]
fn searches_agree_with_a_plain_scorer_and_with_a_fresh_index() -> Result<()> {
    let mut total_hits = 0;
    for (seed, options) in [(1, quick().tiny_blocks(400)), (2, quick())] {
        let rng = &mut Rng::with_seed(seed);
        let graph = scratch_with(options, super::schema());
        graph.write(|txn| rules().into_iter().try_for_each(|rule| txn.create_rule(rule)))?;
        let mut notes = Notes::new();
        for round in 0..12 {
            let scale = [3, 20, 8][round / 4];
            if round % 6 == 1 {
                graph.load(|loader| {
                    for _ in 0..600 {
                        let note = Note::random(rng, scale);
                        let fields = note.fields().set("name", rng.u64(..).to_string());
                        notes.insert(loader.insert_by_name("Note", &fields)?.raw(), note);
                    }
                    Ok(())
                })?;
            }
            let snapshot = graph.read()?;
            let notes_before = notes.clone();
            graph.write(|txn| {
                (0..rng.usize(..150)).try_for_each(|_| change(txn, &mut notes, rng, scale))?;
                let seeds: Vec<_> = (0..5).map(|_| rng.u64(..)).collect();
                let mut fresh = Vec::new();
                let undone = txn.all_or_nothing(|txn| {
                    for rule in rules() {
                        txn.drop_rule(&rule.name)?;
                        txn.create_rule(rule)?;
                    }
                    fresh = seeds.iter().map(|seed| compare(txn, &notes, *seed)).collect();
                    undo::<()>()
                });
                assert!(matches!(undone, Err(Error::InvalidRequest(why)) if why == "undo"));
                let undone = txn.all_or_nothing(|txn| {
                    let mut notes = notes.clone();
                    (0..40).try_for_each(|_| change(txn, &mut notes, rng, scale))?;
                    undo::<()>()
                });
                assert!(matches!(undone, Err(Error::InvalidRequest(why)) if why == "undo"));
                for (seed, fresh) in seeds.iter().zip(fresh) {
                    let hits = compare(txn, &notes, *seed)?;
                    assert_eq!(hits, fresh?);
                    total_hits += hits.len();
                }
                Ok(())
            })?;
            compare(&snapshot, &notes_before, rng.u64(..))?;
            compare(&graph.read()?, &notes, rng.u64(..))?;
        }
        assert_sound(&graph);
    }
    assert!(total_hits > 1000, "{total_hits}");
    Ok(())
}

#[test]
fn pruning_changes_no_hit_in_long_lists() -> Result<()> {
    let rng = &mut Rng::with_seed(3);
    let graph = scratch_with(quick(), &capngraph::Schema::open_graph());
    graph.write(|txn| txn.create_rule(Rule::fulltext("Note", &["body"]).on_label()))?;
    // The later, longer notes stay in a segment of their own, and move the average.
    for (count, scale) in [(15_000, 6), (300, 60)] {
        graph.load(|loader| {
            let mut insert = |_| loader.insert_by_name("Note", &Note::random(rng, scale).fields());
            (0..count).try_for_each(|number| insert(number).map(drop))
        })?;
    }
    let txn = graph.read()?;
    for round in 0..150 {
        let words: String =
            random_clauses(rng, round % 5 == 0).iter().map(Clause::to_string).collect();
        let search = || txn.search_by_name("Note", "body", &words, 1 + round % 12).syntax();
        assert_eq!(search().hits()?, search().without_pruning().hits()?, "{words}");
    }
    Ok(())
}
