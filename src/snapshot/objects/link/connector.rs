//! Plugs the watchdog and the uploader into `object_store` as its HTTP client.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use futures_util::stream;
use http_body_util::{BodyExt, StreamBody};
use object_store::ClientOptions;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse,
    HttpResponseBody, HttpService, ReqwestConnector,
};

use super::upload::Uploader;
use super::watchdog::{Transfer, Watchdog};

/// Only a body of at least this size goes through the [`Uploader`]. A smaller request leaves in a
/// few packets, so the timeout for its response covers the sending too.
const MIN_WATCHED_UPLOAD_BYTES: usize = 8 << 10;

/// Creates the HTTP clients that `object_store` uses.
#[derive(Debug)]
pub(in crate::snapshot::objects) struct Connector {
    pub stall_timeout: Duration,
}

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(Link {
            client: ReqwestConnector::default().connect(options)?,
            options: options.clone(),
            uploader: OnceLock::new(),
            watchdog: Watchdog::new(self.stall_timeout).into(),
        }))
    }
}

/// An HTTP client whose requests fail when they stall.
#[derive(Debug)]
struct Link {
    /// The standard client of `object_store`. It sends every request but large uploads, because it
    /// does not expose their progress.
    client: HttpClient,
    options: ClientOptions,
    /// Created at the first upload, so that a process that only reads does not load the root
    /// certificates twice.
    uploader: OnceLock<Uploader>,
    watchdog: Arc<Watchdog>,
}

impl Link {
    fn uploader(&self) -> Result<&Uploader, HttpError> {
        if let Some(uploader) = self.uploader.get() {
            return Ok(uploader);
        }
        let uploader = Uploader::new(&self.options)
            .map_err(|cause| HttpError::new_boxed(HttpErrorKind::Unknown, cause))?;
        Ok(self.uploader.get_or_init(|| uploader))
    }
}

#[async_trait::async_trait]
impl HttpService for Link {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let transfer = Arc::new(Transfer::new(self.watchdog.clone()));
        let response = if request.body().content_length() < MIN_WATCHED_UPLOAD_BYTES {
            transfer.receive(self.client.execute(request)).await??
        } else {
            self.uploader()?.send(request, &transfer).await?
        };
        Ok(response.map(|body| watch_body(body, transfer)))
    }
}

/// Wraps a response body so that it ends with an error if its next bytes do not arrive in time.
fn watch_body(body: HttpResponseBody, transfer: Arc<Transfer>) -> HttpResponseBody {
    let frames = stream::try_unfold((body, transfer), |(mut body, transfer)| async move {
        let frame = transfer.receive(body.frame()).await?.transpose()?;
        Ok(frame.map(|frame| (frame, (body, transfer))))
    });
    HttpResponseBody::new(StreamBody::new(frames))
}
