//! Hashing or sketching a whole collection in parallel batches.

use std::ops::Range;

use lsh_core::{Error, Points, Result};

use crate::batch::{self, in_row};

/// The hash values in one batch: enough points for a matrix product, and few enough for the cache.
const BATCH_VALUES: usize = 1 << 15;
/// The batches held at once, which bounds the copy that joins them.
const WAVE: usize = 1024;

/// A fixed number of values for each point.
pub(crate) struct Encoded<T> {
    pub(crate) values: Vec<T>,
    /// The rows that have no hash, in order. Their values are 0.
    pub(crate) empty: Vec<u32>,
}

/// Hears how many more points are done, and can stop the work.
pub(crate) type Progress<'a> = dyn Fn(usize) -> Result<()> + Send + Sync + 'a;

type Encoder<'a, P, T> = dyn Fn(&[&P], &mut [T]) -> Result<()> + Sync + 'a;

/// Writes `width` values for each point, which `encoder` derives from `functions` hash values.
pub(crate) fn encode<P: ?Sized, T: Copy + Default + Send>(
    points: &dyn Points<Point = P>,
    width: usize,
    functions: usize,
    encoder: &Encoder<'_, P, T>,
    progress: Option<&Progress>,
) -> Result<Encoded<T>> {
    let size = (BATCH_VALUES / functions.max(1)).clamp(1, 256);
    let mut all = Encoded { values: Vec::with_capacity(points.len() * width), empty: Vec::new() };
    for wave in (0..points.len()).step_by(size * WAVE) {
        let batches = batch::map((points.len() - wave).div_ceil(size).min(WAVE), &|batch| {
            let start = wave + batch * size;
            let rows = start..points.len().min(start + size);
            progress.map_or(Ok(()), |report| report(rows.len()))?;
            encode_batch(points, rows, width, encoder)
        })?;
        for batch in batches {
            all.values.extend(batch.values);
            all.empty.extend(batch.empty);
        }
    }
    Ok(all)
}

fn encode_batch<P: ?Sized, T: Copy + Default>(
    points: &dyn Points<Point = P>,
    rows: Range<usize>,
    width: usize,
    encoder: &Encoder<'_, P, T>,
) -> Result<Encoded<T>> {
    let batch = rows.clone().map(|row| points.point(row)).collect::<Result<Vec<_>>>()?;
    let (mut values, mut empty) = (vec![T::default(); batch.len() * width], Vec::new());
    if encoder(&batch, &mut values).is_err() {
        // Empty points are allowed, so find out one by one which points were refused, and why.
        for ((row, point), values) in rows.zip(batch).zip(values.chunks_mut(width)) {
            match encoder(&[point], values).map_err(without_row) {
                Err(Error::EmptyPoint) => {
                    values.fill(T::default());
                    empty.push(row as u32);
                }
                result => result.map_err(in_row(row))?,
            }
        }
    }
    Ok(Encoded { values, empty })
}

fn without_row(error: Error) -> Error {
    match error {
        Error::Row { cause, .. } => *cause,
        error => error,
    }
}

/// Adds one point through a function that adds many.
pub(crate) fn insert_one<P: ?Sized + Sync>(
    point: &P,
    extend: impl FnOnce(&dyn Points<Point = P>) -> Result<Range<u32>>,
) -> Result<u32> {
    struct One<'a, P: ?Sized>(&'a P);
    impl<P: ?Sized + Sync> Points for One<'_, P> {
        type Point = P;

        fn len(&self) -> usize {
            1
        }

        fn point(&self, _row: usize) -> Result<&P> {
            Ok(self.0)
        }
    }
    extend(&One(point)).map(|ids| ids.start).map_err(without_row)
}
