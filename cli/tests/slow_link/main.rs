//! Snapshots in a bucket behind a link that is slow, or that stalls.
#![cfg(feature = "s3")]

mod bucket;
mod proxy;

use std::net::SocketAddr;
use std::process::Command;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use capngraph::snapshot::{Access, SnapshotError, Snapshots};
use capngraph::{Fields, Graph, Schema};
use proxy::Traffic::{self, BlockedAfter, Free, LostAfter, OneHangsAt, Slow};
use tempfile::TempDir;

const URL: &str = "s3://bucket/graph";
const TIMEOUT: Duration = Duration::from_secs(1);
const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

static SCHEMA: LazyLock<Schema> = LazyLock::new(|| {
    let file = tempfile::NamedTempFile::new().unwrap();
    let text = r#"@0xd6a4e5f7b8c91a4b; using G = import "/capngraph.capnp";
        struct Blob $G.node { name @0 :Text $G.key; bytes @1 :Data; }"#;
    std::fs::write(&file, text).unwrap();
    Schema::compile(&file).unwrap()
});

/// A graph with one node of random bytes, which do not compress, and an empty bucket.
struct Setup {
    directory: TempDir,
    graph: Graph,
    bytes: Vec<u8>,
    bucket: SocketAddr,
}

impl Setup {
    fn new(size: usize) -> Self {
        let directory = tempfile::tempdir().unwrap();
        let graph = Graph::open(directory.path().join("db"), &SCHEMA).unwrap();
        let mut bytes = vec![0; size];
        fastrand::Rng::with_seed(1).fill(&mut bytes);
        let fields = Fields::new().set("name", "big").set("bytes", &bytes[..]);
        graph.write(|txn| txn.insert_by_name("Blob", &fields)).unwrap();
        Self { directory, graph, bytes, bucket: bucket::start() }
    }

    fn published(size: usize) -> Self {
        let setup = Self::new(size);
        setup.with_default_timeout(Free, Free).publish(&setup.graph).unwrap();
        setup
    }

    fn access(&self, up: Traffic, down: Traffic) -> Access {
        Access::new().endpoint(proxy::start(self.bucket, up, down)).keys("dummy", "dummy")
    }

    fn with_default_timeout(&self, up: Traffic, down: Traffic) -> Snapshots {
        Snapshots::open_with(URL, &self.access(up, down)).unwrap()
    }

    fn behind(&self, up: Traffic, down: Traffic) -> Snapshots {
        Snapshots::open_with(URL, &self.access(up, down).stall_timeout(TIMEOUT)).unwrap()
    }

    /// Restores the newest version, and compares it with the graph.
    fn restore(&self, snapshots: &Snapshots) -> Result<(), SnapshotError> {
        let path = self.directory.path().join("replica");
        snapshots.latest()?.restore(&path)?;
        let replica = Graph::open_existing(path)?;
        let txn = replica.read()?;
        let record = txn.scan_by_name("Blob").into_iter().next().unwrap()?;
        assert!(record.value("bytes")? == self.bytes[..].into());
        Ok(())
    }

    /// Reads the node from the newest version, and compares it with the graph's.
    fn read_in_place(&self, snapshots: &Snapshots) -> Result<(), SnapshotError> {
        let snapshot = snapshots.latest()?;
        let row = snapshot.get(snapshot.id_by_name("Blob", "big")?.unwrap())?.unwrap();
        assert!(row.value("bytes") == Some(&self.bytes[..].into()));
        Ok(())
    }
}

#[track_caller]
fn assert_outlasts<T>(limit: Duration, work: impl FnOnce() -> Result<T, SnapshotError>) {
    let start = Instant::now();
    work().unwrap();
    assert!(start.elapsed() > limit, "the link was not slow enough to test anything");
}

