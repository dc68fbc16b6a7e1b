//! What tables are planned for.

use std::fmt;

use lsh_core::{Banding, Points, Progress, Seed};

/// The settings of [`AdaptiveTables`](crate::AdaptiveTables). Whatever is left unset is chosen from
/// the data.
pub struct Tuning<'a, P: ?Sized> {
    pub(super) recall: f64,
    pub(super) radius: Option<f64>,
    pub(super) is_join: bool,
    pub(super) is_ladder: bool,
    pub(super) banding: Option<Banding>,
    pub(super) spare_bytes: usize,
    pub(super) queries: Option<&'a dyn Points<Point = P>>,
    pub(super) seed: Seed,
    pub(super) progress: &'a dyn Progress,
}

impl<'a, P: ?Sized> Tuning<'a, P> {
    /// Plans for this recall, in (0, 1], of the ten nearest. At 1 no table is built.
    #[must_use]
    pub fn new(recall: f64) -> Self {
        Self {
            recall,
            radius: None,
            is_join: false,
            is_ladder: false,
            banding: None,
            spare_bytes: usize::MAX,
            queries: None,
            seed: Seed::default(),
            progress: &(),
        }
    }

    /// Plans for the neighbours within `radius` instead. Other queries are still answered.
    #[must_use]
    pub fn radius(self, radius: f64) -> Self {
        Self { radius: Some(radius), ..self }
    }

    /// Plans for this one radius, and for queries that are the points or like the sample queries.
    /// A calibrated recall is then measured on those queries' own close pairs.
    #[must_use]
    pub fn join(self, radius: f64) -> Self {
        Self { is_join: true, ..self.radius(radius) }
    }

    /// Builds tables for each of a ladder of radii, so that near neighbours are found among few
    /// candidates and far ones are still found. It needs a family whose recall is guaranteed.
    #[must_use]
    pub fn ladder(self) -> Self {
        Self { is_ladder: true, ..self }
    }

    /// Overrides k and L.
    #[must_use]
    pub fn banding(self, banding: impl Into<Option<Banding>>) -> Self {
        Self { banding: banding.into(), ..self }
    }

    /// Limits the memory of the tables for each point.
    #[must_use]
    pub fn max_bytes_per_point(self, bytes: usize) -> Self {
        Self { spare_bytes: bytes, ..self }
    }

    /// Plans and calibrates on queries like those to come, instead of on the points themselves.
    #[must_use]
    pub fn sample_queries(self, queries: &'a dyn Points<Point = P>) -> Self {
        Self { queries: Some(queries).filter(|queries| !queries.is_empty()), ..self }
    }

    /// Sets the source of all randomness.
    #[must_use]
    pub fn seed(self, seed: Seed) -> Self {
        Self { seed, ..self }
    }

    /// Reports to `progress`, which can cancel the build.
    #[must_use]
    pub fn progress(self, progress: &'a dyn Progress) -> Self {
        Self { progress, ..self }
    }

    /// The sample queries of a calibration: enough that the recall allows 20 misses, within limits.
    #[must_use]
    pub fn calibration_queries(&self) -> usize {
        ((20.0 / (1.0 - self.recall)).round() as usize).clamp(200, 4000)
    }
}

impl<P: ?Sized> Clone for Tuning<'_, P> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P: ?Sized> Copy for Tuning<'_, P> {}

impl<P: ?Sized> fmt::Debug for Tuning<'_, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tuning")
            .field("recall", &self.recall)
            .field("radius", &self.radius)
            .field("banding", &self.banding)
            .finish_non_exhaustive()
    }
}
