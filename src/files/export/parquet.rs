//! Writes one type as Parquet, with lists and structs as Parquet's own.

use std::io::Write;
use std::ops::Range;
use std::sync::Arc;

use parquet::basic::{Compression, LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::column::writer::ColumnWriter;
use parquet::data_type::ByteArray;
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::{Type, TypePtr};

use super::sheet::Sheet;
use crate::error::Error;
use crate::files::cell::Converter;
use crate::files::error::{FileError, Result};
use crate::files::json;
use crate::schema::model::{Int, Model, Ty, Unit};
use crate::value::Value;

/// About how much memory a row group takes before it is written.
const GROUP_BYTES: usize = 64 << 20;
/// Past this many columns, structs are written as JSON. Generics can multiply them without end.
const MAX_LEAVES: usize = 4096;

/// How a value is spread over columns. Every level of it may be null.
struct Node {
    leaves: Range<usize>,
    inner: Inner,
}

enum Inner {
    Leaf,
    List(Box<Node>),
    Struct(Vec<Node>),
}

/// One column of the row group that is being gathered.
#[derive(Default)]
struct Leaf {
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
    /// The bits of each scalar, or else the bytes of each value.
    scalars: Vec<u64>,
    blobs: Vec<ByteArray>,
}

struct Columns<'m> {
    model: &'m Model,
    leaves: Vec<(Ty, Leaf)>,
    bytes: usize,
}

fn primitive(ty: &Ty) -> (Physical, Option<LogicalType>) {
    match ty {
        Ty::Void | Ty::Bool => (Physical::BOOLEAN, None),
        Ty::Int(Int { unit: Unit::Date, .. }) => (Physical::INT32, Some(LogicalType::Date)),
        Ty::Int(Int { unit: Unit::Timestamp, .. }) => {
            (Physical::INT64, Some(LogicalType::timestamp(true, TimeUnit::MICROS)))
        }
        Ty::Int(Int { bits, signed, .. }) => (
            if *bits == 64 { Physical::INT64 } else { Physical::INT32 },
            Some(LogicalType::integer(bits.cast_signed(), *signed)),
        ),
        Ty::Float32 => (Physical::FLOAT, None),
        Ty::Float64 => (Physical::DOUBLE, None),
        Ty::Data | Ty::AnyPointer => (Physical::BYTE_ARRAY, None),
        _ => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
    }
}

impl Columns<'_> {
    /// Adds the columns for a type. `within` holds the structs around it.
    fn declare(
        &mut self,
        name: &str,
        ty: &Ty,
        within: &[usize],
    ) -> Result<(TypePtr, Node), ParquetError> {
        let first = self.leaves.len();
        let model = self.model;
        let group = |name, repetition, fields| {
            Type::group_type_builder(name).with_repetition(repetition).with_fields(fields)
        };
        // Parquet has no unions, no empty structs, and no struct that holds itself.
        let has_columns = |layout: &usize| {
            let fields = &model.structs[*layout].fields;
            let plain = !fields.is_empty() && fields.iter().all(|field| field.case.is_none());
            plain && !within.contains(layout) && first < MAX_LEAVES
        };
        let (declared, inner) = match ty {
            Ty::List(element) => {
                let (element, node) = self.declare("element", element, within)?;
                let items = group("list", Repetition::REPEATED, vec![element]).build()?;
                let list = group(name, Repetition::OPTIONAL, vec![items.into()]);
                (list.with_logical_type(Some(LogicalType::List)).build()?, Inner::List(node.into()))
            }
            Ty::Struct(layout) if has_columns(layout) => {
                let within = [within, &[*layout]].concat();
                let fields = model.structs[*layout].fields.iter();
                let fields = fields
                    .map(|f| self.declare(&f.shown_name, &Converter::type_of(&f.shape), &within));
                let (fields, nodes) = fields.collect::<Result<_, _>>()?;
                (group(name, Repetition::OPTIONAL, fields).build()?, Inner::Struct(nodes))
            }
            _ => {
                self.leaves.push((ty.clone(), Leaf::default()));
                let (physical, logical) = primitive(ty);
                let leaf = Type::primitive_type_builder(name, physical).with_logical_type(logical);
                (leaf.with_repetition(Repetition::OPTIONAL).build()?, Inner::Leaf)
            }
        };
        Ok((declared.into(), Node { leaves: first..self.leaves.len(), inner }))
    }

    fn mark(&mut self, node: &Node, definition: i16, repetition: i16) {
        for (_, leaf) in &mut self.leaves[node.leaves.clone()] {
            leaf.definitions.push(definition);
            leaf.repetitions.push(repetition);
            self.bytes += 12;
        }
    }

    /// Adds a value that lies in `lists` lists, with the levels that its surroundings give it.
    fn push(&mut self, node: &Node, value: &Value<'_>, levels: [i16; 3]) -> Result<(), String> {
        let [definition, repetition, lists] = levels;
        match (&node.inner, value) {
            (Inner::List(_), Value::List(items)) if items.is_empty() => {
                self.mark(node, definition + 1, repetition);
            }
            (Inner::List(element), Value::List(items)) => {
                for (at, item) in items.iter().enumerate() {
                    let repetition = if at == 0 { repetition } else { lists + 1 };
                    self.push(element, item, [definition + 2, repetition, lists + 1])?;
                }
            }
            (Inner::Struct(nodes), Value::Map(members)) => {
                for (node, (_, member)) in nodes.iter().zip(members) {
                    self.push(node, member, [definition + 1, repetition, lists])?;
                }
            }
            (Inner::List(_) | Inner::Struct(_), _) | (_, Value::Null) => {
                self.mark(node, definition, repetition);
            }
            (Inner::Leaf, _) => {
                self.mark(node, definition + 1, repetition);
                let (ty, leaf) = &mut self.leaves[node.leaves.start];
                if primitive(ty).0 != Physical::BYTE_ARRAY {
                    leaf.scalars.push(scalar_bits(ty, value)?);
                    return Ok(());
                }
                let bytes = match (&*ty, value) {
                    (Ty::Data | Ty::AnyPointer, Value::Bytes(bytes)) => bytes.to_vec(),
                    _ => json::spelling(value).into_owned().into_bytes(),
                };
                self.bytes += bytes.len() + 64;
                leaf.blobs.push(bytes.into());
            }
        }
        Ok(())
    }

    fn write_group(
        &mut self,
        file: &mut SerializedFileWriter<impl Write + Send>,
    ) -> Result<(), ParquetError> {
        let mut group = file.next_row_group()?;
        for (_, leaf) in &mut self.leaves {
            let Leaf { definitions, repetitions, scalars, blobs } = std::mem::take(leaf);
            let Some(mut column) = group.next_column()? else { break };
            macro_rules! write {
                ($writer:expr, $values:expr) => {
                    $writer.write_batch($values, Some(&definitions), Some(&repetitions))?
                };
                ($writer:expr; $from_bits:expr) => {
                    write!($writer, &scalars.into_iter().map($from_bits).collect::<Vec<_>>())
                };
            }
            match column.untyped() {
                ColumnWriter::BoolColumnWriter(w) => write!(w; |bits| bits != 0),
                ColumnWriter::Int32ColumnWriter(w) => write!(w; |bits| bits as i32),
                ColumnWriter::Int64ColumnWriter(w) => write!(w; u64::cast_signed),
                ColumnWriter::FloatColumnWriter(w) => write!(w; |b| f32::from_bits(b as u32)),
                ColumnWriter::DoubleColumnWriter(w) => write!(w; f64::from_bits),
                ColumnWriter::ByteArrayColumnWriter(w) => write!(w, &blobs),
                _ => unreachable!("`primitive` declares no other type"),
            };
            column.close()?;
        }
        self.bytes = 0;
        group.close().map(drop)
    }
}

