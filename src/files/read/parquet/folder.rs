//! Reads a folder of Parquet files as one table, with `name=value` partitions as columns.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::Parquet;
use crate::files::Dialect;
use crate::files::read::batch::{Batch, Heading, Span};
use crate::files::read::detect::unsupported;
use crate::files::read::rows::{MAX_COLUMNS, id_value};
use crate::files::read::{FileInfo, Opened, Source};
use crate::value::Value;

/// How deep folders may nest. It also ends a loop of symbolic links.
const MAX_FOLDER_DEPTH: usize = 16;

/// One file of the folder.
struct Member {
    path: PathBuf,
    bytes: u64,
    /// The values that the names of its folders give to all of its rows.
    partitions: Vec<(String, Value<'static>)>,
}

impl Member {
    fn open(&self, dialect: &Dialect) -> Result<Parquet, String> {
        let opened = File::open(&self.path).map_err(|error| error.to_string()).and_then(|mut file| {
            let mut signature = [0; 4];
            if file.read_exact(&mut signature).is_err() || &signature != b"PAR1" {
                return Err("it is not Parquet, as every file in a folder must be; pass files of other \
                    formats one by one"
                    .into());
            }
            Parquet::new(file, dialect, (0, Arc::default()))
        });
        opened.map_err(|problem| self.place(&problem))
    }

    fn place(&self, problem: &str) -> String {
        format!("in {}: {problem}", self.path.display())
    }
}

/// Undoes the `%XX` escapes with which writers keep a value fit for a folder's name.
fn percent_decode(text: &str) -> String {
    let mut bytes = Vec::new();
    let mut rest = text.as_bytes();
    while let [first, after @ ..] = rest {
        let hex =
            after.get(..2).filter(|hex| *first == b'%' && hex.iter().all(u8::is_ascii_hexdigit));
        let escaped = hex.and_then(|hex| u8::from_str_radix(str::from_utf8(hex).ok()?, 16).ok());
        bytes.push(escaped.unwrap_or(*first));
        rest = &after[if escaped.is_some() { 2 } else { 0 }..];
    }
    String::from_utf8(bytes).unwrap_or_else(|_| text.into())
}

/// The value in a folder's name. It has a type only if it would be written the same way again.
fn partition_value(written: &str) -> Value<'static> {
    let text = percent_decode(written);
    let float = text.parse().ok().filter(|float: &f64| float.is_finite()).map(Value::Float);
    let date = text.parse::<chrono::NaiveDate>().ok().filter(|date| date.to_string() == text);
    let date = date.map(|date| Value::Date(date.to_epoch_days().into()));
    match text.as_str() {
        "__HIVE_DEFAULT_PARTITION__" | "NULL" => Value::Null,
        "true" | "false" => Value::Bool(text == "true"),
        _ => float
            .filter(|float| float.to_string() == text)
            .or(date)
            .unwrap_or_else(|| id_value(&text)),
    }
}

