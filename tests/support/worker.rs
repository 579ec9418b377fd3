//! The other process of tests that need one: `worker JOB DIRECTORY [ARGUMENT]`.

use std::io::BufRead;

use capngraph::{Graph, Namespaces, Options, Result};
use capngraph_tests::quick;
use capngraph_tests::town::{Dot, Person, SCHEMA};

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let number = || arguments[2].parse::<u64>().unwrap();
    let outcome = match (arguments[0].as_str(), arguments[1].as_str()) {
        ("grow", path) => grow(path, number()),
        ("hold", path) => hold(path, number()),
        ("count", path) => count(path),
        ("namespaces", path) => namespaces(path, number()),
        (job, _) => panic!("no job {job}"),
    };
    if let Err(error) = outcome {
        println!("error: {error}");
        std::process::exit(2);
    }
}

/// Adds people with a megabyte each, one to a commit.
fn grow(path: &str, megabytes: u64) -> Result<()> {
    let (graph, bio) = (quick().open(path, &SCHEMA)?, "x".repeat(1 << 20));
    for _ in 0..megabytes {
        graph.write(|txn| {
            let name = format!("grown {}", txn.count::<Person>()?);
            txn.upsert::<Person>(&name, |mut person| person.set_bio(&bio))
        })?;
    }
    Ok(())
}

/// Keeps read transactions open until standard input ends.
fn hold(path: &str, readers: u64) -> Result<()> {
    let graph = Graph::open(path, &SCHEMA)?;
    let held = (0..readers).map(|_| graph.read()).collect::<Result<Vec<_>>>()?;
    println!("holding {}", held[0].count::<Dot>()?);
    std::io::stdin().lock().lines().for_each(drop);
    println!("still {}", held[0].scan::<Dot>().count()?);
    Ok(())
}

fn count(path: &str) -> Result<()> {
    println!(
        "{}",
        Options::new().read_only(true).open_existing(path)?.read()?.scan::<Dot>().count()?
    );
    Ok(())
}

/// Keeps many graphs open, and writes to each.
fn namespaces(root: &str, count: u64) -> Result<()> {
    let spaces = Namespaces::with_options(root, quick());
    let graphs =
        (0..count).map(|n| spaces.create(&n.to_string(), &SCHEMA)).collect::<Result<Vec<_>>>()?;
    let ids =
        graphs.iter().map(|graph| Ok(graph.write(|txn| txn.insert::<Dot>(|_| ()))?.sequence()));
    println!("{}", ids.sum::<Result<u64>>()?);
    Ok(())
}
