//! An index in segments, as in a log-structured merge-tree (O'Neil, Cheng, Gawlick and O'Neil, 1996).
//!
//! A stored segment never changes. New records start a small one, removed ones get tombstones, and
//! segments merge by levels, so a change writes an amount that grows with the logarithm of the
//! index's size, on average. A query asks each segment, so it has the recall of each.

mod change;
mod ids;
mod labels;
mod names;
mod search;
mod segment;
mod traits;

use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{MAX_POINTS, Result};

use self::ids::{Ids, Tombstones, inconsistent};
pub use self::labels::{IdError, Labels};
pub use self::search::Scope;
use self::segment::Segment;
pub use self::traits::{Builder, Structure};

/// Records with ids, in one or more [`Structure`]s. An id is never reused and never shifts, and a
/// change that fails leaves everything as it was.
#[derive(Debug)]
pub struct Segments<S> {
    /// Oldest first, so ids increase. There is always one, and all but the last are stored.
    all: Vec<Segment<S>>,
    /// The id of the next record added.
    next: u64,
}

/// A segment, and a row of it.
type Place = (usize, u32);

impl<S: Structure> Segments<S> {
    /// One segment of `count` records, which `build` makes once the labels have been accepted.
    ///
    /// # Errors
    ///
    /// The labels repeat or do not match the records, or that of `build`.
    pub fn new<E: From<IdError>>(
        count: usize,
        labels: &Labels,
        build: impl FnOnce() -> Result<S, E>,
    ) -> Result<Self, E> {
        let mut ids = Ids::new(matches!(labels, Labels::Names(_)));
        let added = change::Added::new(0, count, labels, ids.names.is_some())?;
        added.copy_ids(&mut ids).map_err(IdError::from)?;
        Ok(Self { all: vec![Segment::new(build()?, ids)], next: added.ids.end })
    }

    /// The number of records.
    #[must_use]
    pub fn len(&self) -> usize {
        self.all.iter().map(Segment::live).sum()
    }

    /// Whether there are no records.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number of removed records whose rows remain.
    #[must_use]
    pub fn removed(&self) -> usize {
        self.rows() - self.len()
    }

    fn rows(&self) -> usize {
        self.all.iter().map(|segment| segment.ids.rows()).sum()
    }

    /// The structure of the first segment, which is the largest.
    #[must_use]
    pub fn first(&self) -> &S {
        &self.all[0].structure
    }

    /// The structure of each segment, oldest first.
    pub fn structures(&self) -> impl ExactSizeIterator<Item = &S> {
        self.all.iter().map(|segment| &segment.structure)
    }

    /// Whether the records have names.
    #[must_use]
    pub fn is_named(&self) -> bool {
        self.all[0].ids.names.is_some()
    }

    /// The name of a record, if the records have names.
    ///
    /// # Errors
    ///
    /// No record has this id, or stored data is damaged.
    pub fn name(&self, id: u64) -> Result<Option<&str>, IdError> {
        let (segment, row) = self.place(id)?;
        Ok(self.all[segment].ids.name(row)?)
    }

    /// The id that a name stands for. Without names, a name is an id in decimal.
    ///
    /// # Errors
    ///
    /// No record has the name, or stored data is damaged.
    pub fn find(&self, name: &str) -> Result<u64, IdError> {
        match (self.place_of_name(name)?, name.parse()) {
            (Some((segment, row)), _) => Ok(self.all[segment].ids.id(row)?),
            (None, Ok(id)) if !self.is_named() => self.place(id).map(|_| id),
            (None, _) => Err(IdError::Unknown(name.into())),
        }
    }

    /// Copies of these records.
    ///
    /// # Errors
    ///
    /// No record has one of the ids, or stored data is damaged.
    pub fn export<B: Builder<S>>(&self, ids: &[u64], builder: &B) -> Result<B::Records, B::Error> {
        let places = ids.iter().map(|&id| self.place(id)).collect::<Result<Vec<_>, _>>()?;
        let part = |run: &[Place]| {
            (&self.all[run[0].0].structure, run.iter().map(|place| place.1).collect())
        };
        let mut parts = Vec::from_iter(places.chunk_by(|a, b| a.0 == b.0).map(part));
        parts.extend(ids.is_empty().then(|| (self.first(), Vec::new())));
        builder.export(&parts)
    }

    fn place(&self, id: u64) -> Result<Place, IdError> {
        let at = self.all.iter().rposition(|segment| segment.ids.least <= id).unwrap_or(0);
        let row = self.all[at].ids.row(id)?.filter(|&row| !self.all[at].removed.contains(row));
        Ok((at, row.ok_or_else(|| IdError::Unknown(id.to_string()))?))
    }

    fn place_of_name(&self, name: &str) -> Result<Option<Place>> {
        for (at, segment) in self.all.iter().enumerate() {
            if let Some(names) = &segment.ids.names
                && let Some(row) = names.find(name)?.filter(|&row| !segment.removed.contains(row))
            {
                return Ok(Some((at, row)));
            }
        }
        Ok(None)
    }

    /// What the segment at `at` may share with.
    fn first_for(&self, at: usize) -> Option<&S> {
        self.all[..at].first().map(|first| &first.structure)
    }

    /// Reads the ids and the one structure of format version 1.
    ///
    /// # Errors
    ///
    /// As for [`Store::read`].
    pub fn read_version_1(reader: &mut Reader<'_>) -> Result<Self> {
        let (ids, removed, next) = Ids::read_version_1(reader)?;
        Ok(Self { all: vec![Segment { removed, ..Segment::read_after(ids, reader, None)? }], next })
    }
}

impl<S: Structure> Store for Segments<S> {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        writer.value(&(self.next, self.all.len()))?;
        for (at, segment) in self.all.iter().enumerate() {
            writer
                .segment(segment.stored.as_deref(), |it| segment.write(it, self.first_for(at)))?;
            segment.removed.write(writer)?;
        }
        Ok(())
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let (next, count): (u64, usize) = reader.value()?;
        let (mut read, mut unused) = (Self { all: Vec::new(), next }, 0);
        for at in 0..count.max(1) {
            let mut segment = Segment::read(reader.segment()?, read.first_for(at))?;
            let Segment { ids, removed, .. } = &mut segment;
            *removed = Tombstones::read(reader, ids.rows())?;
            if ids.least < unused || at > 0 && ids.names.is_some() != read.is_named() {
                return Err(inconsistent());
            }
            unused = ids.least + ids.rows() as u64;
            read.all.push(segment);
        }
        if unused <= next && read.rows() <= MAX_POINTS { Ok(read) } else { Err(inconsistent()) }
    }
}
