//! The library's tests, one module for each scenario.

mod algorithms;
mod cold_fields;
mod constraints;
mod fences;
mod indexes;
mod model;
mod namespaces;
mod open_properties;
mod paths;
mod processes;
mod record_types;
mod schemas;
mod statistics;
mod transactions;
mod walks;
