//! Tells whether the columns after the ends of a file without a header look like ratings.

use foldhash::HashSet;

use crate::files::read::Batch;

/// A count of seconds since 1970 has reached this by 1973.
const LEAST_TIME: u64 = 100_000_000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ratings {
    None,
    /// The third column holds whole or half stars up to ten, which could as well be weights.
    Possible,
    /// It holds several grades up to five, and the fourth holds times.
    Likely,
}

impl Ratings {
    pub fn of(batch: &Batch) -> Self {
        let mut half_stars = HashSet::default();
        for cell in batch.rows().filter_map(|row| row.get(2).present()) {
            match cell.spelling().replace(',', ".").parse::<f64>().map(|stars| stars * 2.0) {
                Ok(halves @ 0.0..=20.0) if halves.fract() == 0.0 => half_stars.insert(halves as u8),
                _ => return Self::None,
            };
        }
        let is_time = |text: &str| text.parse().is_ok_and(|time: u64| time >= LEAST_TIME);
        let has_times = batch.rows().all(|row| is_time(&row.get(3).spelling()));
        match half_stars.iter().max() {
            None => Self::None,
            Some(..=10) if half_stars.len() > 1 && has_times => Self::Likely,
            Some(_) => Self::Possible,
        }
    }
}
