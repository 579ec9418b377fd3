//! A store of objects in memory that tells a test of each request, and lets it refuse one.

use std::sync::{Arc, Mutex};

use capngraph::snapshot::Snapshots;
use capngraph::testing::object_store::memory::InMemory;
use capngraph::testing::object_store::path::Path;
use capngraph::testing::object_store::*;
use capngraph::testing::snapshots_in;
use futures_util::StreamExt;
use futures_util::stream::BoxStream;

/// Hears a request's verb and path. False makes the request fail.
type Hook = Arc<dyn Fn(&str, &str) -> bool + Send + Sync>;

/// The path of each read, and how many bytes it returned.
type Reads = Arc<Mutex<Vec<(String, u64)>>>;

pub struct Watched(Arc<InMemory>, Hook, Reads);

/// Snapshots in `store` whose requests pass `hook`. A put is heard again, as `done`, once it is.
pub fn watched(
    store: &Arc<InMemory>,
    hook: impl Fn(&str, &str) -> bool + Send + Sync + 'static,
) -> Snapshots {
    snapshots_in(Arc::new(Watched(store.clone(), Arc::new(hook), Reads::default())))
}

/// Snapshots in `store`, and a function that takes the reads since its last call.
pub fn metered(store: &Arc<InMemory>) -> (Snapshots, impl Fn() -> Vec<(String, u64)> + use<>) {
    let reads = Reads::default();
    let watched = Watched(store.clone(), Arc::new(|_, _| true), reads.clone());
    (snapshots_in(Arc::new(watched)), move || std::mem::take(&mut *reads.lock().unwrap()))
}

/// How many bytes were read from the files whose paths contain `part`.
pub fn bytes_of(reads: &[(String, u64)], part: &str) -> u64 {
    reads.iter().filter(|(path, _)| path.contains(part)).map(|(_, bytes)| bytes).sum()
}

/// Snapshots in `store`, and a function that takes the paths which have been read since its last call.
pub fn counted(store: &Arc<InMemory>) -> (Snapshots, impl Fn() -> Vec<String> + use<>) {
    let (snapshots, taken) = metered(store);
    (snapshots, move || taken().into_iter().map(|(path, _)| path).collect())
}

fn ask(hook: &Hook, verb: &str, path: &Path) -> Result<()> {
    let refusal = || Error::Generic { store: "test", source: "the line is down".into() };
    hook(verb, path.as_ref()).then_some(()).ok_or_else(refusal)
}

impl std::fmt::Debug for Watched {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl std::fmt::Display for Watched {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{self:?}")
    }
}

#[async_trait::async_trait]
impl ObjectStore for Watched {
    async fn put_opts(
        &self,
        path: &Path,
        payload: PutPayload,
        options: PutOptions,
    ) -> Result<PutResult> {
        ask(&self.1, "put", path)?;
        let put = self.0.put_opts(path, payload, options).await?;
        // This is what a client sees that lost the answer, and tried again.
        let again =
            |source: Error| Error::AlreadyExists { path: path.to_string(), source: source.into() };
        ask(&self.1, "done", path).map(|()| put).map_err(again)
    }

    async fn put_multipart_opts(
        &self,
        path: &Path,
        options: PutMultipartOptions,
    ) -> Result<Box<dyn MultipartUpload>> {
        ask(&self.1, "put", path)?;
        self.0.put_multipart_opts(path, options).await
    }

    async fn get_opts(&self, path: &Path, options: GetOptions) -> Result<GetResult> {
        ask(&self.1, "get", path)?;
        let found = self.0.get_opts(path, options).await?;
        self.2.lock().unwrap().push((path.to_string(), found.range.end - found.range.start));
        Ok(found)
    }

    fn delete_stream(
        &self,
        paths: BoxStream<'static, Result<Path>>,
    ) -> BoxStream<'static, Result<Path>> {
        let hook = self.1.clone();
        self.0.delete_stream(
            paths
                .map(move |path| path.and_then(|path| ask(&hook, "delete", &path).map(|()| path)))
                .boxed(),
        )
    }

    fn list(&self, prefix: Option<&Path>) -> BoxStream<'static, Result<ObjectMeta>> {
        self.0.list(prefix)
    }

    async fn list_with_delimiter(&self, prefix: Option<&Path>) -> Result<ListResult> {
        self.0.list_with_delimiter(prefix).await
    }

    async fn copy_opts(&self, from: &Path, to: &Path, options: CopyOptions) -> Result<()> {
        self.0.copy_opts(from, to, options).await
    }
}
