//! Times the lsh-rs crate for `cargo xtask bench`.
//!
//! The crate returns buckets, not neighbours, so our own distance kernel ranks what it finds.

#[path = "../../driver/src/protocol.rs"]
mod protocol;

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use lsh_rs::prelude::{LshMem, SignRandomProjections};
use protocol::Request;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::json;

type Tables = LshMem<SignRandomProjections<f32>>;

#[derive(Deserialize)]
struct Job {
    #[serde(flatten)]
    data: protocol::Data,
    bits: usize,
    tables: usize,
}

#[derive(Deserialize)]
struct Search {
    /// The buckets probed in each table.
    effort: usize,
    count: usize,
    output: PathBuf,
}

fn main() -> Result<()> {
    let job: Job = protocol::job()?;
    // Our cosine data sets have unit length, so both metrics rank alike.
    ensure!(["cosine", "euclidean"].contains(&job.data.metric.as_str()), "unsupported metric");
    let mut base = load(&job.data.base, job.data.width)?;
    let mut queries = load(&job.data.queries, job.data.width)?;
    centre(&mut base, &mut queries);
    let mut index = None;
    protocol::serve(|request: Request<IgnoredAny, IgnoredAny, Search>| {
        let began = Instant::now();
        match request {
            Request::Build(_) => {
                let mut builder = Tables::new(job.bits, job.tables, job.data.width);
                let tables = index.insert(builder.seed(1).only_index().srp()?);
                // Its batch call, `store_vecs`, files the wrong ids in all tables but the last.
                base.iter().try_for_each(|point| tables.store_vec(point).map(drop))?;
                Ok(json!({ "seconds": began.elapsed().as_secs_f64() }))
            }
            Request::Size(_) => Ok(json!({})),
            Request::Search(Search { effort, count, output }) => {
                let tables = index.as_mut().context("nothing is built")?;
                let tables =
                    if effort > 1 { tables.multi_probe(effort - 1) } else { tables.base() };
                let answers =
                    queries[..count].iter().map(|q| nearest(tables, &base, q, job.data.k));
                let answers = answers.collect::<Result<Vec<_>>>()?;
                let seconds = began.elapsed().as_secs_f64();
                protocol::write_ids(&output, job.data.k, answers.into_iter().map(Vec::into_iter))?;
                Ok(json!({ "seconds": seconds }))
            }
        }
    })
}

fn nearest(tables: &Tables, base: &[Vec<f32>], query: &[f32], k: usize) -> Result<Vec<i64>> {
    let score = |id: u32| (lsh_simd::squared_distance(query, &base[id as usize]), i64::from(id));
    let mut found: Vec<_> = tables.query_bucket_ids(query)?.into_iter().map(score).collect();
    if found.len() > k {
        found.select_nth_unstable_by(k, |a, b| a.0.total_cmp(&b.0));
    }
    Ok(found.into_iter().take(k).map(|(_, id)| id).collect())
}

fn load(path: &Path, width: usize) -> Result<Vec<Vec<f32>>> {
    Ok(protocol::read_values(path)?.chunks(width).map(<[f32]>::to_vec).collect())
}

/// Hyperplanes through the origin split uncentred data badly.
fn centre(base: &mut [Vec<f32>], queries: &mut [Vec<f32>]) {
    let mut mean = vec![0.0; base[0].len()];
    for point in &*base {
        mean.iter_mut().zip(point).for_each(|(sum, value)| *sum += value / base.len() as f32);
    }
    for point in base.iter_mut().chain(queries) {
        point.iter_mut().zip(&mean).for_each(|(value, mean)| *value -= mean);
    }
}
