//! The choices that a build can be given.

use std::fmt;

use lsh_core::{Matrix, Result, Seed};

/// How [`Cells`](crate::Cells) are built. The defaults suit most data.
#[derive(Debug, Clone, Copy, Default)]
pub struct BuildOptions<'a> {
    pub(crate) cells: Option<usize>,
    pub(crate) seed: Seed,
    pub(crate) sample_queries: Option<&'a Matrix<f32>>,
    pub(crate) join_radius: Option<f64>,
    pub(crate) progress: Progress<'a>,
}

impl<'a> BuildOptions<'a> {
    /// The defaults.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the most cells, which by default grows with the number of points. With 1,
    /// every query scans every sketch.
    #[must_use]
    pub fn cells(self, cells: usize) -> Self {
        Self { cells: Some(cells), ..self }
    }

    /// Sets the source of all randomness.
    #[must_use]
    pub fn seed(self, seed: Seed) -> Self {
        Self { seed, ..self }
    }

    /// Calibrates on these queries instead of on held-out points.
    #[must_use]
    pub fn sample_queries(self, queries: &'a Matrix<f32>) -> Self {
        Self { sample_queries: Some(queries), ..self }
    }

    /// Calibrates for searching the points themselves within `radius`, as a join does.
    #[must_use]
    pub fn join_radius(self, radius: f64) -> Self {
        Self { join_radius: Some(radius), ..self }
    }

    /// Calls `report`, from any thread, with each share of the build that is done. The shares add
    /// up to about 1. An error from it stops the build.
    #[must_use]
    pub fn progress(self, report: &'a (dyn Fn(f64) -> Result<()> + Sync)) -> Self {
        Self { progress: Progress { report: Some(report), share: 1.0 }, ..self }
    }
}

/// Reports on one share of a build.
#[derive(Clone, Copy, Default)]
pub(crate) struct Progress<'a> {
    report: Option<&'a (dyn Fn(f64) -> Result<()> + Sync)>,
    share: f64,
}

impl Progress<'_> {
    pub(crate) fn part(self, share: f64) -> Self {
        Self { share: self.share * share, ..self }
    }

    /// Another `steps` out of `total` are done.
    pub(crate) fn advance(self, steps: usize, total: usize) -> Result<()> {
        self.report.map_or(Ok(()), |report| report(self.share * steps as f64 / total.max(1) as f64))
    }
}

impl fmt::Debug for Progress<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Progress").finish_non_exhaustive()
    }
}
