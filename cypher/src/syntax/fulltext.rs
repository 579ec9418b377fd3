//! Reads the `OPTIONS` of `CREATE FULLTEXT INDEX`.

use super::parser::{Parser, unsupported};
use super::tree::{Entries, Expr, ExprKind};
use crate::error::{Code, Error, Result};
use crate::ir::NewRuleKind;
use crate::report::quoted;

/// Neo4j's analysers that do not stem.
const UNSTEMMED: &[&str] = &["standard", "standard-no-stop-words", "standard-folding", "cjk"];

#[derive(Default)]
struct TextOptions {
    language: Option<String>,
    weights: Vec<f32>,
}

impl Parser<'_> {
    pub fn fulltext_options(&mut self) -> Result<NewRuleKind> {
        let mut options = TextOptions::default();
        if self.eat_word("OPTIONS") {
            options.read(&self.expression()?)?;
        }
        Ok(NewRuleKind::FullText { language: options.language, weights: options.weights })
    }
}

impl TextOptions {
    fn read(&mut self, map: &Expr<'_>) -> Result<()> {
        for (name, value) in entries(map)? {
            match (&*name.value, &*value.kind) {
                ("indexConfig", _) => self.read(value)?,
                ("fulltext.analyzer", ExprKind::Text(text)) if UNSTEMMED.contains(&&**text) => {}
                ("language" | "fulltext.analyzer", ExprKind::Text(text)) => {
                    self.language = Some(text.to_string());
                }
                ("language" | "fulltext.analyzer", _) => {
                    return Err(expected("a language, such as 'english'", value));
                }
                ("weights", ExprKind::List(items)) => {
                    self.weights = items.iter().map(weight).collect::<Result<_>>()?;
                }
                ("weights", _) => return Err(expected("a list of numbers", value)),
                // The index is always up to date, which serves for either setting.
                ("fulltext.eventually_consistent", ExprKind::Bool(_)) => {}
                (other, _) => {
                    let message = format!(
                        "a FULLTEXT index has the options `language` and `weights`, and not {}",
                        quoted(other)
                    );
                    return Err(unsupported(message, name.span));
                }
            }
        }
        Ok(())
    }
}

fn entries<'e, 'a>(map: &'e Expr<'a>) -> Result<&'e Entries<'a>> {
    match &*map.kind {
        ExprKind::Map(entries) => Ok(entries),
        _ => Err(expected("a map, such as {language: 'english'}", map)),
    }
}

fn weight(item: &Expr<'_>) -> Result<f32> {
    match *item.kind {
        ExprKind::Int(int) => Ok(int as f32),
        ExprKind::Float(bits) => Ok(f64::from_bits(bits) as f32),
        _ => Err(expected("a number", item)),
    }
}

fn expected(what: &str, found: &Expr<'_>) -> Error {
    Error::syntax(Code::UnexpectedSyntax, format!("expected {what}"), found.span)
}
