//! Matches the names in files to those of a schema, and makes legal names from them.
//!
//! Inference and import share these rules, which is why an inferred schema fits its files.

use super::error::quoted;
use crate::error::Error;
use crate::schema::{Catalog, TypeInfo};

/// What a struct cannot be called, because a schema needs the name for something else.
const RESERVED: &str = "G Void Bool Text Data List AnyPointer AnyStruct AnyList Capability Int8 \
    Int16 Int32 Int64 UInt8 UInt16 UInt32 UInt64 Float32 Float64";

/// A name without its case, accents, spaces and punctuation.
pub(super) fn fold(name: &str) -> String {
    capitalised(name).to_ascii_lowercase()
}

/// The words of a name, in ASCII, each with a capital first letter.
fn capitalised(name: &str) -> String {
    let mut out = String::new();
    for word in deunicode::deunicode(name).split(|c: char| !c.is_ascii_alphanumeric()) {
        let shouted = !word.contains(|c: char| c.is_ascii_lowercase());
        let (first, rest) = word.split_at(word.len().min(1));
        out += &first.to_ascii_uppercase();
        out += &if shouted { rest.to_ascii_lowercase() } else { rest.into() };
    }
    out.truncate(200);
    out
}

/// A legal name for the field that a column fills.
pub(super) fn field_name(title: &str) -> String {
    let mut name = capitalised(title);
    match name.bytes().next() {
        None => name = "column".into(),
        Some(b'0'..=b'9') => name.insert(0, 'n'),
        Some(_) => {
            // `URLPath` becomes `urlPath`.
            let capitals = name.bytes().take_while(u8::is_ascii_uppercase).count();
            name[..capitals.saturating_sub(1).max(1)].make_ascii_lowercase();
        }
    }
    name
}

/// The names to try for a column, in turn, while earlier columns have taken them.
pub(super) fn field_names(title: &str) -> impl Iterator<Item = String> {
    let name = field_name(title);
    (1..).map(move |n| if n == 1 { name.clone() } else { format!("{name}{n}") })
}

/// Gives each title the position of its field. Exact names choose first, and no field is taken twice.
pub(super) fn match_fields(titles: &[Option<&str>], fields: &[&str]) -> Vec<Option<usize>> {
    let mut free = vec![true; fields.len()];
    let mut take = |fits: &dyn Fn(usize) -> bool| {
        (0..fields.len()).find(|&at| free[at] && fits(at)).inspect(|&at| free[at] = false)
    };
    let mut found: Vec<_> =
        titles.iter().map(|title| take(&|at| Some(fields[at]) == *title)).collect();
    if titles.iter().zip(&found).all(|(title, found)| title.is_some() == found.is_some()) {
        return found;
    }
    let folded: Vec<_> = fields.iter().map(|field| fold(field)).collect();
    for (title, found) in titles.iter().zip(&mut found).filter(|(_, found)| found.is_none()) {
        let names = title.iter().flat_map(|title| field_names(title)).map(|name| fold(&name));
        *found = names
            .take_while(|name| folded.contains(name))
            .find_map(|name| take(&|at| folded[at] == name));
    }
    found
}

/// A legal name for a type.
pub(super) fn type_name(label: &str) -> String {
    match capitalised(label) {
        name if !name.starts_with(|c: char| c.is_ascii_alphabetic()) => format!("Type{name}"),
        name if RESERVED.split(' ').any(|reserved| reserved == name) => name + "Type",
        name => name,
    }
}

/// The node or edge type that a label in a file stands for.
pub(super) fn match_type<'c>(
    catalog: &'c Catalog,
    edge: bool,
    label: &str,
) -> Option<&'c TypeInfo> {
    let types = || catalog.types().filter(|info| info.is_edge() == edge && !info.is_untyped());
    let is_like = |info: &TypeInfo, name: &str| {
        fold(&info.name) == name || (info.shown_name != info.name && fold(&info.shown_name) == name)
    };
    let like = |name: String| types().find(|info| !name.is_empty() && is_like(info, &name));
    types()
        .find(|info| info.name == label || info.shown_name == label)
        .or_else(|| like(fold(label)))
        .or_else(|| like(fold(&type_name(label))))
        .or_else(|| like(fold(&type_name(label)) + "edge"))
}

