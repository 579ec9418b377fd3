//! The integrity check. Records are the truth, and every other table is compared with them.

pub(super) mod derived;
mod names;
mod records;
mod text;
pub(super) mod vectors;

use std::collections::BTreeMap;
use std::fmt::Display;

use crate::error::{Error, Result};
use crate::graph::ReadTxn;
use crate::schema::{Applied, Context};
use crate::storage::Table;
use crate::storage::dictionary::Kind;
use crate::storage::verify::BadBlock;

/// How many problems of each table a report lists.
const MAX_LISTED: usize = 100;

/// What [`ReadTxn::check`] found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Checked {
    /// The problems found, up to 100 for each table. Empty if the store is sound.
    pub problems: Vec<Problem>,
    /// How many more problems were found than are listed.
    pub unlisted: u64,
    /// How many nodes and edges were read.
    pub records: u64,
}

/// One thing that is wrong with a store.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// The table that has the problem. LMDB's own trees are called `free list` and `table list`.
    pub table: &'static str,
    /// What is wrong, and with which record, block or page.
    pub description: String,
}

impl Checked {
    /// Whether nothing is wrong.
    pub fn is_sound(&self) -> bool {
        self.problems.is_empty()
    }
}

impl Display for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}: {}", self.table, self.description)
    }
}

impl ReadTxn<'_> {
    /// Reads the whole snapshot and verifies it. Writers may carry on meanwhile.
    ///
    /// LMDB's own pages are verified first, and if any is damaged, the report lists only those
    /// pages. Otherwise the check goes on to checksums and order, and to every record and
    /// constraint. It then compares the adjacency, indexes, labels, cold values, vectors,
    /// dictionary and counts with the records.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// let report = graph.read()?.check()?;
    /// for problem in &report.problems {
    ///     eprintln!("{problem}");
    /// }
    /// assert!(report.is_sound());
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Damage goes into the report, and is not an error. The check fails only if it cannot read at
    /// all, with [`Error::Io`] or [`Error::Full`].
    pub fn check(&self) -> Result<Checked> {
        Ok(Checker::run(&self.cx)?.report)
    }
}

/// The state of one check. The other files of this folder each add the checks of some tables.
pub(super) struct Checker<'t> {
    cx: &'t Context<'t>,
    pub report: Checked,
    /// How many problems each table has had, listed or not.
    problem_counts: [usize; Table::ALL.len()],
    /// Whether some records could not be read at all. The other tables must then not be rebuilt,
    /// because they hold the only trace of those records.
    pub records_lost: bool,
    /// For each type id, the number of records found and the highest sequence number among them.
    pub types: BTreeMap<u16, (u64, u64)>,
    /// For each label id, the number of nodes found with the label.
    labels: BTreeMap<u32, u64>,
}

impl<'t> Checker<'t> {
    /// Checks every table. Records come before the tables that are compared with their counts.
    pub fn run(cx: &'t Context<'t>) -> Result<Self> {
        let mut checker = Self {
            cx,
            report: Checked::default(),
            problem_counts: Default::default(),
            records_lost: false,
            types: BTreeMap::new(),
            labels: BTreeMap::new(),
        };
        // LMDB may crash on a damaged page, so its pages are verified before any table is read.
        for fault in cx.txn.page_faults()? {
            let problem = Problem { table: fault.tree, description: fault.to_string() };
            checker.report.problems.push(problem);
        }
        if !checker.report.is_sound() {
            checker.records_lost = true;
            return Ok(checker);
        }
        checker.catch_damage(Table::Dictionary, Self::dictionary)?;
        for table in [Table::Nodes, Table::Edges] {
            checker.records_lost |=
                checker.catch_damage(table, |checker| checker.records(table))?.is_none();
        }
        for table in [Table::Out, Table::In] {
            checker.catch_damage(table, |checker| checker.adjacency(table))?;
        }
        checker.catch_damage(Table::Index, Self::index)?;
        checker.text_indexes()?;
        checker.catch_damage(Table::Labels, Self::label_lists)?;
        checker.catch_damage(Table::Cold, Self::cold)?;
        checker.catch_damage(Table::VectorIds, Self::vectors)?;
        checker.catch_damage(Table::Meta, Self::counters)?;
        checker.catch_damage(Table::Meta, |_| Applied::load(&cx.txn))?;
        Ok(checker)
    }

    /// Lists a problem, or only counts it if the table has reached [`MAX_LISTED`].
    fn add_problem(&mut self, table: Table, description: impl Display) {
        self.problem_counts[table as usize] += 1;
        if self.problem_counts[table as usize] > MAX_LISTED {
            self.report.unlisted += 1;
        } else {
            self.report
                .problems
                .push(Problem { table: table.name(), description: description.to_string() });
        }
    }

    /// A label's name or, if the dictionary has lost that, its id.
    fn label(&self, id: u32) -> String {
        Kind::Label.name(&self.cx.txn, id).map_or(id.to_string(), |name| format!("{name:?}"))
    }

    fn add_block_problem(&mut self, table: Table, BadBlock { bound, fault }: BadBlock) {
        self.add_problem(
            table,
            format_args!("the block that ends at {} {fault}", self.cx.catalog.show(bound)),
        );
    }

    /// Runs one part of the check. If damage stops that part, the error is reported as a problem of
    /// `table` and the result is `None`. Errors of I/O or of resources end the whole check.
    fn catch_damage<R>(
        &mut self,
        table: Table,
        part: impl FnOnce(&mut Self) -> Result<R>,
    ) -> Result<Option<R>> {
        match part(self) {
            Ok(outcome) => return Ok(Some(outcome)),
            Err(error @ (Error::Io { .. } | Error::Full(_))) => return Err(error),
            Err(Error::Corrupt(what)) => self.add_problem(table, what),
            Err(error) => self.add_problem(table, error),
        }
        Ok(None)
    }
}
