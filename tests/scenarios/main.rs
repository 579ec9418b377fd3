//! The library's tests, one module for each scenario.

mod algorithms;
mod backups;
mod cold_fields;
mod constraints;
mod crashes;
mod damaged_files;
mod evolution;
mod fences;
mod indexes;
mod integrity;
mod migrations;
mod model;
mod namespaces;
mod open_properties;
mod paths;
mod processes;
mod record_types;
mod schemas;
mod snapshots;
mod statistics;
mod transactions;
mod unions;
mod upgrades;
mod vectors;
mod walks;
