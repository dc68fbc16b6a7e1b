//! How hard a query is, as far as it can tell while it runs.
//!
//! The difficulty is its limit (the k-th distance so far, or the radius) over its distance to the
//! nearest centre. It is near 0 for a query with close copies, and near 1 for one that is far from
//! everything. Effort is measured for each range of it, so that easy queries cannot vouch for hard
//! ones.

/// Where each bin ends. They are narrow around 1, where distances in high dimensions gather. They
/// are part of the file format.
const EDGES: [f32; 31] = [
    0.06, 0.12, 0.25, 0.35, 0.45, 0.52, 0.58, 0.64, 0.7, 0.75, 0.8, 0.85, 0.9, 0.94, 0.98, 1.02,
    1.06, 1.1, 1.15, 1.2, 1.26, 1.33, 1.42, 1.55, 1.7, 2.0, 2.4, 3.0, 4.0, 6.0, 10.0,
];

pub(crate) const BINS: usize = EDGES.len() + 1;

#[inline]
pub(crate) fn bin(limit: f32, to_centre: f32) -> usize {
    EDGES.iter().map(|edge| usize::from(edge * to_centre < limit)).sum()
}

/// More effort for a query that is farther from its centre than most of the sample, which says
/// less about it. The default gives none.
#[derive(Debug, Clone, Copy, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Outliers {
    /// The distance at which the factor on the effort starts to grow, and how fast it does.
    start: f32,
    slope: f32,
}

impl Outliers {
    /// The factor grows from 1 to this between two percentiles of the sample, and on to twice this.
    const FACTOR: f32 = 3.0;
    const PERCENTILES: [usize; 2] = [75, 99];

    /// From the sample's distances to their centres.
    pub(crate) fn of(mut distances: Vec<f32>) -> Self {
        distances.sort_unstable_by(f32::total_cmp);
        match Self::PERCENTILES.map(|percent| distances.get(percent * distances.len() / 100)) {
            [Some(&start), Some(&end)] => {
                Self { start, slope: (Self::FACTOR - 1.0) / (end - start).max(1e-6 * end + 1e-30) }
            }
            _ => Self::default(),
        }
    }

    #[inline]
    pub(crate) fn factor(self, to_centre: f32) -> f32 {
        (1.0 + ((to_centre - self.start) * self.slope).max(0.0)).min(2.0 * Self::FACTOR)
    }

    /// The part of the factor that calibration counts on. The rest is a margin.
    pub(crate) fn counted_factor(self, to_centre: f32) -> f32 {
        self.factor(to_centre).min(Self::FACTOR)
    }
}
