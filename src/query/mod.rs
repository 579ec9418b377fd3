//! openCypher queries.
#![allow(dead_code, unused_imports)]

mod budget;
mod changes;
mod commands;
mod failure;
mod functions;
mod procedures;
mod value;
mod vocabulary;

pub use budget::CancelHandle;
pub use changes::Changes;
pub use procedures::Procedure;
pub use value::{
    Bytes, Date, DateTime, Duration, List, LocalDateTime, LocalTime, Map, Path, Text, Time, Value,
    labels, properties,
};
pub use vocabulary::{Vocabulary, quoted_name};