fn scalar_bits(ty: &Ty, value: &Value<'_>) -> Result<u64, String> {
    Ok(match (ty, value) {
        (_, Value::Bool(truth)) => (*truth).into(),
        (Ty::Int(Int { unit: Unit::Number, .. }), Value::Int(number)) => *number as u64,
        (_, Value::Float32(float)) => float.to_bits().into(),
        (_, Value::Float(float)) => float.to_bits(),
        (_, Value::Date(days)) if i32::try_from(*days).is_ok() => days.cast_unsigned(),
        (_, Value::Timestamp(micros)) => micros.cast_unsigned(),
        _ => return Err(format!("{} is beyond Parquet's dates; export it as CSV", value.brief())),
    })
}

/// The output's own error stays as it is, so that a closed pipe can be told.
fn failed(error: ParquetError) -> FileError {
    FileError::Output(match error {
        ParquetError::External(cause) => {
            cause.downcast().map_or_else(std::io::Error::other, |e| *e)
        }
        other => std::io::Error::other(other),
    })
}

pub(super) fn write(sheet: &Sheet<'_>, out: &mut (dyn Write + Send)) -> Result<u64> {
    let mut columns = Columns { model: &sheet.txn.cx.catalog.model, leaves: Vec::new(), bytes: 0 };
    let declared = sheet.columns.iter().map(|c| columns.declare(&c.title, &c.ty, &[]));
    let (fields, nodes): (_, Vec<_>) = declared.collect::<Result<_, _>>().map_err(failed)?;
    let schema = Type::group_type_builder(sheet.name()).with_fields(fields).build();
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let file = SerializedFileWriter::new(out, schema.map_err(failed)?.into(), Arc::new(properties));
    let mut file = file.map_err(failed)?;
    let rows = sheet.each_row(|row| {
        for ((node, value), column) in nodes.iter().zip(row).zip(&sheet.columns) {
            columns.push(node, value, [0; 3]).map_err(|problem| Error::InvalidValue {
                place: format!("{}.{}", sheet.name(), column.title),
                problem,
            })?;
        }
        if columns.bytes > GROUP_BYTES {
            columns.write_group(&mut file).map_err(failed)?;
        }
        Ok(())
    })?;
    if columns.bytes > 0 {
        columns.write_group(&mut file).map_err(failed)?;
    }
    file.close().map(|_| rows).map_err(failed)
}
