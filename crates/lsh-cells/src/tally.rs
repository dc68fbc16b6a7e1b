//! Giving up the costliest neighbours of a sample, as far as a recall allows.

/// Standard errors between the sample's recall and the one that is promised.
const STANDARD_ERRORS: f64 = 3.0;

/// The true neighbours of some queries, ordered by one thing that finding them takes.
#[derive(Debug)]
pub(crate) struct Needs(Vec<(f32, u32)>);

impl Needs {
    /// From the need of each neighbour in turn. What is not above 0 is met by any effort.
    pub(crate) fn new(needs: impl Iterator<Item = f32>) -> Self {
        let mut needs: Vec<_> = needs.zip(0..).filter(|&(need, _)| need > 0.0).collect();
        needs
            .sort_unstable_by_key(|&(need, at)| !(u64::from(need.to_bits()) << 32 | u64::from(at)));
        Self(needs)
    }
}

/// The neighbours given up so far. Those of one query stand or fall together, so the standard
/// error comes from the spread between queries.
#[derive(Debug, Clone)]
pub(crate) struct Tally<'a> {
    /// The query of each neighbour.
    owners: &'a [u32],
    /// Empty until something is spent.
    is_missed: Vec<bool>,
    /// For each query, its misses less its share of the allowance.
    excesses: Vec<f64>,
    misses: f64,
    variance: f64,
    allowance: f64,
}

impl<'a> Tally<'a> {
    /// `None` if even a sample with no miss would not show a rate as low as `miss`.
    pub(crate) fn new(owners: &'a [u32], miss: f64) -> Option<Self> {
        let mut excesses = vec![0.0; *owners.iter().max()? as usize + 1];
        owners.iter().for_each(|&owner| excesses[owner as usize] -= miss);
        let queries = excesses.iter().filter(|&&excess| excess < 0.0).count() as f64;
        // One more query might miss everything, however well the sample does.
        let unseen = owners.len() as f64 / queries;
        let variance = excesses.iter().fold(unseen * unseen, |sum, excess| sum + excess * excess);
        let (is_missed, allowance) = (Vec::new(), miss * owners.len() as f64);
        let tally = Self { owners, is_missed, excesses, misses: 0.0, variance, allowance };
        (bound(0.0, variance) <= allowance).then_some(tally)
    }

    pub(crate) fn neighbours(&self) -> usize {
        self.owners.len()
    }

    /// Spends `share` of the allowance that is left on the greatest needs, and returns the effort
    /// that meets the others.
    pub(crate) fn spend(&mut self, needs: &Needs, share: f64) -> f32 {
        self.is_missed.resize(self.owners.len(), false);
        let spent = bound(self.misses, self.variance);
        let most = spent + share * (self.allowance - spent);
        for &(need, neighbour) in &needs.0 {
            if self.is_missed[neighbour as usize] {
                continue;
            }
            let excess = &mut self.excesses[self.owners[neighbour as usize] as usize];
            let variance = self.variance + 2.0 * *excess + 1.0;
            if bound(self.misses + 1.0, variance) > most {
                // Rounding must not lose the neighbours that need exactly this.
                return need * 1.001;
            }
            *excess += 1.0;
            (self.misses, self.variance) = (self.misses + 1.0, variance);
            self.is_missed[neighbour as usize] = true;
        }
        0.0
    }
}

fn bound(misses: f64, variance: f64) -> f64 {
    misses + STANDARD_ERRORS * variance.sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn effort(owners: &[u32], miss: f64) -> Option<f32> {
        let needs = Needs::new((1..=owners.len()).map(|need| need as f32));
        Some(Tally::new(owners, miss)?.spend(&needs, 1.0) / 1.001)
    }

    #[test]
    fn the_margin_follows_the_number_of_independent_queries() {
        let alone: Vec<u32> = (0..10_000).collect();
        // Three binomial standard errors are about 87 of the 1,000 misses allowed.
        assert!((9080.0..9095.0).contains(&effort(&alone, 0.1).unwrap()));
        let in_hundreds: Vec<u32> = alone.iter().map(|neighbour| neighbour / 100).collect();
        assert!(effort(&in_hundreds, 0.1).unwrap() > 9600.0);
        assert_eq!(effort(&in_hundreds, 0.01), None);
        assert_eq!(effort(&[], 0.5), None);
    }
}
