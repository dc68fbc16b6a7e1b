//! The checks that need no statistics.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Failure;
use crate::{Family, Hasher, Result, Seed, Sketcher};

/// The functions in each draw.
pub(super) const FUNCTIONS: usize = 128;

/// Longer than a batch that a hasher is likely to work in, and no multiple of one.
const BATCH: usize = 71;

/// What a buffer holds before a call, to show a hasher that reads it or leaves part unwritten.
const STALE: u64 = 0x5a5a_a5a5_5a5a_a5a5;

pub(super) fn check_family<F>(family: &F, points: &[&F::Point]) -> Result<(), Failure>
where
    F: Family + Serialize + DeserializeOwned,
{
    let restored: F = postcard::to_allocvec(family)
        .and_then(|bytes| postcard::from_bytes(&bytes))
        .map_err(|error| Failure::RoundTrip(error.to_string()))?;
    let seed = Seed::new(u64::MAX);
    if family.draw(0, seed).is_ok() || family.draw(usize::MAX, seed).is_ok() {
        return Err(Failure::Size("0 functions and too many must be refused"));
    }
    let batch = batch_of(points);
    for functions in [1, 37, FUNCTIONS] {
        let hasher = family.draw(functions, seed)?;
        if hasher.functions() != functions {
            return Err(Failure::Size("the hasher has another number of functions than was drawn"));
        }
        if hasher.hash(points[0], &mut vec![0; functions + 1]).is_ok() {
            return Err(Failure::Size("a buffer of the wrong length must be refused"));
        }
        let values = hash_each(&hasher, &batch)?;
        let again = family.draw(functions, seed)?;
        let first_round = &values[..points.len() * functions];
        if each(points, functions, STALE, |point, values| again.hash(point, values))? != first_round
        {
            return Err(Failure::Determinism);
        }
        let mut together = vec![STALE; values.len()];
        hasher.hash_batch(&batch, &mut together)?;
        if together != values {
            return Err(Failure::Batch);
        }
        if hash_each(&restored.draw(functions, seed)?, points)? != first_round {
            return Err(Failure::RoundTrip("the family read back gives other values".into()));
        }
    }
    Ok(())
}

/// `again` was drawn from the same seed as `sketcher`.
pub(super) fn check_sketcher<S: Sketcher>(
    sketcher: &S,
    again: &S,
    points: &[&S::Point],
) -> Result<(), Failure> {
    let (batch, words) = (batch_of(points), sketcher.words());
    if sketcher.sketch(points[0], &mut vec![0; words + 1]).is_ok() {
        return Err(Failure::Size("a buffer of the wrong length must be refused"));
    }
    let sketches = sketch_each(sketcher, &batch)?;
    if each(&batch, words, STALE, |point, sketch| again.sketch(point, sketch))? != sketches {
        return Err(Failure::Determinism);
    }
    let mut together = vec![STALE; sketches.len()];
    sketcher.sketch_batch(&batch, &mut together)?;
    if together != sketches {
        return Err(Failure::Batch);
    }
    let bits = words as u32 * 64;
    for differing in [0, bits / 8, bits / 4] {
        let expected = sketcher.difference_probability(sketcher.estimate(differing)) * bits as f64;
        if (expected - f64::from(differing)).abs() > 0.5 {
            let fault = format!("{expected} bits should differ at the estimate for {differing}");
            return Err(Failure::Law(fault));
        }
    }
    Ok(())
}

pub(super) fn hash_each<H: Hasher>(hasher: &H, points: &[&H::Point]) -> Result<Vec<u64>> {
    each(points, hasher.functions(), 0, |point, values| hasher.hash(point, values))
}

pub(super) fn sketch_each<S: Sketcher>(sketcher: &S, points: &[&S::Point]) -> Result<Vec<u64>> {
    each(points, sketcher.words(), 0, |point, sketch| sketcher.sketch(point, sketch))
}

fn each<P: ?Sized>(
    points: &[&P],
    width: usize,
    initial: u64,
    write: impl Fn(&P, &mut [u64]) -> Result<()>,
) -> Result<Vec<u64>> {
    let mut values = vec![initial; points.len() * width];
    points.iter().zip(values.chunks_mut(width)).try_for_each(|(point, row)| write(point, row))?;
    Ok(values)
}

fn batch_of<'a, P: ?Sized>(points: &[&'a P]) -> Vec<&'a P> {
    points.iter().copied().cycle().take(BATCH.max(points.len())).collect()
}
