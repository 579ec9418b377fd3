//! Reads a data file's pages with ordinary reads, which fail where a map would raise `SIGBUS`.

use std::fs::File;
use std::os::unix::fs::FileExt;

use zerocopy::FromBytes;

use super::layout::{DATA_VERSION, MAGIC, META_PAGE, MetaPage};

/// The two meta pages, as they were at one moment.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct MetaPages {
    pub newest: MetaPage,
    pub previous: MetaPage,
}

impl MetaPages {
    pub fn page_size(&self) -> usize {
        self.newest.free.page_size as usize
    }
}

/// A data file, read without the map.
pub(super) struct PageFile(pub File);

impl PageFile {
    /// The file's size in bytes, or zero if the size cannot be read.
    pub fn len(&self) -> usize {
        self.0.metadata().map_or(0, |metadata| metadata.len().try_into().unwrap_or(usize::MAX))
    }

    /// Reads `len` bytes, which are allocated first, so the caller must bound `len`. The error is
    /// worded to follow "page 7".
    pub fn read(&self, offset: usize, len: usize) -> Result<Vec<u8>, String> {
        let mut bytes = vec![0; len];
        match self.0.read_exact_at(&mut bytes, offset as u64) {
            Ok(()) => Ok(bytes),
            Err(error) if error.kind() == std::io::ErrorKind::UnexpectedEof => {
                Err("is cut off".into())
            }
            Err(error) => Err(format!("cannot be read ({error})")),
        }
    }

    /// Reads the meta pages until two readings agree, since a writer may be changing them.
    pub fn meta_pages(&self) -> Result<MetaPages, String> {
        let mut earlier = self.read_meta_pages();
        loop {
            let later = self.read_meta_pages();
            if later == earlier {
                return later;
            }
            earlier = later;
        }
    }

    /// Reads both meta pages once, and checks that they agree with each other.
    fn read_meta_pages(&self) -> Result<MetaPages, String> {
        let first = self.meta_page(0, 0).map_err(|problem| match self.len() {
            0 => "the data file is empty; restore a backup".into(),
            _ => format!("it is not an LMDB data file, or is damaged: page 0 {problem}"),
        })?;
        let page_size = first.free.page_size;
        let second = self.meta_page(1, page_size as usize);
        let second = second.map_err(|problem| format!("page 1 {problem}; restore a backup"))?;
        if second.free.page_size != page_size {
            return Err("page 0 and page 1 give different page sizes; restore a backup".into());
        }
        let pages = match second.commit > first.commit {
            true => MetaPages { newest: second, previous: first },
            false => MetaPages { newest: first, previous: second },
        };
        // If a commit's number were wrong, LMDB would silently take the other page for the newest.
        let commit = pages.newest.commit;
        if commit % 2 != pages.newest.header.number || commit - pages.previous.commit != 1 {
            return Err(format!(
                "page 0 and page 1 have the commits {} and {}, which do not follow each other; \
                 restore a backup",
                first.commit, second.commit
            ));
        }
        Ok(pages)
    }

    fn meta_page(&self, number: usize, offset: usize) -> Result<MetaPage, String> {
        let bytes = self.read(offset, size_of::<MetaPage>())?;
        let meta = MetaPage::read_from_bytes(&bytes).ok().filter(|meta| {
            meta.magic == MAGIC && meta.header.flags == META_PAGE && meta.header.number == number
        });
        let meta = meta.ok_or("is not a meta page")?;
        let size = meta.free.page_size;
        if meta.version != DATA_VERSION {
            return Err(format!("has the data version {}, not {DATA_VERSION}", meta.version));
        }
        if !size.is_power_of_two() || !(4096..=32768).contains(&size) {
            return Err(format!("gives the page size {size}"));
        }
        Ok(meta)
    }
}
