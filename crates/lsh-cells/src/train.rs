//! A few rounds of k-means (Lloyd, 1982) on a sample rounded to bytes.
//!
//! It starts from random points, stops after a fixed number of rounds, and draws again any centre
//! that is left with too few members.

use lsh_core::{Result, Seed};
use lsh_simd::Backend;

use crate::centres::{Centres, Rounded};
use crate::options::Progress;
use crate::parallel;
use crate::partition::{Partition, Placer};
use crate::route::Route;
use crate::screen::Shortlist;
use crate::space::{Embedding, Form, Role, Space};

/// Sample points for each cell. More of them improve the cells more than more rounds do.
pub(crate) const POINTS_A_CELL: usize = 40;
const ROUNDS: usize = 5;
/// A centre with fewer sample points than this is wasted on outliers, and is drawn again.
const FEWEST_MEMBERS: usize = 3;
const POINTS_A_JOB: usize = 512;

/// The cell of each point of each part.
pub(crate) type Assign = fn(&Centres, &[Rounded]) -> Result<Vec<u32>>;

/// At least 1 and at most `cells` cells for `sample`, which is in random order.
pub(crate) fn train(
    form: Form,
    sample: &[&[f32]],
    (cells, assign): (usize, Assign),
    seed: Seed,
    progress: Progress<'_>,
) -> Result<Partition> {
    let space = Space::fit(form, sample, seed.derive(0))?;
    let length = space.length();
    let parts = parallel::map(sample.chunks(POINTS_A_JOB), |points| {
        let (mut rounded, mut embedded) = (Rounded::default(), vec![0.0; length]);
        rounded.bytes.reserve(points.len() * length);
        for point in points {
            if space.embed((point, Role::Point), &mut embedded) == Embedding::Placed {
                rounded.push(&embedded);
            }
        }
        Ok(rounded)
    })?;
    let points: Vec<(&[i8], f32)> = parts.iter().flat_map(|part| part.points(length)).collect();
    let cells = cells.min(points.len()).max(1);
    let mut members: Vec<Vec<usize>> =
        (0..cells).map(|cell| (cell..points.len()).take(1).collect()).collect();
    let mut random = seed.derive(1).random();
    for round in 1..=ROUNDS {
        let centres = means(&points, &members, length)?;
        let assigned = assign(&centres, &parts)?;
        members.iter_mut().for_each(Vec::clear);
        for (point, &cell) in assigned.iter().enumerate() {
            members[cell as usize].push(point);
        }
        if round < ROUNDS && points.len() >= 2 * FEWEST_MEMBERS * cells {
            for members in members.iter_mut().filter(|members| members.len() < FEWEST_MEMBERS) {
                *members = vec![random.below(points.len())];
            }
        }
        progress.advance(1, ROUNDS)?;
    }
    members.retain(|members| !members.is_empty());
    members.resize(members.len().max(1), Vec::new());
    Ok(Partition { centres: means(&points, &members, length)?, space })
}

/// Assigns as a query finds its own cell.
pub(crate) fn through_screen(centres: &Centres, parts: &[Rounded]) -> Result<Vec<u32>> {
    parallel::flat_map(parts, |part| {
        let (mut route, mut placer, mut shortlist) =
            (Route::default(), Placer::default(), Shortlist::default());
        let (mut point, mut cells) = (Vec::new(), Vec::new());
        for (bytes, step) in part.points(centres.length()) {
            point.clear();
            point.extend(bytes.iter().map(|&byte| f32::from(byte) * step));
            route.start(&placer.place(centres, &point), centres, 0, &mut shortlist);
            cells.push(route.stops()[0].cell() as u32);
        }
        Ok(cells)
    })
}

fn means(points: &[(&[i8], f32)], members: &[Vec<usize>], length: usize) -> Result<Centres> {
    let mut centres = vec![0.0_f32; members.len() * length];
    parallel::map(centres.chunks_exact_mut(length).zip(members), |(centre, members)| {
        Backend::current().vectorise(
            #[inline(always)]
            || {
                for &member in members {
                    let (bytes, step) = points[member];
                    let weight = step / members.len() as f32;
                    for (mean, &byte) in centre.iter_mut().zip(bytes) {
                        *mean += f32::from(byte) * weight;
                    }
                }
            },
        );
        Ok(())
    })?;
    Ok(Centres::round(length, &centres))
}
