//! The requests that read.

use anyhow::{Context, Result, ensure};
use capngraph_benches::arrays::Rows;
use capngraph_benches::sqlite::sum;
use capngraph_benches::workload::{Query, YOUNG, digest, queries};
use capngraph_benches::{dataset, quantile, timed};
use fastrand::Rng;

use crate::Comparison;
use crate::people::{Knows, Person};
use crate::stores::{Stores, city};

const ROUNDS: usize = 9;
/// About how long the slower contender takes over a round.
const ROUND_NANOS: f64 = 1e8;
/// Three edges in ten weigh less than this.
pub const LIGHT: u32 = 300;

/// Answers each query with a request of its own. Returns the sum of the answers, and the
/// nanoseconds for one request.
pub fn serve(
    batch: &[Query],
    mut request: impl FnMut(&Query) -> Result<u64>,
) -> Result<(u64, f64)> {
    let (answer, nanos) = timed(|| batch.iter().map(&mut request).sum::<Result<u64>>());
    Ok((answer?, nanos / batch.len() as f64))
}

/// Each contender's median time for a request. They take turns at rounds of new random queries,
/// each after other queries that win back the cache, and must give the same answers.
pub fn compare(
    stores: &Stores,
    mut ours: impl FnMut(&Query) -> Result<u64>,
    mut peer: impl FnMut(&Query) -> Result<u64>,
) -> Result<[f64; 2]> {
    let mut rng = Rng::with_seed(1);
    let mut samples = [Vec::new(), Vec::new()];
    let mut count = 1;
    // The first rounds find how many queries fill a round, and are not counted.
    while samples[0].len() < ROUNDS {
        let [warming, batch] = [(); 2].map(|()| queries(&mut rng, stores.data.nodes(), count));
        let (our_answer, our_nanos) = serve(&warming, &mut ours).and(serve(&batch, &mut ours))?;
        let (answer, peer_nanos) = serve(&warming, &mut peer).and(serve(&batch, &mut peer))?;
        ensure!(our_answer == answer, "the answers differ: {our_answer} and {answer}");
        let is_short = our_nanos.max(peer_nanos) * count as f64 * 1.5 < ROUND_NANOS;
        // A round may have been long only because it built a fence.
        if is_short && samples[0].len() <= 1 {
            samples.iter_mut().for_each(Vec::clear);
            count *= 2;
        } else {
            samples[0].push(our_nanos);
            samples[1].push(peer_nanos);
        }
    }
    Ok(samples.map(|mut samples| quantile(&mut samples, 0.5)))
}

/// Compares with a statement that gives one number.
fn compare_with_sql<P: rusqlite::Params>(
    stores: &Stores,
    ours: impl FnMut(&Query) -> Result<u64>,
    sql: &str,
    parameters: impl Fn(&Query) -> P,
) -> Result<Comparison> {
    let mut statement = stores.sqlite.connection().prepare(sql)?;
    let peer = |query: &Query| sum(&mut statement, parameters(query));
    compare(stores, ours, peer).map(Comparison::with_sqlite)
}

/// Looks every key up once in both stores, as a service that has run for a while has.
fn warm_keys(stores: &Stores) -> Result<()> {
    let txn = stores.graph.read()?;
    let mut statement =
        stores.sqlite.connection().prepare("SELECT id FROM node WHERE handle = ?1")?;
    for key in (0..stores.data.nodes()).map(dataset::key) {
        let id = txn.id_of::<Person>(&key)?.context("a person is missing")?;
        ensure!(id.sequence() == sum(&mut statement, [&key])?, "the ids of {key} differ");
    }
    Ok(())
}

/// Finds a person by key, and reads a field.
pub fn key(stores: &Stores) -> Result<Comparison> {
    warm_keys(stores)?;
    let ours = |query: &Query| {
        let txn = stores.graph.read()?;
        let person = txn.get_by_key::<Person>(&query.key)?.context("a person is missing")?;
        Ok(digest(0, person.reader()?.get_name()?.to_str()?))
    };
    let mut statement =
        stores.sqlite.connection().prepare("SELECT name FROM node WHERE handle = ?1")?;
    let peer = |query: &Query| {
        Ok(statement.query_row([&query.key], |row| Ok(digest(0, row.get_ref(0)?.as_str()?)))?)
    };
    compare(stores, ours, peer).map(Comparison::with_sqlite)
}

