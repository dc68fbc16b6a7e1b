//! The values that records are compared by, in memory or on disk.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;
use lsh_cells::Vectors;
use lsh_core::{Matrix, Ragged, SparseEntry};

use crate::Texts;
use crate::spill::Spill;

/// The values that a data set's records are compared by.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Content {
    /// Texts.
    Texts(Texts),
    /// Vectors, all of whose values are finite.
    Dense(Matrix<f32>),
    /// Sparse vectors.
    Sparse(Ragged<SparseEntry>),
    /// Codes of eight bits a byte.
    Bits(Matrix<u8>),
    /// Vectors or codes that outgrew [`ReadOptions::memory`](crate::ReadOptions::memory).
    Spilled(Spilled),
    /// Finite vectors in less room than `f32`, for [`ReadOptions::narrow`](crate::ReadOptions::narrow).
    Narrow(Vectors),
    /// Sets of token hashes or of column numbers, in any order and with their repeats.
    Sets(Ragged<u64>),
}

/// Which kind of values was spilled, with the width of a row.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Kind {
    Dense(usize),
    Sparse,
    Bits(usize),
    Sets,
}

/// Vectors or codes in an unnamed temporary file. Clones share it, and threads may read it at once.
///
/// # Example
///
/// ```
/// use lsh_io::{Content, Dataset, ReadOptions, Want};
///
/// let mut options = ReadOptions::default();
/// (options.want, options.memory) = (Want::Vectors, Some(16));
/// let mut dataset = Dataset::from_bytes("points.txt", b"1 2\n3 4\n5 6\n", &options)?;
/// let Some(Content::Spilled(points)) = dataset.take_content() else { panic!("24 bytes fit") };
/// let Content::Dense(ends) = points.load(&[0, 2])? else { panic!("expected vectors") };
/// assert_eq!(ends.rows(0..2)?, [1.0, 2.0, 5.0, 6.0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Spilled {
    kind: Kind,
    spill: Arc<Spill>,
}

impl Spilled {
    pub(crate) fn new(kind: Kind, spill: Spill) -> Self {
        Self { kind, spill: Arc::new(spill) }
    }

    /// The number of records.
    #[must_use]
    pub fn records(&self) -> usize {
        self.spill.records()
    }

    /// About how many bytes these records take once loaded.
    #[must_use]
    pub fn bytes(&self, records: Range<usize>) -> u64 {
        let offsets = match self.kind {
            Kind::Sparse | Kind::Sets => {
                records.end.min(self.records()).saturating_sub(records.start)
            }
            Kind::Dense(_) | Kind::Bits(_) => 0,
        };
        self.spill.bytes(records) + (offsets * size_of::<u64>()) as u64
    }

    /// The records at `rows`, in that order, as [`Content::Dense`], [`Content::Sparse`],
    /// [`Content::Bits`] or [`Content::Sets`]. Each ascending run of adjacent rows takes one read.
    /// Loading no rows tells the kind and the width.
    ///
    /// # Errors
    ///
    /// A row does not exist, the rows do not fit in memory, or the temporary file cannot be read.
    pub fn load(&self, rows: &[u32]) -> io::Result<Content> {
        if let Some(row) = rows.iter().find(|&&row| row as usize >= self.records()) {
            return Err(io::Error::other(format!("there is no record {row}")));
        }
        let content = match self.kind {
            Kind::Dense(width) => Matrix::new(width, self.spill.read(rows)?).map(Content::Dense),
            Kind::Bits(width) => Matrix::new(width, self.spill.read(rows)?).map(Content::Bits),
            Kind::Sparse => Ok(Content::Sparse(self.load_ragged(rows)?)),
            Kind::Sets => Ok(Content::Sets(self.load_ragged(rows)?)),
        };
        content.map_err(io::Error::other)
    }

    fn load_ragged<T: Pod + Sync>(&self, rows: &[u32]) -> io::Result<Ragged<T>> {
        let bytes = |&row: &u32| self.spill.bytes(row as usize..row as usize + 1);
        let lengths = rows.iter().map(|row| bytes(row) as usize / size_of::<T>());
        Ragged::from_lengths(lengths, self.spill.read(rows)?).map_err(io::Error::other)
    }
}
