//! The queries, and the seeded parameters of each run.

use anyhow::{Result, bail};
use capngraph::Graph;
use capngraph::query::Value;
use capngraph_benches::public_data;
use fastrand::Rng;

use crate::network::{COUNTRIES, DAY, DAYS, FIRST_DAY, TAG_CLASSES, TAGS};

pub type Parameters = Vec<(&'static str, Value<'static>)>;

pub struct Case {
    pub name: String,
    pub text: String,
    /// The parameters of each run.
    pub runs: Vec<Parameters>,
}

const COMPLEX_RUNS: usize = 10;
const SHORT_RUNS: usize = 100;
const COUNT_RUNS: usize = 1;

const PARAMETER_NAMES: [&str; 16] = [
    "personId",
    "person1Id",
    "person2Id",
    "messageId",
    "firstName",
    "month",
    "countryName",
    "countryXName",
    "countryYName",
    "workFromYear",
    "tagClassName",
    "tagName",
    "minDate",
    "maxDate",
    "startDate",
    "endDate",
];

fn count(graph: &Graph, label: &str) -> Result<i64> {
    Ok(graph.read()?.query(&format!("MATCH (n:{label}) RETURN count(n)"), ())?.single()?.get(0)?)
}

/// SNB's 14 complex and 7 short reads, and LSQB's 9 counts, as they are published.
pub fn social(graph: &Graph) -> Result<Vec<Case>> {
    let people = count(graph, "Person")?;
    let messages = count(graph, "Message")?;
    let mut rng = Rng::with_seed(2);
    let mut cases = Vec::new();
    for (name, file, queries, runs) in [
        ("complex", "snb/cypher/interactive-complex-", 14, COMPLEX_RUNS),
        ("short", "snb/cypher/interactive-short-", 7, SHORT_RUNS),
        ("lsqb", "lsqb/cypher/q", 9, COUNT_RUNS),
    ] {
        for number in 1..=queries {
            let text = std::fs::read_to_string(public_data(&format!("{file}{number}.cypher"))?)?;
            let names =
                PARAMETER_NAMES.into_iter().filter(|name| text.contains(&format!("${name}")));
            let names: Vec<_> = names.collect();
            let runs = (0..runs).map(|_| parameters(&names, people, messages, &mut rng));
            cases.push(Case {
                name: format!("{name}-{number}"),
                runs: runs.collect::<Result<_>>()?,
                text,
            });
        }
    }
    Ok(cases)
}

fn parameters(
    names: &[&'static str],
    people: i64,
    messages: i64,
    rng: &mut Rng,
) -> Result<Parameters> {
    let day = FIRST_DAY + rng.i64(DAYS / 2..DAYS - 30) * DAY;
    let mut value = |name| -> Result<Value<'static>> {
        Ok(match name {
            "personId" | "person1Id" | "person2Id" => rng.i64(0..people).into(),
            "messageId" => rng.i64(0..messages).into(),
            "firstName" => format!("First {}", rng.usize(..30)).into(),
            "month" => rng.i64(1..=12).into(),
            "countryName" | "countryXName" => {
                format!("Country {}", rng.usize(..COUNTRIES / 8)).into()
            }
            "countryYName" => format!("Country {}", rng.usize(COUNTRIES / 8..COUNTRIES / 4)).into(),
            "workFromYear" => rng.i64(2004..2013).into(),
            "tagClassName" => format!("TagClass {}", rng.usize(1..TAG_CLASSES)).into(),
            "tagName" => format!("Tag {}", rng.usize(..TAGS / 100)).into(),
            "minDate" | "maxDate" | "startDate" => day.into(),
            "endDate" => (day + 30 * DAY).into(),
            other => bail!("there is no way to choose ${other}"),
        })
    };
    names.iter().map(|name| Ok((*name, value(*name)?))).collect()
}

/// Counts of paths in the Twitter graph. It has no loops, so no path can repeat an edge.
pub fn twitter() -> Vec<Case> {
    let patterns = [
        ("triangles", "(a:User)-[:Follows]->(b:User)-[:Follows]->(c:User)-[:Follows]->(a)"),
        ("two-hops", "(:User)-[:Follows]->(:User)-[:Follows]->(:User)"),
    ];
    let case = |(name, pattern): (&str, &str)| Case {
        name: name.into(),
        text: format!("MATCH {pattern} RETURN count(*) AS count"),
        runs: vec![Vec::new(); COUNT_RUNS],
    };
    patterns.map(case).into()
}
