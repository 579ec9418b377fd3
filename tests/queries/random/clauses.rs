//! Random clauses, and whole queries that read.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use super::expressions::{compare, property, variable};
use super::generator::{Bindings, Expression, Generator, Kind, Matcher, Part, Variable, join};
use super::model::Model;
use crate::literal::Literal;
use crate::table::Row;

/// A column of `WITH` or `RETURN`.
struct Item {
    name: Variable,
    value: Expression,
    /// The function, and whether it takes distinct values.
    aggregate: Option<(&'static str, bool)>,
}

impl Item {
    fn text(&self) -> String {
        let Self { name, value, aggregate } = self;
        match aggregate {
            None if value.text == name.to_string() => name.to_string(),
            None => format!("{value} AS {name}"),
            Some((function, is_distinct)) => {
                let distinct = if *is_distinct { "DISTINCT " } else { "" };
                match *function {
                    "collect" => format!("size(collect({distinct}{value})) AS {name}"),
                    _ => format!("{function}({distinct}{value}) AS {name}"),
                }
            }
        }
    }

    /// The column's value for a group of rows.
    fn of_group(&self, model: &Model, group: &[&Bindings]) -> Literal {
        let Some((function, is_distinct)) = self.aggregate else {
            return self.value.on(model, group[0]);
        };
        let mut values: Vec<_> = group.iter().map(|row| self.value.on(model, row)).collect();
        values.retain(|value| *value != Literal::Null);
        values.sort();
        if is_distinct {
            values.dedup();
        }
        match function {
            "count" | "collect" => values.len().into(),
            "sum" => values.iter().map(Literal::int).sum::<i64>().into(),
            "min" => values.first().cloned().unwrap_or(Literal::Null),
            _ => values.pop().unwrap_or(Literal::Null),
        }
    }
}

/// What follows `WITH` or `RETURN`.
struct Projection {
    items: Vec<Item>,
    is_distinct: bool,
    /// Every column with whether it descends, so that the order is total. Or none.
    order: Vec<(usize, bool)>,
    skip: Option<usize>,
    limit: Option<usize>,
}

impl Projection {
    fn text(&self) -> String {
        let mut text = String::from(if self.is_distinct { "DISTINCT " } else { "" });
        text += &join(self.items.iter().map(Item::text), ", ");
        let keys = self.order.iter().map(|&(column, descends)| {
            let name = self.items[column].name;
            let uid = if matches!(name.kind, Kind::Node | Kind::Edge) { ".uid" } else { "" };
            format!("{name}{uid}{}", if descends { " DESC" } else { "" })
        });
        if !self.order.is_empty() {
            write!(text, " ORDER BY {}", join(keys, ", ")).unwrap();
        }
        text.extend(self.skip.map(|skip| format!(" SKIP {skip}")));
        text.extend(self.limit.map(|limit| format!(" LIMIT {limit}")));
        text
    }

    fn apply(&self, model: &Model, rows: &[Bindings]) -> Vec<Bindings> {
        let keys: Vec<_> = self.items.iter().filter(|item| item.aggregate.is_none()).collect();
        let mut groups: Vec<Vec<_>> = rows.iter().map(|row| vec![row]).collect();
        if keys.is_empty() {
            groups = vec![rows.iter().collect()];
        } else if keys.len() < self.items.len() || self.is_distinct {
            let mut by_key = BTreeMap::<Row, Vec<_>>::new();
            for row in rows {
                let key = keys.iter().map(|item| item.value.on(model, row)).collect();
                by_key.entry(key).or_default().push(row);
            }
            groups = by_key.into_values().collect();
        }
        let row =
            |group: &Vec<_>| self.items.iter().map(|item| item.of_group(model, group)).collect();
        let mut rows: Vec<Row> = groups.iter().map(row).collect();
        rows.sort_by(|a, b| self.compare(a, b));
        let rows = rows.into_iter().skip(self.skip.unwrap_or(0));
        let names = || self.items.iter().map(|item| item.name.number);
        rows.take(self.limit.unwrap_or(usize::MAX)).map(|row| names().zip(row).collect()).collect()
    }

    fn compare(&self, a: &Row, b: &Row) -> Ordering {
        let orders = self.order.iter().map(|&(column, descends)| {
            let nulls_last = (a[column] == Literal::Null).cmp(&(b[column] == Literal::Null));
            let order = compare(&a[column], &b[column]).unwrap_or(nulls_last);
            if descends { order.reverse() } else { order }
        });
        orders.fold(Ordering::Equal, Ordering::then)
    }
}

/// The clauses of one matcher, and then those of another for each row.
pub fn then(first: Matcher, second: Matcher) -> Matcher {
    Part::new(format!("{first}\n{second}"), move |model, row| {
        let rows = first.on(model, row);
        rows.iter().take_while(|_| model.step()).flat_map(|row| second.on(model, row)).collect()
    })
}

fn projected(input: Matcher, keyword: &str, projection: Projection) -> Matcher {
    Part::new(format!("{input}\n{keyword} {}", projection.text()), move |model, row| {
        projection.apply(model, &input.on(model, row))
    })
}

impl Generator {
    pub fn match_clause(&mut self, is_optional: bool) -> Matcher {
        let known = self.scope.len();
        let pattern = if self.one_in(10) { self.shortest_pattern() } else { self.pattern() };
        let new = self.scope[known..].to_vec();
        let keyword = if is_optional { "OPTIONAL MATCH" } else { "MATCH" };
        Part::new(format!("{keyword} {pattern}"), move |model, row| {
            let mut rows = pattern.on(model, row);
            if is_optional && rows.is_empty() {
                rows.push(row.clone());
                rows[0].extend(new.iter().map(|variable| (variable.number, Literal::Null)));
            }
            rows
        })
    }

