//! Counts, which every commit keeps up to date, and statistics, which are computed by a scan.

use std::collections::{BTreeMap, BTreeSet};

use xxhash_rust::xxh3::xxh3_64;

use super::ReadTxn;
use super::via::Direction;
use crate::error::Result;
use crate::id::NodeId;
use crate::index::{enforce, order};
use crate::marker::{AnyNode, Element};
use crate::record::{Values, read};
use crate::schema::{Source, TypeInfo};
use crate::storage::dictionary::Kind;
use crate::storage::meta::Item;
use crate::storage::{Table, files};
use crate::value::Value;

/// How many records each type and label has.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// By node type. The untyped nodes of an open graph are under the empty name.
    pub nodes: BTreeMap<String, u64>,
    /// By edge type.
    pub edges: BTreeMap<String, u64>,
    /// By label, for those that some node has.
    pub labels: BTreeMap<String, u64>,
}

/// The bytes that a store takes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sizes {
    /// The data file, free pages included.
    pub file: u64,
    /// The pages of each table.
    pub tables: BTreeMap<&'static str, u64>,
}

/// How the edges of one type are spread over the nodes that may have them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DegreeHistogram {
    /// Entry 0 counts the nodes with no edge, and entry `n` those with 2^(n-1) to 2^n - 1.
    pub buckets: Vec<u64>,
    /// The highest degree.
    pub max: u64,
}

/// The values of one field or open property, over all records of a type.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FieldStatistics {
    /// The field or property.
    pub name: String,
    /// The records in which it is absent.
    pub nulls: u64,
    /// The least value, NaN aside. Null if no value has an order.
    pub min: Value<'static>,
    /// The greatest value.
    pub max: Value<'static>,
    /// How many values differ: exact up to 4,096, and then within about 2%. `None` for a declared
    /// list or struct.
    pub distinct: Option<u64>,
}

impl ReadTxn<'_> {
    /// How many records of type `T` there are, in constant time.
    ///
    /// ```
    /// # use flights::Airport;
    /// # let graph = flights::sample()?;
    /// # let txn = graph.read()?;
    /// assert_eq!(txn.count::<Airport>()?, 4);
    /// assert_eq!(txn.count::<capngraph::AnyEdge>()?, 4);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`SchemaMismatch`](crate::Error::SchemaMismatch) if `T` is not from the schema that the
    /// graph was opened with.
    pub fn count<T: Element>(&self) -> Result<u64> {
        self.cx.catalog.covered::<T>()?.into_iter().map(|info| self.count_of(info)).sum()
    }

    /// Like [`count`](Self::count), for a type given by name.
    pub fn count_by_name(&self, type_name: &str) -> Result<u64> {
        self.count_of(self.cx.catalog.named(type_name)?)
    }

    pub(crate) fn count_of(&self, info: &TypeInfo) -> Result<u64> {
        Ok(Item::Type(info.id).counter(&self.cx.txn)?.live.get())
    }

    /// How many nodes have the label, in constant time.
    pub fn count_label(&self, label: &str) -> Result<u64> {
        let declaring = self.cx.catalog.types().filter(|info| info.declares_label(label));
        let by_type = declaring.map(|info| self.count_of(info)).sum::<Result<u64>>()?;
        let Some(id) = Kind::Label.id(&self.cx.txn, label)? else { return Ok(by_type) };
        Ok(by_type + Item::Label(id).counter(&self.cx.txn)?.live.get())
    }

    /// The count of every type and label.
    pub fn counts(&self) -> Result<Counts> {
        let mut counts = Counts::default();
        for info in self.cx.catalog.types() {
            let side = if info.is_edge() { &mut counts.edges } else { &mut counts.nodes };
            side.insert(info.name.clone(), self.count_of(info)?);
        }
        let stored = Kind::Label.all(&self.cx.txn)?.into_iter().map(|(label, _)| label);
        let declared = self.cx.catalog.types().flat_map(|info| &info.labels);
        for label in stored.chain(declared.map(String::as_str)) {
            counts.labels.insert(label.into(), self.count_label(label)?);
        }
        counts.labels.retain(|_, count| *count > 0);
        Ok(counts)
    }

    /// The bytes of the file and of each table.
    pub fn sizes(&self) -> Result<Sizes> {
        let tables =
            Table::ALL.into_iter().map(|table| Ok((table.name(), self.cx.txn.size(table)?.1)));
        Ok(Sizes {
            file: files::data_bytes(self.graph.store())?,
            tables: tables.collect::<Result<_>>()?,
        })
    }

    /// The degrees of the nodes that edges of this type may have at their near end.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// # let txn = graph.read()?;
    /// let histogram = txn.degree_histogram("Route", capngraph::Direction::Out)?;
    /// assert_eq!(histogram.buckets, [1, 2, 1]);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`UnknownName`](crate::Error::UnknownName) if there is no such type, and
    /// [`WrongType`](crate::Error::WrongType) if it is a node type.
    pub fn degree_histogram(
        &self,
        edge_type: &str,
        direction: Direction,
    ) -> Result<DegreeHistogram> {
        let info = self.cx.catalog.named_in(Table::Edges, edge_type)?;
        let sides = match direction {
            Direction::Out => &info.ends[..1],
            Direction::In => &info.ends[1..],
            Direction::Both => &info.ends[..],
        };
        let via = super::via::Via::new(edge_type, direction);
        let mut histogram = DegreeHistogram::default();
        for near in self.cx.catalog.covered::<AnyNode>()? {
            if !sides.iter().any(|side| side.is_empty() || side.contains(&near.id)) {
                continue;
            }
            for node in self.scan_by_name(&near.name).ids() {
                let degree = self.degree(NodeId::from_raw(node?.raw()), &via)?;
                let bucket = (u64::BITS - degree.leading_zeros()) as usize;
                histogram.buckets.resize(histogram.buckets.len().max(bucket + 1), 0);
                histogram.buckets[bucket] += 1;
                histogram.max = histogram.max.max(degree);
            }
        }
        Ok(histogram)
    }

    /// Reads every record of a type, and describes each declared field and then each open property.
    ///
    /// ```
    /// # let graph = flights::sample()?;
    /// # let txn = graph.read()?;
    /// let dist = &txn.field_statistics("Route")?[0];
    /// assert_eq!(dist.min.as_i64(), Some(4146));
    /// assert_eq!(dist.distinct, Some(4));
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`UnknownName`](crate::Error::UnknownName) if there is no such type.
    pub fn field_statistics(&self, type_name: &str) -> Result<Vec<FieldStatistics>> {
        let info = self.cx.catalog.named(type_name)?;
        let mut columns: Vec<_> =
            info.columns.iter().map(|_| FieldAccumulator::default()).collect();
        let mut properties = BTreeMap::<&str, FieldAccumulator<'_>>::new();
        let ordered = |at: usize| info.columns[at].ty().is_some_and(|ty| ty.is_ordered());
        for record in self.scan_by_name(type_name) {
            let record = record?;
            let stored = record.stored()?;
            for (at, accumulator) in columns.iter_mut().enumerate() {
                match ordered(at) {
                    true => accumulator.add(stored.comparable(info, Source::Column(at))?),
                    false => {
                        accumulator.present +=
                            u64::from(stored.is_present(info, Source::Column(at))?)
                    }
                }
            }
            for (name, value) in record.properties()? {
                properties.entry(name).or_default().add(value);
            }
        }
        let total = self.count_of(info)?;
        let declared = columns.into_iter().enumerate().filter_map(|(at, accumulator)| {
            let ty = enforce::column_type(info, Source::Column(at))?;
            let show = |value| read::interpret(&self.cx.catalog.model, ty, value).into_owned();
            let found = accumulator.finish(&info.columns[at].name, total);
            let distinct = found.distinct.filter(|_| ordered(at));
            Some(FieldStatistics { min: show(found.min), max: show(found.max), distinct, ..found })
        });
        Ok(declared
            .chain(
                properties.into_iter().map(|(name, accumulator)| accumulator.finish(name, total)),
            )
            .collect())
    }

    /// Like [`field_statistics`](Self::field_statistics), for the fields and properties of the nodes
    /// with a label. They are sorted by name, and one that no such node has is left out.
    ///
    /// # Errors
    ///
    /// [`Corrupt`](crate::Error::Corrupt) if a record cannot be read.
    pub fn label_statistics(&self, label: &str) -> Result<Vec<FieldStatistics>> {
        let mut accumulators = BTreeMap::<&str, FieldAccumulator<'_>>::new();
        for node in self.scan_label(label) {
            let node = node?;
            for (name, value) in node.fields()?.into_iter().chain(node.properties()?) {
                if !value.is_null() {
                    accumulators.entry(name).or_default().add(value);
                }
            }
        }
        let total = self.count_label(label)?;
        Ok(accumulators.into_iter().map(|(name, values)| values.finish(name, total)).collect())
    }
}

