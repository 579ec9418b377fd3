//! Checks expressions, and finds their types.

use std::sync::Arc;

use super::Checker;
use super::labels::Subject;
use super::properties::Access;
use super::typing::{describe, describe_any_of, item_of, list_of, may_be};
use crate::error::{Code, Error, Result, Span};
use crate::ir::{Expr, ExprKind, Literal, Slot, ValueType};
use crate::syntax::tree::{self, Entries, ExprKind as Syntax, Name};
use crate::types::Type;

/// A checked expression, with what is known of its values.
#[derive(Clone)]
pub(super) struct Typed {
    pub expr: Expr,
    pub value: ValueType,
}

/// The parts of a [`Typed`] other than its span.
pub(super) type Checked = (ExprKind, ValueType);

impl Typed {
    pub fn boxed(self) -> Box<Expr> {
        Box::new(self.expr)
    }
}

pub(super) fn variable(slot: Slot, span: Span) -> Expr {
    Expr { kind: ExprKind::Variable(slot), span }
}

pub(super) fn null(span: Span) -> Expr {
    Expr { kind: ExprKind::Literal(Literal::Null), span }
}

/// Whether the expression is cheap, and gives the same value each time that it is evaluated.
pub(super) fn is_repeatable(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Literal(_) | ExprKind::Parameter(_) | ExprKind::Variable(_) => true,
        ExprKind::Property(base, _) => matches!(base.kind, ExprKind::Variable(_)),
        _ => false,
    }
}

/// Adds the operands of an `AND`, or else the condition itself.
pub(super) fn push_conjuncts(condition: Expr, conjuncts: &mut Vec<Expr>) {
    let mut pending = vec![condition];
    while let Some(next) = pending.pop() {
        match next.kind {
            ExprKind::And(operands) => pending.extend(operands.into_iter().rev()),
            _ => conjuncts.push(next),
        }
    }
}

fn literal(value: Literal, ty: Type) -> Checked {
    (ExprKind::Literal(value), ValueType::present(ty))
}

impl<'a> Checker<'a> {
    pub(super) fn expr(&mut self, syntax: &'a tree::Expr<'a>) -> Result<Typed> {
        let (kind, value) = match self.projected(syntax) {
            Some(slot) => (ExprKind::Variable(slot), self.scope.value(slot).clone()),
            None => self.nested(syntax.span, |checker| checker.expr_kind(syntax))?,
        };
        Ok(Typed { expr: Expr { kind, span: syntax.span }, value })
    }

