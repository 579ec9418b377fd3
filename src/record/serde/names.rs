//! Pairs Rust's names with the schema's. Cap'n Proto forbids `_`, so `home_town` is `homeTown`.

/// The position of `name` among `known`. If it is not there as it is spelt, the position of the one
/// name that differs from it only in case and underscores.
pub(super) fn position<'a>(
    name: &str,
    known: impl Iterator<Item = &'a str> + Clone,
) -> Option<usize> {
    if let Some(exact) = known.clone().position(|other| other == name) {
        return Some(exact);
    }
    let mut similar = known.enumerate().filter(|(_, other)| are_alike(other, name));
    let (first, _) = similar.next()?;
    similar.next().is_none().then_some(first)
}

/// Whether two names differ only in case and underscores.
pub(super) fn are_alike(a: &str, b: &str) -> bool {
    letters(a).eq(letters(b))
}

fn letters(name: &str) -> impl Iterator<Item = u8> {
    name.bytes().filter(|byte| *byte != b'_').map(|byte| byte.to_ascii_lowercase())
}
