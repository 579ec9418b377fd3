//! The version rules, and damage, on files that are written and read in memory.

use std::io::{Read, Seek};

use zerocopy::{FromBytes, IntoBytes};

use super::layout::*;
use super::{Reader, Writer};
use crate::id::compose;
use crate::schema::model::Ty;
use crate::snapshot::error::{Result, SnapshotError};
use crate::snapshot::format::blob::Blob;
use crate::snapshot::format::columns::{Column, ColumnSet, Content, Shape};
use crate::snapshot::format::rows::{Batch, Merge, Stream};
use crate::snapshot::format::select::GroupedFile;
use crate::storage::adjacency::Entry;
use crate::value::Value;

const EDGE_TYPE: u16 = 7;

type Rows = Vec<(Entry, Option<Value<'static>>)>;

fn column_set() -> ColumnSet {
    let name = "weight".into();
    let shape = Shape::Leaf(Ty::Float64);
    ColumnSet { columns: vec![Column { name, shape, content: Content::Field(0), case: None }] }
}

/// Small and wide gaps, far ends of two types, parallel edges, tombstones and perhaps a hub.
fn random_rows(seed: u64, count: u64) -> Rows {
    let mut rng = fastrand::Rng::with_seed(seed);
    let spread = 1 << rng.u32(2..47);
    let hub = rng.bool();
    let row = |number: u64| {
        let node = compose(1, if hub && number.is_multiple_of(2) { 2 } else { rng.u64(1..spread) });
        let far = compose(rng.u16(1..3), rng.u64(1..spread));
        let edge = compose(EDGE_TYPE, number);
        (Entry { node, far, edge }, (rng.u8(..9) > 0).then(|| rng.f64().into()))
    };
    let mut rows: Rows = (1..=count).map(row).collect();
    rows.sort_by_key(|(key, _)| key.order());
    rows
}

fn write(rows: &Rows, group_rows: usize) -> Vec<u8> {
    let column_set = column_set();
    let mut writer = Writer::new(&column_set, EDGE_TYPE, false, 42).unwrap();
    for group in rows.chunks(group_rows) {
        let mut batch = Batch::with_columns(1);
        for (key, value) in group {
            batch.push(*key, value.clone().map(|value| vec![value]).as_mut());
        }
        writer.write(&batch).unwrap();
    }
    let mut file = writer.finish().unwrap();
    let mut bytes = Vec::new();
    file.rewind().and_then(|()| file.read_to_end(&mut bytes)).unwrap();
    bytes
}

fn open(bytes: &[u8]) -> Result<Reader> {
    Reader::open(Blob::in_memory("edges.csr", bytes.into()), EDGE_TYPE, false)
}

fn collect(stream: Stream<'_>) -> Result<Rows> {
    let mut merge = Merge::new([Ok(stream)])?;
    let mut rows = Rows::new();
    while let Some(row) = merge.peek() {
        rows.push((row.key, row.values().next().cloned().filter(|_| !row.deleted)));
        merge.advance()?;
    }
    Ok(rows)
}

fn read(bytes: &[u8]) -> Result<Rows> {
    collect(open(bytes)?.stream(Some(&column_set())))
}

fn sections(file: &[u8]) -> Vec<Section> {
    let (rest, trailer) = Trailer::read_from_suffix(file).unwrap();
    <[Section]>::ref_from_suffix_with_elems(rest, trailer.sections.get() as usize)
        .unwrap()
        .1
        .to_vec()
}

/// The offset of the byte that gives the encoding of the first block of partners.
fn first_block(file: &[u8]) -> usize {
    let partners = sections(file).into_iter().find(|section| section.kind == kind::PARTNERS);
    partners.unwrap().offset.get() as usize + 13
}

/// Writes a small file, applies `change` and recomputes the checksums, as another writer might.
/// Returns the result of reading the file, and the rows that were written.
fn altered(change: impl FnOnce(&mut Vec<u8>)) -> (Result<Rows>, Rows) {
    let rows = random_rows(1, 40);
    let mut file = write(&rows, 16);
    change(&mut file);
    recompute_checksums(&mut file).unwrap();
    (read(&file), rows)
}

#[track_caller]
fn assert_unsupported(change: impl FnOnce(&mut Vec<u8>), part: &str) {
    let error = altered(change).0.unwrap_err();
    assert!(matches!(error, SnapshotError::Unsupported { .. }), "{error}");
    assert!(error.to_string().contains(part) && error.to_string().contains("edges.csr"), "{error}");
}

#[test]
fn rows_read_back_whole_and_by_node() {
    for seed in 0..24 {
        let rows = random_rows(seed, [1, 30, 3000][seed as usize % 3]);
        // Groups of 5 rows make a footer that is longer than the first read.
        let file = write(&rows, [5, 700, 8192, 8192][seed as usize % 4]);
        assert_eq!(read(&file).unwrap(), rows);
        let reader = open(&file).unwrap();
        let nodes = rows.iter().step_by(97).flat_map(|(key, _)| [key.node, key.node + 1]);
        for node in nodes.chain([0, compose(1, 2), u64::MAX]) {
            let own: Rows = rows.iter().filter(|(key, _)| key.node == node).cloned().collect();
            assert_eq!(collect(reader.rows_of(node, Some(&column_set())).unwrap()).unwrap(), own);
        }
    }
}

#[test]
fn partners_are_raw_where_that_is_smaller_or_the_node_is_a_hub() {
    let kind_for = |fars: &mut dyn Iterator<Item = u64>| {
        let row = |(far, edge)| (Entry { node: 1, far, edge }, None);
        let file = write(&fars.zip(compose(EDGE_TYPE, 1)..).map(row).collect(), 8192);
        file[first_block(&file)]
    };
    assert_eq!(kind_for(&mut (0..1000).map(|far| far * 100)), 0, "close partners are deltas");
    assert_eq!(kind_for(&mut (0..4).map(|far| far * 20_000)), 1, "these deltas are wider");
    assert_eq!(kind_for(&mut (0..1024).map(|far| far * 100)), 1, "a hub");
}

#[test]
fn every_flipped_byte_is_noticed() {
    let file = write(&random_rows(3, 40), 16);
    for at in 0..file.len() {
        let mut damaged = file.clone();
        damaged[at] ^= 1 << (at % 8);
        let statistics = || open(&damaged)?.statistics(&column_set(), 0, &[]);
        let error = read(&damaged).and_then(|_| statistics()).expect_err(&format!("byte {at}"));
        assert!(error.to_string().starts_with("edges.csr"), "{error}");
    }
}

#[test]
fn every_truncation_is_noticed() {
    let file = write(&random_rows(3, 40), 16);
    for len in 0..file.len() {
        assert!(matches!(read(&file[..len]), Err(SnapshotError::Damaged { .. })), "{len} bytes");
    }
}

#[test]
fn a_later_minor_version_is_read() {
    let (found, rows) = altered(|file| file[10] = 9);
    assert_eq!(found.unwrap(), rows);
}

#[test]
fn an_unknown_section_is_skipped() {
    let (found, rows) = altered(|file| {
        let mut all = sections(file);
        let (rest, mut trailer) = Trailer::read_from_suffix(file).unwrap();
        let offset = rest.len() - size_of_val(&all[..]);
        let kind = 99.into();
        let group = 77.into();
        let offset = (offset as u64).into();
        let length = 5.into();
        all.insert(2, Section { kind, group, offset, length, ..all[0] });
        trailer.sections += 1;
        file.truncate(offset.get() as usize);
        file.extend([b"later", all.as_bytes(), trailer.as_bytes()].concat());
    });
    assert_eq!(found.unwrap(), rows);
}

#[test]
fn an_unknown_major_version_is_refused() {
    assert_unsupported(|file| file[8] = 2, "major version 2");
}

#[test]
fn an_unknown_flag_is_refused() {
    assert_unsupported(|file| file[13] |= 1, "unknown flags 0x100");
}

#[test]
fn an_unknown_kind_of_block_is_refused() {
    assert_unsupported(
        |file| {
            let at = first_block(file);
            file[at] = 2
        },
        "partners of kind 2",
    );
}

#[test]
fn another_type_or_direction_is_refused() {
    let blob = Blob::in_memory("edges.csr", write(&random_rows(1, 3), 16));
    assert!(Reader::open(blob.clone(), EDGE_TYPE, true).is_err());
    assert!(Reader::open(blob, EDGE_TYPE + 1, false).is_err());
}

#[cfg(feature = "testing")]
#[test]
fn damage_under_good_checksums_never_panics() {
    let mut rng = fastrand::Rng::with_seed(8);
    for seed in 0..20 {
        let file = write(&random_rows(seed, 60), 25);
        for _ in 0..300 {
            let mut damaged = file.clone();
            for _ in 0..rng.usize(1..4) {
                damaged[rng.usize(..file.len())] = rng.u8(..);
            }
            crate::snapshot::testing::probe_csr(&damaged);
        }
    }
}
