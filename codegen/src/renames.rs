//! Finds the names that capnpc would turn into invalid Rust, and chooses others.
//!
//! Cap'n Proto tells `Hash` from `hash`, but capnpc makes `mod hash` of both. It also puts items of
//! its own, such as `Reader`, beside those of the schema. A name that is taken gets a `_` added.
//! Only the generated code changes: the store keeps the schema's own names.

use std::collections::HashMap;

use capnp::schema_capnp::{annotation, field, node, value};
use capnp::struct_list;

use crate::Error;
use crate::identifiers::{is_identifier, module_name, snake_case, variant_name};

/// The id of the `name` annotation of `/capnp/rust.capnp`.
pub(crate) const NAME_ANNOTATION: u64 = 0xc2fe_4c6d_1001_66d0;

/// The types that capnpc declares in the module of a struct, of a union and of an interface.
pub(crate) const STRUCT_TYPES: [&str; 4] = ["Builder", "Owned", "Pipeline", "Reader"];
pub(crate) const UNION_TYPES: [&str; 3] = ["Which", "WhichBuilder", "WhichReader"];
pub(crate) const INTERFACE_TYPES: [&str; 4] = ["Client", "Owned", "Server", "ServerDispatch"];

pub(crate) type Nodes<'a> = HashMap<u64, node::Reader<'a>>;

/// Something in a schema that has a name.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Target {
    Node(u64),
    /// A field or an enumerant, by its node and its position there.
    Member(u64, u32),
}

#[derive(Default)]
pub(crate) struct Renames {
    /// The name that capnpc is to use in place of the schema's.
    pub names: HashMap<Target, String>,
    /// For each, a sentence for the user.
    pub warnings: Vec<String>,
}

/// In a clash, the kind that comes first here keeps its name.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Field { is_group: bool, is_in_union: bool },
    Enumerant,
    Struct,
    Enum,
    Interface,
    Constant,
    Annotation,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Namespace {
    Types,
    Values,
    Accessors,
}

type RustName = (Namespace, String);

struct Declaration {
    target: Target,
    kind: Kind,
    /// The file and the path in it, such as `shop.capnp:Order.state`.
    place: String,
    name: String,
    /// Whether the name comes from a `$Rust.name` annotation.
    is_explicit: bool,
}

impl Kind {
    /// The names that capnpc declares for something of this kind called `name`.
    fn rust_names(self, name: &str) -> Vec<RustName> {
        let module = (Namespace::Types, module_name(name));
        let variant = (Namespace::Types, variant_name(name));
        match self {
            Self::Field { is_group, is_in_union } => {
                let mut names = vec![(Namespace::Accessors, snake_case(name))];
                if is_group {
                    names.push(module);
                }
                if is_in_union {
                    names.push(variant);
                    names.push((Namespace::Values, variant_name(name)));
                }
                names
            }
            Self::Enumerant => vec![variant],
            Self::Struct | Self::Interface | Self::Annotation => vec![module],
            Self::Enum => vec![(Namespace::Types, name.into()), module],
            Self::Constant => vec![(Namespace::Values, module_name(name).to_ascii_uppercase())],
        }
    }

    fn remedy(self) -> &'static str {
        match self {
            // `$Rust.name` does not apply to these.
            Self::Interface | Self::Constant | Self::Annotation => "rename it in the schema",
            _ => {
                "rename it in the schema, or annotate it with `$import \"/capnp/rust.capnp\".name(\"…\")`"
            }
        }
    }
}

impl Declaration {
    fn new(
        target: Target,
        kind: Kind,
        place: String,
        name: &str,
        annotations: struct_list::Reader<'_, annotation::Owned>,
    ) -> Result<Self, Error> {
        let mut explicit = None;
        for annotation in annotations.iter().filter(|found| found.get_id() == NAME_ANNOTATION) {
            if let value::Text(text) = annotation.get_value()?.which()? {
                explicit = Some(text?.to_str()?);
            }
        }
        if let Some(name) = explicit.filter(|name| !is_identifier(name)) {
            return Err(Error::Generate(format!(
                "{place}: `$Rust.name` takes letters, digits and `_`, from a letter on, not {name:?}"
            )));
        }
        let name = explicit.unwrap_or(name).into();
        Ok(Self { target, kind, place, name, is_explicit: explicit.is_some() })
    }
}

impl Renames {
    pub fn choose(nodes: &Nodes<'_>) -> Result<Self, Error> {
        let mut renames = Self::default();
        for node in nodes.values() {
            renames.resolve_scope(*node, nodes)?;
        }
        renames.warnings.sort();
        Ok(renames)
    }

