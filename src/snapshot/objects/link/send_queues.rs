//! Asks Linux how much of an upload the peer has yet to acknowledge.
//!
//! A socket accepts megabytes at once, and then accepts nothing until much of that has been sent.
//! On a slow link that takes minutes, during which the only sign of progress is the shrinking send
//! queue. The HTTP client does not expose its sockets, so the queues are read from `/proc`. Other
//! systems have no such files, and there every sample is empty.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Mutex;

use crate::storage::lock;

const TABLES: [&str; 2] = ["/proc/self/net/tcp", "/proc/self/net/tcp6"];
const STATE_ESTABLISHED: &str = "01";

/// The local and the remote port of a connection.
type Ports = (u16, u16);

/// The unacknowledged bytes of each connection that has any.
pub(super) type Sample = BTreeMap<Ports, u64>;

/// The send queues of one client's connections.
#[derive(Debug, Default)]
pub(super) struct SendQueues {
    connections: Mutex<BTreeSet<Ports>>,
}

impl SendQueues {
    pub fn add_connection(&self, ports: Ports) {
        lock(&self.connections).insert(ports);
    }

    /// Reads the current length of each send queue, and forgets the connections that have closed.
    pub fn sample(&self) -> Sample {
        let mut connections = lock(&self.connections);
        let tables = TABLES.map(|path| std::fs::read_to_string(path).unwrap_or_default());
        let rows = tables.iter().flat_map(|table| table.lines()).filter_map(parse_row);
        let mut sample: Sample = rows.filter(|(ports, _)| connections.contains(ports)).collect();
        connections.retain(|ports| sample.contains_key(ports));
        sample.retain(|_, bytes| *bytes > 0);
        sample
    }
}

/// Parses a row of `/proc/self/net/tcp` into the ports and the length of the send queue. Returns
/// `None` unless the connection is established.
fn parse_row(row: &str) -> Option<(Ports, u64)> {
    let columns: Vec<_> = row.split_whitespace().take(5).collect();
    let [_, local, remote, STATE_ESTABLISHED, queues] = columns[..] else { return None };
    let port = |address: &str| u16::from_str_radix(address.split_once(':')?.1, 16).ok();
    let (send_queue, _) = queues.split_once(':')?;
    Some(((port(local)?, port(remote)?), u64::from_str_radix(send_queue, 16).ok()?))
}
