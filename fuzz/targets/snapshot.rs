//! Changes bytes of a snapshot's manifest or of one of its files, corrects the checksums, and then
//! reads the snapshot in place or restores it.
#![no_main]

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use capngraph::snapshot::Snapshots;
use capngraph::{AnyElement, Condition, Direction, Field, NodeId, Schema};
use capngraph_fuzz::{edits, graph_of, is_sampled};
use tempfile::{TempDir, tempdir};
use xxhash_rust::xxh3::xxh3_64;

const MANIFEST: &str = "manifests/00000000000000000001.json";

struct Published {
    folder: TempDir,
    snapshots: Snapshots,
    /// The manifest up to its checksum, and the JSON that the checksum covers.
    head: String,
    body: String,
    files: Vec<(PathBuf, Vec<u8>)>,
}

static PUBLISHED: LazyLock<Published> = LazyLock::new(|| {
    // The library catches the panics of Arrow's decoder. Any that it does not catch still aborts.
    drop(std::panic::take_hook());
    let statements = [
        "CREATE CONSTRAINT FOR (a:A) REQUIRE a.v IS UNIQUE",
        "UNWIND range(1, 4) AS v CREATE (:A {v: v})-[:R {w: [v]}]->(:B {day: date('2024-03-04')})",
    ];
    let folder = tempdir().unwrap();
    let snapshots = Snapshots::open(folder.path().to_str().unwrap()).unwrap();
    snapshots.publish(&graph_of(&Schema::open_graph(), &statements)).unwrap();
    let manifest = std::fs::read_to_string(folder.path().join(MANIFEST)).unwrap();
    let head = manifest.split_once("\"checksum\"").unwrap().0.into();
    let body = manifest.split_once("\"snapshot\":").unwrap().1.strip_suffix('}').unwrap().into();
    let mut paths = listing(&listing(&folder.path().join("data"))[0]);
    paths.sort();
    let files = paths.into_iter().map(|path| (path.clone(), std::fs::read(path).unwrap()));
    Published { files: files.collect(), folder, snapshots, head, body }
});

fn listing(folder: &Path) -> Vec<PathBuf> {
    folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn checksum(bytes: &[u8]) -> String {
    format!("{:016x}", xxh3_64(bytes))
}

fn edited(original: &[u8], changes: &[u8]) -> Vec<u8> {
    let mut bytes = original.to_vec();
    edits(changes, bytes.len()).for_each(|(at, byte)| bytes[at] = byte);
    bytes
}

fn use_snapshot(body: &[u8], recipe: &[u8]) {
    let Published { folder, snapshots, head, .. } = &*PUBLISHED;
    let start = format!("{head}\"checksum\":\"{}\",\"snapshot\":", checksum(body));
    std::fs::write(folder.path().join(MANIFEST), [start.as_bytes(), body, b"}"].concat()).unwrap();
    let Ok(snapshot) = snapshots.version(1) else { return };
    _ = (snapshot.files(), snapshot.node_counts(), snapshot.published_at());
    let condition: Condition<AnyElement> = Field::named("v").ge(2);
    for row in snapshot.find(condition).into_iter().map_while(Result::ok).take(1) {
        _ = snapshot.edges(NodeId::from_raw(row.id.raw()), Direction::Both);
        snapshot.row_json(row);
    }
    if is_sampled(recipe, 16) {
        _ = snapshot.restore(tempdir().unwrap().path().join("restored"));
    }
}

libfuzzer_sys::fuzz_target!(|recipe: &[u8]| {
    let Some((which, changes)) = recipe.split_first() else { return };
    let Published { body, files, .. } = &*PUBLISHED;
    let Some((path, original)) = files.get(usize::from(*which) % (files.len() + 2)) else {
        return use_snapshot(&edited(body.as_bytes(), changes), recipe);
    };
    let damaged = edited(original, changes);
    std::fs::write(path, &damaged).unwrap();
    use_snapshot(body.replace(&checksum(original), &checksum(&damaged)).as_bytes(), recipe);
    std::fs::write(path, original).unwrap();
});
