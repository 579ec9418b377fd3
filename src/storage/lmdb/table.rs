//! The named LMDB databases of a store. `docs/format.md` gives the bytes of each.

/// The tables of a store. The tables of blocks come first, so that `table as usize` indexes arrays
/// that have an element for each of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Table {
    Nodes,
    Edges,
    Out,
    In,
    Meta,
    Dictionary,
    Cold,
    Labels,
    Index,
    VectorIds,
    Vectors,
    VectorLinks,
}

impl Table {
    /// How many tables hold blocks: `Nodes`, `Edges`, `Out` and `In`.
    pub const BLOCK_TABLES: usize = 4;
    pub const ALL: [Self; 12] = {
        use Table::*;
        [
            Nodes,
            Edges,
            Out,
            In,
            Meta,
            Dictionary,
            Cold,
            Labels,
            Index,
            VectorIds,
            Vectors,
            VectorLinks,
        ]
    };

    /// The name of the table's LMDB database.
    pub fn name(self) -> &'static str {
        [
            "nodes",
            "edges",
            "out",
            "in",
            "meta",
            "dictionary",
            "cold",
            "labels",
            "index",
            "vector_ids",
            "vectors",
            "vector_links",
        ][self as usize]
    }
}
