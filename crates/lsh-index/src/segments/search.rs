//! Asking each segment, and merging the answers.

use lsh_core::{Answer, Filter, Result, Want};

use super::ids::inconsistent;
use super::{Segments, Structure};

/// What one segment is asked.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Scope<'a> {
    /// The neighbours that are wanted.
    pub want: Want,
    /// The rows that may be returned.
    pub filter: Filter<'a>,
    /// About how many those are.
    pub passing: usize,
    /// For each query, a distance beyond which nothing need be returned, since the segments before
    /// have enough that is nearer. It is empty if there are no such distances.
    pub limits: &'a [f64],
}

impl<S: Structure> Segments<S> {
    /// Has `ask` answer one batch of queries from each segment, among the records whose ids pass
    /// `filter`. The merged answers count the rows through all the segments: see [`id`](Self::id).
    ///
    /// # Errors
    ///
    /// The first of `ask`.
    pub fn search<E>(
        &self,
        want: Want,
        filter: Option<&(dyn Fn(u64) -> bool + Sync)>,
        mut ask: impl FnMut(&S, Scope<'_>) -> Result<Vec<Answer>, E>,
    ) -> Result<Vec<Answer>, E> {
        let (mut merged, mut before) = (Vec::<Answer>::new(), 0);
        for (at, segment) in self.all.iter().enumerate() {
            // A row with a damaged id passes, so that the damage is reported if the row is a hit.
            let passes = |row: u32| {
                !segment.removed.contains(row)
                    && filter.is_none_or(|passes| segment.ids.id(row).map_or(true, passes))
            };
            let (rows, live) = (segment.ids.rows(), segment.live());
            let mut scope =
                Scope { want, filter: Filter::new(&passes), passing: live, limits: &[] };
            match filter {
                Some(_) => scope.passing = scope.filter.estimate_passing(rows),
                None if live == rows => scope.filter = Filter::default(),
                None => {}
            }
            let (limits, mut most) = (kth_distances(&merged, want), usize::MAX);
            if let Want::Nearest(k) = want {
                (scope.want, scope.limits, most) = (Want::Nearest(k.min(live.max(1))), &limits, k);
            }
            let answers = ask(&segment.structure, scope)?;
            if at == 0 {
                merged = answers;
            } else {
                merged.iter_mut().zip(answers).for_each(|(all, own)| merge(all, own, before, most));
            }
            before += rows as u32;
        }
        Ok(merged)
    }

    /// The id of a row in an answer from [`search`](Self::search).
    ///
    /// # Errors
    ///
    /// There is no such row, or stored data is damaged.
    #[inline]
    pub fn id(&self, mut row: u32) -> Result<u64> {
        for segment in &self.all {
            match row.checked_sub(segment.ids.rows() as u32) {
                Some(rest) => row = rest,
                None => return segment.ids.id(row),
            }
        }
        Err(inconsistent())
    }
}

fn kth_distances(answers: &[Answer], want: Want) -> Vec<f64> {
    let Want::Nearest(k @ 1..) = want else { return Vec::new() };
    let kth = |answer: &Answer| answer.neighbours.get(k - 1).map_or(f64::MAX, |it| it.distance);
    answers.iter().map(kth).collect()
}

/// Adds the answer of a segment that `before` rows precede, and keeps at most `most` neighbours.
fn merge(all: &mut Answer, mut own: Answer, before: u32, most: usize) {
    all.stats += own.stats;
    if !own.neighbours.is_empty() {
        own.neighbours.iter_mut().for_each(|it| it.id = it.id.saturating_add(before));
        all.neighbours.append(&mut own.neighbours);
        // The stable sort merges the two sorted runs in one pass.
        all.neighbours.sort();
        all.neighbours.truncate(most);
    }
}
