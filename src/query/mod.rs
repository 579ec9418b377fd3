//! openCypher queries.
#![allow(dead_code, unused_imports)]

mod budget;
mod failure;
mod functions;
mod value;

pub use budget::CancelHandle;
pub use value::{
    Bytes, Date, DateTime, Duration, List, LocalDateTime, LocalTime, Map, Path, Text, Time, Value,
    labels, properties,
};
