//! `service DB [PORT]` keeps airports and their routes behind HTTP, on the loopback address.
//!
//! ```text
//! curl -X PUT 127.0.0.1:3000/airports/AUS --json '{"city": "Austin"}'
//! curl -X PUT 127.0.0.1:3000/airports/LHR --json '{"city": "London"}'
//! curl -X PUT 127.0.0.1:3000/routes/AUS/LHR --json 4901
//! curl 127.0.0.1:3000/airports/AUS
//! curl 127.0.0.1:3000/airports/AUS/nonstop/5000
//! ```
//!
//! The routes are read and written by the checked queries in `schema/flights.cypher`.

use std::net::Ipv4Addr;

use anyhow::Context;
use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, put};
use axum::{Json, Router};
use capngraph::{Error, ErrorKind, Graph, Options, ReadTxn, Record, WriteTxn};
use serde_json::{Value, json};

capngraph::include_schema!(mod flights);
use flights::{Airport, Route};

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let mut arguments = std::env::args().skip(1);
    let db = arguments.next().context("usage: service DB [PORT]")?;
    let port = arguments.next().map_or(Ok(3000), |port| port.parse()).context("not a port")?;

    let app = Router::new()
        .route("/airports/{code}", get(get_airport).put(put_airport))
        .route("/airports/{code}/nonstop/{within}", get(get_nonstop))
        .route("/routes/{from}/{to}", put(put_route).delete(delete_route))
        .with_state(Options::new().share_commits(false).open(db, &flights::SCHEMA)?);
    let listener = tokio::net::TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await?;
    println!("listening on {}", listener.local_addr()?);
    Ok(axum::serve(listener, app).await?)
}

/// With commits not shared, a read never waits, so a short one can run on the async thread.
async fn get_airport(State(graph): State<Graph>, Path(code): Path<String>) -> Reply {
    let txn = graph.read()?;
    let airport = find(&txn, &code)?;
    let nearby = txn.walk(airport.id()).repeat(1..=2, |walk| walk.out::<Route>()).budget(100_000);
    let mut flights = json!({});
    for visit in nearby.visits() {
        let visit = visit?;
        if let Some(destination) = txn.get(visit.id)? {
            flights[destination.get(Airport::CODE)?] = visit.depth.into();
        }
    }
    let etag = [(header::ETAG, format!("\"{}\"", txn.commit_id()))];
    Ok((etag, Json(json!({ "airport": airport, "flights": flights }))).into_response())
}

async fn get_nonstop(graph: State<Graph>, Path((code, within)): Path<(String, u32)>) -> Reply {
    let txn = graph.read()?;
    find(&txn, &code)?;
    let mut nearest = Vec::new();
    for row in flights::nonstop(&txn, &code, within)? {
        let row = row?;
        nearest.push(json!({ "city": row.city, "elev": row.elev, "dist": row.dist }));
    }
    Ok(Json(nearest).into_response())
}

async fn put_airport(graph: State<Graph>, Path(code): Path<String>, body: Json<Value>) -> Reply {
    write(graph, move |txn| Ok(txn.upsert_from::<Airport>(&code, &body.0)?)).await
}

async fn put_route(graph: State<Graph>, Path(ends): Path<[String; 2]>, dist: Json<u32>) -> Reply {
    write(graph, move |txn| {
        let [from, to] = &ends;
        find(txn, from)?;
        find(txn, to)?;
        Ok(flights::set_route(txn, from, to, dist.0)?)
    })
    .await
}

async fn delete_route(graph: State<Graph>, Path(ends): Path<[String; 2]>) -> Reply {
    write(graph, move |txn| {
        let [from, to] = &ends;
        find(txn, from)?;
        find(txn, to)?;
        Ok(flights::delete_route(txn, from, to)?)
    })
    .await
}

/// A write waits for other writers and for the disk, so it runs on a blocking thread.
async fn write<R>(
    State(graph): State<Graph>,
    body: impl FnOnce(&mut WriteTxn<'_>) -> Result<R, Failure> + Send + 'static,
) -> Reply {
    let commit = tokio::task::spawn_blocking(move || graph.try_write(body).map(drop));
    commit.await.map_err(Error::other)??;
    Ok(StatusCode::NO_CONTENT.into_response())
}

fn find<'t>(txn: &'t ReadTxn<'_>, code: &str) -> Result<Record<'t, Airport>, Failure> {
    let missing = || Failure(StatusCode::NOT_FOUND, format!("no airport {code}"));
    txn.get_by_key::<Airport>(code)?.ok_or_else(missing)
}

type Reply = Result<Response, Failure>;

struct Failure(StatusCode, String);

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error.kind() {
            ErrorKind::Duplicate => StatusCode::CONFLICT,
            ErrorKind::InvalidValue | ErrorKind::UnknownName | ErrorKind::Constraint => {
                StatusCode::UNPROCESSABLE_ENTITY
            }
            kind if kind.is_retryable() => StatusCode::SERVICE_UNAVAILABLE,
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
