//! From candidates to neighbours: by their codes first, if there are any, and then by true distances.

use lsh_core::{Nearest, Neighbour, Points, Result, Want};

use super::{Scratch, Walk};
use crate::rescore::Rescored;
use crate::vectors::narrow;
use crate::{Cells, Distance, Vectors};

/// Values of other points that are on their way from memory while one is verified.
const VALUES_AHEAD: usize = 2048;
/// A point whose code puts it this many standard deviations beyond the limit is not verified. That
/// loses one in 4,000 of the neighbours right at the limit. A higher recall takes more.
const DEVIATIONS: f32 = 3.5;
/// With sketches of this many bits, the first limit comes from twice as many candidates as neighbours.
const SHORT: usize = 128;

impl Walk<'_> {
    /// Lowers the limit with the candidates that are more likely than not within it, best first.
    pub(super) fn tighten(&mut self, scratch: &mut Scratch) -> Result<()> {
        let Want::Nearest(k) = self.job.search.want else { return Ok(()) };
        let mut more = !self.needs_scan;
        while more {
            // Doubling with the work done keeps this linear when estimates tell nothing apart.
            let most = self.first_batch(k).max(self.memory.pool.seen.len()).max(1);
            more = self.memory.pool.take_promising(self.cutoff, most, &mut scratch.chosen);
            self.examine(scratch)?;
        }
        Ok(())
    }

    /// The candidates from which the first limit comes. Short sketches rank them less well.
    pub(super) fn first_batch(&self, k: usize) -> usize {
        k.saturating_add(k.saturating_mul(SHORT) / self.job.cells.sketch_bits())
    }

    /// Examines what is left in the pool.
    pub(super) fn empty_pool(&mut self, scratch: &mut Scratch) -> Result<()> {
        if self.needs_scan {
            return Ok(());
        }
        self.memory.pool.take_all(self.cutoff, &mut scratch.chosen);
        self.examine(scratch)
    }

    fn examine(&mut self, Scratch { chosen, ids, coarse, .. }: &mut Scratch) -> Result<()> {
        let (cells, is_trial, memory) =
            (self.job.cells, self.job.search.is_trial, &mut self.memory);
        memory.pool.seen.insert_all(chosen.iter().map(|candidate| candidate.id), ids);
        if ids.is_empty() {
            return Ok(());
        }
        let deviations = DEVIATIONS.max(self.cutoff.deviations);
        let (mut ids, square) = (&ids[..], self.cutoff.limit * self.cutoff.limit);
        if let (Some(codes), Some(bounds)) = (&cells.codes, &mut self.bounds) {
            coarse.clear();
            codes.estimate(&memory.rounded, ids, |outcome| match outcome {
                Ok(rescored) if rescored.estimate - deviations * rescored.deviation > square => {}
                Ok(rescored) => {
                    // The k-th estimate tends to be too low, where many points are about as far.
                    bounds
                        .offer(rescored.id, (rescored.estimate + rescored.deviation).sqrt().into());
                    memory.rescored.push(rescored);
                }
                Err(id) => coarse.push(id),
            })?;
            ids = coarse;
        }
        self.stats.distances += ids.len() as u64;
        let bytes = std::mem::take(&mut self.memory.bytes);
        verify(cells, (self.query.point, &bytes), ids, |id, distance| {
            if is_trial && distance <= self.nearest.limit() {
                self.memory.accepted.push(Neighbour { id, distance });
            }
            if self.is_collecting {
                self.query.offer(&mut self.nearest, id, distance);
            }
            if self.bounds.is_some() && !self.query.ignores(distance) {
                let bound = self.embedded(distance).into();
                self.bounds.iter_mut().for_each(|bounds| bounds.offer(id, bound));
            }
        })?;
        self.memory.bytes = bytes;
        self.update_limit();
        Ok(())
    }

    /// Verifies the points that their codes did not rule out.
    pub(super) fn verify_rescored(&mut self, Scratch { ids, .. }: &mut Scratch) -> Result<()> {
        let (cells, rescored) = (self.job.cells, &mut std::mem::take(&mut self.memory.rescored));
        let deviations = DEVIATIONS.max(self.cutoff.deviations);
        // The best k give a true limit, which the others must then be able to pass.
        let split = match self.job.search.want {
            Want::Nearest(k) if k < rescored.len() => {
                rescored.select_nth_unstable_by_key(k, |it| (it.estimate.to_bits(), it.id));
                k
            }
            _ => 0,
        };
        for part in [&rescored[..split], &rescored[split..]] {
            let limit = self.embedded(self.nearest.limit());
            let may_pass =
                |it: &&Rescored| it.estimate - deviations * it.deviation <= limit * limit;
            ids.clear();
            ids.extend(part.iter().filter(may_pass).map(|it| it.id));
            self.stats.distances += ids.len() as u64;
            verify(cells, (self.query.point, &[]), ids, |id, distance| {
                self.query.offer(&mut self.nearest, id, distance);
            })?;
        }
        self.memory.rescored = std::mem::take(rescored);
        Ok(())
    }
}

/// What keeps the k least distances that codes give, if a search is to use them.
pub(super) fn bounds(cells: &Cells, want: Want) -> Option<Nearest> {
    // A radius is a limit already, and its collector keeps nothing.
    cells
        .codes
        .as_ref()
        .map(|_| if let Want::Nearest(k) = want { Nearest::new(k) } else { Nearest::new(0) })
}

/// Hands over each of `ids` with its true distance from `query`. If the points are bytes,
/// `bytes` may be the query's.
#[inline]
fn verify(
    cells: &Cells,
    (query, bytes): (&[f32], &[u8]),
    ids: &[u32],
    found: impl FnMut(u32, f64),
) -> Result<()> {
    let (points, metric) = (&cells.points, cells.distance());
    let wide = |id: u32| points.distance(metric, query, id as usize);
    match points {
        Vectors::U8(rows) if !bytes.is_empty() => {
            let distance = |id: u32| {
                lsh_simd::byte_distance(bytes, rows.point(id as usize)?)
                    .map_or_else(|| wide(id), Ok)
            };
            let load = |id: u32| rows.point(id as usize).map(lsh_simd::prefetch);
            pipeline(ids, query.len(), (load, distance), found)
        }
        _ => pipeline(ids, query.len(), (|id| points.prefetch(id as usize), wide), found),
    }
}

#[inline]
fn pipeline(
    ids: &[u32],
    width: usize,
    (load, distance): (impl Fn(u32) -> Result<()>, impl Fn(u32) -> Result<f64>),
    mut found: impl FnMut(u32, f64),
) -> Result<()> {
    let ahead = (VALUES_AHEAD / width).clamp(3, 16);
    ids.iter().take(ahead).try_for_each(|&id| load(id))?;
    for (at, &id) in ids.iter().enumerate() {
        ids.get(at + ahead).map(|&later| load(later)).transpose()?;
        found(id, distance(id)?);
    }
    Ok(())
}

/// Writes the query as bytes if that loses nothing and integers can give its distances, or else none.
pub(super) fn as_bytes(cells: &Cells, query: &[f32], bytes: &mut Vec<u8>) {
    bytes.clear();
    if matches!(cells.points, Vectors::U8(_)) && cells.distance() == Distance::Euclidean {
        bytes.resize(query.len(), 0);
        if !narrow(query, bytes) {
            bytes.clear();
        }
    }
}
