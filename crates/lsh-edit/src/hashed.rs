//! Tables of distance-based hashes (Athitsos and others, 2008), for strings whose profiles rule out
//! too little.

use std::ops::ControlFlow;

use lsh_core::recall::{Calibration, Trial};
use lsh_core::{Banding, Points, Result, Strings, Want};
use lsh_dbh::DistanceBased;
use lsh_index::{ClosePairs, Scan, Tables, Tuning, batch};

use crate::bounds::Around;
use crate::levenshtein::Levenshtein;
use crate::options::Options;
use crate::samples::{Example, ONE_SIDED_EDITS, distinct_sample};
use crate::search::Search;

/// The queries that the calibration draws on for each distance.
pub(crate) const POOLED_QUERIES: usize = 100;
/// The strings from which each harder kind of query is made.
const EDITED_STRINGS: usize = 200;

pub(crate) type Family = DistanceBased<str, Levenshtein>;

pub(crate) struct Hashed {
    pub(crate) tables: Tables<Family, Strings, Levenshtein>,
    pub(crate) nearest: Calibration<u32>,
    /// A file of the first release has none, so its range queries are exact until it is changed.
    pub(crate) ranges: Option<Calibration<u32>>,
    /// The true distances that a query may spend on an exact search before it turns to the tables.
    pub(crate) exact_budget: usize,
}

impl Hashed {
    pub(crate) fn build(
        strings: Strings,
        (family, banding): (Family, Banding),
        examples: &[Example],
        options: &Options<'_>,
    ) -> Result<Self> {
        let exact_budget = if options.structure.is_some() { 0 } else { 2 * family.pivots() };
        let (scan, progress) = (Scan::new(strings, Levenshtein)?, options.progress);
        let tables = Tables::build_with_progress(scan, family, banding, options.seed, progress)?;
        let find = |query: &str, rows: &[u32]| {
            progress.advance(0).and_then(|()| tables.first_collisions(query, rows))
        };
        let trials = batch(&Vec::from_iter(examples.iter().enumerate()), |&(query, example)| {
            let rows: Vec<_> = example.neighbours.iter().map(|n| n.id).collect();
            let found = example.neighbours.iter().zip(find(&example.query, &rows)?);
            Ok(Vec::from_iter(found.map(|(n, table)| Trial::new(query, n.distance as u32, table))))
        })?;
        let strings = tables.scan().points();
        let rows = distinct_sample(strings, EDITED_STRINGS, options.seed.derive(3))?;
        let edited = |edit: fn(&str, usize) -> String, edits: u32| {
            let find = |&row: &usize| {
                Ok(find(&edit(strings.point(row)?, edits as usize), &[row as u32])?[0])
            };
            batch(&rows, find)
        };
        let nearest = Calibration::new(trials.concat(), banding.tables(), POOLED_QUERIES);
        let mut ranges = nearest.clone();
        for edit in ONE_SIDED_EDITS {
            ranges.lower(|edits| edited(edit, edits))?;
        }
        let tuning = Tuning::new(options.recall).seed(options.seed.derive(4)).progress(progress);
        let tuning = options.samples.map_or(tuning, |samples| tuning.sample_queries(samples));
        ClosePairs::up_to(tables.scan(), tuning, reach(examples), POOLED_QUERIES)?
            .lower(&mut ranges, &|query, row| Ok(find(query, &[row])?[0]))?;
        Ok(Self { tables, nearest, ranges: Some(ranges), exact_budget })
    }

    /// The tables to read for `recall` of the neighbours up to `limit` away, if that is known.
    pub(crate) fn needed(&self, want: Want, limit: u32, recall: f64) -> Option<usize> {
        match want {
            Want::Nearest(_) => self.nearest.buckets(limit, recall),
            Want::Within(_) => self.ranges.as_ref()?.buckets(limit, recall),
        }
    }

    pub(crate) fn strings(&self) -> &Strings {
        self.tables.scan().points()
    }

    pub(crate) fn banding(&self) -> Banding {
        self.tables.banding()
    }

    pub(crate) fn pivots(&self) -> usize {
        self.tables.family().pivots()
    }

    /// Reads one table after another, and returns whether that is known to deliver `recall`.
    pub(crate) fn search(
        &self,
        around: &Around<'_>,
        (want, recall): (Want, f64),
        search: &mut Search<'_>,
    ) -> Result<bool> {
        search.stats.hashes += self.banding().functions() as u64;
        search.stats.distances += self.pivots() as u64;
        let (mut outcome, mut entries) = (Ok(false), 0);
        self.tables.candidates(search.query, |table, ids| {
            search.stats.buckets += 1;
            search.stats.candidates += ids.len() as u64;
            entries += ids.len();
            // Buckets this full cost more than the scan that follows a failure.
            if entries > 2 * self.strings().len() {
                return ControlFlow::Break(());
            }
            let visited = ids.iter().try_for_each(|&row| {
                if around.admits(search, row)? { search.visit(row) } else { Ok(()) }
            });
            let needed = search.limit().and_then(|limit| self.needed(want, limit, recall));
            outcome = visited.map(|()| needed.is_some_and(|needed| needed <= table + 1));
            if outcome == Ok(false) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        outcome
    }
}

/// The greatest distance at which `examples` fill a pool, and so can vouch for a recall.
fn reach(examples: &[Example]) -> f64 {
    let farthest = examples.iter().filter_map(|it| Some(it.neighbours.last()?.distance));
    let mut farthest = Vec::from_iter(farthest);
    farthest.sort_unstable_by(|a, b| b.total_cmp(a));
    farthest.get(POOLED_QUERIES - 1).copied().unwrap_or(0.0)
}
