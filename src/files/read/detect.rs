//! Tells a file's format from its first bytes, and refuses the known formats that are not read.

use super::decode::Text;
use super::text::{self, LineFormat};
use super::{json, xml};
use crate::files::Dialect;

/// What is said of a binary file of no known format.
pub(super) const BINARY: &str = "it is binary data in no format that is read; export it as CSV, \
    JSON, Parquet or GraphML, or name its --encoding or --delimiter if it is text";

const UNPACK: &str = "only gzip is unpacked; unpack it and pipe it in, with - as the file";
const AS_TABLE: &str = "write its tables as Parquet or CSV, as DuckDB or pandas can";
const AS_GRAPHML: &str = "open it in Gephi or NetworkX, and save it as GraphML";
const AS_TRIPLES: &str = "write it as CSV with the columns subject,predicate,object, as rdflib can";
const NO_ROWS: &str = "save its data as CSV";

/// Binary formats that are not read: where the signature is, the signature, the name and the remedy.
const SIGNATURES: &[(usize, &[u8], &str, &str)] = &[
    (0, b"\x28\xb5\x2f\xfd", "compressed with Zstandard", UNPACK),
    (0, b"\xfd7zXZ", "compressed with xz", UNPACK),
    (4, b"1AY&SY", "compressed with bzip2", UNPACK),
    (0, b"\x04\x22\x4d\x18", "compressed with LZ4", UNPACK),
    (0, b"\x1f\x8b", "compressed twice", "unpack it once"),
    (0, b"7z\xbc\xaf", "a 7-Zip archive", "unpack it"),
    (0, b"Rar!\x1a", "a RAR archive", "unpack it"),
    (257, b"ustar\0", "a tar archive", "unpack it"),
    (257, b"ustar  \0", "a tar archive", "unpack it"),
    (0, b"SQLite format 3\0", "an SQLite database", AS_TABLE),
    (8, b"DUCK\x40", "a DuckDB database", AS_TABLE),
    (0, b"ARROW1\0", "an Arrow (Feather) file", AS_TABLE),
    (0, b"\xff\xff\xff\xff", "an Arrow stream", AS_TABLE),
    (0, b"Obj\x01", "an Avro file", AS_TABLE),
    (0, b"\x89HDF", "an HDF5 file", AS_TABLE),
    (0, b"\x93NUMPY", "a NumPy array", "write it as text with numpy.savetxt"),
    (0, b"MATLAB 5.0", "a MATLAB file", "write it as Matrix Market with scipy.io.mmwrite"),
    (0, b"\x80\x04\x95", "a Python pickle", "load it in Python, and write CSV or GraphML"),
    (0, b"\x80\x05\x95", "a Python pickle", "load it in Python, and write CSV or GraphML"),
    (0, b"\xe2\x9b\xbe gt", "a graph-tool file", "save it from graph-tool as GraphML"),
    (0, b"%PDF-", "a PDF document", NO_ROWS),
    (0, b"{\\rtf", "an RTF document", NO_ROWS),
    (0, b"\x89PNG", "a PNG image", NO_ROWS),
    (0, b"\xff\xd8\xff", "a JPEG image", NO_ROWS),
];

/// Text formats that are not read and that only their extensions show for sure.
const EXTENSIONS: &[(&[&str], &str, &str)] = &[
    (&["dot", "gv"], "Graphviz DOT", "convert it to GML with Graphviz's gv2gml"),
    (&["ttl", "nt", "nq", "n3", "trig"], "RDF", AS_TRIPLES),
    (&["tgf"], "Trivial Graph Format", "open it in yEd, and save it as GraphML"),
    (&["g6", "s6"], "graph6 or sparse6", AS_GRAPHML),
    (&["lgl"], "an LGL file", "open it in igraph, and save it as GraphML"),
    (&["metis"], "a METIS graph", "write it as an edge list"),
    (&["yaml", "yml"], "YAML", "convert it to JSON, as yq can"),
    (
        &["cypher", "cql"],
        "a Cypher script",
        "run it, and export the graph with APOC as CSV or JSON",
    ),
    (&["sql"], "an SQL script", "run it, and export the tables as CSV"),
];

