//! Sketching a point: its cell, the signs of its residual, and the factors of its estimate.
//!
//! With `r` the residual from the centre `c` and `s` its signs, `2 r` is taken to be `scale * s`.
//! The squared distance to a query `q` is then about
//!
//! ```text
//! |q - c|^2 + square - scale * <q - c, s>  =  |q - c|^2 + base - scale * <q, s>
//! ```
//!
//! The second form needs nothing of the cell but its distance, so one set of tables serves all
//! cells. The scale makes the estimate unbiased over rotations, as in RaBitQ (Gao and Long, 2024).

use lsh_core::Result;

use crate::centres::Centres;
use crate::distance::check_row;
use crate::entry::{Entry, Sketches};
use crate::line::Buffer;
use crate::options::Progress;
use crate::parallel;
use crate::partition::{Locator, Partition, Place};
use crate::rescore::Codes;
use crate::route::{Route, Stop};
use crate::screen::Shortlist;
use crate::space::{Embedding, Role};
use crate::vectors::Vectors;

const POINTS_A_JOB: usize = 1024;
/// The next nearest cells, among which a point's second is chosen.
const RIVALS: usize = 5;

/// Where points go.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Placement {
    NearestCell,
    /// That cell and a [second](second_cell).
    TwoCells,
    /// The cell after the last, whose centre is the origin and which every query scans.
    Overflow,
}

/// Sketches the `points` from the id `first` on. An error names the id.
pub(crate) fn sketch(
    partition: &Partition,
    points: &Vectors,
    first: usize,
    placement: Placement,
    codes: Option<&mut Codes>,
    progress: Progress<'_>,
) -> Result<Vec<Sketches>> {
    let (width, length) = (partition.space.width(), partition.space.length());
    let overflow = partition.centres.len() as u32;
    let (end, values) = (points.len(), (points.len() - first) * width);
    let size = Codes::record_size(length);
    let room = codes.map(|codes| codes.room(first, end - first)).transpose()?;
    let rooms = room
        .unwrap_or_default()
        .chunks_mut(POINTS_A_JOB * size)
        .map(Some)
        .chain(std::iter::repeat_with(|| None));
    parallel::map((first..end).step_by(POINTS_A_JOB).zip(rooms), |(first, mut room)| {
        let mut levels = Buffer::default();
        let job = points.rows(first..end.min(first + POINTS_A_JOB))?.widen();
        let (mut sketches, mut buffer) = (Sketches::default(), Buffer::default());
        let (residual, other) = buffer.take(2 * length).split_at_mut(length);
        let (centres, mut route, mut scratch) =
            (&partition.centres, Route::default(), Shortlist::default());
        partition.locate(
            job.chunks_exact(width),
            Role::Point,
            &mut Locator::default(),
            |at, place| {
                let id = (first + at) as u32;
                if place.embedding != Embedding::Placed {
                    check_row(width, &job[at * width..][..width])
                        .map_err(|e| e.in_row(first + at))?;
                }
                if let Some(room) = &mut room {
                    Codes::record(place, &mut room[at * size..][..size], &mut levels);
                }
                let entry = match (place.embedding, placement) {
                    (Embedding::Unmatchable, _) => return Ok(()),
                    // Its estimate is below every limit, so it is always verified.
                    (Embedding::Remote, _) => {
                        let lowest = f32::NEG_INFINITY;
                        Entry { id, cell: overflow, scale: 0.0, base: lowest, square: lowest }
                    }
                    (Embedding::Placed, Placement::Overflow) => {
                        residual.copy_from_slice(place.embedded);
                        factors(id, overflow, place.embedded, residual)
                    }
                    (Embedding::Placed, Placement::NearestCell | Placement::TwoCells) => {
                        let more = if placement == Placement::TwoCells { RIVALS } else { 0 };
                        route.start(place, centres, more, &mut scratch);
                        let (home, rivals) = (route.stops()[0].cell(), &route.stops()[1..]);
                        centres.residual(home, place.embedded, residual);
                        if more > 0
                            && let Some(second) =
                                second_cell(centres, place, rivals, residual, other)
                        {
                            centres.residual(second, place.embedded, other);
                            sketches.push(factors(id, second as u32, place.embedded, other), other);
                        }
                        factors(id, home as u32, place.embedded, residual)
                    }
                };
                sketches.push(entry, residual);
                Ok(())
            },
        )?;
        progress.advance(job.len(), values)?;
        Ok(sketches)
    })
}

/// The cell with the least loss of SOAR (Sun and others, 2023). A query misses a point whose
/// `residual` leads away from its centre and toward the query, so the second should lie across it.
fn second_cell(
    centres: &Centres,
    place: &Place<'_>,
    rivals: &[Stop],
    residual: &[f32],
    other: &mut [f32],
) -> Option<usize> {
    let (square, mut best) = (lsh_simd::dot(residual, residual).max(f32::MIN_POSITIVE), None);
    for rival in rivals.iter().take(RIVALS) {
        let to_centre = rival.distance() * rival.distance();
        if best.is_some_and(|(_, least)| least <= to_centre) {
            break;
        }
        centres.residual(rival.cell(), place.embedded, other);
        let along = lsh_simd::dot(residual, other);
        let loss = to_centre + (along / square) * along;
        if best.is_none_or(|(_, least)| loss < least) {
            best = Some((rival.cell(), loss));
        }
    }
    best.map(|best| best.0)
}

fn factors(id: u32, cell: u32, embedded: &[f32], residual: &[f32]) -> Entry {
    let square = lsh_simd::dot(residual, residual);
    let with_signs = lsh_simd::signed_sum(residual, residual);
    let centre_with_signs = lsh_simd::signed_sum(residual, embedded) - with_signs;
    let scale = if with_signs > 0.0 { 2.0 * square / with_signs } else { 0.0 };
    Entry { id, cell, scale, base: square + scale * centre_with_signs, square }
}
