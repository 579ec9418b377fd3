//! Creates and drops indexes and constraints on a live store.

use std::ops::Range;

use super::WriteTxn;
use crate::error::{Error, Result};
use crate::id::type_of;
use crate::index::enforce::{self, IndexValues};
use crate::index::table;
use crate::record::Stored;
use crate::schema::model::MAX_NAME_BYTES;
use crate::schema::{Context, LabelScope, Rule, RuleKind, StoredRule, TypeInfo, stored};
use crate::storage::{Table, labels, prefetch, records};
use crate::text;

impl WriteTxn<'_> {
    /// Adds an index or constraint, after checking every existing record against it.
    ///
    /// In an open graph, a rule that is not [on a label](Rule::on_label) and names no type creates
    /// an edge type of that name.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// let rule = capngraph::Rule::index("Airport", &["runways"]).named("by size");
    /// graph.write(|txn| txn.create_rule(rule))?;
    /// graph.write(|txn| txn.drop_rule("by size"))?;
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Violation`] names a record that breaks the rule, and nothing changes.
    /// [`Error::InvalidRequest`] means that the rule exists, or that its fields cannot have it.
    pub fn create_rule(&mut self, rule: Rule) -> Result<()> {
        let catalog = self.catalog();
        let mut rule = Rule { declared: false, ..rule };
        let mut trials = subjects(&self.cx, &rule)?;
        if let [info] = &trials[..]
            && !rule.on_label
        {
            use_declared_names(&mut rule, info);
        }
        let same = |other: &&Rule| {
            other.name == rule.name
                || (&other.type_name, other.on_label, other.kind, &other.fields)
                    == (&rule.type_name, rule.on_label, rule.kind, &rule.fields)
        };
        if let Some(other) = self.rules().find(same) {
            return Err(Error::InvalidRequest(format!(
                "there is already the rule `{}`",
                other.name
            )));
        }
        if !(1..=MAX_NAME_BYTES).contains(&rule.name.len()) {
            return Err(Error::Limit(format!("a rule's name has 1 to {MAX_NAME_BYTES} bytes")));
        }
        rule.validate_text_options()?;
        if rule.kind == RuleKind::FullText && !cfg!(feature = "fulltext") {
            let why = "a text index needs a build with the `fulltext` feature";
            return Err(Error::InvalidRequest(format!("rule `{}`: {why}", rule.name)));
        }
        match &trials[..] {
            [info] if !rule.on_label => info.validate_rule(&self.cx.txn, &catalog.model, &rule)?,
            _ => catalog.validate_label_rule(&rule)?,
        }

        // The trial reads only, so that a failure has nothing to take back.
        let mut entries = IndexBatch::default();
        for trial in &mut trials {
            *trial = trial.without_rules();
            trial.add_rule(&self.cx.txn, &StoredRule { id: 0, rule: rule.clone() })?;
            entries.gather_covered(&self.cx, trial, &rule)?;
        }
        entries.check_unique_among(&self.cx, &trials)?;

        if !rule.on_label && trials[0].is_edge() {
            self.edge_type_or_create(&rule.type_name)?;
        }
        let graph = self.graph;
        self.mutate(|cx, _| {
            // Every type has the rule as its only one, so any of them serves to store the entries.
            let trial = &mut trials[0];
            let new = stored::register(&mut cx.txn, rule, |name| trial.column(name).is_some())?;
            trial.indexes.iter_mut().for_each(|index| index.id = new.id);
            entries.store(cx, trial)?;
            let new_id = new.id;
            stored::put_rules(&mut cx.txn, &[&catalog.rules[..], &[new]].concat())?;
            cx.catalog = graph.load_catalog(&cx.txn)?;
            for info in cx.catalog.clone().types() {
                text::index_records(cx, info, records::ids_of(info.id), |rule| rule == new_id)?;
            }
            Ok(())
        })
    }

    /// Removes an index or constraint that [`create_rule`](Self::create_rule) added.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownName`] if there is no such rule, and [`Error::InvalidRequest`] if the schema
    /// declares it.
    pub fn drop_rule(&mut self, name: &str) -> Result<()> {
        let mut rules = self.cx.catalog.rules.clone();
        let Some(position) = rules.iter().position(|stored| stored.rule.name == name) else {
            let known = self.rules().map(|rule| rule.name.as_str());
            return Err(Error::unknown(format!("there is no rule `{name}`"), name, known));
        };
        let dropped = rules.remove(position);
        if dropped.rule.declared {
            let remedy = "remove its annotation and evolve the schema";
            return Err(Error::InvalidRequest(format!("the schema declares `{name}`; {remedy}")));
        }
        let graph = self.graph;
        self.mutate(|cx, _| {
            table::clear(&mut cx.txn, dropped.id)?;
            stored::put_rules(&mut cx.txn, &rules)?;
            cx.catalog = graph.load_catalog(&cx.txn)?;
            Ok(())
        })
    }
}

