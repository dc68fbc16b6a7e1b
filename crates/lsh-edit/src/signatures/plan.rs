//! Choosing the cheapest scheme for each length that there is room for.

use lsh_core::{Points, Result, Strings, is_blank};

use super::chunks::Frequencies;
use super::costs::POSTING;
use super::group::{self, Group};
use super::key::Keys;
use super::survey::{Job, Offer, Survey, offer_chunks, survey};
use super::text::Trim;
use crate::samples::distinct_sample;

/// The strings that show what prefix and suffix all share.
const TRIM_SAMPLE: usize = 200;

pub(crate) struct Plan {
    pub(super) job: Job,
    pub(super) trim: Trim,
    /// From the shortest up.
    pub(super) groups: Vec<Group>,
    /// The rows of each group.
    pub(super) rows: Vec<Vec<u32>>,
    pub(super) frequencies: Frequencies,
    /// The cost of listing a string, and of its share of the queries.
    pub(crate) cost: f64,
}

impl Plan {
    /// The cheapest plan that there is room for, if any.
    pub(crate) fn new(strings: &Strings, job: Job) -> Result<Option<Self>> {
        let sample = distinct_sample(strings, TRIM_SAMPLE, job.seed.derive(2))?.into_iter();
        let trim =
            Trim::shared_by(&sample.map(|row| strings.point(row)).collect::<Result<Vec<_>>>()?);
        let mut surveys = survey(by_length(strings, trim)?, trim, job);
        surveys.iter_mut().try_for_each(|it| it.offer_fixed_schemes((strings, trim), job))?;
        let frequencies = offer_chunks(&mut surveys, (strings, trim), job)?;

        let total = |price: f64, of: &dyn Fn(Offer) -> f64| -> f64 {
            surveys.iter().map(|it| it.rows.len() as f64 * of(it.best(price, job))).sum()
        };
        // Room goes where it saves the most: a posting's price rises until they all fit.
        let mut prices = (0..100).map(|step| POSTING * 1.5_f64.powi(step));
        let Some(price) = prices.find(|&price| total(price, &|it| it.postings) <= job.postings)
        else {
            return Ok(None);
        };
        let cost = total(price, &|offer| offer.cost(POSTING, job)) / strings.len().max(1) as f64;
        let group = |it: &Survey| Group {
            length: it.length as u32,
            strings: it.rows.len() as u32,
            scheme: it.best(price, job).scheme,
            keys: Keys::ALL,
        };
        let mut groups = Vec::from_iter(surveys.iter().map(group));
        group::share_keys(&mut groups);
        let rows = surveys.into_iter().map(|it| it.rows).collect();
        Ok(Some(Self { job, trim, groups, rows, frequencies, cost }))
    }
}

/// The rows of each length, once trimmed, but for the blank ones.
fn by_length(strings: &Strings, trim: Trim) -> Result<Vec<Vec<u32>>> {
    let mut rows: Vec<Vec<u32>> = Vec::new();
    for row in 0..strings.len() {
        let length = match strings.raw(row)? {
            // Most strings need no decoding.
            bytes @ [b'!'..=b'~', ..] if bytes.is_ascii() => bytes.len().saturating_sub(trim.len()),
            _ if is_blank(strings.point(row)?) => continue,
            _ => trim.core(strings.point(row)?).chars().count(),
        };
        if length >= rows.len() {
            rows.resize(length + 1, Vec::new());
        }
        rows[length].push(row as u32);
    }
    Ok(rows)
}
