//! A searchable collection that many Python threads can share.

use std::path::PathBuf;
use std::sync::{RwLock, RwLockReadGuard, RwLockWriteGuard};

use lsh_auto::{Closeness, Data, Input, Labels};
use numpy::{PyArrayMethods, PyReadonlyArray1};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyRuntimeError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::sync::RwLockExt;
use pyo3::types::PyBytes;

use crate::columns::{Columns, PairArrays};
use crate::errors::exception;
use crate::job;
use crate::objects::ObjectIndex;
use crate::options::{Options, PRECOMPUTED, closeness};
use crate::records::Records;

#[pyclass(frozen, module = "lshx._native")]
pub(crate) struct Search {
    k: usize,
    closeness: Option<Closeness>,
    recall: f64,
    guaranteed: bool,
    /// Sorted.
    among: Option<Vec<u64>>,
}

#[pymethods]
impl Search {
    #[new]
    #[pyo3(signature = (*, recall, guaranteed, among, k=0, threshold=None, radius=None))]
    fn new(
        recall: f64,
        guaranteed: bool,
        among: Option<PyReadonlyArray1<'_, u64>>,
        k: usize,
        threshold: Option<f64>,
        radius: Option<f64>,
    ) -> PyResult<Self> {
        let among = among.map(|ids| ids.to_vec()).transpose()?;
        Ok(Self { k, closeness: closeness(threshold, radius)?, recall, guaranteed, among })
    }
}

#[pyclass(frozen, module = "lshx._native")]
pub(crate) struct Index(RwLock<Held>);

enum Held {
    Records(Box<lsh_auto::Index>),
    /// Under a distance of the user's own.
    Objects(Box<ObjectIndex>),
}

impl Held {
    fn records(&self) -> PyResult<&lsh_auto::Index> {
        match self {
            Self::Records(index) => Ok(index),
            Self::Objects(_) => Err(only_records()),
        }
    }
}

fn only_records() -> PyErr {
    PyTypeError::new_err("an index with a distance of your own cannot be stored, and has no names")
}

impl From<lsh_auto::Index> for Index {
    fn from(index: lsh_auto::Index) -> Self {
        Self(Held::Records(index.into()).into())
    }
}

/// The positions of the records that are not null, if some are; how many nulls follow the last of
/// them; and their names, if they have any.
type Numbering<'py> = (Option<PyReadonlyArray1<'py, u64>>, u32, Option<Vec<PyBackedStr>>);

#[pymethods]
impl Index {
    #[staticmethod]
    fn build(
        py: Python<'_>,
        records: &mut Records,
        numbering: Numbering<'_>,
        sample_queries: Option<&mut Records>,
        options: &Options,
        fields: Vec<String>,
    ) -> PyResult<Self> {
        let (labels, unused) = labels(numbering)?;
        if let Some(distance) = &options.distance {
            if matches!(labels, Labels::Names(_)) {
                return Err(only_records());
            }
            let samples = sample_queries.map_or(Ok(Vec::new()), Records::items)?;
            let index =
                ObjectIndex::build(py, distance, (records.items()?, samples), &options.settings)?;
            return Ok(Self(Held::Objects(index.into()).into()));
        }
        let load = |input: Input<'_>| input.into_data().map_err(exception);
        let sample_queries = sample_queries.map(|all| all.with_input(py, load)).transpose()?;
        let settings = |watch| {
            let mut settings = options.watched(watch);
            (settings.sample_queries, settings.fields) = (sample_queries, fields);
            settings
        };
        let finish = |mut index: lsh_auto::Index| index.skip_ids(unused).map(|()| index.into());
        if let Some(points) = records.take_narrow() {
            return job::run(py, options.threads, |job| {
                finish(lsh_auto::Index::build_dense(points, &labels, &settings(job.watch()))?)
            });
        }
        records.with_input(py, |input| {
            job::run(py, options.threads, |job| {
                let settings = settings(job.watch());
                finish(lsh_auto::Index::build_labelled(input.into_data()?, &labels, &settings)?)
            })
        })
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        job::run(py, None, |_| Ok(lsh_auto::Index::open(path)?.into()))
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, stored: &[u8]) -> PyResult<Self> {
        job::run(py, None, |_| Ok(lsh_auto::Index::from_bytes(stored)?.into()))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let held = self.read(py)?;
        let index = held.records()?;
        job::run(py, None, |_| index.save(path))
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let held = self.read(py)?;
        let index = held.records()?;
        Ok(PyBytes::new(py, &job::run(py, None, |_| index.to_bytes())?))
    }

