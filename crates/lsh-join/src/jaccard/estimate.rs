//! What a Jaccard join would choose and cost, without running it.

use super::Options;
use super::corpus::{Collection, Corpus};
use super::plan::{Background, Plan, is_tiny};
use super::signatures::Signatures;
use crate::{Result, Settings};

/// What a record takes besides its signature: its offset, its component, and an entry of one band.
const RECORD_BYTES: u64 = 28;

/// The plan of a join of records with themselves, and about what it costs.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// What is chosen.
    pub plan: Plan,
    /// The pairs expected to share a band, or all pairs if the plan is exact.
    pub candidates: f64,
    /// The bytes that are held in memory.
    pub memory: u64,
    /// The bytes of signatures that go to temporary files to meet the budget.
    pub spilled: u64,
}

impl Estimate {
    /// From a sample of `records`.
    ///
    /// # Errors
    ///
    /// As for [`JaccardSource::new`](super::JaccardSource::new).
    pub fn of<'a>(
        records: impl Into<Collection<'a>>,
        options: &Options,
        settings: &Settings<'_>,
    ) -> Result<Self> {
        let corpus = Corpus::new(records.into(), None, options)?;
        let (rows, background) = (corpus.rows(), Background::sample(&corpus, settings)?);
        let size = (rows, is_tiny(rows, corpus.bytes(0..rows)));
        Self::new(size, &background, &options.shingle(corpus.shingle()), settings)
    }

    /// For this many records, any two of which have this similarity.
    ///
    /// # Errors
    ///
    /// An option is out of range, or the method cannot reach the recall.
    pub fn of_unrelated(
        records: usize,
        similarity: f64,
        options: &Options,
        settings: &Settings<'_>,
    ) -> Result<Self> {
        let background = Background(vec![(similarity, records.saturating_sub(1) as f64 / 2.0)]);
        Self::new((records, is_tiny(records, 0)), &background, options, settings)
    }

    fn new(
        (rows, is_tiny): (usize, bool),
        background: &Background,
        options: &Options,
        settings: &Settings<'_>,
    ) -> Result<Self> {
        let (plan, signer) =
            Plan::among(is_tiny, &|| Ok(background.clone()), options, settings.seed)?;
        let [held, signatures] = [RECORD_BYTES, Signatures::row_bytes(signer.as_ref()) as u64]
            .map(|bytes| bytes * rows as u64);
        let (memory, spilled) = match settings.memory.filter(|budget| signatures > budget / 4) {
            Some(budget) => (held.max(budget), signatures),
            None => (held + signatures, 0),
        };
        let partners = plan.banding.map_or(rows.saturating_sub(1) as f64 / 2.0, |banding| {
            // Identical records collapse before they can meet.
            let distinct = background.0.iter().filter(|&&(similarity, _)| similarity < 1.0);
            distinct.map(|&(similarity, others)| others * banding.recall(similarity)).sum()
        });
        Ok(Self { plan, candidates: rows as f64 * partners, memory, spilled })
    }
}
