//! Collections of points, addressed by position.

use std::ops::Range;

use bytemuck::Pod;

use crate::array::out_of_bounds;
use crate::{Array, Error, Result, check};

/// Points addressed by their position, which is their id.
pub trait Points: Sync {
    /// One point.
    type Point: ?Sized;

    /// The number of points.
    fn len(&self) -> usize;

    /// Whether there are no points.
    fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The point at `row`.
    ///
    /// # Errors
    ///
    /// `row` is out of bounds, or stored data is damaged.
    fn point(&self, row: usize) -> Result<&Self::Point>;

    /// Refuses a point whose shape does not fit this collection.
    ///
    /// # Errors
    ///
    /// The point does not fit, such as a vector of another width.
    fn check(&self, _point: &Self::Point) -> Result<()> {
        Ok(())
    }
}

/// A collection that can grow.
pub trait PointsMut: Points {
    /// Appends a copy of `point`.
    ///
    /// # Errors
    ///
    /// The point fails [`check`](Points::check), or stored data is damaged. The collection is then
    /// unchanged.
    fn push(&mut self, point: &Self::Point) -> Result<()>;
}

impl<T: Sync> Points for Vec<T> {
    type Point = T;

    fn len(&self) -> usize {
        self.len()
    }

    #[inline]
    fn point(&self, row: usize) -> Result<&T> {
        self.get(row).ok_or_else(out_of_bounds)
    }
}

impl<T: Sync + Clone> PointsMut for Vec<T> {
    fn push(&mut self, point: &T) -> Result<()> {
        self.push(point.clone());
        Ok(())
    }
}

impl<P: Points + ?Sized> Points for &P {
    type Point = P::Point;

    fn len(&self) -> usize {
        (**self).len()
    }

    #[inline]
    fn point(&self, row: usize) -> Result<&P::Point> {
        (**self).point(row)
    }

    fn check(&self, point: &P::Point) -> Result<()> {
        (**self).check(point)
    }
}

/// Rows of one width, stored end to end: vectors, or packed bit codes.
///
/// # Example
///
/// ```
/// use lsh_core::{Matrix, Points};
///
/// let points = Matrix::new(2, vec![1.0, 2.0, 3.0, 4.0])?;
/// assert_eq!(points.len(), 2);
/// assert_eq!(points.point(1)?, [3.0, 4.0]);
/// # Ok::<(), lsh_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Matrix<T: Pod> {
    pub(crate) width: usize,
    pub(crate) values: Array<T>,
}

impl<T: Pod> Matrix<T> {
    /// Cuts `values` into rows of `width` elements.
    ///
    /// # Errors
    ///
    /// `width` is not from 1 to `u32::MAX`, or the last row is incomplete.
    pub fn new(width: usize, values: impl Into<Array<T>>) -> Result<Self> {
        check::count("the width of a row", width, u32::MAX as usize)?;
        let values = values.into();
        match values.len() % width {
            0 => Ok(Self { width, values }),
            found => Err(Error::Length { expected: width, found }.in_row(values.len() / width)),
        }
    }

    /// Copies `rows`, each of which must have `width` elements.
    ///
    /// # Errors
    ///
    /// `width` is not from 1 to `u32::MAX`, or a row, which the error names, has another.
    pub fn from_rows(width: usize, rows: impl IntoIterator<Item: AsRef<[T]>>) -> Result<Self> {
        let mut values = Vec::new();
        for (row, point) in rows.into_iter().enumerate() {
            check::length(width, point.as_ref().len()).map_err(|error| error.in_row(row))?;
            values.extend_from_slice(point.as_ref());
        }
        Self::new(width, values)
    }

    /// The number of elements in a row.
    #[inline]
    #[must_use]
    pub fn width(&self) -> usize {
        self.width
    }

    /// The same rows, which clones share until one of them changes.
    #[must_use]
    pub fn shared(self) -> Self
    where
        T: Send + Sync,
    {
        Self { values: self.values.shared(), ..self }
    }

    /// Keeps only the first `rows` rows.
    ///
    /// # Errors
    ///
    /// The rows are stored and damaged.
    pub fn truncate(&mut self, rows: usize) -> Result<()> {
        self.values.to_mut()?.truncate(rows.saturating_mul(self.width));
        Ok(())
    }

    /// A run of rows, end to end.
    ///
    /// # Errors
    ///
    /// `rows` is out of bounds, or stored data is damaged.
    #[inline]
    pub fn rows(&self, rows: Range<usize>) -> Result<&[T]> {
        self.values
            .slice(rows.start.saturating_mul(self.width)..rows.end.saturating_mul(self.width))
    }
}

impl<T: Pod + Sync> Points for Matrix<T> {
    type Point = [T];

