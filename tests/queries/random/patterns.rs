//! Random patterns, and a matcher that tries every way to lay one on the model.

use std::fmt::Write;
use std::ops::RangeInclusive;

use super::expressions::equals;
use super::generator::{Bindings, Generator, Kind, Matcher, Part, Variable, join, position};
use super::model::{Element, Model};
use crate::literal::Literal;

type LabelTest = fn(&[&str]) -> bool;

const NODE_LABELS: [(&str, LabelTest); 8] = [
    (":A", |labels| labels.contains(&"A")),
    (":B", |labels| labels.contains(&"B")),
    (":C", |labels| labels.contains(&"C")),
    (":Shared", |labels| labels.contains(&"Shared")),
    (":Hot", |labels| labels.contains(&"Hot")),
    (":Shared:Hot", |labels| labels.contains(&"Shared") && labels.contains(&"Hot")),
    (":A|C", |labels| labels.contains(&"A") || labels.contains(&"C")),
    (":!B", |labels| !labels.contains(&"B")),
];

const EDGE_LABELS: [(&str, LabelTest); 5] = [
    (":R", |labels| labels == ["R"]),
    (":S", |labels| labels == ["S"]),
    (":T", |labels| labels == ["T"]),
    (":R|S", |labels| labels != ["T"]),
    (":T|R", |labels| labels != ["S"]),
];

const LENGTHS: [(&str, RangeInclusive<usize>); 7] = [
    ("*0..1", 0..=1),
    ("*0..2", 0..=2),
    ("*..2", 1..=2),
    ("*1..3", 1..=3),
    ("*", 1..=usize::MAX),
    ("*2", 2..=2),
    ("*2..3", 2..=3),
];

