//! Adding, removing and merging.

use std::ops::Range;

use ahash::AHashSet;
use lsh_core::store::Writer;
use lsh_core::{MAX_POINTS, Result, check};

use super::ids::Ids;
use super::segment::Segment;
use super::{Builder, IdError, Labels, Place, Segments, Structure};
use crate::file::in_memory;

/// A stored segment stays apart while it is this many times as large as all that follows it. Each
/// segment has a fixed cost in every query, so the ratio is higher than in a key-value store.
const RATIO: usize = 32;
/// A smaller segment is quicker to write again than to keep apart.
const LEAST_ROWS: usize = 64;
/// An addition of one row for this many can afford a copy of the segment to go back to.
const ROWS_FOR_A_COPY: usize = 8;

/// The ids of records that are being added.
pub(super) struct Added<'a> {
    pub(super) ids: Range<u64>,
    count: usize,
    labels: &'a Labels,
}

impl<'a> Added<'a> {
    pub(super) fn new(
        next: u64,
        count: usize,
        labels: &'a Labels,
        is_named: bool,
    ) -> Result<Self, IdError> {
        check_rows(count)?;
        labels.check(count, is_named)?;
        let mut names = AHashSet::new();
        for record in 0..if is_named { count } else { 0 } {
            if let Some(name) = labels.name(record)?.filter(|&name| !names.insert(name)) {
                return Err(IdError::Duplicate(name.into()));
            }
        }
        let used = count.checked_sub(1).map_or(0, |last| labels.offset(last).saturating_add(1));
        Ok(Self { ids: next..after(next, used)?, count, labels })
    }

    pub(super) fn copy_ids(&self, ids: &mut Ids) -> Result<()> {
        let Self { ids: Range { start, .. }, labels, .. } = *self;
        (0..self.count).try_for_each(|it| ids.push(start + labels.offset(it), labels.name(it)?))
    }
}

fn check_rows(rows: usize) -> Result<()> {
    check::count("the number of records", rows.max(1), MAX_POINTS)
}

fn after(next: u64, used: u64) -> Result<u64, IdError> {
    let end = next.checked_add(used).filter(|&end| end < u64::MAX);
    end.ok_or_else(|| IdError::Labels("the ids do not fit in 64 bits".into()))
}

type Addition<'a, R> = Option<(&'a R, &'a Added<'a>)>;

impl<S: Structure> Segments<S> {
    /// Adds `count` records and returns their ids. With `replace`, a record whose name is in use
    /// removes the one that has it.
    ///
    /// # Errors
    ///
    /// The labels repeat or do not suit the records, the rows or the ids would run out, stored data
    /// is damaged, or `builder` fails.
    pub fn add<B: Builder<S>>(
        &mut self,
        (records, count): (&B::Records, usize),
        labels: &Labels,
        replace: bool,
        builder: &B,
    ) -> Result<Range<u64>, B::Error> {
        if count == 0 {
            return Ok(self.next..self.next);
        }
        check_rows(self.rows().saturating_add(count))?;
        let (added, mut replaced) =
            (Added::new(self.next, count, labels, self.is_named())?, vec![]);
        for record in 0..count {
            let Some(name) = labels.name(record)? else { break };
            match self.place_of_name(name)? {
                Some(_) if !replace => return Err(IdError::Duplicate(name.into()).into()),
                place => replaced.extend(place),
            }
        }
        self.change(&replaced, Some((records, &added)), builder)?;
        self.next = added.ids.end;
        Ok(added.ids)
    }

    /// Leaves the next `count` ids unused.
    ///
    /// # Errors
    ///
    /// The ids would run out.
    pub fn skip(&mut self, count: u32) -> Result<(), IdError> {
        after(self.next, count.into()).map(|next| self.next = next)
    }

    /// Removes records. A segment is built again once most of its rows are removed.
    ///
    /// # Errors
    ///
    /// No record has one of the ids, stored data is damaged, or `builder` fails.
    pub fn remove<B: Builder<S>>(&mut self, ids: &[u64], builder: &B) -> Result<(), B::Error> {
        let places = ids.iter().map(|&id| self.place(id)).collect::<Result<Vec<_>, _>>()?;
        self.change(&places, None, builder)
    }

    /// Builds one segment from all the records, with nothing of the removed ones.
    ///
    /// # Errors
    ///
    /// Stored data is damaged, or `builder` fails.
    pub fn compact<B: Builder<S>>(&mut self, builder: &B) -> Result<(), B::Error> {
        self.all = vec![self.rebuilt(0..self.all.len(), builder)?];
        Ok(())
    }

    fn change<B: Builder<S>>(
        &mut self,
        removed: &[Place],
        added: Addition<'_, B::Records>,
        builder: &B,
    ) -> Result<(), B::Error> {
        removed.iter().for_each(|&(at, row)| self.all[at].removed.set(row, true));
        if let Err(error) = self.merge(added, builder) {
            removed.iter().for_each(|&(at, row)| self.all[at].removed.set(row, false));
            return Err(error);
        }
        // The first stays, since it knows the shape of the records.
        self.all.extract_if(1.., |segment| segment.live() == 0).for_each(drop);
        Ok(())
    }

