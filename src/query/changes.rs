//! Counts of what a statement changed.

use std::fmt;
use std::ops::AddAssign;

/// What a statement changed. It displays like `2 nodes created, 1 property set`.
///
/// ```
/// # let graph = flights::sample()?;
/// let text = "MATCH (a:Airport {code: 'AUS'}) SET a.runways = 3";
/// let changes = graph.write(|txn| Ok(*txn.query(text, ())?.changes()))?;
/// assert_eq!(changes.properties_set, 1);
/// assert_eq!(changes.to_string(), "1 property set");
/// # Ok::<(), capngraph::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Changes {
    /// Nodes that were created.
    pub nodes_created: u64,
    /// Nodes that were deleted.
    pub nodes_deleted: u64,
    /// Edges that were created.
    pub edges_created: u64,
    /// Edges that were deleted.
    pub edges_deleted: u64,
    /// Properties that were set or removed.
    pub properties_set: u64,
    /// Labels that nodes gained.
    pub labels_added: u64,
    /// Labels that nodes lost.
    pub labels_removed: u64,
    /// Indexes that were created, other than those of constraints.
    pub indexes_added: u64,
    /// Indexes that were dropped, other than those of constraints.
    pub indexes_removed: u64,
    /// Constraints that were created.
    pub constraints_added: u64,
    /// Constraints that were dropped.
    pub constraints_removed: u64,
}

impl Changes {
    /// Whether every count is zero.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

impl AddAssign<&Self> for Changes {
    fn add_assign(&mut self, other: &Self) {
        self.nodes_created += other.nodes_created;
        self.nodes_deleted += other.nodes_deleted;
        self.edges_created += other.edges_created;
        self.edges_deleted += other.edges_deleted;
        self.properties_set += other.properties_set;
        self.labels_added += other.labels_added;
        self.labels_removed += other.labels_removed;
        self.indexes_added += other.indexes_added;
        self.indexes_removed += other.indexes_removed;
        self.constraints_added += other.constraints_added;
        self.constraints_removed += other.constraints_removed;
    }
}

impl AddAssign for Changes {
    fn add_assign(&mut self, other: Self) {
        *self += &other;
    }
}

impl fmt::Display for Changes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_empty() {
            return f.write_str("no changes");
        }
        let counts = [
            (self.nodes_created, "node", "nodes", "created"),
            (self.nodes_deleted, "node", "nodes", "deleted"),
            (self.edges_created, "edge", "edges", "created"),
            (self.edges_deleted, "edge", "edges", "deleted"),
            (self.properties_set, "property", "properties", "set"),
            (self.labels_added, "label", "labels", "added"),
            (self.labels_removed, "label", "labels", "removed"),
            (self.indexes_added, "index", "indexes", "added"),
            (self.indexes_removed, "index", "indexes", "removed"),
            (self.constraints_added, "constraint", "constraints", "added"),
            (self.constraints_removed, "constraint", "constraints", "removed"),
        ];
        let mut separator = "";
        for (count, one, many, verb) in counts {
            if count > 0 {
                let noun = if count == 1 { one } else { many };
                write!(f, "{separator}{count} {noun} {verb}")?;
                separator = ", ";
            }
        }
        Ok(())
    }
}
