//! A short text beside the part of a long one that is most like it.

use std::collections::{HashSet, VecDeque};
use std::ops::Range;

use super::difference::{Unit, WINDOW, marked};
use super::html::GAP;

/// The units in a row by which a text is recognised.
const RUN: usize = 3;

/// Like [`marked`], with the longer text cut down to where the shorter one lies in it.
pub(super) fn located(mut texts: [&str; 2], unit: Unit) -> [String; 2] {
    let longer = usize::from(texts[0].len() < texts[1].len());
    let whole = texts[longer].trim();
    let part = find(texts[1 - longer].trim(), whole, unit).unwrap_or(0..whole.len());
    texts[longer] = &whole[part.clone()];
    let mut views = marked(texts, unit);
    if part.start > 0 && !views[longer].starts_with(GAP) {
        views[longer].insert_str(0, GAP);
    }
    if part.end < whole.len() && !views[longer].ends_with(GAP) {
        views[longer] += GAP;
    }
    views
}

/// The bytes of the stretch of `long`, about as long as `short`, that has most of its runs.
fn find(short: &str, long: &str, unit: Unit) -> Option<Range<usize>> {
    let keys: Vec<_> = unit.split(short).take(WINDOW).map(|piece| unit.key(piece)).collect();
    let size = RUN.min(keys.len()).max(1);
    let runs: HashSet<_> = keys.windows(size).collect();
    let (mut run, mut bounds) = (Vec::new(), vec![0]);
    // The position and the bytes of each of the latest runs that `short` has.
    let (mut hits, mut best) = (VecDeque::<(usize, Range<usize>)>::new(), (0, None));
    for (position, piece) in unit.split(long).enumerate() {
        if run.len() == size {
            _ = (run.remove(0), bounds.remove(0));
        }
        let end = bounds[run.len()] + piece.len();
        run.push(unit.key(piece));
        bounds.push(end);
        if runs.contains(&run[..]) {
            hits.push_back((position, bounds[0]..end));
            while hits[0].0 + keys.len() + RUN < position {
                hits.pop_front();
            }
            if hits.len() > best.0 {
                best = (hits.len(), Some(hits[0].1.start..end));
            }
        }
    }
    best.1
}
