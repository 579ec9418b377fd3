//! Writes one proposed type as a struct.

use std::fmt::Write;

use foldhash::HashSet;

use super::survey::{FieldType, Group, Property};
use crate::files::label_keys::customary_rank;
use crate::files::names;
use crate::schema::model::is_same_name;
use crate::schema::{Rule, RuleKind};

/// The most fields that are sure to fit in one struct. Further properties stay open.
const MAX_FIELDS: usize = 300;

/// Text as a literal of the schema language.
pub(super) fn literal(text: &str) -> String {
    let mut out = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => out.extend(['\\', c]),
            _ if c.is_ascii_control() => _ = write!(out, "\\x{:02x}", u32::from(c)),
            _ => out.push(c),
        }
    }
    out + "\""
}

pub(super) fn literals<'a>(texts: impl IntoIterator<Item = &'a str>) -> String {
    format!("[{}]", texts.into_iter().map(literal).collect::<Vec<_>>().join(", "))
}

/// The names of one scope, as queries compare them.
#[derive(Default)]
pub(super) struct Scope(HashSet<String>);

impl Scope {
    /// Takes a name, and returns false if it was taken.
    pub fn take(&mut self, name: &str) -> bool {
        self.0.insert(name.replace('_', "").to_lowercase())
    }

    /// Takes the first free name of `name`, `name2` and so on.
    pub fn take_numbered(&mut self, name: &str) -> String {
        let mut candidate = name.to_owned();
        let mut number = 1;
        while !self.take(&candidate) {
            number += 1;
            candidate = format!("{name}{number}");
        }
        candidate
    }
}

struct Field<'g> {
    property: &'g Property<'g>,
    name: String,
    annotations: Vec<&'static str>,
}

/// A type as a schema spells it, and the annotation that it needs.
fn spelled(ty: &FieldType) -> (String, &'static str) {
    match ty {
        FieldType::Plain(name, annotation) => ((*name).into(), annotation),
        FieldType::List(element) => {
            let (element, annotation) = spelled(element);
            (format!("List({element})"), annotation)
        }
        FieldType::Unknown | FieldType::Mixed => ("Text".into(), ""),
    }
}

/// The fields and rules of one struct.
pub(super) struct Declaration<'g> {
    group: &'g Group<'g>,
    fields: Vec<Field<'g>>,
    /// The properties that no field can keep.
    pub left_open: Vec<&'g str>,
    /// The items of its `indexes` annotation.
    indexes: Vec<String>,
    pub key: Option<String>,
}

impl<'g> Declaration<'g> {
    pub fn new(group: &'g Group<'g>) -> Self {
        let mut scope = Scope::default();
        let mut fields = Vec::new();
        let mut left_open = Vec::new();
        for property in &group.properties {
            // A dot in a field's name would be taken for a step into a group.
            let fits = property.ty != FieldType::Mixed && !property.name.contains('.');
            if fits && fields.len() < MAX_FIELDS && scope.take(property.name) {
                fields.push(Field { property, name: String::new(), annotations: Vec::new() });
            } else {
                left_open.push(property.name);
            }
        }
        left_open.iter().for_each(|name| _ = scope.take(name));
        for field in &mut fields {
            let wanted = field.property.name;
            let legal = names::field_name(wanted);
            let is_usable = is_same_name(&legal, wanted) && !left_open.contains(&&*legal);
            field.name = if is_usable { legal } else { scope.take_numbered(&legal) };
        }
        Self { group, fields, left_open, indexes: Vec::new(), key: None }
    }

    fn is_always_present(&self, field: &Field<'_>) -> bool {
        field.property.present == self.group.count
    }

    fn can_be_key(&self, field: &Field<'_>) -> bool {
        let has_key_type =
            matches!(field.property.ty, FieldType::Plain(name, _) if name != "Float64");
        has_key_type && self.is_always_present(field)
    }

