//! The procedures that search a text index, alone or together with a vector field.

use super::arguments::{Options, count, invalid};
use super::procedure::{Procedure, ProcedureRows, rows};
use super::value_type::Type;
use crate::error::Error;
use crate::graph::ReadTxn;
use crate::id::Id;
use crate::index::Condition;
use crate::marker::{AnyEdge, AnyElement, AnyNode};
use crate::query::budget::Budget;
use crate::query::failure::Outcome;
use crate::query::value::Value;
use crate::schema::Context;
use crate::storage::Table;
use crate::text::search::document_count;
use crate::traverse::{TextHit, TextSearch, TextSpan, TextTarget};

type Body = for<'t> fn(&'t ReadTxn<'t>, &[Value<'t>], &Budget) -> Outcome<ProcedureRows<'t>>;

pub(super) fn procedures() -> Vec<Procedure> {
    let start = |name, description, body: Body| {
        Procedure::built_in(name, description, body)
            .input("index", Type::Text)
            .input("words", Type::Text)
    };
    let finish = |procedure: Procedure, output, ty| {
        procedure
            .optional_input("options", Type::Map)
            .output(output, ty)
            .output("score", Type::Float)
    };
    let nodes = start(
        "db.index.fulltext.queryNodes",
        "The nodes whose text best matches the words",
        |txn, arguments, budget| search(txn, Table::Nodes, arguments, budget),
    );
    let edges = start(
        "db.index.fulltext.queryRelationships",
        "The edges whose text best matches the words",
        |txn, arguments, budget| search(txn, Table::Edges, arguments, budget),
    );
    let all = [finish(nodes, "node", Type::Node), finish(edges, "relationship", Type::Edge)];
    let all = all.into_iter().map(|it| it.output("spans", Type::List(Box::new(Type::Map))));
    #[cfg(feature = "vectors")]
    let all = {
        let finish = |procedure: Procedure, output, ty| {
            let procedure = procedure
                .input("field", Type::Text)
                .input("vector", Type::List(Box::new(Type::Any)))
                .input("count", Type::Int);
            finish(procedure, output, ty)
                .output("textRank", Type::Int)
                .output("vectorRank", Type::Int)
        };
        let nodes = start(
            "db.index.hybrid.queryNodes",
            "The best nodes by both words and a vector",
            |txn, arguments, budget| fuse(txn, Table::Nodes, arguments, budget),
        );
        let edges = start(
            "db.index.hybrid.queryRelationships",
            "The best edges by both words and a vector",
            |txn, arguments, budget| fuse(txn, Table::Edges, arguments, budget),
        );
        all.chain([finish(nodes, "node", Type::Node), finish(edges, "relationship", Type::Edge)])
    };
    all.collect()
}

fn search<'t>(
    txn: &'t ReadTxn<'t>,
    table: Table,
    arguments: &[Value<'t>],
    budget: &Budget,
) -> Outcome<ProcedureRows<'t>> {
    let options =
        Options::new(&arguments[2], &["limit", "skip", "syntax", "spans", "label", "among"])?;
    let number = |name| options.get(name).map(|value| count::<usize>(name, value)).transpose();
    let skip = number("skip")?.unwrap_or(0);
    let wanted = number("limit")?.unwrap_or(usize::MAX).saturating_add(skip);
    let target = target(&txn.cx, table, &arguments[0])?;
    let wanted = wanted.min(document_count(&txn.cx, target.index)? as usize);
    // Few records may match, however many are wanted, so only finding too many is an error.
    let mut most = wanted;
    while most > 1 && fits(most, budget).is_err() {
        most /= 2;
    }
    let mut search = start_search(txn, table, target, &arguments[1], most, &options)?;
    let has_spans = options.flag("spans")?;
    if has_spans {
        search = search.with_spans();
    }
    let hits = search.hits_until(&|| budget.check_now().is_err());
    // If the search was interrupted, the budget knows why.
    budget.check_now()?;
    let hits = hits?;
    if hits.len() == most {
        fits(wanted, budget)?;
    }
    let hits = hits.into_iter().skip(skip);
    Ok(rows(hits.map(move |hit| {
        let spans = if has_spans { spans_value(&hit) } else { Value::Null };
        vec![element(table, hit.id), Value::Float(hit.score), spans]
    })))
}

/// Fails unless the query has the memory to find this many hits.
fn fits(hits: usize, budget: &Budget) -> Outcome<()> {
    budget.fits(hits.saturating_mul(2 * size_of::<TextHit<AnyElement>>()))
}

