//! Choosing the half of a line that hashes to 1.

use lsh_core::Random;

/// Which half of the data, ordered along a line, hashes to 1.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Interval {
    /// Above the median. One cut parts the fewest neighbours.
    #[default]
    Median,
    /// Between the quartiles.
    Quartiles,
    /// A random run of half the data, which gives different functions on the same line.
    Random,
}

impl Interval {
    /// The bounds of this interval over a sample's `sorted` positions. The lower is exclusive.
    pub(crate) fn bounds(self, sorted: &[f64], random: &mut Random) -> (f64, f64) {
        let half = sorted.len() / 2;
        let start = match self {
            Self::Median => return (cut_near(sorted, half).1, f64::INFINITY),
            Self::Quartiles => half / 2,
            Self::Random => random.below(half + 1),
        };
        let (start, low) = cut_near(sorted, start);
        (low, cut_near(sorted, start + half).1)
    }
}

/// The cut closest to `rank` that parts no equal positions, as a rank and as a position. Integer
/// distances tie heavily, so a run of ties goes to whichever side keeps the better balance.
fn cut_near(sorted: &[f64], rank: usize) -> (usize, f64) {
    let Some(&value) = sorted.get(rank) else { return (sorted.len(), f64::INFINITY) };
    let before = sorted[..rank].partition_point(|&other| other < value);
    let after = rank + sorted[rank..].partition_point(|&other| other <= value);
    let cut = if rank - before <= after - rank { before } else { after };
    match (sorted[..cut].last(), sorted.get(cut)) {
        (Some(below), Some(above)) => (cut, below.midpoint(*above)),
        (None, _) => (cut, f64::NEG_INFINITY),
        (_, None) => (cut, f64::INFINITY),
    }
}
