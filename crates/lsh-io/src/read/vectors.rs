//! Gathers vectors, codes or sets in memory, and moves them to disk when they outgrow the budget.

use std::mem::take;
use std::path::Path;

use bytemuck::Pod;
use lsh_cells::Vectors;
use lsh_core::{Matrix, Points, PointsMut, Ragged, SparseEntry};

use super::rows::Rows;
use crate::content::Kind;
use crate::error::AtPath;
use crate::spill::SpillWriter;
use crate::{Content, Error, ReadOptions, Result, Rounding, Spilled};

/// The kind says which collection holds the values, until `spill` takes them over.
pub(super) struct VectorWriter {
    kind: Kind,
    budget: u64,
    floats: Vec<f32>,
    /// Stands in for `floats` until a value needs an `f32`.
    narrow: Option<Vectors>,
    /// The rows that there will be, as far as is known, while they are narrow.
    expected: usize,
    bytes: Vec<u8>,
    sparse: Ragged<SparseEntry>,
    sets: Ragged<u64>,
    rounding: Rounding,
    spill: Option<SpillWriter>,
}

impl VectorWriter {
    pub(super) fn new(kind: Kind, options: &ReadOptions) -> Self {
        let narrow = match (kind, options.narrow, options.memory) {
            (Kind::Dense(width), true, None) => {
                Matrix::new(width, Vec::new()).ok().map(Vectors::U8)
            }
            _ => None,
        };
        Self {
            kind,
            budget: options.memory.unwrap_or(u64::MAX),
            floats: Vec::new(),
            narrow,
            expected: 0,
            bytes: Vec::new(),
            sparse: Ragged::default(),
            sets: Ragged::default(),
            rounding: Rounding::default(),
            spill: None,
        }
    }

    /// What the user must be told about the rounding of all values so far.
    pub(super) fn warning(&self) -> Option<String> {
        self.rounding.warning()
    }

    /// The bytes of every record, if all have the same.
    fn stride(&self) -> Option<usize> {
        match self.kind {
            Kind::Dense(width) => Some(width * size_of::<f32>()),
            Kind::Bits(width) => Some(width),
            Kind::Sparse | Kind::Sets => None,
        }
    }

    /// Makes room, in memory or on disk, for `rows` more records with `entries` entries or tokens.
    pub(super) fn reserve(&mut self, path: &Path, rows: usize, entries: usize) -> Result<()> {
        if self.spill.is_some() {
            return Ok(());
        }
        let too_large = |_| Error::file(path, "its vectors do not fit in memory");
        if let Some(narrow) = &self.narrow {
            if narrow.len().saturating_add(rows) <= self.expected {
                return Ok(());
            }
            self.expected = narrow.len().saturating_add(rows);
            // The type is not known yet, so this only refuses what would fit in none.
            let least = rows.saturating_mul(narrow.width());
            return Vec::<u8>::new().try_reserve(least).map_err(too_large);
        }
        const { assert!(size_of::<SparseEntry>() == size_of::<u64>()) };
        let entries = (self.sparse.elements() + self.sets.elements() + entries) * size_of::<u64>();
        let offsets = (self.sparse.len() + self.sets.len()) * size_of::<u64>();
        let held = size_of_val(&*self.floats) + self.bytes.len() + entries + offsets;
        let more = (rows as u64).saturating_mul(self.stride().unwrap_or(size_of::<u64>()) as u64);
        if more.saturating_add(held as u64) > self.budget {
            return self.move_to_disk(path);
        }
        match self.kind {
            Kind::Dense(width) => self.floats.try_reserve(rows.saturating_mul(width)),
            Kind::Bits(width) => self.bytes.try_reserve(rows.saturating_mul(width)),
            Kind::Sparse | Kind::Sets => Ok(()),
        }
        .map_err(too_large)
    }

    fn move_to_disk(&mut self, path: &Path) -> Result<()> {
        let mut spill = SpillWriter::new(self.stride());
        spill.append(&take(&mut self.floats), &[]).at_temporary_folder()?;
        spill.append(&take(&mut self.bytes), &[]).at_temporary_folder()?;
        spill_ragged(path, &take(&mut self.sparse), &mut spill)?;
        spill_ragged(path, &take(&mut self.sets), &mut spill)?;
        self.spill = Some(spill);
        Ok(())
    }

    pub(super) fn append(&mut self, path: &Path, rows: &Rows) -> Result<()> {
        self.reserve(path, rows.ends.len(), rows.entries.len() + rows.tokens.len())?;
        self.rounding.merge(&rows.rounding);
        if let Some(mut narrow) = self.narrow.take() {
            let failed = |cause| Error::file(path, cause);
            narrow.add(&matrix(narrow.width(), rows.floats.clone())?).map_err(failed)?;
            match narrow {
                Vectors::F32(wide) => {
                    self.reserve(path, self.expected, 0)?;
                    self.floats.extend_from_slice(wide.rows(0..wide.len()).map_err(failed)?);
                }
                narrow => self.narrow = Some(narrow),
            }
            return Ok(());
        }
        if let Some(spill) = &mut self.spill {
            let written = match self.kind {
                Kind::Dense(_) => spill.append(&rows.floats, &rows.ends),
                Kind::Bits(_) => spill.append(&rows.bytes, &rows.ends),
                Kind::Sparse => spill.append(&rows.entries, &rows.ends),
                Kind::Sets => spill.append(&rows.tokens, &rows.ends),
            };
            return written.at_temporary_folder();
        }
        match self.kind {
            Kind::Dense(_) => self.floats.extend_from_slice(&rows.floats),
            Kind::Bits(_) => self.bytes.extend_from_slice(&rows.bytes),
            Kind::Sparse => extend_ragged(path, &mut self.sparse, &rows.entries, &rows.ends)?,
            Kind::Sets => extend_ragged(path, &mut self.sets, &rows.tokens, &rows.ends)?,
        }
        Ok(())
    }

    pub(super) fn finish(self) -> Result<Content> {
        if let Some(narrow) = self.narrow {
            return Ok(Content::Narrow(narrow));
        }
        match (self.spill, self.kind) {
            (Some(spill), kind) => {
                Ok(Content::Spilled(Spilled::new(kind, spill.finish().at_temporary_folder()?)))
            }
            (None, Kind::Dense(width)) => matrix(width, self.floats).map(Content::Dense),
            (None, Kind::Bits(width)) => matrix(width, self.bytes).map(Content::Bits),
            (None, Kind::Sparse) => Ok(Content::Sparse(self.sparse)),
            (None, Kind::Sets) => Ok(Content::Sets(self.sets)),
        }
    }
}

fn extend_ragged<T: Pod + Sync>(
    path: &Path,
    all: &mut Ragged<T>,
    values: &[T],
    ends: &[usize],
) -> Result<()> {
    let mut start = 0;
    for &end in ends {
        all.push(&values[start..end]).map_err(|cause| Error::file(path, cause))?;
        start = end;
    }
    Ok(())
}

fn spill_ragged<T: Pod + Sync>(
    path: &Path,
    all: &Ragged<T>,
    spill: &mut SpillWriter,
) -> Result<()> {
    (0..all.len()).try_for_each(|row| {
        let values = all.point(row).map_err(|cause| Error::file(path, cause))?;
        spill.append(values, &[values.len()]).at_temporary_folder()
    })
}

pub(super) fn matrix<T: Pod>(width: usize, mut values: Vec<T>) -> Result<Matrix<T>> {
    values.shrink_to_fit();
    Matrix::new(width, values).map_err(|error| Error::Usage(error.to_string()))
}
