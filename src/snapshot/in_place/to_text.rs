//! Shows ids and rows as the command line does.

use std::borrow::Cow;

use super::row::Row;
use crate::files::json;
use crate::id::Id;
use crate::schema::model::{Model, Shape, Ty};
use crate::snapshot::chain::{Chain, RecordType};
use crate::value::Value;

type Members = Vec<(Cow<'static, str>, Value<'static>)>;

/// Like `Airport:17`.
pub(in crate::snapshot) fn id_text<T>(chain: &Chain, id: Id<T>) -> String {
    format!("{}:{}", chain.type_of(id.raw()).map_or("?", RecordType::noun), id.sequence())
}

/// A row as a line of JSON like that of a store's record, but with no keys, which a row lacks.
pub(in crate::snapshot) fn row_json(chain: &Chain, row: Row) -> String {
    let mut members = identity(chain, row.id);
    match row.ends {
        Some([source, target]) => {
            members.push(("from".into(), Value::Map(identity(chain, source))));
            members.push(("to".into(), Value::Map(identity(chain, target))));
        }
        None => members.push(("labels".into(), row.labels.into_iter().collect())),
    }
    let mut fields: Members = row.fields.into_iter().map(|(n, value)| (n.into(), value)).collect();
    if let Some(record_type) = chain.type_of(row.id.raw()) {
        for member in &mut fields {
            show_member(&chain.model, record_type.layout, member);
        }
    }
    fields.extend(row.properties.into_iter().map(|(name, value)| (name.into(), json::tag(value))));
    members.push(("fields".into(), Value::Map(fields)));
    let mut line = String::new();
    json::write(&Value::Map(members), &mut line);
    line
}

/// The JSON members `id` and `type` of a record.
fn identity<T>(chain: &Chain, id: Id<T>) -> Members {
    let type_name = chain.type_of(id.raw()).map(|record_type| {
        record_type.def.as_ref().map_or(&record_type.name, |def| &def.shown_name).clone()
    });
    vec![("id".into(), id_text(chain, id).into()), ("type".into(), type_name.into())]
}

/// Gives a member of a struct, and the members within its value, their shown names. The member's
/// name may be a dotted path.
fn show_member(model: &Model, layout: usize, member: &mut (Cow<'static, str>, Value<'static>)) {
    let (name, value) = member;
    let mut ty = Ty::Struct(layout);
    let mut shown = Vec::new();
    for step in name.split('.') {
        let Ty::Struct(layout) = ty else { return };
        let mut fields = model.structs[layout].fields.iter();
        let Some(field) = fields.find(|field| field.name == step) else { return };
        shown.push(field.shown_name.as_str());
        ty = match &field.shape {
            Shape::Group(layout) => Ty::Struct(*layout),
            Shape::Slot(slot) | Shape::Optional(_, slot) => slot.ty.clone(),
        };
    }
    *name = shown.join(".").into();
    show_within(model, &ty, value);
}

fn show_within(model: &Model, ty: &Ty, value: &mut Value<'static>) {
    match (ty, value) {
        (Ty::List(element), Value::List(items)) => {
            items.iter_mut().for_each(|item| show_within(model, element, item));
        }
        (Ty::Struct(layout), Value::Map(members)) => {
            members.iter_mut().for_each(|member| show_member(model, *layout, member));
        }
        _ => {}
    }
}
