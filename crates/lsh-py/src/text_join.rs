//! The stages of a text join, between which `lshx.spark` moves the records.

use lsh_auto::{Error, Input, Strings};
use lsh_core::{Points, check};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::columns::Array;
use crate::errors::exception;
use crate::job;
use crate::options::Options;
use crate::records::Records;

/// The rows that are not blank, and their fingerprints, buckets and sketches laid end to end.
type Signed<'py> = (Array<'py, usize>, Array<'py, u8>, Array<'py, u64>, Array<'py, u8>);

#[pyclass(frozen, module = "lshx._native")]
#[derive(Debug)]
pub(crate) struct TextJoin(lsh_auto::TextJoin);

#[pymethods]
impl TextJoin {
    #[staticmethod]
    fn sample(records: usize, options: &Options) -> Vec<usize> {
        lsh_auto::TextJoin::sample(records, &options.settings)
    }

    #[new]
    fn new(
        py: Python<'_>,
        records: usize,
        sample: Vec<String>,
        options: &Options,
    ) -> PyResult<Self> {
        let sample: Vec<_> = sample.iter().map(String::as_str).collect();
        job::run(py, Some(1), |_| lsh_auto::TextJoin::new(records, &sample, &options.settings))
            .map(Self)
    }

    /// The shingle, structure and banding that make this plan again.
    fn choices(&self) -> (Option<String>, &'static str, Option<(usize, usize)>) {
        let plan = self.0.plan();
        let shingle = plan.shingle.map(|shingle| shingle.to_string());
        (shingle, plan.structure.name(), plan.banding.map(Into::into))
    }

    fn sign<'py>(&self, py: Python<'py>, texts: &mut Records) -> PyResult<Signed<'py>> {
        let (mut rows, mut buckets) = (Vec::new(), Vec::new());
        let (mut fingerprints, mut sketches) = (Vec::new(), Vec::new());
        with_texts(py, texts, |texts| {
            for row in 0..texts.len() {
                if let Some(signed) = self.0.sign(texts.point(row)?) {
                    rows.push(row);
                    fingerprints.extend(signed.fingerprint);
                    buckets.extend(signed.buckets);
                    sketches.extend(signed.sketch);
                }
            }
            Ok(())
        })?;
        let (fingerprints, sketches) = (fingerprints.into_pyarray(py), sketches.into_pyarray(py));
        Ok((rows.into_pyarray(py), fingerprints, buckets.into_pyarray(py), sketches))
    }

    fn filter<'py>(
        &self,
        py: Python<'py>,
        tiles: PyReadonlyArray1<'_, u64>,
        seconds: PyReadonlyArray1<'_, bool>,
        sketches: &[u8],
    ) -> PyResult<(Array<'py, usize>, Array<'py, usize>)> {
        let pairs = self.0.filter(tiles.as_slice()?, seconds.as_slice()?, sketches);
        let (a, b): (Vec<_>, Vec<_>) = pairs.map_err(exception)?.into_iter().unzip();
        Ok((a.into_pyarray(py), b.into_pyarray(py)))
    }

    /// Pairs the first half of `texts` with the second, and gives the close rows and their scores.
    fn verify<'py>(
        &self,
        py: Python<'py>,
        texts: &mut Records,
    ) -> PyResult<(Array<'py, usize>, Array<'py, f64>)> {
        let mut close = (Vec::new(), Vec::new());
        with_texts(py, texts, |texts| {
            let pairs = texts.len() / 2;
            check::length(2 * pairs, texts.len())?;
            for row in 0..pairs {
                let score = self.0.verify(texts.point(row)?, texts.point(pairs + row)?);
                close.extend(score.map(|score| (row, score)));
            }
            Ok(())
        })?;
        Ok((close.0.into_pyarray(py), close.1.into_pyarray(py)))
    }

    #[staticmethod]
    fn thin<'py>(
        py: Python<'py>,
        a: PyReadonlyArray1<'_, u32>,
        b: PyReadonlyArray1<'_, u32>,
    ) -> PyResult<Array<'py, usize>> {
        let pairs = a.as_slice()?.iter().copied().zip(b.as_slice()?.iter().copied());
        Ok(lsh_join::greedy_drops(&Vec::from_iter(pairs)).into_pyarray(py))
    }
}

/// Spark gives each task one core.
fn with_texts(
    py: Python<'_>,
    records: &mut Records,
    work: impl FnOnce(&Strings) -> lsh_auto::Result<()> + Send,
) -> PyResult<()> {
    records.with_input(py, |input: Input<'_>| {
        job::run(py, Some(1), |_| match input.into_data()? {
            lsh_auto::Data::Texts(texts) => work(&texts),
            _ => Err(Error::Usage("a text join takes texts".into())),
        })
    })
}
