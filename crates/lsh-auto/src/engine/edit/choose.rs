//! Deciding what is worth building, from the work that sample queries take.

use lsh_core::Progress as _;
use lsh_core::{Banding, Filter, Points};
use lsh_dbh::{Interval, Tuner};
use lsh_hamming::MultiIndex;
use rayon::prelude::*;

use super::bounds::{Bounds, cheap_edits};
use super::calibration::{ONE_SIDED_EDITS, distinct_sample};
use super::hashed::{Example, Family, Hashed};
use super::levenshtein::Levenshtein;
use super::profile::Profile;
use super::{Edit, texts};
use crate::engine::hashed::with_margin;
use crate::engine::{Purpose, Request, Want, demanded, spare_bytes, unavailable};
use crate::{Error, Metric, Options, Result, Strings, Structure};

const PIVOTS: usize = 64;
const MAX_TABLES: usize = 48;
/// The queries that show whether tables could help, and those that calibrate them.
const SURVEY_QUERIES: usize = 24;
const CALIBRATION_QUERIES: usize = 300;
const NEIGHBOURS: usize = 20;
/// Unless the user names a radius, an index is tuned for this many neighbours at this recall.
const USUAL_K: usize = 10;
const USUAL_RECALL: f64 = 0.9;
/// Tables are considered when an exact query compares more than one string in this many.
const WEAK_BOUNDS: usize = 25;
const ENTRY_BYTES: usize = 10;

pub(super) fn build(strings: Strings, purpose: Purpose, options: &Options) -> Result<Edit> {
    let structure = demanded(options)?;
    match structure {
        Some(Structure::Tables) if options.guaranteed => {
            return Err(Error::Usage("tables under edit distance cannot be guaranteed".into()));
        }
        Some(other @ (Structure::Forest | Structure::Cells)) => {
            return Err(unavailable(other, "edit distance"));
        }
        _ => {}
    }
    let rows = strings.len();
    let profile = Profile::choose(&strings, options.seed)?;
    let spare = spare_bytes(options, rows, strings.bytes() + 8 * rows)?;
    let entries = spare.checked_sub(profile.bits() / 8).map(|spare| spare / ENTRY_BYTES);
    let mut engine = Edit {
        hashed: None,
        rest: strings,
        bounds: None,
        planned_rows: rows,
        normalisation: options.normalisation,
    };
    if structure == Some(Structure::Scan) || structure.is_none() && entries.is_none() {
        return Ok(engine);
    }
    let entries = entries.unwrap_or(0);
    // Real strings spread over far fewer keys than random codes do, so parts should be long. One
    // more of them than the bits of two edits, or else of one, lets a query probe only its own keys.
    let most = MultiIndex::default_parts(profile.bits(), rows).min(entries);
    let fitting = [2, 1].map(|edits| profile.radius(edits) as usize + 1);
    let parts = fitting.into_iter().find(|&parts| parts <= most).unwrap_or(most);
    let parts = match structure {
        Some(Structure::MultiIndex) => parts.max(1),
        // Tables that cannot even find strings one edit away are not worth their room.
        None if cheap_edits(profile, parts, rows) >= 2 => parts,
        _ => 0,
    };
    options.watch.stage("profiling", rows as u64);
    engine.bounds = Some(Bounds::build(
        &engine.rest,
        profile,
        parts,
        structure == Some(Structure::MultiIndex),
    )?);
    options.watch.advance(rows as u64)?;

    let max_tables = MAX_TABLES.min(entries.saturating_sub(parts));
    let queries = options.sample_queries.as_ref().filter(|queries| !queries.is_empty());
    let queries = queries.map(|queries| texts(queries, options.normalisation)).transpose()?;
    let sampler = Sampler::new(&engine, queries.as_deref(), purpose, options)?;
    let hashing = match structure {
        Some(Structure::Tables) => Some(sampler.required(max_tables.max(1))?),
        None if !options.guaranteed && max_tables > 0 => sampler.if_cheaper(purpose, max_tables)?,
        _ => None,
    };
    if let Some(hashing) = hashing {
        let examples = sampler.examples(CALIBRATION_QUERIES, options.seed.derive(2))?;
        let strings = std::mem::take(&mut engine.rest);
        engine.hashed = Some(Hashed::build(strings, hashing, &examples, options)?);
    }
    Ok(engine)
}

/// Asks sample queries of an engine that is still exact.
struct Sampler<'a> {
    engine: &'a Edit,
    options: &'a Options,
    /// The user's queries; without them the strings themselves serve, each held out in turn with
    /// its copies.
    queries: Option<&'a Strings>,
    want: Want,
    recall: f64,
}

impl<'a> Sampler<'a> {
    fn new(
        engine: &'a Edit,
        queries: Option<&'a Strings>,
        purpose: Purpose,
        options: &'a Options,
    ) -> Result<Self> {
        let (want, recall) = match (purpose, options.closeness) {
            (Purpose::Join { radius, recall, .. }, _) => (Want::Within(radius), recall),
            (_, Some(closeness)) => (Want::Within(Metric::Edit.radius(closeness)?), USUAL_RECALL),
            (_, None) => (Want::Nearest(USUAL_K), USUAL_RECALL),
        };
        Ok(Self { engine, options, queries, want, recall })
    }

