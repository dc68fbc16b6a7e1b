//! The digest of a join's pairs, for the bound that its options give.

use lsh_join::{Bin, Cluster};

use crate::goal::Goal;
use crate::{Closeness, Metric, Options, Result, ScoredPair};

/// A [`lsh_join::Digest`], whose methods it has, for a join of this crate.
#[derive(Debug)]
pub struct Digest(lsh_join::Digest, Closeness);

impl Digest {
    /// For pairs among `records` records that a join with these options finds.
    ///
    /// # Errors
    ///
    /// There are too many records, or the options do not say what is close.
    pub fn new(records: usize, options: &Options) -> Result<Self> {
        let default = || Goal::new(Metric::Jaccard, options).map(|goal| goal.closeness);
        let closeness = options.closeness.map_or_else(default, Ok)?;
        let is_open = options.metric.is_some_and(|metric| metric.identical_score().is_none());
        let digest = match closeness {
            Closeness::Threshold(least) if is_open => lsh_join::Digest::of_scores(records, least),
            Closeness::Threshold(least) => lsh_join::Digest::of_similarities(records, least),
            Closeness::Radius(most) => lsh_join::Digest::of_distances(records, most),
        };
        Ok(Self(digest?, closeness))
    }

    /// The threshold or radius.
    #[must_use]
    pub fn closeness(&self) -> Closeness {
        self.1
    }

    /// Counts one pair.
    pub fn add(&mut self, pair: ScoredPair) {
        self.0.add(pair);
    }

    /// The histogram of the scores.
    #[must_use]
    pub fn bins(&self) -> Vec<Bin> {
        self.0.bins()
    }

    /// The number of pairs with similarity 1 or distance 0.
    #[must_use]
    pub fn identical(&self) -> u64 {
        self.0.identical()
    }

    /// The number of pairs that are not close.
    #[must_use]
    pub fn beyond(&self) -> u64 {
        self.0.beyond()
    }

    /// At most `count` of the pairs nearest to the bound.
    #[must_use]
    pub fn borderline(&self, count: usize) -> Vec<ScoredPair> {
        self.0.borderline(count)
    }

    /// The number of clusters, and the `count` largest with at most `members` records each.
    #[must_use]
    pub fn clusters(&self, count: usize, members: usize) -> (usize, Vec<Cluster>) {
        self.0.clusters(count, members)
    }
}