/// A null in place of the words or the vector finds nothing, and leaves the ranking to the other.
#[cfg(feature = "vectors")]
fn fuse<'t>(
    txn: &'t ReadTxn<'t>,
    table: Table,
    arguments: &[Value<'t>],
    budget: &Budget,
) -> Outcome<ProcedureRows<'t>> {
    use super::vectors;

    /// How many hits of each search are fused, unless more are wanted or the caller says.
    const DEFAULT_DEPTH: usize = 50;

    let known = ["depth", "syntax", "label", "among", "exact", "effort"];
    let options = Options::new(&arguments[5], &known)?;
    let wanted = count::<usize>("count", &arguments[4])?;
    let depth = options.get("depth").map(|depth| count("depth", depth)).transpose()?;
    let depth = depth.unwrap_or(DEFAULT_DEPTH.max(wanted));
    let target = target(&txn.cx, table, &arguments[0])?;
    fits(depth.min(document_count(&txn.cx, target.index)? as usize), budget)?;
    let by_words = start_search(txn, table, target, &arguments[1], depth, &options)?;

    let (info, def) = vectors::vector_field(txn, table, &arguments[2])?;
    let vector = vectors::floats(&arguments[3])?;
    let has_label = labelled_type(&txn.cx, &options).is_none_or(|type_id| type_id == info.id);
    let vector_depth =
        if vector.is_some() && has_label { depth.min(txn.count_of(info)? as usize) } else { 0 };
    let vector = vector.unwrap_or_else(|| vec![1.0; def.dimensions.into()]);
    let by_vector =
        vectors::start_search(txn, (info, def), &vector, vector_depth, &options, budget)?;

    let hits = by_words.fuse_until(by_vector, wanted, &|| budget.check_now().is_err());
    budget.check_now()?;
    let rank = |rank: Option<usize>| rank.map_or(Value::Null, |rank| Value::Int(rank as i64));
    Ok(rows(hits?.into_iter().map(move |hit| {
        let score = Value::Float(hit.score);
        vec![element(table, hit.id), score, rank(hit.text_rank), rank(hit.vector_rank)]
    })))
}

/// A search that follows the options `syntax`, `label` and `among`. Null is taken as no words.
fn start_search<'t, 'q>(
    txn: &'t ReadTxn<'t>,
    table: Table,
    mut target: TextTarget<'t>,
    words: &'q Value<'t>,
    wanted: usize,
    options: &Options<'_, '_>,
) -> Outcome<TextSearch<'t, 'q, AnyElement>> {
    let words = words.as_str().unwrap_or_default();
    let mut condition = Condition::all();
    if let Some(label) = options.get("label") {
        let name = label.as_str().filter(|_| table == Table::Nodes);
        let name = name.ok_or_else(|| invalid("label", "a label of nodes", label))?;
        match labelled_type(&txn.cx, options) {
            Some(type_id) => target.types.retain(|info| info.id == type_id),
            None => condition = Condition::label(name),
        }
    }
    let mut search = TextSearch::new(txn, Ok(target), words, wanted).filter(condition);
    if options.flag("syntax")? {
        search = search.syntax();
    }
    if let Some(among) = options.get("among") {
        let wrong = |found| invalid("among", "a list of nodes or of edges", found);
        let Value::List(items) = among else { return Err(wrong(among)) };
        let mut ids = Vec::<Id<AnyElement>>::new();
        for item in items.iter().filter(|item| !item.is_null()) {
            ids.push(Id::from_raw(match item {
                Value::Node(node) if table == Table::Nodes => node.raw(),
                Value::Edge(edge) if table == Table::Edges => edge.raw(),
                other => return Err(wrong(other)),
            }));
        }
        search = search.among(txn.walk_from(ids));
    }
    Ok(search)
}

/// The id of the type that the option `label` names, if any. In a query, a type's name is a label.
fn labelled_type(cx: &Context<'_>, options: &Options<'_, '_>) -> Option<u16> {
    Some(cx.catalog.spelled(Table::Nodes, options.get("label")?.as_str()?)?.id)
}

/// The index with this name, or else the one that a name like `Passage.text` describes.
fn target<'t>(cx: &'t Context<'t>, table: Table, name: &Value<'_>) -> Outcome<TextTarget<'t>> {
    let name = name.as_str().ok_or_else(|| invalid("index", "the name of a text index", name))?;
    let by_rule = match table {
        Table::Nodes => TextTarget::of_rule::<AnyNode>(cx, name),
        _ => TextTarget::of_rule::<AnyEdge>(cx, name),
    };
    let (Err(Error::UnknownName(_)), Some((subject, fields))) = (&by_rule, name.split_once('.'))
    else {
        return Ok(by_rule?);
    };
    let subject = cx.catalog.spelled(table, subject).map_or(subject, |info| &info.name);
    let target = TextTarget::of_names(cx, subject, fields)?;
    if target.types.iter().any(|info| info.table != table) {
        let (found, procedure) = match table {
            Table::Nodes => ("edges", "queryRelationships"),
            _ => ("nodes", "queryNodes"),
        };
        let why = format!("`{name}` is an index of {found}; call {procedure}");
        return Err(Error::WrongType(why).into());
    }
    Ok(target)
}

fn element<'t>(table: Table, id: Id<AnyElement>) -> Value<'t> {
    match table {
        Table::Nodes => Value::Node(Id::from_raw(id.raw())),
        _ => Value::Edge(Id::from_raw(id.raw())),
    }
}

/// The spans of a hit as maps. Offsets count characters, as `substring` does.
fn spans_value<'t>(hit: &TextHit<AnyElement>) -> Value<'t> {
    let mut maps = Vec::new();
    for TextSpan { field, item, characters, .. } in &hit.spans {
        let number = |number: usize| Value::Int(number as i64);
        maps.push(Value::map([
            ("field", Value::from(field.clone())),
            ("item", number(*item)),
            ("start", number(characters.start)),
            ("end", number(characters.end)),
        ]));
    }
    Value::list(maps)
}
