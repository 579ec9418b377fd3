//! Text indexes as rules, and as each type that they cover sees them.

use super::model::{Language, UNIT_WEIGHT};
use super::{LabelScope, Rule, RuleKind, Source, StoredRule};
use crate::error::{Error, Result};

impl Rule {
    /// A text index, which makes the words of one or more fields searchable together.
    ///
    /// A declared field must be `Text` or `List(Text)`. Of an open property, only texts and the
    /// texts in a list are indexed.
    ///
    /// ```
    /// # use capngraph::Rule;
    /// # let graph = flights::sample()?;
    /// let rule = Rule::fulltext("Airport", &["code", "city"]).with_weights(&[2.0, 1.0]);
    /// # #[cfg(feature = "fulltext")]
    /// graph.write(|txn| txn.create_rule(rule.with_language("english").named("airports")))?;
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    pub fn fulltext(type_name: &str, fields: &[&str]) -> Self {
        Self::new(type_name, RuleKind::FullText, fields)
    }

    /// Has a text index stem its words in a language, such as `english`.
    #[must_use]
    pub fn with_language(mut self, language: &str) -> Self {
        self.text.set_language(language);
        self
    }

    /// Gives each field of a text index a weight from 0.01 to 100, which is rounded to hundredths.
    /// A word in a field of weight 2 counts as if it stood there twice.
    #[must_use]
    pub fn with_weights(mut self, weights: &[f32]) -> Self {
        self.text.set_weights(weights.iter().copied());
        self
    }

    /// The language in which a text index stems its words.
    pub fn language(&self) -> Option<&str> {
        Some(&*self.text.language).filter(|language| !language.is_empty())
    }

    /// The weights of a text index's fields. Empty if none were given.
    pub fn weights(&self) -> Vec<f32> {
        self.text.weights.iter().map(|weight| *weight as f32 / UNIT_WEIGHT as f32).collect()
    }

    /// Refuses a language or weights that the rule cannot have.
    pub(crate) fn validate_text_options(&self) -> Result<()> {
        let problem = match self.kind {
            RuleKind::FullText => self.text.problem(self.fields.len()),
            _ if self.text == Default::default() => None,
            _ => Some("only a text index has a language or weights".into()),
        };
        problem.map_or(Ok(()), |why| {
            Err(Error::InvalidRequest(format!("rule `{}`: {why}", self.name)))
        })
    }
}

/// A text index that is in force, with its fields resolved for one type.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "fulltext"), allow(dead_code))]
pub(crate) struct TextIndex {
    /// The id of its rule, which prefixes its entries in the `index` table.
    pub id: u32,
    pub name: String,
    pub fields: Vec<String>,
    /// Where a record keeps each of `fields`.
    pub sources: Vec<Source>,
    /// Set for an index on a label, whose documents are of every node type.
    pub label: Option<LabelScope>,
    pub language: Option<Language>,
    /// For each field, what one of its words adds to a frequency and to a length. They are the
    /// least integers in the ratio of the rule's weights.
    pub weights: Vec<u32>,
    /// The weight that 1 stands for in `weights`.
    pub unit: f32,
}

impl TextIndex {
    pub(super) fn new(
        StoredRule { id, rule }: &StoredRule,
        sources: Vec<Source>,
        label: Option<LabelScope>,
    ) -> Result<Self> {
        rule.validate_text_options()?;
        let mut weights = rule.text.weights.clone();
        weights.resize(rule.fields.len(), UNIT_WEIGHT);
        let divisor = weights.iter().copied().fold(0, greatest_common_divisor);
        Ok(Self {
            id: *id,
            name: rule.name.clone(),
            fields: rule.fields.clone(),
            sources,
            label,
            language: rule.text.known_language(),
            weights: weights.iter().map(|weight| weight / divisor).collect(),
            unit: divisor as f32 / UNIT_WEIGHT as f32,
        })
    }
}

fn greatest_common_divisor(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

impl super::TypeInfo {
    /// The same type, for writes that leave its text indexes alone.
    #[cfg(feature = "snapshots")]
    pub fn without_text_indexes(&self) -> Self {
        let mut info = self.clone();
        info.text_indexes.clear();
        info
    }

    /// The text index of the rule with this id, if it may cover records of the type.
    #[cfg(feature = "fulltext")]
    pub fn text_index(&self, rule: u32) -> Option<&TextIndex> {
        self.text_indexes.iter().find(|index| index.id == rule)
    }
}
