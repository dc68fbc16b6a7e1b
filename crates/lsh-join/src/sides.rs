//! The rows of one collection, or of two end to end.

use lsh_core::{MAX_POINTS, check};

/// How many records a join has. The rows of a second collection follow those of the first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Sides {
    rows: u32,
    split: Option<u32>,
}

impl Sides {
    /// The sides of a join within `first` records, or between them and `second` others.
    ///
    /// # Errors
    ///
    /// There are more than [`MAX_POINTS`] in all.
    pub fn new(first: usize, second: Option<usize>) -> lsh_core::Result<Self> {
        let rows = first.saturating_add(second.unwrap_or(0));
        check::count("the number of records", rows.max(1), MAX_POINTS)?;
        Ok(Self { rows: rows as u32, split: second.map(|_| first as u32) })
    }

    /// The records of both collections.
    #[must_use]
    pub fn rows(self) -> usize {
        self.rows as usize
    }

    /// The first row of the second collection, if there is one.
    #[must_use]
    pub fn split(self) -> Option<u32> {
        self.split
    }

    /// The collection of `row`, 0 or 1, and its position there.
    #[must_use]
    pub fn locate(self, row: u32) -> (usize, usize) {
        match self.split {
            Some(split) if row >= split => (1, (row - split) as usize),
            _ => (0, row as usize),
        }
    }

    /// Refuses `values` unless each row has one.
    pub(crate) fn check_one_each(self, name: &'static str, values: &[u32]) -> lsh_core::Result<()> {
        if values.len() == self.rows() {
            return Ok(());
        }
        let expected = format!("{}, one for each record", self.rows);
        Err(lsh_core::Error::parameter(name, expected, values.len()))
    }

    /// The rows of each of two collections, among these that ascend.
    pub(crate) fn cut(self, rows: &[u32]) -> (&[u32], &[u32]) {
        rows.split_at(rows.partition_point(|&row| self.asks(row)))
    }

    /// The first row that can be the second of a pair with `row`.
    pub(crate) fn first_partner(self, row: u32) -> u32 {
        self.split.unwrap_or(row + 1)
    }

    /// Whether `row` can be the first of a pair.
    pub(crate) fn asks(self, row: u32) -> bool {
        self.split.is_none_or(|split| row < split)
    }
}
