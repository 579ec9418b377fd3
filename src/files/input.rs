//! A file to read, and how it is written.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::in_memory::InMemory;
use super::replay::Replay;

/// A file of nodes, of edges or of both, or a folder of Parquet files. Any path converts into one.
#[derive(Clone, Debug)]
pub struct Input {
    /// `None` for standard input.
    pub(super) path: Option<PathBuf>,
    pub(super) type_name: Option<String>,
    pub(super) dialect: Dialect,
    /// Whether it was given to [`Import::graph`](super::Import::graph).
    pub(super) whole_graph: bool,
    /// Set for a pipe that has to be read more than once.
    pub(super) replay: Option<Replay>,
    /// If this is set, `path` is only a name.
    pub(super) in_memory: Option<Arc<InMemory>>,
    /// Once this is set, reading fails.
    pub(super) stop: Option<Arc<AtomicBool>>,
}

impl Input {
    /// The file at `path`. Its format, compression and encoding are told from its contents.
    pub fn new(path: impl AsRef<Path>) -> Self {
        Self { path: Some(path.as_ref().into()), ..Self::stdin() }
    }

    /// Standard input.
    pub fn stdin() -> Self {
        Self {
            path: None,
            type_name: None,
            dialect: Dialect::default(),
            whole_graph: false,
            replay: None,
            in_memory: None,
            stop: None,
        }
    }

    /// Names the type of its rows. Otherwise a type column, the file's name or its header must.
    #[must_use]
    pub fn of_type(self, type_name: impl Into<String>) -> Self {
        Self { type_name: Some(type_name.into()), ..self }
    }

    /// Settles what the file does not show.
    #[must_use]
    pub fn dialect(self, dialect: Dialect) -> Self {
        Self { dialect, ..self }
    }

    /// Makes sure that the input can be read again, by keeping what a pipe has delivered.
    pub(super) fn rereadable(mut self) -> Self {
        let is_stored = self.path.as_ref().is_some_and(|path| path.is_file() || path.is_dir());
        if !is_stored && self.replay.is_none() {
            self.replay = Some(Replay::default());
        }
        self
    }

    pub(super) fn name(&self) -> String {
        self.path.as_ref().map_or("standard input".into(), |path| path.display().to_string())
    }

    /// The file's name without its extensions, and the extension before any `.gz` in lower case.
    pub(super) fn stem_and_extension(&self) -> (String, String) {
        let name = self.path.as_deref().and_then(Path::file_name).unwrap_or_default();
        let name = name.to_string_lossy();
        let packed = name.rsplit_once('.').filter(|(_, last)| last.eq_ignore_ascii_case("gz"));
        let name = packed.map_or(&*name, |(rest, _)| rest);
        let (stem, extension) = name.rsplit_once('.').unwrap_or((name, ""));
        (stem.into(), extension.to_ascii_lowercase())
    }
}

impl<P: AsRef<Path>> From<P> for Input {
    fn from(path: P) -> Self {
        Self::new(path)
    }
}

