//! The ways in which a family can fail the suite.

use crate::Error;

/// Why a family does not conform.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// Single functions do not collide as the law says.
    #[error("single functions break the law: {0}")]
    Law(String),
    /// Tables do not collide at 1 - (1 - p^k)^L, so the functions depend on each other.
    #[error("the functions are correlated: {0}")]
    Amplification(String),
    /// A batch gets other values than its points do one at a time.
    #[error("a batch is hashed differently from its points alone")]
    Batch,
    /// The values depend on something besides the family, the seed and the point.
    #[error("the same seed and point give different values")]
    Determinism,
    /// The family changes when it is serialised and read back.
    #[error("the serde round trip fails: {0}")]
    RoundTrip(String),
    /// A hasher has another size than was asked, or accepts a size that it must refuse.
    #[error("wrong size: {0}")]
    Size(&'static str),
    /// The alternatives break the rules of [`MultiProbe`](crate::MultiProbe), or their costs mislead.
    #[error("multi-probe fails: {0}")]
    Probes(&'static str),
    /// The family refused a point, or the pairs are too few to test it.
    #[error(transparent)]
    Refused(#[from] Error),
}