/// The types that a rule may cover, of which there is at least one: every node type for a rule on a
/// label. The type of any other rule may be an edge type that has yet to be created.
fn subjects(cx: &Context<'_>, rule: &Rule) -> Result<Vec<TypeInfo>> {
    if rule.on_label {
        return Ok(cx.catalog.types().filter(|info| !info.is_edge()).cloned().collect());
    }
    Ok(vec![match cx.catalog.named(&rule.type_name) {
        Ok(info) => info.clone(),
        Err(_) => cx.catalog.new_edge_type(&cx.txn, &rule.type_name)?,
    }])
}

/// Replaces the shown names in a rule with the names of its type and fields.
fn use_declared_names(rule: &mut Rule, info: &TypeInfo) {
    rule.type_name.clone_from(&info.name);
    for field in &mut rule.fields {
        if let Some(column) = info.column(field) {
            field.clone_from(&info.columns[column].name);
        }
    }
}

struct Pending {
    /// The index's position among those of its type.
    index: u16,
    exclusive: bool,
    /// The first bytes of the values, which settle most comparisons without a cache miss.
    head: [u64; 2],
    values: Range<usize>,
    owner: u64,
}

/// Index entries of one type, gathered to be sorted and written together.
#[derive(Default)]
pub(crate) struct IndexBatch {
    bytes: Vec<u8>,
    entries: Vec<Pending>,
}

impl IndexBatch {
    #[inline]
    pub fn add(&mut self, info: &TypeInfo, values: &IndexValues, owner: u64) {
        for at in 0..info.indexes.len() {
            let Some(bytes) = values.get(at) else { continue };
            let start = self.bytes.len();
            let exclusive = values.is_exclusive(at);
            self.bytes.extend_from_slice(bytes);
            let mut head = [[0; 8]; 2];
            let len = bytes.len().min(16);
            head.as_flattened_mut()[..len].copy_from_slice(&bytes[..len]);
            self.entries.push(Pending {
                head: head.map(u64::from_be_bytes),
                index: at as u16,
                exclusive,
                values: start..self.bytes.len(),
                owner,
            });
        }
    }

    pub fn heap_bytes(&self) -> usize {
        self.bytes.len() + size_of_val(&self.entries[..])
    }

    /// Checks the records within `ids` against the rules of `info`, other than uniqueness of values,
    /// and gathers their entries.
    pub fn gather(cx: &Context<'_>, info: &TypeInfo, ids: Range<u64>) -> Result<Self> {
        let mut batch = Self::default();
        batch.gather_from(cx, info, records::scan(&cx.txn, info.table, ids, false)?)?;
        Ok(batch)
    }

