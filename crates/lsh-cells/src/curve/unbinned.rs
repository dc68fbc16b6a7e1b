//! The curve that the first release stored, which has one effort for every difficulty.

use super::difficulty::BINS;
use super::{ByRecall, Curve, RANKS, RECALLS, Rank, Scores};
use crate::space::Space;

type Measured<T> = [Option<T>; RECALLS.len()];

#[derive(serde::Deserialize)]
pub(crate) struct Unbinned {
    /// The highest score over the squared limit, a value that is not used, and the deviations.
    nearest: [Measured<[f32; 3]>; RANKS.len()],
    /// True radii, with the highest score at each.
    within: Vec<(f64, Measured<f32>)>,
}

impl Unbinned {
    /// The curve that gives the same efforts.
    pub(crate) fn into_curve(self, space: &Space) -> Curve {
        let everywhere = |row: ByRecall| Scores((0..BINS as u8).map(|bin| (bin, row)).collect());
        let nearest = self.nearest.map(|row| {
            let field = |at: usize| row.map(|effort| effort.map_or(f32::INFINITY, |all| all[at]));
            Rank { scores: everywhere(field(0)), deviations: field(2) }
        });
        let within = self.within.into_iter().map(|(radius, row)| {
            (space.radius(radius, 1.0), everywhere(row.map(|score| score.unwrap_or(f32::INFINITY))))
        });
        Curve { nearest, within: within.collect(), is_unbinned: true, ..Curve::default() }
    }
}
