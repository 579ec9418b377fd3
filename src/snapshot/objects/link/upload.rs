//! Sends a request with a large body, and reports its progress to the watchdog.

use std::convert::Infallible;
use std::error::Error;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::stream;
use http::header::CONTENT_LENGTH;
use http_body_util::BodyExt;
use hyper_util::client::legacy::connect::{Connection, HttpInfo};
use object_store::client::{HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpResponseBody};
use object_store::{ClientConfigKey as Key, ClientOptions};
use reqwest::{Certificate, ClientBuilder, NoProxy, Proxy};
use tower::util::MapResponseLayer;

use super::send_queues::{Sample, SendQueues};
use super::watchdog::Transfer;

/// A body is handed to the connection in pieces of this size. Each piece that the connection
/// accepts counts as progress.
const PIECE_BYTES: usize = 16 << 10;

type AnyError = Box<dyn Error + Send + Sync>;

/// An HTTP client that records the ports of its connections, to watch their send queues.
#[derive(Debug)]
pub(super) struct Uploader {
    client: reqwest::Client,
    queues: Arc<SendQueues>,
}

impl Uploader {
    pub fn new(options: &ClientOptions) -> Result<Self, AnyError> {
        let queues = Arc::new(SendQueues::default());
        let registry = queues.clone();
        let register = MapResponseLayer::new(move |connection| {
            if let Some(ports) = ports_of(&connection) {
                registry.add_connection(ports);
            }
            connection
        });
        let builder = configure(options)?.connector_layer(register);
        // By default Linux would close a connection whose peer takes nothing for 30 s.
        #[cfg(target_os = "linux")]
        let builder = builder.tcp_user_timeout(None);
        Ok(Self { client: builder.build()?, queues })
    }

    /// Sends the request, and returns once the status and headers of the response have arrived.
    pub async fn send(
        &self,
        request: HttpRequest,
        transfer: &Arc<Transfer>,
    ) -> Result<HttpResponse, HttpError> {
        let (mut head, mut body) = request.into_parts();
        head.headers.insert(CONTENT_LENGTH, body.content_length().into());
        let mut pieces = Vec::new();
        while let Some(frame) = body.frame().await {
            let data = frame?.into_data().unwrap_or_default();
            pieces.extend(data.chunks(PIECE_BYTES).map(|piece| data.slice_ref(piece)));
        }
        let body = reporting_body(pieces, transfer.clone());
        let request = http::Request::from_parts(head, body).try_into().map_err(transport_error)?;

        let mut last_sample = Sample::new();
        let check_queues = || {
            let sample = self.queues.sample();
            if sample != last_sample {
                transfer.note_progress();
                last_sample = sample;
            }
        };
        let response = transfer.receive_while_sending(self.client.execute(request), check_queues);
        let response = http::Response::from(response.await?.map_err(transport_error)?);
        Ok(response.map(|body| HttpResponseBody::new(body.map_err(transport_error))))
    }
}

/// A request body that tells `transfer` whenever the connection takes a piece.
fn reporting_body(pieces: Vec<Bytes>, transfer: Arc<Transfer>) -> reqwest::Body {
    let count = pieces.len();
    let pieces = (1..).zip(pieces).map(move |(number, piece)| {
        transfer.note_progress();
        if number == count {
            transfer.note_sent();
        }
        Ok::<_, Infallible>(piece)
    });
    reqwest::Body::wrap_stream(stream::iter(pieces))
}

fn ports_of(connection: &impl Connection) -> Option<(u16, u16)> {
    let mut extras = http::Extensions::new();
    connection.connected().get_extras(&mut extras);
    let info = extras.get::<HttpInfo>()?;
    Some((info.local_addr().port(), info.remote_addr().port()))
}

/// Gives a failure the kind that `object_store` retries. Every upload is safe to repeat: a data
/// file has a unique path, and a publisher recognises a manifest that its own first attempt wrote.
fn transport_error(error: reqwest::Error) -> HttpError {
    HttpError::new(HttpErrorKind::Request, error.without_url())
}

/// Copies the proxy, certificate and timeout settings of `object_store`'s client, which come from
/// the `AWS_*` variables. `object_store` has already validated them.
fn configure(options: &ClientOptions) -> Result<ClientBuilder, AnyError> {
    let value = |key| options.get_config_value(&key);
    let is_on = |key| {
        let text = value(key).unwrap_or_default().to_ascii_lowercase();
        matches!(text.as_str(), "1" | "on" | "true" | "y" | "yes")
    };
    let mut builder = ClientBuilder::new()
        .user_agent(value(Key::UserAgent).unwrap_or("capngraph".into()))
        .https_only(!is_on(Key::AllowHttp))
        .danger_accept_invalid_certs(is_on(Key::AllowInvalidCertificates));
    if is_on(Key::Http1Only) {
        builder = builder.http1_only();
    }
    if is_on(Key::Http2Only) {
        builder = builder.http2_prior_knowledge();
    }
    if let Some(url) = value(Key::ProxyUrl) {
        let excluded = value(Key::ProxyExcludes).and_then(|hosts| NoProxy::from_string(&hosts));
        builder = builder.proxy(Proxy::all(url)?.no_proxy(excluded));
        if let Some(pem) = value(Key::ProxyCaCertificate) {
            builder = builder.tls_certs_merge([Certificate::from_pem(pem.as_bytes())?]);
        }
    }
    if is_on(Key::NoSystemCertificates) {
        builder = builder.tls_certs_only([]);
    }
    if let Some(limit) = value(Key::Timeout) {
        builder = builder.timeout(humantime::parse_duration(&limit)?);
    }
    if let Some(limit) = value(Key::ConnectTimeout) {
        builder = builder.connect_timeout(humantime::parse_duration(&limit)?);
    }
    Ok(builder)
}
