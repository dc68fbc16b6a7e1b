//! Records from Python, in the few shapes to which `lshx._data` reduces every kind of data.

use lsh_auto::{Data, F16, Input, Matrix, Ragged, SparseEntry, Vectors};
use lsh_core::{Error, Points, PointsMut};
use lsh_input::Values;
use lsh_io::Rounding;
use lsh_minhash::hash_token;
use numpy::PyUntypedArrayMethods;
use numpy::{Element, PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyBytes, PyString};

use crate::errors::exception;
use crate::objects::Item;
use crate::texts::Texts;

/// Records for one call, which takes them.
#[pyclass(module = "lshx._native")]
pub(crate) struct Records(Option<Held>);

enum Held {
    Strings(Vec<PyBackedStr>),
    /// Each span is a buffer's position, and a start and an end within it.
    Spans {
        buffers: Vec<Py<PyArray1<u8>>>,
        spans: Vec<[usize; 3]>,
    },
    Data(Data),
    /// Vectors of a type other than `f32`.
    Narrow(Vectors),
    Items(Vec<Item>),
    /// What was read from files.
    Read(Values),
}

#[derive(FromPyObject)]
enum Narrow<'py> {
    /// Half-precision floats, viewed as their bits.
    F16(PyReadonlyArray2<'py, u16>),
    U8(PyReadonlyArray2<'py, u8>),
    I8(PyReadonlyArray2<'py, i8>),
}

#[pymethods]
impl Records {
    #[staticmethod]
    fn strings(texts: Vec<PyBackedStr>) -> Self {
        Self(Some(Held::Strings(texts)))
    }

    #[staticmethod]
    fn spans(buffers: Vec<Py<PyArray1<u8>>>, spans: PyReadonlyArray2<'_, usize>) -> PyResult<Self> {
        let spans = spans.as_slice()?.as_chunks().0.to_vec();
        Ok(Self(Some(Held::Spans { buffers, spans })))
    }

    #[staticmethod]
    fn sets(py: Python<'_>, sets: Vec<Bound<'_, PyAny>>) -> PyResult<Self> {
        let (mut all, mut elements) = (Ragged::default(), Vec::new());
        for (row, set) in sets.into_iter().enumerate() {
            py.check_signals()?;
            if set.is_instance_of::<PyString>() || set.is_instance_of::<PyBytes>() {
                let cause = format!("row {row}: texts and token sets cannot be mixed");
                return Err(PyTypeError::new_err(cause));
            }
            elements.clear();
            for token in set.try_iter()? {
                elements.push(element(&token?, row)?);
            }
            all.push(&elements).map_err(exception)?;
        }
        Ok(Data::Sets(all).into())
    }

    #[staticmethod]
    fn dense(vectors: PyReadonlyArray2<'_, f32>) -> PyResult<Self> {
        let matrix = Matrix::new(vectors.shape()[1], row_major(&vectors)?);
        Ok(Data::Dense(matrix.map_err(exception)?).into())
    }

    /// Vectors to be rounded to `f32`, with a warning if that can change an answer.
    #[staticmethod]
    fn rounded(vectors: PyReadonlyArray2<'_, f64>) -> PyResult<(Self, Option<String>)> {
        let (mut rounding, mut values) = (Rounding::default(), Vec::new());
        values.try_reserve_exact(vectors.len()).map_err(std::io::Error::from)?;
        for row in vectors.as_array().rows() {
            let row = row.as_standard_layout();
            let row = row.as_slice().unwrap_or_default();
            rounding.observe_row(row);
            values.extend(row.iter().map(|&value| value as f32));
        }
        let matrix = Matrix::new(vectors.shape()[1], values).map_err(exception)?;
        Ok((Data::Dense(matrix).into(), rounding.warning()))
    }

    #[staticmethod]
    fn narrow(vectors: Narrow<'_>) -> PyResult<Self> {
        let vectors = match vectors {
            Narrow::F16(bits) => {
                let halves: Vec<_> = row_major(&bits)?.into_iter().map(F16).collect();
                Matrix::new(bits.shape()[1], halves).map(Vectors::F16)
            }
            Narrow::U8(rows) => Matrix::new(rows.shape()[1], row_major(&rows)?).map(Vectors::U8),
            Narrow::I8(rows) => Matrix::new(rows.shape()[1], row_major(&rows)?).map(Vectors::I8),
        };
        Ok(Self(Some(Held::Narrow(vectors.map_err(exception)?))))
    }

    #[staticmethod]
    fn bits(codes: PyReadonlyArray2<'_, u8>) -> PyResult<Self> {
        let matrix = Matrix::new(codes.shape()[1], row_major(&codes)?);
        Ok(Data::Bits(matrix.map_err(exception)?).into())
    }

    #[staticmethod]
    fn objects(objects: Vec<Py<PyAny>>) -> Self {
        Self(Some(Held::Items(objects.into_iter().map(|it| Item::Object(it.into())).collect())))
    }

    #[staticmethod]
    fn distances(matrix: PyReadonlyArray2<'_, f64>) -> Self {
        let row = |row| {
            Item::Row(Vec::from_iter(matrix.as_array().row(row).iter().copied()).into(), None)
        };
        Self(Some(Held::Items((0..matrix.shape()[0]).map(row).collect())))
    }

    /// The rows of a CSR matrix as `metric` takes them, with any warning of their rounding. Without
    /// `values` they are the sets of their columns.
    #[staticmethod]
    fn sparse(
        bounds: PyReadonlyArray1<'_, usize>,
        columns: PyReadonlyArray1<'_, u32>,
        values: Option<PyReadonlyArray1<'_, f64>>,
        metric: Option<&str>,
    ) -> PyResult<(Self, Option<String>)> {
        let (bounds, columns) = (bounds.as_slice()?, columns.as_slice()?.iter());
        let Some(values) = values else {
            let elements: Vec<_> = columns.map(|&column| u64::from(column)).collect();
            return Ok((Data::Sets(rows(bounds, &elements)?.into_iter().collect()).into(), None));
        };
        let mut rounding = Rounding::default();
        let entries = columns.zip(values.as_slice()?).map(|(&index, &value)| {
            rounding.observe_sparse(value);
            SparseEntry { index, value: value as f32 }
        });
        let points = rows(bounds, &entries.collect::<Vec<_>>())?.into_iter().collect();
        let metric = metric.map(str::parse).transpose().map_err(exception)?;
        let data = lsh_input::sparse_data(points, metric).map_err(exception)?;
        Ok((data.into(), rounding.warning()))
    }

    fn are_sets(&self) -> bool {
        match &self.0 {
            Some(Held::Read(values)) => values.are_sets(),
            held => matches!(held, Some(Held::Data(Data::Sets(_)))),
        }
    }

    /// These texts or sets, with a blank one wherever a row is not `present`.
    fn with_blanks(&mut self, py: Python<'_>, present: Vec<bool>) -> PyResult<Self> {
        fn spread<'a, P: Points>(
            points: &'a P,
            present: &[bool],
            blank: &'a P::Point,
        ) -> impl Iterator<Item = &'a P::Point> {
            let mut all = (0..points.len()).filter_map(|row| points.point(row).ok());
            present.iter().map(move |is| is.then(|| all.next()).flatten().unwrap_or(blank))
        }
        match self.with_input(py, |input| input.into_data().map_err(exception))? {
            Data::Texts(all) => Ok(Data::Texts(spread(&all, &present, "").collect()).into()),
            Data::Sets(all) => Ok(Data::Sets(spread(&all, &present, &[]).collect()).into()),
            _ => {
                let row = present.iter().position(|is| !is).unwrap_or_default();
                let cause = "a vector or a code that has a name cannot be null; drop such rows";
                Err(PyValueError::new_err(format!("row {row}: {cause}")))
            }
        }
    }
}

