//! Uploads, downloads and ranged reads of a data file, verified by the manifest's checksums.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Write;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::hex::Hex;
use super::manifest::Object;
use crate::snapshot::error::{Fault, Result, SnapshotError, temp_file_error};
use crate::snapshot::objects::client::{Objects, PART_BYTES, PARTS_AT_ONCE};
use crate::storage::lock;

/// Parquet has no checksums of its own, so the manifest has one for each piece of this size.
const PIECE_BYTES: u64 = 64 << 10;

/// A data file that can be read by range, in the object store or from a local copy.
#[derive(Clone)]
pub(in crate::snapshot) struct Blob {
    /// The file's URL, for messages.
    name: Arc<str>,
    len: u64,
    origin: Origin,
    /// Bytes that have been fetched and verified, by their offset.
    cache: Option<Arc<Mutex<BTreeMap<u64, Bytes>>>>,
    /// Whether newly fetched bytes are added to `cache`.
    is_caching: bool,
}

#[derive(Clone)]
enum Origin {
    /// A verified copy, which starts at this offset of a temporary file.
    Copy(Arc<File>, u64),
    Remote(Arc<Objects>, Arc<Object>),
    #[cfg(any(test, feature = "testing"))]
    Memory(Bytes),
}

impl Blob {
    /// A file that is read from the object store. Reads are verified if the manifest has checksums
    /// of its pieces.
    pub fn remote(objects: &Arc<Objects>, object: &Object) -> Self {
        let origin = Origin::Remote(objects.clone(), object.clone().into());
        Self::new(&objects.url_of(&object.path), object.bytes, origin)
    }

    fn new(name: &str, len: u64, origin: Origin) -> Self {
        Self { name: name.into(), len, origin, cache: None, is_caching: false }
    }

    /// A blob of the same file that keeps what it fetches, until it and its clones are dropped. It
    /// starts with what this blob has kept.
    pub fn caching(&self) -> Self {
        let kept = self.cache.as_ref().map(|cache| lock(cache).clone());
        let cache = Some(Arc::new(Mutex::new(kept.unwrap_or_default())));
        Self { cache, is_caching: true, ..self.clone() }
    }

    /// A blob that uses what this one has kept, and keeps no more.
    pub fn without_further_caching(self) -> Self {
        Self { is_caching: false, ..self }
    }

    /// The bytes of a range, if one earlier request covered all of it.
    fn cached(&self, range: &Range<u64>) -> Option<Bytes> {
        let cache = lock(self.cache.as_ref()?);
        let (start, bytes) = cache.range(..=range.start).next_back()?;
        let within = (range.start - start) as usize..(range.end - start) as usize;
        (within.end <= bytes.len()).then(|| bytes.slice(within))
    }

