//! Files, read as the command reads them.

use std::cell::RefCell;
use std::path::PathBuf;

use lsh_auto::Observer;
use lsh_input::{Collection, Note, Reader, Tell, Values};
use lsh_io::{First, Progress, ReadOptions};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::columns::Array;
use crate::errors::reading_exception;
use crate::job;
use crate::options::Options;
use crate::records::Records;

/// What to tell the user, and whether it is more than a choice that was made for them.
type Notes = Vec<(String, bool)>;

/// The keyword arguments that say how to read.
#[pyclass(frozen, module = "lshx._native")]
pub(crate) struct Reading {
    options: ReadOptions,
    threads: Option<usize>,
}

#[pymethods]
impl Reading {
    #[new]
    #[pyo3(signature = (
        *, field=None, id=None, block=None, order=None, format=None, delimiter=None, header=None,
        decimal=None, quoting=None, encoding=None, sheet=None, skip_bad=false, hex=false,
        compared=None, threads=None,
    ))]
    #[allow(clippy::too_many_arguments)]
    fn new(
        field: Option<String>,
        id: Option<String>,
        block: Option<String>,
        order: Option<String>,
        format: Option<&str>,
        delimiter: Option<&str>,
        header: Option<usize>,
        decimal: Option<&str>,
        quoting: Option<bool>,
        encoding: Option<String>,
        sheet: Option<String>,
        skip_bad: bool,
        hex: bool,
        compared: Option<Vec<String>>,
        threads: Option<usize>,
    ) -> PyResult<Self> {
        let mut options = ReadOptions::default();
        (options.field, options.id, options.block, options.order) = (field, id, block, order);
        options.format = format.map(str::parse).transpose().map_err(reading_exception)?;
        options.delimiter = delimiter.map(str::parse).transpose().map_err(reading_exception)?;
        (options.header, options.encoding, options.skip_bad) = (header, encoding, skip_bad);
        options.decimal = decimal.map(str::parse).transpose().map_err(reading_exception)?;
        (options.quoting, options.sheet, options.hex) = (quoting, sheet, hex);
        options.compared = compared.unwrap_or_default();
        Ok(Self { options, threads })
    }
}

#[derive(FromPyObject)]
enum Source {
    /// A file's name and contents.
    Bytes(String, PyBackedBytes),
    Paths(Vec<PathBuf>),
}

#[pyclass(module = "lshx._native")]
pub(crate) struct Dataset {
    records: lsh_input::Records,
    values: Option<Values>,
}

#[pymethods]
impl Dataset {
    /// `purpose` is "join", "index" or another. `other` has the field and the id of the collection
    /// that a join is against, if this is it.
    #[staticmethod]
    fn read(
        py: Python<'_>,
        source: Source,
        reading: &Reading,
        options: &Options,
        purpose: &str,
        other: Option<(Option<String>, Option<String>)>,
    ) -> PyResult<(Self, Notes)> {
        let read = |reader: Reader<'_>| -> lsh_io::Result<Collection> {
            let reader = match purpose {
                "join" => reader.for_join(),
                "index" => reader.for_index(),
                _ => reader,
            };
            match (&source, &other) {
                (Source::Bytes(name, bytes), _) => reader.read_bytes(name, bytes),
                (Source::Paths(paths), None) => reader.read(paths),
                (Source::Paths(paths), Some((field, id))) => {
                    reader.read_other(paths, field.as_deref(), id.as_deref())
                }
            }
        };
        let (outcome, notes) = job::run(py, reading.threads, |job| {
            let (mut how, job) = (reading.options.clone(), job.clone());
            how.progress = Some(Progress::new(move |_, _| !job.cancelled()));
            Ok(noting(|tell| read(Reader::new(how, &options.settings, tell))))
        })?;
        let (records, values) = outcome.map_err(reading_exception)?;
        Ok((Self { records, values: Some(values) }, notes))
    }

    /// The values of the records that were not skipped, for one call.
    fn take_records(&mut self) -> PyResult<Records> {
        let used_up = || PyValueError::new_err("the records are used up");
        Ok(self.values.take().ok_or_else(used_up)?.into())
    }

    /// The number of records with those that were skipped, and the rows of the rest if any were.
    fn rows<'py>(&self, py: Python<'py>) -> (usize, Option<Array<'py, i64>>) {
        let dataset = &self.records.dataset;
        let (len, skipped) = (dataset.len(), dataset.skipped_records());
        let rows = (0..len).map(|row| dataset.ids().position(row) as i64);
        (len + skipped, (skipped > 0).then(|| PyArray1::from_iter(py, rows)))
    }

    /// The names of the fields that are compared.
    fn compared(&self) -> Vec<String> {
        self.records.dataset.compared().into()
    }

    fn is_named(&self) -> bool {
        self.records.dataset.ids().are_names()
    }

    /// The ids at these positions among the records that were not skipped.
    fn names(&self, positions: PyReadonlyArray1<'_, i64>) -> PyResult<Vec<String>> {
        let mut ids = self.records.dataset.ids().reader();
        positions.as_array().iter().map(|&at| Ok(ids.get(at as usize)?.to_string())).collect()
    }

    /// The rank of each record in the order of its field.
    fn take_ranks<'py>(
        &mut self,
        py: Python<'py>,
        greatest_first: bool,
        options: &Options,
    ) -> PyResult<(Array<'py, u32>, Notes)> {
        let first = if greatest_first { First::Greatest } else { First::Least };
        let (ranks, notes) = job::run(py, options.threads, |_| {
            Ok(noting(|tell| self.records.take_ranks(first, tell)))
        })?;
        Ok((ranks.map_err(reading_exception)?.into_pyarray(py), notes))
    }

    /// For the records of each data set in turn, a number that those of one block share.
    #[staticmethod]
    fn take_blocks<'py>(
        py: Python<'py>,
        mut datasets: Vec<PyRefMut<'py, Self>>,
        column: &str,
    ) -> (Array<'py, u32>, Notes) {
        let all = datasets.iter_mut().map(|dataset| &mut dataset.records);
        let (blocks, notes) = noting(|tell| lsh_input::blocks(all, column, tell));
        (PyArray1::from_slice(py, &blocks), notes)
    }

    /// `options` with the shingle that these records call for, if it has none.
    fn suited(&self, py: Python<'_>, options: &Options) -> Options {
        options.changed(py, |settings| self.records.suggest_shingle(settings))
    }
}

fn noting<T>(work: impl FnOnce(Tell<'_>) -> T) -> (T, Notes) {
    let notes = RefCell::new(Vec::new());
    let outcome = work(&|note| {
        notes.borrow_mut().push((note.text().to_owned(), !matches!(note, Note::Choice(_))));
    });
    (outcome, notes.into_inner())
}
