//! Runs the steps of one scenario.

use std::time::{Duration, Instant};

use capngraph::query::{self, Phase, QueryOptions, Rewrite};
use capngraph::{Error, Graph, Schema};
use capngraph_tests::{Scratch, data, quick, scratch_with};

use super::effects::{Contents, Effects};
use super::gherkin::{Scenario, Step};
use super::procedures;
use crate::literal::Literal;
use crate::table::{Table, params};

/// The error says how the scenario failed.
pub type Verdict = Result<(), String>;

/// Turns a query that never ends into a failure.
const PATIENCE: Duration = Duration::from_secs(60);

struct Run<'a> {
    /// Stands in for the scenario's own graph until something writes, because it is costly to
    /// create thousands of stores.
    empty: &'a Graph,
    own: Option<Scratch>,
    options: QueryOptions,
    params: Vec<(String, Literal)>,
    /// The outcome of the last query, until a step has checked it.
    outcome: Option<capngraph::Result<Table>>,
    effects: Effects,
}

pub fn run(scenario: &Scenario, empty: &Graph, rewrites: &[Rewrite]) -> Verdict {
    let mut run = Run {
        empty,
        own: None,
        options: QueryOptions::new().rewrites(rewrites).deadline(Instant::now() + PATIENCE),
        params: Vec::new(),
        outcome: None,
        effects: Effects::new(),
    };
    scenario.steps.iter().try_for_each(|step| run.step(step))?;
    if run.outcome.is_some() {
        return Err("no step checks the last query".into());
    }
    let problems = run.own.map(|graph| graph.read().unwrap().check().unwrap().problems);
    compare("problems", &Vec::new(), &problems.unwrap_or_default())
}

impl Run<'_> {
    fn step(&mut self, step: &Step) -> Verdict {
        match step.text.as_str() {
            "any graph" | "an empty graph" => Ok(()),
            "having executed:" => self.set_up(&step.block),
            "parameters are:" => {
                let param = |row: &Vec<String>| (row[0].clone(), Literal::parse(&row[1]));
                self.params = step.table.iter().map(param).collect();
                Ok(())
            }
            "executing query:" | "executing control query:" => {
                let before = Contents::read(self.graph()).unwrap();
                self.outcome = Some(self.execute(&step.block));
                self.effects = Contents::read(self.graph()).unwrap().effects_since(&before);
                Ok(())
            }
            "the result should be empty" => compare("rows", &Vec::new(), &self.table()?.rows),
            "the result should be, in any order:"
            | "the result should be, in order:"
            | "the result should be (ignoring element order for lists):"
            | "the result should be, in order (ignoring element order for lists):" => {
                self.check_rows(step)
            }
            "no side effects" | "the side effects should be:" => {
                let counts = step.table.iter().map(|row| (row[0].clone(), row[1].parse().unwrap()));
                let expected: Effects = counts.filter(|(_, count)| *count > 0).collect();
                compare("side effects", &expected, &self.effects)
            }
            _ => self.step_with_arguments(step),
        }
    }

    fn step_with_arguments(&mut self, step: &Step) -> Verdict {
        let text = &step.text;
        if let Some(name) = text.strip_prefix("the ").and_then(|rest| rest.strip_suffix(" graph")) {
            let path = data(&format!("tck/graphs/{name}/{name}.cypher"));
            self.set_up(&std::fs::read_to_string(path).unwrap())
        } else if let Some(signature) = text.strip_prefix("there exists a procedure ") {
            let options = std::mem::replace(&mut self.options, QueryOptions::new());
            self.options = options.procedure(procedures::declare(signature, &step.table));
            Ok(())
        } else if let Some((class, rest)) = text.split_once(" should be raised at ") {
            let (phase, code) = rest.split_once(": ").unwrap();
            self.check_error(class.trim_start_matches("a "), phase, code)
        } else {
            Err(format!("unknown step: {text}"))
        }
    }

    fn graph(&self) -> &Graph {
        self.own.as_deref().unwrap_or(self.empty)
    }

    fn set_up(&mut self, text: &str) -> Verdict {
        self.execute(text).map(drop).map_err(|error| format!("the setup failed: {error}"))
    }

    fn execute(&mut self, text: &str) -> capngraph::Result<Table> {
        let params = params(&self.params);
        if !query::writes(text).unwrap_or(false) {
            let txn = self.graph().read()?;
            return Table::read(txn.query_with(text, params, &self.options)?);
        }
        let graph = self.own.get_or_insert_with(|| scratch_with(quick(), &Schema::open_graph()));
        // This commits after a failed statement too, which must have left nothing behind.
        graph.write(|txn| Ok(txn.query_with(text, params, &self.options).and_then(Table::read)))?
    }

    fn table(&mut self) -> Result<Table, String> {
        let outcome = self.outcome.take().ok_or("no query has run")?;
        outcome.map_err(|error| format!("expected a result, got {error}"))
    }

    fn check_rows(&mut self, step: &Step) -> Verdict {
        let Table { columns, rows: mut got } = self.table()?;
        compare("columns", &step.table[0], &columns)?;
        let parse = |row: &Vec<String>| row.iter().map(|cell| Literal::parse(cell)).collect();
        let mut expected: Vec<Vec<_>> = step.table[1..].iter().map(parse).collect();
        for rows in [&mut expected, &mut got] {
            if step.text.contains("ignoring element order") {
                rows.iter_mut().flatten().for_each(Literal::sort_lists);
            }
            if !step.text.contains("in order") {
                rows.sort();
            }
        }
        compare("rows", &expected, &got)
    }

    fn check_error(&mut self, class: &str, phase: &str, code: &str) -> Verdict {
        let expected = format!("expected {class} at {phase}: {code}");
        let error = match self.outcome.take().ok_or("no query has run")? {
            Err(Error::Query(error)) => error,
            Err(error) => return Err(format!("{expected}\ngot {error:?}")),
            Ok(table) => return Err(format!("{expected}\ngot rows {:?}", table.rows)),
        };
        let got_class = format!("{:?}", error.class());
        let got_phase = if error.phase() == Phase::Compile { "compile time" } else { "runtime" };
        let got_code = format!("{:?}", error.code());
        let is_expected = class == got_class
            && (phase == got_phase || phase == "any time")
            && (code == got_code || code == "*");
        if !is_expected {
            let message = error.message();
            return Err(format!(
                "{expected}\ngot {got_class} at {got_phase}: {got_code} ({message})"
            ));
        }
        compare("side effects", &Effects::new(), &self.effects)
    }
}

fn compare<T: PartialEq + std::fmt::Debug>(what: &str, expected: &T, got: &T) -> Verdict {
    if expected == got {
        return Ok(());
    }
    Err(format!("expected {what} {expected:?}\ngot {what} {got:?}"))
}
