//! Reads a schema's main file, and every file that it imports or embeds.

use std::collections::{HashMap, HashSet};
use std::path::{Component, Path, PathBuf};

use super::references::{self, Kind, Reference, base_name, resolve};
use super::sections::{self, Section};
use super::standard::{self, ANNOTATIONS_FILE};
use crate::error::{Result, SchemaError};

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Origin {
    /// The canonical path.
    Disk(PathBuf),
    /// The position among the sections of the listing.
    Listing(usize),
}

pub(super) struct File {
    pub origin: Origin,
    pub kind: Kind,
    pub contents: Vec<u8>,
    /// Its references to the user's files, each with the target's position in [`Files::all`].
    pub links: Vec<(Reference, usize)>,
}

/// The user's files that make up a schema.
pub(super) struct Files {
    /// The main file, then the others, breadth first.
    pub all: Vec<File>,
    /// The canonical path of the file that was given to the compiler.
    pub main_path: PathBuf,
    /// The sections of that file if it is a listing, and otherwise empty.
    pub listing: Vec<Section>,
    /// The canonical import directories.
    pub import_paths: Vec<PathBuf>,
    /// The imports that the compiler is to find by itself, such as `capnp/c++.capnp`.
    pub standard_imports: HashSet<String>,
    /// Whether some reference goes through a symbolic link.
    pub has_symlinks: bool,
    /// An installed compiler has import paths of its own, so an import may be in none of ours.
    is_compiler_installed: bool,
}

impl Files {
    pub fn read(
        main: &Path,
        import_paths: &[PathBuf],
        is_compiler_installed: bool,
    ) -> Result<Self> {
        let main_path = canonical(main)?;
        let contents = std::fs::read(&main_path).map_err(SchemaError::io(main))?;
        let listing = sections::split(as_text(&main_path.to_string_lossy(), &contents)?)?;
        let origin = match listing {
            Some(_) => Origin::Listing(0),
            None => Origin::Disk(main_path.clone()),
        };
        let mut files = Self {
            all: Vec::new(),
            main_path,
            listing: listing.unwrap_or_default(),
            import_paths: import_paths.iter().map(|path| canonical(path)).collect::<Result<_>>()?,
            standard_imports: HashSet::new(),
            has_symlinks: false,
            is_compiler_installed,
        };
        let mut positions = HashMap::new();
        files.add(origin, Kind::Import, &mut positions)?;
        let mut next = 0;
        while next < files.all.len() {
            if files.all[next].kind == Kind::Import {
                files.all[next].links = files.follow_references(next, &mut positions)?;
            }
            next += 1;
        }
        Ok(files)
    }

    /// The files on disk that were read.
    pub fn paths(&self) -> Vec<PathBuf> {
        let others = self.all.iter().skip(1).filter_map(|file| match &file.origin {
            Origin::Disk(path) => Some(path.clone()),
            Origin::Listing(_) => None,
        });
        [self.main_path.clone()].into_iter().chain(others).collect()
    }

    /// Reads a file unless it has been read, and returns its position.
    fn add(
        &mut self,
        origin: Origin,
        kind: Kind,
        positions: &mut HashMap<(Origin, Kind), usize>,
    ) -> Result<usize> {
        let position = *positions.entry((origin.clone(), kind)).or_insert(self.all.len());
        if position == self.all.len() {
            let contents = match &origin {
                Origin::Disk(path) => std::fs::read(path).map_err(SchemaError::io(path))?,
                Origin::Listing(section) => self.listing[*section].contents.clone(),
            };
            self.all.push(File { origin, kind, contents, links: Vec::new() });
        }
        Ok(position)
    }

    fn follow_references(
        &mut self,
        position: usize,
        positions: &mut HashMap<(Origin, Kind), usize>,
    ) -> Result<Vec<(Reference, usize)>> {
        let origin = self.all[position].origin.clone();
        let place = match &origin {
            Origin::Disk(path) => path.display().to_string(),
            Origin::Listing(section) => self.listing[*section].name.clone(),
        };
        if base_name(&place) == ANNOTATIONS_FILE {
            let problem =
                "this name belongs to the annotations; import them as \"/capngraph.capnp\"";
            return Err(SchemaError::invalid(place, problem));
        }
        let text = as_text(&place, &self.all[position].contents)?.to_owned();
        let mut links = Vec::new();
        for reference in references::scan(&text) {
            if let Some(target) = self.locate(&origin, &reference)? {
                let target = self.add(target, reference.kind, positions)?;
                links.push((reference, target));
            } else if let Some(name) = reference.absolute_path()
                && (standard::contains(name) || self.is_compiler_installed)
            {
                self.standard_imports.insert(name.into());
            } else {
                let line = text[..reference.literal.start].matches('\n').count() + 1;
                let detail = format!("{place}:{line}: {}", not_found(&reference));
                return Err(SchemaError::Compile { path: self.main_path.clone(), detail });
            }
        }
        Ok(links)
    }

    /// The user's file that a reference in the file `from` names, if there is one.
    fn locate(&mut self, from: &Origin, reference: &Reference) -> Result<Option<Origin>> {
        if reference.absolute_path().is_some_and(standard::is_reserved) {
            return Ok(None);
        }
        let beside = match from {
            Origin::Disk(path) => path,
            Origin::Listing(section) => match self.locate_in_listing(*section, reference) {
                Some(found) => return Ok(Some(Origin::Listing(found))),
                None => &self.main_path,
            },
        };
        let candidates = match reference.absolute_path() {
            Some(path) => self.import_paths.iter().map(|directory| directory.join(path)).collect(),
            None => vec![beside.with_file_name(&reference.path)],
        };
        let Some(written) = candidates.into_iter().find(|path| path.is_file()) else {
            return Ok(None);
        };
        let path = canonical(&written)?;
        self.has_symlinks |= path != without_parent_steps(&written);
        Ok(Some(Origin::Disk(path)))
    }

    fn locate_in_listing(&self, from: usize, reference: &Reference) -> Option<usize> {
        let section_named = |name: &str| self.listing.iter().position(|file| file.name == name);
        let name = resolve(&self.listing[from].name, &reference.path);
        name.and_then(|name| section_named(&name)).or_else(|| {
            // Release 0.1.0 stored each file under its base name, which it required to be unique.
            let is_flat = self.listing.iter().all(|file| !file.name.contains('/'));
            let is_standard = reference.absolute_path().is_some_and(standard::contains);
            section_named(base_name(&reference.path)).filter(|_| is_flat && !is_standard)
        })
    }
}

fn not_found(reference: &Reference) -> String {
    let path = &reference.path;
    match reference.absolute_path() {
        Some(_) => format!(
            "no import path has {path:?}; add its directory with -I (`Compiler::import_path`)"
        ),
        None => format!("there is no file {path:?}, starting from this file's directory"),
    }
}

fn canonical(path: &Path) -> Result<PathBuf> {
    path.canonicalize().map_err(SchemaError::io(path))
}

/// Applies each `..` to the path as it is written, without asking the file system.
fn without_parent_steps(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for component in path.components() {
        match component {
            Component::ParentDir => _ = plain.pop(),
            _ => plain.push(component),
        }
    }
    plain
}

fn as_text<'a>(place: &str, contents: &'a [u8]) -> Result<&'a str> {
    match str::from_utf8(contents) {
        Ok(text) if !text.contains('\0') => Ok(text),
        _ => Err(SchemaError::invalid(place, "the file is not UTF-8 text; save it as UTF-8")),
    }
}