/// Finds a person by key, and reads two fields of each person whom they know.
pub fn our_key_hop(stores: &Stores, query: &Query) -> Result<u64> {
    let txn = stores.graph.read()?;
    let mut answer = 0;
    for friend in txn.walk_key::<Person>(&query.key).out::<Knows>().records() {
        let friend = friend?;
        let friend = friend.reader()?;
        answer += digest(friend.get_age(), friend.get_name()?.to_str()?);
    }
    Ok(answer)
}

pub fn key_hop(stores: &Stores) -> Result<Comparison> {
    warm_keys(stores)?;
    let mut statement = stores.sqlite.connection().prepare(
        "SELECT f.age, f.name FROM node p CROSS JOIN edge ON src = p.id
         CROSS JOIN node f ON f.id = dst WHERE p.handle = ?1",
    )?;
    let peer = |query: &Query| {
        let mut rows = statement.query([&query.key])?;
        let mut answer = 0;
        while let Some(row) = rows.next()? {
            answer += digest(row.get(0)?, row.get_ref(1)?.as_str()?);
        }
        Ok(answer)
    };
    compare(stores, |query| our_key_hop(stores, query), peer).map(Comparison::with_sqlite)
}

#[inline]
fn sum_of_ids(walk: capngraph::Walk<'_, Person>) -> Result<u64> {
    let mut answer = 0;
    walk.for_each(|far| answer += far.sequence())?;
    Ok(answer)
}

/// Two hops, with a condition on the second edge.
pub fn edge_filter(stores: &Stores) -> Result<Comparison> {
    let ours = |query: &Query| {
        let txn = stores.graph.read()?;
        let friends = txn.walk(stores.id(query.node)).out::<Knows>();
        sum_of_ids(friends.step_where(Knows::OUT, Knows::WEIGHT.lt(LIGHT)))
    };
    let sql = "SELECT sum(b.dst) FROM edge a CROSS JOIN edge b ON b.src = a.dst
               WHERE a.src = ?1 AND b.weight < ?2";
    compare_with_sql(stores, ours, sql, |query| (query.node + 1, LIGHT))
}

/// Two hops, with a condition on the node at the end.
pub fn two_hop_filter(stores: &Stores) -> Result<Comparison> {
    let ours = |query: &Query| {
        let txn = stores.graph.read()?;
        let ends = txn.walk(stores.id(query.node)).out::<Knows>().out::<Knows>();
        sum_of_ids(ends.filter(Person::AGE.lt(YOUNG)))
    };
    let sql = "SELECT sum(b.dst) FROM edge a CROSS JOIN edge b ON b.src = a.dst
               CROSS JOIN node ON node.id = b.dst WHERE a.src = ?1 AND age < ?2";
    compare_with_sql(stores, ours, sql, |query| (query.node + 1, YOUNG))
}

pub fn count_edges(stores: &Stores) -> Result<Comparison> {
    let limit = |query: &Query| query.node % 1000;
    let ours =
        |query: &Query| Ok(stores.graph.read()?.find(Knows::WEIGHT.lt(limit(query))).count()?);
    let sql = "SELECT count(*) FROM edge WHERE weight < ?1";
    compare_with_sql(stores, ours, sql, |query| [limit(query)])
}

pub fn count_number(stores: &Stores) -> Result<Comparison> {
    let ours =
        |query: &Query| Ok(stores.graph.read()?.find(Person::SCORE.lt(query.node)).count()?);
    let sql = "SELECT count(*) FROM node WHERE score < ?1";
    compare_with_sql(stores, ours, sql, |query| [query.node])
}

pub fn count_text(stores: &Stores) -> Result<Comparison> {
    let ours = |query: &Query| {
        Ok(stores.graph.read()?.find(Person::CITY.eq(city(query.node).as_str())).count()?)
    };
    let sql = "SELECT count(*) FROM node WHERE city = ?1";
    compare_with_sql(stores, ours, sql, |query| [city(query.node)])
}

/// Visits the end of each path of two edges.
pub fn our_two_hop(stores: &Stores, query: &Query) -> Result<u64> {
    let txn = stores.graph.read()?;
    sum_of_ids(txn.walk(stores.id(query.node)).out::<Knows>().out::<Knows>())
}

/// Two hops, beside compressed sparse rows in memory.
pub fn two_hop(stores: &Stores) -> Result<Comparison> {
    let rows = Rows::new(&stores.data, 0);
    let arrays = |query: &Query| {
        let ends = rows.of(query.node).iter().flat_map(|middle| rows.of(*middle));
        Ok(ends.map(|far| u64::from(*far) + 1).sum())
    };
    let [ours, peer] = compare(stores, |query| our_two_hop(stores, query), arrays)?;
    Ok(Comparison { ours, peer, peer_name: "arrays" })
}
