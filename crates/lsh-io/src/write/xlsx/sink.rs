//! Where the kept rows of a sheet go.

use crate::Result;
use crate::read::xlsx::{Cell, Workbook};

pub(super) trait Sink {
    /// Starts the rows of one input.
    fn start(&mut self, _book: &mut Workbook, _sheet: &str) -> Result<()> {
        Ok(())
    }

    /// Writes a row after `gap` blank ones.
    fn row(&mut self, gap: usize, cells: &[Cell]) -> Result<()>;
}
