//! The stages of a text join, between which `lshx.spark` moves the records.

use lsh_auto::{Error, Input, Strings, Warning};
use lsh_core::{Points, check};
use lsh_join::containment::{self, ContainmentSource};
use lsh_join::{Components, Settings};
use lsh_minhash::Shingler;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::columns::{Array, Columns, PairArrays};
use crate::errors::exception;
use crate::job;
use crate::options::Options;
use crate::records::Records;

/// The memory budget of one task's containment join.
const TASK_BYTES: u64 = 1 << 30;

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

    /// `records` has the size of one collection, and that of the second if there is one.
    #[new]
    fn new(
        py: Python<'_>,
        records: (usize, Option<usize>),
        sample: Vec<String>,
        options: &Options,
    ) -> PyResult<Self> {
        let sample: Vec<_> = sample.iter().map(String::as_str).collect();
        let settings = &options.settings;
        job::run(py, Some(1), |_| match records {
            (all, None) => lsh_auto::TextJoin::new(all, &sample, settings),
            (first, Some(second)) => lsh_auto::TextJoin::between(first, second, &sample, settings),
        })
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

    /// Pairs the first half of `texts` with the second, and gives the close rows, or `all`,
    /// and their scores.
    fn verify<'py>(
        &self,
        py: Python<'py>,
        texts: &mut Records,
        all: bool,
    ) -> PyResult<(Array<'py, usize>, Array<'py, f64>)> {
        let mut close = (Vec::new(), Vec::new());
        with_texts(py, texts, |texts| {
            let pairs = texts.len() / 2;
            check::length(2 * pairs, texts.len())?;
            for row in 0..pairs {
                let (a, b) = (texts.point(row)?, texts.point(pairs + row)?);
                let score = if all { Some(self.0.similarity(a, b)) } else { self.0.verify(a, b) };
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

    /// The first row of the connected component of each row up to the last that is in a pair.
    #[staticmethod]
    fn roots<'py>(
        py: Python<'py>,
        a: PyReadonlyArray1<'_, u32>,
        b: PyReadonlyArray1<'_, u32>,
    ) -> PyResult<Array<'py, u32>> {
        let (a, b) = (a.as_slice()?, b.as_slice()?);
        let rows = a.iter().chain(b).max().map_or(0, |last| last + 1);
        let components = Components::new(rows);
        a.iter().zip(b).for_each(|(&a, &b)| _ = components.link(a, b));
        Ok(PyArray1::from_iter(py, (0..rows).map(|row| components.root(row))))
    }
}

/// A containment join that is done a piece at a time, each with the same shingle.
#[pyclass(frozen, module = "lshx._native")]
#[derive(Debug)]
pub(crate) struct ContainmentJoin {
    options: containment::Options,
    shingler: Shingler,
}

#[pymethods]
impl ContainmentJoin {
    #[staticmethod]
    fn sample(contained: usize) -> Vec<usize> {
        containment::Options::sample(contained)
    }

    #[new]
    fn new(threshold: f64, sample: Vec<String>, options: &Options) -> PyResult<Self> {
        let sample: Strings = sample.iter().map(String::as_str).collect();
        let lsh_auto::Options { shingle, normalisation, .. } = options.settings;
        let options =
            containment::Options::new(threshold).shingle(shingle).normalisation(normalisation);
        let shingler = options.shingler(&sample).map_err(exception)?;
        let options = options.shingle(shingler.shingle()).normalisation(shingler.normalisation());
        Ok(Self { options, shingler })
    }

    /// The `shingle` and `split_punctuation` that make this plan again.
    fn choices(&self) -> (String, bool) {
        (self.shingler.shingle().to_string(), self.shingler.normalisation().split_punctuation)
    }

    /// The warning about this many texts that are too short.
    fn warning(&self, texts: usize) -> String {
        Warning::TooShort { texts, shingle: self.shingler.shingle() }.to_string()
    }

    fn count_too_short(&self, py: Python<'_>, texts: &mut Records) -> PyResult<usize> {
        with_texts(py, texts, |texts| {
            let source = ContainmentSource::new(texts, &self.options)?;
            Ok(source.count_too_short(&Settings::default())?)
        })
    }

    /// All pairs, or for each container only the one with the first text that it holds.
    fn pairs<'py>(
        &self,
        py: Python<'py>,
        contained: &mut Records,
        containers: &mut Records,
        only_first: bool,
    ) -> PyResult<PairArrays<'py>> {
        let contained = with_texts(py, contained, |texts| Ok(texts.clone()))?;
        let (settings, mut columns) = (Settings::default().memory(TASK_BYTES), Columns::default());
        with_texts(py, containers, |containers| {
            let source = ContainmentSource::between(&contained, containers, &self.options)?;
            if only_first {
                let matches = lsh_join::dedup_against(&source.index_contained(), &settings)?;
                columns.extend_pairs(&matches.pairs)?;
            } else {
                lsh_join::pairs(&source, &settings, &mut |pairs| columns.extend_pairs(pairs))?;
            }
            Ok(())
        })?;
        Ok(columns.into_arrays(py))
    }
}

/// Spark gives each task one core.
fn with_texts<T: Send>(
    py: Python<'_>,
    records: &mut Records,
    work: impl FnOnce(&Strings) -> lsh_auto::Result<T> + Send,
) -> PyResult<T> {
    records.with_input(py, |input: Input<'_>| {
        job::run(py, Some(1), |_| match input.into_data()? {
            lsh_auto::Data::Texts(texts) => work(&texts),
            _ => Err(Error::Usage("a text join takes texts".into())),
        })
    })
}
