//! Names the Rust module of each file of a schema.

use std::collections::HashSet;

use crate::identifiers::sanitize;

/// A file's module is its stem and this.
pub(crate) const SUFFIX: &str = "_capnp";

/// A file for which code is generated.
pub(crate) struct File<'a> {
    /// Its path among the schema's files.
    pub name: &'a str,
    /// Whether it comes with the compiler, like `capnp/schema.capnp`.
    pub is_standard: bool,
}

/// A distinct stem for each file. The main file comes first.
///
/// The stem is the file's own, such as `types`. Files that would share one get their directories
/// in front, as in `billing_types`, except that the main file always keeps its stem, and a standard
/// file never takes one from a file of the user's.
pub(crate) fn stems(files: &[File<'_>]) -> Vec<String> {
    let short: Vec<_> = files.iter().map(|file| stem(base_name(file.name))).collect();
    let mut taken = HashSet::new();
    let mut stems = Vec::new();
    for (position, file) in files.iter().enumerate() {
        let has_rival = files.iter().enumerate().any(|(other_position, other)| {
            other_position != position
                && short[other_position] == short[position]
                && (file.is_standard || !other.is_standard)
        });
        let wanted =
            if has_rival && position > 0 { stem(file.name) } else { short[position].clone() };
        let mut name = wanted.clone();
        // Capitals are ignored because each stem also names a file, on any file system.
        for number in 2.. {
            if taken.insert(name.to_lowercase()) {
                break;
            }
            name = format!("{wanted}_{number}");
        }
        stems.push(name);
    }
    stems
}

fn base_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// A path without its extension, as an identifier.
fn stem(path: &str) -> String {
    let extension = base_name(path).rfind('.').filter(|dot| *dot > 0);
    let extension_length = extension.map_or(0, |dot| base_name(path).len() - dot);
    sanitize(&path[..path.len() - extension_length])
}

#[cfg(test)]
mod tests {
    use super::{File, stems};

    fn stems_of(names: &[&str]) -> Vec<String> {
        let file = |name| File { name, is_standard: str::starts_with(name, "capnp/") };
        stems(&names.iter().copied().map(file).collect::<Vec<_>>())
    }

    #[test]
    fn any_file_name_gives_an_identifier() {
        let names =
            ["air-routes.capnp", "a/b.v1.capnp", "c++.capnp", "3d parts.capnp", "v.1/plain"];
        assert_eq!(stems_of(&names), ["air_routes", "b_v1", "cxx", "_3d_parts", "plain"]);
    }

    #[test]
    fn files_of_one_name_are_told_apart() {
        let names = ["app/types.capnp", "a/types.capnp", "b/types.capnp"];
        assert_eq!(stems_of(&names), ["types", "a_types", "b_types"]);
        let names = ["main.capnp", "db/schema.capnp", "capnp/schema.capnp"];
        assert_eq!(stems_of(&names), ["main", "schema", "capnp_schema"]);
        assert_eq!(stems_of(&["a-b.capnp", "a.b.capnp"]), ["a_b", "a_b_2"]);
    }
}
