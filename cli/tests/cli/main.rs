//! Runs the `capngraph` binary as its users do.

mod air_routes;
mod drawings;
mod graphalytics;
mod maintenance;
mod queries;
mod support;
mod terminal;
#[cfg(feature = "vectors")]
mod vectors;
