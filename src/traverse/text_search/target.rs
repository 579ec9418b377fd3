//! Finds the text index that a search names.

use crate::error::{Error, Result};
use crate::marker::{AnyElement, Element};
use crate::record::field::Name;
use crate::schema::{Context, LabelScope, Rule, RuleKind, Source, TextIndex, TypeInfo};

/// A text index, and the types whose records a search of it may give.
pub(crate) struct TextTarget<'t> {
    pub index: &'t TextIndex,
    pub types: Vec<&'t TypeInfo>,
}

fn text_rules<'t>(cx: &'t Context<'t>) -> impl Iterator<Item = &'t Rule> {
    cx.catalog
        .rules
        .iter()
        .map(|stored| &stored.rule)
        .filter(|rule| rule.kind == RuleKind::FullText)
}

impl<'t> TextTarget<'t> {
    /// The index of the rule with this name, for the types that `T` stands for.
    pub fn of_rule<T: Element>(cx: &'t Context<'t>, name: &str) -> Result<Self> {
        if text_rules(cx).all(|rule| rule.name != name) {
            let known = text_rules(cx).map(|rule| rule.name.as_str());
            return Err(Error::unknown(format!("there is no text index `{name}`"), name, known));
        }
        let index_of = |info: &'t TypeInfo| info.text_indexes.iter().find(|it| it.name == name);
        let mut types = cx.catalog.covered::<T>()?;
        types.retain(|info| index_of(info).is_some());
        let index = types.first().and_then(|info| index_of(info)).ok_or_else(|| {
            Error::WrongType(format!(
                "the text index `{name}` is not on records of the kind that was asked for"
            ))
        })?;
        Ok(Self { index, types })
    }

    /// The index of one field of a type.
    pub fn of_field(cx: &'t Context<'t>, info: &'t TypeInfo, field: &Name) -> Result<Self> {
        let name = match field.source(&cx.txn, info)? {
            Source::Column(column) => &*info.columns[column].name,
            Source::Property(_) => &field.text,
        };
        Self::of_type(info, name).ok_or_else(|| no_index(cx, &info.name, name))
    }

    /// The index that has all the records of a type, and these fields. One on the type itself is
    /// preferred to one on a label.
    pub fn of_type(info: &'t TypeInfo, fields: &str) -> Option<Self> {
        let is_named = |index: &&TextIndex| {
            is_list_of(index.fields.len(), fields, |position, name| match index.sources[position] {
                Source::Column(column) => info.column_spelled(name) == Some(column),
                Source::Property(_) => index.fields[position] == name,
            })
        };
        let index = [None, Some(LabelScope::Every)].into_iter().find_map(|label| {
            info.text_indexes.iter().filter(is_named).find(|index| index.label == label)
        })?;
        Some(Self { index, types: vec![info] })
    }

    /// The index on a label that has these fields.
    pub fn of_label(cx: &'t Context<'t>, label: &str, fields: &str) -> Option<Self> {
        let mut on_label = text_rules(cx).filter(|rule| rule.on_label && rule.type_name == label);
        let rule = on_label.find(|rule| {
            is_list_of(rule.fields.len(), fields, |position, name| rule.fields[position] == name)
        })?;
        Self::of_rule::<AnyElement>(cx, &rule.name).ok()
    }

    /// The index of a type or a label. `:NAME` is always a label.
    pub fn of_names(cx: &'t Context<'t>, subject: &str, fields: &str) -> Result<Self> {
        let label = subject.strip_prefix(':').unwrap_or(subject);
        let info = cx.catalog.named(subject);
        let of_type = info.as_ref().ok().and_then(|info| Self::of_type(info, fields));
        if let Some(target) = of_type.or_else(|| Self::of_label(cx, label, fields)) {
            return Ok(target);
        }
        let may_be_label = cx.catalog.is_open() || text_rules(cx).any(|it| it.type_name == label);
        match info {
            Ok(info) => Err(no_index(cx, &info.name, fields)),
            Err(_) if may_be_label => Err(no_index(cx, label, fields)),
            Err(unknown) => Err(unknown),
        }
    }
}

/// Whether `list` names each of `count` fields, in any order and joined by `+`. `is_field` tells
/// whether a name is that of the field at a position.
fn is_list_of(count: usize, list: &str, is_field: impl Fn(usize, &str) -> bool) -> bool {
    // The name of an open property may itself have a `+`.
    if count == 1 {
        return is_field(0, list);
    }
    list.split('+').count() == count
        && (0..count).all(|position| list.split('+').any(|name| is_field(position, name)))
}

fn no_index(cx: &Context<'_>, subject: &str, fields: &str) -> Error {
    let others = text_rules(cx).filter(|rule| rule.type_name == subject);
    let others: Vec<_> = others.map(|rule| format!("`{}`", rule.fields.join("+"))).collect();
    let advice = match others.is_empty() {
        true => "mark the field `$G.fulltext`, or create a text index".into(),
        false => format!("it has one on {}", others.join(", and on ")),
    };
    Error::InvalidRequest(format!("{subject} has no text index on `{fields}`; {advice}"))
}
