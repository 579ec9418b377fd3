//! The plan of a statement, for `EXPLAIN` and `PROFILE`.

use std::fmt;
use std::time::Duration;

use capngraph_cypher::ir::{Expr, ExprKind, Mode, Slot};

use super::execute::Run;
use super::plan::{
    Action, AdjacentKind, Bounds, Expand, FieldTests, JoinKind, Operand, PathSearch, Plan, Source,
    Steps, Write,
};
use crate::schema::Catalog;
use crate::storage::Table;
use crate::storage::adjacency::EdgeSelector;

/// The details of an operator are cut off after this many characters.
const MAX_DETAIL_CHARS: usize = 120;

/// The operators that run a statement, in the order in which rows pass through them. It displays as
/// a table.
///
/// ```
/// # let graph = flights::sample()?;
/// let txn = graph.read()?;
/// let rows = txn.query("EXPLAIN MATCH (a:Airport {code: $code}) RETURN a.city", ())?;
/// let plan = rows.plan().expect("the statement asks for its plan");
/// assert_eq!(plan.operators[0].name, "IndexSeek");
/// # Ok::<(), capngraph::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PlanDescription {
    /// Each operator is followed by those that run inside it.
    pub operators: Vec<PlanOperator>,
    /// Under `PROFILE`, the most bytes that were charged to the memory limit at once.
    pub peak_memory: Option<usize>,
}

/// One operator of a [`PlanDescription`]. Its name and details are for people, and may change.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PlanOperator {
    /// How many operators it runs inside.
    pub depth: usize,
    /// What kind of operator it is, like `Expand`.
    pub name: &'static str,
    /// What it works on.
    pub details: String,
    /// How many rows the planner expected it to give. Inside a subquery, that is for each run.
    pub estimated_rows: f64,
    /// Under `PROFILE`, how many rows it gave.
    pub rows: Option<u64>,
    /// Under `PROFILE`, its time, with that of the operators inside it.
    pub time: Option<Duration>,
}

pub(super) fn describe(run: &Run, catalog: &Catalog) -> Option<PlanDescription> {
    let plan = run.plan();
    if plan.statement.mode == Mode::Run {
        return None;
    }
    let mut writer = Writer { run, plan, catalog, operators: Vec::new() };
    writer.steps(&plan.steps, 0);
    for (position, steps) in plan.subqueries.iter().enumerate() {
        if plan.joined_subqueries.contains(&position) {
            continue;
        }
        let list_test = plan.list_tests.iter().find(|(subquery, _)| *subquery == position);
        let steps = list_test.map_or(steps, |(_, join)| &join.steps);
        writer.operators.push(PlanOperator {
            depth: 0,
            name: "Subquery",
            details: format!("{}, where an expression above evaluates it", position + 1),
            estimated_rows: steps.last().map_or(1.0, |step| step.estimate),
            rows: None,
            time: None,
        });
        writer.steps(steps, 1);
    }
    let peak_memory = run.profile.is_some().then(|| run.budget.peak());
    Some(PlanDescription { operators: writer.operators, peak_memory })
}

struct Writer<'a> {
    run: &'a Run,
    plan: &'a Plan,
    catalog: &'a Catalog,
    operators: Vec<PlanOperator>,
}

fn joined<T>(items: impl IntoIterator<Item = T>, show: impl FnMut(T) -> String) -> String {
    items.into_iter().map(show).collect::<Vec<_>>().join(", ")
}

