//! Writes the inferred types as a schema that people can read.

use std::fmt::Write;

use foldhash::HashSet;
use xxhash_rust::xxh3::xxh3_64;

use super::evidence::FieldType;
use super::members::Member;
use super::types::{Type, Types};
use crate::files::error::quoted;
use crate::files::names;

/// The most fields that are sure to fit in one struct. Further columns become open properties.
const MAX_FIELDS: usize = 300;

/// A field as it will be declared.
struct Field<'m> {
    member: &'m Member,
    ty: FieldType<'m>,
    is_key: bool,
    is_optional: bool,
}

impl<'m> Field<'m> {
    /// A field that is not the key, of a struct that has `rows` values.
    fn new(member: &'m Member, rows: u64) -> Self {
        let ty = member.evidence.field_type();
        let is_optional = matches!(ty, FieldType::Scalar(_)) && member.evidence.present < rows;
        Self { member, ty, is_key: false, is_optional }
    }
}

/// The fields that a node or edge type needs.
fn fields_of(ty: &Type) -> Vec<Field<'_>> {
    let members = &ty.members.0;
    let is_needed =
        |at: usize| ty.key == Some(at) || (members[at].is_used && !ty.link_fields.contains(&at));
    // Import reaches `name2` only by way of `name`.
    let is_numbered =
        |at: &usize| is_needed(*at) && members[*at].name != names::field_name(&members[*at].title);
    let numbered: HashSet<_> =
        (0..members.len()).filter(is_numbered).map(|at| names::fold(&members[at].title)).collect();
    let leads_to_needed = |at: usize| {
        !numbered.is_empty()
            && !ty.link_fields.contains(&at)
            && numbered.contains(&names::fold(&members[at].title))
    };
    let field = |at: usize| {
        let member = &members[at];
        if ty.key != Some(at) {
            return Field::new(member, ty.rows + u64::from(ty.gets_bare_nodes));
        }
        let is_widened = ty.gets_bare_nodes && ty.needs_text_key;
        let key_type = if is_widened { FieldType::Text } else { member.evidence.key_type() };
        Field { member, ty: key_type, is_key: true, is_optional: false }
    };
    (0..members.len()).filter(|at| is_needed(*at) || leads_to_needed(*at)).map(field).collect()
}

struct Printer<'w> {
    /// The structs that fields have needed so far.
    nested: String,
    taken: HashSet<String>,
    decisions: &'w mut Vec<String>,
    warnings: &'w mut Vec<String>,
}