    /// Exact answers to at most `count` sample queries, each with the true distances that it took.
    fn ask(&self, count: usize, want: Want, seed: crate::Seed) -> Result<Vec<(Example, u64)>> {
        let source = self.queries.unwrap_or(&self.engine.rest);
        let rows = distinct_sample(source, count, seed)?;
        self.options.watch.stage("calibrating", rows.len() as u64);
        let ask = |row: usize| {
            let (query, own) = (source.point(row)?, self.queries.is_none().then_some(row));
            let is_copy = |other: u32| self.engine.rest.raw(other as usize) == Ok(query.as_bytes());
            let others = |other: u32| own.is_none() || !is_copy(other);
            let (filter, passing) = (Filter::new(&others), self.engine.rest.len());
            let request = Request { want, recall: 1.0, guaranteed: true, filter, passing };
            let answer = self.engine.answer(query, 0, &request)?;
            self.options.watch.advance(1)?;
            let example = Example { query: query.into(), row: own, neighbours: answer.neighbours };
            Ok((example, answer.stats.distances))
        };
        rows.into_par_iter().map(ask).collect()
    }

    fn examples(&self, count: usize, seed: crate::Seed) -> Result<Vec<Example>> {
        let asked = self.ask(count, Want::Nearest(NEIGHBOURS), seed)?;
        Ok(asked.into_iter().map(|(example, _)| example).collect())
    }

    fn family(&self) -> Result<Family> {
        let (strings, seed) = (&self.engine.rest, self.options.seed);
        Ok(Family::new(Levenshtein, strings, PIVOTS, Interval::Median, seed)?)
    }

    /// Measures collisions with the farthest neighbour that each query is meant to find.
    fn tuner(&self, family: &Family) -> Result<Option<Tuner>> {
        let seed = self.options.seed.derive(1);
        let examples = self.examples(2 * SURVEY_QUERIES, seed)?;
        let pairs = examples.iter().filter_map(|Example { query, row, neighbours }| {
            let Want::Nearest(k) = self.want else {
                // Range queries are calibrated on one-sided edits, so their tables must suit those.
                let edits = neighbours.last()?.distance.min(self.want.collector().limit());
                let row = neighbours[0].id as usize;
                let edit = ONE_SIDED_EDITS[row % ONE_SIDED_EDITS.len()];
                return Some((edit(self.engine.rest.point(row).ok()?, edits as usize), None, row));
            };
            let neighbour = neighbours.get(k - 1).or(neighbours.last())?;
            Some((query.clone(), *row, neighbour.id as usize))
        });
        let pairs: Vec<_> = pairs.collect();
        let pairs: Vec<_> = pairs.iter().map(|(query, own, row)| (&**query, *own, *row)).collect();
        let tuner =
            (!pairs.is_empty()).then(|| Tuner::known(family, &self.engine.rest, &pairs, seed));
        Ok(tuner.transpose()?)
    }

    /// The tables that the user asked for. Where they fall short, queries finish exactly.
    fn required(&self, max_tables: usize) -> Result<(Family, Banding)> {
        let (family, mut banding) = (self.family()?, self.options.banding);
        if banding.is_none() {
            let accuracy = with_margin(self.recall.min(USUAL_RECALL));
            banding = self.tuner(&family)?.and_then(|t| t.cheapest(accuracy, max_tables).ok());
        }
        Ok((family, banding.map_or_else(|| Banding::new(1, max_tables), Ok)?))
    }

    /// Tables, if they are predicted to halve the true distances of the whole job.
    fn if_cheaper(&self, purpose: Purpose, max_tables: usize) -> Result<Option<(Family, Banding)>> {
        let rows = self.engine.rest.len();
        let queries = match purpose {
            Purpose::Join { queries, .. } => queries.max(1) as f64,
            Purpose::Index => f64::INFINITY,
        };
        let building =
            (rows * (PIVOTS + CALIBRATION_QUERIES + 3 * SURVEY_QUERIES)) as f64 / queries;
        let least = 2.0 * (building + 4.0 * PIVOTS as f64);
        if least > rows as f64 || self.recall > super::calibration::BEST_RECALL {
            return Ok(None);
        }
        let asked = self.ask(SURVEY_QUERIES, self.want, self.options.seed)?;
        let exact =
            asked.iter().map(|(_, calls)| calls).sum::<u64>() as f64 / asked.len().max(1) as f64;
        if exact < least.max((rows / WEAK_BOUNDS) as f64) {
            return Ok(None);
        }
        let family = self.family()?;
        let Some(tuner) = self.tuner(&family)? else { return Ok(None) };
        let banding = tuner.cheapest(with_margin(self.recall), max_tables).ok();
        let halves = |&banding: &Banding| 2.0 * (building + tuner.distance_calls(banding)) < exact;
        Ok(banding.filter(halves).map(|banding| (family, banding)))
    }
}
