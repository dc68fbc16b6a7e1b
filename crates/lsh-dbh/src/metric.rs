//! Ways to supply a distance, and to count its calls.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use lsh_core::{Error, Metric, Result, check};

/// A closure as a [`Metric`]. It need not obey the triangle inequality.
#[derive(Clone, Copy)]
pub struct DistanceFn<F>(F);

impl<F> DistanceFn<F> {
    /// Wraps a function of two points.
    pub fn new(distance: F) -> Self {
        Self(distance)
    }
}

impl<P: ?Sized, F: Fn(&P, &P) -> f64 + Send + Sync> Metric<P> for DistanceFn<F> {
    #[inline]
    fn distance(&self, a: &P, b: &P) -> f64 {
        self.0(a, b)
    }
}

impl<F> fmt::Debug for DistanceFn<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DistanceFn").finish_non_exhaustive()
    }
}

/// A square table of distances as a [`Metric`] whose points are its row numbers. Clones share it.
#[derive(Debug, Clone, PartialEq)]
pub struct DistanceMatrix {
    size: usize,
    distances: Arc<[f64]>,
}

impl DistanceMatrix {
    /// Takes `size` rows of `size` distances, end to end.
    ///
    /// # Errors
    ///
    /// There are not `size` squared distances, or one is negative or not finite.
    pub fn new(size: usize, distances: impl Into<Arc<[f64]>>) -> Result<Self> {
        let distances = distances.into();
        check::length(size.saturating_mul(size), distances.len())?;
        match distances.iter().position(|distance| !(0.0..f64::INFINITY).contains(distance)) {
            Some(at) => Err(Error::parameter("a distance", "finite and at least 0", distances[at])
                .in_row(at / size)),
            None => Ok(Self { size, distances }),
        }
    }
}

impl Metric<usize> for DistanceMatrix {
    #[inline]
    fn distance(&self, &a: &usize, &b: &usize) -> f64 {
        if a.max(b) < self.size { self.distances[a * self.size + b] } else { f64::INFINITY }
    }

    fn check(&self, &point: &usize) -> Result<()> {
        if point < self.size {
            return Ok(());
        }
        Err(Error::InvalidPoint(format!("a matrix of {} rows has no row {point}", self.size)))
    }
}

/// A metric that counts its calls. Clones share the count, so one can go to a family and another to
/// an index.
#[derive(Debug, Clone)]
pub struct Counted<M> {
    metric: M,
    calls: Arc<AtomicU64>,
}

impl<M> Counted<M> {
    /// Starts counting from 0.
    pub fn new(metric: M) -> Self {
        Self { metric, calls: Arc::default() }
    }

    /// The distances computed so far.
    #[must_use]
    pub fn calls(&self) -> u64 {
        self.calls.load(Ordering::Relaxed)
    }
}

impl<P: ?Sized, M: Metric<P>> Metric<P> for Counted<M> {
    fn distance(&self, a: &P, b: &P) -> f64 {
        self.calls.fetch_add(1, Ordering::Relaxed);
        self.metric.distance(a, b)
    }

    fn check(&self, point: &P) -> Result<()> {
        self.metric.check(point)
    }

    fn distance_within(&self, a: &P, b: &P, limit: f64) -> Option<f64> {
        self.calls.fetch_add(1, Ordering::Relaxed);
        self.metric.distance_within(a, b, limit)
    }
}
