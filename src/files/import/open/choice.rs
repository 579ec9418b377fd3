//! Decides which labels and properties one end of a file's edges refers to, from the flags, the
//! titles, the file's name and the first rows.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::keys::{Holders, KeyId, LabelKeys, spelling};
use crate::files::cell::Cell;
use crate::files::error::{Result, quoted};
use crate::files::import::ids::Ids;
use crate::files::import::known_nodes::StoredNodes;
use crate::files::layout::{End, Layout};
use crate::files::names;
use crate::files::read::{Batch, FileInfo};
use crate::files::titles::{NounClass, Title};
use crate::graph::Loader;
use crate::storage::Table;

/// How many different values of an end are compared with the nodes.
const MAX_SAMPLE: usize = 1000;
const END_FLAGS: [&str; 2] = ["--from-type", "--to-type"];

/// Where one end of a file's edges is looked for among the labels.
#[derive(Default)]
pub(in crate::files::import) struct EndKeys {
    /// The label that a flag or a title gives. The end is then of no other.
    pub(super) label: Option<String>,
    /// The keys that the first rows have values of.
    pub(super) keys: Vec<KeyId>,
    /// The label that the file's name suggests, which settles a value that several labels have.
    pub(super) preferred: Option<String>,
    /// The label of the nodes that are created, if no other is clear.
    pub(super) new_label: String,
    /// The key for each label that the rows or the flags have named so far.
    pub(super) by_label: HashMap<String, Option<KeyId>>,
    /// The usual keys of all labels, once a value has been missing from `keys`.
    pub(super) usual_keys: Option<Vec<KeyId>>,
}

/// How many of the values a key has.
fn matches(keys: &LabelKeys, key: KeyId, values: &HashSet<String>) -> usize {
    values
        .iter()
        .filter(|value| !matches!(keys.find(key, Cell::Text(value)), Holders::None))
        .count()
}

impl EndKeys {
    /// Chooses for both ends, and returns what the user should check.
    pub fn choose(
        nodes: &mut StoredNodes<'_, '_, '_>,
        ids: &Ids,
        layout: &Layout,
        batch: &Batch,
        file: &FileInfo,
    ) -> Result<([Self; 2], Vec<String>)> {
        let mut chosen = <[Self; 2]>::default();
        let mut warnings = Vec::new();
        let Some(ends) = &layout.ends else { return Ok((chosen, warnings)) };
        let labels = LabelKeys::labels(nodes.loader)?;
        let words = names::stem_words(&file.type_names[0]);
        let mentioned: Vec<_> =
            words.iter().filter_map(|word| names::match_label(&labels, word)).collect();
        let titles = ends.each_ref().map(|end| Title::parse(&layout.columns[end.column].name));
        for (side, end) in ends.iter().enumerate() {
            let noun = &titles[side].noun;
            let by_title = names::match_label(&labels, layout.type_prefix(end))
                .or_else(|| names::match_label(&labels, noun).filter(|_| layout.positional));
            let is_entity = layout.positional && NounClass::of(noun).is_entity();
            chosen[side] = Self {
                label: end.type_name.as_ref().or(by_title).cloned(),
                preferred: [mentioned.first(), mentioned.last()][side]
                    .map(|label| (*label).clone()),
                new_label: if is_entity {
                    names::type_name(&names::singular(noun))
                } else {
                    "Node".into()
                },
                ..Self::default()
            };
        }
        for (side, end) in ends.iter().enumerate() {
            let title = quoted(&layout.columns[end.column].title);
            let end_keys = &mut chosen[side];
            for (label, values) in samples(nodes, ids, end, end_keys.label.as_deref(), batch)? {
                let StoredNodes { loader, labels: keys, .. } = nodes;
                let candidates =
                    if label.is_empty() { &labels[..] } else { std::slice::from_ref(&label) };
                let (found, is_evident) = best_keys(keys, loader, candidates, &values)?;
                if let ([only], false) = (&found[..], is_evident) {
                    let key = keys.key(*only).shown();
                    warnings
                        .push(format!("by its values, the column {title} was matched with {key}"));
                }
                match label.is_empty() {
                    true => end_keys.keys = found,
                    false => end_keys.by_label.extend(found.first().map(|key| (label, Some(*key)))),
                }
            }
        }
        // In `userId,movieId` the users are not movies, though their numbers may be those of movies.
        for side in [0, 1] {
            let other_label = chosen[1 - side].label.as_ref();
            let is_other = |key: &KeyId| Some(&nodes.labels.key(*key).label) == other_label;
            let end = &chosen[side];
            if end.label.is_none() && end.new_label != "Node" && end.keys.iter().any(is_other) {
                return Err(file.ambiguous_header(format!(
                    "no node has the label {}, which the title {} suggests; say which label it means with {}",
                    end.new_label,
                    quoted(&layout.columns[ends[side].column].title),
                    END_FLAGS[side]
                )));
            }
        }
        Ok((chosen, warnings))
    }
}