    #[inline]
    fn len(&self) -> usize {
        self.values.len() / self.width
    }

    #[inline]
    fn point(&self, row: usize) -> Result<&[T]> {
        self.rows(row..row.saturating_add(1))
    }

    fn check(&self, point: &[T]) -> Result<()> {
        check::length(self.width, point.len())
    }
}

impl<T: Pod + Sync> PointsMut for Matrix<T> {
    fn push(&mut self, point: &[T]) -> Result<()> {
        self.check(point)?;
        self.values.to_mut()?.extend_from_slice(point);
        Ok(())
    }
}

/// Rows of any length, stored end to end: sets, or sparse vectors.
#[derive(Debug, Clone)]
pub struct Ragged<T: Pod> {
    /// Row i is `values[bounds[i]..bounds[i + 1]]`.
    pub(crate) bounds: Array<u64>,
    pub(crate) values: Array<T>,
}

impl<T: Pod> Default for Ragged<T> {
    fn default() -> Self {
        Self { bounds: vec![0].into(), values: Array::default() }
    }
}

impl<T: Pod, R: AsRef<[T]>> FromIterator<R> for Ragged<T> {
    fn from_iter<I: IntoIterator<Item = R>>(rows: I) -> Self {
        let (mut bounds, mut values) = (vec![0], Vec::new());
        for row in rows {
            values.extend_from_slice(row.as_ref());
            bounds.push(values.len() as u64);
        }
        Self { bounds: bounds.into(), values: values.into() }
    }
}

impl<T: Pod> Ragged<T> {
    /// Cuts `values` into rows of these lengths, without a copy.
    ///
    /// # Errors
    ///
    /// The lengths do not add up to the number of values.
    pub fn from_lengths(lengths: impl IntoIterator<Item = usize>, values: Vec<T>) -> Result<Self> {
        let mut total = 0_usize;
        let ends = lengths.into_iter().map(|length| {
            total = total.saturating_add(length);
            total as u64
        });
        let bounds: Vec<u64> = std::iter::once(0).chain(ends).collect();
        check::length(total, values.len())?;
        Ok(Self { bounds: bounds.into(), values: values.into() })
    }

    /// The number of elements in all rows together.
    #[must_use]
    pub fn elements(&self) -> usize {
        self.values.len()
    }
}

impl<T: Pod + Sync> Points for Ragged<T> {
    type Point = [T];

    #[inline]
    fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    #[inline]
    fn point(&self, row: usize) -> Result<&[T]> {
        let bounds = self.bounds.slice(row..row.saturating_add(2))?;
        match *bounds {
            [start, end] => self.values.slice(start as usize..end as usize),
            _ => Err(out_of_bounds()),
        }
    }
}

impl<T: Pod + Sync> PointsMut for Ragged<T> {
    fn push(&mut self, point: &[T]) -> Result<()> {
        let (bounds, values) = (self.bounds.to_mut()?, self.values.to_mut()?);
        values.extend_from_slice(point);
        bounds.push(values.len() as u64);
        Ok(())
    }
}

/// Whether a string is empty or all white space. It then stands for a missing one, and matches nothing.
#[must_use]
pub fn is_blank(string: &str) -> bool {
    string.trim_start().is_empty()
}

/// Strings stored end to end.
#[derive(Debug, Clone, Default)]
pub struct Strings(pub(crate) Ragged<u8>);

impl Strings {
    /// The number of bytes in all strings together.
    #[must_use]
    pub fn bytes(&self) -> usize {
        self.0.elements()
    }

    /// The bytes of one string, not yet checked to be UTF-8, so that they can be prefetched.
    ///
    /// # Errors
    ///
    /// `row` is out of bounds, or stored data is damaged.
    #[inline]
    pub fn raw(&self, row: usize) -> Result<&[u8]> {
        self.0.point(row)
    }
}

impl<S: AsRef<str>> FromIterator<S> for Strings {
    fn from_iter<I: IntoIterator<Item = S>>(strings: I) -> Self {
        struct Utf8<S>(S);
        impl<S: AsRef<str>> AsRef<[u8]> for Utf8<S> {
            fn as_ref(&self) -> &[u8] {
                self.0.as_ref().as_bytes()
            }
        }
        Self(strings.into_iter().map(Utf8).collect())
    }
}

impl Points for Strings {
    type Point = str;

    fn len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    fn point(&self, row: usize) -> Result<&str> {
        str::from_utf8(self.0.point(row)?).map_err(|_| Error::damaged("a string is not UTF-8"))
    }
}

impl PointsMut for Strings {
    fn push(&mut self, point: &str) -> Result<()> {
        self.0.push(point.as_bytes())
    }
}
