//! Runs the `capngraph` binary as its users do.

mod air_routes;
mod drawings;
mod graphalytics;
mod maintenance;
mod manual;
mod open_graphs;
mod queries;
#[cfg(feature = "snapshots")]
mod schemas;
mod shell;
#[cfg(feature = "s3")]
mod snapshots;
mod statements;
mod support;
mod terminal;
#[cfg(feature = "fulltext")]
mod text;
#[cfg(all(feature = "snapshots", feature = "vectors"))]
mod transcript;
#[cfg(feature = "vectors")]
mod vectors;
