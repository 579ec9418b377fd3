//! Arranges a schema's files as one tree, which compiles anywhere with its root as import path.
//!
//! The store keeps this tree. So the names hold no path of the machine that compiled the schema,
//! and the schema can be compiled again from the store alone.

use std::collections::{HashSet, VecDeque};
use std::path::{Path, PathBuf};

use super::files::{File, Files, Origin};
use super::references::{Kind, Reference, base_name, quote, resolve};
use super::sections::encode_embedded;
use crate::SchemaFile;

pub(super) struct TreeFile {
    /// The path from the root, with `/` between its parts.
    pub name: String,
    pub kind: Kind,
    pub contents: Vec<u8>,
}

impl TreeFile {
    pub fn to_source(&self) -> SchemaFile {
        match self.kind {
            Kind::Embed => encode_embedded(&self.name, &self.contents),
            Kind::Import => {
                SchemaFile::new(self.name.clone(), String::from_utf8_lossy(&self.contents).into())
            }
        }
    }
}

/// The tree, in the order of [`Files::all`].
pub(super) fn arrange(files: &Files) -> Vec<TreeFile> {
    let names = assign_names(files);
    let arrange_file = |(file, name): (&File, &String)| TreeFile {
        name: name.clone(),
        kind: file.kind,
        contents: redirect_references(file, name, &names),
    };
    files.all.iter().zip(&names).map(arrange_file).collect()
}

/// The directory under which each file has its name in the tree, if the compiler can read all of
/// them where they are. Its messages then show the user's own paths.
pub(super) fn directories_on_disk(files: &Files, tree: &[TreeFile]) -> Option<Vec<PathBuf>> {
    let mut paths = Vec::new();
    let mut directories = Vec::new();
    for (file, arranged) in files.all.iter().zip(tree) {
        let Origin::Disk(path) = &file.origin else { return None };
        if files.has_symlinks
            || file.contents != arranged.contents
            || !path.ends_with(&arranged.name)
        {
            return None;
        }
        paths.push(path);
        directories.push(path.ancestors().nth(arranged.name.split('/').count())?.to_owned());
    }
    // The compiler names a file from the deepest of these directories that holds it, and it takes
    // the root of the file system for no directory at all.
    let is_named_from = |(path, own): (&&PathBuf, &PathBuf)| {
        let mut holders = directories.iter().filter(|directory| path.starts_with(directory));
        own.parent().is_some() && holders.all(|holder| own.starts_with(holder))
    };
    paths.iter().zip(&directories).all(is_named_from).then_some(directories)
}

/// Names each file by the first reference to it, so that the reference works in the tree too.
fn assign_names(files: &Files) -> Vec<String> {
    let main_name = main_name(files);
    let mut taken = files.standard_imports.clone();
    taken.insert(main_name.clone());
    let mut names = vec![String::new(); files.all.len()];
    names[0] = main_name;

    // The files around the main one choose first, and those from the import paths second.
    let mut links = links_from_main(files, |reference| reference.absolute_path().is_none());
    links.extend(links_from_main(files, |_| true));
    for (from, reference, to) in links {
        if !names[to].is_empty() {
            continue;
        }
        let wanted = resolve(&names[from], &reference.path)
            .unwrap_or_else(|| base_name(&reference.path).into());
        let mut name = wanted.clone();
        while !taken.insert(name.clone()) {
            name = format!("imported/{name}");
        }
        names[to] = name;
    }
    names
}

/// The main file's name, with as many of its directories as relative paths climb out of.
fn main_name(files: &Files) -> String {
    if let Some(main) = files.listing.first() {
        return main.name.clone();
    }
    // The depth of each file's directory below the main file's, which is negative above it.
    let mut depths = vec![None; files.all.len()];
    depths[0] = Some(0_isize);
    let mut highest = 0;
    for (from, reference, to) in links_from_main(files, |found| found.absolute_path().is_none()) {
        let mut depth = depths[from].unwrap_or_default();
        for part in reference.path.split('/').filter(|part| !matches!(*part, "" | ".")) {
            depth += if part == ".." { -1 } else { 1 };
            highest = highest.min(depth);
        }
        depths[to].get_or_insert(depth - 1);
    }
    let mut parts = highest.unsigned_abs() + 1;

    // A file may be reached both by a relative path and through an import path. Both ways work in
    // the tree if its root is that import path.
    for (reference, to) in files.all.iter().flat_map(|file| &file.links) {
        if let (Some(path), Some(_), Origin::Disk(target)) =
            (reference.absolute_path(), depths[*to], &files.all[*to].origin)
            && let Some(directory) = target.ancestors().nth(Path::new(path).components().count())
            && let Ok(name) = files.main_path.strip_prefix(directory)
        {
            parts = parts.max(name.components().count());
        }
    }
    let all: Vec<_> = files.main_path.iter().skip(1).map(|part| part.to_string_lossy()).collect();
    all[all.len().saturating_sub(parts)..].join("/")
}

/// The links that `follows` accepts, breadth first from the main file, as source, reference and
/// target.
fn links_from_main(
    files: &Files,
    follows: impl Fn(&Reference) -> bool,
) -> Vec<(usize, &Reference, usize)> {
    let mut links = Vec::new();
    let mut seen = HashSet::from([0]);
    let mut queue = VecDeque::from([0]);
    while let Some(from) = queue.pop_front() {
        for (reference, to) in files.all[from].links.iter().filter(|link| follows(&link.0)) {
            links.push((from, reference, *to));
            if seen.insert(*to) {
                queue.push_back(*to);
            }
        }
    }
    links
}

/// A file's contents, with a new path in each reference that would miss its target in the tree.
/// That happens if two files would have had one name, or if one file is reached under two names.
fn redirect_references(file: &File, name: &str, names: &[String]) -> Vec<u8> {
    let mut contents = file.contents.clone();
    // Going backwards keeps the positions of the earlier literals valid.
    for (reference, to) in file.links.iter().rev() {
        if resolve(name, &reference.path).as_ref() != Some(&names[*to]) {
            let literal = quote(&format!("/{}", names[*to]));
            contents.splice(reference.literal.clone(), literal.into_bytes());
        }
    }
    contents
}
