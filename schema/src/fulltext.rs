//! The options of a text index, and the `fulltext` annotation that declares one.
#![allow(missing_docs)]

use std::fmt::{Display, Formatter};

use crate::error::{Result, SchemaError};
use crate::model::{Column, MAX_INDEX_FIELDS, MAX_NAME_BYTES, Ty, TypeDef};

/// A weight of one, in the hundredths that weights are kept in.
pub const UNIT_WEIGHT: u32 = 100;
const MAX_WEIGHT: u32 = 100 * UNIT_WEIGHT;

/// A language that has a Snowball stemmer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    Arabic,
    Danish,
    Dutch,
    English,
    Finnish,
    French,
    German,
    Greek,
    Hungarian,
    Italian,
    Norwegian,
    Portuguese,
    Romanian,
    Russian,
    Spanish,
    Swedish,
    Tamil,
    Turkish,
}

impl Language {
    pub const ALL: [Self; 18] = {
        use Language::*;
        [
            Arabic, Danish, Dutch, English, Finnish, French, German, Greek, Hungarian, Italian,
            Norwegian, Portuguese, Romanian, Russian, Spanish, Swedish, Tamil, Turkish,
        ]
    };

    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

/// The options as they were given. [`problem`](Self::problem) checks them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct TextOptions {
    /// In lower case. Empty if words are not stemmed.
    pub language: String,
    /// In hundredths, one for each field. Empty if all are one.
    pub weights: Vec<u32>,
}

impl TextOptions {
    pub fn set_language(&mut self, language: &str) {
        self.language = language.to_lowercase();
    }

    /// A weight that is negative or not a number becomes zero, which is refused later.
    pub fn set_weights(&mut self, weights: impl IntoIterator<Item = f32>) {
        let hundredths = |weight: f32| (weight * UNIT_WEIGHT as f32).round() as u32;
        self.weights = weights.into_iter().map(hundredths).collect();
    }

    pub fn known_language(&self) -> Option<Language> {
        Language::ALL.into_iter().find(|language| language.name() == self.language)
    }

    /// Why an index of this many fields cannot have these options.
    pub fn problem(&self, fields: usize) -> Option<String> {
        if !self.language.is_empty() && self.known_language().is_none() {
            return Some(format!(
                "there is no stemmer for {:?}; name no language, or one of {}",
                self.language,
                Language::ALL.map(Language::name).join(", ")
            ));
        }
        if ![0, fields].contains(&self.weights.len()) {
            return Some(format!("it needs one weight for each field, not {}", self.weights.len()));
        }
        let is_outside = |weight: &u32| !(1..=MAX_WEIGHT).contains(weight);
        self.weights.iter().any(is_outside).then(|| "a weight lies between 0.01 and 100".into())
    }
}

/// Like `fulltext in english with weights 2.5, 1`.
impl Display for TextOptions {
    fn fmt(&self, f: &mut Formatter<'_>) -> std::fmt::Result {
        write!(f, "fulltext")?;
        if !self.language.is_empty() {
            write!(f, " in {}", self.language)?;
        }
        for (position, weight) in self.weights.iter().enumerate() {
            let before = if position == 0 { " with weights" } else { "," };
            write!(f, "{before} {}", f64::from(*weight) / f64::from(UNIT_WEIGHT))?;
        }
        Ok(())
    }
}

/// A text index that the schema declares.
#[derive(Clone, Debug)]
pub struct TextIndexDef {
    pub fields: Vec<String>,
    pub options: TextOptions,
}

impl Column {
    /// Why a text index cannot have this field.
    pub fn fulltext_problem(&self) -> Option<String> {
        let is_text = match self.ty() {
            Some(Ty::List(item)) => **item == Ty::Text,
            other => other == Some(&Ty::Text),
        };
        (!is_text).then(|| "`fulltext` needs Text or List(Text)".into())
    }
}

/// Checks the text indexes that a type declares.
pub(crate) fn check(def: &TypeDef, columns: &[Column]) -> Result<()> {
    for (position, index) in def.text_indexes.iter().enumerate() {
        if !(1..=MAX_INDEX_FIELDS).contains(&index.fields.len()) {
            let problem = format!("`fulltext` on a struct takes 1 to {MAX_INDEX_FIELDS} `fields`");
            return Err(SchemaError::invalid(&def.name, problem));
        }
        let refuse = |field: &str, problem: String| {
            Err(SchemaError::invalid(format!("{}.{field}", def.name), problem))
        };
        if def.text_indexes[..position].iter().any(|other| other.fields == index.fields) {
            return refuse(&index.fields.join("+"), "it takes one `fulltext`, not more".into());
        }
        if let Some(problem) = index.options.problem(index.fields.len()) {
            return refuse(&index.fields.join("+"), problem);
        }
        for (position, name) in index.fields.iter().enumerate() {
            let problem = match columns.iter().find(|column| column.name == *name) {
                _ if index.fields[..position].contains(name) => {
                    Some("it stands twice in one index".into())
                }
                Some(column) => column.fulltext_problem(),
                None if def.open && (1..=MAX_NAME_BYTES).contains(&name.len()) => None,
                None => Some("`fulltext` names it, but there is no such field".into()),
            };
            if let Some(problem) = problem {
                return refuse(name, problem);
            }
        }
    }
    Ok(())
}
