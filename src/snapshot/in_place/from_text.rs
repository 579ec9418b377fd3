//! Resolves the names and conditions of a search as they are typed on the command line.

use super::predicate::Predicate;
use crate::error::Result;
use crate::files::condition::ConditionParser;
use crate::index::Term;
use crate::schema::model::{Column, is_same_name};
use crate::snapshot::chain::{Chain, RecordType};

/// The conditions for each type that `name` covers. The name is that of a type or a label, whatever
/// its case. A type that the conditions do not fit is left out, unless they fit none.
pub(super) fn predicates<'c>(
    chain: &'c Chain,
    name: &str,
    conditions: &[String],
) -> Result<Vec<Predicate<'c>>> {
    let (types, label) = selected(chain, name)?;
    let columns: Vec<_> = types.iter().map(|of| chain.model.columns(of.layout)).collect();
    let parsers = types.iter().zip(&columns).map(|(of, columns)| parser(chain, of, columns));
    let parsers: Vec<_> = parsers.collect();
    let resolve = |record_type: &'c RecordType, parser: &ConditionParser<'_>| {
        let mut terms = Vec::from_iter(label.cloned().map(Term::Label));
        for text in conditions {
            terms.extend(parser.parse(text, &parsers)?.terms);
        }
        Predicate::for_types(chain, &[record_type], &terms, false)
    };
    let mut predicates = Vec::new();
    let mut mismatch = None;
    for (record_type, parser) in types.iter().zip(&parsers) {
        match resolve(record_type, parser) {
            Ok(resolved) => predicates.extend(resolved),
            Err(error) => _ = mismatch.get_or_insert(error),
        }
    }
    mismatch.filter(|_| predicates.is_empty()).map_or(Ok(predicates), Err)
}

/// The types that a name covers and, if it is a label, that label. An exact name comes before a
/// similar one, and a type before a label.
fn selected<'c>(chain: &'c Chain, name: &str) -> Result<(Vec<&'c RecordType>, Option<&'c String>)> {
    let declared = chain.model.types.iter().flat_map(|def| &def.labels);
    let labels = declared.chain(&chain.head().store.labels);
    let with_label = |label| {
        let nodes = chain.types.iter().filter(|record_type| !record_type.is_edge);
        (nodes.collect(), Some(label))
    };
    let unknown = match chain.any_named(name) {
        Ok(record_type) => return Ok((vec![record_type], None)),
        Err(unknown) => unknown,
    };
    let similar_type = || {
        let found = chain.types.iter().find(|record_type| is_same_name(record_type.noun(), name));
        Some((vec![found?], None))
    };
    let exact_label = labels.clone().find(|label| *label == name).map(with_label);
    let similar_label = || labels.clone().find(|label| is_same_name(label, name)).map(with_label);
    exact_label.or_else(similar_type).or_else(similar_label).ok_or(unknown)
}

/// The schema's spelling of a field that one of `types` declares, or else the name as it is.
pub(super) fn field_name<'c>(
    chain: &Chain,
    mut types: impl Iterator<Item = &'c RecordType>,
    name: &str,
) -> String {
    let declared = types.find_map(|record_type| {
        let columns = chain.model.columns(record_type.layout);
        Some(parser(chain, record_type, &columns).column(name)?.shown_name.clone())
    });
    declared.unwrap_or_else(|| name.into())
}

fn parser<'p>(
    chain: &'p Chain,
    record_type: &'p RecordType,
    columns: &'p [Column],
) -> ConditionParser<'p> {
    let RecordType { is_edge, is_open, .. } = *record_type;
    let type_name = record_type.noun();
    ConditionParser { model: &chain.model, type_name, is_edge, is_open, columns }
}
