//! Tables of distance-based hashes, for strings whose profiles rule out too little.

use std::ops::ControlFlow;

use lsh_core::Progress as _;
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Banding, Neighbour, Points, Result, Strings};
use lsh_dbh::DistanceBased;
use lsh_index::{Scan, Tables};
use rayon::prelude::*;

use super::bounds::Around;
use super::calibration::{Calibration, ONE_SIDED_EDITS, Trial, distinct_sample};
use super::levenshtein::Levenshtein;
use super::search::Search;
use crate::Options;
use crate::engine::Want;
use crate::engine::hashed::watched;

/// The strings from which each harder kind of query is made.
const EDITED_STRINGS: usize = 200;

pub(super) type Family = DistanceBased<str, Levenshtein>;

/// A sample query with its true neighbours, nearest first.
pub(super) struct Example {
    pub(super) query: String,
    /// Its own row, if it is one of the strings.
    pub(super) row: Option<usize>,
    pub(super) neighbours: Vec<Neighbour>,
}

pub(super) struct Hashed {
    tables: Tables<Family, Strings, Levenshtein>,
    nearest: Calibration,
    /// A file of the first release has none, so its range queries are exact until it is changed.
    pub(super) ranges: Option<Calibration>,
    /// The true distances that a query may spend on an exact search before it turns to the tables.
    pub(super) exact_budget: usize,
}

impl Hashed {
    pub(super) fn build(
        strings: Strings,
        (family, banding): (Family, Banding),
        examples: &[Example],
        options: &Options,
    ) -> Result<Self> {
        let chosen_by_user = options.structure.is_some() || options.banding.is_some();
        let exact_budget = if chosen_by_user { 0 } else { 2 * family.pivots() };
        let scan = watched(Scan::new(strings, Levenshtein)?, "hashing", &options.watch);
        let tables = Tables::build(scan, family, banding, options.seed)?;
        // The first table in which each of `rows` shares a bucket with the query.
        let find = |query: &str, rows: &[u32]| {
            let mut found = vec![None; rows.len()];
            tables.candidates(query, |table, ids| {
                for (found, row) in found.iter_mut().zip(rows) {
                    *found = found.or_else(|| ids.contains(row).then_some(table));
                }
                if found.contains(&None) {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            })?;
            options.watch.advance(0).map(|()| found)
        };
        let trials = |(query, example): (usize, &Example)| {
            let rows: Vec<_> = example.neighbours.iter().map(|n| n.id).collect();
            let found = example.neighbours.iter().zip(find(&example.query, &rows)?);
            Ok(found
                .map(|(n, table)| Trial { query, distance: n.distance as u32, table })
                .collect())
        };
        let trials: Vec<Vec<_>> =
            examples.par_iter().enumerate().map(trials).collect::<Result<_>>()?;
        let strings = tables.scan().points();
        let rows = distinct_sample(strings, EDITED_STRINGS, options.seed.derive(3))?;
        let edited = |edit: fn(&str, usize) -> String, edits: u32| {
            let find = |&row: &usize| {
                Ok(find(&edit(strings.point(row)?, edits as usize), &[row as u32])?[0])
            };
            rows.par_iter().map(find).collect()
        };
        let nearest = Calibration::new(trials.concat(), banding.tables());
        let mut ranges = nearest.clone();
        for edit in ONE_SIDED_EDITS {
            ranges.lower(|edits| edited(edit, edits))?;
        }
        Ok(Self { tables, nearest, ranges: Some(ranges), exact_budget })
    }

    /// The tables to read for `recall` of the neighbours up to `limit` away, if that is known.
    pub(super) fn needed(&self, want: Want, limit: u32, recall: f64) -> Option<usize> {
        match want {
            Want::Nearest(_) => self.nearest.tables(limit, recall),
            Want::Within(_) => self.ranges.as_ref()?.tables(limit, recall),
        }
    }

    pub(super) fn strings(&self) -> &Strings {
        self.tables.scan().points()
    }

    pub(super) fn banding(&self) -> Banding {
        self.tables.banding()
    }

    pub(super) fn pivots(&self) -> usize {
        self.tables.family().pivots()
    }

    /// Reads one table after another, and returns whether that is known to deliver `recall`.
    pub(super) fn search(
        &self,
        around: &Around<'_>,
        recall: f64,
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
            let needed = search.limit().and_then(|limit| self.needed(search.want, limit, recall));
            outcome = visited.map(|()| needed.is_some_and(|needed| needed <= table + 1));
            if outcome == Ok(false) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        outcome
    }

    /// Writes all but `ranges`, which the engine keeps among its settings.
    pub(super) fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        writer.value(&(&self.nearest, self.exact_budget))?;
        self.tables.write(writer)
    }

    pub(super) fn read(reader: &mut Reader<'_>, ranges: Option<Calibration>) -> Result<Self> {
        let (nearest, exact_budget) = reader.value()?;
        Ok(Self { tables: Tables::read(reader)?, nearest, ranges, exact_budget })
    }
}