/// What is between a node's parentheses or an edge's brackets.
#[derive(Default)]
struct Filler {
    variable: Option<Variable>,
    labels: Option<(&'static str, LabelTest)>,
    property: Option<(&'static str, Literal)>,
}

impl Filler {
    fn text(&self, length: &str) -> String {
        let mut text = join(self.variable, "") + self.labels.map_or("", |(text, _)| text) + length;
        if let Some((name, value)) = &self.property {
            write!(text, " {{{name}: {value:?}}}").unwrap();
        }
        text
    }

    fn accepts(&self, element: &Element) -> bool {
        let has = |(name, value): &(&str, Literal)| equals(&element.get(name), value) == Some(true);
        self.labels.is_none_or(|(_, test)| test(&element.labels()))
            && self.property.as_ref().is_none_or(has)
    }
}

/// The row with a value for a variable, unless the variable has another.
fn bind(row: &Bindings, variable: Option<Variable>, value: usize) -> Option<Bindings> {
    let mut row = row.clone();
    let Some(variable) = variable else { return Some(row) };
    (*row.entry(variable.number).or_insert(value.into()) == value.into()).then_some(row)
}

struct Hop {
    edge: Filler,
    /// The text on each side of the brackets.
    arrow: (&'static str, &'static str),
    length: Option<(&'static str, RangeInclusive<usize>)>,
    node: Filler,
}

impl Hop {
    /// Keeps a hop with no bound to the rarest type and one direction. The model may rule out its
    /// start early, while a plain plan lists every path before it tests anything.
    fn with_few_paths(mut self) -> Self {
        if self.length.as_ref().is_some_and(|(text, _)| *text == "*") {
            self.edge.labels = Some(EDGE_LABELS[2]);
            if self.arrow == ("-", "-") {
                self.arrow = ("-", "->");
            }
        }
        self
    }

    /// The edges that lead on from a node, each with its far end.
    fn steps(&self, model: &Model, node: usize) -> Vec<(usize, usize)> {
        let mut steps = Vec::new();
        for &edge in &model.elements[node].edges {
            let [source, target] = model.elements[edge].ends.unwrap();
            if !model.step() || !self.edge.accepts(&model.elements[edge]) {
                continue;
            }
            if source == node && self.arrow.0 != "<-" {
                steps.push((edge, target));
            } else if target == node && self.arrow.1 != "->" {
                steps.push((edge, source));
            }
        }
        steps
    }

    /// Every way to take this hop without using an edge twice.
    fn extend(&self, model: &Model, start: &Partial) -> Vec<Partial> {
        let lengths = self.length.clone().map_or(1..=1, |(_, lengths)| lengths);
        let mut found = Vec::new();
        let mut pending = vec![(start.node, start.used.clone())];
        while let Some((node, used)) = pending.pop() {
            let length = used.len() - start.used.len();
            if length < *lengths.end() {
                let steps = self.steps(model, node).into_iter();
                let unused = steps.filter(|(edge, _)| !used.contains(edge));
                pending.extend(unused.map(|(edge, far)| (far, [&used[..], &[edge]].concat())));
            }
            if lengths.contains(&length) && self.node.accepts(&model.elements[node]) {
                let edge = if self.length.is_some() { length } else { used[used.len() - 1] };
                let row = bind(&start.row, self.edge.variable, edge);
                let row = row.and_then(|row| bind(&row, self.node.variable, node));
                let length = start.length + length;
                found.extend(row.map(|row| Partial { row, node, used, length }));
            }
        }
        found
    }

    /// The length of the shortest paths to each node that can be reached, and how many there are.
    fn shortest(&self, model: &Model, start: usize) -> Vec<(usize, usize, usize)> {
        let most = *self.length.as_ref().unwrap().1.end();
        let mut reached = vec![(start, 0, 1)];
        let mut next = 0;
        while let Some(&(node, length, ways)) = reached.get(next).filter(|found| found.1 < most) {
            for (_, far) in self.steps(model, node) {
                match reached.iter_mut().find(|found| found.0 == far) {
                    Some(found) if found.1 == length + 1 => found.2 += ways,
                    Some(_) => {}
                    None => reached.push((far, length + 1, ways)),
                }
            }
            next += 1;
        }
        reached
    }
}

/// A match of the start of a pattern.
#[derive(Default)]
struct Partial {
    row: Bindings,
    node: usize,
    used: Vec<usize>,
    /// The number of edges in the current chain.
    length: usize,
}

struct Chain {
    path: Option<Variable>,
    start: Filler,
    hops: Vec<Hop>,
}

impl Chain {
    fn text(&self) -> String {
        let mut text = self.path.map_or(String::new(), |path| format!("{path} = "));
        write!(text, "({})", self.start.text("")).unwrap();
        for Hop { edge, arrow: (left, right), length, node } in &self.hops {
            let edge = edge.text(length.as_ref().map_or("", |(text, _)| text));
            write!(text, "{left}[{edge}]{right}({})", node.text("")).unwrap();
        }
        text
    }

    fn starts(&self, model: &Model, before: &Partial) -> Vec<Partial> {
        let bound = self.start.variable.filter(|start| before.row.contains_key(&start.number));
        let nodes: Vec<_> = match bound {
            Some(start) => position(&before.row, start).into_iter().collect(),
            None => model.nodes().take_while(|_| model.step()).collect(),
        };
        let nodes = nodes.into_iter().filter(|&node| self.start.accepts(&model.elements[node]));
        let start = |node| {
            let row = bind(&before.row, self.start.variable, node)?;
            Some(Partial { row, node, used: before.used.clone(), length: 0 })
        };
        nodes.filter_map(start).collect()
    }

    fn extend(&self, model: &Model, before: &Partial) -> Vec<Partial> {
        let mut found = self.starts(model, before);
        for hop in &self.hops {
            found = found.iter().flat_map(|partial| hop.extend(model, partial)).collect();
        }
        for partial in &mut found {
            partial.row.extend(self.path.map(|path| (path.number, partial.length.into())));
        }
        found
    }
}

fn matcher(chains: Vec<Chain>) -> Matcher {
    Part::new(join(chains.iter().map(Chain::text), ", "), move |model, row| {
        let mut found = vec![Partial { row: row.clone(), ..Partial::default() }];
        for chain in &chains {
            found = found.iter().flat_map(|partial| chain.extend(model, partial)).collect();
        }
        found.into_iter().map(|partial| partial.row).collect()
    })
}

impl Generator {
    fn filler(&mut self, variable: Option<Variable>, kind: Kind) -> Filler {
        let labels = match kind {
            Kind::Node => self.one_in(3).then(|| self.choose(&NODE_LABELS)),
            _ => self.one_in(2).then(|| self.choose(&EDGE_LABELS)),
        };
        let name = self.choose(&["uid", "k", "k", "k", "n", "s"]);
        let property = self.one_in(8).then(|| (name, self.value_for(name)));
        Filler { variable, labels, property }
    }

    /// A node that is, in `reuse` cases of ten, one that is already bound.
    fn node(&mut self, reuse: u8) -> Filler {
        let variable = match self.existing(&[Kind::Node]) {
            Some(bound) if self.rng.u8(..10) < reuse => match self.one_in(5) {
                true => Some(bound),
                false => return Filler { variable: Some(bound), ..Filler::default() },
            },
            Some(_) if self.one_in(4) => None,
            _ => Some(self.declare(Kind::Node)),
        };
        self.filler(variable, Kind::Node)
    }

    fn hop(&mut self, variable: Option<Variable>, is_long: bool, node: Filler) -> Hop {
        let edge = self.filler(variable, Kind::Edge);
        let arrow = self.choose(&[("-", "->"), ("<-", "-"), ("-", "-")]);
        Hop { edge, arrow, length: is_long.then(|| self.rng.choice(LENGTHS).unwrap()), node }
    }

    /// `earlier` holds edges of earlier clauses, which the chain may use once.
    fn chain(&mut self, hops: usize, earlier: &mut Vec<Variable>) -> Chain {
        let start = self.node(if self.avoids_products { 10 } else { 8 });
        let hops = (0..hops).map(|_| {
            let is_long = self.one_in(5);
            let variable = match self.rng.u8(..12) {
                0 if !is_long => earlier.pop(),
                1..=4 => Some(self.declare(if is_long { Kind::Edges } else { Kind::Edge })),
                _ => None,
            };
            let node = self.node(2);
            self.hop(variable, is_long, node).with_few_paths()
        });
        let hops = hops.collect();
        Chain { path: self.one_in(10).then(|| self.declare(Kind::Path)), start, hops }
    }

    fn chains(&mut self, count: usize, hops: &[usize]) -> Matcher {
        let mut earlier = self.scope.clone();
        earlier.retain(|variable| variable.kind == Kind::Edge);
        let chains = (0..count).map(|_| {
            let hops = self.choose(hops);
            self.chain(hops, &mut earlier)
        });
        let pattern = matcher(chains.collect());
        self.maybe_filtered(pattern)
    }

    fn maybe_filtered(&mut self, pattern: Matcher) -> Matcher {
        if self.one_in(2) {
            return pattern;
        }
        let test = self.predicate();
        Part::new(format!("{pattern} WHERE {test}"), move |model, row| {
            let mut rows = pattern.on(model, row);
            rows.retain(|row| test.on(model, row) == true.into());
            rows
        })
    }

    /// What follows `MATCH`.
    pub fn pattern(&mut self) -> Matcher {
        let count = self.choose(&[1, 1, 1, 2, 2, 3]);
        self.chains(count, if count == 1 { &[0, 1, 1, 2, 2, 3] } else { &[0, 1, 1, 1, 2] })
    }

    pub fn subquery_pattern(&mut self, is_one_chain: bool) -> Matcher {
        let count = if is_one_chain { 1 } else { self.choose(&[1, 1, 1, 2]) };
        self.chains(count, &[1, 1, 2])
    }

    /// A pattern that binds nothing, and so can be a predicate.
    pub fn bare_pattern(&mut self) -> Option<Matcher> {
        let start = Filler { variable: Some(self.existing(&[Kind::Node])?), ..Filler::default() };
        let hops = (0..self.rng.u8(1..3)).map(|_| {
            let end = self.existing(&[Kind::Node]).filter(|_| self.one_in(2));
            let node = self.filler(end, Kind::Node);
            let is_long = self.one_in(5);
            self.hop(None, is_long, node).with_few_paths()
        });
        Some(matcher(vec![Chain { path: None, start, hops: hops.collect() }]))
    }

    /// What follows `MATCH` in a search for shortest paths.
    pub fn shortest_pattern(&mut self) -> Matcher {
        let [start, end] = [8, 3].map(|reuse| {
            let mut node = self.node(reuse);
            node.variable.get_or_insert_with(|| self.declare(Kind::Node));
            node
        });
        let ends = [start.variable.unwrap(), end.variable.unwrap()];
        let mut hop = self.hop(None, true, end);
        let length = LENGTHS[self.rng.usize(..5)].clone();
        let least = *length.1.start();
        hop.length = Some(length);
        let chain = Chain { path: None, start, hops: vec![hop] };

        let path = self.declare(Kind::Path);
        let wants_all = self.rng.bool();
        let function = if wants_all { "allShortestPaths" } else { "shortestPath" };
        let mut text = format!("{path} = {function}({})", chain.text());
        if least > 0 {
            write!(text, " WHERE {} <> {}", ends[0], ends[1]).unwrap();
        }
        Part::new(text, move |model, row| {
            let hop = &chain.hops[0];
            let mut rows = Vec::new();
            for start in chain.starts(model, &Partial { row: row.clone(), ..Partial::default() }) {
                for (end, length, ways) in hop.shortest(model, start.node) {
                    let Some(mut row) = bind(&start.row, Some(ends[1]), end) else { continue };
                    if length >= least && hop.node.accepts(&model.elements[end]) {
                        row.insert(path.number, length.into());
                        let copies = 0..if wants_all { ways } else { 1 };
                        rows.extend(copies.take_while(|_| model.step()).map(|_| row.clone()));
                    }
                }
            }
            rows
        })
    }
}
