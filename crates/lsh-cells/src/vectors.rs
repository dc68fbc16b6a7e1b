//! Dense rows, held in the narrowest type that loses nothing.

use std::borrow::Cow;
use std::ops::Range;

use lsh_core::{Array, Error, Matrix, Points, PointsMut, Result};
use lsh_simd::{Backend, Coordinate, F16, Values};

use crate::distance::{Distance, check_row};

/// About how many values are converted at a time: few enough to stay in cache, and to give up on a
/// type that does not fit before much is done.
const VALUES_A_STEP: usize = 4096;

/// Dense vectors as `f32`, half-precision floats or 8-bit integers.
///
/// The type decides how much memory the rows take and how fast they are read, and nothing else:
/// every distance has the bits that it would have in `f32`.
///
/// # Example
///
/// ```
/// use lsh_cells::{Distance, Matrix, Vectors};
///
/// let mut pixels = Vectors::F32(Matrix::new(2, vec![0.0, 255.0, 4.0, 5.0])?).narrowed()?;
/// assert_eq!(pixels.size(), 4);
/// assert_eq!(pixels.distance(Distance::Euclidean, &[1.0, 1.0], 1)?, 5.0);
/// pixels.add(&Matrix::new(2, vec![0.5, -1.0])?)?;
/// assert!(matches!(pixels, Vectors::F16(_)));
/// # Ok::<(), lsh_cells::Error>(())
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Vectors {
    /// Single-precision floats.
    F32(Matrix<f32>),
    /// Half-precision floats.
    F16(Matrix<F16>),
    /// Integers from 0 to 255.
    U8(Matrix<u8>),
    /// Integers from -128 to 127.
    I8(Matrix<i8>),
}

/// Evaluates `$body` on the matrix inside. With `=> $kind`, wraps it in that enum's variant.
macro_rules! typed {
    ($vectors:expr, |$rows:ident| $body:expr $(=> $kind:ident)?) => {
        match $vectors {
            Vectors::F32($rows) => $($kind::F32)?($body),
            Vectors::F16($rows) => $($kind::F16)?($body),
            Vectors::U8($rows) => $($kind::U8)?($body),
            Vectors::I8($rows) => $($kind::I8)?($body),
        }
    };
}

impl Vectors {
    /// The number of rows.
    #[inline]
    #[must_use]
    pub fn len(&self) -> usize {
        typed!(self, |rows| rows.len())
    }

    /// Whether there are no rows.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number of coordinates in a row.
    #[inline]
    #[must_use]
    pub fn width(&self) -> usize {
        typed!(self, |rows| rows.width())
    }

    /// The number of bytes that the rows take.
    #[must_use]
    pub fn size(&self) -> usize {
        self.len() * self.width() * self.bytes_a_value()
    }

    fn bytes_a_value(&self) -> usize {
        match self {
            Self::F32(_) => 4,
            Self::F16(_) => 2,
            Self::U8(_) | Self::I8(_) => 1,
        }
    }

