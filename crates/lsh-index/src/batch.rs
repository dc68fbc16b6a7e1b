//! Work on many items at once, on all cores with the `rayon` feature.

use lsh_core::{Error, Points, Result};
#[cfg(feature = "rayon")]
use rayon::prelude::*;

/// Runs `query` on each of `queries`, in parallel with the `rayon` feature. The results are in
/// order, and an error names the first row that was refused.
///
/// # Errors
///
/// The first error of `query`.
pub fn batch<Q: Points, T: Send>(
    queries: &Q,
    query: impl Fn(&Q::Point) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    map(queries.len(), &|row| queries.point(row).and_then(&query).map_err(in_row(row)))
}

/// Attributes an error to a row, unless the row is not to blame.
pub(crate) fn in_row(row: usize) -> impl Fn(Error) -> Error {
    move |error| match error {
        Error::Damaged(_) | Error::Cancelled | Error::Parameter { .. } => error,
        error => error.in_row(row),
    }
}

/// The results of `work` on `0..count`, or the first error in that order.
pub(crate) fn map<T: Send>(
    count: usize,
    work: &(dyn Fn(usize) -> Result<T> + Sync),
) -> Result<Vec<T>> {
    #[cfg(feature = "rayon")]
    if count > 1 {
        let results: Vec<_> = (0..count).into_par_iter().map(work).collect();
        return results.into_iter().collect();
    }
    (0..count).map(work).collect()
}
