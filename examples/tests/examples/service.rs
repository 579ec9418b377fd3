//! The HTTP service, as its clients see it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

struct Service {
    process: Child,
    address: SocketAddr,
    _store: tempfile::TempDir,
}

impl Service {
    fn start() -> Self {
        let store = tempfile::tempdir().unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_service"));
        let mut process =
            command.arg(store.path()).arg("0").stdout(Stdio::piped()).spawn().unwrap();
        let line = BufReader::new(process.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let address = line.strip_prefix("listening on ").unwrap().parse().unwrap();
        Self { process, address, _store: store }
    }

    fn send(&self, method: &str, path: &str, body: Value) -> Answer {
        let body = body.to_string();
        let headers = format!("Content-Type: application/json\r\nContent-Length: {}", body.len());
        let mut stream = TcpStream::connect(self.address).unwrap();
        let request = format!("{method} {path} HTTP/1.0\r\n{headers}\r\n\r\n{body}");
        stream.write_all(request.as_bytes()).unwrap();
        let mut reply = String::new();
        stream.read_to_string(&mut reply).unwrap();
        let (head, body) = reply.split_once("\r\n\r\n").unwrap();
        Answer {
            status: head.split(' ').nth(1).unwrap().parse().unwrap(),
            etag: head.lines().find_map(|line| line.strip_prefix("etag: ")).map(str::to_owned),
            body: serde_json::from_str(body).unwrap_or_default(),
        }
    }

    fn get(&self, path: &str) -> Answer {
        self.send("GET", path, Value::Null)
    }

    fn put(&self, path: &str, body: Value) -> u16 {
        self.send("PUT", path, body).status
    }
}

struct Answer {
    status: u16,
    etag: Option<String>,
    body: Value,
}

impl Drop for Service {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

#[test]
fn clients_write_airports_and_routes_and_read_them_back() {
    let service = &Service::start();
    assert!(service.address.ip().is_loopback());
    std::thread::scope(|scope| {
        for (code, city) in [("AUS", "Austin"), ("LHR", "London"), ("NBO", "Nairobi")] {
            let path = format!("/airports/{code}");
            scope.spawn(move || assert_eq!(service.put(&path, json!({"city": city})), 204));
        }
    });
    assert_eq!(service.put("/routes/AUS/LHR", json!(4901)), 204);
    assert_eq!(service.put("/routes/LHR/NBO", json!(4249)), 204);

    let before = service.get("/airports/AUS");
    assert_eq!(before.body["airport"]["city"], "Austin");
    assert_eq!(before.body["flights"], json!({"LHR": 1, "NBO": 2}));
    assert_eq!(service.get("/airports/AUS").etag, before.etag);

    assert_eq!(service.get("/airports/AUS/nonstop/4000").body, json!([]));
    assert_eq!(service.put("/routes/AUS/LHR", json!(3999)), 204);
    let nonstop = service.get("/airports/AUS/nonstop/5000").body;
    assert_eq!(nonstop, json!([{"city": "London", "elev": null, "dist": 3999}]));

    assert_eq!(service.send("DELETE", "/routes/LHR/NBO", Value::Null).status, 204);
    let after = service.get("/airports/AUS");
    assert_eq!(after.body["flights"], json!({"LHR": 1}));
    assert_ne!(after.etag, before.etag);
}

#[test]
fn each_kind_of_mistake_has_its_status() {
    let service = Service::start();
    let missing = service.get("/airports/XXX");
    assert_eq!(missing.status, 404);
    assert_eq!(missing.body, json!({"error": "no airport XXX"}));
    assert_eq!(service.put("/airports/AUS", json!({"city": "Austin", "iata": "AUS"})), 204);
    assert_eq!(service.put("/airports/LHR", json!({"city": "London", "iata": "AUS"})), 409);
    assert_eq!(service.put("/airports/LHR", json!({"city": "London", "runways": 300})), 422);
    assert_eq!(service.put("/airports/LHR", json!({})), 422);
    assert_eq!(service.put("/routes/AUS/LHR", json!(4901)), 404);
}
