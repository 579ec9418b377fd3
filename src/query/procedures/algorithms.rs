//! The procedures that run an algorithm over the whole graph, and give a row for each node.

use super::arguments::{Followed, Options, count, invalid};
use super::procedure::{Procedure, ProcedureRows, rows};
use super::value_type::Type;
use crate::error::Result;
use crate::graph::ReadTxn;
use crate::graph::via::Direction;
use crate::marker::{AnyEdge, AnyNode};
use crate::query::budget::Budget;
use crate::query::failure::Outcome;
use crate::query::value::Value;
use crate::traverse::algorithms::{Algorithms, NodeValues};

const DAMPING: f64 = 0.85;
const PAGERANK_ROUNDS: u32 = 50;
const CDLP_ROUNDS: u32 = 10;

/// The bytes that any of the algorithms holds for each node, at most: its number, the start of its
/// edges in two copies, its state and its result.
const BYTES_PER_NODE: u64 = 48;
/// The bytes of an edge in a copy of the graph.
const FAR_END_BYTES: u64 = 4;
/// The bytes of an edge's id, and then of the weight that replaces it.
const WEIGHT_BYTES: u64 = 8;

pub(super) fn procedures() -> [Procedure; 6] {
    let finish = |procedure: Procedure, output, ty| {
        procedure
            .optional_input("edgeTypes", Type::Any)
            .optional_input("options", Type::Map)
            .output("node", Type::Node)
            .output(output, ty)
    };
    let page_rank = Procedure::built_in("algo.pageRank", "PageRank, which adds up to 1", page_rank);
    let wcc = Procedure::built_in("algo.wcc", "Weakly connected components", wcc);
    let cdlp = Procedure::built_in("algo.cdlp", "Communities, by label propagation", cdlp);
    let lcc = Procedure::built_in("algo.lcc", "The local clustering coefficient", lcc);
    let bfs = Procedure::built_in("algo.bfs", "The fewest edges from a node", bfs);
    let sssp = Procedure::built_in("algo.sssp", "The least sum of weights from a node", sssp);
    [
        finish(page_rank, "score", Type::Float),
        finish(wcc, "component", Type::Node),
        finish(cdlp, "community", Type::Node),
        finish(lcc, "coefficient", Type::Float),
        finish(bfs.input("source", Type::Node), "depth", Type::Int),
        finish(sssp.input("source", Type::Node).input("weight", Type::Text), "cost", Type::Float),
    ]
}

/// One call of an algorithm, with the two arguments that all of them end in.
struct Call<'a, 't> {
    txn: &'t ReadTxn<'t>,
    budget: &'a Budget,
    followed: Followed<'t>,
    options: Options<'a, 't>,
}

impl<'a, 't> Call<'a, 't> {
    /// `own_options` are those that the algorithm takes besides the common ones.
    fn new(
        txn: &'t ReadTxn<'t>,
        arguments: &'a [Value<'t>],
        budget: &'a Budget,
        own_options: &[&'static str],
    ) -> Outcome<Self> {
        let known = [&["direction", "endsOnly"], own_options].concat();
        let options = Options::new(&arguments[arguments.len() - 1], &known)?;
        let followed = Followed::new(&txn.cx.catalog, &arguments[arguments.len() - 2], &options)?;
        Ok(Self { txn, budget, followed, options })
    }

    fn rounds(&self, default: u32) -> Outcome<u32> {
        self.options.get("rounds").map_or(Ok(default), |rounds| count("rounds", rounds))
    }

    /// How many times an edge is copied by an algorithm that follows the chosen direction.
    fn directions(&self) -> u64 {
        if self.followed.direction == Direction::Both { 2 } else { 1 }
    }

    /// Runs the algorithm, unless the stored counts show that it would pass the memory budget.
    /// `output` gives the value in a node's row, or `None` if the node has no row.
    fn run<V: 't>(
        self,
        bytes_per_edge: u64,
        algorithm: impl FnOnce(Algorithms<'_, AnyEdge>) -> Result<NodeValues<V>>,
        output: fn(V) -> Option<Value<'t>>,
    ) -> Outcome<ProcedureRows<'t>> {
        let mut bytes = self.txn.count::<AnyNode>()?.saturating_mul(BYTES_PER_NODE);
        for info in &self.followed.types {
            bytes = bytes.saturating_add(self.txn.count_of(info)?.saturating_mul(bytes_per_edge));
        }
        self.budget.fits(bytes as usize)?;