impl Printer<'_> {
    /// A type as a schema spells it. `place` gives any new struct its name.
    fn type_name(&mut self, field_type: &FieldType<'_>, place: &str) -> String {
        match field_type {
            FieldType::Text => "Text".into(),
            FieldType::Data => "Data".into(),
            FieldType::Scalar(name) => (*name).into(),
            FieldType::List(item) => {
                let item = self.type_name(item, &names::singular(place));
                let (item, annotation) = item.split_at(item.find(" $").unwrap_or(item.len()));
                format!("List({item}){annotation}")
            }
            FieldType::Struct(members, values) => {
                let mut name = names::type_name(place);
                while !self.taken.insert(name.clone()) {
                    name += "Value";
                }
                let fields: Vec<_> =
                    members.0.iter().map(|member| Field::new(member, *values)).collect();
                let (body, _) = self.fields(&name, &fields);
                _ = write!(self.nested, "\nstruct {name} {{\n{body}}}\n");
                name
            }
        }
    }

    /// The lines of a struct, and a few words on each field.
    fn fields(&mut self, owner: &str, fields: &[Field<'_>]) -> (String, Vec<String>) {
        let widths = fields.iter().map(|field| field.member.name.len());
        let width = widths.filter(|width| *width <= 32).max().unwrap_or(0);
        let mut out = String::new();
        let mut summaries = Vec::new();
        let mut number = 0;
        for field in fields {
            let Member { name, title, evidence, .. } = field.member;
            let ty = self.type_name(&field.ty, &format!("{owner} {name}"));
            _ = write!(out, "  {name:width$} ");
            if field.is_optional {
                let next = number + 1;
                _ = write!(out, ":union {{ none @{number} :Void; value @{next} :{ty}; }}");
                number += 2;
            } else {
                _ = write!(out, "@{number} :{ty}{};", if field.is_key { " $G.key" } else { "" });
                number += 1;
            }
            let advice = evidence.advice();
            self.warnings.extend(advice.iter().map(|advice| format!("{owner}.{name}: {advice}")));
            let foreign = (!title.is_ascii()).then(|| quoted(title));
            foreign.into_iter().chain(advice).for_each(|remark| _ = write!(out, "  # {remark}"));
            out.push('\n');

            let meaning =
                ty.split_once(" $G.").map_or(ty.clone(), |(stored, meaning)| {
                    match stored.starts_with("List") {
                        true => format!("List({meaning})"),
                        false => meaning.into(),
                    }
                });
            let optional = if field.is_optional { "optional " } else { "" };
            summaries.push(format!("{name} ({optional}{meaning})"));
        }
        (out, summaries)
    }

    fn graph_type(&mut self, types: &Types, ty: &Type) -> String {
        let name = &ty.name;
        let mut fields = fields_of(ty);
        let all = fields.len();
        let mut positions = 0..;
        fields.retain(|field| positions.next() < Some(MAX_FIELDS) || field.is_key);
        if fields.len() < all {
            self.warnings.push(format!(
                "{name} has {all} columns; those after the first {MAX_FIELDS} are open properties"
            ));
        }
        let (mut body, summaries) = self.fields(name, &fields);
        let [from, to] = ty
            .ends
            .each_ref()
            .map(|end| end.iter().map(|node| types.all[*node].name.as_str()).collect::<Vec<_>>());
        let key = fields.iter().find(|field| field.is_key).map(|field| &field.member.name);
        let mut decision = match (ty.implied, key) {
            _ if ty.edge && from.is_empty() => format!("edge type {name}"),
            _ if ty.edge => {
                format!("edge type {name}, from {} to {}", from.join(" or "), to.join(" or "))
            }
            (Some(has_integer_keys), _) => {
                let key_type = if has_integer_keys { "Int64" } else { "Text" };
                body = format!("  id @0 :{key_type} $G.key;\n");
                format!(
                    "node type {name}, made from the ends of edges, with the key id ({key_type})"
                )
            }
            (None, Some(key)) => format!("node type {name}, with the key {key}"),
            (None, None) => format!("node type {name}, with no key"),
        };
        if !summaries.is_empty() {
            decision += &format!(": {}", summaries.join(", "));
        }
        self.decisions.push(decision);

        let listed = |names: &[&str]| {
            names.iter().map(|name| format!("\"{name}\"")).collect::<Vec<_>>().join(", ")
        };
        let kind = match ty.edge {
            true => format!("edge(from = [{}], to = [{}])", listed(&from), listed(&to)),
            false => "node".into(),
        };
        let open = if ty.open || fields.len() < all { " $G.open" } else { "" };
        let gap = if body.is_empty() { "" } else { "\n" };
        let nested = std::mem::take(&mut self.nested);
        format!("\nstruct {name} $G.{kind}{open} {{{gap}{body}}}\n{nested}")
    }
}

/// The schema's text. It also adds a decision for each type.
pub(super) fn schema(
    types: &Types,
    decisions: &mut Vec<String>,
    warnings: &mut Vec<String>,
) -> String {
    let names = || types.all.iter().map(|ty| ty.name.clone());
    // The same types get the same id, so that a schema inferred again can evolve the store.
    let id = xxh3_64(names().collect::<Vec<_>>().join(" ").as_bytes()) | 1 << 63;
    let mut printer =
        Printer { nested: String::new(), taken: names().collect(), decisions, warnings };
    let mut out = format!("@{id:#x};\nusing G = import \"/capngraph.capnp\";\n");
    for edges in [false, true] {
        let chosen = types.all.iter().filter(|ty| ty.edge == edges);
        out.extend(chosen.map(|ty| printer.graph_type(types, ty)));
    }
    out
}
