//! Finds the node and edge types of a compiled schema and checks their annotations.

use std::collections::HashSet;

use capnp::message::ReaderOptions;
use capnp::schema_capnp::{code_generator_request, field, node, value};

use crate::annotations::{self, Annotation};
use crate::error::{Result, SchemaError};
use crate::model::{
    Column, IndexDef, IndexKind, MAX_DIMENSIONS, MAX_INDEX_FIELDS, MAX_NAME_BYTES,
    MAX_STRUCT_WORDS, Metric, Model, StructDef, TextIndexDef, Ty, TypeDef, VectorDef,
};
use crate::structs::{Layouts, name_of};

/// Builds and validates the model of a serialised `CodeGeneratorRequest`.
pub(crate) fn build(compiled: &[u8]) -> Result<Model> {
    let message = capnp::serialize::read_message(compiled, ReaderOptions::new())?;
    let request: code_generator_request::Reader<'_> = message.get_root()?;
    let nodes = request.get_nodes()?;
    let mut layouts = Layouts::new(nodes.iter());
    let mut types = Vec::new();
    let mut open = false;
    for node in nodes {
        match node.which()? {
            node::Struct(shape) if !shape.get_is_group() => {
                types.extend(graph_type(&mut layouts, node)?);
            }
            node::File(()) => {
                let on_file = annotations::read_all(node.get_annotations()?)?;
                open |= on_file.iter().any(|(annotation, _)| *annotation == Annotation::Open);
            }
            _ => {}
        }
    }
    types.sort_by(|a, b| a.name.cmp(&b.name));
    let mut model = Model { open, types, ..layouts.model };
    if open {
        model.structs.push(StructDef::default());
    }
    check_names(&model)?;
    crate::spelling::check_unambiguous(&model)?;
    for index in 0..model.types.len() {
        model.types[index].fingerprint = model.fingerprint(&model.types[index]);
    }
    Ok(model)
}

/// The node or edge type that a struct declares, or `None` if it is marked as neither.
fn graph_type<'a>(layouts: &mut Layouts<'a>, node: node::Reader<'a>) -> Result<Option<TypeDef>> {
    let full_name = name_of(node)?;
    let refuse = |problem: String| Err(SchemaError::invalid(full_name, problem));
    let on_struct = annotations::read_all(node.get_annotations()?)?;
    let roles = on_struct
        .iter()
        .filter(|(annotation, _)| matches!(annotation, Annotation::Node | Annotation::Edge))
        .count();
    if roles > 1 {
        return refuse("a struct takes one `node` or one `edge`, not more".into());
    }
    // Building the layout first bounds the depth of the groups that `field_annotations` descends.
    let layout = if roles == 1 { Some(layouts.layout(node.get_id(), Vec::new())?) } else { None };
    let mut on_fields = Vec::new();
    field_annotations(layouts, node, "", &mut on_fields)?;
    let Some(layout) = layout else {
        let stray = on_struct.first().map(|(annotation, _)| (full_name.to_owned(), *annotation));
        let on_field = on_fields
            .first()
            .map(|(path, annotation, _)| (format!("{full_name}.{path}"), *annotation));
        return match stray.or(on_field) {
            Some((place, annotation)) => Err(SchemaError::invalid(
                place,
                format!("{annotation} works only in a struct marked `node` or `edge`"),
            )),
            None => Ok(None),
        };
    };
    if node.get_is_generic() {
        return refuse("a node or edge type cannot be generic, though its fields can be".into());
    }
    let shape = &layouts.model.structs[layout];
    if usize::from(shape.data_words) + usize::from(shape.pointers) > MAX_STRUCT_WORDS {
        return refuse(format!(
            "its fields take more than {} bytes; move some into a nested struct",
            MAX_STRUCT_WORDS * 8
        ));
    }
    if on_struct.iter().filter(|(annotation, _)| *annotation == Annotation::Name).count() > 1 {
        return refuse("a type takes one `name`, not more".into());
    }
    let name = full_name.rsplit('.').next().unwrap_or(full_name);
    let mut def = TypeDef {
        name: name.into(),
        shown_name: name.into(),
        labels: Vec::new(),
        capnp_id: node.get_id(),
        layout,
        edge: None,
        open: false,
        indexes: Vec::new(),
        required: Vec::new(),
        cold: Vec::new(),
        vectors: Vec::new(),
        text_indexes: Vec::new(),
        fingerprint: 0,
    };
    for (annotation, value) in on_struct {
        match annotation {
            Annotation::Edge => def.edge = Some(annotations::edge(value)?),
            Annotation::Indexes => def.indexes.extend(annotations::indexes(value)?),
            Annotation::FullText => def.text_indexes.push(annotations::fulltext(value)?),
            Annotation::Open => def.open = true,
            Annotation::Labels => def.labels.extend(annotations::labels(value)?),
            Annotation::Name => def.shown_name = annotations::name(value)?,
            _ => {}
        }
    }
    if def.edge.is_some() && !def.labels.is_empty() {
        return refuse("only a node type has `labels`".into());
    }
    def.labels.sort();
    def.labels.dedup();
    let columns = layouts.model.columns(layout);
    for (path, annotation, value) in on_fields {
        let place = format!("{}.{path}", def.name);
        match (columns.iter().find(|column| column.name == path), annotation) {
            (None, _) => {
                Err(format!("put {annotation} on the optional's union, not on its member"))
            }
            (Some(column), Annotation::Vector) => {
                add_vector(&mut def, column, annotations::vector(value)?)
            }
            (Some(_), Annotation::FullText) => {
                add_text_index(&mut def, path, annotations::fulltext(value)?)
            }
            (Some(column), _) => apply(&mut def, column, annotation),
        }
        .map_err(|why| SchemaError::invalid(place, why))?;
    }
    check_indexes(&layouts.model, &mut def, &columns)?;
    crate::fulltext::check(&def, &columns)?;
    Ok(Some(def))
}

