//! Answering queries, and measuring their recall.

use lsh_core::Progress as _;
use lsh_core::{Answer, Seed, recall};
use lsh_index::segments::Scope;

use super::{Hit, Hits, Index, Search};
use crate::engine::{Engine, Request, shingled};
use crate::{Data, Plan, Result};

/// The most queries answered between two looks at the watch.
const BATCH: usize = 8192;
/// Costly queries come in smaller batches, in which a thread meets about this many points.
const BATCH_POINTS: usize = 1 << 27;

impl Index {
    /// Answers each of `queries`, in parallel.
    ///
    /// # Errors
    ///
    /// A query does not suit the index, a setting is out of range, the index is damaged, or the
    /// search is cancelled.
    pub fn search(&self, queries: &Data, search: &Search<'_>) -> Result<Vec<Hits>> {
        let mut results = Vec::with_capacity(queries.len());
        self.search_each(queries, search, &mut |_, hits| {
            results.push(hits);
            Ok(())
        })?;
        Ok(results)
    }

    /// Like [`search`](Self::search), but hands each query's position and result to `sink` in
    /// order, so that they need not all be in memory.
    ///
    /// # Errors
    ///
    /// Those of [`search`](Self::search), and the first of `sink`.
    pub fn search_each(
        &self,
        queries: &Data,
        search: &Search<'_>,
        sink: &mut dyn FnMut(usize, Hits) -> Result<()>,
    ) -> Result<()> {
        queries.warn_of_zero_vectors(self.metric(), &search.watch);
        self.segments.first().warn_of(queries, &search.watch);
        let step_for = |points: usize| {
            ((BATCH_POINTS / points.max(1)).max(32) * rayon::current_num_threads()).min(BATCH)
        };
        // Until some are answered, each query is taken to scan.
        let (mut start, mut step) = (0, step_for(self.len()));
        search.want(self.metric())?;
        while start < queries.len() {
            let answers = if start == 0 && queries.len() <= step {
                self.answer(queries, search)
            } else {
                self.answer(&queries.select(start..queries.len().min(start + step))?, search)
            };
            let answers = answers.map_err(|error| error.renumber(|row| start + row))?;
            search.watch.advance(answers.len() as u64)?;
            let met: u64 =
                answers.iter().map(|it| it.stats.candidates.max(it.stats.distances)).sum();
            step = step_for(met as usize / answers.len().max(1));
            for answer in answers {
                sink(start, self.hits(answer, search)?)?;
                start += 1;
            }
        }
        Ok(())
    }

    /// What would answer `search`.
    ///
    /// # Errors
    ///
    /// A setting is out of range, or does not suit the metric.
    pub fn plan_for(&self, search: &Search<'_>) -> Result<Plan> {
        let mut plans = Vec::new();
        self.ask_each(search, |engine, request| {
            plans.push(engine.plan(Some(request)));
            Ok(Vec::new())
        })?;
        Ok(plans.into_iter().reduce(Plan::weakened).unwrap_or_else(|| self.plan()))
    }

    /// The recall that `search` delivers on a random `sample` of `queries`, against the exact scan.
    /// A neighbour counts when it is no farther than the last true one. There is no recall when
    /// the exact answers are all empty.
    ///
    /// # Errors
    ///
    /// Those of [`search`](Self::search).
    pub fn check(&self, queries: &Data, search: &Search<'_>, sample: usize) -> Result<Option<f64>> {
        let rows = Seed::default().random().sample(queries.len(), sample);
        let queries = queries.select(rows.iter().copied())?;
        let answer_all = |search: &Search<'_>| {
            self.answer(&queries, search).map_err(|error| error.renumber(|row| rows[row]))
        };
        Ok(recall::measure(&answer_all(search)?, &answer_all(&search.clone().recall(1.0))?))
    }

    fn answer(&self, queries: &Data, search: &Search<'_>) -> Result<Vec<Answer>> {
        // The segments share the work of shingling.
        let shared = || shingled(queries, self.metric(), &self.settings.distance());
        let sets = if self.segments() > 1 { shared()? } else { None };
        self.ask_each(search, |engine, it| engine.search(sets.as_ref().unwrap_or(queries), it))
    }

    fn ask_each(
        &self,
        search: &Search<'_>,
        mut ask: impl FnMut(&dyn Engine, &Request<'_>) -> Result<Vec<Answer>>,
    ) -> Result<Vec<Answer>> {
        let (bound, recall) = (search.closeness, search.recall);
        let guaranteed = search.guaranteed || self.settings.guaranteed;
        self.segments.search(search.want(self.metric())?, search.filter, |engine, scope| {
            let Scope { want, filter, passing, limits, .. } = scope;
            ask(&**engine, &Request { want, bound, recall, guaranteed, filter, passing, limits })
        })
    }

    fn hits(&self, answer: Answer, search: &Search<'_>) -> Result<Hits> {
        let hits = answer.neighbours.into_iter().map(|neighbour| {
            let score = self.metric().score(neighbour.distance, search.closeness);
            Ok(Hit { id: self.segments.id(neighbour.id)?, score })
        });
        Ok(Hits { hits: hits.collect::<Result<_>>()?, stats: answer.stats })
    }
}
