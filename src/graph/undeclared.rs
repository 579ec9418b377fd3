//! Writes of what an open graph does not declare: untyped nodes, and new edge types.

use super::{WriteTxn, apply};
use crate::error::{Error, Result};
use crate::id::{Id, NodeId, type_of};
use crate::record::{Draft, Fields};
use crate::schema::{Catalog, Context, TypeInfo, stored};
use crate::storage::meta::Item;
use crate::storage::{Lease, Table};

/// The type for a new node that is called `name`, and the label that the node gets for that name.
pub(super) fn node_type_and_label<'c, 'n>(
    catalog: &'c Catalog,
    name: &'n str,
) -> Result<(&'c TypeInfo, Option<&'n str>)> {
    match (catalog.type_in(Table::Nodes, name), catalog.untyped_nodes()) {
        (Some(info), _) => Ok((info, None)),
        (None, Some(untyped)) => Ok((untyped, Some(name))),
        (None, None) => Ok((catalog.named_in(Table::Nodes, name)?, None)),
    }
}

/// The type of untyped nodes. Fails if the graph is not open.
pub(super) fn untyped_nodes(catalog: &Catalog) -> Result<&TypeInfo> {
    catalog.untyped_nodes().ok_or_else(|| {
        let why = "every node needs a declared type, because the schema does not say `$G.open;`";
        Error::InvalidRequest(why.into())
    })
}

/// Checks an edge of a type that has yet to be created. `exists` tells whether a node does.
pub(super) fn check_first_edge(
    cx: &Context<'_>,
    type_name: &str,
    ends: [u64; 2],
    fields: &Fields<'_>,
    exists: impl FnMut(u64) -> Result<bool>,
) -> Result<()> {
    let info = cx.catalog.new_edge_type(&cx.txn, type_name)?;
    apply::check_ends(cx, &info, ends, exists)?;
    Draft::default().set_all(cx, &info, fields)
}

impl WriteTxn<'_> {
    /// Adds a node of no declared type to an open graph, with any labels and properties.
    ///
    /// ```
    /// use capngraph::{Fields, Graph, Schema};
    ///
    /// let graph = Graph::temporary(&Schema::open_graph())?;
    /// let ann = Fields::new().label("Person").label("Author").set("name", "Ann");
    /// graph.write(|txn| txn.insert_untyped(&ann))?;
    /// assert_eq!(graph.read()?.count_label("Author")?, 1);
    /// # Ok::<(), capngraph::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`InvalidRequest`](Error::InvalidRequest) if the graph is not open,
    /// [`WrongType`](Error::WrongType) if a label is the name of a declared node type, and those of
    /// [`insert`](Self::insert).
    pub fn insert_untyped(&mut self, fields: &Fields<'_>) -> Result<NodeId> {
        let catalog = self.catalog();
        let info = untyped_nodes(&catalog)?;
        self.add(info, None, |draft, cx| draft.set_all(cx, info, fields)).map(Id::from_raw)
    }

    /// The id of the edge type with this name. An open graph creates the type if it lacks it, which
    /// replaces the context's catalog.
    pub(crate) fn edge_type_or_create(&mut self, name: &str) -> Result<u16> {
        if let Some(info) = self.cx.catalog.type_in(Table::Edges, name) {
            return Ok(info.id);
        }
        let info = self.cx.catalog.new_edge_type(&self.cx.txn, name)?;
        let id = info.id;
        self.mutate(|cx, _| {
            let versions = stored::add_edge_type(&mut cx.txn, name)?;
            cx.catalog = Lease::new(cx.catalog.with_type(info, versions));
            Ok(id)
        })
    }

    /// Creates the type of an edge that is about to be added, if the graph is open and lacks it. If
    /// that edge would be refused, this fails and creates no type.
    pub(super) fn prepare_edge_type(
        &mut self,
        name: &str,
        ends: [u64; 2],
        fields: &Fields<'_>,
    ) -> Result<()> {
        let cx = &self.cx;
        if !cx.catalog.is_open() || cx.catalog.type_in(Table::Edges, name).is_some() {
            return Ok(());
        }
        check_first_edge(cx, name, ends, fields, |node| {
            apply::node_exists(&cx.txn, &Item::Type(type_of(node)).counter(&cx.txn)?, node)
        })?;
        self.edge_type_or_create(name).map(drop)
    }
}
