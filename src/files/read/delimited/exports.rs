//! Recognises the tables that particular programs write, whose columns have set meanings.

use super::sniff::Table;
use crate::files::layout::NEO4J_ID;
use crate::files::read::batch::{Heading, Origin, Structure};

/// If APOC wrote the table, keeps the columns of its nodes or of its edges, and returns the columns
/// that only edges fill.
///
/// The header is `_id`, `_labels`, the nodes' properties, `_start`, `_end`, `_type` and the edges'.
pub(super) fn adapt_apoc(table: &mut Table, edges: bool) -> Option<[usize; 3]> {
    // With `useTypes`, the titles are like `_id:id`.
    let find = |name: &str| {
        let is_titled = |title: &str| {
            title.split(':').next().is_some_and(|title| title.eq_ignore_ascii_case(name))
        };
        table.headings.iter().position(|heading| is_titled(&heading.title))
    };
    let of_nodes =
        [(find("_id")?, Structure::InternalId(NEO4J_ID)), (find("_labels")?, Structure::Labels)];
    let start = find("_start")?;
    let of_edges = [
        (start, Structure::EndId(0)),
        (find("_end")?, Structure::EndId(1)),
        (find("_type")?, Structure::Type),
    ];
    // Nodes and edges may each have a property of one name, and only their order tells them apart.
    if of_nodes.iter().all(|(column, _)| *column < start) {
        let (before, after) = table.headings.split_at_mut(start);
        for heading in if edges { before } else { after } {
            heading.origin = Origin::Format(Structure::Unused);
        }
    }
    for (roles, is_wanted) in [(&of_nodes[..], !edges), (&of_edges, edges)] {
        for (column, structure) in roles {
            table.headings[*column].origin =
                Origin::Format(if is_wanted { *structure } else { Structure::Unused });
        }
    }
    // APOC writes a property that is missing as "".
    table.syntax.always_quoted = true;
    Some(of_edges.map(|(column, _)| column))
}

/// The column that says `Directed` or `Undirected`, if the table is Gephi's table of edges.
pub(super) fn adapt_gephi(table: &mut Table) -> Option<usize> {
    let is_titled = |heading: &Heading| heading.title.eq_ignore_ascii_case("type");
    let column = table.headings.iter().position(is_titled)?;
    let first = table.first_cells.get(column)?.to_ascii_lowercase();
    if !["directed", "undirected", "mixed", "mutual"].contains(&first.as_str()) {
        return None;
    }
    table.headings[column].origin = Origin::Optional;
    Some(column)
}

/// Whether a comment above an edge list says that it is undirected, as SNAP's and KONECT's do.
pub(super) fn is_said_undirected(table: &Table) -> bool {
    let says = |comment: &String| {
        comment.contains("undirected") || comment.trim_start_matches(['%', ' ']).starts_with("sym ")
    };
    table.comments.iter().any(says) || is_said_bipartite(table)
}

/// Whether KONECT's first line says that both columns number the same nodes.
pub(super) fn is_said_unipartite(table: &Table) -> bool {
    let first = table.comments.first().map_or("", |first| first.trim_start_matches(['%', ' ']));
    first.starts_with("sym ") || first.starts_with("asym ")
}

/// Whether KONECT's first line says that the two columns number two different sets of nodes.
pub(super) fn is_said_bipartite(table: &Table) -> bool {
    table
        .comments
        .first()
        .is_some_and(|first| first.trim_start_matches(['%', ' ']).starts_with("bip "))
}
