//! The split-block bloom filter beside a large data file. It lets a lookup skip a file that lacks a
//! node or a key.

use std::fs::File;
use std::io::{BufReader, BufWriter, Read, Seek, Write};

use parquet::bloom_filter::Sbbf;
use xxhash_rust::xxh3::xxh3_64;

use super::blob;

use super::manifest::Object;

use crate::snapshot::error::{Fault, Result, temp_file_error};
use crate::snapshot::objects::client::Objects;

/// A file with fewer rows gets no filter, because reading the file takes about as long as reading a
/// filter would.
pub(in crate::snapshot) const MIN_ROWS: u64 = 8192;
/// This gives each value about 10.5 bits, for 1% false positives.
const VALUES_PER_BLOCK: u64 = 24;
const BLOCK_BYTES: usize = 32;

/// Collects the values of a filter in a temporary file. The filter's size depends on their number,
/// so it can be built only at the end.
pub(in crate::snapshot) struct Builder {
    values: BufWriter<File>,
    count: u64,
}

impl Builder {
    pub fn new() -> crate::Result<Self> {
        Ok(Self {
            values: BufWriter::new(tempfile::tempfile().map_err(temp_file_error)?),
            count: 0,
        })
    }

    pub fn add(&mut self, value: u64) -> crate::Result<()> {
        self.count += 1;
        self.values.write_all(&value.to_le_bytes()).map_err(temp_file_error)
    }

    /// Writes the filter to a temporary file, in the encoding that Parquet uses for its own
    /// filters.
    pub fn finish(self) -> crate::Result<File> {
        let build = || {
            let blocks = self.count.div_ceil(VALUES_PER_BLOCK).max(1) as usize;
            let mut filter = Sbbf::new(&vec![0; blocks * BLOCK_BYTES]);
            let mut values = self.values.into_inner()?;
            values.rewind()?;
            let mut values = BufReader::new(values);
            let mut value = [0; 8];
            for _ in 0..self.count {
                values.read_exact(&mut value)?;
                filter.insert(&value[..]);
            }
            let mut out = BufWriter::new(tempfile::tempfile()?);
            filter.write(&mut out)?;
            Ok::<_, std::io::Error>(out.into_inner()?)
        };
        build().map_err(temp_file_error)
    }
}

pub(in crate::snapshot) struct Filter(Sbbf);

impl Filter {
    /// Downloads and verifies a filter, in one request whatever its size.
    pub fn fetch(objects: &std::sync::Arc<Objects>, object: &Object) -> Result<Self> {
        let blob = blob::Blob::remote(objects, object);
        let bytes = blob.read(0..blob.len())?;
        let filter = (xxh3_64(&bytes) == object.checksum.0).then(|| Sbbf::from_bytes(&bytes).ok());
        match filter.flatten().filter(|filter| filter.num_blocks() > 0) {
            Some(filter) => Ok(Self(filter)),
            None => Err(Fault::damaged("it fails its checksum").in_file(blob.name())),
        }
    }

    pub fn may_contain(&self, value: u64) -> bool {
        self.0.check(&value.to_le_bytes()[..])
    }
}
