//! The effort that reaches a recall, for each k, radius and difficulty.

pub(crate) mod difficulty;
#[cfg(feature = "serde")]
pub(crate) mod unbinned;

use std::collections::BTreeMap;

use self::difficulty::{BINS, Outliers};

/// The recalls at which effort is tabulated. One in between gets the effort of the next.
pub(crate) const RECALLS: [f64; 17] = [
    0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.88, 0.9, 0.92, 0.94, 0.95, 0.96, 0.97, 0.98, 0.985, 0.99,
    0.995,
];
/// The values of k at which effort is tabulated.
pub(crate) const RANKS: [usize; 9] = [1, 2, 3, 5, 10, 20, 30, 50, DEEPEST];
/// The neighbours of each sample query that calibration sees.
pub(crate) const DEEPEST: usize = 100;
/// The most radii at which effort is tabulated.
pub(crate) const RADII: usize = 24;
/// The share of a query's misses that is left to the sketches. The cells get the rest.
pub(crate) const SKETCH_SHARE: f64 = 0.15;
/// The same for the k nearest, where no code stands between a sketch and a true distance, and a
/// second cell makes probes cheap.
pub(crate) const GREATER_SKETCH_SHARE: f64 = 0.25;

/// A value for each of [`RECALLS`]. It is infinite where the sample was too small to tell.
pub(crate) type ByRecall = [f32; RECALLS.len()];

/// Who asks for the k nearest.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Askers {
    Any,
    /// All the points of the collection.
    Points,
}

/// The recall above which the k nearest are scanned for: for k from 1, from 5 and from 30.
#[derive(Debug, Clone, Copy)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Choice(pub(crate) [f64; 3]);

impl Choice {
    pub(crate) fn scans(self, k: usize, recall: f64) -> bool {
        recall > self.0[usize::from(k >= 5) + usize::from(k >= 30)]
    }
}

/// How far a query looks.
#[derive(Debug, Clone)]
pub(crate) struct Effort {
    /// For each difficulty, the highest score of a cell that is probed: as a multiple of the
    /// squared limit, unless there is a `radius`.
    scores: [f32; BINS],
    /// The embedded radius at which the scores were measured, which stands in for the limit.
    radius: Option<f32>,
    outliers: Outliers,
    /// By how many standard deviations an estimate may pass the limit and still be verified.
    pub(crate) deviations: f32,
}

/// A number of standard deviations that a normal error exceeds with at most this probability.
pub(crate) fn deviations_for(miss: f64) -> f32 {
    (-2.0 * libm::log(2.0 * miss)).max(0.0).sqrt() as f32
}

impl Effort {
    /// What reaches `recall` with no evidence: every cell that can hold a neighbour is probed.
    pub(crate) fn cautious(recall: f64) -> Self {
        let deviations = deviations_for((1.0 - recall) * SKETCH_SHARE);
        Self {
            scores: [f32::INFINITY; BINS],
            radius: None,
            outliers: Outliers::default(),
            deviations,
        }
    }

    /// The highest score of a cell that a query probes.
    #[inline]
    pub(crate) fn highest_score(&self, limit: f32, to_centre: f32) -> f32 {
        let score = self.scores[difficulty::bin(self.radius.unwrap_or(limit), to_centre)];
        let score = score * self.outliers.factor(to_centre);
        // Zero times infinity is NaN, which `min` passes over.
        f32::INFINITY.min(if self.radius.is_some() { score } else { score * limit * limit })
    }
}

/// The highest score of a cell that must be probed, for each difficulty that the sample had.
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Scores(pub(crate) BTreeMap<u8, ByRecall>);

impl Scores {
    /// Raises each of `scores` to what is needed at a recall. A difficulty that the sample lacks
    /// gets the greater effort of the two around it, and one above them all gets no bound.
    fn raise_column(&self, column: usize, scores: &mut [f32; BINS]) {
        let (mut start, mut previous) = (0, 0.0_f32);
        for (&bin, row) in &self.0 {
            let (bin, own) = (usize::from(bin), row[column]);
            scores[start..bin].iter_mut().for_each(|score| *score = score.max(own).max(previous));
            scores[bin] = scores[bin].max(own);
            (start, previous) = (bin + 1, own);
        }
        scores[start..].fill(f32::INFINITY);
    }

