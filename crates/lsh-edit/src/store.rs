//! Storing an index.

use lsh_core::recall::Calibration;
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Error, Result, Strings};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::bounds::Bounds;
use crate::hashed::Hashed;
use crate::index::EditIndex;
use crate::signatures::Signatures;

/// The rows planned for, and whether there are tables and bounds.
type Header = (usize, bool, bool);

impl Store for EditIndex {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        self.write_with(writer, &self.signatures.is_some())?;
        self.signatures.iter().try_for_each(|signatures| signatures.write(writer))
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let (index, is_signed) = Self::read_with::<bool>(reader)?;
        let signatures = is_signed.then(|| Signatures::read(reader)).transpose()?;
        if signatures.as_ref().is_some_and(|signatures| signatures.rows() as usize > index.len()) {
            return Err(Error::damaged("more strings are signed than there are"));
        }
        Ok(Self { signatures, ..index })
    }
}

/// The two layouts of `lsh-auto`'s files that have no signatures. The later keeps that crate's
/// settings after the header.
#[doc(hidden)]
impl EditIndex {
    pub fn write_with<'a>(
        &'a self,
        writer: &mut Writer<'a>,
        settings: &impl Serialize,
    ) -> Result<()> {
        writer.value(&(self.header(), settings, self.ranges()))?;
        self.write_body(writer)
    }

    pub fn read_with<T: DeserializeOwned>(reader: &mut Reader<'_>) -> Result<(Self, T)> {
        let (header, settings, ranges) = reader.value()?;
        Ok((Self::read_body(reader, header, ranges)?, settings))
    }

    /// Whether the first layout, which has no calibration for range queries, holds all of the index.
    pub fn fits_first_layout(&self) -> bool {
        self.ranges().is_none()
    }

    pub fn write_first_layout<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        writer.value(&self.header())?;
        self.write_body(writer)
    }

    pub fn read_first_layout(reader: &mut Reader<'_>) -> Result<Self> {
        let header = reader.value()?;
        Self::read_body(reader, header, None)
    }

    fn header(&self) -> Header {
        (self.planned_rows, self.hashed.is_some(), self.bounds.is_some())
    }

    fn ranges(&self) -> Option<&Calibration<u32>> {
        self.hashed.as_ref()?.ranges.as_ref()
    }

    fn write_body<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        if let Some(hashed) = &self.hashed {
            writer.value(&(&hashed.nearest, hashed.exact_budget))?;
            hashed.tables.write(writer)?;
        }
        self.bounds.iter().try_for_each(|bounds| bounds.write(writer))?;
        self.rest.write(writer)
    }

    fn read_body(
        reader: &mut Reader<'_>,
        (planned_rows, has_tables, has_bounds): Header,
        ranges: Option<Calibration<u32>>,
    ) -> Result<Self> {
        let mut hashed = None;
        if has_tables {
            let (nearest, exact_budget) = reader.value()?;
            hashed = Some(Hashed { tables: Store::read(reader)?, nearest, ranges, exact_budget });
        }
        let bounds = has_bounds.then(|| Bounds::read(reader)).transpose()?;
        let rest = Strings::read(reader)?;
        let index = Self { hashed, bounds, rest, signatures: None, planned_rows };
        if index.bounds.as_ref().is_some_and(|bounds| bounds.codes().len() != index.len()) {
            return Err(Error::damaged("the strings and their profiles differ in number"));
        }
        Ok(index)
    }
}
