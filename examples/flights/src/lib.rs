//! The schema and the small graph that the examples in capngraph's API documentation run on.
//!
//! A doctest cannot have a build script, so it imports the generated code from here.

use capngraph::{Error, Graph, Id, Result};

capngraph::include_schema!(mod flights);
pub use flights::*;

capngraph::include_schema!(
    /// A schema with a vector field.
    pub mod passages
);

/// A temporary graph in which routes lead from Austin to Nairobi, through London or Amsterdam.
pub fn sample() -> Result<Graph> {
    let graph = Graph::temporary(&SCHEMA)?;
    graph.write(|txn| {
        let mut add = |code, city: &str, country: &str, runways| {
            txn.upsert::<Airport>(code, |mut airport| {
                airport.set_city(city);
                airport.set_country(country);
                airport.set_runways(runways);
            })
        };
        let aus = add("AUS", "Austin", "US", 2)?;
        let lhr = add("LHR", "London", "UK", 2)?;
        let ams = add("AMS", "Amsterdam", "NL", 6)?;
        let nbo = add("NBO", "Nairobi", "KE", 1)?;
        let routes = [(aus, lhr, 4901), (aus, ams, 5074), (lhr, nbo, 4249), (ams, nbo, 4146)];
        for (from, to, dist) in routes {
            txn.link::<Route>(from, to, |mut route| route.set_dist(dist))?;
        }
        Ok(())
    })?;
    Ok(graph)
}

/// The ids of the airports with these codes.
pub fn airports<const N: usize>(graph: &Graph, codes: [&str; N]) -> Result<[Id<Airport>; N]> {
    let txn = graph.read()?;
    let mut ids = [Id::from_raw(0); N];
    for (id, code) in ids.iter_mut().zip(codes) {
        let missing = || Error::other(format!("there is no airport {code}"));
        *id = txn.id_of::<Airport>(code)?.ok_or_else(missing)?;
    }
    Ok(ids)
}
