//! Reads a Matrix Market file as a graph, with an edge from row to column for each entry.

use super::EdgeOutput;
use crate::files::error::{counted, quoted};
use crate::files::read::FileInfo;
use crate::files::read::batch::{DeclaredNode, Heading};
use crate::files::read::decode::Lines;
use crate::files::read::rows::{RowBuilder, RowReader};
use crate::files::read::skipped::Skip;
use crate::value::Value;

/// The most nodes that a file may declare beyond those that its edges could name. Without a limit,
/// a line of a few bytes could fill the disk.
pub(super) const MAX_UNLISTED_NODES: u64 = if cfg!(fuzzing) { 1 << 8 } else { 1 << 24 };

/// Refuses a count of nodes that is out of proportion to what the file lists.
pub(super) fn check_node_count(declared: u64, listed: u64) -> Result<(), String> {
    if declared.saturating_sub(listed) > MAX_UNLISTED_NODES {
        return Err(format!(
            "it declares {declared} nodes, of which more than {MAX_UNLISTED_NODES} appear nowhere \
             else, which is the limit; correct the count, or list the edges alone"
        ));
    }
    Ok(())
}

/// Some collections write the banner with a single `%`.
pub(super) fn has_banner(text: &str) -> bool {
    let word = text.trim_start_matches(['%', ' ']).get(..12);
    text.starts_with('%') && word.is_some_and(|word| word.eq_ignore_ascii_case("MatrixMarket"))
}

#[derive(Clone, Copy, PartialEq)]
enum Field {
    /// The entries have no values.
    Pattern,
    Integer,
    Real,
    Complex,
}

/// What the first line says.
struct Banner {
    /// Whether every entry is listed, column by column, without its position.
    is_dense: bool,
    /// `None` in a file without a banner, whose first entry then tells.
    field: Option<Field>,
    /// `general`, or the way in which the other half mirrors the one that is listed.
    symmetry: String,
}

impl Banner {
    fn parse(line: &str) -> Result<Self, String> {
        let line = line.to_ascii_lowercase();
        let words: Vec<_> = line.trim_start_matches(['%', ' ']).split_whitespace().collect();
        let unknown = || {
            format!(
                "its Matrix Market banner {} is not understood; it should be like \
                 %%MatrixMarket matrix coordinate real general",
                quoted(&line)
            )
        };
        let [_, "matrix", storage @ ("coordinate" | "array"), field, ref rest @ ..] = words[..]
        else {
            return Err(unknown());
        };
        let field = match field {
            "pattern" => Field::Pattern,
            "integer" | "unsigned-integer" => Field::Integer,
            "real" | "double" => Field::Real,
            "complex" => Field::Complex,
            _ => return Err(unknown()),
        };
        let symmetry = rest.first().copied().unwrap_or("general");
        if !["general", "symmetric", "skew-symmetric", "hermitian"].contains(&symmetry) {
            return Err(unknown());
        }
        Ok(Self { is_dense: storage == "array", field: Some(field), symmetry: symmetry.into() })
    }

    /// In a dense matrix, the first row that is listed for a column.
    fn first_row(&self, column: u64) -> u64 {
        match self.symmetry.as_str() {
            "general" => 1,
            "skew-symmetric" => column + 1,
            _ => column,
        }
    }
}

pub(super) struct MatrixMarket {
    lines: Lines,
    output: EdgeOutput,
    banner: Banner,
    /// The numbers of rows and of columns.
    size: [u64; 2],
    size_line: u64,
    declared_entries: u64,
    entries: u64,
    /// In a dense matrix, the position of the next entry.
    position: [u64; 2],
    /// The columns for the parts of an entry's value.
    value_columns: Vec<usize>,
    /// How many nodes have been declared, once the entries have ended.
    declared_nodes: Option<u64>,
}

impl MatrixMarket {
    pub fn new(
        mut lines: Lines,
        edges: bool,
        info: &mut FileInfo,
        rows: &mut RowBuilder,
    ) -> Result<Self, String> {
        let mut banner = Banner { is_dense: false, field: None, symmetry: "general".into() };
        let (size_line, text) = loop {
            match lines.next()? {
                None => return Err("it ends before the line with the matrix's size".into()),
                Some((_, line)) if has_banner(line) => banner = Banner::parse(line)?,
                Some((_, line)) if line.starts_with('%') => {}
                Some(found) => break found,
            }
        };
        let numbers: Result<Vec<u64>, _> = text.split_whitespace().map(str::parse).collect();
        let (size, declared_entries) = match (numbers.as_deref(), banner.is_dense) {
            (Ok(&[height, width, entries]), false) => ([height, width], entries),
            (Ok(&[height, width]), true) => {
                let all = height.saturating_mul(width);
                let entries = match banner.symmetry.as_str() {
                    "general" => all,
                    "skew-symmetric" => all.saturating_sub(height) / 2,
                    _ => all.saturating_add(height) / 2,
                };
                ([height, width], entries)
            }
            _ => {
                return Err(format!(
                    "line {size_line}, {}, should give the rows, columns and entries of a Matrix \
                     Market file",
                    quoted(text)
                ));
            }
        };
        check_node_count(size[0].max(size[1]), declared_entries.saturating_mul(2))?;
        // A matrix that is not square relates two different sets of things.
        info.end_types = (size[0] != size[1]).then_some(["Row", "Column"]);
        info.header_line = size_line;
        let output = EdgeOutput::new("Matrix Market", edges, info, rows)?;
        if banner.symmetry != "general" {
            output.note_undirected(rows);
        }
        if edges && ["skew-symmetric", "hermitian"].contains(&&*banner.symmetry) {
            let warning = format!(
                "it is {}, so a value holds only in its edge's own direction",
                banner.symmetry
            );
            rows.warn([warning]);
        }
        let mut reader = Self {
            lines,
            output,
            position: [banner.first_row(1), 1],
            banner,
            size,
            size_line,
            declared_entries,
            entries: 0,
            value_columns: Vec::new(),
            declared_nodes: None,
        };
        if let Some(field) = reader.banner.field {
            reader.set_field(field, rows)?;
            info.rectangular = edges;
        }
        Ok(reader)
    }

