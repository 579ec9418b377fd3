//! A TCP proxy on loopback that plays a slow or broken link.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

/// What happens to the traffic in one direction, over all connections together.
#[derive(Clone, Copy)]
pub enum Traffic {
    Free,
    /// At most this many bytes pass in a second.
    Slow(u32),
    /// After this many bytes nothing more is read.
    BlockedAfter(usize),
    /// After this many bytes the rest is read and thrown away.
    LostAfter(usize),
    /// The connection that carries this byte hangs. Others work.
    OneHangsAt(usize),
}

struct Direction {
    traffic: Traffic,
    bytes: AtomicUsize,
    /// When a slow link has finished with the bytes that it has taken.
    free_at: Mutex<Instant>,
}

/// Starts a proxy to `server` that runs until the process ends, and returns its URL.
pub fn start(server: SocketAddr, up: Traffic, down: Traffic) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let up = Direction::new(up);
    let down = Direction::new(down);
    std::thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let server = TcpStream::connect(server).unwrap();
            up.clone().spawn(client.try_clone().unwrap(), server.try_clone().unwrap());
            down.clone().spawn(server, client);
        }
    });
    url
}

impl Direction {
    fn new(traffic: Traffic) -> Arc<Self> {
        Arc::new(Self { traffic, bytes: AtomicUsize::new(0), free_at: Instant::now().into() })
    }

    fn spawn(self: Arc<Self>, mut from: TcpStream, mut to: TcpStream) {
        to.set_nodelay(true).unwrap();
        std::thread::spawn(move || {
            let mut buffer = [0; 8 << 10];
            while let Ok(length @ 1..) = from.read(&mut buffer) {
                if self.admit(length) && to.write_all(&buffer[..length]).is_err() {
                    break;
                }
            }
            _ = to.shutdown(Shutdown::Write);
        });
    }

    /// Waits for the turn of `length` bytes, and says whether they arrive.
    fn admit(&self, length: usize) -> bool {
        let start = self.bytes.fetch_add(length, Relaxed);
        let end = start + length;
        match self.traffic {
            Traffic::Slow(bytes_per_second) => {
                let mut free_at = self.free_at.lock().unwrap();
                let duration = Duration::from_secs(length as u64) / bytes_per_second;
                *free_at = Instant::now().max(*free_at) + duration;
                let wait = *free_at - Instant::now();
                drop(free_at);
                std::thread::sleep(wait);
            }
            Traffic::BlockedAfter(limit) if end > limit => hang(),
            Traffic::OneHangsAt(byte) if (start..end).contains(&byte) => hang(),
            Traffic::LostAfter(limit) if end > limit => return false,
            _ => {}
        }
        true
    }
}

fn hang() -> ! {
    loop {
        std::thread::park();
    }
}
