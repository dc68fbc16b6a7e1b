//! Deciding what is worth building, from the work that sample queries take.

use lsh_core::recall::{Calibration, with_margin};
use lsh_core::{Banding, Filter, MAX_POINTS, Points, Result, Seed, Strings, Want, check};
use lsh_dbh::{Interval, Tuner};
use lsh_hamming::MultiIndex;

use crate::bounds::{Bounds, cheap_edits};
use crate::hashed::{Family, Hashed, POOLED_QUERIES};
use crate::index::EditIndex;
use crate::levenshtein::Levenshtein;
use crate::options::{Options, Structure, USUAL_RECALL};
use crate::profile::QGramProfile;
use crate::query::Query;
use crate::rows::check_lengths;
use crate::samples::{Example, ONE_SIDED_EDITS, distinct_sample};
use crate::tolerance::Tolerance;
use crate::trial;

const PIVOTS: usize = 64;
const MAX_TABLES: usize = 48;
/// The queries that show whether tables could help, and those that calibrate them.
const SURVEY_QUERIES: usize = 24;
const CALIBRATION_QUERIES: usize = 300;
const NEIGHBOURS: usize = 20;
/// Tables are considered when an exact query compares more than one string in this many.
const WEAK_BOUNDS: usize = 25;
const ENTRY_BYTES: usize = 10;

impl EditIndex {
    /// Chooses a [`Structure`] for `strings`, and builds it. The same strings and options always
    /// give the same index.
    ///
    /// # Errors
    ///
    /// A string is too long, the recall is not in (0, 1], or the build was cancelled.
    ///
    /// # Example
    ///
    /// ```
    /// use lsh_edit::{EditIndex, Options, Structure};
    ///
    /// let names = ["Jon Smith", "John Smith", "Joan Smyth"].into_iter().collect();
    /// let index = EditIndex::build(names, &Options::new().radius(2))?;
    /// assert_eq!((index.len(), index.structure()), (3, Structure::ProfileScan));
    /// # Ok::<(), lsh_edit::Error>(())
    /// ```
    pub fn build(strings: Strings, options: &Options<'_>) -> Result<Self> {
        check::fraction("recall", options.recall)?;
        check::count("the number of strings", strings.len().max(1), MAX_POINTS)?;
        check_lengths(&strings)?;
        options.samples.map_or(Ok(()), check_lengths)?;
        build(strings, options)
    }
}

fn build(strings: Strings, options: &Options<'_>) -> Result<EditIndex> {
    let (rows, structure) = (strings.len(), options.structure);
    let profile = QGramProfile::choose(&strings, options.seed)?;
    let spare = options.spare_bytes.checked_sub(profile.bits() / 8);
    let entries = spare.map(|spare| spare / ENTRY_BYTES);
    let (hashed, bounds, signatures) = (None, None, None);
    let mut index = EditIndex { hashed, rest: strings, bounds, signatures, planned_rows: rows };
    if structure == Some(Structure::Scan) || structure.is_none() && entries.is_none() {
        return Ok(index);
    }
    let mut entries = entries.unwrap_or(0);
    // The radii, from 0 edits up, that need no multi-index hashing.
    let mut signed_edits = 0;
    if matches!(structure, None | Some(Structure::Signatures))
        && let Some(signed) = trial::sign(&index, profile, spare.unwrap_or(0), options)?
    {
        entries = entries.saturating_sub(signed.signatures.postings().div_ceil(rows.max(1)));
        signed_edits = match (options.queries, signed.signatures.tolerance()) {
            (Some(_), _) => u32::MAX,
            (None, Tolerance::Edits(2..)) => u32::MAX,
            (None, Tolerance::Edits(edits)) => edits + 1,
            (None, Tolerance::Share(_)) => 0,
        };
        index.signatures = Some(signed.signatures);
        if options.queries.is_some() && !signed.needs_profiles {
            return Ok(index);
        }
    }
    // Real strings spread over far fewer keys than random codes do, so parts should be long. One
    // more of them than the bits of two edits, or else of one, lets a query probe only its own keys.
    let most = MultiIndex::default_parts(profile.bits(), rows).min(entries);
    let fitting = [2, 1].map(|edits| profile.radius(edits) as usize + 1);
    let parts = fitting.into_iter().find(|&parts| parts <= most).unwrap_or(most);
    let parts = match structure {
        Some(Structure::MultiIndex) => parts.max(1),
        // Tables that cannot even find strings one edit away are not worth their room.
        None if cheap_edits(profile, parts, rows) > signed_edits.max(1) => parts,
        _ => 0,
    };
    options.progress.stage("profiling", rows as u64);
    let screens = index.signatures.is_some() && options.queries.is_some();
    let copied = screens && entries > profile.bits() / 8 / ENTRY_BYTES;
    let eager = structure == Some(Structure::MultiIndex);
    index.bounds = Some(Bounds::build(&index.rest, profile, parts, (eager, copied))?);
    options.progress.advance(rows as u64)?;

    let max_tables = MAX_TABLES.min(entries.saturating_sub(parts));
    let queries = options.samples.filter(|queries| !queries.is_empty());
    let sampler = Sampler { index: &index, options, queries };
    let hashing = match structure {
        Some(Structure::Tables) => Some(sampler.required(max_tables.max(1))?),
        None if matches!(options.tolerance, Some(Tolerance::Share(_))) => None,
        None if max_tables > 0 => sampler.if_cheaper(max_tables)?,
        _ => None,
    };
    if let Some(hashing) = hashing {
        let examples = sampler.examples(CALIBRATION_QUERIES, options.seed.derive(2))?;
        let strings = std::mem::take(&mut index.rest);
        index.hashed = Some(Hashed::build(strings, hashing, &examples, options)?);
        // Signatures that left this many strings to compare would keep a range from the tables.
        index.signatures.take_if(|_| options.tolerance.is_some());
    }
    Ok(index)
}

