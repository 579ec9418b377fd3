//! Notices an edge list that starts with its numbers of nodes and edges, like `4 3`.

use super::sample::SampleRow;

/// With fewer edges than this, a first row often equals the sizes by chance.
const CONVINCING_EDGES: u64 = 10;

/// A first row that could be the sizes. Only the number of rows below it can tell.
pub(super) struct SizeLine {
    nodes: u64,
    edges: u64,
}

impl SizeLine {
    /// `rows` is the sample of a table with no header. The sizes are `n m`, or `n n m` for a matrix.
    pub fn find(rows: &[&SampleRow]) -> Option<Self> {
        let [first, below @ ..] = rows else { return None };
        let numbers: Option<Vec<u64>> = first.cells.iter().map(|cell| cell.parse().ok()).collect();
        let size = match numbers?[..] {
            [nodes, edges] => Self { nodes, edges },
            [nodes, columns, edges] if nodes == columns => Self { nodes, edges },
            _ => return None,
        };
        let is_node = |cell: &str| cell.parse().is_ok_and(|id: u64| id <= size.nodes);
        let fits = below.iter().all(|row| is_node(row.cell(0)) && is_node(row.cell(1)));
        (fits && below.len() > 1).then_some(size)
    }

    /// Compares the sizes with the number of rows, which includes the first. Returns any warning.
    /// Under a declared schema the row is an edge, as any that fits it.
    pub fn check(&self, rows: u64, is_declared: bool) -> Result<Option<String>, String> {
        if rows.checked_sub(1) != Some(self.edges) {
            return Ok(None);
        }
        let problem = format!(
            "its first row could be an edge, or say that there are {} nodes and {} edges; pass \
             --no-header if it is an edge, or else skip it with --skip-lines",
            self.nodes, self.edges
        );
        match self.edges < CONVINCING_EDGES || is_declared {
            true => Ok(Some(format!("{problem}. It was read as an edge"))),
            false => Err(problem),
        }
    }
}
