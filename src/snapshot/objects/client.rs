//! Blocking calls on a directory or a bucket. Paths are relative to the snapshots' root.

use std::ops::Range;
use std::sync::{Arc, OnceLock, mpsc};

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::{ObjectStore, ObjectStoreExt, PutMode, WriteMultipart};
use tokio::runtime::Runtime;

use super::location::Location;
use crate::snapshot::error::{Fault, Result, SnapshotError, Stall};
use crate::storage::{sync_ancestors, sync_directory};

/// Files are uploaded and downloaded in parts of this size.
pub(in crate::snapshot) const PART_BYTES: usize = 8 << 20;
/// How many parts of one file are in flight at a time.
pub(in crate::snapshot) const PARTS_AT_ONCE: usize = 4;
/// S3 allows at most 10,000 parts in an upload, so a very large file gets larger parts.
const MAX_PARTS: u64 = 9_000;
/// How many ranged reads of one call are in flight at a time.
const RANGES_AT_ONCE: usize = 16;

/// A blocking client for the files under one root.
pub(in crate::snapshot) struct Objects {
    url: String,
    location: Location,
    /// The store of a local directory. It is opened on first use, because the directory may not
    /// exist until the first publish.
    directory: OnceLock<Arc<dyn ObjectStore>>,
    /// Requests run on this runtime's own thread, so a caller may be inside another async runtime.
    /// It is `None` only during the drop.
    runtime: Option<Runtime>,
}

impl Objects {
    pub fn new(url: &str, location: Location) -> Result<Self> {
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .thread_name("capngraph-snapshots")
            .enable_all()
            .build()
            .map_err(|why| SnapshotError::Access(format!("{url}: no thread can start: {why}")))?;
        Ok(Self { url: url.into(), location, directory: OnceLock::new(), runtime: Some(runtime) })
    }

    pub fn url(&self) -> &str {
        &self.url
    }

    /// The full URL of a file, for messages.
    pub fn url_of(&self, path: &str) -> String {
        format!("{}/{path}", self.url.trim_end_matches('/'))
    }

    /// Creates the root and makes its path durable, if it is a local directory. A bucket needs nothing.
    pub fn prepare(&self) -> Result<()> {
        let Location::Directory(directory) = &self.location else { return Ok(()) };
        std::fs::create_dir_all(directory)
            .map_err(|why| SnapshotError::Access(format!("{} cannot be made: {why}", self.url)))?;
        Ok(sync_ancestors(directory)?)
    }

    /// Makes the creations and deletions in a folder durable, if it is a local directory that exists.
    pub fn flush(&self, folder: &str) -> Result<()> {
        let Location::Directory(root) = &self.location else { return Ok(()) };
        let folder = root.join(folder);
        Ok(if folder.is_dir() { sync_directory(&folder) } else { Ok(()) }?)
    }

    /// Resolves a relative path to the store and the full path within that store.
    fn locate(&self, path: &str) -> Result<(Arc<dyn ObjectStore>, Path)> {
        let (store, root) = match (&self.location, self.directory.get()) {
            (Location::Bucket(store, prefix), _) => (store, prefix.clone()),
            (_, Some(store)) => (store, Path::default()),
            (Location::Directory(directory), None) => {
                let store = LocalFileSystem::new_with_prefix(directory);
                let store = store.map_err(|error| self.translate_error(path, error))?;
                let store = Arc::new(store.with_fsync(true).with_automatic_cleanup(true));
                (self.directory.get_or_init(|| store), Path::default())
            }
        };
        Ok((store.clone(), root.parts().chain(Path::from(path).parts()).collect()))
    }

    /// Converts an error of `object_store` to one that names the file at `path`.
    fn translate_error(&self, path: &str, error: object_store::Error) -> SnapshotError {
        if let Some(&Stall { timeout }) = Stall::find_in(&error) {
            return SnapshotError::Stalled { file: self.url_of(path), timeout };
        }
        match error {
            object_store::Error::NotFound { .. } => {
                SnapshotError::Missing { file: self.url_of(path) }
            }
            error => SnapshotError::Access(format!("{}: {error}", self.url_of(path))),
        }
    }

