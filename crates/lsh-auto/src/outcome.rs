//! What joins return.

use lsh_core::QueryStats;

use crate::{Plan, ScoredPair};

/// What a join did.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The number of records, in both inputs if there are two.
    pub records: usize,
    /// The pairs reported, or the records dropped.
    pub matches: u64,
    /// What was chosen.
    pub plan: Plan,
    /// The recall promised for a pair at the threshold or radius, or for each record's nearest.
    pub recall: f64,
    /// The work done.
    pub stats: QueryStats,
}

/// The result of de-duplication against another collection.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Matches {
    /// Each dropped record in order as `b`, with a record of the other collection that it is close to
    /// as `a`.
    pub pairs: Vec<ScoredPair>,
    /// What the job did. Its records are those of the input alone.
    pub summary: Summary,
}

/// The result of de-duplication.
#[derive(Debug, Clone, PartialEq)]
pub struct Clusters {
    pub(crate) representatives: Vec<u32>,
    /// One for each dropped record, in order.
    pub(crate) scores: Vec<f64>,
    pub(crate) summary: Summary,
}

impl Clusters {
    /// For each record, the kept record that stands for it, which is itself if it is kept.
    #[must_use]
    pub fn representatives(&self) -> &[u32] {
        &self.representatives
    }

    /// Each dropped record in order as `b`, with the kept record that stands for it as `a`. Their
    /// score can fall short of the threshold only in transitive de-duplication.
    pub fn dropped(&self) -> impl Iterator<Item = ScoredPair> {
        let dropped = self.representatives.iter().zip(0..).filter(|&(&kept, row)| kept != row);
        dropped.zip(&self.scores).map(|((&a, b), &score)| ScoredPair { a, b, score })
    }

    /// What the job did.
    #[must_use]
    pub fn summary(&self) -> &Summary {
        &self.summary
    }
}
