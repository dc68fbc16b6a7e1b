//! The neighbour graph of dense vectors, as `lsh-cells` finds it with no index.

use std::ops::Range;

use lsh_cells::{NnDescent, Vectors};
use lsh_core::{Answer, Progress};
use lsh_join::{NearestIndex, Records as _};

use super::searched::Searched;
use crate::engine::cells_kernel;
use crate::{Data, DataKind, Error, Plan, Promise, Result, Structure};

/// Every row's answer, found at once.
pub(super) struct Descended(Vec<Answer>);

impl Descended {
    /// `None` unless `rows` are all of one collection, and NN-descent serves them and the options.
    pub(super) fn new(
        join: &Searched<'_>,
        rows: &[u32],
        queries: &[u32],
        k: usize,
    ) -> Result<Option<Self>> {
        let (goal, options) = (join.goal, &join.options);
        // Its sample says nothing of the few neighbours that a bound may leave.
        let is_free =
            options.structure.is_none() && options.family.is_none() && options.closeness.is_none();
        let is_free = is_free && !join.is_small_block(rows, queries);
        let vectors = options.vectors(goal.metric, DataKind::Dense).ok();
        let kernel = vectors.and_then(|vectors| cells_kernel(vectors, options));
        let Some(distance) = kernel.filter(|_| is_free && rows == queries) else { return Ok(None) };
        let spare =
            options.memory.map_or(u64::MAX, |budget| budget.saturating_sub(join.bytes()) / 2);
        let descent = NnDescent::new(k).recall(goal.recall).seed(options.seed).memory(spare);
        join.warn_of_blanks();
        let graph = join.with(rows, |data| match data {
            Data::Dense(points) => {
                Ok(descent.graph(&Vectors::F32(points), distance, &options.watch)?)
            }
            _ => Ok(None),
        })?;
        if graph.is_some() {
            join.note(
                Plan::new(goal.metric, Structure::Cells, Promise::Calibrated)
                    .detail("with", "NN-descent"),
            );
        }
        Ok(graph.map(Self))
    }
}

impl NearestIndex for Descended {
    fn search(&self, _: &[u32]) -> lsh_join::Result<Vec<Answer>> {
        Err(Error::Usage("a neighbour graph answers only for its own rows".into()).into())
    }

    fn graph(&self, rows: Range<u32>, progress: &dyn Progress) -> lsh_join::Result<Vec<Answer>> {
        progress.advance(rows.len() as u64)?;
        Ok(self.0[rows.start as usize..rows.end as usize].to_vec())
    }

    fn own_distance(&self, _: u32) -> lsh_join::Result<f64> {
        Ok(0.0)
    }
}