    /// Gives each declaration directly within `scope` a name that is free there.
    fn resolve_scope(&mut self, scope: node::Reader<'_>, nodes: &Nodes<'_>) -> Result<(), Error> {
        let mut owners = HashMap::from([((Namespace::Types, "Self".into()), "a keyword".into())]);
        for name in generated_types(scope, nodes)? {
            owners.insert((Namespace::Types, name), "a name in capnpc's own code".to_owned());
        }
        let mut declarations = members(scope)?;
        declarations.extend(nested_declarations(scope, nodes)?);
        declarations.sort_by_key(|declaration| (!declaration.is_explicit, declaration.kind));

        for Declaration { target, kind, place, mut name, .. } in declarations {
            let clash_of = |name: &str| {
                let mut wanted = kind.rust_names(name).into_iter();
                wanted.find_map(|wanted| Some((owners.get(&wanted)?, wanted.1)))
            };
            if let Some((owner, rust_name)) = clash_of(&name) {
                while clash_of(&name).is_some() {
                    name.push('_');
                }
                self.warnings.push(format!(
                    "{place}: capnpc cannot generate `{rust_name}`, which is {owner}, so in Rust \
                     this goes by `{name}`. To choose the name, {}",
                    kind.remedy()
                ));
                self.names.insert(target, name.clone());
            }
            for rust_name in kind.rust_names(&name) {
                owners.insert(rust_name, format!("taken by {place}"));
            }
        }
        Ok(())
    }
}

/// The types and modules that capnpc itself declares in the module of `scope`.
fn generated_types(scope: node::Reader<'_>, nodes: &Nodes<'_>) -> Result<Vec<String>, Error> {
    let mut names = Vec::new();
    match scope.which()? {
        node::Struct(shape) => {
            names.extend(STRUCT_TYPES.map(String::from));
            if shape.get_discriminant_count() > 0 {
                names.extend(UNION_TYPES.map(String::from));
            }
        }
        node::Interface(interface) => {
            names.extend(INTERFACE_TYPES.map(String::from));
            for method in interface.get_methods()? {
                let name = method.get_name()?.to_str()?;
                for (suffix, id) in [
                    ("Params", method.get_param_struct_type()),
                    ("Results", method.get_result_struct_type()),
                ] {
                    names.push(format!("{}{suffix}", variant_name(name)));
                    // A parameter list is a struct with no scope, and gets a module here.
                    if nodes.get(&id).is_some_and(|list| list.get_scope_id() == 0) {
                        names.push(module_name(&format!("{name}{suffix}")));
                    }
                }
            }
        }
        _ => {}
    }
    Ok(names)
}

/// The fields of a struct or a group, or the enumerants of an enum.
fn members(scope: node::Reader<'_>) -> Result<Vec<Declaration>, Error> {
    let scope_name = scope.get_display_name()?.to_str()?;
    let mut members = Vec::new();
    let mut add = |kind, name: &str, annotations| -> Result<(), Error> {
        let target = Target::Member(scope.get_id(), members.len() as u32);
        let place = format!("{scope_name}.{name}");
        members.push(Declaration::new(target, kind, place, name, annotations)?);
        Ok(())
    };
    match scope.which()? {
        node::Struct(shape) => {
            for field in shape.get_fields()? {
                let is_group = matches!(field.which()?, field::Group(_));
                let is_in_union = field.get_discriminant_value() != field::NO_DISCRIMINANT;
                let kind = Kind::Field { is_group, is_in_union };
                add(kind, field.get_name()?.to_str()?, field.get_annotations()?)?;
            }
        }
        node::Enum(enumeration) => {
            for value in enumeration.get_enumerants()? {
                add(Kind::Enumerant, value.get_name()?.to_str()?, value.get_annotations()?)?;
            }
        }
        _ => {}
    }
    Ok(members)
}

fn nested_declarations(
    scope: node::Reader<'_>,
    nodes: &Nodes<'_>,
) -> Result<Vec<Declaration>, Error> {
    let mut declarations = Vec::new();
    for nested in scope.get_nested_nodes()? {
        let Some(node) = nodes.get(&nested.get_id()) else { continue };
        let kind = match node.which()? {
            node::Struct(_) | node::File(()) => Kind::Struct,
            node::Enum(_) => Kind::Enum,
            node::Interface(_) => Kind::Interface,
            node::Const(_) => Kind::Constant,
            node::Annotation(_) => Kind::Annotation,
        };
        let target = Target::Node(node.get_id());
        let place = node.get_display_name()?.to_string()?;
        let name = nested.get_name()?.to_str()?;
        declarations.push(Declaration::new(target, kind, place, name, node.get_annotations()?)?);
    }
    Ok(declarations)
}
