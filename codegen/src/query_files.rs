//! Finds the `.cypher` files that belong to a schema.

use std::path::{Path, PathBuf};

use capngraph_schema::SchemaError;

use crate::Error;

/// The directory that a file is in.
pub(crate) fn directory_of(file: &Path) -> &Path {
    file.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The files with this extension, in the order of their names. Hidden files, such as an editor's
/// locks, are left out.
pub(crate) fn in_directory(directory: &Path, extension: &str) -> Result<Vec<PathBuf>, Error> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(directory).map_err(SchemaError::io(directory))? {
        let path = entry.map_err(SchemaError::io(directory))?.path();
        if path.extension().is_some_and(|found| found == extension)
            && !stem(&path).starts_with('.')
            && path.is_file()
        {
            files.push(path);
        }
    }
    files.sort();
    Ok(files)
}

/// The query files beside `schema`, which was compiled from the files `used`.
///
/// `flights.cypher` and `flights.admin.cypher` belong to `flights.capnp`. A file that is named after
/// no schema belongs to the only one in the directory, not counting those that it imports.
pub(crate) fn beside(schema: &Path, used: &[PathBuf]) -> Result<Vec<PathBuf>, Error> {
    let directory = directory_of(schema);
    let used: Vec<_> = used.iter().filter_map(|file| file.canonicalize().ok()).collect();
    let mut rivals = in_directory(directory, "capnp")?;
    rivals.retain(|other| other.canonicalize().is_ok_and(|other| !used.contains(&other)));

    let mut own = Vec::new();
    for file in in_directory(directory, "cypher")? {
        let schemas = rivals.iter().map(PathBuf::as_path).chain([schema]);
        let namesakes = schemas.filter(|schema| is_named_after(&file, schema));
        match (namesakes.max_by_key(|schema| stem(schema).len()), rivals.first()) {
            (Some(owner), _) if owner != schema => {}
            (None, Some(rival)) => return Err(ambiguous(&file, schema, rival)),
            _ => own.push(file),
        }
    }
    Ok(own)
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into()
}

fn is_named_after(file: &Path, schema: &Path) -> bool {
    let rest = stem(file).strip_prefix(&stem(schema)).map(str::to_owned);
    rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

fn ambiguous(file: &Path, schema: &Path, rival: &Path) -> Error {
    Error::Generate(format!(
        "{} could belong to {} or to {}; name it after its schema, like `{}.{}.cypher`, or choose \
         the files with `Options::queries`",
        file.display(),
        schema.display(),
        rival.display(),
        stem(schema),
        stem(file)
    ))
}