    /// Merges the segments that are due and those that are too small to stay apart, with `added`.
    fn merge<B: Builder<S>>(
        &mut self,
        added: Addition<'_, B::Records>,
        builder: &B,
    ) -> Result<(), B::Error> {
        let count = added.map_or(0, |(_, added)| added.count);
        let from = self.first_to_merge(count);
        match added {
            None if from == self.all.len() => {}
            None => {
                let rebuilt = self.rebuilt(from..self.all.len(), builder)?;
                self.all.splice(from.., [rebuilt]);
            }
            Some((records, added)) if from == self.all.len() => {
                let mut ids = Ids::new(self.is_named());
                added.copy_ids(&mut ids)?;
                self.all.push(Segment::new(builder.build(self.first(), records)?, ids));
            }
            Some(added) => self.extend_or_restore(from, added, builder)?,
        }
        Ok(())
    }

    fn first_to_merge(&self, added: usize) -> usize {
        let (mut from, mut following) = (self.all.len(), added);
        for (at, segment) in self.all.iter().enumerate().rev() {
            let (rows, is_next) = (segment.ids.rows(), added > 0 && from == at + 1);
            let is_small = rows < LEAST_ROWS || rows / RATIO < following;
            following += segment.live();
            // What is not stored can grow in place, and then costs a query nothing more.
            if is_next && (is_small || segment.stored.is_none()) || following > 0 && is_due(segment)
            {
                from = at;
            }
        }
        from
    }

    fn rebuilt<B: Builder<S>>(
        &self,
        range: Range<usize>,
        builder: &B,
    ) -> Result<Segment<S>, B::Error> {
        let (is_first, segments) = (range.start == 0, &self.all[range]);
        let mut ids = Ids::new(self.is_named());
        segments.iter().try_for_each(|segment| segment.copy_ids(&mut ids))?;
        let records = live_records(segments, builder)?;
        Ok(Segment::new(builder.rebuild(self.first(), records, is_first)?, ids))
    }

    /// Moves the later segments and the new records into the segment at `at`, or changes nothing.
    fn extend_or_restore<B: Builder<S>>(
        &mut self,
        at: usize,
        added: (&B::Records, &Added<'_>),
        builder: &B,
    ) -> Result<(), B::Error> {
        let (target, mut listed) = (&self.all[at], Writer::default());
        let is_minor = added.1.count < target.ids.rows() / ROWS_FOR_A_COPY && !is_due(target);
        if target.is_unverified || !is_minor {
            // Listing the arrays checks their blocks, so that none fails halfway through a change.
            target.write(&mut listed, self.first_for(at))?;
        }
        let before = match &target.stored {
            None if is_minor => None,
            None => Some(in_memory(&listed)?),
            Some(stored) => Some(stored.clone()),
        };
        // A new build could fail, so with nothing to go back to it waits for the next change.
        let outcome = self.extend(at, added, before.is_some(), builder);
        match (&outcome, before) {
            (Ok(()), _) => self.all.truncate(at + 1),
            (Err(_), None) => {}
            (Err(_), Some(before)) => {
                let Segment { structure, ids, .. } = Segment::read(before, self.first_for(at))?;
                (self.all[at].structure, self.all[at].ids) = (structure, ids);
            }
        }
        outcome
    }

    fn extend<B: Builder<S>>(
        &mut self,
        at: usize,
        (records, added): (&B::Records, &Added<'_>),
        may_rebuild: bool,
        builder: &B,
    ) -> Result<(), B::Error> {
        let (earlier, later) = self.all.split_at_mut(at + 1);
        let target = &mut earlier[at];
        if later.iter().any(|segment| segment.live() > 0) {
            builder.extend(&mut target.structure, &live_records(later, builder)?)?;
            later.iter().try_for_each(|segment| segment.copy_ids(&mut target.ids))?;
        }
        builder.extend(&mut target.structure, records)?;
        added.copy_ids(&mut target.ids)?;
        if may_rebuild && is_due(target) {
            self.all[at] = self.rebuilt(at..at + 1, builder)?;
        }
        (self.all[at].stored, self.all[at].is_unverified) = (None, false);
        Ok(())
    }
}

/// Whether a segment should be built again.
fn is_due<S: Structure>(segment: &Segment<S>) -> bool {
    segment.live() < segment.ids.rows() / 2 || segment.structure.is_outgrown()
}

fn live_records<S: Structure, B: Builder<S>>(
    segments: &[Segment<S>],
    builder: &B,
) -> Result<B::Records, B::Error> {
    let parts = segments.iter().map(|it| (&it.structure, it.live_rows().collect()));
    builder.export(&Vec::from_iter(parts))
}
