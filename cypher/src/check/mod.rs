//! From a syntax tree to a checked statement: resolves names, infers types and refuses mistakes.

mod aggregates;
mod calls;
mod case;
mod clauses;
mod commands;
mod creation;
mod expressions;
mod inference;
mod iteration;
mod labels;
mod operators;
mod parameters;
mod patterns;
mod projection;
mod properties;
mod scope;
mod subqueries;
mod typing;
mod updates;
mod warnings;

use foldhash::{HashMap, HashSet};

use self::aggregates::Grouping;
use self::clauses::Role;
use self::expressions::Typed;
use self::scope::Scope;
use self::warnings::Warnings;
use crate::error::{Result, Span};
use crate::ir::{self, Body, Command, KeyId, LabelId, ResultColumn, Slot};
use crate::limits::{self, MAX_EXPANSION, MAX_HEIGHT, with_stack};
use crate::schema::{Environment, GraphSchema};
use crate::syntax::tree;

struct Checker<'a> {
    environment: &'a dyn Environment,
    schema: &'a GraphSchema,
    /// What has been found so far. The variables and the body are filled in last.
    statement: ir::Statement,
    scope: Scope<'a>,
    grouping: Grouping<'a>,
    warnings: Warnings<'a>,
    parameter_ids: HashMap<&'a str, usize>,
    /// The variables that stand for the items of a parameter, each with that parameter.
    parameter_items: HashMap<Slot, usize>,
    key_ids: HashMap<&'a str, KeyId>,
    label_ids: HashMap<&'a str, LabelId>,
    /// The labels that the statement gives to nodes, in their declared spellings.
    written_labels: HashSet<&'a str>,
    /// The named paths of the patterns being checked, whose slots are not bound yet.
    pending_paths: HashMap<Slot, ir::Expr>,
    /// What `WHEN > 3` compares.
    case_subject: Option<Typed>,
    /// Whether the current clause is inside an expression, and so may not write.
    is_in_expression: bool,
    height: usize,
    expansion: usize,
}

pub(crate) fn check<'a>(
    syntax: &'a tree::Statement<'a>,
    environment: &'a dyn Environment,
) -> Result<ir::Statement> {
    let schema = environment.schema();
    let written_labels = syntax.written_labels.iter();
    let mut checker = Checker {
        environment,
        schema,
        statement: ir::Statement {
            mode: syntax.mode,
            body: Body::Query(Vec::new()),
            columns: Vec::new(),
            variables: Vec::new(),
            parameters: Vec::new(),
            keys: Vec::new(),
            labels: Vec::new(),
            subqueries: Vec::new(),
            first_write: syntax.first_write,
            new_edge_types: Vec::new(),
            depth: 0,
            warnings: Vec::new(),
        },
        scope: Scope::default(),
        grouping: Grouping::default(),
        warnings: Warnings::default(),
        parameter_ids: HashMap::default(),
        parameter_items: HashMap::default(),
        key_ids: HashMap::default(),
        label_ids: HashMap::default(),
        written_labels: written_labels.map(|name| labels::spelling(schema, name)).collect(),
        pending_paths: HashMap::default(),
        case_subject: None,
        is_in_expression: false,
        height: 0,
        expansion: 0,
    };
    let body = checker.body(&syntax.body)?;
    Ok(ir::Statement {
        body,
        variables: checker.scope.into_variables(),
        warnings: checker.warnings.finish(),
        ..checker.statement
    })
}

impl<'a> Checker<'a> {
    fn body(&mut self, body: &'a tree::Body<'a>) -> Result<Body> {
        Ok(match body {
            tree::Body::Query(query) => {
                let (clauses, columns) = self.query(query, Role::Statement)?;
                let columns = columns.into_iter().map(|column| ResultColumn {
                    name: column.name.into(),
                    slot: column.slot,
                    value: column.value,
                });
                self.statement.columns = columns.collect();
                Body::Query(clauses)
            }
            tree::Body::CreateRule(rule) => Body::Command(Command::CreateRule(self.rule(rule)?)),
            tree::Body::DropRule { name, is_index, if_exists } => {
                Body::Command(Command::DropRule {
                    name: name.value.to_string(),
                    is_index: *is_index,
                    if_exists: *if_exists,
                    span: name.span,
                })
            }
        })
    }

    /// Runs a step one level further down the tree.
    fn nested<T>(&mut self, span: Span, step: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.height == MAX_HEIGHT {
            let message =
                format!("the statement has more than {MAX_HEIGHT} operators inside one another");
            return Err(limits::exceeded(message, span));
        }
        self.height += 1;
        self.statement.depth = self.statement.depth.max(self.height);
        let result = with_stack(|| step(self));
        self.height -= 1;
        result
    }

    /// Counts the variables that a shorthand stands for, which the length of the text does not bound.
    fn expand(&mut self, variables: usize, span: Span) -> Result<()> {
        self.expansion += variables;
        if self.expansion <= MAX_EXPANSION {
            return Ok(());
        }
        let message = format!(
            "the `*`s, paths and subqueries of the statement stand for more than {MAX_EXPANSION} \
             variables in all"
        );
        Err(limits::exceeded(message, span))
    }
}
