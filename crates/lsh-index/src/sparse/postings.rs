//! Inverted lists in which each posting knows how much of its vector is left, as in L2AP
//! (Anastasiu and Karypis, 2014).
//!
//! A search goes from a vector's rarest coordinate to its commonest. The *rest* at a coordinate is the
//! length of the unit vector's part from there on, which is all that remains to be met.
//! Lists are sorted by falling rest, so a search reads only their heads.

use std::ops::Range;

#[cfg(feature = "serde")]
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Array, Points, Ragged, Result, SparseEntry, parallel};

use super::accumulator::FULL;
use super::order::{Order, slots};
use super::verifier::square;

/// Rests are rounded up to this many steps. Within a step rows ascend, which suits the cache.
const STEPS: usize = 64;
/// Values are rounded up to this many steps.
const VALUE_STEPS: u32 = 1 << 15;
/// Lists are sorted in parallel, in runs of about this many postings.
const SORTED_RUN: usize = 1 << 16;

/// From the high bits down: the steps by which the rest is short of 1, the row, and the value's steps.
type Posting = u64;

/// The steps in a share of at most 1, and at least one: rounded up, whatever the error in `share`.
#[inline]
fn steps(share: f64, steps: u32) -> u32 {
    ((share * f64::from(steps)) as u32).min(steps - 1) + 1
}

/// The lists of a run of rows.
#[derive(Debug, Clone)]
pub(super) struct Postings {
    pub(super) rows: Range<u32>,
    /// The list of a slot is `postings[bounds[slot]..bounds[slot + 1]]`. A coordinate's slot is its
    /// low bits. Where few postings have many coordinates they share slots, which only overstates a sum.
    bounds: Array<u32>,
    postings: Array<Posting>,
}

impl Postings {
    pub(super) fn build(
        vectors: &Ragged<SparseEntry>,
        rows: Range<u32>,
        order: &Order,
    ) -> Result<Self> {
        let (slots, total) = slots(vectors, rows.clone())?;
        let mut bounds = vec![0u32; slots + 2];
        for row in rows.clone() {
            let vector = vectors.point(row as usize)?;
            vector.iter().for_each(|entry| bounds[(entry.index as usize & (slots - 1)) + 2] += 1);
        }
        for slot in 2..bounds.len() {
            bounds[slot] += bounds[slot - 1];
        }
        // Each bound moves from the start of its slot to the end.
        let mut postings = vec![0; total];
        for row in rows.clone() {
            let vector = vectors.point(row as usize)?;
            let (scale, mut rest) = (square(vector).sqrt().recip(), 0.0);
            for entry in order.sorted(vector)?.iter() {
                let value = f64::from(entry.value).abs() * scale;
                rest += value * value;
                let short = STEPS as u32 - steps(rest.sqrt(), STEPS as u32);
                let bound = &mut bounds[(entry.index as usize & (slots - 1)) + 1];
                postings[*bound as usize] = u64::from(short) << 48
                    | u64::from(row) << 16
                    | u64::from(steps(value, VALUE_STEPS));
                *bound += 1;
            }
        }
        bounds.pop();
        sort(&bounds, &mut postings)?;
        lsh_simd::prefer_huge_pages(&postings);
        Ok(Self { rows, bounds: bounds.into(), postings: postings.into() })
    }

    /// The postings of a coordinate.
    #[inline]
    pub(super) fn list(&self, index: u32) -> Result<&[Posting]> {
        let slot = index as usize & (self.bounds.len() - 2);
        let bounds = self.bounds.slice(slot..slot + 2)?;
        self.postings.slice(bounds[0] as usize..bounds[1] as usize)
    }
}

/// Each row of `list` whose rest may be `least_rest` or more, with the product of its value and
/// `value`: rounded up, and out of [`FULL`].
#[inline(always)]
pub(super) fn head(
    list: &[Posting],
    least_rest: f64,
    value: f64,
) -> impl Iterator<Item = (u32, u32)> {
    let end = u64::from(STEPS as u32 + 1 - steps(least_rest, STEPS as u32)) << 48;
    let value = steps(value, VALUE_STEPS);
    list.iter().take_while(move |&&posting| posting < end).map(move |&posting| {
        let product = u32::from(posting as u16) * value / (VALUE_STEPS * VALUE_STEPS / FULL);
        ((posting >> 16) as u32, product + 1)
    })
}

/// Sorts lists whose rows ascend.
fn sort(bounds: &[u32], mut postings: &mut [Posting]) -> Result<()> {
    let (mut runs, mut first) = (Vec::new(), 0);
    for slot in 1..bounds.len() {
        let length = (bounds[slot] - bounds[first]) as usize;
        if length >= SORTED_RUN || slot + 1 == bounds.len() {
            let run;
            (run, postings) = postings.split_at_mut(length);
            runs.push((&bounds[first..=slot], run));
            first = slot;
        }
    }
    let sort_run = |(bounds, run): (&[u32], &mut [Posting])| {
        let mut copy = Vec::new();
        for &[start, end] in bounds.array_windows() {
            sort_list(
                &mut run[(start - bounds[0]) as usize..(end - bounds[0]) as usize],
                &mut copy,
            );
        }
        Ok(())
    };
    parallel::map(runs, sort_run).map(drop)
}

fn sort_list(list: &mut [Posting], copy: &mut Vec<Posting>) {
    if list.len() <= STEPS / 2 {
        return list.sort_unstable();
    }
    let (mut starts, step) =
        ([0u32; STEPS + 1], |posting: Posting| (posting >> 48) as usize % STEPS);
    list.iter().for_each(|&posting| starts[step(posting) + 1] += 1);
    (1..STEPS).for_each(|step| starts[step] += starts[step - 1]);
    list.clone_into(copy);
    for &posting in copy.iter() {
        list[starts[step(posting)] as usize] = posting;
        starts[step(posting)] += 1;
    }
}

#[cfg(feature = "serde")]
impl Store for Postings {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        writer.value(&(self.rows.start, self.rows.end))?;
        self.bounds.write(writer)?;
        self.postings.write(writer)
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let ((start, end), bounds) = (reader.value()?, Array::read(reader)?);
        if start > end || !bounds.len().saturating_sub(1).is_power_of_two() {
            return Err(lsh_core::Error::damaged("the inverted lists are misshapen"));
        }
        Ok(Self { rows: start..end, bounds, postings: Array::read(reader)? })
    }
}
