//! What a join keeps of each row's hash values where hashing is dear: its keys, so that it is hashed
//! once, and two bits of each value, a b-bit sketch (Li and König, 2010) that costs no more hashing.

use std::borrow::Cow;

use lsh_core::{Banding, Error, Family, Hasher, Points, Result, Seed};
use lsh_simd::Backend;

use crate::binomial;
use crate::encode::{Encoded, Progress, encode};
use crate::keyed::{Keyed, Keying};

/// The most values in a sketch.
const SLOTS: usize = 64;

/// The low bit of each value in two words, and the next bit in two more.
type Sketch = [u32; 4];

/// The test that two sketches must pass.
#[derive(Debug, Clone, Copy)]
pub(crate) struct KeptFilter {
    slots: u32,
    most_differing: u32,
}

impl KeptFilter {
    /// It loses at most `miss` of the pairs whose values collide with probability `near`.
    pub(crate) fn new(banding: Banding, near: f64, miss: f64) -> Self {
        let slots = banding.functions().min(SLOTS) as u32;
        Self { slots, most_differing: binomial::upper_quantile(slots, differing(near), miss) }
    }

    /// Whether most pairs pass that share `k` values, and each other one with this probability.
    pub(crate) fn lets_through(self, k: usize, probability: f64) -> bool {
        (f64::from(self.slots) - k as f64) * differing(probability)
            <= f64::from(self.most_differing)
    }

    #[inline(always)]
    fn passes(self, a: &Sketch, b: &Sketch) -> bool {
        let differing = |at: usize| ((a[at] ^ b[at]) | (a[at + 2] ^ b[at + 2])).count_ones();
        differing(0) + differing(1) <= self.most_differing
    }
}

/// Values that differ still agree in both bits a quarter of the time.
fn differing(probability: f64) -> f64 {
    0.75 * (1.0 - probability)
}

pub(super) struct Kept {
    keys: Vec<u32>,
    sketches: Vec<Sketch>,
}

impl Kept {
    /// Hashes `points` into tables, and keeps what it can.
    pub(super) fn build<F: Family>(
        family: F,
        banding: Banding,
        seed: Seed,
        points: &dyn Points<Point = F::Point>,
        progress: Option<&Progress>,
    ) -> Result<(Keyed<F>, Self)> {
        let mut keyed = Keyed::new(family, banding, Keying::Mixed, seed)?;
        let (functions, width) = (banding.functions(), banding.tables() + 4);
        let encoder = |points: &[&F::Point], rows: &mut [u32]| {
            let mut values = vec![0; points.len() * functions];
            keyed.hasher.hash_batch(points, &mut values)?;
            for (row, values) in rows.chunks_exact_mut(width).zip(values.chunks_exact(functions)) {
                let (keys, bits) = row.split_at_mut(banding.tables());
                keys.iter_mut().zip(keyed.keys_of(values)).for_each(|(key, new)| *key = new);
                bits.copy_from_slice(&sketch(values));
            }
            Ok(())
        };
        let Encoded { values, empty } = encode(points, width, functions, &encoder, progress)?;
        let (mut keys, mut sketches) = (Vec::with_capacity(values.len()), Vec::new());
        for (own, sketch) in values.chunks_exact(width).filter_map(<[u32]>::split_last_chunk) {
            keys.extend_from_slice(own);
            sketches.push(*sketch);
        }
        drop(values);
        keyed.push(Encoded { values: keys.clone(), empty }, None)?;
        Ok((keyed, Self { keys, sketches }))
    }

    /// Keeps the ids from `first` on that pass the filter, and returns how many failed it.
    pub(super) fn retain(
        &self,
        ids: &mut Vec<u32>,
        first: usize,
        (filter, query): (KeptFilter, Sketch),
    ) -> usize {
        Backend::current().vectorise(
            #[inline(always)]
            || {
                compact(ids, |id| id as usize >= first);
                let met = ids.len();
                compact(ids, |id| filter.passes(&query, &self.sketches[id as usize]));
                met - ids.len()
            },
        )
    }

    /// The keys and the sketch of `query`, which may be the point of a `row`.
    pub(super) fn sign<F: Family>(
        &self,
        keyed: &Keyed<F>,
        query: &F::Point,
        row: Option<usize>,
    ) -> Result<(Cow<'_, [u32]>, Sketch)> {
        let tables = keyed.banding.tables();
        if let Some(row) = row {
            return Ok((self.keys[row * tables..][..tables].into(), self.sketches[row]));
        }
        let mut values = vec![0; keyed.banding.functions()];
        match keyed.hasher.hash(query, &mut values) {
            Err(Error::EmptyPoint) => Ok(Default::default()),
            hashed => hashed.map(|()| (keyed.keys_of(&values).collect(), sketch(&values))),
        }
    }
}

/// `Vec::retain` with no branch, so that many tests can wait for memory at once.
#[inline(always)]
fn compact(ids: &mut Vec<u32>, passes: impl Fn(u32) -> bool) {
    let (all, mut kept) = (&mut ids[..], 0);
    for at in 0..all.len() {
        let id = all[at];
        all[kept] = id;
        kept += usize::from(passes(id));
    }
    ids.truncate(kept);
}

fn sketch(values: &[u64]) -> Sketch {
    let mut sketch = Sketch::default();
    for (slot, &value) in values.iter().take(SLOTS).enumerate() {
        sketch[slot / 32] |= (value as u32 & 1) << (slot % 32);
        sketch[slot / 32 + 2] |= (value as u32 >> 1 & 1) << (slot % 32);
    }
    sketch
}
