//! The coordinate systems of points, and a point's components.

use std::fmt;

use super::Value;
use crate::query::failure::{Failure, Outcome};
use crate::value::Point;

#[derive(Clone, Copy)]
pub(crate) struct System {
    pub srid: u32,
    pub name: &'static str,
    pub is_geographic: bool,
    pub has_z: bool,
}

pub(crate) const SYSTEMS: [System; 4] = [
    System { srid: 7203, name: "cartesian", is_geographic: false, has_z: false },
    System { srid: 9157, name: "cartesian-3d", is_geographic: false, has_z: true },
    System { srid: 4326, name: "wgs-84", is_geographic: true, has_z: false },
    System { srid: 4979, name: "wgs-84-3d", is_geographic: true, has_z: true },
];

/// Returns `None` for a stored point of a system that queries do not know.
pub(crate) fn system(point: &Point) -> Option<System> {
    SYSTEMS.into_iter().find(|system| system.srid == point.srid)
}

pub(crate) fn is_geographic(point: &Point) -> bool {
    system(point).is_some_and(|system| system.is_geographic)
}

pub(super) fn component(point: &Point, name: &str) -> Outcome<Value<'static>> {
    let geographic = is_geographic(point);
    let found = match name.to_ascii_lowercase().as_str() {
        "x" => Some(point.x.into()),
        "y" => Some(point.y.into()),
        "z" => point.z.map(Value::from),
        "longitude" if geographic => Some(point.x.into()),
        "latitude" if geographic => Some(point.y.into()),
        "height" if geographic => point.z.map(Value::from),
        "srid" => Some(point.srid.into()),
        "crs" => Some(system(point).map(|system| system.name).into()),
        _ => None,
    };
    found.ok_or_else(|| Failure::invalid(format!("{} has no `{name}`", Value::from(*point))))
}

pub(super) fn show(point: &Point, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    write!(f, "point({{x: {:?}, y: {:?}", point.x, point.y)?;
    if let Some(z) = point.z {
        write!(f, ", z: {z:?}")?;
    }
    match system(point) {
        Some(system) => write!(f, ", crs: '{}'}})", system.name),
        None => write!(f, ", srid: {}}})", point.srid),
    }
}
