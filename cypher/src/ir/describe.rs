//! Writes checked expressions as text, for descriptions of plans.

use std::fmt::{Result, Write};
use std::sync::Arc;

use super::{
    Comparison, Expr, ExprKind, LabelTest, Literal, Operator, Quantifier, Slot, Statement,
    SubqueryResult, TextTest,
};
use crate::limits::with_stack;

impl Statement {
    /// The expression much as a query would spell it. Subqueries are shown by their numbers.
    pub fn describe(&self, expr: &Expr) -> String {
        let mut writer = Writer { statement: self, out: String::new() };
        // Writing to a `String` cannot fail.
        _ = writer.expr(expr);
        writer.out
    }

    /// The name of a variable, or for an anonymous one, `anon_` and its number.
    pub fn describe_slot(&self, slot: Slot) -> String {
        match self.variables.get(slot.0 as usize) {
            Some(variable) if !variable.name.is_empty() => variable.name.clone(),
            _ => format!("anon_{}", slot.0),
        }
    }
}

impl Comparison {
    /// The operator as a query spells it.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Equal => "=",
            Self::NotEqual => "<>",
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Greater => ">",
            Self::GreaterOrEqual => ">=",
        }
    }
}

impl Operator {
    /// The operator as a query spells it.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Modulo => "%",
            Self::Power => "^",
            Self::Concatenate => "||",
        }
    }
}

impl TextTest {
    /// The operator as a query spells it.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::StartsWith => "STARTS WITH",
            Self::EndsWith => "ENDS WITH",
            Self::Contains => "CONTAINS",
            Self::Matches => "=~",
        }
    }
}

const ATOM: u8 = 10;

/// How tightly the expression's operator binds.
fn precedence(expr: &Expr) -> u8 {
    match &expr.kind {
        ExprKind::Or(_) => 0,
        ExprKind::Xor(_) => 1,
        ExprKind::And(_) => 2,
        ExprKind::Not(_) => 3,
        ExprKind::Compare(..) | ExprKind::CompareChain(..) => 4,
        ExprKind::In(..)
        | ExprKind::TextTest(..)
        | ExprKind::IsNull(_)
        | ExprKind::IsType { .. }
        | ExprKind::HasLabels(..) => 5,
        ExprKind::Arithmetic(_, rest) => match rest.first() {
            Some((Operator::Power, _)) => 8,
            Some((Operator::Multiply | Operator::Divide | Operator::Modulo, _)) => 7,
            _ => 6,
        },
        ExprKind::Negate(_) => 9,
        _ => ATOM,
    }
}

struct Writer<'a> {
    statement: &'a Statement,
    out: String,
}

