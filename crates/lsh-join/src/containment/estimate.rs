//! What a containment join would cost, without running it.

use lsh_core::Filter;

use super::sets::Uncounted;
use super::source::ContainmentSource;
use crate::{Members, PairSource, Query, Rankable, Result, Settings};

/// The records whose searches stand for all.
const SAMPLE: usize = 256;

/// About what the join of one collection with itself costs.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The pairs that are verified.
    pub candidates: f64,
    /// The most bytes that an index takes, if no element is left out for occurring only once.
    pub memory: u64,
}

impl Estimate {
    /// Of its pairs, or with `k` of each record's k best. It indexes as many of the records as the
    /// budget allows, and counts the work of some searches.
    ///
    /// # Errors
    ///
    /// The source has two collections, a record cannot be read, or the job is cancelled.
    pub fn of(
        source: &ContainmentSource<'_>,
        k: Option<usize>,
        settings: &Settings<'_>,
    ) -> Result<Self> {
        if source.sides().split().is_some() {
            return Err(lsh_core::Error::parameter("the collections to estimate", "1", 2).into());
        }
        let all: Vec<u32> = source.partition(settings)?.rows().collect();
        let step = all.len().div_ceil(source.capacity(settings).max(1)).max(1);
        let rows: Vec<u32> = all.iter().copied().step_by(step).collect();
        let count = rows.len().min(SAMPLE);
        let sample = (0..count).map(|at| ((2 * at + 1) * rows.len() / (2 * count)) as u32);
        let mut verified = 0;
        if let Some(k) = k {
            let ranking = source.ranking(settings);
            let index = ranking.rank(&rows, &rows, k.min(rows.len()).max(1))?;
            for member in sample {
                let answers = index.graph(member..member + 1, &Uncounted(settings.progress))?;
                verified += answers.iter().map(|answer| answer.stats.distances).sum::<u64>();
            }
        } else {
            let searcher = source.index(&Members::new(&rows, 0, all.len()), settings)?;
            for query in sample.map(|member| Query { member, first: member + 1 }) {
                verified += searcher.search(&[query], Filter::default(), &mut vec![])?.distances;
                settings.progress.advance(0)?;
            }
        }
        Ok(Self {
            candidates: verified as f64 * (step * all.len()) as f64 / count.max(1) as f64,
            memory: source.sets.index_bytes(source.sets.bytes_of(&rows)),
        })
    }
}