    /// Runs `request` on the runtime's thread, and blocks until it ends. The request is given the
    /// store and the full path that `path` resolves to.
    fn call<T: Send + 'static, F: Future<Output = object_store::Result<T>> + Send + 'static>(
        &self,
        path: &str,
        request: impl FnOnce(Arc<dyn ObjectStore>, Path) -> F,
    ) -> Result<T> {
        let (store, location) = self.locate(path)?;
        let (sender, answer) = mpsc::channel();
        let request = request(store, location);
        if let Some(runtime) = &self.runtime {
            runtime.spawn(async move { sender.send(request.await) });
        }
        let lost =
            |_| SnapshotError::Access(format!("{}: the request broke off", self.url_of(path)));
        answer.recv().map_err(lost)?.map_err(|error| self.translate_error(path, error))
    }

    /// The path and the size of every file in a folder, at any depth.
    pub fn list(&self, folder: &str) -> Result<Vec<(String, u64)>> {
        if matches!(&self.location, Location::Directory(directory) if !directory.is_dir()) {
            return Ok(Vec::new());
        }
        let listed = self.call(folder, async |store, location| {
            let found: Vec<_> = store.list(Some(&location)).try_collect().await?;
            let within = |file: object_store::ObjectMeta| {
                Some((file.location.prefix_match(&location)?.collect::<Path>(), file.size))
            };
            Ok(found.into_iter().filter_map(within).collect::<Vec<_>>())
        })?;
        Ok(listed.into_iter().map(|(name, size)| (format!("{folder}/{name}"), size)).collect())
    }

    /// Reads a whole file. A file of more than `max_bytes` is reported as damaged.
    pub fn get(&self, path: &str, max_bytes: u64) -> Result<Bytes> {
        let found = self.call(path, async move |store, location| {
            let file = store.get(&location).await?;
            if file.meta.size > max_bytes { Ok(None) } else { file.bytes().await.map(Some) }
        })?;
        let too_long = || Fault::damaged(format_args!("it has more than {max_bytes} bytes"));
        found.ok_or_else(|| too_long().in_file(&self.url_of(path)))
    }

    /// Reads ranges of a file, with one request for each. The file is reported as damaged unless it
    /// has exactly `size` bytes.
    pub fn ranges(&self, path: &str, size: u64, ranges: Vec<Range<u64>>) -> Result<Vec<Bytes>> {
        let found = self.call(path, async move |store, location| {
            // The inner result is the bytes or, if the file has the wrong size, that size.
            let fetch = async |range: Range<u64>| {
                let options = object_store::GetOptions::new().with_range(Some(range));
                let file = match store.get_opts(&location, options).await {
                    Ok(file) => file,
                    Err(error) if Stall::find_in(&error).is_some() => return Err(error),
                    // The store refuses a range beyond the end of the file, so check whether the
                    // file was truncated.
                    Err(error @ object_store::Error::Generic { .. }) => {
                        let found = store.head(&location).await.map(|file| file.size);
                        return found.ok().filter(|found| *found != size).map(Err).ok_or(error);
                    }
                    Err(error) => return Err(error),
                };
                if file.meta.size == size {
                    file.bytes().await.map(Ok)
                } else {
                    Ok(Err(file.meta.size))
                }
            };
            let fetches: Vec<_> = ranges.into_iter().map(fetch).collect();
            stream::iter(fetches).buffered(RANGES_AT_ONCE).try_collect::<Vec<_>>().await
        })?;
        found.into_iter().collect::<Result<_, u64>>().map_err(|found| {
            Fault::damaged(format_args!("it has {found} bytes, not {size}"))
                .in_file(&self.url_of(path))
        })
    }

