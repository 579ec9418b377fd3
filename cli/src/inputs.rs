//! The files that `import` and `infer` read, and the flags that say how they are written.

use std::ffi::OsString;
use std::path::Path;

use capngraph::files::{Dialect, Epoch, Import, Input};
use clap::{ArgGroup, ArgMatches, Args, Command, FromArgMatches, ValueEnum, ValueHint};

const FORMAT: &str = "How the files are written (otherwise told from them)";

#[derive(Args)]
#[command(group(ArgGroup::new("files").args(["nodes", "edges", "graph"]).required(true).multiple(true)))]
struct Flags {
    /// A file of nodes, a folder of Parquet files, or - for standard input; it repeats
    #[arg(long, value_name = "[TYPE=]FILE", value_hint = ValueHint::FilePath)]
    nodes: Vec<OsString>,
    /// A file of edges, a folder of Parquet files, or - for standard input; it repeats
    #[arg(long, value_name = "[TYPE=]FILE", value_hint = ValueHint::FilePath)]
    edges: Vec<OsString>,
    /// A file with a whole graph, such as GraphML, node-link JSON or an APOC export; it repeats
    #[arg(long, value_name = "[NODE_TYPE=]FILE", value_hint = ValueHint::FilePath)]
    graph: Vec<OsString>,
    /// The sheet to read in the workbook before this flag, by its name or number
    #[arg(long, value_name = "SHEET", help_heading = FORMAT)]
    sheet: Vec<String>,
    /// The file before this flag has a header
    #[arg(long, num_args = 0, default_missing_value = "true", help_heading = FORMAT)]
    header: Vec<bool>,
    /// The file before this flag has no header
    #[arg(long, num_args = 0, default_missing_value = "false", help_heading = FORMAT)]
    no_header: Vec<bool>,
    /// Name the columns of the file before this flag, which has no header
    #[arg(long, value_name = "A,B,C", help_heading = FORMAT)]
    columns: Vec<String>,
    /// The column with the keys of the sources, in the edge file before this flag
    #[arg(long, value_name = "COLUMN", help_heading = FORMAT)]
    from: Vec<String>,
    /// The column with the keys of the targets, in the edge file before this flag
    #[arg(long, value_name = "COLUMN", help_heading = FORMAT)]
    to: Vec<String>,
    /// The node type of the sources, in the edge file before this flag
    #[arg(long, value_name = "TYPE", help_heading = FORMAT)]
    from_type: Vec<String>,
    /// The node type of the targets, in the edge file before this flag
    #[arg(long, value_name = "TYPE", help_heading = FORMAT)]
    to_type: Vec<String>,
    /// Leave this column out; it repeats
    #[arg(long, value_name = "COLUMN", help_heading = FORMAT)]
    ignore: Vec<String>,
    /// Take this text for "no value"; it repeats
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, help_heading = FORMAT)]
    null: Vec<String>,
    /// The character between cells, or tab or space
    #[arg(long, value_name = "CHAR", value_parser = character, help_heading = FORMAT)]
    delimiter: Option<char>,
    /// An encoding such as windows-1252, utf-16le or shift_jis
    #[arg(long, value_name = "NAME", help_heading = FORMAT)]
    encoding: Option<String>,
    /// The decimal mark: . or ,
    #[arg(long, value_name = "MARK", value_parser = character, help_heading = FORMAT)]
    decimal: Option<char>,
    /// dmy, mdy, or a pattern such as %d/%m/%y
    #[arg(long, value_name = "FORMAT", help_heading = FORMAT)]
    date_format: Option<String>,
    /// What a plain number counts in a date or timestamp field
    #[arg(long, value_name = "UNIT", help_heading = FORMAT)]
    epoch: Option<Unit>,
    /// The character between the items of a list that is not JSON [default: ;]
    #[arg(long, value_name = "CHAR", value_parser = character, help_heading = FORMAT)]
    list_separator: Option<char>,
    /// How many lines stand above the header
    #[arg(long, value_name = "N", help_heading = FORMAT)]
    skip_lines: Option<usize>,
    /// Take " as an ordinary character
    #[arg(long, help_heading = FORMAT)]
    no_quotes: bool,
    /// Take \" inside quotes for a quote
    #[arg(long, help_heading = FORMAT)]
    backslash_escapes: bool,
    /// The characters that start a line of comment, or none to take every line for data
    #[arg(long, value_name = "CHARS", allow_hyphen_values = true, help_heading = FORMAT)]
    comment: Option<String>,
    /// Leave out the lines that could be rows, but look like remarks or totals
    #[arg(long, help_heading = FORMAT)]
    skip_remarks: bool,
    /// Keep the spaces around cells that are not in quotes
    #[arg(long, help_heading = FORMAT)]
    keep_spaces: bool,
    /// The longest row, up to 1024
    #[arg(long, value_name = "MIB", default_value_t = Dialect::default().max_row_mib)]
    #[arg(help_heading = FORMAT)]
    max_row_mib: usize,
    /// How many times its size a compressed file or a workbook may unpack to
    #[arg(long, value_name = "N", default_value_t = Dialect::default().max_unpack_ratio)]
    #[arg(help_heading = FORMAT)]
    max_unpack_ratio: u32,
}

#[derive(Clone, Copy, ValueEnum)]
enum Unit {
    Days,
    Seconds,
    Millis,
    Micros,
    Nanos,
    Excel,
}

fn character(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | r"\t" => Ok('\t'),
        "space" | "whitespace" => Ok(' '),
        "comma" => Ok(','),
        "semicolon" => Ok(';'),
        "pipe" => Ok('|'),
        _ => text.parse().map_err(|_| "give one character, or tab or space"),
    }
}