/// Asks sample queries of an index that is still exact.
struct Sampler<'a> {
    index: &'a EditIndex,
    options: &'a Options<'a>,
    /// The user's queries; without them the strings themselves serve, each held out in turn with
    /// its copies.
    queries: Option<&'a Strings>,
}

impl Sampler<'_> {
    /// Exact answers to at most `count` sample queries, each with the true distances that it took.
    fn ask(&self, count: usize, want: Want, seed: Seed) -> Result<Vec<(Example, u64)>> {
        let source = self.queries.unwrap_or(&self.index.rest);
        let rows = distinct_sample(source, count, seed)?;
        self.options.progress.stage("calibrating", rows.len() as u64);
        let ask = |&row: &usize| {
            let (query, own) = (source.point(row)?, self.queries.is_none().then_some(row));
            let is_copy = |other: u32| self.index.rest.raw(other as usize) == Ok(query.as_bytes());
            let others = |other: u32| own.is_none() || !is_copy(other);
            let answer =
                self.index.search(query, &Query::new(want).filter(Filter::new(&others)))?;
            self.options.progress.advance(1)?;
            let example = Example { query: query.into(), row: own, neighbours: answer.neighbours };
            Ok((example, answer.stats.distances))
        };
        lsh_index::batch(&rows, ask)
    }

    fn examples(&self, count: usize, seed: Seed) -> Result<Vec<Example>> {
        let asked = self.ask(count, Want::Nearest(NEIGHBOURS), seed)?;
        Ok(asked.into_iter().map(|(example, _)| example).collect())
    }

    fn family(&self) -> Result<Family> {
        let (strings, seed) = (&self.index.rest, self.options.seed);
        Family::new(Levenshtein, strings, PIVOTS, Interval::Median, seed)
    }

    /// Measures collisions with the farthest neighbour that each query is meant to find.
    fn tuner(&self, family: &Family) -> Result<Option<Tuner>> {
        let seed = self.options.seed.derive(1);
        let examples = self.examples(2 * SURVEY_QUERIES, seed)?;
        let pairs = examples.iter().filter_map(|Example { query, row, neighbours }| {
            let Want::Nearest(k) = self.options.want() else {
                // Range queries are calibrated on one-sided edits, so their tables must suit those.
                let edits = neighbours.last()?.distance.min(self.options.want().least_limit());
                let row = neighbours[0].id as usize;
                let edit = ONE_SIDED_EDITS[row % ONE_SIDED_EDITS.len()];
                return Some((edit(self.index.rest.point(row).ok()?, edits as usize), None, row));
            };
            let neighbour = neighbours.get(k - 1).or(neighbours.last())?;
            Some((query.clone(), *row, neighbour.id as usize))
        });
        let pairs: Vec<_> = pairs.collect();
        let pairs: Vec<_> = pairs.iter().map(|(query, own, row)| (&**query, *own, *row)).collect();
        let tuner =
            (!pairs.is_empty()).then(|| Tuner::known(family, &self.index.rest, &pairs, seed));
        tuner.transpose()
    }

    /// The tables that the user asked for. Where they fall short, queries finish exactly.
    fn required(&self, max_tables: usize) -> Result<(Family, Banding)> {
        let (family, mut banding) = (self.family()?, self.options.banding);
        if banding.is_none() {
            let accuracy = with_margin(self.options.recall.min(USUAL_RECALL));
            banding = self.tuner(&family)?.and_then(|t| t.cheapest(accuracy, max_tables).ok());
        }
        Ok((family, banding.map_or_else(|| Banding::new(1, max_tables), Ok)?))
    }

    /// Tables, if they are predicted to halve the true distances of the whole job.
    fn if_cheaper(&self, max_tables: usize) -> Result<Option<(Family, Banding)>> {
        let rows = self.index.rest.len();
        let queries = self.options.queries.map_or(f64::INFINITY, |queries| queries.max(1) as f64);
        let scans = PIVOTS + CALIBRATION_QUERIES + POOLED_QUERIES + 3 * SURVEY_QUERIES;
        let building = (rows * scans) as f64 / queries;
        let least = 2.0 * (building + 4.0 * PIVOTS as f64);
        if least > rows as f64
            || self.options.recall > Calibration::<u32>::best_recall(POOLED_QUERIES)
        {
            return Ok(None);
        }
        let asked = self.ask(SURVEY_QUERIES, self.options.want(), self.options.seed)?;
        let exact =
            asked.iter().map(|(_, calls)| calls).sum::<u64>() as f64 / asked.len().max(1) as f64;
        if exact < least.max((rows / WEAK_BOUNDS) as f64) {
            return Ok(None);
        }
        let family = self.family()?;
        let Some(tuner) = self.tuner(&family)? else { return Ok(None) };
        let banding = tuner.cheapest(with_margin(self.options.recall), max_tables).ok();
        let halves = |&banding: &Banding| 2.0 * (building + tuner.distance_calls(banding)) < exact;
        Ok(banding.filter(halves).map(|banding| (family, banding)))
    }
}