    #[cfg(any(test, feature = "testing"))]
    pub fn in_memory(name: &str, bytes: Vec<u8>) -> Self {
        Self::new(name, bytes.len() as u64, Origin::Memory(bytes.into()))
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn name(&self) -> &Arc<str> {
        &self.name
    }

    #[cold]
    pub fn damaged(&self, problem: impl std::fmt::Display) -> SnapshotError {
        Fault::damaged(problem).in_file(&self.name)
    }

    pub fn read(&self, range: Range<u64>) -> Result<Bytes> {
        Ok(self.read_all(&[range])?.pop().unwrap_or_default())
    }

    /// Returns the bytes of each range, in the order given.
    pub fn read_all(&self, ranges: &[Range<u64>]) -> Result<Vec<Bytes>> {
        if ranges.iter().any(|range| range.start > range.end || range.end > self.len) {
            return Err(self.damaged("it refers to bytes beyond its end"));
        }
        match &self.origin {
            Origin::Copy(file, start) => {
                let read = |range: &Range<u64>| {
                    let mut bytes = vec![0; (range.end - range.start) as usize];
                    file.read_exact_at(&mut bytes, start + range.start).map_err(temp_file_error)?;
                    Ok(bytes.into())
                };
                ranges.iter().map(read).collect()
            }
            Origin::Remote(objects, object) => self.fetch(objects, object, ranges),
            #[cfg(any(test, feature = "testing"))]
            Origin::Memory(bytes) => Ok(ranges
                .iter()
                .map(|at| bytes.slice(at.start as usize..at.end as usize))
                .collect()),
        }
    }

    /// Reads ranges from the object store. Each range is widened to whole pieces so that it can be
    /// verified, and ranges that then touch or overlap share one request.
    fn fetch(
        &self,
        objects: &Objects,
        object: &Object,
        ranges: &[Range<u64>],
    ) -> Result<Vec<Bytes>> {
        let alignment = if object.pieces.is_empty() { 1 } else { PIECE_BYTES };
        let whole = |range: &Range<u64>| {
            range.start / alignment * alignment
                ..range.end.div_ceil(alignment).saturating_mul(alignment)
        };
        let known = |range: &Range<u64>| match range.is_empty() {
            true => Some(Bytes::new()),
            false => self.cached(range),
        };
        let known: Vec<_> = ranges.iter().map(known).collect();
        let missing = ranges.iter().zip(&known).filter(|(_, bytes)| bytes.is_none());
        let mut spans: Vec<_> = missing.map(|(range, _)| whole(range)).collect();
        if spans.is_empty() {
            return Ok(known.into_iter().flatten().collect());
        }
        for span in &mut spans {
            span.end = span.end.min(self.len);
        }
        spans.sort_unstable_by_key(|span| span.start);
        spans.dedup_by(|next, span| {
            let touches = next.start <= span.end;
            if touches {
                span.end = span.end.max(next.end);
            }
            touches
        });
        let fetched = objects.ranges(&object.path, self.len, spans.clone())?;
        for (span, bytes) in spans.iter().zip(&fetched) {
            let known = object.pieces.iter().skip((span.start / PIECE_BYTES) as usize);
            let found = bytes.chunks(PIECE_BYTES as usize).map(|piece| Hex(xxh3_64(piece)));
            if bytes.len() as u64 != span.end - span.start
                || (alignment > 1 && !found.clone().eq(known.take(found.len()).copied()))
            {
                return Err(self.damaged(format_args!("bytes {span:?} fail their checksum")));
            }
        }
        if let Some(cache) = self.cache.as_ref().filter(|_| self.is_caching) {
            lock(cache).extend(spans.iter().map(|span| span.start).zip(fetched.iter().cloned()));
        }
        // Cut each requested range out of the span that covers it.
        let cut = |range: &Range<u64>| {
            let at = spans.partition_point(|span| span.end < range.end);
            let within = |offset: u64| (offset - spans[at].start) as usize;
            fetched[at].slice(within(range.start)..within(range.end))
        };
        let each = ranges.iter().zip(known);
        Ok(each.map(|(range, known)| known.unwrap_or_else(|| cut(range))).collect())
    }
}

/// Passes a whole file to `take`, part by part, and verifies its checksum at the end. The caller
/// must not use the bytes unless this succeeds.
pub(in crate::snapshot) fn download(
    objects: &Objects,
    object: &Object,
    mut take: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let mut hash = Xxh3::new();
    for first in (0..object.bytes).step_by(PART_BYTES * PARTS_AT_ONCE) {
        let starts = (first..object.bytes).step_by(PART_BYTES).take(PARTS_AT_ONCE);
        let parts = starts.map(|start| start..object.bytes.min(start + PART_BYTES as u64));
        for part in objects.ranges(&object.path, object.bytes, parts.collect())? {
            hash.update(&part);
            take(&part)?;
        }
    }
    match Hex(hash.digest()) == object.checksum {
        true => Ok(()),
        false => {
            Err(Fault::damaged("it fails its checksum").in_file(&objects.url_of(&object.path)))
        }
    }
}

/// Verified copies of data files. They lie end to end in one temporary file, so that any number of
/// them take one file descriptor.
pub(in crate::snapshot) struct LocalCopies {
    file: Arc<File>,
    len: u64,
}

impl LocalCopies {
    pub fn new() -> Result<Self> {
        Ok(Self { file: tempfile::tempfile().map_err(temp_file_error)?.into(), len: 0 })
    }

    /// Downloads a file, and returns a blob that reads the copy.
    pub fn add(&mut self, objects: &Objects, object: &Object) -> Result<Blob> {
        let origin = Origin::Copy(self.file.clone(), self.len);
        download(objects, object, |part| {
            self.len += part.len() as u64;
            Ok((&*self.file).write_all(part).map_err(temp_file_error)?)
        })?;
        Ok(Blob::new(&objects.url_of(&object.path), object.bytes, origin))
    }
}

/// Uploads a temporary file, and returns its entry for the manifest. With `in_pieces`, the entry
/// has a checksum for each piece as well as for the whole.
pub(in crate::snapshot) fn upload(
    objects: &Objects,
    path: String,
    file: File,
    in_pieces: bool,
) -> Result<Object> {
    let bytes = file.metadata().map_err(temp_file_error)?.len();
    let mut hash = Xxh3::new();
    let mut pieces = Vec::new();
    let mut buffer = vec![0; PIECE_BYTES as usize];
    for start in (0..bytes).step_by(PIECE_BYTES as usize) {
        let piece = &mut buffer[..PIECE_BYTES.min(bytes - start) as usize];
        file.read_exact_at(piece, start).map_err(temp_file_error)?;
        hash.update(piece);
        if in_pieces {
            pieces.push(Hex(xxh3_64(piece)));
        }
    }
    objects.upload(&path, file, bytes)?;
    Ok(Object { path, bytes, checksum: Hex(hash.digest()), pieces })
}
