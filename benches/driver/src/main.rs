//! Times `lsh_auto::Index` for `cargo xtask bench`, with no setting but the recall.

mod protocol;

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, bail};
use lsh_auto::{Closeness, Data, DataKind, Index, Matrix, Metric, Options, Search};
use lsh_core::Points;
use protocol::{Request, read_values};
use serde::Deserialize;
use serde_json::{Value, json};

#[derive(Deserialize)]
struct Job {
    #[serde(flatten)]
    data: protocol::Data,
    radius: Option<f64>,
    #[serde(default)]
    guaranteed: bool,
}

#[derive(Deserialize)]
struct Build {
    threads: usize,
}

#[derive(Deserialize)]
struct Size {
    output: PathBuf,
}

#[derive(Deserialize)]
struct SearchRequest {
    #[serde(rename = "effort")]
    recall: f64,
    count: usize,
    single: bool,
    threads: usize,
    output: PathBuf,
}

fn main() -> Result<()> {
    let job: Job = protocol::job()?;
    let mut options = Options::default();
    let metric = job.data.metric.parse()?;
    (options.metric, options.guaranteed) = (Some(metric), job.guaranteed);
    let queries = load(&job.data.queries, job.data.width, metric)?;
    let mut index = None;
    protocol::serve(|request| match request {
        Request::Build(Build { threads }) => {
            index = None;
            let base = load(&job.data.base, job.data.width, metric)?;
            let (built, seconds) = time(threads, || Index::build(base, &options))?;
            index = Some(built);
            Ok(json!({ "seconds": seconds }))
        }
        Request::Size(Size { output }) => {
            index.as_ref().context("nothing is built")?.save(&output)?;
            Ok(json!({ "bytes": fs::metadata(output)?.len() }))
        }
        Request::Search(request) => {
            search(&job, index.as_ref().context("nothing is built")?, &queries, &request)
        }
    })
}

fn search(job: &Job, index: &Index, queries: &Data, request: &SearchRequest) -> Result<Value> {
    let query = match job.radius {
        Some(radius) => Search::within(Closeness::Radius(radius)),
        None => Search::nearest(job.data.k),
    };
    let query = query.recall(request.recall).guaranteed(job.guaranteed);
    let step = if request.single { 1 } else { request.count };
    let batches =
        (0..request.count).step_by(step).map(|first| select(queries, first..first + step));
    let batches = batches.collect::<Result<Vec<_>>>()?;
    let (answers, seconds) = time(request.threads, || {
        batches.iter().map(|batch| index.search(batch, &query)).collect::<Result<Vec<_>, _>>()
    })?;
    let answers = || answers.iter().flatten();
    let ids = answers().map(|answer| answer.hits.iter().map(|hit| hit.id as i64));
    protocol::write_ids(&request.output, job.data.k, ids)?;
    let plan = index.plan_for(&query)?;
    Ok(json!({
        "seconds": seconds,
        "distances": answers().map(|answer| answer.stats.distances).sum::<u64>(),
        "plan": format!("{}, {}", plan.structure, plan.promise),
    }))
}

fn time<T: Send>(
    threads: usize,
    work: impl FnOnce() -> lsh_auto::Result<T> + Send,
) -> Result<(T, f64)> {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build()?.install(|| {
        let began = Instant::now();
        Ok((work()?, began.elapsed().as_secs_f64()))
    })
}

fn load(path: &Path, width: usize, metric: Metric) -> Result<Data> {
    Ok(if metric.takes(DataKind::Bits) {
        Data::Bits(Matrix::new(width, read_values(path)?)?)
    } else if metric.takes(DataKind::Dense) {
        Data::Dense(Matrix::new(width, read_values(path)?)?)
    } else {
        Data::Texts(fs::read_to_string(path)?.lines().collect())
    })
}

fn select(data: &Data, rows: Range<usize>) -> Result<Data> {
    Ok(match data {
        Data::Texts(all) => Data::Texts(rows.map(|row| all.point(row)).collect::<Result<_, _>>()?),
        Data::Bits(all) => Data::Bits(Matrix::new(all.width(), all.rows(rows)?.to_vec())?),
        Data::Dense(all) => Data::Dense(Matrix::new(all.width(), all.rows(rows)?.to_vec())?),
        _ => bail!("`load` gives no other kind of data"),
    })
}
