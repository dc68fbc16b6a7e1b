//! The names of a segment's rows, with a hash table (linear probing) that is searched in the file.

use std::sync::OnceLock;

use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Array, Error, Points, PointsMut, Result, Strings, hash_token};

#[derive(Debug, Default)]
pub(super) struct Names {
    names: Strings,
    /// For each name, one more than its last row; 0 is an empty slot. It is made when first needed.
    table: OnceLock<Array<u32>>,
}

/// At most three slots in four are used.
fn slots_for(rows: usize) -> usize {
    (rows + rows / 3 + 1).next_power_of_two()
}

impl From<Strings> for Names {
    fn from(names: Strings) -> Self {
        Self { names, table: OnceLock::new() }
    }
}

impl Names {
    pub(super) fn len(&self) -> usize {
        self.names.len()
    }

    pub(super) fn get(&self, row: u32) -> Result<&str> {
        self.names.point(row as usize)
    }

    /// The last row with this name. Any earlier one has been removed.
    pub(super) fn find(&self, name: &str) -> Result<Option<u32>> {
        let table = self.table()?;
        Ok(table.get(slot(table, &self.names, name.as_bytes())?)?.checked_sub(1))
    }

    pub(super) fn push(&mut self, name: &str) -> Result<()> {
        let rows = self.len() + 1;
        let table = self.table.take().filter(|table| table.len() == slots_for(rows));
        self.names.push(name)?;
        // A table that is full or damaged is made again.
        if let Some(mut table) = table
            && enter(&mut table, &self.names, rows - 1).is_ok()
        {
            self.table = table.into();
        }
        Ok(())
    }

    fn table(&self) -> Result<&Array<u32>> {
        if let Some(table) = self.table.get() {
            return Ok(table);
        }
        let mut table = vec![0; slots_for(self.len())].into();
        (0..self.len()).try_for_each(|row| enter(&mut table, &self.names, row))?;
        Ok(self.table.get_or_init(|| table))
    }
}

/// The slot that has `name`, or else the empty one that would.
fn slot(table: &Array<u32>, names: &Strings, name: &[u8]) -> Result<usize> {
    let (first, mask) = (hash_token(name) as usize, table.len() - 1);
    for slot in (0..table.len()).map(|step| first.wrapping_add(step) & mask) {
        match table.get(slot)?.checked_sub(1) {
            Some(row) if names.raw(row as usize)? != name => {}
            _ => return Ok(slot),
        }
    }
    Err(Error::damaged("the table of names is full"))
}

fn enter(table: &mut Array<u32>, names: &Strings, row: usize) -> Result<()> {
    let slot = slot(table, names, names.raw(row)?)?;
    table.to_mut()?[slot] = row as u32 + 1;
    Ok(())
}

impl Store for Names {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        self.names.write(writer)?;
        self.table()?.write(writer)
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let (names, table) = (Strings::read(reader)?, Array::read(reader)?);
        if table.len() != slots_for(names.len()) {
            return Err(Error::damaged("the table of names has the wrong size"));
        }
        Ok(Self { names, table: table.into() })
    }
}
