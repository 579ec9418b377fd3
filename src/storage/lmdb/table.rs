//! The named LMDB databases of a store. `docs/format.md` gives the bytes of each.

/// The tables of a store. Those that hold blocks come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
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
