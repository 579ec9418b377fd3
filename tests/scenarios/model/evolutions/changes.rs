//! Random changes to a schema, and what each does to plain values.

use capngraph::Value;

use super::shapes::{Body, Generator, Kind, Member, Plain, Type};

/// What a caller has to say for a change, besides the new schema.
#[derive(Debug, Default)]
pub struct Change {
    /// Whether the old records cannot be read by the new schema.
    pub is_incompatible: bool,
    /// The path of a dropped field.
    pub dropped: Option<String>,
    /// The old and the new path of a renamed field.
    pub renamed: Option<[String; 2]>,
    /// A field of the record itself that was a number, and is now that number as text.
    pub spelt_out: Option<String>,
}

/// Changes the schema's tree at random.
pub fn change(root: &mut Body, generator: &mut Generator) -> Change {
    let kind = generator.rng.u8(..9);
    if kind == 0 {
        return spell_out(root, generator);
    }
    let (prefix, body) = pick_body(root, String::new(), generator);
    match kind {
        1..5 => {
            for _ in 0..generator.rng.u8(1..4) {
                add(body, generator);
            }
            Change::default()
        }
        5 => Change { renamed: rename(&prefix, body, generator), ..Change::default() },
        6 => widen_and_renumber(body, generator),
        _ => {
            let dropped = drop_field(body, generator).map(|name| format!("{prefix}{name}"));
            let renamed = rename(&prefix, body, generator);
            if generator.rng.bool() {
                add(body, generator);
            }
            Change { is_incompatible: dropped.is_some(), dropped, renamed, spelt_out: None }
        }
    }
}

/// Any struct or group of the schema, with the start of its fields' paths.
fn pick_body<'b>(
    body: &'b mut Body,
    prefix: String,
    generator: &mut Generator,
) -> (String, &'b mut Body) {
    let inner = (0..body.0.len()).filter(|at| body.0[*at].body_mut().is_some());
    let inner: Vec<_> = inner.collect();
    match generator.rng.choice(inner).filter(|_| generator.rng.u8(..4) > 0) {
        None => (prefix, body),
        Some(at) => {
            let member = &mut body.0[at];
            let prefix = format!("{prefix}{}.", member.name);
            pick_body(member.body_mut().unwrap(), prefix, generator)
        }
    }
}

fn add(body: &mut Body, generator: &mut Generator) {
    let in_union = body.0.iter().any(|member| member.in_union) && generator.rng.u8(..3) == 0;
    body.0.push(generator.member(in_union, 1));
}

fn rename(prefix: &str, body: &mut Body, generator: &mut Generator) -> Option<[String; 2]> {
    let fields = body.0.iter_mut().filter(|member| !matches!(member.kind, Kind::Group(_)));
    let member = generator.rng.choice(fields.collect::<Vec<_>>())?;
    let old = std::mem::replace(&mut member.name, generator.name());
    Some([format!("{prefix}{old}"), format!("{prefix}{}", member.name)])
}

fn drop_field(body: &mut Body, generator: &mut Generator) -> Option<String> {
    let union_size = body.0.iter().filter(|member| member.in_union).count();
    let may_go = |member: &Member| body.0.len() > 1 && (!member.in_union || union_size > 3);
    let candidates: Vec<_> = (0..body.0.len()).filter(|at| may_go(&body.0[*at])).collect();
    Some(body.0.remove(generator.rng.choice(candidates)?).name)
}

fn widen_and_renumber(body: &mut Body, generator: &mut Generator) -> Change {
    generator.rng.shuffle(&mut body.0);
    for member in &mut body.0 {
        if let Kind::Field { rank, .. } | Kind::Optional { rank, .. } = &mut member.kind {
            *rank = generator.next();
        }
        if let Kind::Field { ty: Type::Int { bits, default }, .. } = &mut member.kind {
            *bits = 64.min(*bits * 2);
            *default = generator.rng.i8(-1..2);
        }
    }
    Change { is_incompatible: true, ..Change::default() }
}

fn spell_out(root: &mut Body, generator: &mut Generator) -> Change {
    let is_number = |m: &&mut Member| matches!(m.kind, Kind::Field { ty: Type::Int { .. }, .. });
    let numbers: Vec<_> = root.0.iter_mut().filter(is_number).collect();
    let Some(member) = generator.rng.choice(numbers) else { return Change::default() };
    member.kind = Kind::Field { ty: Type::Text, rank: member.rank() };
    Change { is_incompatible: true, spelt_out: Some(member.name.clone()), ..Change::default() }
}

impl Change {
    /// Renames and converts what the change does. Names are unique, so their depth does not matter.
    pub fn apply(&self, value: &mut Plain) {
        let own_name = |path: &str| path.rsplit('.').next().unwrap().to_owned();
        match value {
            Value::List(items) => items.iter_mut().for_each(|item| self.apply(item)),
            Value::Map(entries) => {
                for (name, value) in entries {
                    self.apply(value);
                    if self.spelt_out.as_deref() == Some(name) {
                        *value = value.to_string().into();
                    }
                    if let Some([old, new]) = &self.renamed
                        && own_name(old) == *name
                    {
                        *name = own_name(new).into();
                    }
                }
            }
            _ => {}
        }
    }
}
