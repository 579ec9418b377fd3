//! Files that are damaged, missing, misleading or from a later release.

use capngraph::snapshot::{SnapshotError, Snapshots};
use capngraph::{Direction, Graph};
use capngraph_tests::town::Dot;
use capngraph_tests::{Scratch, assert_fails, contents, dots, scratch, table};
use serde_json::{Value, json};

use super::Series;

/// A full snapshot, a replica of it, and a delta.
fn two_versions() -> (Scratch, Series, Graph) {
    let graph = scratch();
    let series = Series::new();
    dots(&graph, 3, &[(0, 1, 1.0), (2, 0, 2.0)]);
    series.publish(&graph);
    let replica = series.replica_of(&graph, "replica");
    dots(&graph, 2, &[(0, 1, 3.0)]);
    series.publish(&graph);
    (graph, series, replica)
}

/// Changes a manifest as another writer might, with the right checksum.
pub fn rewrite(series: &Series, version: u64, change: impl FnOnce(&mut Value)) {
    let mut manifest: Value =
        serde_json::from_slice(&std::fs::read(series.manifest(version)).unwrap()).unwrap();
    change(&mut manifest["snapshot"]);
    manifest["checksum"] =
        format!("{:016x}", xxhash_rust::xxh3::xxh3_64(manifest["snapshot"].to_string().as_bytes()))
            .into();
    std::fs::write(series.manifest(version), manifest.to_string()).unwrap();
}

#[test]
fn a_damaged_or_missing_file_is_named_and_changes_nothing() {
    let (graph, series, replica) = two_versions();
    let files = series
        .snapshots
        .latest()
        .unwrap()
        .files()
        .into_iter()
        .map(|file| (file.version, file.path));
    let manifests = [1, 2].map(|version| (version, format!("manifests/{version:020}.json")));
    let before = contents(&replica);
    let mut rng = fastrand::Rng::with_seed(1);
    for (version, name) in files.chain(manifests) {
        let path = series.path("root").join(&name);
        let sound = std::fs::read(&path).unwrap();
        let flipped = (0..6).map(|_| {
            let mut bytes = sound.clone();
            bytes[rng.usize(..sound.len())] ^= 1 << rng.u8(..5);
            Some(bytes)
        });
        let resized = [0, 9, sound.len() - 1, sound.len() + 1]
            .map(|len| Some([&sound[..], b"x"].concat()[..len].to_vec()));
        // Without its manifest, the newest version has simply not been published.
        let missing = (!name.ends_with("2.json")).then_some(None);
        for damage in flipped.chain(resized).chain(missing) {
            damage
                .map_or_else(|| std::fs::remove_file(&path), |bytes| std::fs::write(&path, bytes))
                .unwrap();
            let latest = || series.afresh().latest();
            assert_fails(
                latest().and_then(|snapshot| snapshot.restore(series.path("new"))),
                &[&name],
            );
            assert!(!series.path("new").exists());
            if version == 2 {
                assert_fails(latest().and_then(|snapshot| snapshot.update(&replica)), &[&name]);
                assert_eq!(contents(&replica), before);
            }
        }
        std::fs::write(&path, sound).unwrap();
    }
    series.replica_of(&graph, "new");
}

#[test]
fn a_read_in_place_notices_damage() {
    let graph = scratch();
    let series = Series::new();
    let ids = dots(&graph, 3, &[(0, 1, 1.0)]);
    for file in series.publish(&graph).files() {
        let path = series.path("root").join(&file.path);
        let sound = std::fs::read(&path).unwrap();
        for at in (0..sound.len()).step_by(23) {
            let mut bytes = sound.clone();
            bytes[at] ^= 4;
            std::fs::write(&path, bytes).unwrap();
            let snapshot = series.snapshots.latest().unwrap();
            let read = ids[..2].iter().try_for_each(|id| {
                snapshot.get(*id).and(snapshot.edges(*id, Direction::Both)).map(drop)
            });
            assert_fails(read, &[&file.path]);
        }
        std::fs::write(&path, sound).unwrap();
    }
}

#[test]
fn a_read_in_place_notices_damage_to_a_bloom_filter_and_far_into_a_file() {
    let graph = scratch();
    let series = Series::new();
    let mut rng = fastrand::Rng::with_seed(1);
    let insert = |loader: &mut capngraph::Loader<'_, '_>| {
        (0..30_000).map(|_| loader.insert::<Dot>(|mut dot| dot.set_number(rng.u64(..)))).collect()
    };
    let ids: Vec<_> = graph.load(insert).unwrap();
    let nodes = series.publish(&graph).files().remove(0).path;
    let read = || {
        let snapshot = series.afresh().latest().unwrap();
        ids.iter().step_by(500).try_for_each(|id| snapshot.get(*id).map(drop))
    };
    let bloom = format!("{nodes}.bloom");
    for name in [&nodes, &bloom] {
        let path = series.path("root").join(name);
        let sound = std::fs::read(&path).unwrap();
        let mut bytes = sound.clone();
        let middle = sound.len() / 2;
        assert!(*name == bloom || middle > 1 << 16);
        bytes[middle] ^= 4;
        std::fs::write(&path, bytes).unwrap();
        assert_fails(read(), &[name, "checksum"]);
        std::fs::write(&path, sound).unwrap();
    }
    std::fs::remove_file(series.path("root").join(&bloom)).unwrap();
    assert_fails(read(), &[&bloom, "is missing"]);
}

#[test]
fn a_full_publish_is_the_way_out_of_damage() {
    let (graph, series, replica) = two_versions();
    std::fs::write(series.manifest(2), "{").unwrap();
    assert_fails(series.afresh().publish(&graph), &["2.json is damaged", "publish in full"]);
    assert!(series.afresh().publish_full(&graph).unwrap().snapshot.update(&replica).unwrap());
    super::assert_equal(&replica, &graph);
}

