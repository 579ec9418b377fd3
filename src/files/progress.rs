//! What an import or an inference reports as it goes.

/// How far an import has come with one file.
///
/// After the last file, each vector field is indexed. Then `file` says so, and all counts are of vectors.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Reading<'a> {
    /// The file's name.
    pub file: &'a str,
    /// Its rows so far.
    pub rows: u64,
    /// Its bytes so far, before unpacking.
    pub bytes: u64,
    /// Its length, unless it is a pipe.
    pub total_bytes: Option<u64>,
}
