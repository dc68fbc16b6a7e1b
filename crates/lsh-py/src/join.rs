//! Close pairs and de-duplication.

use std::io;

use lsh_auto::ScoredPair;
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::options::Options;
use crate::records::Records;
use crate::{job, objects};

pub(crate) type Array<'py, T> = Bound<'py, PyArray1<T>>;
pub(crate) type PairArrays<'py> = (Array<'py, i64>, Array<'py, i64>, Array<'py, f64>);

/// Pairs as the three columns that Python gets.
#[derive(Default)]
pub(crate) struct Columns {
    a: Vec<i64>,
    b: Vec<i64>,
    scores: Vec<f64>,
}

impl Columns {
    /// Results can be quadratic in the input, so running out of memory must not abort.
    pub(crate) fn extend(
        &mut self,
        pairs: impl ExactSizeIterator<Item = (i64, i64, f64)>,
    ) -> io::Result<()> {
        self.a.try_reserve(pairs.len())?;
        self.b.try_reserve(pairs.len())?;
        self.scores.try_reserve(pairs.len())?;
        for (a, b, score) in pairs {
            self.a.push(a);
            self.b.push(b);
            self.scores.push(score);
        }
        Ok(())
    }

    pub(crate) fn into_arrays(self, py: Python<'_>) -> PairArrays<'_> {
        (self.a.into_pyarray(py), self.b.into_pyarray(py), self.scores.into_pyarray(py))
    }
}

#[pyfunction]
pub(crate) fn pairs<'py>(
    py: Python<'py>,
    records: &mut Records,
    against: Option<&mut Records>,
    options: &Options,
) -> PyResult<PairArrays<'py>> {
    if let Some(distance) = &options.distance {
        let items = (records.items()?, against.map(Records::items).transpose()?);
        return Ok(objects::pairs(py, distance, items, &options.settings)?.into_arrays(py));
    }
    let mut columns = Columns::default();
    let sink = &mut |pairs: &[ScoredPair]| {
        columns.extend(pairs.iter().map(|pair| (pair.a.into(), pair.b.into(), pair.score)))
    };
    records.with_input(py, |first| match against {
        None => job::run(py, options.threads, |job| {
            lsh_auto::pairs(first, &options.watched(job.watch()), sink)
        }),
        Some(against) => against.with_input(py, |second| {
            job::run(py, options.threads, |job| {
                lsh_auto::pairs_between(first, second, &options.watched(job.watch()), sink)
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
