//! The logs by which a data set says which of its files count. Others may hold deleted records, or
//! older copies of those that remain.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::names::{self, Name};
use crate::error::AtPath;
use crate::stream::Source;
use crate::{Error, Result, partition};

const DELTA: &str = "_delta_log";

const ADVICE: &str = "export the table to Parquet, or name the files that are to be read";

/// The files that count, and those that do not.
pub(super) fn split(root: &Path, files: Vec<Source>) -> Result<(Vec<Source>, Vec<Source>)> {
    check_outside(root)?;
    // For each folder that has a log, the files under it that count.
    let mut tables: BTreeMap<PathBuf, BTreeSet<PathBuf>> = BTreeMap::new();
    let mut removed = BTreeSet::new();
    for file in &files {
        let (folder, name) = (parent(&file.path), names::lower_name(&file.path));
        let table = parent(folder);
        if names::inside(root, file).iter().any(|name| name == ".hoodie") {
            return Err(refusal(root, "it holds a Hudi table, whose log is not read"));
        } else if folder.ends_with("metadata") && is_iceberg(&name) {
            return Err(refusal(root, "it holds an Iceberg table, whose log is not read"));
        } else if folder.ends_with(DELTA) && !tables.contains_key(table) {
            tables.insert(table.into(), delta(table)?);
        } else if folder.ends_with("_spark_metadata") && !name.starts_with('.') {
            tables.entry(table.into()).or_default().extend(streamed(table, &file.path)?);
        } else if name == "state.json" {
            tables.extend(hugging_face(&file.path)?.map(|listed| (folder.into(), listed)));
        } else if name.starts_with("_committed_") {
            // Databricks keeps overwritten files until they are vacuumed.
            let names = values(&file.path)?.into_iter().flat_map(|it| strings(&it["removed"]));
            removed.extend(names.map(|name| folder.join(name)));
        }
    }
    if let Some(lost) = tables.values().flatten().find(|path| !path.is_file()) {
        return Err(Error::file(lost, "the data set's log lists this file, but it is missing"));
    }
    Ok(files.into_iter().partition(|file| {
        let listed = file.path.ancestors().find_map(|folder| tables.get(folder));
        let is_unlisted = listed.is_some_and(|listed| !listed.contains(&file.path));
        !(is_unlisted || removed.contains(&file.path)) || Name::of(root, file).format().is_none()
    }))
}

fn parent(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

fn refusal(path: &Path, cause: &str) -> Error {
    Error::file(path, format!("{cause}; {ADVICE}"))
}

fn is_iceberg(name: &str) -> bool {
    name.ends_with(".metadata.json") || name.ends_with(".metadata.json.gz")
}

/// Refuses a folder that is a part of a table, whose log lies above it.
fn check_outside(root: &Path) -> Result<()> {
    let whole = root.canonicalize().at(root)?;
    let is_partition = |path: &&Path| partition::column(&names::lower_name(path)).is_some();
    let top = whole.ancestors().find(|path| !is_partition(path)).unwrap_or(&whole);
    if top != whole && [DELTA, ".hoodie"].iter().any(|log| top.join(log).is_dir()) {
        let cause = format!("it is a part of the table {}, which has the log", top.display());
        return Err(Error::file(root, format!("{cause}; name that, or the files to be read")));
    }
    let mut beside = fs::read_dir(top.with_file_name("metadata")).into_iter().flatten().flatten();
    if top.ends_with("data") && beside.any(|entry| is_iceberg(&names::lower_name(&entry.path()))) {
        return Err(refusal(root, "it is a part of an Iceberg table, whose log is not read"));
    }
    Ok(())
}

/// The JSON values in a log, after the line with its version if it has one.
fn values(path: &Path) -> Result<Vec<Value>> {
    let bytes = fs::read(path).at(path)?;
    let json = bytes.strip_prefix(b"v1").unwrap_or(&bytes);
    let values = serde_json::Deserializer::from_slice(json).into_iter().collect::<Result<_, _>>();
    values.map_err(|cause| refusal(path, &format!("this log is damaged ({cause})")))
}

fn strings(list: &Value) -> Vec<String> {
    list.as_array().into_iter().flatten().filter_map(|it| Some(it.as_str()?.into())).collect()
}

/// Replays the commits of a Delta table.
fn delta(table: &Path) -> Result<BTreeSet<PathBuf>> {
    let log = table.join(DELTA);
    let version = |entry: fs::DirEntry| entry.file_name().to_str()?.get(..20)?.parse::<u64>().ok();
    let last = fs::read_dir(&log).at(&log)?.flatten().filter_map(version).max();
    let refuse = |cause: &str| refusal(table, &format!("this Delta table {cause}"));
    let mut live = BTreeMap::new();
    for version in 0..=last.unwrap_or(0) {
        let commit = log.join(format!("{version:020}.json"));
        if !commit.is_file() {
            return Err(refuse("has commits only in a checkpoint, which is not read"));
        }
        let actions = values(&commit)?;
        // A commit may remove a file and add it again, in either order.
        for path in actions.iter().filter_map(|action| action["remove"]["path"].as_str()) {
            live.remove(&partition::unescape(path));
        }
        for action in &actions {
            let mapping = &action["metaData"]["configuration"]["delta.columnMapping.mode"];
            if mapping.as_str().is_some_and(|mode| mode != "none") {
                return Err(refuse("names its columns only in its log"));
            }
            let Some(path) = action["add"]["path"].as_str() else { continue };
            let (inside, added) = (partition::unescape(path), &action["add"]);
            let partitions = added["partitionValues"].as_object().map_or(0, |all| all.len());
            let fault = if !added["deletionVector"].is_null() {
                Some("marks deleted rows with deletion vectors, which are not read")
            } else if path.contains(":/") || path.starts_with('/') {
                Some("lists files outside its folder")
            } else {
                let are_in_path = partition::columns(inside.as_ref()).len() == partitions;
                (!are_in_path).then_some("has its partition columns only in its log")
            };
            live.insert(inside, fault);
        }
    }
    match live.values().flatten().next() {
        Some(fault) => Err(refuse(fault)),
        None => Ok(live.keys().map(|inside| table.join(inside)).collect()),
    }
}

/// The files of one batch of Spark's Structured Streaming, which lists them where they were written.
fn streamed(table: &Path, batch: &Path) -> Result<Vec<PathBuf>> {
    let local = |entry: &Value| {
        let path = partition::unescape(entry["path"].as_str()?);
        let names: Vec<&str> = path.split('/').collect();
        let depth = names.iter().rev().skip(1).take_while(|name| name.contains('=')).count();
        Some(table.join(names[names.len() - 1 - depth..].join("/")))
    };
    Ok(values(batch)?.iter().filter_map(local).collect())
}

/// The files that `save_to_disk` wrote, to which later work adds its caches. `None` if `state` is
/// some other file of that name.
fn hugging_face(state: &Path) -> Result<Option<BTreeSet<PathBuf>>> {
    let Ok([json]) = <[Value; 1]>::try_from(values(state).unwrap_or_default()) else {
        return Ok(None);
    };
    if json["_indices_data_files"].as_array().is_some_and(|files| !files.is_empty()) {
        return Err(refusal(state, "it selects rows by a file of indices, which is not read"));
    }
    let path = |file: &Value| Some(parent(state).join(file["filename"].as_str()?));
    let listed = json["_data_files"].as_array();
    Ok(listed.map(|files| files.iter().filter_map(path).collect()))
}
