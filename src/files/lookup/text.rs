//! Starts a text search from names and conditions as they are typed.

use super::Lookup;
use crate::error::{Error, Result};
use crate::files::selection::Selection;
use crate::marker::AnyElement;
use crate::traverse::{TextSearch, TextTarget};

impl<'t> Lookup<'t> {
    /// The `count` records that best match `words`, of those that [`list`](Self::list) would give.
    /// `fields` names a text index by its fields, joined by `+`, or by its own name.
    pub fn search<'q>(
        self,
        type_or_label: &str,
        fields: &str,
        words: &'q str,
        count: usize,
        conditions: &[impl AsRef<str>],
    ) -> Result<TextSearch<'t, 'q, AnyElement>> {
        let selection = Selection::any(self.0, type_or_label)?;
        let types = selection.types(self.0)?;
        let mut target = self.text_target(selection, fields)?;
        target.types.retain(|info| types.iter().any(|selected| selected.id == info.id));
        let searched = target.types.clone();
        let mut search = TextSearch::new(self.0, Ok(target), words, count);
        for info in searched {
            let own = selection.condition().and(self.conditions_among(&types, info, conditions)?);
            search = search.filter_type(info.id, own);
        }
        Ok(search)
    }

    fn text_target(self, selection: Selection<'t>, fields: &str) -> Result<TextTarget<'t>> {
        let cx = &self.0.cx;
        let subject = match selection {
            Selection::Type(info) => info.name.clone(),
            Selection::Label(label) => format!(":{label}"),
        };
        let no_index = match TextTarget::of_names(cx, &subject, fields) {
            Ok(target) => return Ok(target),
            Err(error) => error,
        };
        // The index of a label's one type serves too. Scores from two indexes cannot be compared.
        let types = selection.types(self.0)?;
        let mut indexed = types.iter().filter_map(|info| {
            let named = info.text_indexes.iter().any(|index| index.name == fields);
            let by_name = named.then(|| TextTarget::of_rule::<AnyElement>(cx, fields).ok());
            by_name.flatten().or_else(|| TextTarget::of_type(info, fields))
        });
        let first = indexed.next().ok_or(no_index)?;
        if indexed.any(|other| other.index.id != first.index.id) {
            return Err(Error::InvalidRequest(format!(
                "several types with the label {} have a text index on `{fields}`; name one of \
                 them, or create a text index on the label",
                selection.name()
            )));
        }
        TextTarget::of_rule::<AnyElement>(cx, &first.index.name)
    }
}
