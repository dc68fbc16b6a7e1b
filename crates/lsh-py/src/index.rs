//! A searchable collection that many Python threads can share.

use std::path::PathBuf;
use std::sync::{RwLock, RwLockReadGuard, RwLockWriteGuard};

use lsh_auto::{Closeness, Input, Labels};
use numpy::{PyArrayMethods, PyReadonlyArray1};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::sync::RwLockExt;
use pyo3::types::PyBytes;

use crate::errors::exception;
use crate::job;
use crate::join::{Columns, PairArrays};
use crate::options::{Options, closeness};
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
pub(crate) struct Index(RwLock<lsh_auto::Index>);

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
    ) -> PyResult<Self> {
        let (labels, unused) = labels(numbering)?;
        let load = |input: Input<'_>| input.into_data().map_err(exception);
        let sample_queries = sample_queries.map(|all| all.with_input(py, load)).transpose()?;
        records.with_input(py, |input| {
            job::run(py, options.threads, |job| {
                let mut settings = options.watched(job.watch());
                settings.sample_queries = sample_queries;
                let mut index =
                    lsh_auto::Index::build_labelled(input.into_data()?, &labels, &settings)?;
                index.skip_ids(unused)?;
                Ok(Self(index.into()))
            })
        })
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        job::run(py, None, |_| Ok(Self(lsh_auto::Index::open(path)?.into())))
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, stored: &[u8]) -> PyResult<Self> {
        job::run(py, None, |_| Ok(Self(lsh_auto::Index::from_bytes(stored)?.into())))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let index = &*self.read(py)?;
        job::run(py, None, |_| index.save(path))
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let index = &*self.read(py)?;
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
        let (index, mut columns) = (&*self.read(py)?, Columns::default());
        let listed = |id| query.among.as_ref().is_some_and(|ids| ids.binary_search(&id).is_ok());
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
        threads: Option<usize>,
    ) -> PyResult<u64> {
        let ((labels, unused), index) = (labels(numbering)?, &mut *self.write(py)?);
        records.with_input(py, |input| {
            job::run(py, threads, |job| {
                let ids = index.add_labelled(&input.into_data()?, &labels, &job.watch())?;
                index.skip_ids(unused)?;
                Ok(ids.start)
            })
        })
    }

    fn remove(&self, py: Python<'_>, ids: Vec<u64>, threads: Option<usize>) -> PyResult<()> {
        let index = &mut *self.write(py)?;
        job::run(py, threads, |job| index.remove(&ids, &job.watch()))
    }

    fn names(&self, py: Python<'_>, ids: Vec<u64>) -> PyResult<Vec<String>> {
        let index = self.read(py)?;
        let name = |id| Ok(index.name(id)?.map_or_else(|| id.to_string(), str::to_owned));
        ids.into_iter().map(name).collect::<lsh_auto::Result<_>>().map_err(exception)
    }

    fn find(&self, py: Python<'_>, names: Vec<PyBackedStr>) -> PyResult<Vec<u64>> {
        let names: Vec<&str> = names.iter().map(|name| &**name).collect();
        self.read(py)?.find(&names).map_err(exception)
    }

    fn __len__(&self, py: Python<'_>) -> PyResult<usize> {
        Ok(self.read(py)?.len())
    }

    fn metric(&self, py: Python<'_>) -> PyResult<&'static str> {
        Ok(self.read(py)?.metric().name())
    }

    fn plan(&self, py: Python<'_>) -> PyResult<String> {
        let plan = self.read(py)?.plan();
        Ok(format!("{plan}; {}", plan.promise))
    }
}

// The calling thread holds the lock: a worker that waited for it could be the one its holder needs.
impl Index {
    fn read(&self, py: Python<'_>) -> PyResult<RwLockReadGuard<'_, lsh_auto::Index>> {
        self.0.read_py_attached(py).map_err(|_| poisoned())
    }

    fn write(&self, py: Python<'_>) -> PyResult<RwLockWriteGuard<'_, lsh_auto::Index>> {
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
