//! How queries match declared names, and the check that no two names of a schema match each other.

use std::collections::HashMap;

use crate::error::{Result, SchemaError};
use crate::model::{MAX_NAME_BYTES, Model, TypeDef};

/// The characters of a name that count in a match: all but underscores, in lower case.
fn significant(name: &str) -> impl Iterator<Item = char> {
    name.chars().filter(|c| *c != '_').flat_map(char::to_lowercase)
}

/// Whether two names are the same but for their case and underscores.
pub fn is_same_name(a: &str, b: &str) -> bool {
    significant(a).eq(significant(b))
}

impl TypeDef {
    /// Whether a query means this type by `name`.
    pub fn is_spelled(&self, name: &str) -> bool {
        is_same_name(&self.name, name) || is_same_name(&self.shown_name, name)
    }
}

/// The names of one scope so far. Each maps to a description of what has the name.
#[derive(Default)]
struct Scope(HashMap<String, String>);

impl Scope {
    /// Fails if something other than `owner` has a name that matches `name`.
    fn add(&mut self, name: &str, owner: &str) -> Result<()> {
        if !(1..=MAX_NAME_BYTES).contains(&name.len()) {
            let limit = format!("a name or label has 1 to {MAX_NAME_BYTES} bytes");
            return Err(SchemaError::invalid(owner, limit));
        }
        let first = self.0.entry(significant(name).collect()).or_insert_with(|| owner.into());
        if first == owner {
            return Ok(());
        }
        let problem = format!(
            "in a query `{name}` would also mean {first}, because names match whatever their case \
             and underscores; rename one"
        );
        Err(SchemaError::invalid(owner, problem))
    }
}

/// Refuses names that a query could not tell apart. A schema that uses none of `open` on a file,
/// `labels` and `name` is exempt, because the first release accepted any names.
pub(crate) fn check_unambiguous(model: &Model) -> Result<()> {
    let fields = || model.structs.iter().flat_map(|def| &def.fields);
    let is_annotated = |def: &TypeDef| !def.labels.is_empty() || def.shown_name != def.name;
    if !model.open
        && !model.types.iter().any(is_annotated)
        && fields().all(|field| field.shown_name == field.name)
    {
        return Ok(());
    }
    let mut labels = Scope::default();
    let mut edge_types = Scope::default();
    for def in &model.types {
        let scope = if def.edge.is_some() { &mut edge_types } else { &mut labels };
        scope.add(&def.name, &def.name)?;
        scope.add(&def.shown_name, &def.name)?;
    }
    for label in model.types.iter().flat_map(|def| &def.labels) {
        labels.add(label, &format!("the label {label:?}"))?;
    }
    for def in &model.structs {
        let mut scope = Scope::default();
        for field in &def.fields {
            let owner = format!("{}.{}", def.name, field.name);
            scope.add(&field.name, &owner)?;
            scope.add(&field.shown_name, &owner)?;
        }
    }
    Ok(())
}
