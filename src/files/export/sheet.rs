//! One type as rows and columns, for CSV and Parquet.

use super::record::{ends, id_text, valueless_member};
use crate::files::cell::{Converter, sole_key_type};
use crate::files::error::Result;
use crate::files::layout::{END_KEYS, END_TYPES, ID, LABELS, MEMBER, PROPERTIES};
use crate::files::{json, names};
use crate::graph::ReadTxn;
use crate::record::Record;
use crate::schema::TypeInfo;
use crate::schema::model::Ty;
use crate::value::Value;

#[derive(Clone, Copy)]
enum Content {
    Id,
    EndType(usize),
    EndKey(usize),
    Field(usize),
    ActiveMember,
    Labels,
    Properties,
}

pub(super) struct Column<'t> {
    pub title: &'t str,
    /// A value that does not have this type is to be written as its spelling.
    #[cfg_attr(not(feature = "parquet"), expect(dead_code))]
    pub ty: Ty,
    content: Content,
}

pub(super) struct Sheet<'t> {
    pub txn: &'t ReadTxn<'t>,
    pub info: &'t TypeInfo,
    pub columns: Vec<Column<'t>>,
}

impl<'t> Sheet<'t> {
    pub fn new(txn: &'t ReadTxn<'t>, info: &'t TypeInfo) -> Result<Self> {
        let mut columns = Vec::new();
        let mut add = |title, ty, content| columns.push(Column { title, ty, content });
        if info.is_edge() {
            let plain = ["from", "to"];
            let taken =
                info.columns.iter().any(|field| plain.contains(&&*names::fold(&field.name)));
            for (side, allowed) in info.ends.iter().enumerate() {
                let nodes = txn.cx.catalog.types().filter(|node| !node.is_edge());
                let nodes = nodes.filter(|node| allowed.is_empty() || allowed.contains(&node.id));
                let key = match nodes.collect::<Vec<_>>()[..] {
                    [only] => sole_key_type(only),
                    _ => {
                        add(END_TYPES[side], Ty::Text, Content::EndType(side));
                        None
                    }
                };
                let title = if taken { END_KEYS[side] } else { plain[side] };
                add(title, key.cloned().unwrap_or(Ty::Text), Content::EndKey(side));
            }
        } else if info.key().is_none() {
            add(ID, Ty::Text, Content::Id);
        }
        for (at, field) in info.columns.iter().enumerate().filter(|(_, c)| c.path.len() == 1) {
            add(&field.name, Converter::type_of(&field.shape).into_owned(), Content::Field(at));
        }
        if has_valueless_member(txn, info)? {
            add(MEMBER, Ty::Text, Content::ActiveMember);
        }
        if has_labels(txn, info)? {
            add(LABELS, Ty::List(Ty::Text.into()), Content::Labels);
        }
        if info.open {
            add(PROPERTIES, Ty::Text, Content::Properties);
        }
        Ok(Self { txn, info, columns })
    }

    /// Gives `take` the values of each record, and returns the number of records.
    pub fn each_row(&self, mut take: impl FnMut(&[Value<'t>]) -> Result<()>) -> Result<u64> {
        let mut row = Vec::new();
        let mut rows = 0;
        for record in self.txn.scan_by_name(&self.info.name) {
            row.clear();
            self.fill(&record?, &mut row)?;
            take(&row)?;
            rows += 1;
        }
        Ok(rows)
    }

    fn fill(&self, record: &Record<'t>, row: &mut Vec<Value<'t>>) -> Result<()> {
        let ends = ends(self.txn, record)?;
        for column in &self.columns {
            row.push(match (column.content, &ends) {
                (Content::Id, _) => id_text(record).into(),
                (Content::EndType(side), Some(ends)) => ends[side].type_name().into(),
                (Content::EndKey(side), Some(ends)) => match ends[side].key()? {
                    Value::Null => id_text(&ends[side]).into(),
                    key => key,
                },
                (Content::EndType(_) | Content::EndKey(_), None) => Value::Null,
                (Content::Field(at), _) => record.read(crate::schema::Source::Column(at))?,
                (Content::ActiveMember, _) => valueless_member(record)?.into(),
                (Content::Labels, _) => {
                    let labels = Some(record.labels()?).filter(|labels| !labels.is_empty());
                    labels.map(Value::from_iter).into()
                }
                (Content::Properties, _) => {
                    let all = Some(record.properties()?).filter(|all| !all.is_empty());
                    let tagged = |(name, value): (&'t str, _)| (name.into(), json::tag(value));
                    all.map(|all| Value::Map(all.into_iter().map(tagged).collect())).into()
                }
            });
        }
        Ok(())
    }
}

fn has_valueless_member(txn: &ReadTxn<'_>, info: &TypeInfo) -> Result<bool> {
    if info.columns.iter().any(|column| column.path.len() == 1 && !column.cases.is_empty()) {
        for record in txn.scan_by_name(&info.name) {
            if valueless_member(&record?)?.is_some() {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

fn has_labels(txn: &ReadTxn<'_>, info: &TypeInfo) -> Result<bool> {
    if !info.is_edge() && txn.counts()?.labels.values().any(|nodes| *nodes > 0) {
        for record in txn.scan_by_name(&info.name) {
            if !record?.labels()?.is_empty() {
                return Ok(true);
            }
        }
    }
    Ok(false)
}
