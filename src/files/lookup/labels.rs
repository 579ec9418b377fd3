//! Finds and names nodes by their labels, where no type gives them a key.

use super::{Lookup, field};
use crate::error::{Error, Result};
use crate::files::condition::open_operands;
use crate::files::error::quoted;
use crate::files::label_keys::{customary_rank, key_rule};
use crate::files::selection::Selection;
use crate::files::{Dialect, json};
use crate::id::{MAX_SEQUENCE, NodeId, compose};
use crate::record::{Field, Record};
use crate::storage::dictionary::Kind;
use crate::value::Value;

impl<'t> Lookup<'t> {
    /// The type or label, and the key, by which [`node`](Self::node) finds this node. The key is
    /// null if only its id does.
    pub fn name_of<T>(node: &Record<'t, T>) -> Result<(&'t str, Value<'t>)> {
        if !node.info().is_untyped() {
            return Ok((node.type_name(), node.key()?));
        }
        let labels = node.labels()?;
        for label in &labels {
            let Some(rule) = key_rule(&node.cx().catalog, label) else { continue };
            let parts = rule.fields.iter().map(|field| node.value(field));
            let mut parts = parts.collect::<Result<Vec<_>>>()?;
            let key = match parts.len() {
                _ if parts.iter().any(Value::is_null) => Value::Null,
                1 => parts.remove(0),
                _ => Value::List(parts),
            };
            return Ok((label, key));
        }
        let Some(label) = labels.first() else { return Ok((node.info().noun(), Value::Null)) };
        let properties = node.properties()?.into_iter();
        let ranked =
            properties.filter_map(|(name, value)| Some((customary_rank(label, name)?, value)));
        Ok((label, ranked.min_by_key(|(rank, _)| *rank).map(|(_, key)| key).unwrap_or_default()))
    }

    /// The node of a label, or the untyped node, that `key` names. That is its key, its id, or one
    /// of its properties as in `email=ann@example.com`.
    pub(super) fn labelled_node(self, nodes: Selection<'t>, key: &str) -> Result<Option<NodeId>> {
        let rule = match nodes {
            Selection::Label(label) => key_rule(&self.0.cx.catalog, label),
            Selection::Type(_) => None,
        };
        if let Some(rule) = rule {
            let parts = split_key(key, rule.fields.len());
            let names = rule.fields.iter().map(String::as_str);
            let values: Vec<_> = names.zip(parts.iter().map(String::as_str)).collect();
            if parts.len() == rule.fields.len()
                && let Some(node) = self.only_node(nodes, &values)?
            {
                return Ok(Some(node));
            }
        }
        if let Some(node) = self.parse_id(key) {
            return Ok(self.is_among(nodes, node)?.then_some(node));
        }
        if let Some((name, value)) = key.split_once('=')
            && let Some(node) = self.only_node(nodes, &[(name, value)])?
        {
            return Ok(Some(node));
        }
        if rule.is_some() {
            return Ok(None);
        }
        let properties = self.customary_keys(nodes)?;
        if properties.is_empty() && !key.contains('=') {
            return Err(Error::InvalidRequest(format!(
                "{} has no key; name a property, as in name={key}, or give an id like node:1",
                nodes.name()
            )));
        }
        let mut found = properties.into_iter().map(|name| self.only_node(nodes, &[(name, key)]));
        found.find_map(Result::transpose).transpose()
    }

    /// Reads an id like `node:17` or `Post:3`.
    fn parse_id(self, text: &str) -> Option<NodeId> {
        let (noun, digits) = text.split_once(':')?;
        let info = self.0.cx.catalog.types().find(|info| !info.is_edge() && info.noun() == noun)?;
        let sequence = digits.parse().ok().filter(|sequence| *sequence < MAX_SEQUENCE)?;
        Some(NodeId::from_raw(compose(info.id, sequence)))
    }

    fn is_among(self, nodes: Selection<'t>, node: NodeId) -> Result<bool> {
        let Some(record) = self.0.get(node)? else { return Ok(false) };
        match nodes {
            Selection::Type(info) => Ok(record.info().id == info.id),
            Selection::Label(label) => record.has_label(label),
        }
    }

    /// The fields and properties that may name these nodes where no rule does, best first.
    fn customary_keys(self, nodes: Selection<'t>) -> Result<Vec<&'t str>> {
        let types = nodes.types(self.0)?;
        let keys = types.iter().filter_map(|info| match &info.key()?.fields[..] {
            [only] => Some(only.as_str()),
            _ => None,
        });
        let fields = types.iter().flat_map(|info| &info.columns).map(|column| &*column.name);
        let properties = Kind::Property.all(&self.0.cx.txn)?.into_iter().map(|(name, _)| name);
        let names = fields.chain(properties);
        let ranked = names.filter_map(|name| Some((customary_rank(nodes.name(), name)?, name)));
        let mut ranked: Vec<_> = ranked.collect();
        ranked.sort_unstable();
        ranked.dedup();
        Ok(keys.chain(ranked.into_iter().map(|(_, name)| name)).collect())
    }

    /// The node whose properties have these spellings. Fails if there are several.
    fn only_node(self, nodes: Selection<'t>, values: &[(&str, &str)]) -> Result<Option<NodeId>> {
        let mut found = Vec::new();
        for info in nodes.types(self.0)? {
            let mut condition = nodes.condition();
            for (name, text) in values {
                let column = field(info, name).map(|at| &info.columns[at]);
                let operands = match column.map(|column| column.ty()) {
                    Some(ty) => {
                        Vec::from_iter(ty.and_then(|ty| self.parser(info).operand(ty, text).ok()))
                    }
                    None if info.open => [open_operands(text), vec![(*text).into()]].concat(),
                    None => Vec::new(),
                };
                let name = column.map_or(*name, |column| &column.name).to_owned();
                let operands = operands.into_iter().filter(|operand| !operand.is_null());
                let each = operands.map(|operand| Field::named(name.clone()).eq(operand));
                condition =
                    condition.and(each.fold(crate::Condition::none(), crate::Condition::or));
            }
            for id in self.0.find_by_name(&info.name, condition).limit(2).ids() {
                found.push(id?.raw());
            }
        }
        let [first, second, ..] = found[..] else { return Ok(found.pop().map(NodeId::from_raw)) };
        let [first, second] = [first, second].map(|node| self.0.cx.catalog.show(node));
        let values = values.iter().map(|(name, text)| format!("{name} {}", quoted(text)));
        Err(Error::InvalidRequest(format!(
            "more than one {} has the {}; give an id, such as {first} or {second}",
            nodes.name(),
            Vec::from_iter(values).join(" and ")
        )))
    }
}

/// The spellings of a key's parts. Several stand in a JSON list or between commas.
fn split_key(key: &str, parts: usize) -> Vec<String> {
    match json::parse(key, &Dialect::default()) {
        _ if parts == 1 => vec![key.into()],
        Ok(Value::List(items)) => items.iter().map(|item| json::spelling(item).into()).collect(),
        _ => key.split(',').map(String::from).collect(),
    }
}
