//! Reads the formats in which a line has a node and any number of its neighbours: Cytoscape's SIF,
//! which puts the kind of interaction between them, and NetworkX's adjacency list.

use super::{EdgeOutput, is_comment};
use crate::files::Dialect;
use crate::files::error::quoted;
use crate::files::read::batch::{DeclaredNode, Heading};
use crate::files::read::decode::Lines;
use crate::files::read::detect::unsupported;
use crate::files::read::rows::{RowBuilder, RowReader, id_value};
use crate::files::read::skipped::Skip;

/// The kinds of interaction that Cytoscape's manual lists.
const INTERACTIONS: [&str; 9] = ["pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp", "interacts"];

/// Whether every line that has more than a node has one of SIF's usual interactions after it.
pub(super) fn looks_like_sif(lines: &[&str]) -> bool {
    let interaction = |line: &&str| {
        let mut words = line.split_whitespace().skip(1);
        words.next().map(|word| INTERACTIONS.contains(&word) && words.next().is_some())
    };
    let mut verdicts = lines.iter().filter_map(interaction).peekable();
    verdicts.peek().is_some() && verdicts.all(|is_known| is_known)
}

pub(super) struct Adjacency {
    lines: Lines,
    output: EdgeOutput,
    dialect: Dialect,
    is_sif: bool,
    /// `None` for any run of spaces and tabs.
    delimiter: Option<char>,
}

impl Adjacency {
    pub fn new(lines: Lines, is_sif: bool, dialect: &Dialect, output: EdgeOutput) -> Self {
        // In a SIF file with any tab, names may hold spaces.
        let has_tabs = is_sif && lines.text.pending.lines().any(|line| line.trim().contains('\t'));
        let delimiter = dialect.delimiter.or(has_tabs.then_some('\t')).filter(|c| *c != ' ');
        Self { lines, output, dialect: dialect.clone(), is_sif, delimiter }
    }
}

impl RowReader for Adjacency {
    fn read(&mut self, rows: &mut RowBuilder) -> Result<bool, String> {
        rows.warn(self.lines.text.warnings.drain(..));
        let Some((line, text)) = self.lines.next()? else { return Ok(false) };
        let words: Vec<_> = match self.delimiter {
            Some(delimiter) => {
                text.split(delimiter).map(str::trim).filter(|word| !word.is_empty()).collect()
            }
            None => text.split_whitespace().collect(),
        };
        if is_comment(text, &self.dialect, false) {
            rows.skipped.add(Skip::Comment, line, text);
            return Ok(true);
        }
        if !self.is_sif && text.ends_with('}') {
            return Err(unsupported(
                "NetworkX's multiline adjacency list",
                "write it with write_edgelist instead",
            ));
        }
        let (source, interaction, targets) = match &words[..] {
            [] => return Ok(true),
            [node] => {
                self.output.node(rows, DeclaredNode { line, side: 0, key: id_value(node) });
                return Ok(true);
            }
            [_, _] if self.is_sif => {
                let problem = format!("{} has an interaction and no target; add one", quoted(text));
                rows.push_fault(line, text, problem);
                return Ok(true);
            }
            [source, interaction, target]
                if self.is_sif && is_header(source, interaction, target) =>
            {
                rows.skipped.add(Skip::Title, line, text);
                return Ok(true);
            }
            [source, interaction, targets @ ..] if self.is_sif => {
                (source, Some(interaction), targets)
            }
            [source, targets @ ..] => (source, None, targets),
        };
        let mut attribute = None;
        if let Some(interaction) = interaction {
            let column = self.output.column(rows, Heading::attribute("interaction"))?;
            attribute = Some((column, id_value(interaction)));
        }
        for target in targets {
            self.output.edge(rows, line, [id_value(source), id_value(target)], attribute.clone());
        }
        Ok(true)
    }
}

/// SIF has no header, but some programs write one.
fn is_header(source: &str, interaction: &str, target: &str) -> bool {
    let titles = ["interaction", "interaction_type", "interaction type", "relationship", "type"];
    titles.iter().any(|title| title.eq_ignore_ascii_case(interaction))
        || (source.eq_ignore_ascii_case("source") && target.eq_ignore_ascii_case("target"))
}