impl Writer<'_> {
    fn expr(&mut self, expr: &Expr) -> Result {
        self.after("", expr, 0)
    }

    /// Writes `prefix` and then `expr`, in brackets if its precedence is below `least`.
    fn after(&mut self, prefix: &str, expr: &Expr, least: u8) -> Result {
        let (open, close) = if precedence(expr) < least { ("(", ")") } else { ("", "") };
        write!(self.out, "{prefix}{open}")?;
        with_stack(|| self.bare(expr))?;
        self.out.write_str(close)
    }

    fn optional(&mut self, prefix: &str, expr: &Option<Box<Expr>>) -> Result {
        expr.as_ref().map_or(Ok(()), |expr| self.after(prefix, expr, 0))
    }

    fn joined(&mut self, separator: &str, items: &[Expr], least: u8) -> Result {
        let mut items = items.iter().enumerate();
        items.try_for_each(|(at, item)| {
            self.after(if at == 0 { "" } else { separator }, item, least)
        })
    }

    fn chain<'e>(
        &mut self,
        first: &Expr,
        rest: impl IntoIterator<Item = (&'static str, &'e Expr)>,
        least: u8,
    ) -> Result {
        self.after("", first, least)?;
        rest.into_iter()
            .try_for_each(|(symbol, next)| self.after(&format!(" {symbol} "), next, least))
    }

    fn map(&mut self, all: bool, entries: &[(Arc<str>, Expr)]) -> Result {
        self.out.push_str(if all { "{.*" } else { "{" });
        for (at, (key, value)) in entries.iter().enumerate() {
            let comma = if all || at > 0 { ", " } else { "" };
            self.after(&format!("{comma}{key}: "), value, 0)?;
        }
        self.out.write_str("}")
    }

    fn bare(&mut self, expr: &Expr) -> Result {
        let statement = self.statement;
        let name = |slot: &Slot| statement.describe_slot(*slot);
        let tighter = precedence(expr) + 1;
        match &expr.kind {
            ExprKind::Literal(Literal::Null) => self.out.write_str("null"),
            ExprKind::Literal(Literal::Bool(value)) => write!(self.out, "{value}"),
            ExprKind::Literal(Literal::Int(value)) => write!(self.out, "{value}"),
            ExprKind::Literal(Literal::Float(value)) => write!(self.out, "{value:?}"),
            ExprKind::Literal(Literal::Text(text)) => write!(self.out, "'{}'", text.escape_debug()),
            ExprKind::Parameter(at) => write!(self.out, "${}", statement.parameters[*at].name),
            ExprKind::Constant(at) => write!(self.out, "constant_{at}"),
            ExprKind::Variable(slot) => self.out.write_str(&name(slot)),
            ExprKind::Property(base, key) => {
                self.after("", base, ATOM)?;
                write!(self.out, ".{}", statement.keys[key.0 as usize].name)
            }
            ExprKind::HasLabels(base, test) => {
                self.after("", base, ATOM)?;
                self.out.push(':');
                self.labels(test, false)
            }
            ExprKind::List(items) => {
                self.out.push('[');
                self.joined(", ", items, 0)?;
                self.out.write_str("]")
            }
            ExprKind::Map(entries) => self.map(false, entries),
            ExprKind::MapProjection { base, all, entries } => {
                self.after("", base, ATOM)?;
                self.map(*all, entries)
            }
            ExprKind::Index(base, index) => {
                self.after("", base, ATOM)?;
                self.after("[", index, 0)?;
                self.out.write_str("]")
            }
            ExprKind::Slice { list, from, to } => {
                self.after("", list, ATOM)?;
                self.out.push('[');
                self.optional("", from)?;
                self.out.push_str("..");
                self.optional("", to)?;
                self.out.write_str("]")
            }
            ExprKind::Not(operand) => self.after("NOT ", operand, tighter),
            ExprKind::Negate(operand) => self.after("-", operand, tighter),
            ExprKind::IsNull(operand) => {
                self.after("", operand, tighter)?;
                self.out.write_str(" IS NULL")
            }
            ExprKind::IsType { operand, types, nullable } => {
                self.after("", operand, tighter)?;
                let suffix = if *nullable { "" } else { " NOT NULL" };
                let types: Vec<_> = types.iter().map(|ty| format!("{ty}{suffix}")).collect();
                write!(self.out, " IS :: {}", types.join(" | "))
            }
            ExprKind::And(items) => self.joined(" AND ", items, tighter),
            ExprKind::Or(items) => self.joined(" OR ", items, tighter),
            ExprKind::Xor(items) => self.joined(" XOR ", items, tighter),
            ExprKind::Compare(op, left, right) => {
                self.chain(left, [(op.symbol(), &**right)], tighter)
            }
            ExprKind::TextTest(op, left, right) => {
                self.chain(left, [(op.symbol(), &**right)], tighter)
            }
            ExprKind::In(item, list) => self.chain(item, [("IN", &**list)], tighter),
            ExprKind::CompareChain(first, rest) => {
                self.chain(first, rest.iter().map(|(op, next)| (op.symbol(), next)), tighter)
            }
            ExprKind::Arithmetic(first, rest) => {
                self.chain(first, rest.iter().map(|(op, next)| (op.symbol(), next)), tighter)
            }
            ExprKind::Case { subject, branches, otherwise } => {
                self.out.push_str("CASE");
                self.optional(" ", subject)?;
                for (when, then) in branches {
                    self.after(" WHEN ", when, 0)?;
                    self.after(" THEN ", then, 0)?;
                }
                self.optional(" ELSE ", otherwise)?;
                self.out.write_str(" END")
            }
            ExprKind::Function(function, arguments) => {
                write!(self.out, "{}(", function.name())?;
                self.joined(", ", arguments, 0)?;
                self.out.write_str(")")
            }
            ExprKind::Comprehension { variable, list, filter, map } => {
                self.after(&format!("[{} IN ", name(variable)), list, 0)?;
                self.optional(" WHERE ", filter)?;
                self.optional(" | ", map)?;
                self.out.write_str("]")
            }
            ExprKind::Quantified { quantifier, variable, list, predicate } => {
                let word = match quantifier {
                    Quantifier::All => "all",
                    Quantifier::Any => "any",
                    Quantifier::None => "none",
                    Quantifier::Single => "single",
                };
                self.after(&format!("{word}({} IN ", name(variable)), list, 0)?;
                self.after(" WHERE ", predicate, 0)?;
                self.out.write_str(")")
            }
            ExprKind::Reduce { accumulator, initial, variable, list, step } => {
                self.after(&format!("reduce({} = ", name(accumulator)), initial, 0)?;
                self.after(&format!(", {} IN ", name(variable)), list, 0)?;
                self.after(" | ", step, 0)?;
                self.out.write_str(")")
            }
            ExprKind::Path(first, steps) => {
                write!(self.out, "({})", name(first))?;
                let mut steps = steps.iter();
                steps.try_for_each(|(edge, node)| {
                    write!(self.out, "-[{}]-({})", name(edge), name(node))
                })
            }
            ExprKind::Subquery(at) => {
                let word = match statement.subqueries.get(*at).map(|subquery| subquery.result) {
                    Some(SubqueryResult::Exists) => "EXISTS ",
                    Some(SubqueryResult::Count) => "COUNT ",
                    Some(SubqueryResult::Collect(_)) => "COLLECT ",
                    Some(SubqueryResult::First(_)) | None => "",
                };
                write!(self.out, "{word}{{ subquery {at} }}")
            }
        }
    }

    fn labels(&mut self, test: &LabelTest, is_operand: bool) -> Result {
        let (tests, separator) = match test {
            LabelTest::Has(label) => {
                return self.out.write_str(&self.statement.labels[label.0 as usize].name);
            }
            LabelTest::Wildcard => return self.out.write_str("%"),
            LabelTest::Not(inner) => {
                self.out.push('!');
                return with_stack(|| self.labels(inner, true));
            }
            LabelTest::All(tests) => (tests, "&"),
            LabelTest::Any(tests) => (tests, "|"),
        };
        self.out.push_str(if is_operand { "(" } else { "" });
        for (at, test) in tests.iter().enumerate() {
            self.out.push_str(if at == 0 { "" } else { separator });
            with_stack(|| self.labels(test, true))?;
        }
        self.out.write_str(if is_operand { ")" } else { "" })
    }
}