impl From<Values> for Records {
    fn from(values: Values) -> Self {
        Self(Some(values.into_narrow().map_or_else(|other| Held::Read(*other), Held::Narrow)))
    }
}

impl From<Data> for Records {
    fn from(data: Data) -> Self {
        Self(Some(Held::Data(data)))
    }
}

impl Records {
    /// The records, for a distance of the user's own.
    pub(crate) fn items(&mut self) -> PyResult<Vec<Item>> {
        match self.0.take() {
            Some(Held::Items(items)) => Ok(items),
            _ => Err(PyTypeError::new_err("expected objects or rows of distances")),
        }
    }

    /// The records if they are narrow vectors, which an index can take as they are.
    pub(crate) fn take_narrow(&mut self) -> Option<Vectors> {
        match self.0.take_if(|held| matches!(held, Held::Narrow(_))) {
            Some(Held::Narrow(vectors)) => Some(vectors),
            _ => None,
        }
    }

    /// Hands the records to `work`. Texts are lent, not copied.
    pub(crate) fn with_input<T>(
        &mut self,
        py: Python<'_>,
        work: impl FnOnce(Input<'_>) -> PyResult<T>,
    ) -> PyResult<T> {
        match self.0.take().ok_or_else(|| PyValueError::new_err("the records are used up"))? {
            Held::Data(data) => work(data.into()),
            Held::Narrow(rows) => work(Data::Dense(rows.into_wide().map_err(exception)?).into()),
            Held::Read(values) => {
                values.with(|input| Ok::<_, lsh_auto::Error>(work(input))).map_err(exception)?
            }
            Held::Items(_) => Err(PyTypeError::new_err("objects need a distance of your own")),
            Held::Strings(texts) => {
                work(Input::Texts(&Texts::new(texts.iter().map(|text| text.as_bytes()).collect())))
            }
            Held::Spans { buffers, spans } => {
                let borrowed = buffers.iter().map(|buffer| buffer.bind(py).try_readonly());
                let borrowed = borrowed.collect::<Result<Vec<_>, _>>()?;
                let texts = spans.into_iter().map(|[buffer, start, end]| {
                    borrowed.get(buffer)?.as_slice().ok()?.get(start..end)
                });
                let texts = texts.collect::<Option<_>>().ok_or_else(out_of_bounds)?;
                work(Input::Texts(&Texts::new(texts)))
            }
        }
    }
}

/// A token becomes the element that `lsh-minhash` users would make of it.
fn element(token: &Bound<'_, PyAny>, row: usize) -> PyResult<u64> {
    if let Ok(text) = token.cast::<PyString>() {
        let invalid = |error| PyValueError::new_err(format!("row {row}: {error}"));
        Ok(hash_token(text.to_str().map_err(invalid)?))
    } else if let Ok(bytes) = token.cast::<PyBytes>() {
        Ok(hash_token(bytes.as_bytes()))
    } else if let Ok(number) = token.extract() {
        Ok(number)
    } else if let Ok(number) = token.extract::<i128>() {
        Ok(hash_token(number.to_le_bytes()))
    } else {
        let (expected, found) = ("a str, bytes or an int of at most 128 bits", token.get_type());
        Err(PyTypeError::new_err(format!("row {row}: a token must be {expected}, not {found}")))
    }
}

fn row_major<T: Element + Copy>(matrix: &PyReadonlyArray2<'_, T>) -> PyResult<Vec<T>> {
    if !matrix.is_c_contiguous() {
        return Err(PyValueError::new_err("the matrix must be in C order"));
    }
    Ok(matrix.as_slice()?.to_vec())
}

fn rows<'a, T>(bounds: &[usize], values: &'a [T]) -> PyResult<Vec<&'a [T]>> {
    let rows = bounds.array_windows().map(|&[start, end]| values.get(start..end));
    rows.collect::<Option<_>>().ok_or_else(out_of_bounds)
}

fn out_of_bounds() -> PyErr {
    exception(Error::InvalidPoint("a record's offsets lie outside its buffer".into()))
}
