//! Loops that use the current thread pool when the `rayon` feature is on.

#[cfg(feature = "rayon")]
use rayon::prelude::*;

use crate::{PointsMut, Ragged, Result};

/// Runs `work` on each job. The results come in the order of the jobs.
///
/// # Errors
///
/// The first error in that order.
pub fn map<J: Send, R: Send>(
    jobs: impl IntoIterator<Item = J>,
    work: impl Fn(J) -> Result<R> + Send + Sync,
) -> Result<Vec<R>> {
    let jobs: Vec<J> = jobs.into_iter().collect();
    #[cfg(feature = "rayon")]
    if jobs.len() > 1 && rayon::current_num_threads() > 1 {
        let results: Vec<_> = jobs.into_par_iter().with_max_len(1).map(work).collect();
        return results.into_iter().collect();
    }
    jobs.into_iter().map(work).collect()
}

/// Like [`map`], with the results of all jobs end to end.
///
/// # Errors
///
/// The first error in the order of the jobs.
pub fn flat_map<J: Send, R: Send>(
    jobs: impl IntoIterator<Item = J>,
    work: impl Fn(J) -> Result<Vec<R>> + Send + Sync,
) -> Result<Vec<R>> {
    Ok(map(jobs, work)?.into_iter().flatten().collect())
}

/// The collection whose row i is `row(i)`, for i below `rows`. Few rows are ever held twice.
///
/// # Errors
///
/// The first error in the order of the rows.
pub fn ragged<T: bytemuck::Pod + Send + Sync>(
    rows: usize,
    row: impl Fn(usize) -> Result<Vec<T>> + Send + Sync,
) -> Result<Ragged<T>> {
    const WAVE: usize = 4096;
    const JOB: usize = 16;
    let mut all = Ragged::default();
    for start in (0..rows).step_by(WAVE) {
        let end = rows.min(start + WAVE);
        let size = share(end - start, JOB);
        let job = |first: usize| (first..end.min(first + size)).map(&row).collect();
        flat_map((start..end).step_by(size), job)?.iter().try_for_each(|row| all.push(row))?;
    }
    Ok(all)
}

/// A job size of at most `most` that gives every thread an equal share of `items`.
pub(crate) fn share(items: usize, most: usize) -> usize {
    #[cfg(feature = "rayon")]
    let threads = if items > 1 { rayon::current_num_threads() } else { 1 };
    #[cfg(not(feature = "rayon"))]
    let threads = 1;
    items.div_ceil(items.div_ceil(most).next_multiple_of(threads).max(1)).max(1)
}
