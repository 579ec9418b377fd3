//! Gets a file's bytes: from a path or a pipe, unpacked within a limit, and counted.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use flate2::read::MultiGzDecoder;

use super::FileInfo;
use crate::files::{Dialect, Input};

type Bytes = Box<dyn Read + Send>;

/// Enough of a file's start to hold any signature, the last being that of `tar`.
const SIGNATURE_BYTES: u64 = 264;

/// How far packed data may grow.
#[derive(Clone, Copy)]
pub(super) struct UnpackLimit {
    /// What any file may unpack to, however small it is.
    floor: u64,
    ratio: u64,
}

impl UnpackLimit {
    pub fn new(dialect: &Dialect) -> Self {
        Self { floor: 2 * dialect.max_row_bytes() as u64, ratio: dialect.max_unpack_ratio.into() }
    }

    /// The most that `packed` bytes may unpack to.
    pub fn allowed(self, packed: u64) -> u64 {
        self.floor.max(packed.saturating_mul(self.ratio))
    }

    pub fn exceeded(self) -> String {
        format!(
            "it unpacks to more than {} MiB and more than {} times its size, which is the limit; \
             if you trust it, raise the limit with --max-unpack-ratio",
            self.floor >> 20,
            self.ratio
        )
    }
}

/// The unpacked bytes of an input.
pub(super) struct Contents {
    /// A copy of the first few bytes.
    pub start: Vec<u8>,
    pub bytes: Bytes,
    /// The file that holds just these bytes, if there is one.
    #[cfg_attr(not(any(feature = "parquet", feature = "excel")), expect(dead_code))]
    path: Option<PathBuf>,
}

impl Contents {
    pub fn open(input: &Input, info: &mut FileInfo) -> io::Result<Self> {
        let metadata = input.path.as_ref().map(|path| path.metadata()).transpose()?;
        info.bytes = metadata.filter(|metadata| metadata.is_file()).map(|metadata| metadata.len());
        info.rereadable = info.bytes.is_some() || input.replay.is_some();
        let open = || -> io::Result<Bytes> {
            Ok(match &input.path {
                Some(path) => Box::new(File::open(path)?),
                None => Box::new(io::stdin()),
            })
        };
        let bytes = match &input.replay {
            Some(replay) => replay.reader(open)?,
            None => open()?,
        };
        let (start, bytes) = peek(bytes, SIGNATURE_BYTES)?;
        let count = info.bytes_read.clone();
        if !start.starts_with(&[0x1f, 0x8b]) {
            let path = input.path.clone().filter(|_| info.bytes.is_some());
            return Ok(Self { start, bytes: Box::new(Counted { bytes, count }), path });
        }
        let limit = UnpackLimit::new(&input.dialect);
        let bytes = check_first_block(bytes, limit)?;
        let decoder = MultiGzDecoder::new(Counted { bytes, count: count.clone() });
        let limited = Limited { decoder, limit, packed: count, unpacked: 0 };
        let (start, bytes) = peek(Box::new(limited), SIGNATURE_BYTES)?;
        Ok(Self { start, bytes, path: None })
    }

    /// The bytes as a file, for a format that is read from its end. A stream is first copied.
    #[cfg(any(feature = "parquet", feature = "excel"))]
    pub fn into_file(mut self) -> Result<File, String> {
        use std::io::Seek;
        let file = match &self.path {
            Some(path) => File::open(path),
            None => tempfile::tempfile().and_then(|mut copy| {
                io::copy(&mut self.bytes, &mut copy)?;
                copy.rewind().map(|()| copy)
            }),
        };
        file.map_err(|error| error.to_string())
    }
}

/// The first `length` bytes, and a reader that still starts with them.
fn peek(mut bytes: Bytes, length: u64) -> io::Result<(Vec<u8>, Bytes)> {
    let mut start = Vec::new();
    bytes.by_ref().take(length).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(bytes))))
}

/// Refuses a gzip stream whose start is already past the limit, before any of its rows is loaded.
fn check_first_block(bytes: Bytes, limit: UnpackLimit) -> io::Result<Bytes> {
    let (packed, bytes) = peek(bytes, (limit.floor / limit.ratio).min(1 << 20))?;
    let mut decoder = MultiGzDecoder::new(&packed[..]).take(limit.floor + 1);
    // The block is usually cut short. Real damage is reported when the rows are read.
    _ = io::copy(&mut decoder, &mut io::sink());
    if decoder.limit() == 0 { Err(io::Error::other(limit.exceeded())) } else { Ok(bytes) }
}

/// Adds what is read to a counter.
pub(super) struct Counted {
    pub bytes: Bytes,
    pub count: Arc<AtomicU64>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.bytes.read(buffer)?;
        self.count.fetch_add(read as u64, Ordering::Relaxed);
        Ok(read)
    }
}

/// A gzip stream that fails once it has grown past the limit.
struct Limited {
    decoder: MultiGzDecoder<Counted>,
    limit: UnpackLimit,
    packed: Arc<AtomicU64>,
    unpacked: u64,
}

impl Read for Limited {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.decoder.read(buffer)?;
        self.unpacked += read as u64;
        if self.unpacked > self.limit.allowed(self.packed.load(Ordering::Relaxed)) {
            return Err(io::Error::other(self.limit.exceeded()));
        }
        Ok(read)
    }
}
