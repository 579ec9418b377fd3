//! Tells the type and labels of a row from its type column.

use super::{Binding, RowType};
use crate::files::cell::Cell;
use crate::files::import::open::RowDefault;
use crate::files::layout::{self, Role};
use crate::files::names::{self, named_type};
use crate::files::read::Row;
use crate::schema::TypeInfo;
use crate::storage::Table;

/// How many different cells of a type column are remembered.
const MAX_KINDS: usize = 1 << 16;

impl<'c> Binding<'c> {
    /// The type and labels of a row, or what is wrong with its type column.
    #[inline]
    pub fn kind(&mut self, row: Row<'_>) -> Result<RowType, String> {
        match self.layout.type_column {
            None => Ok(self.only.clone()),
            Some(column) => self.kind_in(column, row),
        }
    }

    fn kind_in(&mut self, column: usize, row: Row<'_>) -> Result<RowType, String> {
        let mut text = row.get(column).spelling();
        // neo4j-admin allows several label columns.
        for (at, other) in self.layout.columns.iter().enumerate().skip(column + 1) {
            if other.role == Role::TypeAndLabels {
                text = format!("{text};{}", row.get(at).spelling()).into();
            }
        }
        // An export leaves the type of an untyped node blank.
        let is_by_labels = !self.edges && text.is_empty() && self.layout.is_export();
        if is_by_labels {
            let column = self.layout.columns.iter().position(|column| column.role == Role::Labels);
            text = column.map_or("".into(), |column| row.get(column).spelling());
        }
        if let Some(kind) = self.kinds.get(&*text).filter(|kind| kind.is_by_labels == is_by_labels)
        {
            return Ok(kind.clone());
        }
        let is_one_name = !is_by_labels && self.layout.columns[column].role == Role::Type;
        let table = if self.edges { Table::Edges } else { Table::Nodes };
        let is_whole = !text.is_empty()
            && (self.open.is_some() || self.catalog.type_in(table, &text).is_some());
        let mut labels =
            if is_one_name && is_whole { vec![text.to_string()] } else { layout::labels(&text) };
        let info = match self.open {
            Some(_) => self.take_open_type(&mut labels, is_by_labels)?,
            None => self.take_declared_type(&mut labels, &text)?,
        };
        let labelled = !self.edges && (!is_one_name || info.is_untyped());
        let labels = (labelled && !labels.is_empty()).then(|| labels.into());
        let kind = RowType { plan: self.plan_for(info), labels, is_by_labels };
        if self.kinds.len() < MAX_KINDS {
            self.kinds.insert(text.into(), kind.clone());
        }
        Ok(kind)
    }

    /// Why an open graph lacks an edge type that the file names.
    pub(super) fn refused_type(&self, name: &str) -> String {
        let reason = self.open.and_then(|open| open.refused_types.get(name)).cloned();
        reason.unwrap_or_else(|| "the file names more edge types than a graph can have".into())
    }

    /// The type of a row of an open graph. Its name is taken from `names`, which leaves the labels.
    fn take_open_type(
        &self,
        names: &mut Vec<String>,
        is_by_labels: bool,
    ) -> Result<&'c TypeInfo, String> {
        let catalog = self.catalog;
        if self.edges {
            let default = match self.open.map(|open| &open.default) {
                Some(RowDefault::Undeclared(name)) => name.as_str(),
                _ => "",
            };
            return match names.first() {
                Some(name) => {
                    catalog.type_in(Table::Edges, name).ok_or_else(|| self.refused_type(name))
                }
                None => self.fallback.ok_or_else(|| self.refused_type(default)),
            };
        }
        if let Some(label) = self.given_label.as_ref().filter(|label| !names.contains(label)) {
            names.insert(0, label.clone());
        }
        let named = names.iter().position(|name| catalog.spelled(Table::Nodes, name).is_some());
        let named = named.and_then(|at| catalog.spelled(Table::Nodes, &names.remove(at)));
        if let Some((named, given)) =
            named.zip(self.given).filter(|(named, given)| named.id != given.id)
        {
            return Err(format!(
                "the row is a {}, but {} was given for the file; give it none",
                named.name, given.name
            ));
        }
        let by_file = self.given.or(self.fallback.filter(|_| !is_by_labels));
        named.or(by_file).or(catalog.untyped_nodes()).ok_or_else(|| "the graph is not open".into())
    }

    /// The type of a row where all types are declared. Its name is taken from `labels`.
    fn take_declared_type(
        &self,
        labels: &mut Vec<String>,
        text: &str,
    ) -> Result<&'c TypeInfo, String> {
        let types: Vec<_> =
            labels.iter().map(|label| names::match_type(self.catalog, self.edges, label)).collect();
        let is_given = |info: &&TypeInfo| self.given.is_none_or(|given| given.id == info.id);
        let info = match types.iter().position(|info| info.as_ref().is_some_and(is_given)) {
            Some(at) => types[at].inspect(|_| drop(labels.remove(at))),
            None => self.fallback.filter(|_| types.iter().all(Option::is_none)),
        };
        info.ok_or_else(|| match (self.given, labels.first()) {
            (Some(given), _) => format!(
                "{} names another type than {}, which was given for the file; give it none",
                Cell::Text(text).brief(),
                given.name
            ),
            (_, Some(label)) => named_type(self.catalog, self.edges, label)
                .err()
                .map_or_else(String::new, |e| e.to_string()),
            _ => "the row names no type; give the file one, as TYPE=FILE".into(),
        })
    }
}