impl Writer<'_> {
    fn steps(&mut self, steps: &Steps, depth: usize) {
        for step in steps.iter() {
            if let Action::Parallel(parallel) = &step.action {
                self.steps(&parallel.source, depth);
            }
            let (name, mut details) = self.action(&step.action);
            if let Some((end, _)) = details.char_indices().nth(MAX_DETAIL_CHARS) {
                details.replace_range(end.., "...");
            }
            let profile = self.run.profile.as_ref().map(|profile| profile.borrow()[step.id]);
            self.operators.push(PlanOperator {
                depth,
                name,
                details,
                estimated_rows: step.estimate,
                rows: profile.map(|profile| profile.rows),
                time: profile.map(|profile| profile.time),
            });
            step.action.nested().iter().for_each(|steps| self.steps(steps, depth + 1));
        }
    }

    fn slot(&self, slot: Slot) -> String {
        self.plan.statement.describe_slot(slot)
    }

    fn slots(&self, slots: &[Slot]) -> String {
        joined(slots, |slot| self.slot(*slot))
    }

    fn expr(&self, expr: &Expr) -> String {
        fn unfold(expr: &mut Expr, constants: &[Expr]) {
            match expr.kind {
                ExprKind::Constant(position) => *expr = constants[position].clone(),
                _ => expr.for_each_child_mut(|child| unfold(child, constants)),
            }
        }
        let mut expr = expr.clone();
        unfold(&mut expr, &self.plan.constants);
        self.plan.statement.describe(&expr)
    }

    fn type_name(&self, id: u16) -> &str {
        self.catalog.numbered(id).map_or("any", |info| info.noun())
    }

    fn action(&self, action: &Action) -> (&'static str, String) {
        let item =
            |(slot, expr): &(Slot, Expr)| format!("{} AS {}", self.expr(expr), self.slot(*slot));
        match action {
            Action::Require(require) => ("NotNull", self.slot(require.slot)),
            Action::Scan(scan) => {
                let name = match scan.sources.first() {
                    _ if scan.tests.is_some() => "CountMatches",
                    _ if scan.count_only => "StoredCount",
                    None | Some(Source::Type(_)) => "Scan",
                    Some(Source::Label(..)) => "LabelScan",
                    Some(Source::Index(_)) => "IndexSeek",
                    Some(Source::Id(_)) => "IdSeek",
                    Some(Source::Hash(_)) => "HashJoin",
                };
                let sources = joined(&scan.sources, |it| self.source(it));
                let tests =
                    scan.tests.as_ref().map(|it| format!(" WHERE {}", self.field_tests(it)));
                (name, format!("{}: {sources}{}", self.slot(scan.slot), tests.unwrap_or_default()))
            }
            Action::Ends(ends) => {
                let nodes = self.slots(&[ends.nodes[0].0, ends.nodes[1].0]);
                ("Ends", format!("{nodes} of {}", self.slot(ends.edge)))
            }
            Action::Expand(expand) => ("Expand", self.expand(expand)),
            Action::Connect(expand) => ("Connect", self.expand(expand)),
            Action::Degree(expand) => ("Degree", self.expand(expand)),
            Action::DegreePair(pair) => ("Degree", joined(pair.iter(), |it| self.expand(it))),
            Action::Trails(search) => ("Paths", self.path(search)),
            Action::Reach(search) => ("Reachable", self.path(search)),
            Action::Shortest(it) if it.all => ("AllShortestPaths", self.path(&it.search)),
            Action::Shortest(it) => ("ShortestPath", self.path(&it.search)),
            Action::Parallel(_) => ("Parallel", String::new()),
            Action::Combine(slot) => ("Combine", self.slot(*slot)),
            Action::Filter(condition) => ("Filter", self.expr(condition)),
            Action::TestFields(tests) => ("Filter", self.field_tests(tests)),
            Action::Project(items) => ("Project", joined(items.iter(), item)),
            Action::Unwind(list) => ("Unwind", item(list)),
            Action::Aggregate(grouping) => {
                let functions = grouping.aggregates.iter().map(|aggregate| {
                    let distinct = if aggregate.distinct { "DISTINCT " } else { "" };
                    let arguments = joined(&aggregate.arguments, |argument| self.expr(argument));
                    let arguments = if arguments.is_empty() { "*" } else { &arguments };
                    format!("{}({distinct}{arguments})", aggregate.function.name())
                });
                let keys = grouping.keys.iter().map(|key| self.slot(*key));
                ("Aggregate", joined(keys.chain(functions), |text| text))
            }
            Action::Distinct(slots) => ("Distinct", self.slots(slots)),
            Action::Sort(sort) => {
                let key = |&(slot, descending): &_| {
                    self.slot(slot) + if descending { " DESC" } else { "" }
                };
                (if sort.needed.is_empty() { "Sort" } else { "Top" }, joined(&sort.keys, key))
            }
            Action::Skip(count) => ("Skip", self.expr(count)),
            Action::Limit(count) => ("Limit", self.expr(count)),
            Action::Call(call) => {
                ("Call", self.run.prepared.procedure(call.procedure).signature().name.clone())
            }
            Action::Join(join) => match join.kind {
                JoinKind::Optional => ("Optional", self.slots(&join.outputs)),
                JoinKind::Semi => ("SemiJoin", String::new()),
                JoinKind::Anti => ("AntiJoin", String::new()),
            },
            Action::Apply(apply) if apply.parts.len() > 1 => ("Union", self.slots(&apply.outputs)),
            Action::Apply(apply) => ("Apply", self.slots(&apply.outputs)),
            Action::Write(write) => match &**write {
                Write::Create(creation) => {
                    ("Create", joined(&creation.elements, |it| self.slot(it.slot)))
                }
                Write::Merge(merge) => ("Merge", self.slots(&merge.search.outputs)),
                Write::Update(updates) => ("Update", joined(updates, |it| self.expr(&it.target))),
                Write::Delete { targets, .. } => ("Delete", joined(targets, |it| self.expr(it))),
                Write::Apply(apply) => ("Apply", self.slots(&apply.outputs)),
                Write::ForEachRow(_) => ("ForEach", String::new()),
            },
        }
    }

    fn source(&self, source: &Source) -> String {
        let statement = &self.plan.statement;
        match source {
            Source::Type(id) => self.type_name(*id).into(),
            Source::Label(id, label) => {
                format!(
                    "{} with the label {}",
                    self.type_name(*id),
                    statement.labels[label.0 as usize].name
                )
            }
            Source::Id(seek) => self.expr(&seek.sought.expr),
            Source::Hash(seek) => {
                format!("{} = {}", statement.keys[seek.key.0 as usize].name, self.expr(&seek.value))
            }
            Source::Index(seek) => {
                let Bounds { low, high, prefix } = &seek.bounds;
                let equal =
                    seek.equal.iter().map(|it| (if it.is_list { "IN" } else { "=" }, &it.expr));
                let bounds = [(">=", low), ("<=", high), ("STARTS WITH", prefix)];
                let bounds =
                    bounds.into_iter().filter_map(|(test, bound)| Some((test, bound.as_ref()?)));
                let tests = joined(equal.chain(bounds), |(test, value)| {
                    format!("{test} {}", self.expr(value))
                });
                format!("{} {tests}", seek.name)
            }
        }
    }

    fn field_tests(&self, tests: &FieldTests) -> String {
        let tests = tests.tests.iter().map(|test| match &test.operand {
            Operand::Fixed(operand) => {
                let [left, right] = [&test.property, operand].map(|it| Box::new(it.clone()));
                let kind = ExprKind::Compare(test.comparison, left, right);
                self.expr(&Expr { kind, span: operand.span })
            }
            Operand::Cutoff(_) => format!("{} within the top so far", self.expr(&test.property)),
        });
        tests.collect::<Vec<_>>().join(" AND ")
    }

    fn expand(&self, expand: &Expand) -> String {
        let mut text = self.hop([expand.from, expand.edge, expand.to], &expand.selectors, "");
        for adjacent in &expand.adjacent {
            let not = if adjacent.kind == AdjacentKind::Excluded { "not " } else { "" };
            text += &format!(", {not}next to {}", self.slot(adjacent.node));
        }
        if expand.candidates.is_some() {
            text += ", among:";
        }
        text
    }

    fn hop(&self, slots: [Slot; 3], selectors: &[EdgeSelector], length: &str) -> String {
        let [from, edge, to] = slots.map(|slot| self.slot(slot));
        let has = |table| selectors.iter().any(|selector| selector.table == table);
        let (left, right) = match (has(Table::Out), has(Table::In)) {
            (true, false) => ("-", "->"),
            (false, true) => ("<-", "-"),
            _ => ("-", "-"),
        };
        let typed =
            selectors.iter().filter(|selector| selector.edge_type != 0 && !selector.skip_loops);
        let types: Vec<_> = typed.map(|selector| self.type_name(selector.edge_type)).collect();
        let colon = if types.is_empty() { "" } else { ":" };
        format!("({from}){left}[{edge}{colon}{}{length}]{right}({to})", types.join("|"))
    }

    fn path(&self, search: &PathSearch) -> String {
        let max = if search.max == u32::MAX { String::new() } else { search.max.to_string() };
        let length = format!("*{}..{max}", search.min);
        self.hop([search.from, search.edges, search.to], &search.selectors, &length)
    }
}

