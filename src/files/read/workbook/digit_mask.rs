//! Number formats like `00000` or `000-00-0000`, with which a sheet shows a number as a code.

use calamine::Data;

/// Excel's limit on the length of a format.
const MAX_FORMAT_BYTES: usize = 255;

/// A zero for each digit, and the punctuation between them.
pub(super) struct DigitMask(String);

impl DigitMask {
    /// `None` for any other format.
    pub fn parse(format: &str) -> Option<Self> {
        // The first section is for positive numbers.
        let section = format.split(';').next().filter(|_| format.len() <= MAX_FORMAT_BYTES)?;
        let mask = section.replace(['\\', '"'], "").trim().to_owned();
        let is_mask = mask.chars().all(|c| "0-/() ".contains(c)) && mask.matches('0').count() > 1;
        is_mask.then_some(Self(mask))
    }

    /// What the sheet shows for a whole number, unless that is just its digits.
    pub fn apply(&self, value: &Data) -> Option<String> {
        let number = match *value {
            Data::Int(number) => u64::try_from(number).ok()?,
            Data::Float(number) if number.fract() == 0.0 && (0.0..1e16).contains(&number) => {
                number as u64
            }
            _ => return None,
        };
        let places = self.0.matches('0').count();
        let padded = format!("{number:0places$}");
        // The first place takes all the digits for which the mask has no room.
        let (first, rest) = padded.split_at(padded.len() - places + 1);
        let (before, after) = self.0.split_once('0')?;
        let mut digits = rest.chars();
        let filled = after.chars().map(|c| if c == '0' { digits.next().unwrap_or(c) } else { c });
        let shown: String = before.chars().chain(first.chars()).chain(filled).collect();
        (shown != number.to_string()).then_some(shown)
    }
}