/// What a file is passed as.
#[derive(Clone, Copy, PartialEq)]
enum Contents {
    Nodes,
    Edges,
    Graph,
}

/// One `--nodes`, `--edges` or `--graph`.
struct File<'f> {
    /// Its place on the command line.
    at: usize,
    contents: Contents,
    type_name: Option<&'f str>,
    path: &'f Path,
}

impl<'f> File<'f> {
    /// A path that exists is taken whole, like `year=2024/part.csv`.
    fn new(at: usize, contents: Contents, argument: &'f OsString) -> Self {
        let whole = Path::new(argument);
        let parts = argument.to_str().and_then(|text| text.split_once('='));
        match parts.filter(|(name, _)| !name.is_empty() && !name.contains('/') && !whole.exists()) {
            Some((name, path)) => {
                Self { at, contents, type_name: Some(name), path: Path::new(path) }
            }
            None => Self { at, contents, type_name: None, path: whole },
        }
    }

    /// The value of a flag that describes the file before it. Failing that, a file takes the value
    /// of another of its `TYPE`, or one that stands before all files.
    fn flag<T: Clone>(&self, files: &[&Self], values: &[(usize, T)]) -> Option<T> {
        let owner = |at: usize| files.iter().filter(|file| file.at < at).max_by_key(|file| file.at);
        let find = |fits: &dyn Fn(Option<&&Self>) -> bool| {
            values.iter().rfind(|(at, _)| fits(owner(*at))).map(|(_, value)| value.clone())
        };
        let same_type =
            |other: &&Self| self.type_name.is_some() && other.type_name == self.type_name;
        find(&|owner| owner.is_some_and(|owner| owner.at == self.at))
            .or_else(|| find(&|owner| owner.is_some_and(same_type)))
            .or_else(|| find(&|owner| owner.is_none()))
    }
}

impl Flags {
    fn dialect(&self) -> Dialect {
        let mut dialect = Dialect::default();
        dialect.ignore.clone_from(&self.ignore);
        dialect.null.clone_from(&self.null);
        dialect.encoding.clone_from(&self.encoding);
        dialect.date_format.clone_from(&self.date_format);
        dialect.comment =
            self.comment.clone().map(|marks| if marks == "none" { String::new() } else { marks });
        dialect.delimiter = self.delimiter;
        dialect.decimal = self.decimal;
        dialect.list_separator = self.list_separator;
        dialect.skip_lines = self.skip_lines;
        dialect.no_quotes = self.no_quotes;
        dialect.backslash_escapes = self.backslash_escapes;
        dialect.skip_remarks = self.skip_remarks;
        dialect.keep_spaces = self.keep_spaces;
        dialect.max_unpack_ratio = self.max_unpack_ratio;
        dialect.max_row_mib = self.max_row_mib;
        dialect.epoch = self.epoch.map(|unit| match unit {
            Unit::Days => Epoch::Days,
            Unit::Seconds => Epoch::Seconds,
            Unit::Millis => Epoch::Millis,
            Unit::Micros => Epoch::Micros,
            Unit::Nanos => Epoch::Nanos,
            Unit::Excel => Epoch::Excel,
        });
        dialect
    }

    fn import(&self, matches: &ArgMatches) -> Import {
        let mut files = Vec::new();
        for (flag, contents, arguments) in [
            ("nodes", Contents::Nodes, &self.nodes),
            ("edges", Contents::Edges, &self.edges),
            ("graph", Contents::Graph, &self.graph),
        ] {
            let places = matches.indices_of(flag).into_iter().flatten();
            files.extend(places.zip(arguments).map(|(at, file)| File::new(at, contents, file)));
        }
        let all: Vec<_> = files.iter().collect();
        let with_edges: Vec<_> =
            files.iter().filter(|file| file.contents != Contents::Nodes).collect();
        let mut headers = placed(matches, "header", &self.header);
        headers.extend(placed(matches, "no_header", &self.no_header));
        headers.sort_unstable();

        files.iter().fold(Import::new(), |import, file| {
            let mut dialect = self.dialect();
            let columns = file.flag(&all, &placed(matches, "columns", &self.columns));
            dialect.columns =
                columns.map(|list| list.split(',').map(|name| name.trim().into()).collect());
            dialect.header = file.flag(&all, &headers);
            dialect.sheet = file.flag(&all, &placed(matches, "sheet", &self.sheet));
            dialect.from = file.flag(&with_edges, &placed(matches, "from", &self.from));
            dialect.to = file.flag(&with_edges, &placed(matches, "to", &self.to));
            dialect.from_type =
                file.flag(&with_edges, &placed(matches, "from_type", &self.from_type));
            dialect.to_type = file.flag(&with_edges, &placed(matches, "to_type", &self.to_type));
            let input = if file.path == "-" { Input::stdin() } else { Input::new(file.path) };
            let input = file.type_name.into_iter().fold(input.dialect(dialect), Input::of_type);
            match file.contents {
                Contents::Nodes => import.nodes(input),
                Contents::Edges => import.edges(input),
                Contents::Graph => import.graph(input),
            }
        })
    }
}

/// The values of a flag, each with its place on the command line.
fn placed<T: Clone>(matches: &ArgMatches, flag: &str, values: &[T]) -> Vec<(usize, T)> {
    matches.indices_of(flag).into_iter().flatten().zip(values.iter().cloned()).collect()
}

/// The files with their dialects. It is not derived, because the order of the flags matters.
pub struct Inputs(pub Import);

impl FromArgMatches for Inputs {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(Flags::from_arg_matches(matches)?.import(matches)))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|new| *self = new)
    }
}

impl Args for Inputs {
    fn augment_args(command: Command) -> Command {
        Flags::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Flags::augment_args_for_update(command)
    }
}
