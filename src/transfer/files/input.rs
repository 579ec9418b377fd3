//! A file to read, and how it is written.

use std::path::{Path, PathBuf};

/// A file of nodes or of edges. Any path converts into one.
#[derive(Clone, Debug)]
pub struct Input {
    /// `None` for standard input.
    pub(super) path: Option<PathBuf>,
    pub(super) type_name: Option<String>,
    pub(super) dialect: Dialect,
}

impl Input {
    /// The file at `path`. Its format, compression and encoding are told from its contents.
    pub fn new(path: impl AsRef<Path>) -> Self {
        Self { path: Some(path.as_ref().into()), ..Self::stdin() }
    }

    /// Standard input.
    pub fn stdin() -> Self {
        Self { path: None, type_name: None, dialect: Dialect::default() }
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
}

impl Default for Dialect {
    fn default() -> Self {
        Self {
            columns: None,
            delimiter: None,
            encoding: None,
            skip_lines: None,
            no_quotes: false,
            keep_spaces: false,
            null: Vec::new(),
            ignore: Vec::new(),
            from: None,
            to: None,
            decimal: None,
            date_format: None,
            epoch: None,
            list_separator: None,
            max_row_mib: 16,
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
            _ if !(1..=1024).contains(&self.max_row_mib) => {
                "the longest row must be set between 1 and 1024 MiB".into()
            }
            _ => return Ok(()),
        })
    }

    pub(super) fn max_row_bytes(&self) -> usize {
        self.max_row_mib << 20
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