    fn unwind(&mut self) -> Matcher {
        let items: Vec<_> = (0..self.rng.u8(1..4)).map(|_| self.integer()).collect();
        let name = self.declare(Kind::Number);
        Part::new(format!("UNWIND [{}] AS {name}", join(&items, ", ")), move |model, row| {
            let with = |item: &Expression| {
                row.clone().into_iter().chain([(name.number, item.on(model, row))]).collect()
            };
            items.iter().map(with).collect()
        })
    }

    fn call(&mut self) -> Matcher {
        let imports: Vec<_> = self.existing(&[Kind::Node]).into_iter().collect();
        let (body, names) = self.nested(|inner| {
            inner.scope.clone_from(&imports);
            let is_optional = inner.one_in(5);
            let matches = inner.match_clause(is_optional);
            (projected(matches, "RETURN", inner.projection(true, true)), inner.scope.clone())
        });
        self.scope.extend(names);
        let text = match (imports.first(), self.rng.bool()) {
            (Some(import), true) => format!("CALL {{ WITH {import} {body} }}"),
            _ => format!("CALL ({}) {{ {body} }}", join(&imports, ", ")),
        };
        Part::new(text, move |model, row| {
            let results = body.on(model, row).into_iter();
            results.map(|result| row.clone().into_iter().chain(result).collect()).collect()
        })
    }

    fn key(&mut self, keeps_elements: bool, renames: bool) -> Item {
        let element = self.existing(&[Kind::Node, Kind::Node, Kind::Edge]);
        let (kind, value) = match (self.rng.u8(..6), element) {
            (0..=3, Some(name)) if keeps_elements && !renames && !self.one_in(5) => {
                return Item { name, value: variable(name), aggregate: None };
            }
            (0..=3, Some(element)) if keeps_elements => (element.kind, variable(element)),
            (0..=2, Some(element)) => (Kind::Number, property(element, "uid")),
            (5, _) => (Kind::Text, self.text()),
            _ => (Kind::Number, self.integer()),
        };
        Item { name: self.fresh(kind), value, aggregate: None }
    }

    fn aggregate(&mut self) -> Item {
        let function = self.choose(&["count", "count", "count", "sum", "min", "max", "collect"]);
        let mut is_distinct = self.one_in(3);
        let element = self.existing(&[Kind::Node, Kind::Edge]);
        let (kind, value) = match (function, self.rng.u8(..4), element) {
            ("count", 0 | 1, _) => {
                is_distinct = false;
                (Kind::Number, Part::new("*".into(), |_, _| true.into()))
            }
            ("count" | "collect", 2, Some(element)) => (Kind::Number, variable(element)),
            ("min" | "max", 0, _) => (Kind::Text, self.text()),
            _ => (Kind::Number, self.integer()),
        };
        Item { name: self.fresh(kind), value, aggregate: Some((function, is_distinct)) }
    }

    /// Generates the columns, and makes them the scope.
    fn projection(&mut self, keeps_elements: bool, renames: bool) -> Projection {
        let aggregates = self.choose(&[0, 0, 0, 1, 1, 2]);
        let keys = if aggregates > 0 { self.rng.u8(..3) } else { self.rng.u8(1..4) };
        let mut items: Vec<_> = (0..keys).map(|_| self.key(keeps_elements, renames)).collect();
        let mut names = BTreeSet::new();
        items.retain(|item| names.insert(item.name.number));
        items.extend((0..aggregates).map(|_| self.aggregate()));
        self.scope = items.iter().map(|item| item.name).collect();

        let is_ordered = self.one_in(3);
        let columns = 0..if is_ordered { items.len() } else { 0 };
        let mut order: Vec<_> = columns.map(|column| (column, self.rng.bool())).collect();
        self.rng.shuffle(&mut order);
        let skip = (is_ordered && self.one_in(4)).then(|| self.rng.usize(..3));
        let limit =
            (is_ordered && !self.one_in(4)).then(|| self.choose(&[0, 1, 1, 2, 3, 5, 5, 20]));
        Projection { items, is_distinct: self.one_in(4), order, skip, limit }
    }

    fn with(&mut self, input: Matcher) -> Matcher {
        let rows = projected(input, "WITH", self.projection(true, false));
        if !self.one_in(3) {
            return rows;
        }
        let test = self.predicate();
        Part::new(format!("{rows} WHERE {test}"), move |model, row| {
            let mut rows = rows.on(model, row);
            rows.retain(|row| test.on(model, row) == true.into());
            rows
        })
    }

    /// A query, and whether its rows are in order.
    pub fn reading_query(&mut self) -> (Part<Vec<Row>>, bool) {
        let mut query = if self.one_in(10) { self.unwind() } else { self.match_clause(false) };
        for _ in 0..self.choose(&[0, 0, 0, 1, 1, 2, 3]) {
            query = match self.rng.u8(..10) {
                0..=2 => then(query, self.match_clause(false)),
                3..=5 => then(query, self.match_clause(true)),
                6 => then(query, if self.one_in(3) { self.unwind() } else { self.call() }),
                _ => self.with(query),
            };
        }
        let projection = self.projection(false, true);
        let is_ordered = !projection.order.is_empty();
        let query = projected(query, "RETURN", projection);
        let rows = Part::new(query.text.clone(), move |model, row| {
            // The columns were numbered in their order.
            query.on(model, row).into_iter().map(|row| row.into_values().collect()).collect()
        });
        (rows, is_ordered)
    }
}
