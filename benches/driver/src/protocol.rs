//! The worker's side of the requests that `benches/lshbench/worker.py` describes.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

/// Each driver reads only the fields that it has a use for.
#[derive(Deserialize)]
#[serde(tag = "action", rename_all = "lowercase")]
pub(crate) enum Request<Build, Size, Search> {
    Build(Build),
    Size(Size),
    Search(Search),
}

#[derive(Deserialize)]
pub(crate) struct Data {
    pub(crate) base: PathBuf,
    pub(crate) queries: PathBuf,
    pub(crate) width: usize,
    pub(crate) metric: String,
    pub(crate) k: usize,
}

pub(crate) fn job<Job: DeserializeOwned>() -> Result<Job> {
    let job = std::env::args().nth(1).context("this program is run by `cargo xtask bench`")?;
    Ok(serde_json::from_str(&job)?)
}

pub(crate) fn serve<R: DeserializeOwned>(mut answer: impl FnMut(R) -> Result<Value>) -> Result<()> {
    for line in io::stdin().lines() {
        println!("{}", answer(serde_json::from_str(&line?)?)?);
    }
    Ok(())
}

/// The values of one of the harness's own `.npy` files, whose type and shape are known.
pub(crate) fn read_values<T: bytemuck::Pod>(path: &Path) -> Result<Vec<T>> {
    let mut file = File::open(path).with_context(|| format!("cannot open {}", path.display()))?;
    let mut start = [0; 10];
    file.read_exact(&mut start)?;
    ensure!(start.starts_with(b"\x93NUMPY\x01"), "{} is not a .npy file", path.display());
    let header = file.seek(SeekFrom::Current(u16::from_le_bytes([start[8], start[9]]).into()))?;
    let bytes = (file.metadata()?.len() - header) as usize;
    let mut values = bytemuck::zeroed_vec(bytes / size_of::<T>());
    file.read_exact(bytemuck::cast_slice_mut(&mut values))?;
    Ok(values)
}

pub(crate) fn write_ids(
    path: &Path,
    k: usize,
    answers: impl Iterator<Item: Iterator<Item = i64>>,
) -> Result<()> {
    let ids = answers.flat_map(|ids| ids.chain(std::iter::repeat(-1)).take(k));
    Ok(fs::write(path, ids.flat_map(i64::to_le_bytes).collect::<Vec<_>>())?)
}