    /// A run of rows, end to end, which [`Values::widen_in`] writes to a buffer.
    ///
    /// # Errors
    ///
    /// `run` is out of bounds, or stored data is damaged.
    #[inline]
    pub fn rows(&self, run: Range<usize>) -> Result<Values<'_>> {
        Ok(typed!(self, |rows| rows.rows(run)? => Values))
    }

    #[inline]
    pub(crate) fn row(&self, row: usize) -> Result<Values<'_>> {
        self.rows(row..row.saturating_add(1))
    }

    /// One row as `f32`, which is a copy if it is narrow.
    ///
    /// # Errors
    ///
    /// `row` is out of bounds, or stored data is damaged.
    pub fn point(&self, row: usize) -> Result<Cow<'_, [f32]>> {
        self.row(row).map(Values::widen)
    }

    /// Starts loading `row` into the cache.
    ///
    /// # Errors
    ///
    /// `row` is out of bounds, or stored data is damaged.
    #[inline]
    pub fn prefetch(&self, row: usize) -> Result<()> {
        self.row(row).map(|row| lsh_simd::prefetch(row.bytes()))
    }

    /// The true distance from `query` to `row`, which is infinite if their widths differ.
    ///
    /// # Errors
    ///
    /// `row` is out of bounds, or stored data is damaged.
    #[inline]
    pub fn distance(&self, distance: Distance, query: &[f32], row: usize) -> Result<f64> {
        Ok(distance.between(query, self.row(row)?))
    }

    /// A copy of some rows, in the same type.
    ///
    /// # Errors
    ///
    /// A row is out of bounds, or stored data is damaged.
    pub fn select(&self, chosen: impl IntoIterator<Item = usize>) -> Result<Self> {
        Ok(typed!(self, |rows| {
            let chosen = chosen.into_iter().map(|row| rows.point(row));
            Matrix::from_rows(rows.width(), chosen.collect::<Result<Vec<_>>>()?)?
        } => Vectors))
    }

    /// All the rows as `f32`, which is a copy if they are narrow.
    ///
    /// # Errors
    ///
    /// Stored data is damaged.
    pub fn into_wide(self) -> Result<Matrix<f32>> {
        if let Self::F32(rows) = self {
            return Ok(rows);
        }
        Matrix::new(self.width(), self.rows(0..self.len())?.widen().into_owned())
    }

    /// A copy as `f32`, in which damage shows when a row is read.
    pub(crate) fn widened_or_damaged(&self) -> Matrix<f32> {
        let values = match self.rows(0..self.len()) {
            Ok(values) => values.widen().into_owned().into(),
            Err(_) => Array::damaged(self.len() * self.width()),
        };
        Matrix::new(self.width(), values).expect("a matrix has this shape already")
    }

    /// The same rows in the narrowest type that holds every value exactly. A type is given up at
    /// the first few rows that it cannot hold, so this costs next to nothing where none fits.
    ///
    /// # Errors
    ///
    /// Stored data is damaged.
    pub fn narrowed(self) -> Result<Self> {
        Ok(narrowest(&[(&self).into()], self.bytes_a_value() - 1)?.unwrap_or(self))
    }

    /// Refuses rows that are not finite.
    ///
    /// # Errors
    ///
    /// A row, which the error names, is not finite, or stored data is damaged.
    pub fn check(&self) -> Result<()> {
        Rows::from(self).check(self.width())
    }

    /// Appends rows, and moves to a wider type if they need one.
    ///
    /// # Errors
    ///
    /// A row, which the error names, has another width or is not finite, or stored data is
    /// damaged. Either way nothing has changed.
    pub fn add(&mut self, added: &Matrix<f32>) -> Result<()> {
        self.append(added).map(drop)
    }

    /// Like [`add`](Self::add), and returns what [`undo`](Self::undo) needs.
    pub(crate) fn append(&mut self, added: &Matrix<f32>) -> Result<Before> {
        let before = self.len();
        Rows::Wide(added).check(self.width())?;
        // An empty store has no type to keep to.
        if added.is_empty() || before > 0 && typed!(self, |rows| push_if_exact(rows, added)?) {
            return Ok(Before::Rows(before));
        }
        let parts = [(&*self).into(), Rows::Wide(added)];
        let joined = match narrowest(&parts, size_of::<F16>())? {
            Some(narrow) => narrow,
            None => Self::F32(joined(&parts)?.expect("every value is an f32")),
        };
        Ok(Before::Replaced(std::mem::replace(self, joined)))
    }

    pub(crate) fn undo(&mut self, before: Before) -> Result<()> {
        match before {
            Before::Rows(len) => return typed!(self, |rows| rows.truncate(len)),
            Before::Replaced(vectors) => *self = vectors,
        }
        Ok(())
    }
}

/// The rows before some were appended.
pub(crate) enum Before {
    Rows(usize),
    Replaced(Vectors),
}

/// Borrowed rows of any type.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Rows<'a> {
    Wide(&'a Matrix<f32>),
    Any(&'a Vectors),
}

impl<'a> From<&'a Vectors> for Rows<'a> {
    fn from(vectors: &'a Vectors) -> Self {
        Self::Any(vectors)
    }
}

impl<'a> Rows<'a> {
    pub(crate) fn len(self) -> usize {
        match self {
            Self::Wide(rows) => rows.len(),
            Self::Any(rows) => rows.len(),
        }
    }

    pub(crate) fn width(self) -> usize {
        match self {
            Self::Wide(rows) => rows.width(),
            Self::Any(rows) => rows.width(),
        }
    }

