//! The keyword arguments of joins and indexes.

use lsh_auto::{Banding, Closeness, DataKind, Error, Metric, Seed, Watch};
use pyo3::prelude::*;

use crate::errors::exception;
use crate::objects::Distance;

pub(crate) const PRECOMPUTED: &str = "precomputed";

#[pyclass(frozen, module = "lshx._native")]
#[derive(Debug)]
pub(crate) struct Options {
    pub(crate) settings: lsh_auto::Options,
    pub(crate) threads: Option<usize>,
    /// The user's own distance, in place of a metric.
    pub(crate) distance: Option<Distance>,
}

#[pymethods]
impl Options {
    #[new]
    #[pyo3(signature = (
        *, metric=None, threshold=None, radius=None, recall=None, transitive=false,
        guaranteed=false, shingle=None, keep_case=false, strip_punctuation=false,
        strip_accents=false, fold=false, memory=None, family=None, structure=None, banding=None,
        seed=0, threads=None, p=None, split_punctuation=false,
    ))]
    #[allow(clippy::too_many_arguments)]
    fn new(
        metric: Option<Bound<'_, PyAny>>,
        threshold: Option<f64>,
        radius: Option<f64>,
        recall: Option<f64>,
        transitive: bool,
        guaranteed: bool,
        shingle: Option<&str>,
        keep_case: bool,
        strip_punctuation: bool,
        strip_accents: bool,
        fold: bool,
        memory: Option<u64>,
        family: Option<&str>,
        structure: Option<&str>,
        banding: Option<(usize, usize)>,
        seed: u64,
        threads: Option<usize>,
        p: Option<f64>,
        split_punctuation: bool,
    ) -> PyResult<Self> {
        let mut settings = lsh_auto::Options::default();
        let mut distance = None;
        match metric {
            Some(function) if function.is_callable() => {
                distance = Some(Distance::new(Some(function.unbind())))
            }
            Some(name) => match &*name.extract::<String>()? {
                PRECOMPUTED => distance = Some(Distance::new(None)),
                name => settings.metric = Some(name.parse().map_err(exception)?),
            },
            None => {}
        }
        settings.p = p;
        settings.closeness = closeness(threshold, radius)?;
        settings.recall = recall;
        settings.transitive = transitive;
        settings.guaranteed = guaranteed;
        settings.shingle = shingle.map(str::parse).transpose().map_err(exception)?;
        settings.normalisation.keep_case = keep_case;
        settings.normalisation.strip_punctuation = strip_punctuation;
        settings.normalisation.split_punctuation = split_punctuation;
        settings.normalisation.strip_accents = strip_accents;
        settings.normalisation.fold = fold;
        settings.memory = memory;
        settings.family = family.map(str::parse).transpose().map_err(exception)?;
        settings.structure = structure.map(str::parse).transpose().map_err(exception)?;
        settings.banding = banding.map(Banding::try_from).transpose().map_err(exception)?;
        settings.seed = Seed::new(seed);
        Ok(Self { settings, threads, distance })
    }

    fn has_shingle(&self) -> bool {
        self.settings.shingle.is_some()
    }

    /// These options without those that apply to texts only.
    fn for_tokens(&self, py: Python<'_>) -> Self {
        self.changed(py, |it| (it.shingle, it.normalisation) = Default::default())
    }
}

impl Options {
    pub(crate) fn changed(
        &self,
        py: Python<'_>,
        change: impl FnOnce(&mut lsh_auto::Options),
    ) -> Self {
        let mut settings = self.settings.clone();
        change(&mut settings);
        let function = |it: &Distance| it.function.as_ref().map(|it| it.clone_ref(py));
        let distance = self.distance.as_ref().map(|it| Distance::new(function(it)));
        Self { settings, threads: self.threads, distance }
    }

    pub(crate) fn watched(&self, watch: Watch) -> lsh_auto::Options {
        let mut settings = self.settings.clone();
        settings.watch = watch;
        settings
    }
}

pub(crate) fn closeness(
    threshold: Option<f64>,
    radius: Option<f64>,
) -> PyResult<Option<Closeness>> {
    if threshold.is_some() && radius.is_some() {
        return Err(exception(Error::Usage("give a threshold or a radius, not both".into())));
    }
    Ok(threshold.map(Closeness::Threshold).or(radius.map(Closeness::Radius)))
}

/// What a metric reads numbers as: "tokens", "bits" or "coordinates", if any of them. They are
/// "weights" if it takes both vectors and tokens.
#[pyfunction]
pub(crate) fn numbers_are(metric: Option<&str>) -> PyResult<Option<&'static str>> {
    let metric: Option<Metric> = metric.map(str::parse).transpose().map_err(exception)?;
    if metric.is_some_and(|metric| metric.takes(DataKind::Dense) && metric.takes(DataKind::Sets)) {
        return Ok(Some("weights"));
    }
    let readings =
        [(DataKind::Dense, "coordinates"), (DataKind::Sets, "tokens"), (DataKind::Bits, "bits")];
    let is_taken = |&(kind, _): &(DataKind, _)| metric.is_some_and(|metric| metric.takes(kind));
    Ok(readings.into_iter().find(is_taken).map(|(_, reading)| reading))
}
