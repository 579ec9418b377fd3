//! The other process of tests that need one: `worker JOB DIRECTORY [ARGUMENT]`.

use std::io::BufRead;
use std::path::Path;

use capngraph::{Error, Fields, Graph, Namespaces, Options, Result, Schema};
use capngraph_tests::queued::Body;
use capngraph_tests::town::{Dot, Line, Person, SCHEMA};
use capngraph_tests::{UPGRADES, dots, ledger, queued, quick};

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let number = || arguments[2].parse::<u64>().unwrap();
    let outcome = match (arguments[0].as_str(), arguments[1].as_str()) {
        ("grow", path) => grow(path, number()),
        ("hold", path) => hold(path, number()),
        ("hold-write", path) => hold_write(path),
        ("commit-once", path) => commit_once(Options::new(), path),
        ("commit-as-on-apple", path) => commit_once(Options::new().flush_as_on_apple(), path),
        ("count", path) => count(path),
        ("namespaces", path) => namespaces(path, number()),
        ("audit", path) => audit(path, number()),
        ("move-lines", path) => move_lines(path),
        ("commit-on-threads", path) => commit_on_threads(path),
        ("leave-groups", path) => leave_groups(path),
        ("outgrow", path) => outgrow(path),
        ("open-later", path) => quick().later_release(UPGRADES).open(path, &SCHEMA).map(drop),
        (job, path) => {
            println!("started");
            interruptible(job, Path::new(path)).map(|()| println!("done"))
        }
    };
    if let Err(error) = outcome {
        println!("error: {error}");
        std::process::exit(2);
    }
}

/// Adds people with a megabyte each, one to a commit.
fn grow(path: &str, megabytes: u64) -> Result<()> {
    let graph = quick().open(path, &SCHEMA)?;
    let bio = "x".repeat(1 << 20);
    for _ in 0..megabytes {
        graph.write(|txn| {
            let name = format!("grown {}", txn.count::<Person>()?);
            txn.upsert::<Person>(&name, |mut person| person.set_bio(&bio))
        })?;
    }
    Ok(())
}

