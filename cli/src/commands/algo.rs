//! `capngraph algo`

use anyhow::{Result, anyhow, bail};
use capngraph::algorithms::NodeValues;
use capngraph::files::Lookup;
use capngraph::{Field, NodeId, ReadTxn, Value};
use clap::{ArgAction, ValueEnum};

use crate::arguments::{Db, Follow, node, record};
use crate::output::{Output, Table, id_text, key_or_id, type_and_key};

/// Compute a value for each node
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  capngraph algo flights.db pagerank --edge Route --ends-only --top 10
  capngraph algo flights.db sssp --from Airport AUS --edge Route --weight dist
  capngraph algo flights.db wcc --json")]
pub struct Args {
    #[command(flatten)]
    db: Db,
    /// What to compute
    #[arg(value_enum, ignore_case = true)]
    algorithm: Algorithm,
    /// Where bfs and sssp start
    #[arg(long, num_args = 2, value_names = ["TYPE", "KEY"])]
    #[arg(action = ArgAction::Set, allow_negative_numbers = true)]
    from: Option<Vec<String>>,
    /// The field of the edges that sssp adds up
    #[arg(long, value_name = "FIELD")]
    weight: Option<String>,
    /// How many rounds to run [default: 50 for pagerank, 10 for cdlp]
    #[arg(long, value_name = "N")]
    rounds: Option<u32>,
    /// The damping of pagerank [default: 0.85]
    #[arg(long, value_name = "FACTOR")]
    damping: Option<f64>,
    #[command(flatten)]
    follow: Follow,
    /// Leave out the node types at which the edges can neither start nor end
    #[arg(long)]
    ends_only: bool,
    /// List only the N nodes with the greatest values, greatest first
    #[arg(long, value_name = "N")]
    top: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Algorithm {
    /// The fewest edges from a node; null where no path leads
    Bfs,
    /// The least sum of weights from a node; null where no path leads
    Sssp,
    /// Weakly connected components, each named after one of its nodes
    Wcc,
    /// PageRank; the ranks add up to 1
    Pagerank,
    /// Communities by label propagation, each named after a node
    Cdlp,
    /// The local clustering coefficient
    Lcc,
}

use Algorithm::{Bfs, Cdlp, Lcc, Pagerank, Sssp, Wcc};

impl Args {
    pub fn run(self, out: &mut Output) -> Result<()> {
        self.refuse_unused_flags()?;
        let graph = self.db.open()?;
        let txn = graph.read()?;
        let mut run = txn.algorithms(self.follow.via(&txn)?);
        if self.ends_only {
            run = run.ends_only();
        }
        let source = || match self.from.as_deref() {
            Some([type_name, key]) => node(&txn, type_name, key),
            _ => bail!("this algorithm needs a start; add --from TYPE KEY"),
        };
        match self.algorithm {
            Bfs => self.numbers(out, &txn, &run.bfs(source()?)?),
            Sssp => {
                let needed = || anyhow!("sssp needs --weight FIELD; to count edges, use bfs");
                let name = Lookup::new(&txn).edge_field(self.weight.as_ref().ok_or_else(needed)?);
                self.numbers(out, &txn, &run.sssp(source()?, Field::named(name.to_owned()))?)
            }
            Pagerank => {
                let ranks =
                    run.pagerank(self.damping.unwrap_or(0.85), self.rounds.unwrap_or(50))?;
                self.numbers(out, &txn, &ranks)
            }
            Lcc => self.numbers(out, &txn, &run.lcc()?),
            Wcc => groups(out, &txn, &run.wcc()?),
            Cdlp => groups(out, &txn, &run.cdlp(self.rounds.unwrap_or(10))?),
        }
    }

    fn refuse_unused_flags(&self) -> Result<()> {
        let flags: [(&str, bool, &[Algorithm]); 5] = [
            ("--from", self.from.is_some(), &[Bfs, Sssp]),
            ("--weight", self.weight.is_some(), &[Sssp]),
            ("--rounds", self.rounds.is_some(), &[Pagerank, Cdlp]),
            ("--damping", self.damping.is_some(), &[Pagerank]),
            ("--top", self.top.is_some(), &[Bfs, Sssp, Pagerank, Lcc]),
        ];
        for (flag, given, users) in flags {
            if given && !users.contains(&self.algorithm) {
                let users = users.iter().filter_map(ValueEnum::to_possible_value);
                let users: Vec<_> = users.map(|user| user.get_name().to_owned()).collect();
                bail!("{flag} is only for {}", users.join(", "));
            }
        }
        Ok(())
    }

    fn numbers<V: Copy + Into<Value<'static>>>(
        &self,
        out: &mut Output,
        txn: &ReadTxn<'_>,
        values: &NodeValues<V>,
    ) -> Result<()> {
        let Some(top) = self.top else {
            return print(out, txn, values.iter(), |value| Ok(value.into()));
        };
        let number = |value: V| value.into().as_f64().unwrap_or(f64::NEG_INFINITY);
        let mut all: Vec<_> = values.iter().collect();
        all.sort_by(|a, b| number(b.1).total_cmp(&number(a.1)));
        print(out, txn, all.into_iter().take(top), |value| Ok(value.into()))
    }
}

/// A group is named by a node's key where that is unambiguous, and otherwise by its id.
fn groups(out: &mut Output, txn: &ReadTxn<'_>, values: &NodeValues<NodeId>) -> Result<()> {
    let mut types = values.iter().map(|(node, _)| txn.type_name(node));
    let one_type = types.next().is_none_or(|first| types.all(|other| other == first));
    print(out, txn, values.iter(), |group| {
        if one_type { key_or_id(txn, &record(txn, group)?) } else { Ok(id_text(txn, group).into()) }
    })
}

fn print<'t, V>(
    out: &mut Output,
    txn: &'t ReadTxn<'_>,
    values: impl Iterator<Item = (NodeId, V)>,
    show: impl Fn(V) -> Result<Value<'t>>,
) -> Result<()> {
    let mut table = Table::new(["type", "key", "value"]);
    for (id, value) in values {
        let [type_name, key] = type_and_key(txn, &record(txn, id)?)?;
        table.row(out, [type_name, key, show(value)?])?;
    }
    Ok(table.finish(out)?)
}
