//! The order in which the lists see the coordinates of a vector: from the commonest to the rarest.

use std::borrow::Cow;
use std::cmp::Reverse;

use lsh_core::{Array, Points, Ragged, Result, SparseEntry};

/// The slots that coordinates are spread over, by their low bits: one each, unless that would take
/// far more memory than these rows do. Also the number of their values.
pub(super) fn slots(
    vectors: &Ragged<SparseEntry>,
    rows: std::ops::Range<u32>,
) -> Result<(usize, usize)> {
    let (mut total, mut dimensions) = (0, 1);
    for row in rows {
        let vector = vectors.point(row as usize)?;
        total += vector.len();
        dimensions = vector.last().map_or(0, |last| last.index as usize + 1).max(dimensions);
    }
    if total > vectors.elements() {
        return Err(lsh_core::Error::damaged("vectors overlap"));
    }
    lsh_core::check::count("the number of non-zero values", total.max(1), u32::MAX as usize)?;
    Ok((dimensions.min(2 * total).next_power_of_two(), total))
}

/// How many rows had each slot when it was made. With no counts, it is the order of the indices.
/// Any order gives the right answer, so long as rows and queries have the same.
#[derive(Debug, Clone, Default)]
pub(super) struct Order(pub(super) Array<u32>);

impl Order {
    pub(super) fn count(vectors: &Ragged<SparseEntry>) -> Result<Self> {
        let (slots, _) = slots(vectors, 0..vectors.len() as u32)?;
        let mut counts = vec![0; slots];
        for row in 0..vectors.len() {
            vectors.point(row)?.iter().for_each(|it| counts[it.index as usize & (slots - 1)] += 1);
        }
        Ok(Self(counts.into()))
    }

    pub(super) fn sorted<'a>(&self, vector: &'a [SparseEntry]) -> Result<Cow<'a, [SparseEntry]>> {
        let Some(mask) = self.0.len().checked_sub(1) else { return Ok(vector.into()) };
        let keyed = |it: &SparseEntry| Ok((Reverse(self.0.get(it.index as usize & mask)?), *it));
        let mut entries = vector.iter().map(keyed).collect::<Result<Vec<_>>>()?;
        entries.sort_unstable_by_key(|(count, entry)| (*count, entry.index));
        Ok(entries.into_iter().map(|(_, entry)| entry).collect())
    }
}
