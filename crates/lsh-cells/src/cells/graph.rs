//! The k-nearest-neighbour graph, as a join of the cells with themselves.
//!
//! The points ask in the order of their cells, so that those of one batch probe the same few cells
//! and verify the same few points. And since the askers are the very points that calibration
//! sampled, they need no effort for queries unlike them.

use std::ops::Range;

use lsh_core::{Answer, Error, Progress, Result};

use super::Cells;
use crate::Search;
use crate::curve::Askers;
use crate::search::Query;
use crate::vectors::Rows;

/// Points that ask between two reports of progress.
const BATCH: usize = 8192;

impl Cells {
    /// For each of `rows`, its neighbours among all the other rows. Each row is a step of `progress`.
    ///
    /// # Errors
    ///
    /// A row does not exist, the recall or the radius is out of range, stored data is damaged, or
    /// `progress` stops the work.
    ///
    /// # Example
    ///
    /// ```
    /// use lsh_cells::{BuildOptions, Cells, Distance, Matrix, Search};
    ///
    /// let squares = Matrix::from_rows(1, (0..100).map(|n| [(n * n) as f32]))?;
    /// let cells = Cells::build(squares, Distance::Euclidean, &BuildOptions::new())?;
    /// let graph = cells.graph(0..100, &Search::nearest(2).recall(0.99), &())?;
    /// assert!(graph[50].neighbours.iter().map(|found| found.id).eq([49, 51]));
    /// # Ok::<(), lsh_cells::Error>(())
    /// ```
    pub fn graph(
        &self,
        rows: Range<u32>,
        search: &Search<'_>,
        progress: &dyn Progress,
    ) -> Result<Vec<Answer>> {
        if let Some(last) = rows.clone().last().filter(|&last| last as usize >= self.points.len()) {
            return Err(Error::UnknownId(last));
        }
        let mut graph = vec![Answer::default(); rows.len()];
        for batch in self.in_cell_order(rows.clone())?.chunks(BATCH) {
            let points = Rows::from(&self.points).points(batch)?;
            let queries = points.iter().zip(batch).map(|(point, &row)| Query::of_row(point, row));
            let answers = self.answer(&Vec::from_iter(queries), search, Askers::Points)?;
            for (answer, row) in answers.into_iter().zip(batch) {
                graph[(row - rows.start) as usize] = answer;
            }
            progress.advance(batch.len() as u64)?;
        }
        Ok(graph)
    }

    /// `rows` by the cell that lists each nearest to its centre.
    fn in_cell_order(&self, rows: Range<u32>) -> Result<Vec<u32>> {
        let mut homes = vec![(f32::INFINITY, u32::MAX); rows.len()];
        for cell in 0..self.cells() {
            for (id, square) in
                self.blocks.cell(cell)?.squares().filter(|(id, _)| rows.contains(id))
            {
                let home = &mut homes[(id - rows.start) as usize];
                if square < home.0 {
                    *home = (square, cell as u32);
                }
            }
        }
        let mut order: Vec<u32> = rows.clone().collect();
        order.sort_by_key(|&row| homes[(row - rows.start) as usize].1);
        Ok(order)
    }
}