#[test]
fn no_delta_is_published_on_a_chain_that_lacks_a_file() {
    let (graph, series, _) = two_versions();
    let files = series.snapshots.latest().unwrap().files();
    let inverse = files.iter().find(|file| file.path.ends_with(".in.csr")).unwrap();
    std::fs::remove_file(series.path("root").join(&inverse.path)).unwrap();
    super::add_dot(&graph, 9);
    assert_fails(series.snapshots.publish(&graph), &[&inverse.path, "is missing"]);
}

#[test]
fn a_damaged_store_is_not_published() {
    let (graph, series, _) = two_versions();
    let (key, mut block) = table(&graph, "nodes").remove(0);
    block[60] ^= 1;
    graph.write(|txn| txn.put_raw("nodes", &key, Some(&block))).unwrap();
    assert_fails(series.snapshots.publish(&graph), &["`nodes` fails its checksum"]);
    assert_eq!(series.snapshots.versions().unwrap(), [1, 2]);
}

#[test]
fn a_path_cannot_leave_the_root() {
    let (_graph, series, _) = two_versions();
    for path in [
        "../replica/data.mdb",
        "/replica",
        "data/../../x",
        "data//x",
        "data/%2e%2e/x",
        r"..\x",
        "file://x",
        "",
    ] {
        rewrite(&series, 2, |manifest| manifest["files"][0]["path"] = path.into());
        assert_fails(series.afresh().latest(), &["2.json", "could leave the root"]);
        assert_fails(series.afresh().prune(1), &["could leave the root"]);
    }
}

#[test]
fn a_later_manifest_is_refused_and_an_unknown_member_is_not() {
    let (graph, series, _) = two_versions();
    rewrite(&series, 2, |manifest| manifest["later"] = json!({"any": "thing"}));
    series.replica_of(&graph, "new");
    rewrite(&series, 2, |manifest| manifest["files"][0]["kind"] = "later".into());
    assert_fails(series.afresh().latest(), &["`later`", "newer capngraph"]);
    std::fs::write(series.manifest(2), r#"{"format":2,"all":"else differs"}"#).unwrap();
    assert!(matches!(series.afresh().latest(), Err(SnapshotError::Unsupported { .. })));
    assert_fails(series.afresh().publish_full(&graph), &["2.json has format 2", "newer capngraph"]);
}

#[test]
fn files_that_disagree_are_refused() {
    let without = |kind: &'static str| {
        move |manifest: &mut Value| {
            manifest["files"].as_array_mut().unwrap().retain(|file| file["kind"] != kind)
        }
    };
    let miscount = |manifest: &mut Value| {
        let types = manifest["store"]["types"].as_array_mut().unwrap();
        types.iter_mut().find(|ty| ty["name"] == "Dot").unwrap()["count"] = 4.into();
    };
    type Change<'c> = &'c dyn Fn(&mut Value);
    let changes: [(Change<'_>, &str); 5] = [
        (&without("in"), "differ by source and by target"),
        (&without("nodes"), "does not exist"),
        (&miscount, "counts 4 of"),
        (&|manifest| manifest["parent"] = "0".into(), "does not continue version 1"),
        (&|manifest| manifest["base"] = 3.into(), "on base 3"),
    ];
    for (change, problem) in changes {
        let (_graph, series, replica) = two_versions();
        let before = contents(&replica);
        rewrite(&series, 2, change);
        assert_fails(
            series.afresh().latest().and_then(|snapshot| snapshot.update(&replica)),
            &["is damaged", problem],
        );
        assert_fails(
            series.afresh().latest().and_then(|snapshot| snapshot.restore(series.path("new"))),
            &[problem],
        );
        assert!(contents(&replica) == before && !series.path("new").exists());
    }
}

#[test]
fn a_url_that_will_not_do_is_explained() {
    assert_fails(Snapshots::open(""), &["empty"]);
    assert_fails(Snapshots::open("gs://bucket/graph"), &["s3://BUCKET/PREFIX"]);
    assert_fails(Snapshots::open("s3:///graph"), &["no bucket"]);
    assert!(!Snapshots::open("s3://id:hush@bucket").unwrap_err().to_string().contains("hush"));
    let series = Series::new();
    assert_fails(series.snapshots.latest(), &["there is no snapshot at"]);
    assert!(!series.path("root").exists());
    let by_url = Snapshots::open(&format!(
        "file://{}/a%20b",
        series.path("").display().to_string().trim_end_matches('/')
    ));
    by_url.unwrap().publish(&scratch()).unwrap();
    assert!(series.path("a b/manifests").is_dir());
}

#[test]
fn a_malformed_page_with_the_right_checksum_is_an_error() {
    let graph = scratch();
    let series = Series::new();
    let ids = dots(&graph, 4, &[]);
    series.publish(&graph);
    let name = series.snapshots.latest().unwrap().files().remove(0).path;
    let path = series.path("root").join(name);
    let sound = std::fs::read(&path).unwrap();
    let mut refused = 0;
    // The page of ids comes first.
    for at in 4..80 {
        let mut bytes = sound.clone();
        bytes[at] = 0;
        std::fs::write(&path, &bytes).unwrap();
        let checksum = format!("{:016x}", xxhash_rust::xxh3::xxh3_64(&bytes));
        rewrite(&series, 1, |manifest| {
            manifest["files"][0]["checksum"] = json!(checksum);
            manifest["files"][0]["pieces"] = json!([checksum]);
        });
        if let Err(error) = series.afresh().latest().unwrap().get(ids[0]) {
            assert!(!error.to_string().contains("fail their checksum"), "{error}");
            refused += 1;
        }
    }
    assert!(refused > 0);
}
