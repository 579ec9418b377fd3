//! Compiles the queries of the openCypher TCK and of the LDBC benchmarks.

use std::path::{Path, PathBuf};

use capngraph_cypher::schema::ProcedureSignature;
use capngraph_cypher::types::Type;
use capngraph_cypher::{compile, render};

use crate::{graphs, invariants};

/// The text of each file under a directory of the public data.
fn files(directory: &str, extension: &str) -> Vec<(PathBuf, String)> {
    let root = std::env::var("CAPNGRAPH_DATA").expect("CAPNGRAPH_DATA names the public data");
    let mut pending = vec![Path::new(&root).join(directory)];
    let mut found = Vec::new();
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|actual| actual == extension) {
            found.push((path.clone(), std::fs::read_to_string(path).unwrap()));
        }
    }
    found
}

/// The text of each scenario of a feature, and of each example of an outline.
fn scenarios(feature: &str) -> Vec<String> {
    let cells = |row: &str| -> Vec<String> {
        let row = row.trim().replace("\\\\", "\0").replace("\\|", "\u{1}");
        let cells = row[1..row.len() - 1].split('|');
        cells.map(|cell| cell.trim().replace('\0', "\\").replace('\u{1}', "|")).collect()
    };
    let lines = feature.split_inclusive('\n');
    let feature: String = lines.filter(|line| !line.trim_start().starts_with('#')).collect();
    let mut all = Vec::new();
    for scenario in feature.split("  Scenario").skip(1) {
        let Some((outline, examples)) = scenario.split_once("Examples:") else {
            all.push(scenario.to_string());
            continue;
        };
        let mut rows = examples.lines().filter(|line| line.trim().starts_with('|')).map(cells);
        let names = rows.next().unwrap();
        for row in rows {
            let fill = |text: String, (name, cell): (&String, String)| {
                text.replace(&format!("<{name}>"), &cell)
            };
            all.push(names.iter().zip(row).fold(outline.to_string(), fill));
        }
    }
    all
}

/// Reads `name(in :: INTEGER?) :: (out :: STRING?)`.
fn signature(line: &str) -> ProcedureSignature {
    let parts: Vec<_> = line.split(['(', ')']).collect();
    let fields = |list: &str| -> Vec<_> {
        let field = |(name, ty): (&str, &str)| {
            let types = [Type::Int, Type::Float, Type::Number, Type::Text, Type::Bool];
            let ty = types.into_iter().find(|known| ty.contains(&known.to_string()));
            (name.trim().to_string(), ty.unwrap())
        };
        list.split(',').filter_map(|text| text.split_once("::")).map(field).collect()
    };
    let inputs = fields(parts[1]);
    ProcedureSignature {
        name: parts[0].into(),
        required_inputs: inputs.len(),
        inputs,
        outputs: fields(parts[3]),
    }
}

#[test]
#[ignore = "needs the TCK in CAPNGRAPH_DATA"]
fn tck_queries_compile_or_fail_as_their_scenarios_say() {
    let mut count = 0;
    let mut wrong = Vec::new();
    for (path, feature) in files("tck/features", "feature") {
        for scenario in scenarios(&feature) {
            count += 1;
            let mut graph = graphs::open();
            let declared =
                scenario.lines().filter_map(|line| line.split_once("there exists a procedure "));
            graph.procedures.extend(declared.map(|(_, line)| signature(line)));
            let pieces: Vec<_> = scenario.split("\"\"\"").collect();
            for at in (1..pieces.len()).step_by(2) {
                let query = pieces[at];
                let outcome = pieces[at + 1].trim().lines().next().unwrap_or_default();
                // Only the engine knows which parameters were given.
                let must_fail =
                    outcome.contains("at compile time") && !outcome.contains("MissingParameter");
                let problem = match compile(query, &graph) {
                    Ok(_) if must_fail => "it compiled".into(),
                    Ok(statement) => {
                        invariants::check(&statement, query);
                        continue;
                    }
                    Err(error) => {
                        let is_expected = (must_fail || outcome.contains("at any time"))
                            && outcome.contains(&format!(" {:?} ", error.class))
                            && (outcome.ends_with(&format!(" {:?}", error.code))
                                || outcome.ends_with('*'));
                        if is_expected {
                            continue;
                        }
                        format!(
                            "{:?}: {}",
                            error.code,
                            render(query, error.span, &error.message, None)
                        )
                    }
                };
                wrong.push(format!("{}: {}\n{outcome}\n{problem}", path.display(), query.trim()));
            }
        }
    }
    assert!(wrong.is_empty(), "{} wrong:\n{}", wrong.len(), wrong.join("\n\n"));
    assert_eq!(count, 3897);
}

#[test]
#[ignore = "needs the LDBC queries in CAPNGRAPH_DATA"]
fn benchmark_queries_compile_unedited() {
    let queries = [files("snb/cypher", "cypher"), files("lsqb/cypher", "cypher")].concat();
    assert_eq!(queries.len(), 29 + 9);
    for (path, query) in queries {
        match compile(&query, &graphs::open()) {
            Ok(statement) => invariants::check(&statement, &query),
            Err(error) => {
                panic!("{}: {}", path.display(), render(&query, error.span, &error.message, None))
            }
        }
    }
}