/// How a file is written. What is left at its default is told from the file.
///
/// Messages name these settings by their command-line flags, such as `--date-format`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Dialect {
    /// The names of the columns, for a file that has no header.
    pub columns: Option<Vec<String>>,
    /// Whether the first row is a header.
    pub header: Option<bool>,
    /// The sheet of a workbook: its name, or its number from 1.
    pub sheet: Option<String>,
    /// The ASCII characters that start a line of comment. If it is empty, no line is skipped as a
    /// comment or a title.
    pub comment: Option<String>,
    /// Leaves out the lines that could be rows, but look like remarks or totals.
    pub skip_remarks: bool,
    /// Takes `\"` and `\\` inside quotes for `"` and `\`.
    pub backslash_escapes: bool,
    /// The ASCII character between cells. A space stands for any run of spaces and tabs.
    pub delimiter: Option<char>,
    /// A WHATWG encoding label, such as `shift_jis`. A byte-order mark overrides it.
    pub encoding: Option<String>,
    /// How many lines stand above the header.
    pub skip_lines: Option<usize>,
    /// Takes `"` as an ordinary character.
    pub no_quotes: bool,
    /// Keeps the spaces around cells that are not in quotes.
    pub keep_spaces: bool,
    /// Texts that mean "no value", in any column.
    pub null: Vec<String>,
    /// Columns to leave out.
    pub ignore: Vec<String>,
    /// The column that holds the key of each edge's source.
    pub from: Option<String>,
    /// The column that holds the key of each edge's target.
    pub to: Option<String>,
    /// The node type of each edge's source.
    pub from_type: Option<String>,
    /// The node type of each edge's target.
    pub to_type: Option<String>,
    /// The decimal mark, `.` or `,`.
    pub decimal: Option<char>,
    /// `dmy`, `mdy`, or a `strftime` pattern such as `%d/%m/%y`.
    pub date_format: Option<String>,
    /// What a plain number counts in a date or timestamp field.
    pub epoch: Option<Epoch>,
    /// The character between the items of a list that is not written as JSON. The default is `;`.
    pub list_separator: Option<char>,
    /// The longest row, in MiB: 16 by default and 1,024 at most.
    pub max_row_mib: usize,
    /// How many times its own size a compressed file or a workbook may unpack to: 200 by default.
    /// Any file may unpack to twice [`max_row_mib`](Self::max_row_mib).
    pub max_unpack_ratio: u32,
}

impl Default for Dialect {
    fn default() -> Self {
        Self {
            columns: None,
            header: None,
            sheet: None,
            comment: None,
            skip_remarks: false,
            backslash_escapes: false,
            delimiter: None,
            encoding: None,
            skip_lines: None,
            no_quotes: false,
            keep_spaces: false,
            null: Vec::new(),
            ignore: Vec::new(),
            from: None,
            to: None,
            from_type: None,
            to_type: None,
            decimal: None,
            date_format: None,
            epoch: None,
            list_separator: None,
            max_row_mib: 16,
            max_unpack_ratio: 200,
        }
    }
}

impl Dialect {
    pub(super) fn check(&self) -> Result<(), String> {
        let unusable = |c: char| !c.is_ascii() || c.is_ascii_alphanumeric() || "\"\r\n".contains(c);
        let pattern = |format: &str| {
            format.contains('%') && chrono::format::StrftimeItems::new(format).parse().is_ok()
        };
        Err(match self {
            Self { delimiter: Some(c), .. } if unusable(*c) => {
                format!("{c:?} cannot be the delimiter; use ASCII punctuation, a tab or a space")
            }
            Self { decimal: Some(c), .. } if !".,".contains(*c) => {
                format!("{c:?} cannot be the decimal mark; use . or ,")
            }
            Self { date_format: Some(f), .. } if f != "dmy" && f != "mdy" && !pattern(f) => {
                format!("{f:?} is not a date format; use dmy, mdy or a pattern like %d/%m/%y")
            }
            Self { comment: Some(marks), .. } if !marks.bytes().all(|b| b.is_ascii_graphic()) => {
                format!("{marks:?} cannot start a comment; use ASCII characters such as # or %")
            }
            Self { max_unpack_ratio: 0, .. } => "the unpacking ratio must be at least 1".into(),
            _ if !(1..=1024).contains(&self.max_row_mib) => {
                "the longest row must be set between 1 and 1024 MiB".into()
            }
            _ => return Ok(()),
        })
    }

    pub(super) fn max_row_bytes(&self) -> usize {
        self.max_row_mib << 20
    }

    /// The column that the user named for the source (0) or the target (1).
    pub(super) fn end_column(&self, side: usize) -> Option<&str> {
        [&self.from, &self.to][side].as_deref()
    }

    /// The node type that the user named for the source (0) or the target (1).
    pub(super) fn end_type(&self, side: usize) -> Option<&str> {
        [&self.from_type, &self.to_type][side].as_deref()
    }
}

/// The unit of a date or time that is written as a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Epoch {
    /// Days since 1970.
    Days,
    /// Seconds since 1970.
    Seconds,
    /// Milliseconds since 1970.
    Millis,
    /// Microseconds since 1970.
    Micros,
    /// Nanoseconds since 1970.
    Nanos,
    /// A spreadsheet's serial number: days since 30 December 1899.
    Excel,
}
