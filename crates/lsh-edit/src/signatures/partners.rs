//! The candidates of a whole self-join, found at once.
//!
//! A string probes for just the deletions that it is listed under, so one pass over their lists pairs
//! them with no hashing. For segments, each string probes only for those that are no longer, as in
//! Pass-Join, which halves the probes. Strings in chunks gain from neither, and are left out.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use lsh_core::{Points, Progress, Ragged, Result, Strings};

use super::group::{self, Group};
use super::key::Probe;
use super::lists::Lists;
use super::postings::AHEAD;
use super::text::Text;

/// The lists, or the strings, that one task goes through.
const TILE: usize = 4096;
/// Meeting this many postings counts as much as keeping a pair.
const MET_A_PAIR: u64 = 64;

enum Task<'a> {
    /// Some lists of deletions.
    Sweep(Range<usize>),
    /// Some rows of a group.
    Probe(&'a Group, &'a [u32]),
}

/// What one task has found.
struct Pairs {
    pairs: Vec<(u32, u32)>,
    met: u64,
    /// It may stop once it has spent more than this.
    allowance: usize,
}

impl Pairs {
    fn spent(&self) -> usize {
        self.pairs.len() + (self.met / MET_A_PAIR) as usize
    }
}

/// For each row that is not in chunks, the later such rows that can be close, some of them more than
/// once. There are none if they would be more than `most` in all. `rows` are those of each group.
pub(super) fn find(
    lists: &Lists,
    (strings, rows): (&Strings, &[Vec<u32>]),
    most: usize,
    progress: &dyn Progress,
) -> Result<Option<Ragged<u32>>> {
    let (slots, mut edits) = (lists.deletions.lists(), vec![0; strings.len()]);
    let sweeps = (0..slots).step_by(TILE).map(|start| Task::Sweep(start..slots.min(start + TILE)));
    let mut tasks = Vec::from_iter(sweeps);
    for (group, rows) in lists.groups.iter().zip(rows).filter(|it| !it.0.has_chunks()) {
        let reach = lists.tolerance.reach(group.length as usize + lists.trim.len());
        rows.iter().for_each(|&row| edits[row as usize] = reach.min(u8::MAX.into()) as u8);
        tasks.extend(rows.chunks(TILE).map(|rows| Task::Probe(group, rows)));
    }
    let spent = AtomicUsize::new(0);
    let found = lsh_index::batch(&tasks, |task| {
        let Some(allowance) = most.checked_sub(spent.load(Relaxed)) else { return Ok(Vec::new()) };
        let mut found = Pairs { pairs: Vec::new(), met: 0, allowance };
        match task {
            Task::Sweep(tile) => {
                lists.deletions.sweep(tile.clone(), &edits, &mut found.pairs, |pairs, met| {
                    found.met += met;
                    pairs + (found.met / MET_A_PAIR) as usize <= allowance
                })
            }
            Task::Probe(group, rows) => probe_shorter(lists, strings, (group, rows), &mut found),
        }?;
        spent.fetch_add(found.spent(), Relaxed);
        progress.advance(0).map(|()| found.pairs)
    })?;
    if spent.into_inner() > most {
        return Ok(None);
    }
    let mut counts = vec![0; strings.len()];
    found.iter().flatten().for_each(|&(a, _)| counts[a as usize] += 1);
    let starts = counts.iter().scan(0, |end, count| Some(std::mem::replace(end, *end + count)));
    let (mut next, mut partners) = (Vec::from_iter(starts), vec![0; counts.iter().sum()]);
    for (a, b) in found.into_iter().flatten() {
        partners[next[a as usize]] = b;
        next[a as usize] += 1;
    }
    Ragged::from_lengths(counts, partners).map(Some)
}

fn probe_shorter(
    lists: &Lists,
    strings: &Strings,
    (own, rows): (&Group, &[u32]),
    found: &mut Pairs,
) -> Result<()> {
    let edits = lists.tolerance.edits(own.length as usize + lists.trim.len());
    let near = lists.groups(own.length.saturating_sub(edits)..=own.length).iter();
    let (equal, shorter): (Vec<Group>, Vec<Group>) = near
        .filter(|it| !(it.has_chunks() || it.has_deletions() && own.has_deletions()))
        .partition(|it| it.length == own.length);
    if equal.is_empty() && shorter.is_empty() {
        return Ok(());
    }
    // Several strings probe together, each with its row and the first row that it may find.
    let (mut text, mut probes, mut askers) = (Text::default(), Vec::<Probe>::new(), Vec::new());
    for (place, &row) in rows.iter().enumerate() {
        // The strings of one length lie far apart.
        if place % AHEAD == 0 {
            let later = rows.iter().skip(place + AHEAD).take(AHEAD);
            later.flat_map(|&row| strings.raw(row as usize)).for_each(lsh_simd::prefetch);
        }
        text.read(strings, lists.trim, row)?;
        for (groups, least) in [(&shorter, 0), (&equal, row + 1)] {
            if !group::probe(groups.iter(), &text, |_| edits, &mut |probe| probes.push(probe)) {
                // Only a query of its own can turn to a scan.
                found.met = (found.allowance as u64 + 1) * MET_A_PAIR;
                return Ok(());
            }
            askers.resize(probes.len(), (row, least));
        }
        if probes.len() >= 4 * AHEAD || rows.last() == Some(&row) {
            let pair = |probe: usize, other: u32| {
                let own = askers[probe].0;
                found.pairs.extend((own != other).then_some((own.min(other), own.max(other))));
            };
            found.met += lists.probe(&probes, |probe| askers[probe].1, pair)?;
            probes.clear();
            askers.clear();
            if found.spent() > found.allowance {
                break;
            }
        }
    }
    Ok(())
}
