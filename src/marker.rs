//! The traits that generated marker types implement, and the markers that stand for any type.

/// How generated code names its type to the store.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub struct Identity {
    pub(crate) name: &'static str,
    pub(crate) fingerprint: u64,
}

impl Identity {
    pub const fn new(name: &'static str, fingerprint: u64) -> Self {
        Self { name, fingerprint }
    }
}

/// The types that a marker stands for.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub enum Scope {
    One(Identity),
    Nodes,
    Edges,
    All,
}

/// A node type, an edge type, or a marker that stands for several. Only generated code implements
/// this and the traits that extend it.
pub trait Element: 'static {
    #[doc(hidden)]
    const SCOPE: Scope;
}

/// A node type, or [`AnyNode`].
pub trait Node: Element {}

/// A marker that may stand for a node, and so for something with labels.
#[diagnostic::on_unimplemented(message = "only nodes have labels, and `{Self}` is not a node type")]
pub trait Labeled {}

impl<N: Node> Labeled for N {}
impl Labeled for AnyElement {}

/// An edge type, or [`AnyEdge`].
pub trait Edge: Element {
    /// The type of its sources, or [`AnyNode`] if several are allowed.
    type From: Node;
    /// The type of its targets, or [`AnyNode`] if several are allowed.
    type To: Node;
    /// The type of both ends, or [`AnyNode`] if they may differ.
    type Either: Node;
}

/// One type of a schema, with the reader and builder that capnpc generated for it.
pub trait Typed: Element {
    #[doc(hidden)]
    const IDENTITY: Identity;
    /// capnpc's `Owned` for the struct.
    type Struct: capnp::traits::Owned;
}

/// capnpc's reader for the type `T`.
pub type Reader<'a, T> = <<T as Typed>::Struct as capnp::traits::Owned>::Reader<'a>;
/// capnpc's builder for the type `T`.
pub type Builder<'a, T> = <<T as Typed>::Struct as capnp::traits::Owned>::Builder<'a>;

/// Edges of this type may start at a node of type `N`.
#[diagnostic::on_unimplemented(message = "a `{Self}` edge cannot start at a `{N}`")]
pub trait StartsAt<N>: Edge {}

/// Edges of this type may end at a node of type `N`.
#[diagnostic::on_unimplemented(message = "a `{Self}` edge cannot end at a `{N}`")]
pub trait EndsAt<N>: Edge {}

/// Edges of this type may start or end at a node of type `N`.
#[diagnostic::on_unimplemented(message = "a `{Self}` edge cannot start or end at a `{N}`")]
pub trait Touches<N>: Edge {}

/// Stands for every node type. What it leaves open is checked at run time.
#[derive(Clone, Copy, Debug)]
pub enum AnyNode {}

/// Stands for every edge type. What it leaves open is checked at run time.
#[derive(Clone, Copy, Debug)]
pub enum AnyEdge {}

/// Stands for every node type and every edge type.
#[derive(Clone, Copy, Debug)]
pub enum AnyElement {}

impl Element for AnyNode {
    const SCOPE: Scope = Scope::Nodes;
}

impl Element for AnyEdge {
    const SCOPE: Scope = Scope::Edges;
}

impl Element for AnyElement {
    const SCOPE: Scope = Scope::All;
}

impl Node for AnyNode {}

impl Edge for AnyEdge {
    type From = AnyNode;
    type To = AnyNode;
    type Either = AnyNode;
}
