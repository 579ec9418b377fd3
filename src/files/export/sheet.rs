//! One type or label as rows and columns, for CSV and Parquet.

use std::borrow::Cow;

use foldhash::HashMap;

use super::record::{
    ends, id_text, is_plain_title, shown_values, valueless_member, with_shown_names,
};
use super::{Format, property_columns};
use crate::files::cell::{Converter, sole_key_type};
use crate::files::error::Result;
use crate::files::layout::{END_KEYS, END_TYPES, ID, LABELS, MEMBER, PROPERTIES, TYPE};
use crate::files::selection::Selection;
use crate::files::{json, names};
use crate::graph::ReadTxn;
use crate::record::Record;
use crate::schema::model::{self, Ty};
use crate::schema::{Source, TypeInfo};
use crate::value::Value;

#[derive(Clone, Copy)]
enum Content {
    Id,
    Type,
    EndType(usize),
    EndKey(usize),
    Field(usize),
    ActiveMember,
    Labels,
    /// A property with a column of its own.
    Property,
    /// All the other properties.
    Properties,
}

pub(super) struct Column<'t> {
    pub title: Cow<'t, str>,
    /// A value that does not have this type is to be written as its spelling.
    pub ty: Ty,
    content: Content,
}

pub(super) struct Sheet<'t> {
    pub txn: &'t ReadTxn<'t>,
    selection: Selection<'t>,
    pub columns: Vec<Column<'t>>,
    /// For records of no one declared type: the position of each property that has a column.
    property_positions: Option<HashMap<&'t str, usize>>,
}

/// The title of a field's column. It is the shown name, unless import would read more into that.
fn title_of(field: &model::Column) -> &str {
    if is_plain_title(&field.shown_name) { &field.shown_name } else { &field.name }
}

impl<'t> Sheet<'t> {
    pub fn new(txn: &'t ReadTxn<'t>, selection: Selection<'t>, format: Format) -> Result<Self> {
        let mut sheet = Self { txn, selection, columns: Vec::new(), property_positions: None };
        match selection {
            Selection::Type(info) if info.is_edge() => sheet.add_ends(info),
            Selection::Type(info) if info.key().is_some() => {}
            _ => sheet.add(ID, Ty::Text, Content::Id),
        }
        match selection {
            Selection::Type(info) if info.declared => sheet.add_declared(info)?,
            _ => sheet.add_undeclared(format)?,
        }
        Ok(sheet)
    }

