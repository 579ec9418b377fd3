//! Rewrites the compiler's output into a request from which capnpc generates valid Rust.

use capnp::message::{Builder, ReaderOptions};
use capnp::schema_capnp::{annotation, code_generator_request, field, node, type_};
use capnp::struct_list;

use crate::Error;
use crate::modules::{self, File};
use crate::renames::{
    INTERFACE_TYPES, NAME_ANNOTATION, Nodes, Renames, STRUCT_TYPES, Target, UNION_TYPES,
};

pub(crate) struct Request {
    /// A serialised `CodeGeneratorRequest`.
    pub bytes: Vec<u8>,
    /// The id and the module of each file. The main file comes first.
    pub modules: Vec<(u64, String)>,
    /// What was renamed or left out, for the user.
    pub warnings: Vec<String>,
}

/// The new request asks for every file that the schema uses, the standard ones too, each under a
/// name that gives it a module of its own.
pub(crate) fn rewrite(compiled: &[u8]) -> Result<Request, Error> {
    let message = capnp::serialize::read_message(compiled, ReaderOptions::new())?;
    let original: code_generator_request::Reader<'_> = message.get_root()?;
    let mut warnings = Vec::new();
    let mut kept = Vec::new();
    for node in original.get_nodes()? {
        refuse_untyped_lists(node)?;
        if is_untyped_constant(node)? {
            let place = node.get_display_name()?.to_str()?;
            warnings.push(format!(
                "{place}: capnpc cannot generate an AnyPointer constant, so Rust lacks this one. \
                 To have it, give it a struct or list type"
            ));
        } else {
            kept.push(node);
        }
    }
    let nodes: Nodes<'_> = kept.iter().map(|node| (node.get_id(), *node)).collect();
    let renames = Renames::choose(&nodes)?;

    let mut output = Builder::new_default();
    let mut request: code_generator_request::Builder<'_> = output.init_root();
    request.set_capnp_version(original.get_capnp_version()?)?;
    let lacks_annotation = !nodes.contains_key(&NAME_ANNOTATION);
    let mut copies = request.reborrow().init_nodes(kept.len() as u32 + u32::from(lacks_annotation));
    for (position, node) in (0..).zip(&kept) {
        copies.set_with_caveats(position, *node)?;
        let mut copy = copies.reborrow().get(position);
        drop_missing_children(*node, copy.reborrow(), &nodes)?;
        rename_type_parameters(*node, copy.reborrow(), &nodes)?;
        apply_renames(*node, copy, &renames)?;
    }
    if lacks_annotation {
        // capnpc looks up the declaration of every annotation that it meets.
        let mut declaration = copies.get(kept.len() as u32);
        declaration.set_id(NAME_ANNOTATION);
        declaration.init_annotation().init_type().set_text(());
    }

    let (ids, files): (Vec<_>, Vec<_>) = used_files(original)?.into_iter().unzip();
    let mut requested = request.init_requested_files(files.len() as u32);
    let mut modules = Vec::new();
    for (position, (id, stem)) in (0..).zip(ids.into_iter().zip(modules::stems(&files))) {
        let mut file = requested.reborrow().get(position);
        file.set_id(id);
        file.set_filename(format!("{stem}.capnp"));
        modules.push((id, stem + modules::SUFFIX));
    }
    warnings.extend(renames.warnings);
    Ok(Request { bytes: capnp::serialize::write_message_to_words(&output), modules, warnings })
}

/// The files that the compiler was asked for, then the standard files that they use.
fn used_files(request: code_generator_request::Reader<'_>) -> Result<Vec<(u64, File<'_>)>, Error> {
    let mut files = Vec::new();
    for file in request.get_requested_files()? {
        let name = file.get_filename()?.to_str()?;
        files.push((file.get_id(), File { name, is_standard: false }));
    }
    for node in request.get_nodes()? {
        let id = node.get_id();
        if matches!(node.which()?, node::File(())) && files.iter().all(|file| file.0 != id) {
            let name = node.get_display_name()?.to_str()?;
            files.push((id, File { name, is_standard: true }));
        }
    }
    Ok(files)
}

fn is_untyped_constant(node: node::Reader<'_>) -> Result<bool, Error> {
    let node::Const(constant) = node.which()? else { return Ok(false) };
    Ok(matches!(constant.get_type()?.which()?, type_::AnyPointer(_)))
}

