//! Deciding whether signatures beat a scan of the profiles, from the work that sample queries take.

use lsh_core::{Points, QueryStats, Result};

use crate::index::EditIndex;
use crate::options::{Options, Structure};
use crate::profile::QGramProfile;
use crate::query::Query;
use crate::samples::distinct_sample;
use crate::signatures::costs::{
    PROBE, PROFILE_CHARACTER, PROFILE_WORD, SCREENING, TAG, candidate, comparison,
};
use crate::signatures::{Job, Plan, Signatures};
use crate::tolerance::Tolerance;

const QUERIES: usize = 64;
/// The queries that are compared with every string, to see how far their nearest are.
const SCANNED: usize = 24;
/// Fewer strings are all scanned in the time that a trial takes.
const FEWEST_STRINGS: usize = 500;
/// Most misspellings are within this.
const USUAL_TOLERANCE: Tolerance = Tolerance::Edits(2);
/// What a posting takes while the lists are made.
const POSTING_BYTES: f64 = 20.0;
/// An index is kept, so its size counts. It has at most this many postings for each string, or one
/// for each character if that is more: without a radius or a threshold, and with one.
const KEPT_POSTINGS: (f64, f64) = (4.0, 24.0);
/// Past this many postings, only a job with a posting or less for every few characters has room.
const MANY_POSTINGS: f64 = (1 << 27) as f64;
/// A plan is tried unless its estimate is this many times the cost of scanning.
const HOPELESS: f64 = 3.0;
/// Signatures are kept if a query takes at most this share of a scan.
const WORTHWHILE: f64 = 0.7;
/// Even strong profiles let this share of the candidates through.
const LEAST_PASSING: f64 = 0.02;

pub(crate) struct Signed {
    pub(crate) signatures: Signatures,
    /// Whether profiles would repay their making, in the candidates that they rule out.
    pub(crate) needs_profiles: bool,
}

/// Signs the strings of an index that has no structure yet, in at most `spare` bytes for each, if that pays or `options` demand it.
pub(crate) fn sign(
    index: &EditIndex,
    profile: QGramProfile,
    spare: usize,
    options: &Options<'_>,
) -> Result<Option<Signed>> {
    let strings = &index.rest;
    let (rows, is_demanded) =
        (strings.len() as f64, options.structure == Some(Structure::Signatures));
    if strings.len() < FEWEST_STRINGS && !is_demanded {
        return Ok(None);
    }
    let (bound, seed) = (options.tolerance.unwrap_or(USUAL_TOLERANCE), options.seed.derive(5));
    let source = options.samples.filter(|queries| !queries.is_empty()).unwrap_or(strings);
    let sample = distinct_sample(source, QUERIES, seed)?.into_iter().map(|row| source.point(row));
    let sample = sample.collect::<Result<Vec<_>>>()?;
    let narrowed =
        options.nearest.map(|k| usual_kth(index, &sample, k, bound)).transpose()?.flatten();
    let tolerance = narrowed.map_or(bound, Tolerance::Edits);
    let (length, comparing, passing) = screening(&sample, profile, tolerance);
    let scanning = rows * ((profile.bits() / 64) as f64 * PROFILE_WORD + passing * comparing);

    let queries = options.queries.map_or(1.0, |queries| queries as f64 / rows.max(1.0));
    let bytes = strings.bytes() as f64;
    let wanted = match (options.queries, options.nearest.map(|_| tolerance).or(options.tolerance)) {
        (Some(_), _) => MANY_POSTINGS.max(bytes / 3.0).max(4.0 * rows),
        (None, Some(_)) => (KEPT_POSTINGS.1 * rows).max(bytes / 3.0),
        (None, None) => KEPT_POSTINGS.0 * rows,
    };
    let room = (spare as f64 / POSTING_BYTES).max(f64::from(u8::from(is_demanded))) * rows;
    let postings = wanted.min(room).min(u32::MAX.into());
    // Strings that share a signature are more alike than others, and one word says what a tag does.
    let passing = if profile.bits() > 64 { passing.sqrt().max(LEAST_PASSING) } else { 1.0 };
    let plan = Plan::new(
        strings,
        Job { tolerance, queries, is_self_join: options.is_self_join, postings, passing, seed },
    )?;
    let Some(plan) = plan.filter(|it| is_demanded || it.cost < HOPELESS * queries * scanning)
    else {
        return Ok(None);
    };
    let signatures = Signatures::build(strings, plan, options.progress)?;

    let (mut work, mut candidates, mut found) = (0.0, 0.0, Vec::new());
    let mut is_complete = true;
    for query in &sample {
        let (mut stats, reach) = (QueryStats::default(), tolerance.reach(query.chars().count()));
        let out = (&mut found, &mut stats);
        if signatures.candidates((query, false), (tolerance, reach), 0, out)? {
            work += found.len() as f64 * SCREENING;
            found.sort_unstable();
            found.dedup();
            // One is the query itself, or a match that any method must compare.
            candidates += found.len().saturating_sub(1) as f64;
        } else {
            work += scanning;
            is_complete = false;
        }
        work += stats.buckets as f64 * PROBE + stats.candidates as f64 * TAG;
    }
    let (tried, encoding) = (sample.len().max(1) as f64, length * PROFILE_CHARACTER);
    let (work, candidates) = (work / tried, candidates / tried);
    let is_cheaper =
        work + candidates * candidate(comparing, passing) < WORTHWHILE * scanning + encoding;
    let saved = queries * candidates * (comparing - candidate(comparing, passing));
    let needs_profiles = narrowed.is_some() || !is_complete || saved > (1.0 + queries) * encoding;
    Ok((is_demanded || is_cheaper).then_some(Signed { signatures, needs_profiles }))
}

/// The edits within which nearly all of `sample` have `k` neighbours, if that is short of `bound`.
fn usual_kth(
    index: &EditIndex,
    sample: &[&str],
    k: usize,
    bound: Tolerance,
) -> Result<Option<u32>> {
    let (mut farthest, mut misses) = (1, 0);
    for string in sample.iter().take(SCANNED) {
        let short = bound.edits(string.chars().count()).saturating_sub(1);
        let found = index.search(string, &Query::nearest(k).at_most(short.into()))?.neighbours;
        match found.last().filter(|_| found.len() == k && short > 0) {
            Some(kth) => farthest = farthest.max(kth.distance as u32),
            None if misses == 0 => misses += 1,
            None => return Ok(None),
        }
    }
    Ok((sample.len() >= SCANNED).then_some(farthest))
}

/// The mean length of `sample`, the cost of a comparison, and the share of pairs that their profiles
/// do not rule out.
fn screening(sample: &[&str], profile: QGramProfile, tolerance: Tolerance) -> (f64, f64, f64) {
    let codes = Vec::from_iter(sample.iter().map(|string| profile.encode(string)));
    let (mut characters, mut comparing, mut passing) = (0, 0.0, 0);
    for (string, code) in sample.iter().zip(&codes) {
        let length = string.chars().count();
        let radius = profile.radius(tolerance.reach(length));
        characters += length;
        comparing += comparison(length, tolerance.edits(length));
        passing +=
            codes.iter().filter(|other| lsh_simd::hamming(code, other) <= radius).count() - 1;
    }
    let count = sample.len().max(1) as f64;
    (characters as f64 / count, comparing / count, passing as f64 / count.powi(2))
}
