//! The HTTP service, as its clients see it.

use std::collections::HashSet;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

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

    fn get(&self, path: &str) -> (u16, Value) {
        let mut stream = TcpStream::connect(self.address).unwrap();
        let mut reply = String::new();
        stream.write_all(format!("GET {path} HTTP/1.0\r\n\r\n").as_bytes()).unwrap();
        stream.read_to_string(&mut reply).unwrap();
        let (head, body) = reply.split_once("\r\n\r\n").unwrap();
        (head.split(' ').nth(1).unwrap().parse().unwrap(), serde_json::from_str(body).unwrap())
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

#[test]
fn clients_see_whole_commits_while_the_writer_works() {
    let service = &Service::start();
    assert!(service.address.ip().is_loopback());
    assert_eq!(service.get("/airports/XXX"), (404, json!({"error": "no airport XXX"})));

    let give_up = Instant::now() + Duration::from_secs(60);
    let watch = |code: &str, city: &str| {
        let mut states = HashSet::new();
        while states.len() < 6 {
            assert!(Instant::now() < give_up, "the routes of {code} do not change");
            let (status, airport) = service.get(&format!("/airports/{code}"));
            assert_eq!((status, &airport["city"]), (200, &json!(city)));
            assert_eq!(airport["to"], airport["from"]);
            states.insert(airport["to"].to_string());
        }
    };
    std::thread::scope(|scope| {
        for (code, city) in [("AUS", "Austin"), ("NBO", "Nairobi"), ("WLG", "Wellington")] {
            scope.spawn(move || watch(code, city));
        }
    });

    let stops = loop {
        assert!(Instant::now() < give_up, "no path opens");
        match service.get("/paths/AUS/WLG") {
            (200, path) => break path["stops"].as_array().unwrap().clone(),
            reply => assert_eq!(reply, (404, json!({"error": "no path from AUS to WLG"}))),
        }
    };
    assert_eq!([&stops[0], &stops[stops.len() - 1]], ["AUS", "WLG"]);
}
