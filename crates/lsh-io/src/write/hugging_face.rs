//! The files by which `load_from_disk` opens a folder that `save_to_disk` wrote.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use lsh_core::hash_token;
use serde_json::Value;
use serde_json::value::{RawValue, to_raw_value};

use super::folder::PendingFolder;
use crate::Result;
use crate::error::AtPath;
use crate::layout::Part;

const STATE: &str = "state.json";
const INFO: &str = "dataset_info.json";
const DICTIONARY: &str = "dataset_dict.json";

/// The entries of the description that count the old records.
const COUNTS: [&str; 3] = ["splits", "dataset_size", "size_in_bytes"];

/// The members' own JSON is not parsed, since the order of the features counts.
type Object = BTreeMap<String, Box<RawValue>>;

fn object(path: &Path) -> Option<Object> {
    serde_json::from_slice(&fs::read(path).ok()?).ok()
}

fn list(object: &Object, key: &str) -> Option<Vec<Value>> {
    serde_json::from_str(object.get(key)?.get()).ok()
}

/// Describes each saved data set whose shards are all in `output` now.
pub(super) fn describe(parts: &[Part], is_marked: bool, output: &PendingFolder) -> Result<()> {
    let folders: BTreeSet<(&Path, &Path)> = parts
        .iter()
        .filter_map(|part| part.source.path.parent().zip(part.inside.as_deref()?.parent()))
        .collect();
    let mut outer = BTreeSet::new();
    for (input, inside) in folders {
        if describe_split(input, inside, is_marked, output)? {
            outer.extend(input.parent().zip(inside.parent()));
        }
    }
    for (input, inside) in outer {
        let Some(dictionary) = object(&input.join(DICTIONARY)) else { continue };
        let is_written = |split: &Value| {
            split.as_str().is_some_and(|it| output.staged(&inside.join(it).join(STATE)).is_file())
        };
        if list(&dictionary, "splits").is_some_and(|splits| splits.iter().all(is_written)) {
            save(&dictionary, &inside.join(DICTIONARY), &input.join(DICTIONARY), output)?;
        }
    }
    Ok(())
}

/// Returns whether `input` is such a data set.
fn describe_split(
    input: &Path,
    inside: &Path,
    is_marked: bool,
    output: &PendingFolder,
) -> Result<bool> {
    let Some(mut state) = object(&input.join(STATE)) else { return Ok(false) };
    let written = |file: &Value| {
        Some(output.staged(&inside.join(file["filename"].as_str()?))).filter(|it| it.is_file())
    };
    let shards: Option<Vec<_>> =
        list(&state, "_data_files").and_then(|files| files.iter().map(written).collect());
    let Some((shards, mut info)) = shards.zip(object(&input.join(INFO))) else { return Ok(false) };
    // Cached results are found by the fingerprint, so other records must have another.
    let hash = shards.iter().try_fold(0, |hash, shard| fingerprint(shard, hash).at(shard))?;
    state.extend(to_raw_value(&format!("{hash:016x}")).map(|it| ("_fingerprint".into(), it)));
    // Without features, the loader takes those in the shards, which have the added column.
    info.retain(|key, _| !(COUNTS.contains(&&**key) || is_marked && key == "features"));
    save(&state, &inside.join(STATE), &input.join(STATE), output)?;
    save(&info, &inside.join(INFO), &input.join(INFO), output)?;
    Ok(true)
}

/// The hash of a file that follows others whose hash is `hash`.
fn fingerprint(path: &Path, mut hash: u64) -> std::io::Result<u64> {
    let (file, mut bytes) = (File::open(path)?, Vec::new());
    while (&file).take(256 << 10).read_to_end(&mut bytes)? > 0 {
        bytes.extend(hash.to_le_bytes());
        hash = hash_token(&bytes);
        bytes.clear();
    }
    Ok(hash)
}

fn save(object: &Object, inside: &Path, input: &Path, output: &PendingFolder) -> Result<()> {
    let path = output.place(inside, input)?;
    let json = serde_json::to_vec_pretty(object).map_err(std::io::Error::from);
    json.and_then(|json| fs::write(&path, json)).at(&path)
}