/// Collects the annotations on a struct's fields and on those of its groups, each with the field's
/// dotted path. `date`, `timestamp` and `name` are left out, because the layout applies them.
fn field_annotations<'a>(
    layouts: &Layouts<'a>,
    node: node::Reader<'a>,
    prefix: &str,
    out: &mut Vec<(String, Annotation, value::Reader<'a>)>,
) -> Result<()> {
    let node::Struct(shape) = node.which()? else { return Ok(()) };
    if prefix.matches('.').count() > 64 {
        return Err(SchemaError::invalid(name_of(node)?, "groups nest at most 64 deep"));
    }
    for field in shape.get_fields()? {
        let path = format!("{prefix}{}", field.get_name()?.to_str()?);
        for (annotation, value) in annotations::read_all(field.get_annotations()?)? {
            if !matches!(annotation, Annotation::Date | Annotation::Timestamp | Annotation::Name) {
                out.push((path.clone(), annotation, value));
            }
        }
        if let field::Group(group) = field.which()? {
            field_annotations(
                layouts,
                layouts.node(group.get_type_id())?,
                &format!("{path}."),
                out,
            )?;
        }
    }
    Ok(())
}

/// Validates a `vector` annotation, and adds the field to the type's vector fields.
fn add_vector(
    def: &mut TypeDef,
    column: &Column,
    (dimensions, metric): (u32, Metric),
) -> std::result::Result<(), String> {
    let one = Ty::List(Ty::Float32.into());
    let several = Ty::List(one.clone().into());
    let Some(slot) = column.shape.slot().filter(|slot| slot.ty == one || slot.ty == several) else {
        return Err("`vector` needs a List(Float32) or a List(List(Float32))".into());
    };
    if !(1..=MAX_DIMENSIONS.into()).contains(&dimensions) {
        return Err(format!("`vector` takes 1 to {MAX_DIMENSIONS} `dimensions`, not {dimensions}"));
    }
    if !column.cases.is_empty() || slot.default_message.is_some() {
        return Err(
            "a `vector` cannot be in a union or have a default; it is absent until it is set"
                .into(),
        );
    }
    if def.vectors.iter().any(|other| other.field == column.name) {
        return Err("a field takes one `vector`, not more".into());
    }
    def.vectors.push(VectorDef {
        field: column.name.clone(),
        pointer: slot.offset as u16,
        dimensions: dimensions as u16,
        metric,
        many: slot.ty == several,
    });
    Ok(())
}

/// Adds the text index of a field's `fulltext` annotation to its type.
fn add_text_index(
    def: &mut TypeDef,
    field: String,
    index: TextIndexDef,
) -> std::result::Result<(), String> {
    if !index.fields.is_empty() {
        return Err("to index several `fields` together, put `fulltext` on the struct".into());
    }
    def.text_indexes.push(TextIndexDef { fields: vec![field], ..index });
    Ok(())
}