#[track_caller]
fn assert_stalls<T>(file_part: &str, work: impl FnOnce() -> Result<T, SnapshotError>) {
    let start = Instant::now();
    match work().map(drop) {
        Err(SnapshotError::Stalled { file, timeout: TIMEOUT, .. }) => {
            assert!(file.starts_with(URL) && file.contains(file_part), "{file}");
        }
        other => panic!("expected a stall, not {other:?}"),
    }
    assert!(start.elapsed() < TIMEOUT * 20, "it took {:?}", start.elapsed());
}

#[test]
fn a_file_of_several_parts_goes_up_and_comes_down_a_slow_link() {
    let setup = Setup::new(17 * MIB);
    let slow = setup.behind(Slow(4_000_000), Slow(4_000_000));
    assert_outlasts(TIMEOUT * 4, || slow.publish(&setup.graph));
    assert_outlasts(TIMEOUT * 4, || setup.restore(&slow));
}

#[test]
#[cfg(target_os = "linux")]
fn an_upload_that_fits_in_the_socket_buffer_is_not_taken_for_stalled() {
    let setup = Setup::new(2 * MIB);
    assert_outlasts(TIMEOUT * 4, || setup.behind(Slow(400_000), Free).publish(&setup.graph));
    setup.restore(&setup.behind(Free, Free)).unwrap();
}

#[test]
fn a_node_is_read_in_place_over_a_slow_link() {
    let setup = Setup::published(300 * KIB);
    assert_outlasts(TIMEOUT * 3, || setup.read_in_place(&setup.behind(Free, Slow(100_000))));
}

#[test]
#[ignore = "takes over a minute"]
fn by_default_a_request_may_take_more_than_half_a_minute() {
    let setup = Setup::new(3400 * KIB);
    let slow = setup.with_default_timeout(Slow(100_000), Slow(100_000));
    assert_outlasts(Duration::from_secs(33), || slow.publish(&setup.graph));
    assert_outlasts(Duration::from_secs(33), || setup.restore(&slow));
}

#[test]
fn a_stalled_upload_ends_with_an_error_and_publishes_nothing() {
    for (size, up) in [(9 * MIB, BlockedAfter(MIB)), (MIB, LostAfter(100 * KIB))] {
        let setup = Setup::new(size);
        assert_stalls(".parquet", || setup.behind(up, Free).publish(&setup.graph));
        assert!(setup.behind(Free, Free).versions().unwrap().is_empty());
    }
}

#[test]
fn a_stalled_download_ends_with_an_error_and_restores_nothing() {
    let setup = Setup::published(MIB);
    let stalling = || setup.behind(Free, BlockedAfter(200 * KIB));
    assert_stalls(".parquet", || setup.restore(&stalling()));
    assert_stalls(".parquet", || setup.read_in_place(&stalling()));
    assert!(Graph::open_existing(setup.directory.path().join("replica")).is_err());
}

#[test]
fn a_connection_that_hangs_is_replaced() {
    let setup = Setup::new(MIB);
    let flaky = setup.behind(OneHangsAt(500 * KIB), OneHangsAt(500 * KIB));
    assert_outlasts(TIMEOUT, || flaky.publish(&setup.graph));
    assert_outlasts(TIMEOUT, || setup.restore(&flaky));
}

#[test]
fn the_command_line_takes_the_timeout_and_names_it_when_the_server_is_silent() {
    let endpoint = proxy::start(bucket::start(), Free, BlockedAfter(0));
    let error_with = |timeout: &str| {
        let output = Command::new(env!("CARGO_BIN_EXE_capngraph"))
            .args(["snapshot", "inspect", URL, "--endpoint", &endpoint, "--stall-timeout", timeout])
            .env_clear()
            .envs([("AWS_ACCESS_KEY_ID", "dummy"), ("AWS_SECRET_ACCESS_KEY", "dummy")])
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(2));
        String::from_utf8(output.stderr).unwrap()
    };
    let stalled = error_with("0.2");
    for part in [URL, "nothing was sent or received for 200ms", "--stall-timeout"] {
        assert!(stalled.contains(part), "{stalled}");
    }
    assert!(error_with("0").contains("seconds above zero"));
}
