//! Giving up the costliest neighbours of a sample, as far as each recall allows.

use lsh_core::recall::Tally;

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
        let counts = self.counts.iter().enumerate();
        let mut tally =
            Tally::new(counts.map(|(at, &count)| if is_chosen(at) { count } else { 0 }));
        let mut efforts = [0.0; RECALLS.len()];
        let mut open = efforts.iter_mut().zip(RECALLS).rev().peekable();
        for &(need, query) in self.needs.iter().filter(|need| is_chosen(need.1 as usize)) {
            tally.miss(query as usize);
            let (bound, neighbours) = (tally.upper_bound(errors), tally.neighbours());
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
