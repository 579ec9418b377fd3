//! Functions of points and of vectors.

use super::arguments::{Arguments, wrong_argument};
use crate::query::budget::Budget;
use crate::query::failure::{Failure, Outcome};
use crate::query::value::point::{SYSTEMS, System, is_geographic};
use crate::query::value::{Map, Value};
use crate::value::Point;

/// In metres. It is the radius that Neo4j uses, so that distances agree.
const EARTH_RADIUS: f64 = 6_378_140.0;

/// Other keys are ignored, so that a node with coordinates among its properties is a point too.
pub(super) fn point<'t>(map: &Map<'_>) -> Outcome<Value<'t>> {
    let get = |name| map.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, v)| v);
    let cartesian = get("x").zip(get("y"));
    let Some((x, y)) = cartesian.or(get("longitude").zip(get("latitude"))) else {
        return Err(Failure::invalid("a point needs `x` and `y`, or `longitude` and `latitude`"));
    };
    let z = get("z").or(get("height"));
    if [Some(x), Some(y), z, get("crs"), get("srid")].into_iter().flatten().any(Value::is_null) {
        return Ok(Value::Null);
    }

    let has_latitude = cartesian.is_none();
    let is_meant = |system: &System| match (get("crs"), get("srid")) {
        (None, None) => system.is_geographic == has_latitude,
        (crs, srid) => {
            let is_named = |crs: &str| crs.eq_ignore_ascii_case(system.name);
            crs.is_none_or(|crs| crs.as_str().is_some_and(is_named))
                && srid.is_none_or(|srid| srid.as_i64() == Some(system.srid.into()))
                && (system.is_geographic || !has_latitude)
        }
    };
    let system = SYSTEMS.into_iter().filter(|system| system.has_z == z.is_some()).find(is_meant);
    let system = system.ok_or_else(|| {
        let known = SYSTEMS.map(|system| format!("'{}' ({})", system.name, system.srid)).join(", ");
        Failure::invalid(format!(
            "`crs` or `srid` must suit the coordinates, and be one of {known}"
        ))
    })?;

    let z = z.map(coordinate).transpose()?;
    let mut point = Point { srid: system.srid, x: coordinate(x)?, y: coordinate(y)?, z };
    if system.is_geographic {
        if point.y.abs() > 90.0 {
            let message = format!("a latitude must be from -90 to 90, but is {}", point.y);
            return Err(Failure::out_of_range(message));
        }
        if point.x.abs() > 180.0 {
            point.x = (point.x + 180.0).rem_euclid(360.0) - 180.0;
        }
    }
    Ok(point.into())
}

fn coordinate(value: &Value<'_>) -> Outcome<f64> {
    let finite = value.as_f64().filter(|number| number.is_finite());
    finite.ok_or_else(|| wrong_argument("point", "a finite number as a coordinate", value))
}

fn share_a_system(a: &Point, b: &Point) -> bool {
    a.srid == b.srid && a.z.is_some() == b.z.is_some()
}

/// Geographic points are measured in metres along a sphere, at their average height.
pub(super) fn distance(a: &Point, b: &Point) -> Option<f64> {
    if !share_a_system(a, b) {
        return None;
    }
    let [a_z, b_z] = [a, b].map(|point| point.z.unwrap_or(0.0));
    let level = if is_geographic(a) {
        let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
        let cosines = a.y.to_radians().cos() * b.y.to_radians().cos();
        let h = (haversine(b.y - a.y) + cosines * haversine(b.x - a.x)).min(1.0);
        2.0 * h.sqrt().atan2((1.0 - h).sqrt()) * (EARTH_RADIUS + (a_z + b_z) / 2.0)
    } else {
        (b.x - a.x).hypot(b.y - a.y)
    };
    Some(level.hypot(b_z - a_z))
}

/// A geographic box whose west edge is east of its east edge crosses the 180th meridian.
pub(super) fn within(point: &Point, low: &Point, high: &Point) -> Option<bool> {
    if !share_a_system(point, low) || !share_a_system(point, high) {
        return None;
    }
    let within_x = match is_geographic(point) && low.x > high.x {
        true => point.x >= low.x || point.x <= high.x,
        false => (low.x..=high.x).contains(&point.x),
    };
    Some(within_x && (low.y..=high.y).contains(&point.y) && (low.z..=high.z).contains(&point.z))
}

/// From 0 for opposite vectors to 1 for those that point the same way.
pub(super) fn cosine_similarity<'t>(
    args: Arguments<'_, 't>,
    budget: &Budget,
) -> Outcome<Value<'t>> {
    let [product, a_squared, b_squared] = sum_pairs(args, budget, |a, b| [a * b, a * a, b * b])?;
    if a_squared == 0.0 || b_squared == 0.0 {
        return Err(Failure::invalid("a vector of zeros has no direction to compare"));
    }
    let cosine = product / (a_squared * b_squared).sqrt();
    Ok(((1.0 + cosine.clamp(-1.0, 1.0)) / 2.0).into())
}

/// 1 for equal vectors, falling towards 0 with the square of their distance.
pub(super) fn euclidean_similarity<'t>(
    args: Arguments<'_, 't>,
    budget: &Budget,
) -> Outcome<Value<'t>> {
    let [squared] = sum_pairs(args, budget, |a, b| [(a - b) * (a - b)])?;
    Ok((1.0 + squared).recip().into())
}

/// Sums the terms that each pair of components of the two vectors gives.
fn sum_pairs<const N: usize>(
    args: Arguments<'_, '_>,
    budget: &Budget,
    terms: impl Fn(f64, f64) -> [f64; N],
) -> Outcome<[f64; N]> {
    let name = args.function.name();
    let a = args.list(0)?;
    let b = args.list(1)?;
    if a.len() != b.len() {
        return Err(Failure::invalid(format!(
            "{name}() expected vectors of one length, but found {} and {}",
            a.len(),
            b.len()
        )));
    }
    budget.work(a.len())?;
    let number = |item: &Value<'_>| {
        let finite = item.as_f64().filter(|number| number.is_finite());
        finite.ok_or_else(|| wrong_argument(name, "a finite number in a vector", item))
    };
    let mut sums = [0.0; N];
    for (a, b) in a.iter().zip(b) {
        for (sum, term) in sums.iter_mut().zip(terms(number(a)?, number(b)?)) {
            *sum += term;
        }
    }
    Ok(sums)
}