    pub(crate) fn raise(&mut self, other: &Self) {
        for (&bin, row) in &other.0 {
            raise(self.0.entry(bin).or_insert(*row), row);
        }
    }
}

pub(crate) fn raise(own: &mut ByRecall, other: &ByRecall) {
    own.iter_mut().zip(other).for_each(|(own, other)| *own = own.max(*other));
}

/// What the k nearest take.
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Rank {
    pub(crate) scores: Scores,
    pub(crate) deviations: ByRecall,
}

/// What sample queries showed.
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Curve {
    pub(crate) nearest: [Rank; RANKS.len()],
    /// The same where the points themselves ask, so that one kind of trial is enough.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) among_points: [Rank; RANKS.len()],
    /// By increasing embedded radius, what a neighbour at that radius takes.
    pub(crate) within: Vec<(f32, Scores)>,
    pub(crate) outliers: Outliers,
    /// Whether easy queries may have vouched for hard ones, so that it should be measured again.
    pub(crate) is_unbinned: bool,
}

impl Curve {
    /// A bound on the bytes of a curve.
    pub(crate) const BYTES: usize =
        (2 * RANKS.len() + RADII) * (BINS + 1) * (size_of::<ByRecall>() + 1);

    /// For the `k` nearest of the points that pass a filter, among the `rank` nearest of all.
    pub(crate) fn nearest(
        &self,
        askers: Askers,
        (k, rank): (usize, usize),
        recall: f64,
    ) -> Option<Effort> {
        let (ranks, outliers) = match askers {
            Askers::Any => (&self.nearest, self.outliers),
            Askers::Points => (&self.among_points, Outliers::default()),
        };
        let column = column(recall)?;
        let first = RANKS.iter().rposition(|&level| level <= k)?;
        let last = RANKS.iter().position(|&level| level >= rank)?;
        let mut effort = Effort { scores: [0.0; BINS], radius: None, outliers, deviations: 0.0 };
        for Rank { scores, deviations } in &ranks[first..=last] {
            scores.raise_column(column, &mut effort.scores);
            effort.deviations = effort.deviations.max(deviations[column]);
        }
        let is_measured = effort.deviations.is_finite() && !ranks[last].scores.0.is_empty();
        is_measured.then_some(effort)
    }

    /// Closer neighbours need no higher scores, so the next radius serves.
    pub(crate) fn within(&self, radius: f32, recall: f64) -> Option<Effort> {
        let (radius, scores) = self.level(radius)?;
        let mut effort = Effort {
            scores: [0.0; BINS],
            radius: Some(*radius),
            outliers: self.outliers,
            ..Effort::cautious(recall)
        };
        scores.raise_column(column(recall)?, &mut effort.scores);
        Some(effort)
    }

    fn ranks(&self) -> impl Iterator<Item = &Rank> {
        self.nearest.iter().chain(&self.among_points)
    }

    fn level(&self, radius: f32) -> Option<&(f32, Scores)> {
        self.within.iter().find(|(level, _)| *level >= radius)
    }

    /// Raises each effort to what `other` needs, which was measured at the same radii.
    pub(crate) fn raise(&mut self, other: &Self) {
        for (own, other) in self.nearest.iter_mut().chain(&mut self.among_points).zip(other.ranks())
        {
            own.scores.raise(&other.scores);
            raise(&mut own.deviations, &other.deviations);
        }
        for ((_, own), (_, other)) in self.within.iter_mut().zip(&other.within) {
            own.raise(other);
        }
    }

    #[cfg(feature = "serde")]
    pub(crate) fn is_valid(&self) -> bool {
        let nearest = self.ranks().map(|rank| &rank.scores);
        let mut rows = nearest.chain(self.within.iter().map(|level| &level.1)).flat_map(|s| &s.0);
        let is_valid = |row: &ByRecall| row.iter().all(|&value| value >= 0.0);
        rows.all(|(&bin, row)| usize::from(bin) < BINS && is_valid(row))
            && self.ranks().all(|rank| is_valid(&rank.deviations))
            && self.within.iter().all(|&(radius, _)| radius >= 0.0)
    }
}

fn column(recall: f64) -> Option<usize> {
    RECALLS.iter().position(|&level| level >= recall)
}
