//! Runs the `capngraph` binary as its users do.

mod air_routes;
mod drawings;
mod graphalytics;
mod maintenance;
mod queries;
#[cfg(feature = "snapshots")]
mod schemas;
#[cfg(feature = "s3")]
mod snapshots;
mod support;
mod terminal;
#[cfg(all(feature = "snapshots", feature = "vectors"))]
mod transcript;
#[cfg(feature = "vectors")]
mod vectors;