/// Adds the files under a folder, in the order of their names.
fn collect(
    folder: &Path,
    partitions: &[(String, Value<'static>)],
    depth: usize,
    members: &mut Vec<Member>,
) -> Result<(), String> {
    let failed = |error: std::io::Error| format!("in {}: {error}", folder.display());
    if depth > MAX_FOLDER_DEPTH {
        return Err(format!(
            "its folders nest more than {MAX_FOLDER_DEPTH} deep, which is the limit"
        ));
    }
    let entries = folder.read_dir().and_then(|entries| entries.collect::<Result<Vec<_>, _>>());
    let mut entries = entries.map_err(failed)?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    for entry in entries {
        let name = entry.file_name().to_string_lossy().into_owned();
        // Such a table keeps the files of its old versions, whose rows would be loaded too.
        if ["_delta_log", ".hoodie"].contains(&name.as_str()) {
            return Err(unsupported(
                "a Delta Lake or Hudi table",
                "write its current rows as plain Parquet",
            ));
        }
        // Writers keep their marks and checksums under such names, like `_SUCCESS`.
        if name.starts_with('.') || (name.starts_with('_') && !name.contains('=')) {
            continue;
        }
        let path = entry.path();
        let metadata = path.metadata().map_err(failed)?;
        let mut partitions = partitions.to_vec();
        if metadata.is_dir() {
            let partition = name.split_once('=').filter(|(column, _)| !column.is_empty());
            partitions.extend(
                partition.map(|(column, value)| (percent_decode(column), partition_value(value))),
            );
            collect(&path, &partitions, depth + 1, members)?;
        } else if metadata.is_file() {
            members.push(Member { path, bytes: metadata.len(), partitions });
        }
    }
    Ok(())
}

/// The member that is being read.
struct Current {
    member: Member,
    reader: Parquet,
    /// For each of the file's columns, that of the table.
    columns: Vec<usize>,
    /// The cells that its partitions add to each row.
    constants: Vec<(usize, Value<'static>)>,
}

struct Folder {
    members: std::vec::IntoIter<Member>,
    current: Option<Current>,
    dialect: Dialect,
    /// The columns of all the files together.
    titles: Vec<String>,
    is_announced: bool,
    bytes_read: Arc<AtomicU64>,
}

/// The position of each title among `all`, to which those that are new are added. A title that
/// stands twice takes two positions.
fn positions(all: &mut Vec<String>, titles: &[String]) -> Vec<usize> {
    if all.starts_with(titles) {
        return (0..titles.len()).collect();
    }
    let mut found = Vec::new();
    for title in titles {
        let known = (0..all.len()).find(|at| all[*at] == *title && !found.contains(at));
        found.push(known.unwrap_or_else(|| {
            all.push(title.clone());
            all.len() - 1
        }));
    }
    found
}

pub(in crate::files::read) fn open_folder(
    folder: &Path,
    dialect: &Dialect,
    info: &mut FileInfo,
) -> Opened {
    let mut members = Vec::new();
    collect(folder, &[], 0, &mut members)?;
    if members.is_empty() {
        return Err("it is a folder with no Parquet files".into());
    }
    let mut titles = Vec::new();
    for member in &members {
        positions(&mut titles, &member.open(dialect)?.titles());
        if titles.len() > MAX_COLUMNS {
            return Err("its files have more than 65,536 columns, which is the limit".into());
        }
    }
    for (name, _) in members.iter().flat_map(|member| &member.partitions) {
        positions(&mut titles, std::slice::from_ref(name));
    }
    info.format = "a folder of Parquet files".into();
    info.bytes = Some(members.iter().map(|member| member.bytes).sum());
    info.rectangular = true;
    info.has_strict_text = true;
    info.counts_rows = true;
    info.rereadable = true;
    Ok(Box::new(Folder {
        members: members.into_iter(),
        current: None,
        dialect: dialect.clone(),
        titles,
        is_announced: false,
        bytes_read: info.bytes_read.clone(),
    }))
}

impl Folder {
    fn start(&mut self, member: Member) -> Result<Current, String> {
        let reader = member.open(&self.dialect)?;
        let known = self.titles.len();
        let columns = positions(&mut self.titles, &reader.titles());
        if self.titles.len() > known {
            return Err(member.place("it changed while the folder was being read"));
        }
        let mut constants: Vec<(usize, Value<'static>)> = Vec::new();
        for (name, value) in member.partitions.iter().rev() {
            let column = positions(&mut self.titles, std::slice::from_ref(name))[0];
            // A file that has the column itself has the value with its proper type.
            if !columns.contains(&column) && constants.iter().all(|(other, _)| *other != column) {
                constants.insert(0, (column, value.clone()));
            }
        }
        Ok(Current { member, reader, columns, constants })
    }
}

impl Current {
    /// Moves a batch of the file's rows to the table's columns.
    fn widen(&self, batch: &mut Batch) {
        let mut own = std::mem::take(&mut batch.values);
        for entry in batch.entries.iter_mut().filter(|entry| entry.cells != Span::NULL) {
            let first = batch.values.len();
            for (column, value) in &mut own[entry.cells.range()] {
                batch.values.push((self.columns[*column], std::mem::take(value)));
            }
            batch.values.extend(self.constants.iter().cloned());
            entry.cells = Span::of(first..batch.values.len());
        }
        batch.member_file = Some(self.member.path.display().to_string());
    }
}

impl Source for Folder {
    fn next(&mut self) -> Result<Option<Batch>, String> {
        loop {
            let Some(current) = &mut self.current else {
                let Some(member) = self.members.next() else { return Ok(None) };
                self.current = Some(self.start(member)?);
                continue;
            };
            let next = current.reader.next().map_err(|problem| current.member.place(&problem))?;
            let Some(mut batch) = next else {
                self.bytes_read.fetch_add(current.member.bytes, Ordering::Relaxed);
                self.current = None;
                continue;
            };
            current.widen(&mut batch);
            let is_first = !std::mem::replace(&mut self.is_announced, true);
            batch.headings = is_first.then(|| self.titles.iter().map(Heading::new).collect());
            return Ok(Some(batch));
        }
    }
}
