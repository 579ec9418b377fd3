//! Gives each parameter the one type that all of its uses allow.

use capngraph_cypher::ir::{Parameter, ValueType};
use capngraph_cypher::types::Type;
use capngraph_schema::model::Ty;

use super::source::Query;
use crate::Error;

/// The type of a parameter, or `None` if its uses say too little to choose a Rust type.
pub(super) fn resolve(
    query: &Query<'_>,
    parameter: &Parameter,
) -> Result<Option<ValueType>, Error> {
    let mut uses: Vec<_> =
        parameter.uses.iter().filter(|(value, _)| value.ty != Type::Null).collect();
    uses.sort_by_key(|(_, span)| span.start);
    let mut ty = Type::Any;
    for (position, (value, span)) in uses.iter().enumerate() {
        let rival =
            uses[..position].iter().find(|(other, _)| common(&other.ty, &value.ty).is_none());
        if let Some((other, other_span)) = rival {
            let message = format!(
                "the parameter `${}` is used as {} here, and as {} on line {}",
                parameter.name,
                value.ty,
                other.ty,
                query.line_of(*other_span)
            );
            return Err(query.error_at(*span, &message, None));
        }
        ty = common(&ty, &value.ty).unwrap_or(ty);
    }
    if !has_rust_type(&ty) {
        return Ok(None);
    }

    let is_tested_for_null = uses.len() < parameter.uses.len();
    let nullable = is_tested_for_null || uses.iter().all(|(value, _)| value.nullable);
    let of_this_type = uses.iter().filter(|(value, _)| value.ty == ty);
    let storages: Vec<&Ty> = of_this_type.filter_map(|(value, _)| value.storage.as_ref()).collect();
    let storage = storages.first().filter(|first| storages.iter().all(|other| other == *first));
    Ok(Some(ValueType { ty, nullable, nullable_items: false, storage: storage.copied().cloned() }))
}

/// Maps, and lists of anything, are passed as the values of queries.
fn has_rust_type(ty: &Type) -> bool {
    match ty {
        Type::Any | Type::Null | Type::Map => false,
        Type::List(item) => has_rust_type(item),
        _ => true,
    }
}

/// The type of the values that can stand for both, if there is one. An integer can stand for a float.
fn common(a: &Type, b: &Type) -> Option<Type> {
    Some(match (a, b) {
        _ if a == b => a.clone(),
        (Type::Any | Type::Null, other) | (other, Type::Any | Type::Null) => other.clone(),
        (Type::Int, Type::Float | Type::Number) | (Type::Float | Type::Number, Type::Int) => {
            Type::Int
        }
        (Type::Float, Type::Number) | (Type::Number, Type::Float) => Type::Float,
        (Type::List(a), Type::List(b)) => Type::List(Box::new(common(a, b)?)),
        (Type::Node(None), known @ Type::Node(_)) | (known @ Type::Node(_), Type::Node(None)) => {
            known.clone()
        }
        (Type::Edge(None), known @ Type::Edge(_)) | (known @ Type::Edge(_), Type::Edge(None)) => {
            known.clone()
        }
        (Type::Node(_), Type::Node(_)) => Type::Node(None),
        (Type::Edge(_), Type::Edge(_)) => Type::Edge(None),
        _ => return None,
    })
}