impl fmt::Display for PlanDescription {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_profile = self.operators.iter().any(|operator| operator.rows.is_some());
        let name_of = |it: &PlanOperator| format!("{}{}", "  ".repeat(it.depth), it.name);
        let width = self.operators.iter().map(|it| name_of(it).len()).max().unwrap_or(0).max(8);
        write!(f, "{:width$}  {:>10}", "Operator", "Estimated")?;
        if is_profile {
            write!(f, "  {:>10}  {:>10}", "Rows", "Time")?;
        }
        write!(f, "  Details")?;
        for operator in &self.operators {
            let estimate = match operator.estimated_rows {
                rows if rows < 1e10 => format!("{:.0}", rows.ceil()),
                rows => format!("{rows:.1e}"),
            };
            write!(f, "\n{:width$}  {estimate:>10}", name_of(operator))?;
            if is_profile {
                let rows = operator.rows.map(|rows| rows.to_string()).unwrap_or_default();
                let time = operator.time.map(|time| format!("{time:.1?}")).unwrap_or_default();
                write!(f, "  {rows:>10}  {time:>10}")?;
            }
            if !operator.details.is_empty() {
                write!(f, "  {}", operator.details)?;
            }
        }
        self.peak_memory
            .map_or(Ok(()), |bytes| write!(f, "\nPeak memory: {} KiB", bytes.div_ceil(1024)))
    }
}
