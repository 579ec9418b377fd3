//! The work that is cut short. Each step is one call, which must be all or nothing.

use std::ops::Range;

use capngraph::{Fields, Rule, Schema};
use capngraph_tests::ledger;
use capngraph_tests::town::{self, Dot, Line, Person};

use crate::site::{BACKUP, Outcome, REPLICA, Site};

capngraph::include_schema!(mod stock_1);
capngraph::include_schema!(mod stock_2);
capngraph::include_schema!(mod stock_3);

pub type Step = fn(&Site) -> Outcome;

pub struct Workload {
    /// The steps before the first power cut.
    pub setup: &'static [Step],
    pub work: &'static [Step],
}

impl Workload {
    pub fn named(name: &str) -> Self {
        let (setup, work): (&[Step], &[Step]) = match name {
            "creation" => (&[], &[create, commit, commit]),
            // The worker runs the steps of "shared commits" on several threads.
            "commits" | "shared commits" => (&[create, fill_ledger], &[commit as Step; 14]),
            "small commits" => (&[create, count, count, count, count, count], &[count as Step; 3]),
            "queries" => (&[|site| site.create(&Schema::open_graph())], QUERIES),
            "text" => (&[create, |site| describe(site, 0..20, "old")], TEXT),
            "vectors" => (&[create], VECTORS),
            "loads" => (&[create], &[load, load, commit, load]),
            "evolutions" => (&[|site| site.create(&stock_1::SCHEMA), fill_stock], EVOLUTIONS),
            "backups" => (&[create, commit, commit, commit], BACKUPS),
            "publishes" => (&[create, commit], PUBLISHES),
            "first publish" => (&[create, commit], &[publish]),
            "restores" => (&[create, commit, publish], &[restore, commit, publish, update_replica]),
            _ => panic!("no workload {name}"),
        };
        Self { setup, work }
    }

    pub fn steps(&self) -> Vec<Step> {
        [self.setup, self.work].concat()
    }
}

fn create(site: &Site) -> Outcome {
    site.create(&town::SCHEMA)
}

fn commit(site: &Site) -> Outcome {
    site.write(|txn| ledger::add(txn, false))
}

/// Soon reuses the same few pages, so that the file stops growing.
fn count(site: &Site) -> Outcome {
    site.query("MERGE (d:Dot) SET d.number = d.number + 1")
}

/// Brings the ledger near the size at which its commits delete too.
fn fill_ledger(site: &Site) -> Outcome {
    site.write(|txn| (0..34).try_for_each(|_| ledger::add(txn, false).map(drop)))
}

const QUERIES: &[Step] = &[
    |site| site.query("UNWIND range(1, 30) AS n CREATE (:Stop {n: n, visits: 0})"),
    |site| site.query("CREATE INDEX FOR (s:Stop) ON (s.n)"),
    |site| site.query("MATCH (a:Stop), (b:Stop {n: a.n + 1}) CREATE (a)-[:NEXT {km: a.n}]->(b)"),
    |site| site.query("MATCH (s:Stop) WHERE s.n % 2 = 0 SET s:Even, s.visits = s.visits + 1"),
    |site| site.query("UNWIND range(25, 35) AS n MERGE (s:Stop {n: n}) SET s.visits = n"),
    |site| site.query("MATCH (s:Even) WHERE s.n < 12 DETACH DELETE s"),
    |site| site.query("MATCH (s:Even) REMOVE s:Even, s.visits"),
];

/// A change of more than 64 texts makes a segment, and enough segments are merged.
const TEXT: &[Step] = &[
    |site| site.write(|txn| txn.create_rule(Rule::fulltext("Person", &["bio"]))),
    |site| describe(site, 3..4, "single"),
    |site| describe(site, 0..70, "first"),
    |site| describe(site, 0..70, "second"),
    |site| describe(site, 30..40, "few"),
    |site| describe(site, 0..70, "third"),
    |site| site.query("MATCH (p:Person) WHERE p.name > '2' DELETE p"),
];

fn describe(site: &Site, people: Range<u32>, word: &str) -> Outcome {
    site.write(|txn| {
        for n in people {
            let bio = format!("{word} words about number{n} of kind{}", n % 7);
            txn.upsert::<Person>(&n.to_string(), |mut person| person.set_bio(&bio))?;
        }
        Ok(())
    })
}

const VECTORS: &[Step] = &[
    |site| set_tastes(site, 0..50, 0.0),
    |site| set_tastes(site, 50..51, 0.0),
    |site| set_tastes(site, 10..30, 0.5),
    |site| site.query("MATCH (p:Person) WHERE p.name < '3' DELETE p"),
    |site| set_tastes(site, 0..10, 9.0),
];

fn set_tastes(site: &Site, people: Range<u16>, shift: f32) -> Outcome {
    site.write(|txn| {
        for n in people {
            let id = txn.upsert::<Person>(&n.to_string(), |_| ())?;
            let taste = [n % 4, n / 4 % 4, n / 16].map(|part| f32::from(part) + shift);
            txn.set(id, Person::TASTE, &taste[..])?;
        }
        Ok(())
    })
}

/// Large enough that the loader sorts in temporary files.
fn load(site: &Site) -> Outcome {
    Ok(site.graph()?.load(|loader| {
        let dots = (0..20).map(|n| loader.insert::<Dot>(|mut dot| dot.set_number(n)));
        let dots = dots.collect::<capngraph::Result<Vec<_>>>()?;
        for n in 0..150 {
            let weight = n as f64;
            loader.link::<Line>(dots[n % 20], dots[n * 7 % 19], |mut it| it.set_weight(weight))?;
        }
        Ok(())
    })?)
}

fn fill_stock(site: &Site) -> Outcome {
    site.query("UNWIND range(1, 120) AS n CREATE (:Item {number: n, count: n % 9, note: 'n' + n})")
}

/// The first takes several commits, between which the old schema must still show.
const EVOLUTIONS: &[Step] = &[
    |site| Ok(site.graph()?.evolve(&stock_2::SCHEMA).run().map(drop)?),
    |site| {
        let evolution = site.graph()?.evolve(&stock_2::SCHEMA).convert("dozens", "Item", |item| {
            Ok(Fields::new().set("count", item.value("count")?.as_i64().map(|count| count * 12)))
        });
        Ok(evolution.run().map(drop)?)
    },
    |site| Ok(site.graph()?.evolve(&stock_3::SCHEMA).rewrite("Item").run().map(drop)?),
];

const BACKUPS: &[Step] = &[
    |site| Ok(site.graph()?.backup(site.vacant(BACKUP))?),
    commit,
    |site| Ok(ledger::commit(&site.options.open_existing(site.path(BACKUP))?).map(drop)?),
];

const PUBLISHES: &[Step] = &[
    publish,
    commit,
    publish,
    commit,
    |site| Ok(site.snapshots()?.publish_full(site.graph()?).map(drop)?),
    |site| Ok(site.snapshots()?.prune(1).map(drop)?),
];

fn publish(site: &Site) -> Outcome {
    site.snapshots()?.publish(site.graph()?)?;
    Ok(())
}

fn restore(site: &Site) -> Outcome {
    Ok(site.snapshots()?.latest()?.restore(site.vacant(REPLICA))?)
}

fn update_replica(site: &Site) -> Outcome {
    site.snapshots()?.latest()?.update(&site.options.open_existing(site.path(REPLICA))?)?;
    Ok(())
}
