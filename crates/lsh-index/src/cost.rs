//! What the steps of a query cost, in about nanoseconds. Choices come from these, never a clock.

/// Looking up one bucket.
pub(crate) const BUCKET: f64 = 80.0;
/// Comparing one entry's tag.
pub(crate) const TAG: f64 = 1.0;
/// Reading one entry that has no tag.
pub(crate) const ID: f64 = 2.0;
/// Fetching and comparing one candidate's sketch.
pub(crate) const FETCHED_SKETCH: f64 = 80.0;
const SCANNED_WORD: f64 = 0.4;

/// Comparing the sketches of `rows` rows in order.
pub(crate) fn sketch_scan(rows: f64, words: usize) -> f64 {
    rows * words as f64 * SCANNED_WORD
}

/// The cost of one true distance.
#[derive(Debug, Clone, Copy)]
pub(crate) struct DistanceCosts {
    /// To a candidate, which lies anywhere in memory.
    pub(crate) fetched: f64,
    /// To the next row of an exact scan.
    pub(crate) scanned: f64,
}

impl DistanceCosts {
    pub(crate) const DEFAULT: Self = Self { fetched: 50.0, scanned: 30.0 };

    pub(crate) fn new(fetched: f64, scanned: f64) -> lsh_core::Result<Self> {
        lsh_core::check::positive("the cost of a candidate's distance", fetched)?;
        lsh_core::check::positive("the cost of a scanned distance", scanned)?;
        Ok(Self { fetched, scanned })
    }
}
