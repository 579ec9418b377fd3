//! Loads the air-routes data through the typed API, and asks it some questions.
//!
//! `capngraph import` loads the same files with no code. This is the way for data that comes from
//! somewhere else.

use std::collections::HashMap;
use std::path::Path;
use std::str::FromStr;

use anyhow::{Context, Result, bail};
use capngraph::{Graph, Loader, NodeId, ReadTxn};
use csv::StringRecord;

capngraph::include_schema!(
    /// The types of `schema/air-routes.capnp`.
    pub mod air_routes
);
pub use air_routes::SCHEMA;
use air_routes::{Airport, Contains, Continent, Country, Route, Version};

/// Loads `nodes.csv` and `edges.csv` from a directory, all or nothing.
pub fn load(graph: &Graph, directory: &Path) -> Result<()> {
    graph.try_load(|loader| {
        let mut nodes = HashMap::<u64, NodeId>::new();
        each_row(&directory.join("nodes.csv"), |row| {
            nodes.insert(row.number("~id")?, insert(loader, row)?);
            Ok(())
        })?;
        each_row(&directory.join("edges.csv"), |row| {
            let end = |column| nodes.get(&row.number(column)?).copied().context("no such node");
            let from = end("~from")?;
            let to = end("~to")?;
            match row.text("~label") {
                "route" => {
                    let dist = row.number("dist")?;
                    loader.link::<Route>(from, to, |mut route| route.set_dist(dist))?;
                }
                "contains" => loader.link::<Contains>(from, to, |_| ())?,
                other => bail!("there is no edge type {other:?}"),
            }
            Ok(())
        })
    })
}

fn insert(loader: &mut Loader<'_, '_>, row: &Row<'_>) -> Result<NodeId> {
    let code = row.text("code");
    let desc = row.text("desc");
    Ok(match row.text("~label") {
        "airport" => {
            let runways = row.number("runways")?;
            let longest = row.number("longest")?;
            let elev = row.number("elev")?;
            let lat = row.number("lat")?;
            let lon = row.number("lon")?;
            let airport = loader.insert::<Airport>(|mut airport| {
                airport.set_code(code);
                airport.set_icao(row.text("icao"));
                airport.set_desc(desc);
                airport.set_region(row.text("region"));
                airport.set_runways(runways);
                airport.set_longest(longest);
                airport.set_elev(elev);
                airport.set_country(row.text("country"));
                airport.set_city(row.text("city"));
                airport.set_lat(lat);
                airport.set_lon(lon);
            });
            airport?.any_node()
        }
        "country" => {
            let country = loader.insert::<Country>(|mut country| {
                country.set_code(code);
                country.set_desc(desc);
            });
            country?.any_node()
        }
        "continent" => {
            let continent = loader.insert::<Continent>(|mut continent| {
                continent.set_code(code);
                continent.set_desc(desc);
            });
            continent?.any_node()
        }
        "version" => {
            let version = loader.insert::<Version>(|mut version| {
                version.set_code(code);
                version.set_desc(desc);
                version.set_author(row.text("author"));
                version.set_date(row.text("date"));
            });
            version?.any_node()
        }
        other => bail!("there is no node type {other:?}"),
    })
}

/// Some questions, each with its answer.
pub fn answers(txn: &ReadTxn<'_>) -> Result<Vec<(&'static str, u64)>> {
    let airport = |code| txn.id_of::<Airport>(code)?.with_context(|| format!("no airport {code}"));
    let aus = airport("AUS")?;
    let fra = airport("FRA")?;
    let wlg = airport("WLG")?;

    let nearby = txn.walk(aus).repeat(1..=2, |walk| walk.out::<Route>());
    let fewest = txn.paths(Route::OUT).shortest(aus, wlg)?.context("no way to WLG")?;
    let shortest = txn.paths(Route::OUT).cheapest(aus, wlg, Route::DIST)?.context("no way")?;
    let large = Airport::COUNTRY.eq("US").and(Airport::RUNWAYS.ge(4));
    Ok(vec![
        ("airports", txn.count::<Airport>()?),
        ("routes", txn.count::<Route>()?),
        ("routes out of AUS", txn.degree(aus, Route::OUT)?),
        ("routes in and out of FRA", txn.degree(fra, Route::BOTH)?),
        ("other airports within two routes of AUS", nearby.count()?),
        ("fewest routes from AUS to WLG", fewest.edges.len() as u64),
        ("fewest miles from AUS to WLG", shortest.cost as u64),
        ("airports below sea level", txn.find(Airport::ELEV.lt(0)).count()?),
        ("US airports with four runways or more", txn.find(large).count()?),
    ])
}

struct Row<'a> {
    columns: &'a [String],
    cells: StringRecord,
}

impl Row<'_> {
    fn text(&self, column: &str) -> &str {
        self.columns.iter().position(|name| name == column).map_or("", |at| &self.cells[at])
    }

    fn number<N: FromStr>(&self, column: &str) -> Result<N> {
        let text = self.text(column);
        text.parse().ok().with_context(|| format!("{text:?} does not fit the column {column}"))
    }
}

fn each_row(path: &Path, mut visit: impl FnMut(&Row<'_>) -> Result<()>) -> Result<()> {
    let mut file = csv::Reader::from_path(path).with_context(|| path.display().to_string())?;
    // A title may give the column's type, as `runways:int` does.
    let name = |title: &str| title.split(':').next().unwrap_or(title).to_owned();
    let columns: Vec<_> = file.headers()?.iter().map(name).collect();
    for cells in file.into_records() {
        let cells = cells.with_context(|| path.display().to_string())?;
        let line = cells.position().map_or(0, csv::Position::line);
        visit(&Row { columns: &columns, cells })
            .with_context(|| format!("{} line {line}", path.display()))?;
    }
    Ok(())
}
