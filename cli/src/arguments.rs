//! Arguments that several commands take.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, anyhow, bail, ensure};
use capngraph::files::Lookup;
use capngraph::{
    AnyNode, Compiler, Direction, Error, Graph, Namespaces, NodeId, Options, ReadTxn, Record,
    Schema, Via,
};
use clap::{Args, ValueEnum, ValueHint};

use crate::output::id_text;

/// There is no such node or path. It ends the program with status 1.
#[derive(Debug)]
pub struct Missing(pub String);

impl std::fmt::Display for Missing {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Missing {}

/// `DB`, and the namespace in it.
#[derive(Args)]
pub struct Db {
    /// The store's directory
    #[arg(value_name = "DB", value_hint = ValueHint::DirPath)]
    pub root: PathBuf,
    #[arg(from_global)]
    pub namespace: Option<String>,
}

impl Db {
    /// The directory of the graph that is meant, which need not exist.
    pub fn directory(&self) -> Result<PathBuf> {
        Ok(match &self.namespace {
            Some(name) => Namespaces::new(&self.root).path(name)?,
            None => self.root.clone(),
        })
    }

    /// Opens a store that exists, for reading only.
    pub fn open(&self) -> Result<Graph> {
        self.open_with(Options::new().read_only(true))
    }

    /// Opens a store that exists, for writing too.
    pub fn open_writable(&self) -> Result<Graph> {
        self.open_with(Options::new())
    }

    fn open_with(&self, options: Options) -> Result<Graph> {
        let namespaces = Namespaces::with_options(&self.root, options.clone());
        if let Some(name) = &self.namespace {
            return Ok(namespaces.open_existing(name)?);
        }
        options.open_existing(&self.root).map_err(|error| match (error, namespaces.list()) {
            (Error::NoStore(root), Ok(names)) if !names.is_empty() => anyhow!(
                "{} holds only namespaces; choose one with --namespace, such as `{}`",
                root.display(),
                names[0]
            ),
            (error, _) => error.into(),
        })
    }
}

/// For a command that opens no store of the user's.
pub fn refuse_namespace(namespace: Option<&String>) -> Result<()> {
    ensure!(namespace.is_none(), "this command has no namespaces; leave out --namespace");
    Ok(())
}

/// A whole number of mebibytes or gibibytes.
pub fn parse_size(text: &str) -> Result<usize, &'static str> {
    let digits = text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len());
    let (number, unit) = text.split_at(digits);
    let unit = match unit.trim().to_ascii_lowercase().as_str() {
        "m" | "mb" | "mib" => Some(1 << 20),
        "g" | "gb" | "gib" => Some(1 << 30),
        _ => None,
    };
    let bytes = number.parse::<usize>().ok().zip(unit).and_then(|(n, unit)| n.checked_mul(unit));
    bytes.ok_or("write a whole number and M or G, like 512M or 4G")
}

/// A time above zero, which may have a fraction.
pub fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|duration| !duration.is_zero()).ok_or("give a number of seconds above zero")
}

/// `TYPE KEY`.
#[derive(Args)]
pub struct NodeName {
    /// The node's type, or one of its labels
    #[arg(value_name = "TYPE")]
    type_name: String,
    /// Its key: `a,b` for a key of two fields, or an id like Note:17 if the type has no key.
    /// A label also takes PROPERTY=VALUE
    #[arg(allow_negative_numbers = true)]
    key: String,
}

impl NodeName {
    pub fn id(&self, txn: &ReadTxn<'_>) -> Result<NodeId> {
        node(txn, &self.type_name, &self.key)
    }
}

/// The node that a type and key name, or [`Missing`].
pub fn node(txn: &ReadTxn<'_>, type_name: &str, key: &str) -> Result<NodeId> {
    let lookup = Lookup::new(txn);
    match lookup.node(type_name, key)? {
        Some(node) => Ok(node),
        None => bail!(Missing(format!("there is no {} {key:?}", lookup.type_or_label(type_name)?))),
    }
}

/// The record of a node that the same transaction has named.
pub fn record<'t>(txn: &'t ReadTxn<'_>, node: NodeId) -> Result<Record<'t, AnyNode>> {
    let lost = || Error::Corrupt(format!("{} is referred to but not there", id_text(txn, node)));
    Ok(txn.get(node)?.ok_or_else(lost)?)
}

/// The edges to follow.
#[derive(Args)]
pub struct Follow {
    /// Follow only edges of this type; repeat it for several [default: all]
    #[arg(long = "edge", value_name = "TYPE")]
    edges: Vec<String>,
    /// Which way to follow them
    #[arg(long, value_enum, default_value_t = Way::Out, ignore_case = true)]
    direction: Way,
}

#[derive(Clone, Copy, ValueEnum)]
enum Way {
    Out,
    In,
    Both,
}

impl Follow {
    pub fn via(&self, txn: &ReadTxn<'_>) -> Result<Via> {
        let direction = match self.direction {
            Way::Out => Direction::Out,
            Way::In => Direction::In,
            Way::Both => Direction::Both,
        };
        let one = |name: &String| Ok(Via::new(Lookup::new(txn).type_name(name)?, direction));
        let each = self.edges.iter().map(one).collect::<Result<Vec<_>>>()?;
        Ok(each.into_iter().reduce(Via::and).unwrap_or(Via::any(direction)))
    }
}

/// A `.capnp` file to compile.
#[derive(Args)]
pub struct SchemaArgs {
    /// The .capnp file that describes the nodes and edges
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    schema: Option<PathBuf>,
    /// Look up imports such as "/common.capnp" in this directory; it repeats
    #[arg(long, short = 'I', value_name = "DIR", value_hint = ValueHint::DirPath)]
    #[arg(requires = "schema")]
    import_path: Vec<PathBuf>,
}

impl SchemaArgs {
    /// Without a file, the schema is that of an open graph.
    pub fn compile(&self) -> Result<Schema> {
        let Some(path) = &self.schema else { return Ok(Schema::open_graph()) };
        let compiler = self.import_path.iter().fold(Compiler::new(), Compiler::import_path);
        Ok(compiler.compile(path)?)
    }
}
