//! Close pairs and de-duplication.

use lsh_auto::ScoredPair;
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::columns::{Array, Columns, PairArrays};
use crate::options::Options;
use crate::records::Records;
use crate::{job, objects};

#[pyfunction]
pub(crate) fn pairs<'py>(
    py: Python<'py>,
    records: &mut Records,
    against: Option<&mut Records>,
    k: Option<usize>,
    options: &Options,
) -> PyResult<PairArrays<'py>> {
    if let Some(distance) = &options.distance {
        let items = (records.items()?, against.map(Records::items).transpose()?);
        return Ok(objects::pairs(py, distance, items, k, &options.settings)?.into_arrays(py));
    }
    let mut columns = Columns::default();
    let sink = &mut |pairs: &[ScoredPair]| {
        columns.extend(pairs.iter().map(|pair| (pair.a.into(), pair.b.into(), pair.score)))
    };
    records.with_input(py, |first| match against {
        None => job::run(py, options.threads, |job| match k {
            None => lsh_auto::pairs(first, &options.watched(job.watch()), sink),
            Some(k) => lsh_auto::neighbours(first, k, &options.watched(job.watch()), sink),
        }),
        Some(against) => against.with_input(py, |second| {
            job::run(py, options.threads, |job| {
                let options = options.watched(job.watch());
                match k {
                    None => lsh_auto::pairs_between(first, second, &options, sink),
                    Some(k) => lsh_auto::neighbours_between(first, second, k, &options, sink),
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
    options: &Options,
) -> PyResult<Array<'py, i64>> {
    if let Some(distance) = &options.distance {
        let kept = objects::dedup(py, distance, records.items()?, &options.settings)?;
        return Ok(PyArray1::from_iter(py, kept.into_iter().map(i64::from)));
    }
    let clusters = records.with_input(py, |input| {
        job::run(py, options.threads, |job| lsh_auto::dedup(input, &options.watched(job.watch())))
    })?;
    Ok(PyArray1::from_iter(py, clusters.representatives().iter().map(|&kept| kept.into())))
}