/// The first values of an end that neither an id nor a declared type accounts for. They are grouped by
/// the label that is named for them, which may be empty.
fn samples(
    nodes: &mut StoredNodes<'_, '_, '_>,
    ids: &Ids,
    end: &End,
    label: Option<&str>,
    batch: &Batch,
) -> Result<Vec<(String, HashSet<String>)>> {
    let mut samples = BTreeMap::<String, HashSet<String>>::new();
    if end.group.as_ref().is_some_and(|group| ids.has_group(group)) {
        return Ok(Vec::new());
    }
    for row in batch.rows().filter(|row| row.fault().is_none()) {
        let cell = row.get(end.column);
        let named =
            end.type_column.and_then(|column| row.get(column).text()).filter(|it| !it.is_empty());
        let label = named.or(label).unwrap_or_default();
        let is_accounted_for = match label {
            "" => ids.get("", cell).is_some() || nodes.has_declared_key(cell)?,
            _ => nodes.catalog.type_in(Table::Nodes, label).is_some(),
        };
        if !cell.is_blank() && !is_accounted_for {
            let values = samples.entry(label.into()).or_default();
            values.extend((values.len() < MAX_SAMPLE).then(|| spelling(cell).into_owned()));
        }
    }
    Ok(samples.into_iter().collect())
}

/// The keys of these labels that the values belong to, and whether nothing else could be meant.
fn best_keys(
    keys: &mut LabelKeys,
    loader: &mut Loader<'_, '_>,
    labels: &[String],
    values: &HashSet<String>,
) -> Result<(Vec<KeyId>, bool)> {
    let mut matching = Vec::new();
    for label in labels {
        let key = keys.usual_key(loader, label)?;
        matching.extend(key.filter(|key| matches(keys, *key, values) > 0));
    }
    let is_complete = |key: &KeyId| matches(keys, *key, values) == values.len();
    let complete: Vec<_> = matching.iter().copied().filter(is_complete).collect();
    if !complete.is_empty() {
        return Ok((complete, matching.len() == 1));
    }

    // Another property is taken only if it has more of the values than all the usual keys together.
    let is_held = |value: &&String| {
        matching.iter().any(|key| !matches!(keys.find(*key, Cell::Text(value)), Holders::None))
    };
    let held = values.iter().filter(is_held).count();
    let mut others = Vec::new();
    for label in labels.iter().filter(|_| held < values.len()) {
        let best = keys.best_property(loader, label, values)?.filter(|(_, count)| *count > held);
        others.extend(best.map(|(property, count)| (count, label, property)));
    }
    let Some(most) = others.iter().map(|(count, ..)| *count).max() else {
        return Ok((matching, true));
    };
    // A few values in common are chance.
    if most * 2 < values.len() {
        return Ok((matching, true));
    }
    let best = others.into_iter().filter(|(count, ..)| *count == most);
    let best = best.map(|(_, label, property)| keys.id(loader, label, &[property]));
    Ok((best.collect::<Result<_, _>>()?, false))
}
