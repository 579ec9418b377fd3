//! The manifest: the JSON file that lists a version's data files. A version exists once its
//! manifest does. The names of the fields here are part of the format.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use xxhash_rust::xxh3::xxh3_64;

use super::features::Features;
use super::hex::Hex;
use super::state::State;
use crate::snapshot::error::Fault;

pub(in crate::snapshot) const MAX_MANIFEST_BYTES: u64 = 1 << 30;
/// The most deltas after one full snapshot that a reader accepts.
const MAX_DELTAS: u64 = 10_000;
/// The folder of the manifests, under the root.
pub(in crate::snapshot) const MANIFESTS: &str = "manifests";
/// The folder of the data files, under the root.
pub(in crate::snapshot) const DATA: &str = "data";

#[derive(Serialize, Deserialize)]
pub(in crate::snapshot) struct Manifest {
    pub version: u64,
    /// A random id, which tells this manifest from another attempt at the same version.
    pub id: Hex,
    /// The id of the version before, unless this is the first.
    pub parent: Option<Hex>,
    /// The id of the first version, which tells one series of snapshots from another.
    pub series: Hex,
    /// The version of the full snapshot that starts the chain. For a full snapshot it is `version`.
    pub base: u64,
    /// The number of the commit that was published. It rises with the version.
    pub commit: u64,
    /// Microseconds since 1970.
    pub published_at: i64,
    pub store: State,
    /// The data files that this version adds.
    pub files: Vec<File>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub digests: Option<DigestFile>,
    /// What this version and the earlier ones of its chain need. It is stored as the `format`.
    #[serde(skip)]
    pub features: Features,
}

/// The file of digests that a version adds.
#[derive(Serialize, Deserialize)]
pub(in crate::snapshot) struct DigestFile {
    #[serde(flatten)]
    pub object: Object,
    /// False if the file has only the digests that differ from those of the version before.
    pub complete: bool,
}

/// What a data file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum FileKind {
    /// Nodes, in Parquet.
    Nodes,
    /// Edges by their source, as compressed sparse rows.
    Out,
    /// The same edges by their target.
    In,
}

/// A file in the object store, with what is needed to verify it.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::snapshot) struct Object {
    pub path: String,
    pub bytes: u64,
    pub checksum: Hex,
    /// For a Parquet file, the checksum of each 64 KiB, so that ranged reads can be verified.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pieces: Vec<Hex>,
}

/// A data file: the rows of one type and one [`FileKind`].
#[derive(Serialize, Deserialize)]
pub(in crate::snapshot) struct File {
    pub type_id: u16,
    pub kind: FileKind,
    #[serde(flatten)]
    pub object: Object,
    #[serde(flatten)]
    pub summary: Summary,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bloom: Option<Bloom>,
}

/// Statistics of the rows in a data file.
#[derive(Default, Serialize, Deserialize)]
pub(in crate::snapshot) struct Summary {
    /// The number of rows, tombstones included.
    pub rows: u64,
    pub tombstones: u64,
    /// The ids of the first and the last node that have rows in the file.
    pub keys: [Hex; 2],
    pub fields: BTreeMap<String, FieldSummary>,
    /// Entry `n` counts the nodes with 2^n to 2^(n+1) - 1 rows.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub degrees: Vec<u64>,
    /// What the rows need. Only the publisher knows it, and adds it to [`Manifest::features`].
    #[serde(skip)]
    pub features: Features,
}

impl Summary {
    /// The first and the last node that have rows in the file.
    pub fn node_range(&self) -> [u64; 2] {
        self.keys.map(|key| key.0)
    }
}

#[derive(Serialize, Deserialize)]
pub(in crate::snapshot) struct FieldSummary {
    pub nulls: u64,
    pub min: serde_json::Value,
    pub max: serde_json::Value,
}

/// The bloom filter beside a data file.
#[derive(Serialize, Deserialize)]
pub(in crate::snapshot) struct Bloom {
    #[serde(flatten)]
    pub object: Object,
    /// The fields of the type's key. The filter holds the hashes of the keys as well as the node
    /// ids.
    pub key: Vec<String>,
}