/// Applies a field's `key`, `unique`, `index`, `required` or `cold` annotation to its type.
fn apply(
    def: &mut TypeDef,
    column: &Column,
    annotation: Annotation,
) -> std::result::Result<(), String> {
    let path = column.name.clone();
    let mut index = |kind| def.indexes.push(IndexDef { fields: vec![path.clone()], kind });
    match annotation {
        Annotation::Key => index(IndexKind::Key),
        Annotation::Unique => index(IndexKind::Unique),
        Annotation::Index => index(IndexKind::Plain),
        Annotation::Required if column.ty().is_none() => {
            return Err("`required` needs a field or an optional scalar, not a union".into());
        }
        Annotation::Required if def.required.contains(&path) => {}
        Annotation::Required => def.required.push(path),
        Annotation::Cold => match column.shape.slot().filter(|slot| slot.ty.bits().is_none()) {
            Some(slot) => def.cold.push(slot.offset as u16),
            None => return Err("`cold` needs Text, Data, a list or a struct".into()),
        },
        _ => return Err(format!("{annotation} does not apply to a field")),
    }
    Ok(())
}

/// Removes redundant indexes, and checks the fields of those that remain.
fn check_indexes(model: &Model, def: &mut TypeDef, columns: &[Column]) -> Result<()> {
    // Of several indexes on the same fields only the strictest is kept, because it serves for all.
    def.indexes.sort_by(|a, b| a.fields.cmp(&b.fields).then(b.kind.cmp(&a.kind)));
    def.indexes.dedup_by(|later, first| later.fields == first.fields);
    let mut keys = 0;
    for index in &def.indexes {
        if !(1..=MAX_INDEX_FIELDS).contains(&index.fields.len()) {
            let problem = format!("an index takes 1 to {MAX_INDEX_FIELDS} fields");
            return Err(SchemaError::invalid(&def.name, problem));
        }
        keys += usize::from(index.kind == IndexKind::Key);
        let mut seen = HashSet::new();
        for name in &index.fields {
            let is_key = index.kind == IndexKind::Key;
            let problem = match columns.iter().find(|column| column.name == *name) {
                _ if !seen.insert(name) => Some("it stands twice in one index".into()),
                _ if is_key && def.edge.is_some() => {
                    Some("only a node type has a key; use `unique`".into())
                }
                _ if is_key && keys > 1 => Some(
                    "the type already has a key; for a key of several fields use \
                     `indexes([(fields = [...], key = true)])`"
                        .into(),
                ),
                Some(column) => column.index_problem(model, index.kind),
                None if def.open && !is_key && name.len() <= MAX_NAME_BYTES => None,
                None => Some("`indexes` names it, but there is no such field".into()),
            };
            if let Some(problem) = problem {
                return Err(SchemaError::invalid(format!("{}.{name}", def.name), problem));
            }
        }
    }
    Ok(())
}

/// Checks the number and the names of the types, and that every end of an edge is a node type. The
/// types must be sorted by name.
fn check_names(model: &Model) -> Result<()> {
    let nodes = model.types.iter().filter(|def| def.edge.is_none());
    let nodes: Vec<_> = nodes.map(|def| def.name.as_str()).collect();
    if nodes.is_empty() && !model.open {
        return Err(SchemaError::invalid("the schema", "no struct is marked `$G.node`"));
    }
    if model.types.len() >= usize::from(u16::MAX) {
        return Err(SchemaError::invalid("the schema", "it has more than 65,534 types"));
    }
    if let Some(pair) = model.types.windows(2).find(|pair| pair[0].name == pair[1].name) {
        return Err(SchemaError::invalid(&pair[0].name, "two types have this name; rename one"));
    }
    for def in &model.types {
        if def.name.len() > MAX_NAME_BYTES {
            let problem = format!("a type's name has at most {MAX_NAME_BYTES} bytes");
            return Err(SchemaError::invalid(&def.name, problem));
        }
        let Some(edge) = &def.edge else { continue };
        for (side, names) in [("from", &edge.from), ("to", &edge.to)] {
            if let Some(name) = names.iter().find(|name| !nodes.contains(&name.as_str())) {
                let problem = format!(
                    "`{side}` names \"{name}\", which is not a node type; the node types are {}",
                    nodes.join(", ")
                );
                return Err(SchemaError::invalid(&def.name, problem));
            }
        }
    }
    Ok(())
}
