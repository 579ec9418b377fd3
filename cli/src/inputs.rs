//! The files that `import` and `infer` read, and the flags that say how they are written.

use std::ffi::OsString;
use std::path::Path;

use capngraph::files::{Dialect, Epoch, Import, Input};
use clap::{ArgGroup, ArgMatches, Args, Command, FromArgMatches, ValueEnum, ValueHint};

const FORMAT: &str = "How the files are written (otherwise told from them)";

#[derive(Args)]
#[command(group(ArgGroup::new("files").args(["nodes", "edges"]).required(true).multiple(true)))]
struct Flags {
    /// A file of nodes, or - for standard input; it repeats
    #[arg(long, value_name = "[TYPE=]FILE", value_hint = ValueHint::FilePath)]
    nodes: Vec<OsString>,
    /// A file of edges, or - for standard input; it repeats
    #[arg(long, value_name = "[TYPE=]FILE", value_hint = ValueHint::FilePath)]
    edges: Vec<OsString>,
    /// Name the columns of the file before this flag, which has no header
    #[arg(long, value_name = "A,B,C", help_heading = FORMAT)]
    columns: Vec<String>,
    /// The column with the keys of the sources, in the edge file before this flag
    #[arg(long, value_name = "COLUMN", help_heading = FORMAT)]
    from: Vec<String>,
    /// The column with the keys of the targets, in the edge file before this flag
    #[arg(long, value_name = "COLUMN", help_heading = FORMAT)]
    to: Vec<String>,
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
    /// Keep the spaces around cells that are not in quotes
    #[arg(long, help_heading = FORMAT)]
    keep_spaces: bool,
    /// The longest row, up to 1024
    #[arg(long, value_name = "MIB", default_value_t = Dialect::default().max_row_mib)]
    #[arg(help_heading = FORMAT)]
    max_row_mib: usize,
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

/// One `--nodes` or `--edges`.
struct File<'f> {
    /// Its place on the command line.
    at: usize,
    edges: bool,
    type_name: Option<&'f str>,
    path: &'f Path,
}

impl<'f> File<'f> {
    /// A path that exists is taken whole, like `year=2024/part.csv`.
    fn new(at: usize, edges: bool, argument: &'f OsString) -> Self {
        let whole = Path::new(argument);
        let parts = argument.to_str().and_then(|text| text.split_once('='));
        match parts.filter(|(name, _)| !name.is_empty() && !name.contains('/') && !whole.exists()) {
            Some((name, path)) => Self { at, edges, type_name: Some(name), path: Path::new(path) },
            None => Self { at, edges, type_name: None, path: whole },
        }
    }

    /// The value of a flag that describes the file before it. Failing that, a file takes the value
    /// of another of its `TYPE`, or one that stands before all files.
    fn flag<'v>(&self, files: &[&Self], values: &[(usize, &'v String)]) -> Option<&'v String> {
        let owner = |at: usize| files.iter().filter(|file| file.at < at).max_by_key(|file| file.at);
        let find = |fits: &dyn Fn(Option<&&Self>) -> bool| {
            values.iter().rfind(|(at, _)| fits(owner(*at))).map(|(_, value)| *value)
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
        (dialect.delimiter, dialect.decimal) = (self.delimiter, self.decimal);
        (dialect.list_separator, dialect.skip_lines) = (self.list_separator, self.skip_lines);
        (dialect.no_quotes, dialect.keep_spaces) = (self.no_quotes, self.keep_spaces);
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
        let places = |flag| matches.indices_of(flag).into_iter().flatten();
        let nodes = places("nodes").zip(&self.nodes).map(|(at, file)| File::new(at, false, file));
        let edges = places("edges").zip(&self.edges).map(|(at, file)| File::new(at, true, file));
        let files: Vec<_> = nodes.chain(edges).collect();
        let all: Vec<_> = files.iter().collect();
        let [columns, from, to] =
            [("columns", &self.columns), ("from", &self.from), ("to", &self.to)]
                .map(|(flag, values)| places(flag).zip(values).collect::<Vec<_>>());
        files.iter().fold(Import::new(), |import, file| {
            let mut dialect = self.dialect();
            let names = |list: &String| list.split(',').map(|name| name.trim().into()).collect();
            dialect.columns = file.flag(&all, &columns).map(names);
            dialect.from = file.flag(&all[self.nodes.len()..], &from).cloned();
            dialect.to = file.flag(&all[self.nodes.len()..], &to).cloned();
            let input = if file.path == "-" { Input::stdin() } else { Input::new(file.path) };
            let input = file.type_name.into_iter().fold(input.dialect(dialect), Input::of_type);
            if file.edges { import.edges(input) } else { import.nodes(input) }
        })
    }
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
