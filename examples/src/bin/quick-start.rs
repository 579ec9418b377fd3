//! Stores three airports in `flights.db`, and prints the cities two flights from Austin.

use capngraph::Graph;

capngraph::include_schema!(mod flights);
use flights::{Airport, Route};

fn main() -> capngraph::Result<()> {
    let graph = Graph::open("flights.db", &flights::SCHEMA)?;
    if graph.read()?.count::<Airport>()? == 0 {
        graph.write(|txn| {
            let mut airport = |code: &str, city: &str| {
                txn.insert::<Airport>(|mut airport| {
                    airport.set_code(code);
                    airport.set_city(city);
                })
            };
            let aus = airport("AUS", "Austin")?;
            let lhr = airport("LHR", "London")?;
            let nbo = airport("NBO", "Nairobi")?;
            txn.link::<Route>(aus, lhr, |mut route| route.set_dist(4901))?;
            txn.link::<Route>(lhr, nbo, |mut route| route.set_dist(4249))
        })?;
    }

    let txn = graph.read()?;
    let Some(aus) = txn.id_of::<Airport>("AUS")? else { return Ok(()) };
    for airport in txn.walk(aus).out::<Route>().out::<Route>().distinct().records() {
        // The text is borrowed from the map.
        println!("{}", airport?.reader()?.get_city()?.to_str()?);
    }
    Ok(())
}