/// The outermost JSON object. `checksum` covers the exact text of `snapshot`.
#[derive(Serialize, Deserialize)]
struct Envelope<'a> {
    format: u32,
    checksum: Hex,
    #[serde(borrow)]
    snapshot: &'a RawValue,
}

/// The path of a version's manifest. The zero padding makes paths sort by version.
pub(in crate::snapshot) fn path_of(version: u64) -> String {
    format!("{MANIFESTS}/{version:020}.json")
}

/// The version whose manifest has this path.
pub(in crate::snapshot) fn version_at(path: &str) -> Option<u64> {
    let version = path.strip_prefix(MANIFESTS)?.get(1..)?.strip_suffix(".json")?.parse().ok()?;
    (path_of(version) == path && version > 0).then_some(version)
}

/// The folder for the data files of one attempt to publish a version. The random id keeps racing
/// publishers from overwriting each other's files.
pub(in crate::snapshot) fn folder_of(version: u64, id: Hex) -> String {
    format!("{DATA}/{version:08}-{}", String::from(id))
}

/// The version that a data file was written for.
pub(in crate::snapshot) fn version_of_data(path: &str) -> Option<u64> {
    let (folder, _) = path.strip_prefix(DATA)?.get(1..)?.split_once('/')?;
    let (version, id) = folder.split_once('-')?;
    let version = version.parse().ok()?;
    let id = Hex::try_from(id.to_owned()).ok()?;
    path.starts_with(&format!("{}/", folder_of(version, id))).then_some(version)
}

/// Whether a path is sure to stay under the root, however an object store decodes or normalises it.
fn is_confined(path: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
    let is_name =
        |name: &str| !name.is_empty() && !name.starts_with('.') && name.bytes().all(is_plain);
    path.split('/').all(is_name)
}

impl Manifest {
    /// Every file that this version adds.
    pub fn objects(&self) -> impl Iterator<Item = &Object> {
        self.data_objects().chain(self.digests.iter().map(|file| &file.object))
    }

    /// The files that readers need of this version: data files and bloom filters.
    pub fn data_objects(&self) -> impl Iterator<Item = &Object> {
        let blooms = self.files.iter().filter_map(|file| file.bloom.as_ref());
        self.files.iter().map(|file| &file.object).chain(blooms.map(|bloom| &bloom.object))
    }

    pub fn to_json(&self) -> serde_json::Result<Vec<u8>> {
        let snapshot = &*RawValue::from_string(serde_json::to_string(self)?)?;
        let checksum = Hex(xxh3_64(snapshot.get().as_bytes()));
        serde_json::to_vec(&Envelope { format: self.features.format(), checksum, snapshot })
    }

    /// Parses and verifies the manifest that was stored under the number `version`.
    pub fn parse(json: &[u8], version: u64) -> Result<Self, Fault> {
        #[derive(Deserialize)]
        struct Head {
            format: u32,
        }
        let Head { format } = serde_json::from_slice(json).map_err(Fault::damaged)?;
        let features = Features::from_format(format)?;
        let Envelope { checksum, snapshot, .. } =
            serde_json::from_slice(json).map_err(Fault::damaged)?;
        if checksum != Hex(xxh3_64(snapshot.get().as_bytes())) {
            return Err(Fault::damaged("it fails its checksum"));
        }
        // The checksum shows that these are the published bytes, so a failure to parse them means
        // that a later release wrote them.
        let unknown = |why| Fault::Unsupported(format!("is not understood ({why})"));
        let manifest = Self { features, ..serde_json::from_str(snapshot.get()).map_err(unknown)? };
        if let Some(Object { path, .. }) = manifest.objects().find(|file| !is_confined(&file.path))
        {
            return Err(Fault::damaged(format_args!("the path {path:?} could leave the root")));
        }
        let deltas = version.checked_sub(manifest.base).filter(|deltas| *deltas <= MAX_DELTAS);
        if manifest.version != version || deltas.is_none() {
            let Self { version, base, .. } = manifest;
            return Err(Fault::damaged(format_args!("it claims version {version} on base {base}")));
        }
        Ok(manifest)
    }
}
