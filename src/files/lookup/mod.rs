//! Names, keys and conditions as people type them.

mod labels;
mod listing;
#[cfg(feature = "fulltext")]
mod text;

pub use listing::Listing;

use super::cell::Cell;
use super::condition::ConditionParser;
use super::error::quoted;
use super::names;
use super::selection::Selection;
use crate::error::{Error, Result};
use crate::graph::{Find, ReadTxn};
use crate::id::{Id, NodeId, compose};
use crate::index::Condition;
use crate::marker::AnyElement;
use crate::schema::TypeInfo;

/// Reads type names, keys and conditions from text, as the command line does. Names match whatever
/// their case, and values are spelled as in files.
#[derive(Clone, Copy, Debug)]
pub struct Lookup<'t>(&'t ReadTxn<'t>);

impl<'t> Lookup<'t> {
    /// Looks things up in this transaction.
    pub fn new(txn: &'t ReadTxn<'t>) -> Self {
        Self(txn)
    }

    pub(super) fn info(self, name: &str) -> Result<&'t TypeInfo> {
        let catalog = &*self.0.cx.catalog;
        let like = |edge| names::match_type(catalog, edge, name);
        let untyped = catalog.untyped_nodes().filter(|info| info.noun() == name);
        let similar = || untyped.or_else(|| like(false)).or_else(|| like(true));
        catalog.named(name).or_else(|error| similar().ok_or(error))
    }

    /// The store's spelling of a type or a label.
    pub fn type_or_label(self, name: &str) -> Result<&'t str> {
        Ok(Selection::any(self.0, name)?.name())
    }

    /// The schema's spelling of a node or edge type.
    pub fn type_name(self, name: &str) -> Result<&'t str> {
        Ok(&self.info(name)?.name)
    }

    /// The schema's spelling of a type's field, or else the name as it is.
    pub fn field_name(self, type_name: &str, name: &str) -> Result<String> {
        Ok(spelling(self.info(type_name)?, name).into())
    }

    /// The schema's spelling of a field that some edge type has, or else the name as it is.
    pub fn edge_field<'n>(self, name: &'n str) -> &'n str
    where
        't: 'n,
    {
        let edges = || self.0.cx.catalog.types().filter(|info| info.is_edge());
        let exact = edges().any(|info| info.column(name).is_some());
        let like = edges().find_map(|info| Some(&*info.columns[field(info, name)?].name));
        like.filter(|_| !exact).unwrap_or(name)
    }

    /// The node with this key. Several fields stand between commas, or in a JSON list. A type that
    /// has no key takes an id, such as `Note:17` or `17`.
    ///
    /// `type_name` may be a label. Its key is that of its key or unique rule, and otherwise a property
    /// with a customary name, such as `id`. Ids and `PROPERTY=VALUE` also name its nodes.
    pub fn node(self, type_name: &str, key: &str) -> Result<Option<NodeId>> {
        let info = match Selection::nodes(self.0, type_name)? {
            Selection::Type(info) if info.declared || key.parse::<u64>().is_ok() => info,
            nodes => return self.labelled_node(nodes, key),
        };
        let place = || format!("the key of {}", info.name);
        if info.key().is_some() {
            let ty = super::cell::sole_key_type(info);
            let key = self
                .parser(info)
                .convert(ty, key, |c| c.key(info, Cell::Text(key)))
                .map_err(invalid(place()))?;
            return Ok(if key.is_null() { None } else { self.0.holder_of_key(info, &key)? }
                .map(Id::from_raw));
        }
        let digits = key.strip_prefix(&format!("{}:", info.name)).unwrap_or(key);
        let sequence = digits.parse().ok().filter(|sequence| *sequence < crate::id::MAX_SEQUENCE);
        let problem =
            || format!("there is none, so give an id like {}:1, not {}", info.name, quoted(key));
        let sequence = sequence.ok_or_else(|| invalid(place())(problem()))?;
        Ok(self.0.get(NodeId::from_raw(compose(info.id, sequence)))?.map(|node| node.id()))
    }

    /// The records that meet every condition.
    ///
    /// A condition is `FIELD` and one of `=`, `!=`, `<`, `<=`, `>`, `>=` or `^=` (starts with) and a
    /// value, or `:LABEL`. `FIELD=null` means absent. Double quotes make a value text.
    pub fn find(
        self,
        type_name: &str,
        conditions: &[impl AsRef<str>],
    ) -> Result<Find<'t, AnyElement>> {
        let info = self.info(type_name)?;
        Ok(self.0.find_by_name(&info.name, self.conditions(info, conditions)?))
    }

    /// The `count` records nearest to `query`, of those that [`find`](Self::find) would give.
    #[cfg(feature = "vectors")]
    pub fn nearest<'q>(
        self,
        type_name: &str,
        field_name: &str,
        query: &'q [f32],
        count: usize,
        conditions: &[impl AsRef<str>],
    ) -> Result<crate::Nearest<'t, 'q, AnyElement>> {
        let selection = Selection::any(self.0, type_name)?;
        let mut types = selection.types(self.0)?;
        types.retain(|info| {
            matches!(selection, Selection::Type(_))
                || (field(info, field_name).is_some() && !info.vectors.is_empty())
        });
        let [info] = types[..] else {
            return Err(Error::InvalidRequest(format!(
                "{} types with the label {} declare a vector field `{field_name}`, and a search \
                 needs exactly one; name the type",
                types.len(),
                selection.name()
            )));
        };
        let name = spelling(info, field_name);
        let search = self.0.nearest_by_name(&info.name, name, query, count);
        Ok(search.filter(selection.condition().and(self.conditions(info, conditions)?)))
    }

    fn conditions(self, info: &TypeInfo, all: &[impl AsRef<str>]) -> Result<Condition<AnyElement>> {
        self.conditions_among(&[info], info, all)
    }

    /// The conditions for `info`, which is one of the `types` that are searched together.
    fn conditions_among(
        self,
        types: &[&TypeInfo],
        info: &TypeInfo,
        all: &[impl AsRef<str>],
    ) -> Result<Condition<AnyElement>> {
        let searched: Vec<_> = types.iter().map(|info| self.parser(info)).collect();
        let mut each = all.iter().map(|text| self.parser(info).parse(text.as_ref(), &searched));
        each.try_fold(Condition::all(), |all, one| Ok(all.and(one?)))
    }

    fn parser<'i>(self, info: &'i TypeInfo) -> ConditionParser<'i>
    where
        't: 'i,
    {
        ConditionParser {
            model: &self.0.cx.catalog.model,
            type_name: &info.name,
            is_edge: info.is_edge(),
            is_open: info.open,
            columns: &info.columns,
        }
    }
}

/// The type's own spelling of a field, or else the name as it is.
fn spelling<'n>(info: &'n TypeInfo, name: &'n str) -> &'n str {
    field(info, name).map_or(name, |at| &info.columns[at].name)
}

fn field(info: &TypeInfo, name: &str) -> Option<usize> {
    let fields: Vec<_> = info.columns.iter().map(|column| column.name.as_str()).collect();
    info.column(name).or_else(|| names::match_fields(&[Some(name)], &fields)[0])
}

fn invalid(place: String) -> impl FnOnce(String) -> Error {
    |problem| Error::InvalidValue { place, problem }
}
