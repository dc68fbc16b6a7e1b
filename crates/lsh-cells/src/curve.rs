//! The effort that reaches a recall, for each k and radius.

/// The recalls at which effort is tabulated. One in between gets the effort of the next.
pub(crate) const RECALLS: [f64; 17] = [
    0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.88, 0.9, 0.92, 0.94, 0.95, 0.96, 0.97, 0.98, 0.985, 0.99,
    0.995,
];
/// The values of k at which effort is tabulated.
pub(crate) const RANKS: [usize; 9] = [1, 2, 3, 5, 10, 20, 30, 50, DEEPEST];
/// The neighbours of each sample query that calibration sees.
pub(crate) const DEEPEST: usize = 100;
/// The share of a query's misses that is left to the sketches. The cells get the rest.
pub(crate) const SKETCH_SHARE: f64 = 0.15;

/// How far a query looks. More of any field never finds less.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Effort {
    /// The highest toll of a cell that is visited, as a multiple of the squared limit.
    pub(crate) slack: f32,
    /// The highest toll whatever the limit.
    pub(crate) toll: f32,
    /// By how many standard deviations an estimate may pass the limit and still be verified.
    pub(crate) deviations: f32,
}

/// A number of standard deviations that a normal error exceeds with at most this probability.
pub(crate) fn deviations_for(miss: f64) -> f32 {
    (-2.0 * libm::log(2.0 * miss)).max(0.0).sqrt() as f32
}

impl Effort {
    /// What reaches `recall` with no evidence: every cell that can hold a neighbour is visited.
    pub(crate) fn cautious(recall: f64) -> Self {
        let deviations = deviations_for((1.0 - recall) * SKETCH_SHARE);
        Self { slack: f32::INFINITY, toll: f32::INFINITY, deviations }
    }

    fn max(self, other: Self) -> Self {
        Self {
            slack: self.slack.max(other.slack),
            toll: self.toll.max(other.toll),
            deviations: self.deviations.max(other.deviations),
        }
    }

    pub(crate) fn skips_cells(self) -> bool {
        self.slack.is_finite() || self.toll.is_finite()
    }
}

/// A value for each of [`RECALLS`], or `None` where the sample was too small to tell.
pub(crate) type ByRecall<T> = [Option<T>; RECALLS.len()];

/// What sample queries showed.
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Curve {
    pub(crate) nearest: [ByRecall<Effort>; RANKS.len()],
    /// By increasing radius, the highest toll at each recall.
    pub(crate) within: Vec<(f64, ByRecall<f32>)>,
}

impl Curve {
    /// For the `k` nearest of the points that pass a filter, among the `rank` nearest of all.
    pub(crate) fn nearest(&self, k: usize, rank: usize, recall: f64) -> Option<Effort> {
        let column = column(recall)?;
        let first = RANKS.iter().rposition(|&level| level <= k)?;
        let last = RANKS.iter().position(|&level| level >= rank)?;
        let mut efforts = self.nearest[first..=last].iter().map(|row| row[column]);
        let lowest = efforts.next()??;
        efforts.try_fold(lowest, |most, effort| Some(most.max(effort?)))
    }

    /// Closer pairs need no higher tolls, so the next level serves.
    pub(crate) fn within(&self, radius: f64, recall: f64) -> Option<Effort> {
        let (_, tolls) = self.within.iter().find(|(level, _)| *level >= radius)?;
        let toll = tolls[column(recall)?]?;
        Some(Effort { toll, ..Effort::cautious(recall) })
    }

    /// Raises each effort to what `other` needs.
    pub(crate) fn raise(&mut self, other: &Self) {
        for (own, other) in
            self.nearest.as_flattened_mut().iter_mut().zip(other.nearest.as_flattened())
        {
            *own = own.zip(*other).map(|(own, other)| own.max(other));
        }
        for (radius, tolls) in &mut self.within {
            for (toll, recall) in tolls.iter_mut().zip(RECALLS) {
                *toll =
                    toll.zip(other.within(*radius, recall)).map(|(own, other)| own.max(other.toll));
            }
        }
    }

    #[cfg(feature = "serde")]
    pub(crate) fn is_valid(&self) -> bool {
        let efforts = self.nearest.as_flattened().iter().flatten();
        let values = efforts.flat_map(|effort| [effort.slack, effort.toll, effort.deviations]);
        let tolls = self.within.iter().flat_map(|(_, row)| row.iter().flatten().copied());
        values.chain(tolls).all(|value| value >= 0.0)
    }
}

fn column(recall: f64) -> Option<usize> {
    RECALLS.iter().position(|&level| level >= recall)
}