/// The node type that a noun stands for, in the singular or the plural.
pub(super) fn match_node_type<'c>(catalog: &'c Catalog, noun: &str) -> Option<&'c TypeInfo> {
    let named = |noun: &str| match_type(catalog, false, noun).filter(|_| !noun.is_empty());
    named(noun).or_else(|| named(&singular(noun)))
}

/// The label that a noun stands for, whatever its case and number.
pub(super) fn match_label<'l>(labels: &'l [String], noun: &str) -> Option<&'l String> {
    let like = |noun: &str| {
        let folded = fold(noun);
        labels.iter().find(|label| !folded.is_empty() && fold(label) == folded)
    };
    labels
        .iter()
        .find(|label| *label == noun)
        .or_else(|| like(noun))
        .or_else(|| like(&singular(noun)))
}

/// The words of a file's name, without the numbers that end the names of a table's parts.
pub(super) fn stem_words(stem: &str) -> Vec<&str> {
    let mut words: Vec<_> = stem.split(['_', '-', '.', ' ']).filter(|w| !w.is_empty()).collect();
    while words.len() > 1 && words.last().is_some_and(|w| w.bytes().all(|b| b.is_ascii_digit())) {
        words.pop();
    }
    words
}

/// The singular of an English plural, as far as its ending tells.
pub(super) fn singular(name: &str) -> String {
    let lower = name.to_ascii_lowercase();
    let ends = |endings: &[&str]| endings.iter().any(|ending| lower.ends_with(ending));
    let cut = |bytes: usize| &name[..name.len() - bytes];
    match () {
        () if ends(&["people"]) => format!("{}erson", cut(5)),
        () if name.len() < 4 || ends(&["ss", "us", "is", "series", "species", "news"]) => {
            name.into()
        }
        () if ends(&["ies"]) && !ends(&["movies", "cookies"]) => format!("{}y", cut(3)),
        () if ends(&["sses", "xes", "ches", "shes"]) => cut(2).into(),
        () if ends(&["s"]) => cut(1).into(),
        () => name.into(),
    }
}

/// The type that a file's name stands for, as `airports` or `person_knows_person_0` does.
pub(super) fn type_of_stem<'c>(
    catalog: &'c Catalog,
    edge: bool,
    stem: &str,
) -> Option<&'c TypeInfo> {
    let named = |words: &[&str]| {
        let name = words.join(" ");
        match_type(catalog, edge, &name).or_else(|| match_type(catalog, edge, &singular(&name)))
    };
    let words = stem_words(stem);
    let inner = words.get(1..words.len().saturating_sub(1)).filter(|inner| !inner.is_empty());
    named(&[stem]).or_else(|| named(&words)).or_else(|| named(inner.filter(|_| edge)?)).or_else(
        || {
            let mut found = words.chunks(1).filter_map(named);
            found.next().filter(|first| found.all(|other| other.id == first.id))
        },
    )
}

/// The node or edge type of this name, whatever its case.
pub(crate) fn named_type<'c>(
    catalog: &'c Catalog,
    edges: bool,
    name: &str,
) -> Result<&'c TypeInfo, Error> {
    match_type(catalog, edges, name).ok_or_else(|| {
        let [kind, other] = if edges { ["edge", "node"] } else { ["node", "edge"] };
        if let Some(info) = match_type(catalog, !edges, name) {
            return Error::WrongType(format!(
                "{} is among the {other} types, not the {kind} types",
                info.name
            ));
        }
        let known = catalog.types().filter(|info| info.is_edge() == edges && !info.is_untyped());
        let missing = format!("there is no {kind} type {}", quoted(name));
        Error::unknown(missing, name, known.map(|info| info.name.as_str()))
    })
}