    /// Writes a file atomically if it does not exist. Returns false if it already exists.
    pub fn put_new(&self, path: &str, bytes: Vec<u8>) -> Result<bool> {
        self.call(path, async |store, location| {
            match store.put_opts(&location, bytes.into(), PutMode::Create.into()).await {
                Err(object_store::Error::AlreadyExists { .. }) => Ok(false),
                put => put.map(|_| true),
            }
        })
    }

    /// Uploads the first `size` bytes of a local file, in several parts if it is large.
    pub fn upload(&self, path: &str, file: std::fs::File, size: u64) -> Result<()> {
        use std::os::unix::fs::FileExt;
        let part_bytes = (PART_BYTES as u64).max(size.div_ceil(MAX_PARTS));
        let read = move |start: u64| {
            let mut part = vec![0; part_bytes.min(size - start) as usize];
            let failed = |why: std::io::Error| object_store::Error::Generic {
                store: "temporary file",
                source: why.into(),
            };
            file.read_exact_at(&mut part, start).map_err(failed)?;
            Ok::<_, object_store::Error>(Bytes::from(part))
        };
        self.call(path, async move |store, location| {
            if size <= part_bytes {
                return store.put(&location, read(0)?.into()).await.map(drop);
            }
            let upload = store.put_multipart(&location).await?;
            let mut writer = WriteMultipart::new_with_chunk_size(upload, part_bytes as usize);
            for start in (0..size).step_by(part_bytes as usize) {
                match writer.wait_for_capacity(PARTS_AT_ONCE).await.and_then(|()| read(start)) {
                    Ok(part) => writer.put(part),
                    Err(error) => {
                        // A failure to abort is ignored, so that it does not hide the first error.
                        _ = writer.abort().await;
                        return Err(error);
                    }
                }
            }
            writer.finish().await.map(drop)
        })
    }

    /// Deletes a file. A file that is already missing is not an error.
    pub fn delete(&self, path: &str) -> Result<()> {
        match self.call(path, async |store, location| store.delete(&location).await) {
            Err(SnapshotError::Missing { .. }) => Ok(()),
            deleted => deleted,
        }
    }

    /// Deletes the partial files that interrupted uploads left in the subfolders of `parent`, if
    /// `should_delete` accepts their paths. Returns their total size.
    ///
    /// Only a local directory has such files. There a file is named `NAME#1` until it is complete,
    /// and [`list`](Self::list) does not show it.
    pub fn delete_unfinished(
        &self,
        parent: &str,
        should_delete: impl Fn(&str) -> bool,
    ) -> Result<u64> {
        let Location::Directory(root) = &self.location else { return Ok(0) };
        let entries =
            |folder: std::path::PathBuf| folder.read_dir().into_iter().flatten().flatten();
        let mut bytes = 0;
        for folder in entries(root.join(parent)) {
            for file in entries(folder.path()) {
                let within = folder.file_name();
                let name = file.file_name();
                let path = format!("{parent}/{}/{}", within.display(), name.display());
                let number = path.rsplit_once('#').map(|(_, number)| number.parse::<u32>());
                if !matches!(number, Some(Ok(_))) || !should_delete(&path) {
                    continue;
                }
                let size = file.metadata().map_or(0, |metadata| metadata.len());
                match std::fs::remove_file(file.path()) {
                    Ok(()) => bytes += size,
                    Err(why) if why.kind() == std::io::ErrorKind::NotFound => {}
                    Err(why) => {
                        return Err(SnapshotError::Access(format!(
                            "{}: {why}",
                            self.url_of(&path)
                        )));
                    }
                }
                // This removes the folder once it is empty, and fails harmlessly until then.
                let _ = std::fs::remove_dir(folder.path());
            }
        }
        Ok(bytes)
    }
}

impl Drop for Objects {
    /// Dropping a runtime waits for its thread, which panics inside another async runtime.
    fn drop(&mut self) {
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}
