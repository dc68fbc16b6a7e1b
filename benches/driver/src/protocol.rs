//! The worker's side of the requests that `benches/lshbench/worker.py` describes.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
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

/// The row length and the values of a `.npy` matrix that holds `T`.
pub(crate) fn read_matrix<T: bytemuck::Pod>(path: &Path) -> Result<(usize, Vec<T>)> {
    let mut file = File::open(path).with_context(|| format!("cannot open {}", path.display()))?;
    let header = npyz::NpyHeader::from_reader(&mut file)?;
    let &[rows, width] = header.shape() else { bail!("{} is not a matrix", path.display()) };
    let mut values = bytemuck::zeroed_vec((rows * width) as usize);
    file.read_exact(bytemuck::cast_slice_mut(&mut values))?;
    Ok((width as usize, values))
}

pub(crate) fn write_ids(
    path: &Path,
    k: usize,
    answers: impl Iterator<Item: Iterator<Item = i64>>,
) -> Result<()> {
    let ids = answers.flat_map(|ids| ids.chain(std::iter::repeat(-1)).take(k));
    Ok(fs::write(path, ids.flat_map(i64::to_le_bytes).collect::<Vec<_>>())?)
}
