//! Checks the text indexes.

use super::Checker;
use crate::error::Result;
use crate::schema::{RuleKind, StoredRule};
use crate::storage::Table;

impl Checker<'_> {
    pub(super) fn text_indexes(&mut self) -> Result<()> {
        let rules = self.cx.catalog.rules.iter();
        for stored in rules.filter(|stored| stored.rule.kind == RuleKind::FullText) {
            self.catch_damage(Table::Index, |checker| checker.text_index(stored))?;
        }
        Ok(())
    }

    #[cfg(feature = "fulltext")]
    fn text_index(&self, stored: &StoredRule) -> Result<()> {
        let index = self.cx.catalog.types().find_map(|info| info.text_index(stored.id));
        index.map_or(Ok(()), |index| crate::text::audit::check(self.cx, index))
    }

    /// This build cannot split text into words, so it verifies only the checksums.
    #[cfg(not(feature = "fulltext"))]
    fn text_index(&self, StoredRule { id, rule }: &StoredRule) -> Result<()> {
        for pair in self.cx.txn.prefixed(Table::Index, &id.to_be_bytes())? {
            if !crate::storage::checksum::is_intact(pair?.1) {
                return Err(crate::Error::corrupt(format_args!(
                    "the text index `{}` fails a checksum; a build with the `fulltext` feature can \
                     repair it",
                    rule.name
                )));
            }
        }
        Ok(())
    }
}
