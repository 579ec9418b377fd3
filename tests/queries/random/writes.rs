//! Random statements that write, and what each does to the model.

use super::generator::{Bindings, Generator, Kind, Variable, position};
use super::model::{Element, Model, NODE_TYPES, random_element, random_value};
use crate::literal::Literal;

type Apply = Box<dyn Fn(&mut Model, &Bindings)>;

/// A clause whose outcome does not depend on the order of its rows.
pub struct Write {
    pub text: String,
    /// Does the work of one row.
    pub apply: Apply,
}

fn write(text: String, apply: impl Fn(&mut Model, &Bindings) + 'static) -> Write {
    Write { text, apply: Box::new(apply) }
}

/// A clause that changes what a variable holds, and ignores null.
fn change(text: String, target: Variable, apply: impl Fn(&mut Element) + 'static) -> Write {
    write(text, move |model, row| {
        if let Some(found) = position(row, target) {
            apply(&mut model.elements[found]);
        }
    })
}

fn properties(element: &Element) -> String {
    format!("{:?}", Literal::Map(element.properties.clone()))
}

/// The labels and properties of a node that is to be created.
fn node_text(node: &Element) -> String {
    format!(":{} {}", node.labels().join(":"), properties(node))
}

/// Whether an element has all the labels and properties of another.
fn covers(element: &Element, wanted: &Element) -> bool {
    let labels = element.labels();
    !element.is_deleted
        && wanted.labels().iter().all(|label| labels.contains(label))
        && wanted.properties.iter().all(|(name, value)| element.get(name) == *value)
}

impl Generator {
    /// `nodes` are never null. Other variables may be.
    pub fn write_clause(&mut self, nodes: [Variable; 2]) -> Write {
        let node = self.existing(&[Kind::Node]).unwrap();
        let element = self.existing(&[Kind::Node, Kind::Edge]).unwrap();
        match self.rng.u8(..12) {
            0 => {
                let value = random_value(&mut self.rng, "k");
                let text = format!("SET {element}.k = {value:?}");
                change(text, element, move |element| element.set("k", value.clone()))
            }
            1 | 2 => self.set_optional(node),
            3 => change(format!("SET {node}:Hot"), node, |node| node.is_hot = true),
            4 => change(format!("REMOVE {node}:Hot"), node, |node| node.is_hot = false),
            5 | 6 => {
                let detach = if element.kind == Kind::Node { "DETACH " } else { "" };
                write(format!("{detach}DELETE {element}"), move |model, row| {
                    position(row, element).into_iter().for_each(|found| model.delete(found));
                })
            }
            7 => self.merge_node(),
            8 => self.merge_edge(nodes),
            _ => self.create(nodes),
        }
    }

    fn set_optional(&mut self, node: Variable) -> Write {
        let name = self.choose(&["n", "s"]);
        let value = if self.one_in(3) { Literal::Null } else { self.value_for(name) };
        let text = match self.rng.u8(..3) {
            0 if value == Literal::Null => format!("REMOVE {node}.{name}"),
            1 => format!("SET {node} += {{{name}: {value:?}}}"),
            _ => format!("SET {node}.{name} = {value:?}"),
        };
        change(text, node, move |node| node.set(name, value.clone()))
    }

    fn new_element(&mut self, types: &[&'static str]) -> Element {
        let type_name = self.choose(types);
        let uid = self.rng.usize(..12);
        random_element(&mut self.rng, type_name, uid)
    }

    fn create(&mut self, [source, target]: [Variable; 2]) -> Write {
        let edge = self.new_element(&["R", "S"]);
        let node = self.rng.bool().then(|| self.new_element(&NODE_TYPES));
        let end = node.as_ref().map_or(target.to_string(), node_text);
        let mut text =
            format!("CREATE ({source})-[:{} {}]->({end})", edge.type_name, properties(&edge));
        let times = self.choose(&[1, 1, 1, 2]);
        if times > 1 {
            text = format!("FOREACH (i IN range(1, {times}) | {text})");
        }
        write(text, move |model, row| {
            for _ in 0..times {
                let end = node.clone().map(|node| model.add(node)).or(position(row, target));
                let ends = Some([position(row, source).unwrap(), end.unwrap()]);
                model.add(Element { ends, ..edge.clone() });
            }
        })
    }

    fn merge_node(&mut self) -> Write {
        let mut node = self.new_element(&NODE_TYPES);
        node.properties.retain(|name, _| ["uid", "k"].contains(&name.as_str()));
        write(format!("MERGE ({})", node_text(&node)), move |model, _| {
            if !model.elements.iter().any(|other| covers(other, &node)) {
                model.add(node.clone());
            }
        })
    }

    fn merge_edge(&mut self, [source, target]: [Variable; 2]) -> Write {
        let edge = self.new_element(&["R", "S"]);
        let text =
            format!("MERGE ({source})-[:{} {}]->({target})", edge.type_name, properties(&edge));
        write(text, move |model, row| {
            let ends = Some([source, target].map(|node| position(row, node).unwrap()));
            if !model.elements.iter().any(|other| other.ends == ends && covers(other, &edge)) {
                model.add(Element { ends, ..edge.clone() });
            }
        })
    }
}
