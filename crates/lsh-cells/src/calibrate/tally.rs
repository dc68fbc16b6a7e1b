//! Giving up the costliest neighbours of a sample, as far as each recall allows.

use crate::curve::{ByRecall, RECALLS};

/// Rounding must not lose the neighbours that need exactly the effort that is chosen.
const ROUNDING: f32 = 1.001;

/// What the true neighbours of some queries take to find, such as a cell's score.
#[derive(Debug, Default)]
pub(super) struct Needs {
    /// Each need with its query, greatest first. What is not above 0 is met by any effort.
    needs: Vec<(f32, u32)>,
    /// The number of neighbours of each query.
    counts: Vec<u32>,
}

impl Needs {
    pub(super) fn new(queries: impl Iterator<Item: Iterator<Item = f32>>) -> Self {
        let mut all = Self::default();
        for (needs, query) in queries.zip(0..) {
            let mut count = 0;
            let needs = needs.inspect(|_| count += 1).filter(|&need| need > 0.0);
            all.needs.extend(needs.map(|need| (need, query)));
            all.counts.push(count);
        }
        all.needs
            .sort_unstable_by_key(|&(need, at)| !(u64::from(need.to_bits()) << 32 | u64::from(at)));
        all
    }

    /// For each recall, the least effort at which the chosen queries miss at most `share` of what
    /// that recall allows, less a margin of `errors` standard errors.
    ///
    /// The neighbours of one query stand or fall together, so the standard error comes from the
    /// spread between queries.
    pub(super) fn efforts(
        &self,
        is_chosen: impl Fn(usize) -> bool,
        share: f64,
        errors: f64,
    ) -> ByRecall {
        let counts: Vec<f64> = (self.counts.iter().enumerate())
            .map(|(query, &count)| if is_chosen(query) { count.into() } else { 0.0 })
            .collect();
        let neighbours: f64 = counts.iter().sum();
        let count_squares: f64 = counts.iter().map(|count| count * count).sum();
        // Sums over the queries of their misses: plain, squared, and times their counts.
        let (mut missed, mut sum, mut squares, mut products) =
            (vec![0.0; counts.len()], 0.0, 0.0, 0.0);
        let mut efforts = [0.0; RECALLS.len()];
        let mut open = efforts.iter_mut().zip(RECALLS).rev().peekable();
        for &(need, query) in self.needs.iter().filter(|need| counts[need.1 as usize] > 0.0) {
            let missed = &mut missed[query as usize];
            (sum, squares) = (sum + 1.0, squares + 2.0 * *missed + 1.0);
            (*missed, products) = (*missed + 1.0, products + counts[query as usize]);
            let rate = sum / neighbours;
            let variance = squares - 2.0 * rate * products + rate * rate * count_squares;
            let bound = sum + errors * variance.max(0.0).sqrt();
            let is_spent = |&(_, recall): &(_, f64)| bound > share * (1.0 - recall) * neighbours;
            while let Some((effort, _)) = open.next_if(is_spent) {
                *effort = need * ROUNDING;
            }
            if open.peek().is_none() {
                break;
            }
        }
        efforts
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The effort for recall 0.9, where the needs are 1 to 10,000 in runs of one query.
    fn effort(run: usize, errors: f64) -> f32 {
        let runs =
            (0..10_000).step_by(run).map(|first| (1..=run).map(move |at| (first + at) as f32));
        let column = RECALLS.iter().position(|&recall| recall == 0.9).unwrap();
        Needs::new(runs).efforts(|_| true, 1.0, errors)[column] / ROUNDING
    }

    #[test]
    fn the_margin_follows_the_number_of_independent_queries() {
        assert!((9000.0..9002.0).contains(&effort(1, 0.0)));
        // Three binomial standard errors are about 87 of the 1,000 misses allowed.
        assert!((9080.0..9095.0).contains(&effort(1, 3.0)));
        assert!(effort(100, 3.0) > 9550.0);
    }
}
