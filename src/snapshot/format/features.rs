//! What a version uses that the first release would misread, and the `format` number that says so.

use crate::record::property::has_zoned_time;
use crate::schema::{Catalog, Rule, RuleKind};
use crate::snapshot::error::Fault;
use crate::storage::format::Feature;
use crate::value::{Value, ValueKind};

/// The `format` of a manifest that needs no feature. It is the only one that the first release
/// reads.
const PLAIN_FORMAT: u32 = 1;
/// The bits of the features that this release can read from a snapshot.
const KNOWN: u32 = Feature::OpenGraph as u32
    | Feature::DeclaredLabels as u32
    | Feature::LabelRules as u32
    | Feature::ZonedTimes as u32
    | Feature::TextIndexes as u32;

/// The features that a reader of a version needs, with the bits that a store gives them.
///
/// They follow from what is published. The store's own bits would claim too much, because a store
/// keeps a bit after the last use of its feature has gone.
#[derive(Clone, Copy, Default, PartialEq)]
pub(in crate::snapshot) struct Features(u32);

impl Features {
    fn only_if(feature: Feature, is_used: bool) -> Self {
        Self(if is_used { feature as u32 } else { 0 })
    }

    /// The features that a schema and its rules need.
    pub fn of_catalog(catalog: &Catalog) -> Self {
        let is_edge_key = |rule: &Rule| {
            let is_on_edges = || catalog.named(&rule.type_name).is_ok_and(|info| info.is_edge());
            rule.kind == RuleKind::Key && is_on_edges()
        };
        let has_labels = catalog.types().any(|info| !info.labels.is_empty());
        let mut features = Self::only_if(Feature::OpenGraph, catalog.is_open());
        features |= Self::only_if(Feature::DeclaredLabels, has_labels);
        for rule in catalog.rules.iter().map(|stored| &stored.rule) {
            let is_zoned = rule.kind == RuleKind::PropertyType(ValueKind::ZonedTime);
            features |= Self::only_if(Feature::LabelRules, rule.on_label || is_edge_key(rule));
            features |= Self::only_if(Feature::ZonedTimes, is_zoned);
            features |= Self::only_if(Feature::TextIndexes, rule.kind == RuleKind::FullText);
        }
        features
    }

    /// The features that these open properties need.
    pub fn of_values(values: &[Value<'_>]) -> Self {
        Self::only_if(Feature::ZonedTimes, values.iter().any(has_zoned_time))
    }

    /// The `format` of a manifest that needs these features.
    pub fn format(self) -> u32 {
        PLAIN_FORMAT | self.0
    }

    /// The inverse of [`format`](Self::format). Fails if this release cannot read such a manifest.
    pub fn from_format(format: u32) -> Result<Self, Fault> {
        if format & !KNOWN != PLAIN_FORMAT {
            let problem = format!("has format {format}, which this release does not know");
            return Err(Fault::Unsupported(problem));
        }
        Ok(Self(format & KNOWN))
    }
}

impl std::ops::BitOrAssign for Features {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}
