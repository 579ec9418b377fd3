//! A server on loopback with as much of S3 as snapshots use. It has one bucket, in memory.

use std::collections::{BTreeMap, HashMap};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

#[derive(Default)]
struct Contents {
    objects: BTreeMap<String, Vec<u8>>,
    /// The parts of each unfinished upload, by number.
    uploads: HashMap<String, BTreeMap<u32, Vec<u8>>>,
}

struct Request {
    method: String,
    key: String,
    query: HashMap<String, String>,
    headers: HashMap<String, String>,
    body: Vec<u8>,
}

struct Response {
    status: u16,
    content_range: Option<String>,
    body: Vec<u8>,
}

/// Starts a server that runs until the process ends.
pub fn start() -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let contents = Arc::new(Mutex::new(Contents::default()));
    std::thread::spawn(move || {
        for connection in listener.incoming().flatten() {
            let contents = contents.clone();
            std::thread::spawn(move || serve(&connection, &contents));
        }
    });
    address
}

fn serve(mut connection: &TcpStream, contents: &Mutex<Contents>) -> io::Result<()> {
    connection.set_nodelay(true)?;
    let mut input = BufReader::new(connection);
    loop {
        let request = read_request(&mut input)?;
        let response = contents.lock().unwrap().answer(request);
        let mut head = format!(
            "HTTP/1.1 {} -\r\ncontent-length: {}\r\netag: \"1\"\r\n\
             last-modified: Thu, 01 Jan 2026 00:00:00 GMT\r\n",
            response.status,
            response.body.len()
        );
        if let Some(range) = response.content_range {
            head += &format!("content-range: {range}\r\n");
        }
        connection.write_all((head + "\r\n").as_bytes())?;
        connection.write_all(&response.body)?;
    }
}

fn read_request(input: &mut BufReader<&TcpStream>) -> io::Result<Request> {
    let mut lines = input.lines();
    let first = lines.next().ok_or(io::ErrorKind::UnexpectedEof)??;
    let mut headers = HashMap::new();
    for line in lines {
        let line = line?;
        let Some((name, value)) = line.split_once(": ") else { break };
        headers.insert(name.to_lowercase(), value.to_owned());
    }
    let mut body = vec![0; headers.get("content-length").map_or(0, |n| n.parse().unwrap())];
    input.read_exact(&mut body)?;

    let (method, rest) = first.split_once(' ').ok_or(io::ErrorKind::InvalidData)?;
    let target = rest.trim_end_matches(" HTTP/1.1").replace("%2F", "/");
    let (path, query) = target.split_once('?').unwrap_or((&target, ""));
    let query = query.split('&').map(|pair| pair.split_once('=').unwrap_or((pair, "")));
    Ok(Request {
        method: method.into(),
        key: path.splitn(3, '/').nth(2).unwrap_or_default().into(),
        query: query.map(|(name, value)| (name.into(), value.into())).collect(),
        headers,
        body,
    })
}

impl Response {
    fn new(status: u16, body: impl Into<Vec<u8>>) -> Self {
        Self { status, content_range: None, body: body.into() }
    }
}

impl Contents {
    fn answer(&mut self, request: Request) -> Response {
        let Request { method, key, query, headers, body } = request;
        match (method.as_str(), query.contains_key("uploadId")) {
            ("GET", _) if query.contains_key("list-type") => self.list(&query["prefix"]),
            ("GET", _) => self.get(&key, headers.get("range")),
            ("PUT", false) => {
                if headers.contains_key("if-none-match") && self.objects.contains_key(&key) {
                    return Response::new(412, "");
                }
                self.objects.insert(key, body);
                Response::new(200, "")
            }
            ("POST", false) if query.contains_key("uploads") => {
                Response::new(200, "<Result><UploadId>1</UploadId></Result>")
            }
            ("PUT", true) => {
                let number = query["partNumber"].parse().unwrap();
                self.uploads.entry(key).or_default().insert(number, body);
                Response::new(200, "")
            }
            ("POST", true) => {
                let parts: Vec<_> = self.uploads.remove(&key).unwrap().into_values().collect();
                self.objects.insert(key, parts.concat());
                Response::new(200, "<Result><ETag>\"1\"</ETag></Result>")
            }
            _ => Response::new(405, ""),
        }
    }

    fn list(&self, prefix: &str) -> Response {
        let mut xml = String::from("<ListBucketResult>");
        for (key, object) in self.objects.iter().filter(|(key, _)| key.starts_with(prefix)) {
            xml += &format!(
                "<Contents><Key>{key}</Key><Size>{}</Size>\
                 <LastModified>2026-01-01T00:00:00Z</LastModified></Contents>",
                object.len()
            );
        }
        Response::new(200, xml + "</ListBucketResult>")
    }

    fn get(&self, key: &str, range: Option<&String>) -> Response {
        let Some(object) = self.objects.get(key) else { return Response::new(404, "") };
        let Some(range) = range else { return Response::new(200, object.clone()) };
        let (first, last) = range.trim_start_matches("bytes=").split_once('-').unwrap();
        let content_range = Some(format!("bytes {first}-{last}/{}", object.len()));
        let bytes = &object[first.parse().unwrap()..=last.parse().unwrap()];
        Response { content_range, ..Response::new(206, bytes) }
    }
}
