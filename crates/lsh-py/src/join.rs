//! Close pairs and de-duplication.

use std::sync::Arc;

use lsh_auto::{Keep, ScoredPair};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::columns::{Array, Columns, PairArrays};
use crate::options::Options;
use crate::records::Records;
use crate::{job, objects};

/// One number for each record.
type Numbers<'py> = PyReadonlyArray1<'py, u32>;

#[derive(FromPyObject)]
pub(crate) enum Rule<'py> {
    Named(String),
    Ranks(Numbers<'py>),
}

fn shared(numbers: &Numbers<'_>) -> Arc<[u32]> {
    numbers.as_array().iter().copied().collect()
}

/// The settings of a join with these blocks.
fn settings(options: &Options, blocks: Option<Numbers<'_>>) -> lsh_auto::Options {
    let mut settings = options.settings.clone();
    settings.blocks = blocks.as_ref().map(shared);
    settings
}

#[pyfunction]
pub(crate) fn pairs<'py>(
    py: Python<'py>,
    records: &mut Records,
    against: Option<&mut Records>,
    k: Option<usize>,
    blocks: Option<Numbers<'py>>,
    options: &Options,
) -> PyResult<PairArrays<'py>> {
    let mut settings = settings(options, blocks);
    if let Some(distance) = &options.distance {
        let items = (records.items()?, against.map(Records::items).transpose()?);
        return Ok(objects::pairs(py, distance, items, k, &settings)?.into_arrays(py));
    }
    let mut columns = Columns::default();
    let sink = &mut |pairs: &[ScoredPair]| columns.extend_pairs(pairs);
    records.with_input(py, |first| match against {
        None => job::run(py, options.threads, |job| {
            settings.watch = job.watch();
            match k {
                None => lsh_auto::pairs(first, &settings, sink),
                Some(k) => lsh_auto::neighbours(first, k, &settings, sink),
            }
        }),
        Some(against) => against.with_input(py, |second| {
            job::run(py, options.threads, |job| {
                settings.watch = job.watch();
                match k {
                    None => lsh_auto::pairs_between(first, second, &settings, sink),
                    Some(k) => lsh_auto::neighbours_between(first, second, k, &settings, sink),
                }
            })
        }),
    })?;
    Ok(columns.into_arrays(py))
}

#[pyfunction]
pub(crate) fn dedup<'py>(
    py: Python<'py>,
    records: &mut Records,
    blocks: Option<Numbers<'py>>,
    keep: Option<Rule<'py>>,
    options: &Options,
) -> PyResult<Array<'py, i64>> {
    let mut settings = settings(options, blocks);
    settings.keep = keep.map(|rule| match rule {
        Rule::Named(name) if name == "longest" => Keep::Longest,
        Rule::Named(_) => Keep::First,
        Rule::Ranks(ranks) => Keep::Ranks(shared(&ranks)),
    });
    if let Some(distance) = &options.distance {
        let kept = objects::dedup(py, distance, records.items()?, &settings)?;
        return Ok(PyArray1::from_iter(py, kept.into_iter().map(i64::from)));
    }
    let clusters = records.with_input(py, |input| {
        job::run(py, options.threads, |job| {
            settings.watch = job.watch();
            lsh_auto::dedup(input, &settings)
        })
    })?;
    Ok(PyArray1::from_iter(py, clusters.representatives().iter().map(|&kept| kept.into())))
}

#[pyfunction]
pub(crate) fn dedup_against<'py>(
    py: Python<'py>,
    other: &mut Records,
    records: &mut Records,
    blocks: Option<Numbers<'py>>,
    options: &Options,
) -> PyResult<PairArrays<'py>> {
    let mut settings = settings(options, blocks);
    let pairs = match &options.distance {
        Some(distance) => {
            objects::dedup_against(py, distance, (other.items()?, records.items()?), &settings)?
        }
        None => other.with_input(py, |other| {
            records.with_input(py, |input| {
                job::run(py, options.threads, |job| {
                    settings.watch = job.watch();
                    Ok(lsh_auto::dedup_against(other, input, &settings)?.pairs)
                })
            })
        })?,
    };
    let mut columns = Columns::default();
    columns.extend_pairs(&pairs)?;
    Ok(columns.into_arrays(py))
}
