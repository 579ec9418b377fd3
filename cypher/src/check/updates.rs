//! Checks the clauses that write, other than the patterns that they create.

use super::Checker;
use super::expressions::null;
use super::labels::Subject;
use super::properties::Access;
use super::typing::list_of;
use crate::error::{Code, Error, Result, Span};
use crate::ir::{Change, Clause, Expr, ExprKind, LabelId, Merge, Update, ValueType};
use crate::report::quoted;
use crate::syntax::tree::{self, ClauseKind, Name};
use crate::types::Type;

const ELEMENTS: &[Type] = &[Type::Node(None), Type::Edge(None)];

impl<'a> Checker<'a> {
    pub(super) fn writing_clause(&mut self, clause: &'a tree::Clause<'a>) -> Result<Clause> {
        let span = clause.span;
        if self.is_in_expression {
            let message = "a subquery in an expression cannot write; use CALL { }";
            return Err(Error::syntax(Code::InvalidClauseComposition, message, span));
        }
        match &clause.value {
            ClauseKind::Create(paths) => self.create(paths).map(Clause::Create),
            ClauseKind::Merge { path, on_create, on_match } => {
                let (pattern, creation) = self.merge(path)?;
                let on_create = self.updates(on_create)?;
                let on_match = self.updates(on_match)?;
                Ok(Clause::Merge(Box::new(Merge { pattern, creation, on_create, on_match })))
            }
            ClauseKind::Update(updates) => self.updates(updates).map(Clause::Update),
            ClauseKind::Delete { detach, targets } => {
                let targets =
                    targets.iter().map(|target| self.deleted(target)).collect::<Result<_>>()?;
                Ok(Clause::Delete { detach: *detach, targets })
            }
            ClauseKind::Foreach { variable, list, clauses } => {
                self.nested(span, |checker| checker.foreach(variable, list, clauses, span))
            }
            _ => {
                let message =
                    "FOREACH takes only clauses that write; use UNWIND or CALL { } for others";
                Err(Error::syntax(Code::InvalidClauseComposition, message, span))
            }
        }
    }

    fn foreach(
        &mut self,
        name: &'a Name<'a>,
        list: &'a tree::Expr<'a>,
        body: &'a [tree::Clause<'a>],
        span: Span,
    ) -> Result<Clause> {
        let list = self.expr_of(list, &[list_of(Type::Any)])?;
        let mark = self.scope.mark();
        self.scope.push(false);
        let variable = self.scope.shadow(&name.value, list.value.item());
        let clauses =
            body.iter().map(|clause| self.writing_clause(clause)).collect::<Result<_>>()?;
        self.scope.pop();
        Ok(Clause::Foreach {
            variable,
            list: list.expr,
            clauses,
            imports: self.imports(mark, span)?,
        })
    }

    fn deleted(&mut self, target: &'a tree::Expr<'a>) -> Result<Expr> {
        if let tree::ExprKind::HasLabels(..) = *target.kind {
            let message = "DELETE takes nodes, edges and paths; to take off a label, use REMOVE";
            return Err(Error::syntax(Code::InvalidDelete, message, target.span));
        }
        let target = self.expr(target)?;
        let types = [Type::Node(None), Type::Edge(None), Type::Path];
        self.require(&target, &types, || "DELETE needs".into())?;
        Ok(target.expr)
    }

    fn updates(&mut self, updates: &'a [tree::Update<'a>]) -> Result<Vec<Update>> {
        updates.iter().map(|update| self.update(update)).collect()
    }

    fn update(&mut self, update: &'a tree::Update<'a>) -> Result<Update> {
        let span = update.change.span;
        let is_of_labels = matches!(update.change.value, tree::Change::Labels { .. });
        let target =
            self.expr_of(&update.target, if is_of_labels { &ELEMENTS[..1] } else { ELEMENTS })?;
        let ty = &target.value.ty;
        let change = match &update.change.value {
            tree::Change::Property(name, None) => {
                Change::Property(self.property(ty, name, Access::Read)?.0, null(span))
            }
            tree::Change::Property(name, Some(value)) => {
                let (key, held) = self.property(ty, name, Access::Write)?;
                let value = self.expr(value)?.expr;
                self.note_use(&value, || held);
                Change::Property(key, value)
            }
            tree::Change::Properties { replace, value } => {
                Change::Properties { replace: *replace, value: self.new_properties(ty, value)? }
            }
            tree::Change::Labels { add, names } => {
                let mut labels = Vec::with_capacity(names.len());
                for name in names {
                    labels.extend(self.changed_label(ty, name, *add)?);
                }
                if *add { Change::AddLabels(labels) } else { Change::RemoveLabels(labels) }
            }
        };
        Ok(Update { target: target.expr, change, span })
    }

    /// Checks the right side of `n = ...` or `n += ...`.
    fn new_properties(&mut self, target: &Type, syntax: &'a tree::Expr<'a>) -> Result<Expr> {
        let value = self.expr_of(syntax, &[Type::Map, Type::Node(None), Type::Edge(None)])?.expr;
        self.note_use(&value, || ValueType::present(Type::Map));
        match (&*syntax.kind, &value.kind) {
            (tree::ExprKind::Map(entries), ExprKind::Map(values)) => {
                for ((name, _), (_, value)) in entries.iter().zip(values) {
                    let (_, held) = self.property(target, name, Access::Write)?;
                    self.note_use(value, || held);
                }
            }
            _ => self.warnings.creates_any_property = true,
        }
        Ok(value)
    }

    /// Resolves a label to add or remove. Gives `None` for the type that the node is known to have.
    fn changed_label(
        &mut self,
        target: &Type,
        name: &'a Name<'a>,
        add: bool,
    ) -> Result<Option<LabelId>> {
        let shown = || quoted(&name.value);
        if let Some(element) = self.schema.node_type_named(&name.value) {
            if add && matches!(target, Type::Node(Some(types)) if types[..] == [element.id]) {
                return Ok(None);
            }
            let message = format!(
                "{} is a node type, and a node keeps the type that it was created with",
                shown()
            );
            return Err(Error::semantic(Code::InvalidNodeType, message, name.span));
        }
        if add {
            return Ok(Some(self.label_id(&name.value)));
        }
        let id = self.tested_label(name, Subject::Node)?;
        // Where only some of the possible types have the label, the write refuses their nodes.
        let having = &self.label(id).types;
        let sure_type = match target {
            Type::Node(Some(types)) if types.iter().all(|id| having.contains(id)) => types.first(),
            _ => None,
        };
        match sure_type.and_then(|&id| self.schema.element(id)) {
            Some(element) => {
                let message = format!(
                    "the schema gives every {} the label {}, so it cannot be removed",
                    element.shown_name,
                    shown()
                );
                Err(Error::semantic(Code::InvalidNodeType, message, name.span))
            }
            None => Ok(Some(id)),
        }
    }
}
