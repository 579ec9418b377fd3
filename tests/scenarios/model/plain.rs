//! The graph as ordered maps, with the rules of the `town` schema written out.

use std::collections::{BTreeMap, BTreeSet};

use capngraph::{Direction, Id, NodeId, Value};

pub type Values = BTreeMap<&'static str, Value<'static>>;

#[derive(Clone, Debug, Default)]
pub struct Item {
    pub type_name: &'static str,
    /// Fields and properties. Absent ones are left out.
    pub values: Values,
    pub labels: BTreeSet<&'static str>,
    pub ends: Option<[u64; 2]>,
}

#[derive(Clone, Default)]
pub struct Plain {
    pub items: BTreeMap<u64, Item>,
    pub given_out: BTreeSet<u64>,
    pub unique_notes: bool,
}

impl Plain {
    pub fn nodes(&self) -> Vec<NodeId> {
        let nodes = self.items.iter().filter(|(_, item)| item.ends.is_none());
        nodes.map(|(id, _)| Id::from_raw(*id)).collect()
    }

    pub fn add(&mut self, id: u64, item: Item) {
        assert!(self.given_out.insert(id), "an id was reused");
        self.items.insert(id, item);
    }

    /// Whether the item may be stored in place of `own`.
    pub fn allows(&self, item: &Item, own: Option<u64>) -> bool {
        let mut others = self
            .items
            .iter()
            .filter(|(id, other)| Some(**id) != own && other.type_name == item.type_name);
        let has = |field| item.values.contains_key(field);
        let shares =
            |other: &Item, field| has(field) && other.values.get(field) == item.values.get(field);
        let end_types =
            item.ends.map(|ends| ends.map(|end| self.items.get(&end).map(|node| node.type_name)));
        match (item.type_name, end_types) {
            ("Person", _) => {
                let unique = [Some("name"), Some("email"), self.unique_notes.then_some("note")];
                has("name")
                    && !others
                        .any(|(_, other)| unique.iter().flatten().any(|field| shares(other, field)))
            }
            ("Place", _) => {
                has("street")
                    && has("owner")
                    && !others.any(|(_, other)| shares(other, "street") && shares(other, "number"))
            }
            ("Knows", Some([Some("Person"), Some("Person")]))
            | ("Line", Some([Some(_), Some(_)]))
            | ("Dot", _) => true,
            ("LivesAt", Some([Some("Person"), Some("Place")])) => {
                !others.any(|(_, other)| other.ends == item.ends)
            }
            _ => false,
        }
    }

    /// Each edge with its far end, sorted.
    pub fn links(
        &self,
        node: u64,
        edge_type: Option<&str>,
        direction: Direction,
    ) -> Vec<(u64, u64)> {
        let of_type = self
            .items
            .iter()
            .filter(|(_, item)| edge_type.is_none_or(|name| name == item.type_name));
        let links = of_type.filter_map(|(edge, item)| match item.ends? {
            [from, to] if from == node && direction != Direction::In => Some((*edge, to)),
            [from, to] if to == node && direction != Direction::Out => Some((*edge, from)),
            _ => None,
        });
        links.collect()
    }
}
