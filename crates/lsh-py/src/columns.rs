//! Results as the arrays that Python gets.

use std::io;

use lsh_auto::ScoredPair;
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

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

    pub(crate) fn extend_pairs(&mut self, pairs: &[ScoredPair]) -> io::Result<()> {
        self.extend(pairs.iter().map(|pair| (pair.a.into(), pair.b.into(), pair.score)))
    }

    pub(crate) fn into_arrays(self, py: Python<'_>) -> PairArrays<'_> {
        (self.a.into_pyarray(py), self.b.into_pyarray(py), self.scores.into_pyarray(py))
    }
}
