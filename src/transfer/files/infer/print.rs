//! Writes the inferred types as a schema that people can read.

use std::fmt::Write;

use foldhash::HashSet;
use xxhash_rust::xxh3::xxh3_64;

use super::guess::{Member, Verdict};
use super::types::{Type, Types};
use crate::transfer::files::error::quoted;
use crate::transfer::files::names;

/// The most fields that are sure to fit in one struct. Further columns become open properties.
const MAX_FIELDS: usize = 300;

struct Printer<'w> {
    /// The structs that fields have needed so far.
    nested: String,
    taken: HashSet<String>,
    warnings: &'w mut Vec<String>,
}

impl Printer<'_> {
    /// A type as a schema spells it. `place` gives any new struct its name.
    fn type_name(&mut self, verdict: &Verdict<'_>, place: &str) -> String {
        match verdict {
            Verdict::Text => "Text".into(),
            Verdict::Data => "Data".into(),
            Verdict::Scalar(name) => (*name).into(),
            Verdict::List(item) => {
                let item = self.type_name(item, &names::singular(place));
                let (item, annotation) = item.split_at(item.find(" $").unwrap_or(item.len()));
                format!("List({item}){annotation}")
            }
            Verdict::Struct(members, values) => {
                let mut name = names::type_name(place);
                while !self.taken.insert(name.clone()) {
                    name += "Value";
                }
                let fields: Vec<_> = members.0.iter().map(|member| (member, false)).collect();
                let body = self.fields(&name, &fields, *values);
                _ = write!(self.nested, "\nstruct {name} {{\n{body}}}\n");
                name
            }
        }
    }

    /// The lines of a struct that has `rows` values. Each field comes with whether it is the key.
    fn fields(&mut self, owner: &str, fields: &[(&Member, bool)], rows: u64) -> String {
        let width = fields.iter().map(|(field, _)| field.name.len()).filter(|w| *w <= 32).max();
        let (mut out, mut number, width) = (String::new(), 0, width.unwrap_or(0));
        for &(Member { name, title, guess }, is_key) in fields {
            let verdict = if is_key { guess.verdict_as_key() } else { guess.verdict() };
            let ty = self.type_name(&verdict, &format!("{owner} {name}"));
            _ = write!(out, "  {name:width$} ");
            if matches!(verdict, Verdict::Scalar(_)) && guess.present < rows && !is_key {
                let next = number + 1;
                _ = write!(out, ":union {{ none @{number} :Void; value @{next} :{ty}; }}");
                number += 2;
            } else {
                _ = write!(out, "@{number} :{ty}{};", if is_key { " $G.key" } else { "" });
                number += 1;
            }
            let advice = guess.advice();
            self.warnings.extend(advice.iter().map(|advice| format!("{owner}.{name}: {advice}")));
            let foreign = (!title.is_ascii()).then(|| quoted(title));
            foreign.into_iter().chain(advice).for_each(|remark| _ = write!(out, "  # {remark}"));
            out.push('\n');
        }
        out
    }

    fn graph_type(&mut self, types: &Types, ty: &Type) -> String {
        let is_used = |(at, member): &(usize, &Member)| match ty.link == Some(*at) {
            true => ty.key == ty.link,
            false => {
                member.guess.present > 0
                    || member.guess.advice().is_some()
                    || !ty.shared.contains(at)
            }
        };
        let used = ty.members.0.iter().enumerate().filter(is_used);
        let mut fields: Vec<_> = used.map(|(at, member)| (member, ty.key == Some(at))).collect();
        let (name, all, mut kept) = (&ty.name, fields.len(), 0..);
        fields.retain(|(_, is_key)| kept.next() < Some(MAX_FIELDS) || *is_key);
        if fields.len() < all {
            self.warnings.push(format!(
                "{name} has {all} columns; those after the first {MAX_FIELDS} are open properties"
            ));
        }
        let ends = ty.ends.each_ref().map(|end| {
            end.iter().map(|node| quoted(&types.all[*node].name)).collect::<Vec<_>>().join(", ")
        });
        let kind = match ty.edge {
            true => format!("edge(from = [{}], to = [{}])", ends[0], ends[1]),
            false => "node".into(),
        };
        let open = if ty.open || fields.len() < all { " $G.open" } else { "" };
        let body = match ty.implied {
            Some(whole) => format!("  id @0 :{} $G.key;\n", if whole { "Int64" } else { "Text" }),
            None => self.fields(name, &fields, ty.rows),
        };
        let (gap, nested) =
            (if body.is_empty() { "" } else { "\n" }, std::mem::take(&mut self.nested));
        format!("\nstruct {name} $G.{kind}{open} {{{gap}{body}}}\n{nested}")
    }
}

pub(super) fn schema(types: &Types, warnings: &mut Vec<String>) -> String {
    let names = || types.all.iter().map(|ty| ty.name.clone());
    // The same types get the same id, so that a schema inferred again can evolve the store.
    let id = xxh3_64(names().collect::<Vec<_>>().join(" ").as_bytes()) | 1 << 63;
    let mut printer = Printer { nested: String::new(), taken: names().collect(), warnings };
    let mut out = format!("@{id:#x};\nusing G = import \"/capngraph.capnp\";\n");
    for edges in [false, true] {
        let chosen = types.all.iter().filter(|ty| ty.edge == edges);
        out.extend(chosen.map(|ty| printer.graph_type(types, ty)));
    }
    out
}
