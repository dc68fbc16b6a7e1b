//! The choices that a build can be given.

use std::fmt;

use lsh_core::{Matrix, Result, Seed};

use crate::layout::{Layout, usual_cells};

/// How [`Cells`](crate::Cells) are built. The defaults suit most data.
#[derive(Debug, Clone, Copy, Default)]
pub struct BuildOptions<'a> {
    cells: Option<usize>,
    is_compact: bool,
    pub(crate) may_scan: bool,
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

    /// Calibrates for searching the points themselves within `radius`, as a join does. Such an
    /// index is [compact](Self::fitted), since close pairs take few probes anyway.
    #[must_use]
    pub fn join_radius(self, radius: f64) -> Self {
        Self { join_radius: Some(radius), is_compact: true, ..self }
    }

    /// Sends a search for the k nearest to the exact scan, where the sample shows that to be faster
    /// in a batch. [`Cells::scans`](crate::Cells::scans) tells which do.
    #[must_use]
    pub fn or_scan(self) -> Self {
        Self { may_scan: true, ..self }
    }

    /// The options for an index that takes at most `bytes` beyond its points, if there is one. The
    /// first step is a compact index, which lists a point in one cell, not two, and has no codes for
    /// re-scoring. After that it has fewer cells.
    #[must_use]
    pub fn fitted(self, points: usize, width: usize, bytes: u64) -> Option<Self> {
        let smaller = |options: &Self| match options.layout(points, width).cells {
            _ if !options.is_compact => Some(Self { is_compact: true, ..*options }),
            cells => (cells > 1).then(|| options.cells(cells / 2)),
        };
        std::iter::successors(Some(self), smaller)
            .find(|options| options.layout(points, width).overhead(points, width) <= bytes)
    }

    pub(crate) fn layout(&self, points: usize, width: usize) -> Layout {
        Layout::new(
            width,
            self.cells.unwrap_or(usual_cells(points, self.is_compact)),
            self.is_compact,
        )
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