    /// The type or label.
    #[cfg(feature = "parquet")]
    pub fn name(&self) -> &'t str {
        self.selection.name()
    }

    fn add(&mut self, title: impl Into<Cow<'t, str>>, ty: Ty, content: Content) {
        self.columns.push(Column { title: title.into(), ty, content });
    }

    fn add_ends(&mut self, info: &TypeInfo) {
        let plain = ["from", "to"];
        let names = info.columns.iter().flat_map(|field| [&field.name, &field.shown_name]);
        let taken = names.map(|name| names::fold(name)).any(|name| plain.contains(&&*name));
        for (side, allowed) in info.ends.iter().enumerate() {
            let nodes = self.txn.cx.catalog.types().filter(|node| !node.is_edge());
            let nodes = nodes.filter(|node| allowed.is_empty() || allowed.contains(&node.id));
            let key = match nodes.collect::<Vec<_>>()[..] {
                [only] => sole_key_type(only),
                _ => {
                    self.add(END_TYPES[side], Ty::Text, Content::EndType(side));
                    None
                }
            };
            let title = if taken { END_KEYS[side] } else { plain[side] };
            self.add(title, key.cloned().unwrap_or(Ty::Text), Content::EndKey(side));
        }
    }

    fn add_declared(&mut self, info: &'t TypeInfo) -> Result<()> {
        for (at, field) in info.columns.iter().enumerate().filter(|(_, c)| c.path.len() == 1) {
            let ty = Converter::type_of(&field.shape).into_owned();
            self.add(title_of(field), ty, Content::Field(at));
        }
        if has_valueless_member(self.txn, info)? {
            self.add(MEMBER, Ty::Text, Content::ActiveMember);
        }
        if has_labels(self.txn, info)? {
            self.add(LABELS, Ty::List(Ty::Text.into()), Content::Labels);
        }
        if info.open {
            self.add(PROPERTIES, Ty::Text, Content::Properties);
        }
        Ok(())
    }

    /// Each row names its type, because a file's name cannot spell every undeclared one.
    fn add_undeclared(&mut self, format: Format) -> Result<()> {
        self.add(TYPE, Ty::Text, Content::Type);
        if !self.selection.is_edge() {
            self.add(LABELS, Ty::List(Ty::Text.into()), Content::Labels);
        }
        for info in self.selection.types(self.txn)? {
            if has_valueless_member(self.txn, info)? {
                self.add(MEMBER, Ty::Text, Content::ActiveMember);
                break;
            }
        }
        let (properties, has_others) = property_columns::choose(self.txn, self.selection)?;
        let mut positions = HashMap::default();
        for property in properties {
            positions.insert(property.name, self.columns.len());
            let is_csv = format == Format::Csv;
            let title = if is_csv { property.csv_title() } else { property.name.into() };
            self.add(title, property.ty, Content::Property);
        }
        if has_others {
            self.add(PROPERTIES, Ty::Text, Content::Properties);
        }
        self.property_positions = Some(positions);
        Ok(())
    }

    /// Gives `take` the values of each record, and returns the number of records.
    pub fn each_row(&self, mut take: impl FnMut(&[Value<'t>]) -> Result<()>) -> Result<u64> {
        let mut row = Vec::new();
        let mut rows = 0;
        for record in self.selection.records(self.txn)? {
            row.clear();
            row.resize(self.columns.len(), Value::Null);
            self.fill(&record?, &mut row)?;
            take(&row)?;
            rows += 1;
        }
        Ok(rows)
    }

    /// Puts the properties that have columns into the row, and returns the others.
    fn place_properties(
        &self,
        record: &Record<'t>,
        row: &mut [Value<'t>],
    ) -> Result<Vec<(&'t str, Value<'t>)>> {
        let Some(positions) = &self.property_positions else { return Ok(record.properties()?) };
        let mut others = Vec::new();
        for (name, value) in shown_values(record)? {
            match positions.get(name) {
                Some(position) => row[*position] = value,
                None => others.push((name, value)),
            }
        }
        Ok(others)
    }

    fn fill(&self, record: &Record<'t>, row: &mut [Value<'t>]) -> Result<()> {
        let ends = ends(self.txn, record)?;
        let mut others = self.place_properties(record, row)?;
        let type_name = |info: &'t TypeInfo| info.declared.then_some(&*info.shown_name).into();
        for (column, cell) in self.columns.iter().zip(row) {
            *cell = match (column.content, &ends) {
                (Content::Id, _) => id_text(record).into(),
                (Content::Type, Some(_)) => record.type_name().into(),
                (Content::Type, None) => type_name(record.info()),
                (Content::EndType(side), Some(ends)) => type_name(ends[side].info()),
                (Content::EndKey(side), Some(ends)) => match ends[side].key()? {
                    Value::Null => id_text(&ends[side]).into(),
                    key => key,
                },
                (Content::EndType(_) | Content::EndKey(_), None) | (Content::Property, _) => {
                    continue;
                }
                (Content::Field(at), _) => {
                    let value = record.read(Source::Column(at))?;
                    with_shown_names(&self.txn.cx.catalog.model, &column.ty, value)
                }
                (Content::ActiveMember, _) => valueless_member(record)?.into(),
                (Content::Labels, _) => {
                    let labels = Some(record.labels()?).filter(|labels| !labels.is_empty());
                    labels.map(Value::from_iter).into()
                }
                (Content::Properties, _) if others.is_empty() => continue,
                (Content::Properties, _) => {
                    let tagged = |(name, value): (&'t str, _)| (name.into(), json::tag(value));
                    Value::Map(others.drain(..).map(tagged).collect())
                }
            };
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