/// For each line of input, makes a commit that replaces the oldest line by one between the two dots
/// with these numbers, and gives it the second as its weight.
fn move_lines(path: &str) -> Result<()> {
    let graph = quick().tiny_blocks(160).open(path, &SCHEMA)?;
    let dots = graph.read()?.scan::<Dot>().ids().collect::<Result<Vec<_>>>()?;
    for line in std::io::stdin().lock().lines() {
        let ends: Vec<usize> = line.unwrap().split(' ').map(|end| end.parse().unwrap()).collect();
        graph.write(|txn| {
            let oldest = txn.scan::<Line>().ids().next().unwrap()?;
            txn.unlink(oldest)?;
            txn.link::<Line>(dots[ends[0]], dots[ends[1]], |mut new| new.set_weight(ends[1] as f64))
        })?;
        println!("moved");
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

/// Keeps a write transaction open until standard input ends.
fn hold_write(path: &str) -> Result<()> {
    Graph::open(path, &SCHEMA)?.write(|txn| {
        println!("writing");
        std::io::stdin().lock().lines().for_each(drop);
        txn.insert::<Dot>(|_| ())
    })?;
    println!("committed");
    Ok(())
}

fn commit_once(options: Options, path: &str) -> Result<()> {
    let graph = options.open(path, &SCHEMA)?;
    graph.write(|txn| txn.insert::<Dot>(|_| ()))?;
    println!("committed");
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

/// Verifies snapshots until it has seen this many different ones.
fn audit(path: &str, snapshots: u64) -> Result<()> {
    let graph = Options::new().read_only(true).open(path, &SCHEMA)?;
    let mut seen = 0;
    let mut last = 0;
    while seen < snapshots {
        let commits = ledger::verify(&graph);
        assert!(commits >= last);
        seen += u64::from(commits > last);
        last = commits;
    }
    Ok(())
}

/// Writes until there is no room, and then goes on using the same handle.
fn outgrow(path: &str) -> Result<()> {
    let graph = Graph::open(path, &SCHEMA)?;
    match grow(path, 100) {
        Err(Error::Full(message)) => println!("{message}"),
        other => panic!("{other:?}"),
    }
    assert!(graph.read()?.check()?.is_sound());
    graph.write(|txn| txn.delete(txn.id_of::<Person>("grown 0")?.unwrap()))?;
    println!("deleted");
    Ok(())
}

/// Makes the ledger's commits on four threads until it is killed, and prints their numbers. Each also
/// gives one dot a number above any other. It says that it has started once commits are being shared.
fn commit_on_threads(path: &str) -> Result<()> {
    let graph = queued::patient().tiny_blocks(600).open(path, &SCHEMA)?;
    let dots = graph.read()?.scan::<Dot>().ids().collect::<Result<Vec<_>>>()?;
    let write = |round: usize| {
        graph.write(|txn| {
            let number = ledger::add(txn, round % 5 == 4)?;
            txn.set(
                dots[number as usize * 7 % dots.len()],
                Dot::NUMBER,
                dots.len() as u64 + number,
            )?;
            Ok(number)
        })
    };
    let on_threads = |work: &(dyn Fn() + Sync)| {
        std::thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(work)));
    };
    let commit_id = || graph.read().unwrap().commit_id();
    let first_write = ledger::commits(&graph);
    let first_commit = commit_id();
    while ledger::commits(&graph) - first_write == commit_id() - first_commit {
        on_threads(&|| _ = write(0).unwrap());
    }
    // One write to the pipe, so that a kill cannot fall between the lines.
    let lines = format!("started\n{}\n", ledger::commits(&graph));
    print!("{lines}");
    on_threads(&|| {
        for number in (0..).flat_map(write) {
            println!("{number}");
        }
    });
    Ok(())
}

/// Makes the ledger's commits in groups of three until it is killed. The last write of each leaves its
/// group, between the lines "leaving" and "left". The number of a write is printed once it has returned.
fn leave_groups(path: &str) -> Result<()> {
    let graph = queued::patient().tiny_blocks(600).open(path, &SCHEMA)?;
    queued::warm(&graph);
    let stays: Body<'_> = &|txn| ledger::add(txn, false).map(drop);
    let leaves: Body<'_> = &|txn| {
        let number = ledger::add(txn, false)?;
        println!("leaving");
        let earlier = std::thread::scope(|scope| scope.spawn(|| ledger::commits(&graph)).join());
        assert_eq!(earlier.unwrap(), number - 1);
        Ok(())
    };
    println!("started");
    let mut writes = ledger::commits(&graph);
    loop {
        let returned = || println!("{}", writes + 1);
        let (outcomes, commits) = queued::behind(&graph, stays, &[stays, leaves], returned);
        assert!(matches!((&outcomes[..], commits), ([Some(Ok(())), Some(Ok(()))], 2)));
        writes += 3;
        println!("left\n{writes}");
    }
}

/// The jobs that get killed. Their commits are fully durable, and their batches small.
fn interruptible(job: &str, path: &Path) -> Result<()> {
    let options = Options::new().tiny_blocks(600);
    let open = || options.open(path, &SCHEMA);
    match job {
        "create" => open().map(drop),
        "commit" => {
            let graph = open()?;
            loop {
                println!("{}", ledger::commit(&graph)?);
            }
        }
        "load" => {
            let lines: Vec<_> = (0..5000).map(|n| (n, n * 7 % 5000, 1.0)).collect();
            dots(&open()?, lines.len(), &lines);
            Ok(())
        }
        "load-vectors" => open()?.load(|loader| {
            (0..1000).try_for_each(|n: u16| {
                let taste = [n % 10, n / 10 % 10, n / 100].map(f32::from);
                let fields = Fields::new().set("name", n.to_string()).set("taste", &taste[..]);
                loader.insert_by_name("Person", &fields).map(drop)
            })
        }),
        "commit-text" => {
            let graph = open()?;
            loop {
                let commits = graph.write(|txn| {
                    let commits = txn.count::<Dot>()? + 1;
                    txn.insert::<Dot>(|_| ())?;
                    let bio = format!("common word{commits}");
                    txn.upsert::<Person>(&(commits % 20).to_string(), |mut it| it.set_bio(&bio))?;
                    Ok(commits)
                })?;
                println!("{commits}");
            }
        }
        "evolve" => {
            let compiled = std::fs::read(path.with_extension("schema")).unwrap();
            open()?.evolve(&Schema::from_parts(compiled, Vec::new())).run().map(drop)
        }
        "upgrade" => options.later_release(UPGRADES).upgrade(path, |_| ()).map(drop),
        "backup" => open()?.backup(path.with_extension("copy")),
        _ => panic!("no job {job}"),
    }
}
