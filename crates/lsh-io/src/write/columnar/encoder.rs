//! What turns batches into the bytes of a Parquet or an Arrow file.

use arrow_array::ArrayRef;

use crate::columnar::{Fault, Table};

pub(super) trait Encoder: Send {
    /// Starts on the rows of `table`, which has each column of the output at these positions.
    fn begin(&mut self, _table: &mut Table, _positions: &[Option<usize>]) {}

    /// Takes an array for each column. Its type need only conform to the column's.
    fn write(&mut self, columns: &[ArrayRef]) -> Result<(), Fault>;

    /// Keeps the rows so far in a row group of their own.
    fn end_group(&mut self) -> Result<(), Fault> {
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Fault>;

    /// The bytes that are ready, for the caller to write and clear.
    fn bytes(&mut self) -> &mut Vec<u8>;
}