    fn set_field(&mut self, field: Field, rows: &mut RowBuilder) -> Result<(), String> {
        self.banner.field = Some(field);
        let titles: &[&str] = match field {
            Field::Pattern => &[],
            Field::Integer | Field::Real => &["weight"],
            Field::Complex => &["real", "imaginary"],
        };
        for title in titles {
            self.value_columns.push(self.output.column(rows, Heading::attribute(*title))?);
        }
        Ok(())
    }

    /// The position of an entry: its first two words, or the next place in a dense matrix.
    fn take_position<'w>(&mut self, words: &mut impl Iterator<Item = &'w str>) -> Option<[u64; 2]> {
        if self.banner.is_dense {
            let [row, column] = self.position;
            self.position = if row < self.size[0] {
                [row + 1, column]
            } else {
                [self.banner.first_row(column + 1), column + 1]
            };
            return Some([row, column]);
        }
        let mut index = |side: usize| {
            words.next()?.parse().ok().filter(|at| (1..=self.size[side]).contains(at))
        };
        Some([index(0)?, index(1)?])
    }

    fn read_entry(&mut self, line: u64, text: &str, rows: &mut RowBuilder) -> Result<(), String> {
        if self.banner.field.is_none() {
            let has_value = text.split_whitespace().count() > 2;
            self.set_field(if has_value { Field::Real } else { Field::Pattern }, rows)?;
        }
        let mut words = text.split_whitespace();
        let position = self.take_position(&mut words);
        let number = |word: &str| match self.banner.field {
            Some(Field::Integer) => word.parse().ok().map(Value::Int),
            // Fortran writes its exponents with a D.
            _ => word
                .parse()
                .or_else(|_| word.replace(['d', 'D'], "e").parse())
                .ok()
                .map(Value::Float),
        };
        let values: Option<Vec<_>> = words.map(number).collect();
        let values = values.filter(|values| values.len() == self.value_columns.len());
        let is_zero = |value: &Value<'_>| value.as_f64() == Some(0.0) || value.as_i64() == Some(0);
        match (position, values) {
            (Some(_), Some(values)) if self.banner.is_dense && values.iter().all(is_zero) => {}
            (Some(position), Some(values)) => {
                let attributes = self.value_columns.iter().copied().zip(values);
                self.output.edge(rows, line, position.map(Value::from), attributes);
            }
            (None, _) => {
                let [height, width] = self.size;
                let problem = format!(
                    "{} does not start with a row from 1 to {height} and a column from 1 to {width}",
                    quoted(text)
                );
                rows.push_fault(line, text, problem);
            }
            (_, None) => {
                let values = counted(self.value_columns.len() as u64, "number");
                let problem = format!(
                    "{} should have {values} for its value, as the banner says",
                    quoted(text)
                );
                rows.push_fault(line, text, problem);
            }
        }
        Ok(())
    }

    /// Declares the next node, so that those with no entry exist too. Returns false after the last.
    fn declare_node(&mut self, done: u64, rows: &mut RowBuilder) -> bool {
        let [height, width] = self.size;
        let (side, number) = if done < height { (0, done + 1) } else { (1, done - height + 1) };
        if side == 1 && (height == width || number > width) {
            return false;
        }
        self.output.node(rows, DeclaredNode { line: self.size_line, side, key: number.into() });
        self.declared_nodes = Some(done + 1);
        true
    }
}

impl RowReader for MatrixMarket {
    fn read(&mut self, rows: &mut RowBuilder) -> Result<bool, String> {
        if let Some(done) = self.declared_nodes {
            return Ok(self.declare_node(done, rows));
        }
        match self.lines.next()?.map(|(line, text)| (line, text.to_owned())) {
            Some((line, text)) if text.starts_with('%') => {
                rows.skipped.add(Skip::Comment, line, &text)
            }
            Some((line, text)) => {
                self.entries += 1;
                self.read_entry(line, &text, rows)?;
            }
            None if self.entries == self.declared_entries => self.declared_nodes = Some(0),
            None => {
                return Err(format!(
                    "line {} promises {} entries, but the file has {}; has it been cut short or edited?",
                    self.size_line, self.declared_entries, self.entries
                ));
            }
        }
        Ok(true)
    }
}
