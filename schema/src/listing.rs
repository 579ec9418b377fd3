//! Writes all the files of a schema as one text, a *listing*, which the compiler takes back.

use crate::SchemaFile;

/// In a listing, each file follows a line that has its name between these two.
pub(crate) const HEADER_START: &str = "# ==> ";
pub(crate) const HEADER_END: &str = " <==";

/// A schema of one file is listed as that file, with no header.
pub(crate) fn join(files: &[SchemaFile]) -> String {
    if let [only] = files {
        return only.text().into();
    }
    let section =
        |file: &SchemaFile| format!("{HEADER_START}{}{HEADER_END}\n{}", file.name(), file.text());
    files.iter().map(section).collect::<Vec<_>>().join("\n")
}