/// The refusal of a file whose format is known.
pub(super) fn unsupported(name: &str, remedy: &str) -> String {
    format!("it is {name}, which is not imported; {remedy}")
}

pub(super) enum Container {
    Parquet,
    /// A zip archive or a compound file, either of which may turn out to be no workbook.
    Workbook,
    Text,
}

pub(super) fn container(start: &[u8]) -> Result<Container, String> {
    match start {
        [b'P', b'A', b'R', b'1', ..0x20, ..] => return Ok(Container::Parquet),
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => return Ok(Container::Workbook),
        [b'O', b'R', b'C', ..] if is_binary(start) => {
            return Err(unsupported("an ORC file", AS_TABLE));
        }
        _ => {}
    }
    for (offset, signature, name, remedy) in SIGNATURES {
        if start.get(*offset..).is_some_and(|rest| rest.starts_with(signature)) {
            return Err(unsupported(name, remedy));
        }
    }
    Ok(Container::Text)
}

/// Whether bytes are not text in any encoding that extends ASCII.
///
/// A value may hold any character, so a few control characters prove nothing. They do in the first
/// line, in great numbers, or beside bytes that are not UTF-8.
pub(super) fn is_binary(start: &[u8]) -> bool {
    let is_control = |byte: &u8| matches!(byte, 0..=8 | 0x0e..=0x19 | 0x1c..=0x1f);
    let start = &start[..start.len().min(8192)];
    let controls = start.iter().filter(|byte| is_control(byte)).count();
    if controls == 0 {
        return false;
    }
    let mut first_line = start.iter().take_while(|byte| !b"\r\n".contains(byte));
    let is_utf8 = str::from_utf8(start).map_or_else(|error| error.error_len().is_none(), |_| true);
    first_line.any(is_control)
        || (!is_utf8 && controls * 100 > start.len())
        || (controls > 16 && controls * 4 > start.len())
}

pub(super) enum TextFormat {
    Delimited,
    Json,
    Xml,
    Lines(LineFormat),
}

pub(super) fn text_format(
    text: &Text,
    extension: &str,
    dialect: &Dialect,
    edges: bool,
) -> Result<TextFormat, String> {
    let start = text.pending.trim_start();
    let is_blank = text.ended && start.is_empty();
    let needs_contents = ["csv", "tsv", "parquet", "xlsx", "xls", "graphml", "gexf", "gml", "mtx"];
    if is_blank && dialect.columns.is_none() && needs_contents.contains(&extension) {
        return Err("it is empty".into());
    }
    if extension == "parquet" {
        return Err("it does not start as Parquet does".into());
    }
    if is_blank || json::starts_as_json(start) {
        return Ok(TextFormat::Json);
    }
    if xml::starts_as_xml(start) || ["graphml", "gexf"].contains(&extension) {
        return Ok(TextFormat::Xml);
    }
    if let Some(format) = text::recognise(start, extension, dialect, edges) {
        return Ok(TextFormat::Lines(format));
    }
    // A user who describes the columns knows better than the extension.
    if dialect.delimiter.is_none() && dialect.columns.is_none() {
        let by_extension = EXTENSIONS.iter().find(|(known, ..)| known.contains(&extension));
        let by_extension = by_extension.map(|(_, name, remedy)| (*name, *remedy));
        if let Some((name, remedy)) = foreign_text(start).or(by_extension) {
            return Err(unsupported(name, remedy));
        }
    }
    let is_named_json = ["json", "jsonl", "ndjson"].contains(&extension);
    Ok(if is_named_json { TextFormat::Json } else { TextFormat::Delimited })
}