    /// Declares a rule that covers every record of the type, and returns false if that is not possible.
    pub fn add_rule(&mut self, rule: &Rule) -> bool {
        let position = |name| self.fields.iter().position(|field| field.property.name == name);
        let Some(positions) = rule.fields.iter().map(position).collect::<Option<Vec<_>>>() else {
            return false;
        };
        let fields = || positions.iter().map(|at| &self.fields[*at]);
        let is_ordered = fields().all(|field| matches!(field.property.ty, FieldType::Plain(..)));
        let may_be_key =
            rule.on_label && self.key.is_none() && fields().all(|it| self.can_be_key(it));
        let (annotation, option) = match rule.kind {
            // The field's type says the same, and so does the annotation of the edge type.
            RuleKind::PropertyType(_) | RuleKind::UniqueEdge => return true,
            RuleKind::Required if fields().all(|field| is_scalar(&field.property.ty)) => {
                return true;
            }
            RuleKind::FullText => return false,
            RuleKind::Required => ("required", ""),
            _ if !is_ordered => return false,
            RuleKind::Key | RuleKind::Unique if may_be_key => ("key", ", key = true"),
            RuleKind::Key | RuleKind::Unique => ("unique", ", unique = true"),
            RuleKind::Index => ("index", ""),
        };
        let names: Vec<_> = fields().map(|field| field.name.clone()).collect();
        if annotation == "key" {
            self.key = Some(names.join(", "));
        }
        let listed = format!("(fields = {}", literals(names.iter().map(String::as_str)));
        match positions[..] {
            [only] => {
                let annotations = &mut self.fields[only].annotations;
                // A field takes one index, and the strictest rule comes first.
                let is_indexed = annotations.iter().any(|other| *other != "required");
                if !annotations.contains(&annotation) && (annotation == "required" || !is_indexed) {
                    annotations.push(annotation);
                }
            }
            _ if self.indexes.iter().any(|other| other.starts_with(&listed)) => {}
            _ => self.indexes.push(format!("{listed}{option})")),
        }
        true
    }

    /// Makes a key of a property like `id`, if no rule has given one and its values allow it.
    pub fn add_customary_key(&mut self, label: &str) {
        let ranked = self.fields.iter().enumerate().filter_map(|(at, field)| {
            let is_fit = field.property.looks_like_key() && self.can_be_key(field);
            Some((customary_rank(label, field.property.name).filter(|_| is_fit)?, at))
        });
        if let Some((_, at)) = ranked.min().filter(|_| self.key.is_none()) {
            self.fields[at].annotations = vec!["key"];
            self.key = Some(self.fields[at].name.clone());
        }
    }

    /// The struct's own annotations that follow from its fields, and its body.
    pub fn text(&self) -> String {
        let mut out = String::new();
        if !self.left_open.is_empty() {
            out += " $G.open";
        }
        if !self.indexes.is_empty() {
            _ = write!(out, " $G.indexes([{}])", self.indexes.join(", "));
        }
        out += if self.fields.is_empty() { " {" } else { " {\n" };
        let mut number = 0;
        for field in &self.fields {
            let Field { property, name, .. } = field;
            let (ty, unit) = spelled(&property.ty);
            let mut annotations =
                String::from_iter(field.annotations.iter().map(|it| format!(" $G.{it}")));
            if name != property.name {
                _ = write!(annotations, " $G.name({})", literal(property.name));
            }
            if is_scalar(&property.ty) && !self.is_always_present(field) {
                let members = format!("none @{number} :Void; value @{} :{ty}{unit};", number + 1);
                _ = writeln!(out, "  {name} :union{annotations} {{ {members} }}");
                number += 2;
            } else {
                _ = writeln!(out, "  {name} @{number} :{ty}{unit}{annotations};");
                number += 1;
            }
        }
        out + "}\n"
    }
}

/// Whether a field of the type always has a value, unless it is made optional.
fn is_scalar(ty: &FieldType) -> bool {
    matches!(ty, FieldType::Plain(name, _) if !["Text", "Data"].contains(name))
}