        let should_stop = || self.budget.check_now().is_err();
        let mut algorithms = self.txn.algorithms(self.followed.via).until(&should_stop);
        if self.options.flag("endsOnly")? {
            algorithms = algorithms.ends_only();
        }
        let values = algorithm(algorithms);
        // If the algorithm was interrupted, the budget knows why.
        self.budget.check_now()?;
        let row = move |(node, value)| Some(vec![Value::Node(node), output(value)?]);
        Ok(rows(values?.into_pairs().filter_map(row)))
    }
}

fn page_rank<'t>(
    txn: &'t ReadTxn<'t>,
    arguments: &[Value<'t>],
    budget: &Budget,
) -> Outcome<ProcedureRows<'t>> {
    let call = Call::new(txn, arguments, budget, &["damping", "rounds"])?;
    let rounds = call.rounds(PAGERANK_ROUNDS)?;
    let damping = match call.options.get("damping") {
        Some(value) => (value.as_f64().filter(|damping| (0.0..=1.0).contains(damping)))
            .ok_or_else(|| invalid("damping", "a number from 0 to 1", value))?,
        None => DAMPING,
    };
    let bytes = call.directions() * FAR_END_BYTES;
    call.run(bytes, |graph| graph.pagerank(damping, rounds), |rank| Some(Value::Float(rank)))
}

fn wcc<'t>(
    txn: &'t ReadTxn<'t>,
    arguments: &[Value<'t>],
    budget: &Budget,
) -> Outcome<ProcedureRows<'t>> {
    let call = Call::new(txn, arguments, budget, &[])?;
    call.run(0, |graph| graph.wcc(), |least| Some(Value::Node(least)))
}

fn cdlp<'t>(
    txn: &'t ReadTxn<'t>,
    arguments: &[Value<'t>],
    budget: &Budget,
) -> Outcome<ProcedureRows<'t>> {
    let call = Call::new(txn, arguments, budget, &["rounds"])?;
    let rounds = call.rounds(CDLP_ROUNDS)?;
    call.run(2 * FAR_END_BYTES, |graph| graph.cdlp(rounds), |label| Some(Value::Node(label)))
}

fn lcc<'t>(
    txn: &'t ReadTxn<'t>,
    arguments: &[Value<'t>],
    budget: &Budget,
) -> Outcome<ProcedureRows<'t>> {
    let call = Call::new(txn, arguments, budget, &[])?;
    // It keeps each node's neighbours, and copies the followed edges twice to simplify them.
    let bytes = (2 + 2 * call.directions()) * FAR_END_BYTES;
    call.run(bytes, |graph| graph.lcc(), |coefficient| Some(Value::Float(coefficient)))
}

/// Gives a row for each node that is reached, and none if the source is null.
fn bfs<'t>(
    txn: &'t ReadTxn<'t>,
    arguments: &[Value<'t>],
    budget: &Budget,
) -> Outcome<ProcedureRows<'t>> {
    let call = Call::new(txn, arguments, budget, &[])?;
    let Value::Node(source) = arguments[0] else { return Ok(rows([])) };
    let bytes = call.directions() * FAR_END_BYTES;
    call.run(bytes, |graph| graph.bfs(source), |depth| Some(Value::Int(depth?.into())))
}

/// Gives a row for each node that is reached, and none if the source is null.
fn sssp<'t>(
    txn: &'t ReadTxn<'t>,
    arguments: &[Value<'t>],
    budget: &Budget,
) -> Outcome<ProcedureRows<'t>> {
    let call = Call::new(txn, arguments, budget, &[])?;
    let weight = call.followed.weight(&arguments[1])?;
    let Value::Node(source) = arguments[0] else { return Ok(rows([])) };
    let bytes = call.directions() * (FAR_END_BYTES + WEIGHT_BYTES);
    call.run(bytes, |graph| graph.sssp(source, weight), |cost| cost.map(Value::Float))
}