    #[inline]
    fn run(self, run: Range<usize>) -> Result<Values<'a>> {
        match self {
            Self::Wide(rows) => rows.rows(run).map(Values::F32),
            Self::Any(rows) => rows.rows(run),
        }
    }

    #[inline]
    pub(crate) fn row(self, row: usize) -> Result<Values<'a>> {
        self.run(row..row.saturating_add(1))
    }

    /// The points with these ids, as `f32`.
    pub(crate) fn points(self, ids: &[u32]) -> Result<Vec<Cow<'a, [f32]>>> {
        let len = self.len();
        let point = |&id: &u32| match id as usize {
            row if row < len => self.row(row).map(Values::widen),
            _ => Err(Error::UnknownId(id)),
        };
        ids.iter().map(point).collect()
    }

    fn check(self, width: usize) -> Result<()> {
        let mut buffer = Vec::new();
        (0..self.len()).try_for_each(|row| {
            check_row(width, self.row(row)?.widen_in(&mut buffer)).map_err(|e| e.in_row(row))
        })
    }
}

/// `parts` end to end, in the first type of at most `most_bytes` that holds them.
fn narrowest(parts: &[Rows<'_>], most_bytes: usize) -> Result<Option<Vectors>> {
    Ok(if most_bytes == 0 {
        None
    } else if let Some(rows) = joined(parts)? {
        Some(Vectors::U8(rows))
    } else if let Some(rows) = joined(parts)? {
        Some(Vectors::I8(rows))
    } else if most_bytes >= size_of::<F16>() {
        joined(parts)?.map(Vectors::F16)
    } else {
        None
    })
}

/// `parts` end to end, unless `C` cannot hold one of their values.
fn joined<C: Coordinate>(parts: &[Rows<'_>]) -> Result<Option<Matrix<C>>> {
    let (width, rows) = (parts[0].width(), parts.iter().map(|part| part.len()).sum::<usize>());
    let (mut all, mut buffer) = (Vec::with_capacity(rows * width), Vec::new());
    let step = VALUES_A_STEP.div_ceil(width);
    for part in parts {
        for first in (0..part.len()).step_by(step) {
            let wide = part.run(first..part.len().min(first + step))?.widen_in(&mut buffer);
            let start = all.len();
            all.resize(start + wide.len(), C::zeroed());
            if !narrow(wide, &mut all[start..]) {
                return Ok(None);
            }
        }
    }
    Matrix::new(width, all).map(Some)
}

/// Whether every value of `wide` fitted.
pub(crate) fn narrow<C: Coordinate>(wide: &[f32], narrow: &mut [C]) -> bool {
    Backend::current().vectorise(
        #[inline(always)]
        || {
            let mut all_fit = true;
            for (narrow, &value) in narrow.iter_mut().zip(wide) {
                let fitted = C::narrow(value);
                all_fit &= fitted.is_some();
                *narrow = fitted.unwrap_or(C::zeroed());
            }
            all_fit
        },
    )
}

/// Whether `added` fitted. Only the first push can fail, when it reads stored rows.
fn push_if_exact<C: Coordinate>(rows: &mut Matrix<C>, added: &Matrix<f32>) -> Result<bool> {
    let Some(added) = joined::<C>(&[Rows::Wide(added)])? else { return Ok(false) };
    (0..added.len()).try_for_each(|row| rows.push(added.point(row)?))?;
    Ok(true)
}

/// Rows of `f32` are stored as a bare matrix, which starts with its width. Narrow rows start with
/// a width of 0, which no matrix has, and a tag.
#[cfg(feature = "serde")]
impl lsh_core::store::Store for Vectors {
    fn write<'a>(&'a self, writer: &mut lsh_core::store::Writer<'a>) -> Result<()> {
        match self {
            Self::F32(_) => {}
            Self::F16(_) => writer.value(&(0_usize, 0_u8))?,
            Self::U8(_) => writer.value(&(0_usize, 1_u8))?,
            Self::I8(_) => writer.value(&(0_usize, 2_u8))?,
        }
        typed!(self, |rows| rows.write(writer))
    }

    fn read(reader: &mut lsh_core::store::Reader<'_>) -> Result<Self> {
        if let width @ 1.. = reader.value::<usize>()? {
            return Matrix::new(width, Array::read(reader)?).map(Self::F32).map_err(Error::damaged);
        }
        match reader.value::<u8>()? {
            0 => Matrix::read(reader).map(Self::F16),
            1 => Matrix::read(reader).map(Self::U8),
            2 => Matrix::read(reader).map(Self::I8),
            _ => Err(Error::damaged("the vectors have an unknown type")),
        }
    }
}