/// capnpc refuses such a list too, but does not say where it is.
fn refuse_untyped_lists(node: node::Reader<'_>) -> Result<(), Error> {
    let node::Struct(shape) = node.which()? else { return Ok(()) };
    for field in shape.get_fields()? {
        let field::Slot(slot) = field.which()? else { continue };
        let mut current = slot.get_type()?;
        while let type_::List(list) = current.which()? {
            current = list.get_element_type()?;
            if let type_::AnyPointer(_) = current.which()? {
                return Err(Error::Generate(format!(
                    "{}.{}: capnpc cannot generate a list of untyped pointers; use an AnyList, or \
                     a list of structs that each hold one pointer",
                    node.get_display_name()?.to_str()?,
                    field.get_name()?.to_str()?
                )));
            }
        }
    }
    Ok(())
}

/// Of a standard file, the compiler describes only the declarations that the schema uses. It still
/// lists the others as children, and capnpc would look them up.
fn drop_missing_children(
    node: node::Reader<'_>,
    copy: node::Builder<'_>,
    nodes: &Nodes<'_>,
) -> Result<(), Error> {
    let children = node.get_nested_nodes()?;
    let present: Vec<_> = children.iter().filter(|c| nodes.contains_key(&c.get_id())).collect();
    if present.len() < children.len() as usize {
        let mut list = copy.init_nested_nodes(present.len() as u32);
        for (position, child) in (0..).zip(present) {
            list.set_with_caveats(position, child)?;
        }
    }
    Ok(())
}

/// Renames a type parameter that would hide one of capnpc's types, or repeat a parameter of an
/// enclosing scope. No caller spells a parameter's name, so this needs no warning.
fn rename_type_parameters(
    node: node::Reader<'_>,
    mut copy: node::Builder<'_>,
    nodes: &Nodes<'_>,
) -> Result<(), Error> {
    let mut taken = [&STRUCT_TYPES[..], &UNION_TYPES, &INTERFACE_TYPES, &["Self"]].concat();
    let mut depth = 0;
    let mut scope = node;
    while let Some(outer) = nodes.get(&scope.get_scope_id()) {
        for parameter in outer.get_parameters()? {
            taken.push(parameter.get_name()?.to_str()?);
        }
        depth += 1;
        scope = *outer;
    }
    for (position, parameter) in (0..).zip(node.get_parameters()?) {
        let name = parameter.get_name()?.to_str()?;
        if taken.contains(&name) {
            copy.reborrow().get_parameters()?.get(position).set_name(format!("{name}_{depth}"));
        }
    }
    Ok(())
}

/// Passes each new name to capnpc as a `$Rust.name` annotation, which leaves the schema's own name
/// to reflection and `Debug`.
fn apply_renames(
    node: node::Reader<'_>,
    mut copy: node::Builder<'_>,
    renames: &Renames,
) -> Result<(), Error> {
    if let Some(name) = renames.names.get(&Target::Node(node.get_id())) {
        annotate(node.get_annotations()?, name, |count| copy.reborrow().init_annotations(count))?;
    }
    let member_name = |position| renames.names.get(&Target::Member(node.get_id(), position));
    match (node.which()?, copy.which()?) {
        (node::Struct(original), node::Struct(mut copy)) => {
            for (position, field) in (0..).zip(original.get_fields()?) {
                let Some(name) = member_name(position) else { continue };
                let copy = copy.reborrow().get_fields()?.get(position);
                annotate(field.get_annotations()?, name, |count| copy.init_annotations(count))?;
            }
        }
        (node::Enum(original), node::Enum(mut copy)) => {
            for (position, value) in (0..).zip(original.get_enumerants()?) {
                let Some(name) = member_name(position) else { continue };
                let copy = copy.reborrow().get_enumerants()?.get(position);
                annotate(value.get_annotations()?, name, |count| copy.init_annotations(count))?;
            }
        }
        _ => {}
    }
    Ok(())
}

/// Fills the list that `allocate` returns with `existing`, in which `name` is the only Rust name.
fn annotate<'a>(
    existing: struct_list::Reader<'_, annotation::Owned>,
    name: &str,
    allocate: impl FnOnce(u32) -> struct_list::Builder<'a, annotation::Owned>,
) -> Result<(), Error> {
    let others: Vec<_> = existing.iter().filter(|old| old.get_id() != NAME_ANNOTATION).collect();
    let mut list = allocate(others.len() as u32 + 1);
    for (position, other) in (0..).zip(&others) {
        list.set_with_caveats(position, *other)?;
    }
    let mut added = list.get(others.len() as u32);
    added.set_id(NAME_ANNOTATION);
    added.init_value().set_text(name);
    Ok(())
}
