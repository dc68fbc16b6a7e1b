//! One segment: a structure, its ids and its tombstones.

use std::sync::Arc;

use lsh_core::store::{self, Reader, Store, Writer};
use lsh_core::{Error, Result};

use super::Structure;
use super::ids::{Ids, Tombstones};

#[derive(Debug)]
pub(super) struct Segment<S> {
    pub(super) structure: S,
    pub(super) ids: Ids,
    pub(super) removed: Tombstones,
    /// The stored form of the structure and the ids, unless they have changed since.
    pub(super) stored: Option<Arc<dyn store::Segment>>,
    /// Whether they may hold stored blocks that have not been checked.
    pub(super) is_unverified: bool,
}

impl<S: Structure> Segment<S> {
    pub(super) fn new(structure: S, ids: Ids) -> Self {
        Self { structure, ids, removed: Tombstones::default(), stored: None, is_unverified: false }
    }

    pub(super) fn live(&self) -> usize {
        self.ids.rows() - self.removed.len()
    }

    pub(super) fn live_rows(&self) -> impl Iterator<Item = u32> {
        (0..self.ids.rows() as u32).filter(|&row| !self.removed.contains(row))
    }

    /// Appends the ids of the rows that are not removed to `ids`.
    pub(super) fn copy_ids(&self, ids: &mut Ids) -> Result<()> {
        self.live_rows().try_for_each(|row| ids.push(self.ids.id(row)?, self.ids.name(row)?))
    }

    /// Writes all but the tombstones.
    pub(super) fn write<'a>(&'a self, writer: &mut Writer<'a>, first: Option<&S>) -> Result<()> {
        self.ids.write(writer)?;
        self.structure.write(writer, first)
    }

    pub(super) fn read(stored: Arc<dyn store::Segment>, first: Option<&S>) -> Result<Self> {
        let read = Reader::whole(&stored, |it| Self::read_after(Ids::read(it)?, it, first))?;
        Ok(Self { stored: Some(stored), ..read })
    }

    pub(super) fn read_after(ids: Ids, reader: &mut Reader<'_>, first: Option<&S>) -> Result<Self> {
        let structure = S::read(reader, first)?;
        if structure.rows() != ids.rows() {
            return Err(Error::damaged("the ids and the points differ in number"));
        }
        Ok(Self { is_unverified: true, ..Self::new(structure, ids) })
    }
}
