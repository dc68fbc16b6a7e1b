//! NN-descent's local join: a point's neighbours, and the points that list it, meet each other.

use lsh_core::{Progress, Result};

use super::codes::Codes;
use super::compare::Comparer;
use super::lists::Lists;
use crate::parallel;

/// The most of a point's own neighbours that take part, and of the points that list it.
const MOST: usize = 16;
const POINTS_A_JOB: usize = 1024;

/// Joins around each point, in the given `order`. Returns the distances computed.
pub(super) fn join_locally(
    (codes, lists): (&Codes, &Lists),
    order: &[u32],
    progress: &dyn Progress,
) -> Result<u64> {
    progress.stage("descending", order.len() as u64);
    let links = Links::take(lists, codes.len());
    let pairs = parallel::map(order.chunks(POINTS_A_JOB), |rows| {
        let (mut comparer, mut group, mut next) = (Comparer::new(codes, lists), vec![], vec![]);
        let mut askers = 0;
        for at in 0..=rows.len() {
            // The next group loads while this one is compared.
            rows.get(at + 1).into_iter().for_each(|&row| links.prefetch(row));
            let later = rows.get(at).map_or(0, |&row| links.group(row, &mut next));
            next.iter().for_each(|&id| {
                codes.prefetch(id);
                lists.prefetch(id)
            });
            comparer.within(&group, askers);
            (group, next, askers) = (next, group, later);
        }
        progress.advance(rows.len() as u64).map(|()| comparer.pairs)
    })?;
    Ok(pairs.into_iter().sum())
}

/// The edges at each point as they were before the round, in both directions.
struct Links {
    /// Room for twice [`MOST`] for each point.
    ids: Vec<u32>,
    /// For each point, how many it has, and a bit for each that is new.
    counts: Vec<(u8, u64)>,
}

impl Links {
    /// Marks the edges as old. A point's own come first, so a hub drops only edges that lead to it.
    fn take(lists: &Lists, rows: usize) -> Self {
        let mut links = Self { ids: vec![0; rows * 2 * MOST], counts: vec![(0, 0); rows] };
        for row in 0..rows as u32 {
            for entry in lists.lock(row).entries().iter_mut().take(MOST) {
                links.push(row, entry.id(), entry.is_new());
                *entry = entry.aged();
            }
        }
        let own: Vec<u8> = links.counts.iter().map(|counts| counts.0).collect();
        for (row, &count) in own.iter().enumerate() {
            for rank in 0..usize::from(count) {
                let is_new = links.counts[row].1 >> rank & 1 == 1;
                links.push(links.ids[row * 2 * MOST + rank], row as u32, is_new);
            }
        }
        links
    }

    #[inline]
    fn push(&mut self, row: u32, id: u32, is_new: bool) {
        let (count, news) = &mut self.counts[row as usize];
        if usize::from(*count) < 2 * MOST {
            self.ids[row as usize * 2 * MOST + usize::from(*count)] = id;
            *news |= u64::from(is_new) << *count;
            *count += 1;
        }
    }

    fn prefetch(&self, row: u32) {
        lsh_simd::prefetch(&self.ids[row as usize * 2 * MOST..][..2 * MOST]);
        lsh_simd::prefetch(&self.counts[row as usize]);
    }

    /// Replaces `group` with the points linked to `row`, the new ones first. Returns their number.
    fn group(&self, row: u32, group: &mut Vec<u32>) -> usize {
        let (count, news) = self.counts[row as usize];
        let ids = &self.ids[row as usize * 2 * MOST..][..usize::from(count)];
        group.clear();
        let mut add = |mut chosen: u64| {
            while chosen != 0 {
                let id = ids[chosen.trailing_zeros() as usize];
                if !group.iter().fold(false, |known, &other| known | (other == id)) {
                    group.push(id);
                }
                chosen &= chosen - 1;
            }
            group.len()
        };
        let askers = add(news);
        if askers > 0 {
            add(!news & ((1 << count) - 1));
        }
        askers
    }
}