    /// Each hit's query, id and score, in the order of the queries and then best first.
    fn search<'py>(
        &self,
        py: Python<'py>,
        queries: &mut Records,
        query: &Search,
        threads: Option<usize>,
    ) -> PyResult<PairArrays<'py>> {
        let listed = |id| query.among.as_ref().is_some_and(|ids| ids.binary_search(&id).is_ok());
        let held = self.read(py)?;
        let Held::Records(index) = &*held else {
            // The distance keeps one exception, so calls take turns.
            drop(held);
            let Held::Objects(index) = &*self.write(py)? else { return Err(poisoned()) };
            let recall = if query.guaranteed { 1.0 } else { query.recall };
            let (asked, passes) =
                ((query.k, query.closeness, recall), |id| query.among.is_none() || listed(id));
            return Ok(index.search(py, queries.items()?, asked, &passes)?.into_arrays(py));
        };
        let mut columns = Columns::default();
        let asked =
            query.closeness.map_or(lsh_auto::Search::nearest(query.k), lsh_auto::Search::within);
        let asked = asked.recall(query.recall).guaranteed(query.guaranteed);
        let asked = if query.among.is_some() { asked.filter(&listed) } else { asked };
        queries.with_input(py, |input| {
            job::run(py, threads, |job| {
                index.search_each(
                    &input.into_data()?,
                    &asked.watch(job.watch()),
                    &mut |row, found| {
                        let hits =
                            found.hits.iter().map(|hit| (row as i64, hit.id as i64, hit.score));
                        Ok(columns.extend(hits)?)
                    },
                )
            })
        })?;
        Ok(columns.into_arrays(py))
    }

    /// Returns the first id used.
    fn add(
        &self,
        py: Python<'_>,
        records: &mut Records,
        numbering: Numbering<'_>,
        replace: bool,
        threads: Option<usize>,
    ) -> PyResult<u64> {
        let ((labels, unused), held) = (labels(numbering)?, &mut *self.write(py)?);
        let index = match held {
            Held::Records(index) => index,
            Held::Objects(_) if replace || matches!(labels, Labels::Names(_)) => {
                return Err(only_records());
            }
            Held::Objects(index) => return index.add(py, records.items()?),
        };
        records.with_input(py, |input| {
            job::run(py, threads, |job| {
                let add =
                    if replace { lsh_auto::Index::replace } else { lsh_auto::Index::add_labelled };
                let ids = add(index, &input.into_data()?, &labels, &job.watch())?;
                index.skip_ids(unused)?;
                Ok(ids.start)
            })
        })
    }

    fn remove(&self, py: Python<'_>, ids: Vec<u64>, threads: Option<usize>) -> PyResult<()> {
        match &mut *self.write(py)? {
            Held::Records(index) => job::run(py, threads, |job| index.remove(&ids, &job.watch())),
            Held::Objects(index) => index.remove(&ids).map_err(exception),
        }
    }

    fn compact(&self, py: Python<'_>, threads: Option<usize>) -> PyResult<()> {
        let Held::Records(index) = &mut *self.write(py)? else { return Err(only_records()) };
        job::run(py, threads, |job| index.compact(&job.watch()))
    }

    fn names(&self, py: Python<'_>, ids: Vec<u64>) -> PyResult<Vec<String>> {
        let held = self.read(py)?;
        let index = held.records()?;
        let name = |id| Ok(index.name(id)?.map_or_else(|| id.to_string(), str::to_owned));
        ids.into_iter().map(name).collect::<lsh_auto::Result<_>>().map_err(exception)
    }

    fn find(&self, py: Python<'_>, names: Vec<PyBackedStr>) -> PyResult<Vec<u64>> {
        let names: Vec<&str> = names.iter().map(|name| &**name).collect();
        self.read(py)?.records()?.find(&names).map_err(exception)
    }

    fn __len__(&self, py: Python<'_>) -> PyResult<usize> {
        Ok(match &*self.read(py)? {
            Held::Records(index) => index.len(),
            Held::Objects(index) => index.len(),
        })
    }

    fn metric(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        match &*self.read(py)? {
            Held::Records(index) => index.metric().name().into_py_any(py),
            Held::Objects(index) => match &index.distance().function {
                Some(function) => Ok(function.clone_ref(py)),
                None => PRECOMPUTED.into_py_any(py),
            },
        }
    }

    /// What the index was built with, as far as that bears on how its records are read.
    fn options(&self, py: Python<'_>) -> PyResult<Options> {
        let mut settings =
            self.read(py)?.records().map(lsh_auto::Index::options).unwrap_or_default();
        settings.sample_queries = None;
        Ok(Options { settings, threads: None, distance: None })
    }

    fn fields(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        Ok(self.options(py)?.settings.fields)
    }

    /// Makes an index with no records one of token sets, which has no shingle.
    fn forget_shingle(&self, py: Python<'_>) -> PyResult<()> {
        let Held::Records(index) = &mut *self.write(py)? else { return Ok(()) };
        if !index.is_empty() {
            return Ok(());
        }
        job::run(py, None, |job| {
            let (none, mut options) = (Data::Sets(Default::default()), index.options());
            (options.shingle, options.normalisation) = Default::default();
            let names = index.is_named().then(|| Labels::Names(Default::default()));
            let used = index.add(&none, &job.watch())?.start;
            let mut fresh =
                lsh_auto::Index::build_labelled(none, &names.unwrap_or_default(), &options)?;
            fresh.skip_ids(u32::try_from(used).map_err(std::io::Error::other)?)?;
            **index = fresh;
            Ok(())
        })
    }

    fn plan(&self, py: Python<'_>) -> PyResult<String> {
        Ok(match &*self.read(py)? {
            Held::Records(index) => format!("{}; {}", index.plan(), index.plan().promise),
            Held::Objects(index) => index.plan(),
        })
    }
}

// The calling thread holds the lock: a worker that waited for it could be the one its holder needs.
impl Index {
    fn read(&self, py: Python<'_>) -> PyResult<RwLockReadGuard<'_, Held>> {
        self.0.read_py_attached(py).map_err(|_| poisoned())
    }

    fn write(&self, py: Python<'_>) -> PyResult<RwLockWriteGuard<'_, Held>> {
        self.0.write_py_attached(py).map_err(|_| poisoned())
    }
}

fn poisoned() -> PyErr {
    PyRuntimeError::new_err("an earlier change to this index failed part of the way")
}

fn labels((positions, unused, names): Numbering<'_>) -> PyResult<(Labels, u32)> {
    let labels = match (positions, names) {
        (None, None) => Labels::Consecutive,
        (Some(positions), None) => Labels::Positions(positions.to_vec()?),
        (None, Some(names)) => Labels::Names(names.iter().collect()),
        (Some(_), Some(_)) => return Err(PyValueError::new_err("named records cannot be null")),
    };
    Ok((labels, unused))
}
