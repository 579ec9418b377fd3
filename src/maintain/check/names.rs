//! Checks the dictionary against itself, and the counters against the records.

use super::Checker;
use crate::error::Result;
use crate::storage::Table;
use crate::storage::dictionary::Kind;
use crate::storage::meta::Item;

impl Checker<'_> {
    /// Checks that the name-to-id and id-to-name halves agree, and that no id is above its counter.
    pub(super) fn dictionary(&mut self) -> Result<()> {
        let txn = &self.cx.txn;
        for kind in Kind::ALL {
            let by_name = kind.all(txn)?;
            let by_id = kind.all_by_id(txn)?;
            let last = Item::Names(kind as u8).counter(txn)?.last.get();
            for (name, id) in by_name.into_iter().chain(by_id) {
                if kind.id(txn, name)? != Some(id) || kind.name(txn, id).ok() != Some(name) {
                    self.add_problem(
                        Table::Dictionary,
                        format_args!("{kind:?} {name:?} and its id {id} do not lead to each other"),
                    );
                } else if u64::from(id) > last {
                    self.add_problem(
                        Table::Meta,
                        format_args!("{kind:?} {name:?} has id {id}, beyond its counter at {last}"),
                    );
                }
            }
        }
        Ok(())
    }

    /// Checks the stored counts against those that the scan of the records found, and that no id
    /// counter is behind an id in use.
    pub(super) fn counters(&mut self) -> Result<()> {
        let txn = &self.cx.txn;
        let catalog = &self.cx.catalog;
        for info in catalog.types() {
            let counter = Item::Type(info.id).counter(txn)?;
            let name = info.noun();
            let (count, last) = self.types.get(&info.id).copied().unwrap_or_default();
            if counter.live != count {
                self.add_problem(
                    Table::Meta,
                    format_args!("{name} is counted as {}, but has {count} records", counter.live),
                );
            }
            if counter.last < last {
                self.add_problem(
                    Table::Meta,
                    format_args!(
                        "the id counter of {name} is at {}, behind {name}:{last}",
                        counter.last
                    ),
                );
            }
        }
        for (name, id) in Kind::Label.all(txn)? {
            let counted = Item::Label(id).counter(txn)?.live;
            let count = self.labels.get(&id).copied().unwrap_or(0);
            if counted != count {
                self.add_problem(
                    Table::Meta,
                    format_args!(
                        "label {name:?} is counted as {counted}, but {count} nodes have it"
                    ),
                );
            }
        }
        let last = Item::RuleIds.counter(txn)?.last;
        for rule in catalog.rules.iter().filter(|rule| last < u64::from(rule.id)) {
            self.add_problem(
                Table::Meta,
                format_args!("the rule `{}` has an id beyond its counter", rule.rule.name),
            );
        }
        Ok(())
    }
}