/// The name and the remedy, if the text starts as a format that is not read.
fn foreign_text(start: &str) -> Option<(&'static str, &'static str)> {
    let is_comment = |line: &str| {
        ["#", "//", "--", "/*", "* ", "*/", "c "].iter().any(|mark| line.starts_with(mark))
            || ["c", "*"].contains(&line)
    };
    let lines = start.split(['\n', '\r']).map(str::trim);
    let mut lines = lines.filter(|line| !line.is_empty() && !is_comment(line));
    let line: String = lines.next()?.chars().take(2000).flat_map(char::to_lowercase).collect();
    let opens_block = line.contains('{') || lines.next().is_some_and(|next| next.starts_with('{'));
    let words: Vec<_> = line.split([' ', '\t', '{']).filter(|word| !word.is_empty()).collect();
    let is_count = |word: &str| word.parse::<u64>().is_ok();
    let is_term = |word: &str| word.starts_with("_:") || word.starts_with('<');
    Some(match words[..] {
        ["strict" | "digraph" | "graph", ..] if opens_block => {
            ("Graphviz DOT", "convert it to GML with Graphviz's gv2gml")
        }
        ["graph" | "flowchart", "td" | "tb" | "bt" | "lr" | "rl"] if start.contains("--") => {
            ("a Mermaid diagram", "write its links as CSV with the columns from,to")
        }
        ["@prefix" | "@base", ..] => ("RDF in Turtle", AS_TRIPLES),
        ["prefix", _, iri] if iri.starts_with('<') => ("RDF in Turtle", AS_TRIPLES),
        [subject, predicate, ..]
            if is_term(subject) && is_term(predicate) && line.ends_with('.') =>
        {
            ("RDF in N-Triples", AS_TRIPLES)
        }
        ["p", _, nodes, edges] if is_count(nodes) && is_count(edges) => {
            ("a DIMACS graph", "keep its lines that start with a or e, without that letter")
        }
        ["dl"] if start.to_lowercase().contains("data:") => ("a UCINET DL file", AS_GRAPHML),
        ["dl", size, ..] if *size == *"n" || size.starts_with("n=") || size.starts_with("nr=") => {
            ("a UCINET DL file", AS_GRAPHML)
        }
        ["*node", "data"] => ("a NetDraw VNA file", AS_GRAPHML),
        ["(tlp", ..] => ("a Tulip file", AS_GRAPHML),
        ["leda.graph"] => ("a LEDA graph", AS_GRAPHML),
        ["@relation", _, ..] => ("a Weka ARFF file", "save it from Weka as CSV"),
        ["create" | "drop", "table", _, ..]
        | ["insert", "into", _, _, ..]
        | ["begin", "transaction;"] => ("an SQL script", "run it, and export the tables as CSV"),
        ["create" | "merge" | "match", pattern, ..] if pattern.starts_with('(') => {
            ("a Cypher script", "run it, and export the graph with APOC as CSV or JSON")
        }
        [":begin" | "begin"] if start.contains("CREATE ") => {
            ("a Cypher script", "run it, and export the graph with APOC as CSV or JSON")
        }
        _ if line.starts_with("nodedef>") => ("a GDF file", AS_GRAPHML),
        _ if line.starts_with(">>graph6<<") || line.starts_with(">>sparse6<<") => {
            ("graph6 or sparse6", AS_GRAPHML)
        }
        _ if line.split_once("::").is_some_and(|(id, _)| is_count(id))
            && line.matches("::").count() > 1
            && !line.contains('\t') =>
        {
            ("a table with :: between its cells", "replace each :: with a tab")
        }
        _ if line.starts_with("%yaml") => ("YAML", "convert it to JSON, as yq can"),
        _ if line.starts_with("[[") && line.contains(',') => (
            "a JSON array of arrays",
            "write each row as an object, or as CSV with jq -r '.[] | @csv'",
        ),
        _ => return None,
    })
}
