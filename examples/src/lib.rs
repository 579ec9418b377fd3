//! The parts of the example programs in `src/bin` that tests call too.

pub mod air_routes;
pub mod snb;

#[cfg(doctest)]
#[doc = include_str!(concat!(env!("OUT_DIR"), "/pages.md"))]
mod pages {}