    pub(super) fn exprs(&mut self, syntax: &'a [tree::Expr<'a>]) -> Result<Vec<Typed>> {
        syntax.iter().map(|item| self.expr(item)).collect()
    }

    /// Checks an expression that must have one of the types.
    pub(super) fn expr_of(&mut self, syntax: &'a tree::Expr<'a>, types: &[Type]) -> Result<Typed> {
        let typed = self.expr(syntax)?;
        self.require(&typed, types, || "expected".into())?;
        Ok(typed)
    }

    /// Checks an expression that must be a boolean. Only here does a pattern test for a match.
    pub(super) fn condition(&mut self, syntax: &'a tree::Expr<'a>) -> Result<Typed> {
        match &*syntax.kind {
            Syntax::Pattern(path) if path.shortest.is_none() => {
                let (kind, value) = self.pattern_value(path, syntax.span)?;
                Ok(Typed { expr: Expr { kind, span: syntax.span }, value })
            }
            _ => self.expr_of(syntax, &[Type::Bool]),
        }
    }

    /// Refuses an expression that has none of the types. `lead` starts the message.
    pub(super) fn require(
        &mut self,
        typed: &Typed,
        types: &[Type],
        lead: impl FnOnce() -> String,
    ) -> Result<()> {
        match types {
            [only] => self.note_use(&typed.expr, || ValueType::present(only.clone())),
            [Type::Int, Type::Float, Type::Number] => {
                self.note_use(&typed.expr, || ValueType::present(Type::Number));
            }
            _ => {}
        }
        if types.iter().any(|wanted| may_be(&typed.value.ty, wanted)) {
            return Ok(());
        }
        let found = describe(&typed.value.ty);
        let message = format!("{} {}, but this is {found}", lead(), describe_any_of(types));
        Err(Error::syntax(Code::InvalidArgumentType, message, typed.expr.span))
    }

    fn expr_kind(&mut self, syntax: &'a tree::Expr<'a>) -> Result<Checked> {
        let span = syntax.span;
        match &*syntax.kind {
            Syntax::Null => Ok(literal(Literal::Null, Type::Null)),
            Syntax::Bool(value) => Ok(literal(Literal::Bool(*value), Type::Bool)),
            Syntax::Int(value) => Ok(literal(Literal::Int(*value), Type::Int)),
            Syntax::Float(bits) => Ok(literal(Literal::Float(f64::from_bits(*bits)), Type::Float)),
            Syntax::Text(text) => Ok(literal(Literal::Text(text.clone()), Type::Text)),
            Syntax::Parameter(name) => Ok(self.parameter(&name.value, span)),
            Syntax::Variable(name) => self.variable(name),
            Syntax::Property(base, name) => self.lookup(base, name),
            Syntax::HasLabels(base, labels) => self.has_labels(base, labels),
            Syntax::List(items) => self.list(items),
            Syntax::Map(entries) => {
                Ok((ExprKind::Map(self.entries(entries)?), ValueType::present(Type::Map)))
            }
            Syntax::MapProjection { base, all, entries } => {
                self.map_projection(base, *all, entries)
            }
            Syntax::Index(base, index) => self.index(base, index),
            Syntax::Slice(list, from, to) => self.slice(list, from.as_ref(), to.as_ref()),
            Syntax::Not(operand) => self.not(operand),
            Syntax::Sign { negative, operand } => self.sign(*negative, operand),
            Syntax::IsNull(operand) => {
                let operand = self.expr(operand)?;
                self.note_null_test(&operand.expr);
                Ok((ExprKind::IsNull(operand.boxed()), ValueType::present(Type::Bool)))
            }
            Syntax::IsType { operand, types, nullable } => {
                let operand = self.expr(operand)?.boxed();
                let kind = ExprKind::IsType { operand, types: types.clone(), nullable: *nullable };
                Ok((kind, ValueType::present(Type::Bool)))
            }
            Syntax::Logic(connective, operands) => self.logic(*connective, operands),
            Syntax::Compare(first, rest) => self.comparisons(first, rest),
            Syntax::Arithmetic(first, rest) => self.arithmetic(first, rest),
            Syntax::In(item, list) => self.membership(item, list),
            Syntax::TextTest(test, left, right) => self.text_test(*test, left, right),
            Syntax::Case(case) => self.case(case, span),
            Syntax::CaseSubject => Ok(match self.case_subject.clone() {
                Some(subject) => (subject.expr.kind, subject.value),
                None => literal(Literal::Null, Type::Null),
            }),
            Syntax::Function(function, arguments) => self.function(*function, arguments, span),
            Syntax::Aggregate { function, distinct, arguments } => {
                self.aggregate(syntax, *function, *distinct, arguments)
            }
            Syntax::Iteration(iteration) => self.iteration(iteration),
            Syntax::Pattern(path) if path.shortest.is_some() => self.pattern_value(path, span),
            Syntax::Pattern(_) => {
                let message = "a pattern can stand alone only as a condition; for a value, use \
                    EXISTS { }, COUNT { } or [pattern | value]";
                Err(Error::syntax(Code::UnexpectedSyntax, message, span))
            }
            Syntax::Exists(pattern) => {
                self.condition(pattern).map(|typed| (typed.expr.kind, typed.value))
            }
            Syntax::PatternComprehension { path, filter, map } => {
                self.pattern_comprehension(path, filter.as_ref(), map, span)
            }
            Syntax::Subquery(kind, query) => self.subquery_value(*kind, query, span),
        }
    }

    fn variable(&mut self, name: &'a Name<'a>) -> Result<Checked> {
        let Some(slot) = self.scope.find(&name.value) else {
            let floats = [("Inf", f64::INFINITY), ("Infinity", f64::INFINITY), ("NaN", f64::NAN)];
            return match floats.iter().find(|(word, _)| word.eq_ignore_ascii_case(&name.value)) {
                Some(&(_, value)) => Ok(literal(Literal::Float(value), Type::Float)),
                None => Err(self.scope.undefined(name)),
            };
        };
        let value = self.scope.value(slot).clone();
        let Some(ExprKind::Path(first, steps)) =
            self.pending_paths.get(&slot).map(|path| path.kind.clone())
        else {
            return Ok((ExprKind::Variable(self.scope.read(name)?), value));
        };
        self.expand(2 * steps.len(), name.span)?;
        for slot in steps.iter().flat_map(|&(edge, node)| [edge, node]).chain([first]) {
            self.scope.read_slot(slot, name.span);
        }
        Ok((ExprKind::Path(first, steps), value))
    }

    fn lookup(&mut self, base: &'a tree::Expr<'a>, name: &'a Name<'a>) -> Result<Checked> {
        let base = self.expr(base)?;
        let (key, mut value) = self.property(&base.value.ty, name, Access::Read)?;
        value.nullable |= base.value.nullable;
        Ok((ExprKind::Property(base.boxed(), key), value))
    }

    fn has_labels(
        &mut self,
        base: &'a tree::Expr<'a>,
        labels: &'a tree::Labels<'a>,
    ) -> Result<Checked> {
        let base = self.expr_of(base, &[Type::Node(None), Type::Edge(None)])?;
        let subject = match base.value.ty {
            Type::Node(_) => Subject::Node,
            Type::Edge(_) => Subject::Edge,
            _ => Subject::Either,
        };
        let test = self.label_test(labels, subject)?;
        let value = ValueType::new(Type::Bool, base.value.nullable);
        Ok((ExprKind::HasLabels(base.boxed(), test), value))
    }

    fn list(&mut self, syntax: &'a [tree::Expr<'a>]) -> Result<Checked> {
        let mut items = Vec::with_capacity(syntax.len());
        let mut value = ValueType { nullable: false, ..ValueType::null() };
        for item in syntax {
            let item = self.expr(item)?;
            value = value.either(&item.value);
            items.push(item.expr);
        }
        Ok((ExprKind::List(items), value.list()))
    }

    fn entries(&mut self, entries: &'a Entries<'a>) -> Result<Vec<(Arc<str>, Expr)>> {
        entries
            .iter()
            .map(|(key, value)| Ok((Arc::from(&*key.value), self.expr(value)?.expr)))
            .collect()
    }

    fn map_projection(
        &mut self,
        name: &'a Name<'a>,
        all: bool,
        entries: &'a Entries<'a>,
    ) -> Result<Checked> {
        let (kind, value) = self.variable(name)?;
        let base = Typed { expr: Expr { kind, span: name.span }, value };
        let types = [Type::Map, Type::Node(None), Type::Edge(None)];
        self.require(&base, &types, || "a map projection needs".into())?;
        let value = ValueType::new(Type::Map, base.value.nullable);
        Ok((
            ExprKind::MapProjection { base: base.boxed(), all, entries: self.entries(entries)? },
            value,
        ))
    }

    /// openCypher leaves the operands of `[]` to be refused when the statement runs.
    fn index(&mut self, base: &'a tree::Expr<'a>, index: &'a tree::Expr<'a>) -> Result<Checked> {
        let base = self.expr(base)?;
        let index = self.expr(index)?;
        self.note_use(&index.expr, || {
            ValueType::present(match base.value.ty {
                Type::List(_) => Type::Int,
                Type::Map | Type::Node(_) | Type::Edge(_) => Type::Text,
                _ => Type::Any,
            })
        });
        let value = base.value.item().with_nullable(true);
        Ok((ExprKind::Index(base.boxed(), index.boxed()), value))
    }

    fn slice(
        &mut self,
        list: &'a tree::Expr<'a>,
        from: Option<&'a tree::Expr<'a>>,
        to: Option<&'a tree::Expr<'a>>,
    ) -> Result<Checked> {
        let list = self.expr_of(list, &[list_of(Type::Any)])?;
        let mut value = ValueType { ty: list_of(item_of(&list.value.ty)), ..list.value.clone() };
        let mut bound = |syntax| {
            let bound = self.expr_of(syntax, &[Type::Int])?;
            value.nullable |= bound.value.nullable;
            Ok::<_, Error>(bound.boxed())
        };
        let from = from.map(&mut bound).transpose()?;
        let to = to.map(&mut bound).transpose()?;
        Ok((ExprKind::Slice { list: list.boxed(), from, to }, value))
    }
}
