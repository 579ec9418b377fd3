//! Ladybug, in a Python process that answers one line of JSON with another.

use std::cell::RefCell;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result};
use capngraph_benches::dataset::{key, weight};
use capngraph_benches::workload::{Query, REQUEST, System, Workload, YOUNG};
use serde_json::{Value, json};

use crate::graph::Files;

pub struct Ladybug(RefCell<Child>);

impl Ladybug {
    /// Returns once Python has imported it.
    pub fn start() -> Result<Self> {
        let mut command = Command::new("target/peers-python/bin/python");
        command.arg("benches/peers/ladybug_driver.py").stdin(Stdio::piped()).stdout(Stdio::piped());
        let ladybug = Self(RefCell::new(command.spawn().context("starting Python")?));
        ladybug.ask(json!({ "do": "configure", "request": REQUEST, "young": YOUNG }))?;
        Ok(ladybug)
    }

    fn ask(&self, request: Value) -> Result<u64> {
        let child = &mut *self.0.borrow_mut();
        let mut answer = String::new();
        child.stdin.as_mut().context("no pipe")?.write_all(format!("{request}\n").as_bytes())?;
        BufReader::new(child.stdout.as_mut().context("no pipe")?).read_line(&mut answer)?;
        answer.trim().parse().context("the Ladybug driver gave no answer")
    }

    /// Answers are sums of node numbers, so reads need the nodes `in_order`. That takes one thread,
    /// so the timed loads do without it.
    pub fn load(&self, directory: &Path, files: &Files, in_order: bool) -> Result<()> {
        let path = directory.join("ladybug");
        self.ask(json!({ "do": "load", "path": path, "files": files, "in_order": in_order }))?;
        Ok(())
    }

    pub fn link(&self, edges: &[[u32; 2]]) -> Result<()> {
        let edge =
            |edge: &[u32; 2]| json!({ "a": key(edge[0]), "b": key(edge[1]), "w": weight(*edge) });
        self.ask(json!({ "do": "link", "edges": edges.iter().map(edge).collect::<Value>() }))?;
        Ok(())
    }
}

impl Drop for Ladybug {
    fn drop(&mut self) {
        // Waiting closes its input, which ends it.
        _ = self.0.get_mut().wait();
    }
}

impl System for Ladybug {
    fn name(&self) -> &'static str {
        "ladybug"
    }

    fn run(&self, workload: Workload, queries: &[Query]) -> Result<u64> {
        let queries: Value =
            queries.iter().map(|query| json!([query.node, query.key, key(query.goal)])).collect();
        self.ask(json!({ "do": "read", "workload": format!("{workload:?}"), "queries": queries }))
    }
}