    /// Like [`gather`](Self::gather), for all the records of `info` that `rule` covers.
    fn gather_covered(&mut self, cx: &Context<'_>, info: &TypeInfo, rule: &Rule) -> Result<()> {
        let ids = records::ids_of(info.id);
        let scope = rule.on_label.then(|| info.label_scope(&cx.txn, &rule.type_name));
        let Some(LabelScope::Stored(label)) = scope.transpose()? else {
            return self.gather_from(cx, info, records::scan(&cx.txn, info.table, ids, false)?);
        };
        let nodes = labels::nodes(&cx.txn, label, ids, false)?.map(|id| {
            let id = id?;
            records::get(&cx.txn, Table::Nodes, id)?.ok_or_else(|| {
                let id = cx.catalog.show(id);
                Error::corrupt(format_args!("a label lists {id}, which is not there"))
            })
        });
        self.gather_from(cx, info, nodes)
    }

    fn gather_from<'t>(
        &mut self,
        cx: &'t Context<'t>,
        info: &TypeInfo,
        entries: impl Iterator<Item = Result<records::Entry<'t>>>,
    ) -> Result<()> {
        let mut values = IndexValues::default();
        for entry in entries {
            let entry = entry?;
            let record = Stored::new(cx, entry.id, entry.bytes)?;
            enforce::check_value_constraints(&cx.catalog, info, entry.id, &record)?;
            enforce::check_parallel(cx, info, entry.ends, entry.id)?;
            values.compute(info, &record)?;
            self.add(info, &values, entry.id);
        }
        Ok(())
    }

    fn sort(&mut self) {
        let rest = |entry: &Pending| (&self.bytes[entry.values.clone()], entry.owner);
        self.entries.sort_unstable_by(|a, b| {
            (a.index, a.head).cmp(&(b.index, b.head)).then_with(|| rest(a).cmp(&rest(b)))
        });
    }

    /// Refuses values that stand twice in a unique index, here or together with its stored entries.
    pub fn check_unique(&mut self, cx: &Context<'_>, info: &TypeInfo) -> Result<()> {
        self.check_unique_among(cx, std::slice::from_ref(info))
    }

    /// Like [`check_unique`](Self::check_unique), for entries of several types that have the same
    /// indexes.
    fn check_unique_among(&mut self, cx: &Context<'_>, types: &[TypeInfo]) -> Result<()> {
        self.sort();
        let values = |entry: &Pending| (entry.index, &self.bytes[entry.values.clone()]);
        for same in
            self.entries.chunk_by(|a, b| values(a) == values(b)).filter(|same| same[0].exclusive)
        {
            let owner = same[0].owner;
            let info = types.iter().find(|info| info.id == type_of(owner)).unwrap_or(&types[0]);
            let index = &info.indexes[usize::from(same[0].index)];
            let stored = table::holder(&cx.txn, index.id, values(&same[0]).1)?;
            if let Some(holder) = stored.filter(|id| *id != owner).or(same.get(1).map(|_| owner)) {
                let entry = records::get(&cx.txn, info.table, owner)?.unwrap_or_default();
                let record = Stored::new(cx, owner, entry.bytes)?;
                return Err(enforce::duplicate(&cx.catalog, info, index, &record, holder));
            }
        }
        Ok(())
    }

    /// Each entry's index, values and owner, in the order of their keys.
    pub fn sorted<'b>(
        &'b mut self,
        info: &'b TypeInfo,
    ) -> impl Iterator<Item = (u32, &'b [u8], u64)> {
        self.sort();
        let Self { bytes, entries } = &*self;
        entries.iter().enumerate().map(move |(at, Pending { index, values, owner, .. })| {
            entries.get(at + 8).inspect(|ahead| prefetch(bytes[ahead.values.start..].as_ptr()));
            (info.indexes[usize::from(*index)].id, &bytes[values.clone()], *owner)
        })
    }

    /// Writes the entries, and forgets them.
    pub fn store(&mut self, cx: &mut Context<'_>, info: &TypeInfo) -> Result<()> {
        for (index, values, owner) in std::mem::take(self).sorted(info) {
            table::insert(&mut cx.txn, index, values, owner)?;
        }
        Ok(())
    }
}
