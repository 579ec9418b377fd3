//! `service DB [PORT]` answers questions about airports over HTTP on the loopback address, while a
//! writer opens and closes routes.
//!
//! ```text
//! curl 127.0.0.1:3000/airports/AUS
//! curl 127.0.0.1:3000/paths/AUS/WLG
//! ```
//!
//! Each request reads a snapshot of its own, which never waits for the writer. So the handlers read
//! on the runtime's threads. A write waits for the disk, and belongs on a thread of its own.

use std::net::Ipv4Addr;
use std::time::{Duration, Instant};

use anyhow::Context;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router};
use capngraph::{Error, Graph, Id, ReadTxn, Record, Walk};
use serde_json::{Value, json};

capngraph::include_schema!(mod flights);
use flights::{Airport, Route};

const AIRPORTS: [(&str, &str); 6] = [
    ("AUS", "Austin"),
    ("LHR", "London"),
    ("NBO", "Nairobi"),
    ("SIN", "Singapore"),
    ("SYD", "Sydney"),
    ("WLG", "Wellington"),
];

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let mut arguments = std::env::args().skip(1);
    let db = arguments.next().context("usage: service DB [PORT]")?;
    let port = arguments.next().map_or(Ok(3000), |port| port.parse()).context("not a port")?;

    let graph = Graph::open(db, &flights::SCHEMA)?;
    let airports = graph.write(|txn| {
        let add = |(code, city)| txn.upsert::<Airport>(code, |mut new| new.set_city(city));
        AIRPORTS.into_iter().map(add).collect::<Result<Vec<_>, _>>()
    })?;

    // Clones of a graph share it.
    let app = Router::new()
        .route("/airports/{code}", get(airport))
        .route("/paths/{from}/{to}", get(path))
        .with_state(graph.clone());
    let listener = tokio::net::TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await?;
    println!("listening on {}", listener.local_addr()?);

    std::thread::spawn(move || {
        loop {
            if let Err(error) = reschedule(&graph, &airports) {
                eprintln!("the routes were not changed: {error}");
            }
            std::thread::sleep(Duration::from_millis(20));
        }
    });
    Ok(axum::serve(listener, app).await?)
}

/// Opens or closes the routes between two airports. No reader sees one direction without the other.
fn reschedule(graph: &Graph, airports: &[Id<Airport>]) -> Result<(), Error> {
    let [a, b] = fastrand::choose_multiple(airports.iter().copied(), 2)[..] else { return Ok(()) };
    graph.write(|txn| {
        let open = txn.edges_between(a, b, Route::BOTH)?;
        if open.is_empty() {
            txn.link::<Route>(a, b, |_| ())?;
            txn.link::<Route>(b, a, |_| ())?;
        }
        open.into_iter().try_for_each(|route| txn.unlink(route).map(drop))
    })
}

async fn airport(State(graph): State<Graph>, Path(code): Path<String>) -> Reply {
    let txn = graph.read()?;
    let airport = find(&txn, &code)?;
    Ok(Json(json!({
        "code": code,
        "city": airport.get(Airport::CITY)?,
        "to": codes(txn.walk(airport.id()).out::<Route>())?,
        "from": codes(txn.walk(airport.id()).in_::<Route>())?,
    })))
}

async fn path(State(graph): State<Graph>, Path((from, to)): Path<(String, String)>) -> Reply {
    let txn = graph.read()?;
    // The deadline keeps one search from holding a thread of the runtime for long.
    let search = txn.paths(Route::OUT).deadline(Instant::now() + Duration::from_secs(1));
    match search.shortest(find(&txn, &from)?.id(), find(&txn, &to)?.id())? {
        Some(path) => Ok(Json(json!({ "stops": codes(txn.walk_from(path.nodes))? }))),
        None => Err(Failure(StatusCode::NOT_FOUND, format!("no path from {from} to {to}"))),
    }
}

fn find<'t>(txn: &'t ReadTxn<'_>, code: &str) -> Result<Record<'t, Airport>, Failure> {
    let missing = || Failure(StatusCode::NOT_FOUND, format!("no airport {code}"));
    txn.get_by_key::<Airport>(code)?.ok_or_else(missing)
}

fn codes(walk: Walk<'_, Airport>) -> Result<Vec<&str>, Error> {
    walk.records().map(|airport| airport?.get(Airport::CODE)).collect()
}

type Reply = Result<Json<Value>, Failure>;

struct Failure(StatusCode, String);

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error {
            Error::Interrupted(_) | Error::Busy(_) => StatusCode::SERVICE_UNAVAILABLE,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        Self(status, error.to_string())
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        (self.0, Json(json!({ "error": self.1 }))).into_response()
    }
}
