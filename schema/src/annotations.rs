//! Reads the annotations of `capngraph.capnp` off compiled nodes and fields.

use capnp::private::layout::{PointerReader, StructReader};
use capnp::schema_capnp::{annotation, value};
use capnp::traits::FromPointerReader;
use capnp::{any_pointer, any_pointer_list, primitive_list, struct_list, text, text_list};

use crate::error::{Result, SchemaError};
use crate::model::{EdgeDef, IndexDef, IndexKind, Metric, TextIndexDef, TextOptions};

/// The annotations in the order of their ids, which count up from `FIRST_ID`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Annotation {
    Node,
    Edge,
    Key,
    Index,
    Unique,
    Required,
    Indexes,
    Cold,
    Open,
    Date,
    Timestamp,
    Vector,
    Labels,
    Name,
    FullText,
}

const FIRST_ID: u64 = 0xd1a6_f03c_8e52_b901;

impl Annotation {
    pub fn id(self) -> u64 {
        FIRST_ID + self as u64
    }

    fn from_id(id: u64) -> Option<Self> {
        use Annotation::*;
        let all = [
            Node, Edge, Key, Index, Unique, Required, Indexes, Cold, Open, Date, Timestamp, Vector,
            Labels, Name, FullText,
        ];
        all.get(usize::try_from(id.checked_sub(FIRST_ID)?).ok()?).copied()
    }
}

impl std::fmt::Display for Annotation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "`{}`", format!("{self:?}").to_lowercase())
    }
}

/// The annotations of `capngraph.capnp` in `list`, with their arguments. Any others are ignored.
pub(crate) fn read_all<'a>(
    list: struct_list::Reader<'a, annotation::Owned>,
) -> Result<Vec<(Annotation, value::Reader<'a>)>> {
    list.iter()
        .filter_map(|found| Some((Annotation::from_id(found.get_id())?, found)))
        .map(|(annotation, found)| Ok((annotation, found.get_value()?)))
        .collect()
}

/// Reads the argument of an `edge` annotation.
pub(crate) fn edge(value: value::Reader<'_>) -> Result<EdgeDef> {
    let value::Struct(pointer) = value.which()? else { return Err(bad_argument(Annotation::Edge)) };
    let Options(options) = pointer.get_as()?;
    Ok(EdgeDef {
        from: names(options, 0)?,
        to: names(options, 1)?,
        unique: options.get_bool_field(0),
    })
}

/// Reads the argument of an `indexes` annotation.
pub(crate) fn indexes(value: value::Reader<'_>) -> Result<Vec<IndexDef>> {
    let value::List(pointer) = value.which()? else {
        return Err(bad_argument(Annotation::Indexes));
    };
    // The elements are read raw, so any generated struct type serves to iterate over them.
    let list: struct_list::Reader<'_, annotation::Owned> = pointer.get_as()?;
    list.iter()
        .map(|element| {
            let options =
                capnp::traits::IntoInternalStructReader::into_internal_struct_reader(element);
            let kind = match (options.get_bool_field(0), options.get_bool_field(1)) {
                (_, true) => IndexKind::Key,
                (true, false) => IndexKind::Unique,
                (false, false) => IndexKind::Plain,
            };
            Ok(IndexDef { fields: names(options, 0)?, kind })
        })
        .collect()
}

/// Reads the dimensions and the metric from the argument of a `vector` annotation.
pub(crate) fn vector(value: value::Reader<'_>) -> Result<(u32, Metric)> {
    let value::Struct(pointer) = value.which()? else {
        return Err(bad_argument(Annotation::Vector));
    };
    let Options(options) = pointer.get_as()?;
    let metric = Metric::numbered(options.get_data_field(2));
    Ok((options.get_data_field(0), metric.ok_or_else(|| bad_argument(Annotation::Vector))?))
}

/// Reads the argument of a `fulltext` annotation.
pub(crate) fn fulltext(value: value::Reader<'_>) -> Result<TextIndexDef> {
    let value::Struct(pointer) = value.which()? else {
        return Err(bad_argument(Annotation::FullText));
    };
    let Options(given) = pointer.get_as()?;
    let language = text::Reader::get_from_pointer(&given.get_pointer_field(0), None)?;
    let weights =
        primitive_list::Reader::<f32>::get_from_pointer(&given.get_pointer_field(2), None)?;
    let mut options = TextOptions::default();
    options.set_language(language.to_str()?);
    options.set_weights(weights);
    Ok(TextIndexDef { fields: names(given, 1)?, options })
}

/// Reads the argument of a `labels` annotation.
pub(crate) fn labels(value: value::Reader<'_>) -> Result<Vec<String>> {
    let value::List(pointer) = value.which()? else { return Err(bad_argument(Annotation::Labels)) };
    let list: text_list::Reader<'_> = pointer.get_as()?;
    list.iter().map(|label| Ok(label?.to_string()?)).collect()
}

/// Reads the argument of a `name` annotation.
pub(crate) fn name(value: value::Reader<'_>) -> Result<String> {
    let value::Text(text) = value.which()? else { return Err(bad_argument(Annotation::Name)) };
    Ok(text?.to_string()?)
}

/// The pointer that holds a default value of any pointer type.
pub(crate) fn default_pointer(value: value::Reader<'_>) -> Option<any_pointer::Reader<'_>> {
    let pointers: any_pointer_list::Reader<'_> = capnp::raw::get_struct_pointer_section(value);
    pointers.try_get(0).filter(|pointer| !pointer.is_null())
}

/// Reads the `List(Text)` in one pointer slot of an argument.
fn names(options: StructReader<'_>, slot: usize) -> Result<Vec<String>> {
    let list = text_list::Reader::get_from_pointer(&options.get_pointer_field(slot), None)?;
    list.iter().map(|name| Ok(name?.to_string()?)).collect()
}

fn bad_argument(annotation: Annotation) -> SchemaError {
    SchemaError::Malformed(format!("{annotation} has an argument of the wrong type"))
}

/// An annotation's argument struct. It is read raw because generating a reader for it would put
/// the schema compiler into every user's build twice.
struct Options<'a>(StructReader<'a>);

impl<'a> FromPointerReader<'a> for Options<'a> {
    fn get_from_pointer(
        reader: &PointerReader<'a>,
        default: Option<&'a [capnp::Word]>,
    ) -> capnp::Result<Self> {
        reader.get_struct(default).map(Self)
    }
}