/// How many of the smallest hashes are kept. Their density estimates the number of values.
const SKETCH_SIZE: usize = 4096;

#[derive(Default)]
struct FieldAccumulator<'t> {
    present: u64,
    /// The least and the greatest value, each with its encoding.
    extremes: Option<[(Vec<u8>, Value<'t>); 2]>,
    smallest_hashes: BTreeSet<u64>,
}

impl<'t> FieldAccumulator<'t> {
    fn add(&mut self, value: Value<'t>) {
        if value.is_null() {
            return;
        }
        self.present += 1;
        let encoded = order::encoded(&value);
        let hash = xxh3_64(&encoded);
        let hashes = &mut self.smallest_hashes;
        if (hashes.len() <= SKETCH_SIZE || hashes.last() > Some(&hash))
            && hashes.insert(hash)
            && hashes.len() > SKETCH_SIZE + 1
        {
            hashes.pop_last();
        }
        if order::has_equality(&value) && order::has_order(&value) {
            match &mut self.extremes {
                None => self.extremes = Some([(encoded.clone(), value.clone()), (encoded, value)]),
                Some([min, _]) if encoded < min.0 => *min = (encoded, value),
                Some([_, max]) if encoded > max.0 => *max = (encoded, value),
                Some(_) => {}
            }
        }
    }

    fn finish(self, name: &str, total: u64) -> FieldStatistics {
        let [min, max] = self.extremes.unwrap_or_default().map(|(_, value)| value.into_owned());
        let distinct = match self.smallest_hashes.last() {
            Some(&last) if self.smallest_hashes.len() > SKETCH_SIZE => {
                ((SKETCH_SIZE as f64 * u64::MAX as f64 / last as f64) as u64).min(self.present)
            }
            _ => self.smallest_hashes.len() as u64,
        };
        let nulls = total.saturating_sub(self.present);
        FieldStatistics { name: name.into(), nulls, min, max, distinct: Some(distinct) }
    }
}
