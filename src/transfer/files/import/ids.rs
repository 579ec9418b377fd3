//! The nodes of one import, by the ids and keys with which its edge files name them.
//!
//! All nodes are loaded before any edge, so the thread that reads an edge file can look up its ends.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::binding::Binding;
use crate::id::type_of;
use crate::schema::TypeInfo;
use crate::schema::model::{Ty, Unit};
use crate::storage::BATCH;
use crate::transfer::bulk::Holders;
use crate::transfer::files::cell::{Cell, sole_key_type};
use crate::transfer::files::layout::End;
use crate::transfer::files::read::Batch;
use crate::value::Value;

/// Names are kept apart by a space: a type's id for its keys, and numbers above those for groups.
#[derive(Clone)]
pub(super) struct Ids {
    nodes: Holders,
    groups: HashMap<String, u32>,
    /// The types whose nodes have been given ids.
    types: HashSet<u16>,
}

/// Whether a cell that spells a key of this type can mean nothing else.
fn has_plain_key(info: &TypeInfo) -> bool {
    sole_key_type(info).is_some_and(|ty| match ty {
        Ty::Int(int) => int.unit == Unit::Number,
        other => *other == Ty::Text,
    })
}

impl Ids {
    pub fn new() -> Self {
        Self { nodes: Holders::new(), groups: HashMap::default(), types: HashSet::default() }
    }

    pub fn get(&self, group: &str, id: Cell<'_>) -> Option<u64> {
        self.nodes.get(self.nodes.fingerprint(*self.groups.get(group)?, id.spelling().as_bytes()))
    }

    pub fn insert(&mut self, group: &str, id: Cell<'_>, node: u64) {
        let space = self.groups.get(group).copied().unwrap_or_else(|| {
            let next = (1 << u16::BITS) + self.groups.len() as u32;
            *self.groups.entry(group.into()).or_insert(next)
        });
        self.nodes.insert(self.nodes.fingerprint(space, id.spelling().as_bytes()), node);
        self.types.insert(type_of(node));
    }

    /// Remembers some nodes by their keys. It is only a short cut: the loader knows them too.
    pub fn insert_keys(&mut self, keys: &[(&TypeInfo, Value<'_>, u64)]) {
        for keys in keys.chunks(BATCH) {
            let mut prints = [None; BATCH];
            for ((info, key, _), print) in keys.iter().zip(&mut prints) {
                let spelled =
                    || self.nodes.fingerprint(info.id.into(), Cell::of(key).spelling().as_bytes());
                *print =
                    has_plain_key(info).then(spelled).inspect(|print| self.nodes.prefetch(*print));
            }
            for ((.., node), print) in keys.iter().zip(prints) {
                print.inspect(|print| self.nodes.insert(*print, *node));
            }
        }
    }

    /// Whether this end's cells are keys of the type. Ids are, if the import has none for it.
    pub fn takes_keys(&self, end: &End, info: &TypeInfo) -> bool {
        info.key().is_some() && (end.group.is_none() || !self.types.contains(&info.id))
    }

    /// A function that fills in [`Batch::ends`], if each end of the file's edges has only one space.
    pub fn resolver(
        self: &Arc<Self>,
        binding: &Binding<'_>,
    ) -> Option<impl Fn(&mut Batch) + use<>> {
        let layout = &binding.layout;
        let place = |side: usize| {
            let end = &layout.ends.as_ref()?[side];
            let space = match (&end.group, layout.type_column.or(end.type_column)) {
                (Some(group), _) => *self.groups.get(group)?,
                (None, Some(_)) => return None,
                (None, None) => match binding.plans.first()?.ends.as_ref()?[side].types[..] {
                    [only] => only.id.into(),
                    _ => return None,
                },
            };
            Some((end.column, space))
        };
        let (ids, places) = (self.clone(), [place(0)?, place(1)?]);
        Some(move |batch: &mut Batch| batch.ends = ids.resolve(batch, places))
    }

    fn resolve(&self, batch: &Batch, places: [(usize, u32); 2]) -> Vec<Option<[u64; 2]>> {
        let mut ends = Vec::with_capacity(batch.len());
        let mut prints = Vec::with_capacity(BATCH);
        while ends.len() < batch.len() {
            prints.extend((ends.len()..batch.len()).take(BATCH).map(|at| {
                let print = |(column, space): (usize, u32)| {
                    let print = match batch.row(at).get(column) {
                        Cell::Text(text) => self.nodes.fingerprint(space, text.as_bytes()),
                        cell @ Cell::Typed(Value::Text(_) | Value::Int(_)) => {
                            self.nodes.fingerprint(space, cell.spelling().as_bytes())
                        }
                        _ => return None,
                    };
                    self.nodes.prefetch(print);
                    Some(print)
                };
                print(places[0]).zip(print(places[1]))
            }));
            ends.extend(prints.drain(..).map(|prints| {
                let (from, to) = prints?;
                Some([self.nodes.get(from)?, self.nodes.get(to)?])
            }));
        }
        ends
    }
}
