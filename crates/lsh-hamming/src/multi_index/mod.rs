//! Exact search by multi-index hashing (Norouzi, Punjani and Fleet, 2012).
//!
//! It departs from the paper twice: a part that is longer than its table's key is folded to fit,
//! and a query goes to a linear scan when probing would cost more.

mod codes;
mod probe;
#[cfg(feature = "serde")]
mod store;
mod table;

use std::ops::Range;

use lsh_core::scan::{Collector, in_batches};
use lsh_core::{Answer, Array, Error, Filter, MAX_POINTS, Nearest, Result, check};
use lsh_simd::Backend;

use self::codes::Codes;
use self::probe::step_costs;
use self::table::{Part, Table};
use crate::code::{MAX_LENGTH, check_code};

const MAX_PARTS: usize = 64;
const QUERIES_A_PASS: usize = 32;
const MAX_KEY_BITS: usize = 28;
/// Inserted codes are scanned until they are this share of the tabled ones.
const UNTABLED_SHARE: usize = 32;

/// An index of packed codes that misses nothing.
///
/// Codes are cut into m parts, with a table for each. A code within r bits of the query differs by
/// at most r/m in some part, so probing the keys that close finds it. A query for which that would
/// cost more than a vectorised scan of all the codes gets the scan.
///
/// # Example
///
/// ```
/// use lsh_hamming::{Filter, MultiIndex};
///
/// let mut index = MultiIndex::build(64, 4, &[0xff00, 0x00ff])?;
/// index.insert(&[0x0f0f])?;
/// let nearest = index.nearest(&[0x0f0e], 1, Filter::default())?.neighbours[0];
/// assert_eq!((nearest.id, nearest.distance), (2, 1.0));
/// # Ok::<(), lsh_hamming::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct MultiIndex {
    bits: usize,
    key_bits: usize,
    codes: Codes,
    tables: Vec<Table>,
    /// The rows below this are in the tables.
    tabled: usize,
    eager: bool,
    step_costs: Vec<f64>,
}

/// Keys long enough for about four codes a bucket.
fn key_bits(rows: usize) -> usize {
    ((rows / 4).max(2).ilog2() as usize + 1).min(MAX_KEY_BITS)
}

fn check_shape(bits: usize, parts: usize) -> Result<()> {
    check::count("the number of bits", bits, MAX_LENGTH)?;
    let most = bits.min(MAX_PARTS);
    if parts > most {
        return Err(Error::parameter("the number of parts", format!("at most {most}"), parts));
    }
    Ok(())
}

impl MultiIndex {
    /// Indexes `codes` of `bits` bits, which lie end to end, in `parts` tables of about 10 bytes a
    /// code each. With no tables every query is a scan.
    ///
    /// # Errors
    ///
    /// `bits` is not from 1 to [`MAX_LENGTH`], there are too many `parts` for it, or
    /// [`insert`](Self::insert) refuses the codes.
    pub fn build(bits: usize, parts: usize, codes: &[u64]) -> Result<Self> {
        check_shape(bits, parts)?;
        let words = bits.div_ceil(64);
        let mut index = Self {
            bits,
            key_bits: 1,
            codes: Codes { words, len: 0, blocks: Array::default() },
            tables: Part::all(bits, parts, 1).map(Table::empty).collect(),
            tabled: 0,
            eager: false,
            step_costs: Vec::new(),
        };
        index.insert(codes)?;
        Ok(index)
    }

    /// Makes queries probe even when the codes are so few that a scan is cheaper.
    #[must_use]
    pub fn eager(mut self) -> Self {
        self.eager = true;
        self.price_steps();
        self
    }

    /// Whether [`eager`](Self::eager) was called.
    #[must_use]
    pub fn is_eager(&self) -> bool {
        self.eager
    }

    /// The number of parts that suits `rows` codes when the radius is not known.
    #[must_use]
    pub fn default_parts(bits: usize, rows: usize) -> usize {
        bits.div_ceil(key_bits(rows)).min(16)
    }

    /// The expected cost of a range query over `rows` evenly spread codes, as a share of a scan.
    #[must_use]
    pub fn relative_cost(bits: usize, parts: usize, rows: usize, radius: u32) -> f64 {
        if check_shape(bits, parts).is_err() {
            return 1.0;
        }
        let parts: Vec<_> = Part::all(bits, parts, key_bits(rows)).collect();
        let words = bits.div_ceil(64);
        let scan = rows as f64 * words as f64;
        step_costs(&parts, rows, words, scan).get(radius as usize).map_or(1.0, |cost| cost / scan)
    }

    /// The number of parts, up to `most`, for which building and then `queries` range queries cost
    /// least, with that cost as a share of scanning.
    #[must_use]
    pub fn best_parts(
        bits: usize,
        most: usize,
        rows: usize,
        radius: u32,
        queries: f64,
    ) -> Option<(usize, f64)> {
        /// What it costs to put a code in a table, in words scanned.
        const ENTRY_COST: f64 = 200.0;
        let cost = |parts: usize| {
            let building =
                parts as f64 * ENTRY_COST / (queries.max(1.0) * bits.div_ceil(64) as f64);
            // The small price on a table breaks ties toward fewer.
            (building + Self::relative_cost(bits, parts, rows, radius))
                * (1.0 + parts as f64 / 32.0)
        };
        (1..=most.min(MAX_PARTS))
            .map(|parts| (parts, cost(parts)))
            .min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The share of `rows` evenly spread codes that a query within `radius` meets.
    #[must_use]
    pub fn candidate_share(bits: usize, parts: usize, rows: usize, radius: u32) -> f64 {
        if parts == 0 || Self::relative_cost(bits, parts, rows, radius) >= 1.0 {
            return 1.0;
        }
        let parts: Vec<_> = Part::all(bits, parts, key_bits(rows)).collect();
        let share = |step| {
            let (buckets, share) = probe::step_buckets(&parts, step);
            buckets * share
        };
        (0..=radius as usize).map(share).sum::<f64>().min(1.0)
    }

    /// The length of a code.
    #[must_use]
    pub fn bits(&self) -> usize {
        self.bits
    }

    /// The number of tables.
    #[must_use]
    pub fn parts(&self) -> usize {
        self.tables.len()
    }

    /// The number of codes.
    #[must_use]
    pub fn len(&self) -> usize {
        self.codes.len
    }

    /// Whether there are no codes.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The words of the code with this id.
    ///
    /// # Errors
    ///
    /// No code has this id, or stored data is damaged.
    pub fn code(&self, id: u32) -> Result<impl Iterator<Item = u64>> {
        if id as usize >= self.len() {
            return Err(Error::UnknownId(id));
        }
        self.codes.code(id as usize)
    }

    fn check(&self, codes: &[u64]) -> Result<()> {
        let mut codes = codes.chunks(self.codes.words).enumerate();
        codes.try_for_each(|(row, code)| check_code(self.bits, code).map_err(|e| e.in_row(row)))
    }

    /// Appends `codes`, which lie end to end and take the next ids.
    ///
    /// # Errors
    ///
    /// A code has the wrong length or a spare bit set, or the ids would run out; then none is
    /// added. Or stored data is damaged.
    pub fn insert(&mut self, codes: &[u64]) -> Result<()> {
        self.check(codes)?;
        let rows = self.len() + codes.len() / self.codes.words;
        check::count("the number of codes", rows.max(1), MAX_POINTS)?;
        self.codes.extend(codes)?;
        if !self.tables.is_empty() && rows - self.tabled > self.tabled / UNTABLED_SHARE {
            self.fill_tables()?;
        }
        Ok(())
    }

    /// Merges the untabled codes into the tables, which start afresh if their keys are too short.
    fn fill_tables(&mut self) -> Result<()> {
        let (words, wanted) = (self.codes.words, key_bits(self.len()));
        if wanted > self.key_bits + 1 || self.tabled == 0 {
            self.tables = Part::all(self.bits, self.parts(), wanted).map(Table::empty).collect();
            (self.key_bits, self.tabled) = (wanted, 0);
        }
        let mut codes = Vec::with_capacity((self.len() - self.tabled) * words);
        for row in self.tabled..self.len() {
            codes.extend(self.codes.code(row)?);
        }
        let extended = self.tables.iter().map(|table| table.extended(&codes, words));
        self.tables = extended.collect::<Result<_>>()?;
        self.tabled = self.len();
        self.price_steps();
        Ok(())
    }

    fn price_steps(&mut self) {
        let parts: Vec<_> = self.tables.iter().map(|table| table.part.clone()).collect();
        self.step_costs =
            step_costs(&parts, self.tabled, self.codes.words, self.scan_cost(self.tabled));
    }

    /// The `k` nearest codes that pass `filter`.
    ///
    /// # Errors
    ///
    /// `k` is 0, the query has the wrong length or a spare bit set, or stored data is damaged.
    pub fn nearest(&self, query: &[u64], k: usize, filter: Filter<'_>) -> Result<Answer> {
        check::count("k", k, usize::MAX)?;
        self.search_one(query, &Nearest::new(k), filter)
    }

    /// Every code within `radius` bits that passes `filter`.
    ///
    /// # Errors
    ///
    /// The query has the wrong length or a spare bit set, or stored data is damaged.
    pub fn within(&self, query: &[u64], radius: u32, filter: Filter<'_>) -> Result<Answer> {
        self.search_one(query, &Nearest::within(radius.into()), filter)
    }

    /// Replaces `hits` with the id and the distance of each code among `ids` that is within `radius`
    /// bits, in order of id. It suits a caller that expects many, and narrows the radius as it goes.
    ///
    /// # Errors
    ///
    /// The query has the wrong length or a spare bit set, or stored data is damaged.
    pub fn scan(
        &self,
        query: &[u64],
        ids: Range<usize>,
        radius: u32,
        hits: &mut Vec<(u32, u32)>,
    ) -> Result<()> {
        check_code(self.bits, query)?;
        self.codes.within(query, ids.start..ids.end.min(self.len()), radius, hits)
    }

    fn search_one(&self, query: &[u64], wanted: &Nearest, filter: Filter<'_>) -> Result<Answer> {
        check_code(self.bits, query)?;
        Ok(self.search([(query, 0)], wanted, filter)?.swap_remove(0))
    }

    /// Fills a copy of the empty `wanted` for each query, which comes with the least id that it may
    /// return. Queries that scan share passes over the codes, in parallel with the `rayon` feature.
    ///
    /// # Errors
    ///
    /// A query, which the error names, has the wrong length or a spare bit set, or stored data is
    /// damaged.
    pub fn search<'a>(
        &self,
        queries: impl IntoIterator<Item = (&'a [u64], u32)>,
        wanted: &Nearest,
        filter: Filter<'_>,
    ) -> Result<Vec<Answer>> {
        let start = |(row, (query, least))| {
            check_code(self.bits, query).map_err(|error| error.in_row(row))?;
            Ok((query, Collector::new(wanted.clone(), least)))
        };
        let (queries, mut found): (Vec<&[u64]>, Vec<_>) =
            queries.into_iter().enumerate().map(start).collect::<Result<_>>()?;
        self.run(&queries, &mut found, wanted, filter)?;
        Ok(found.into_iter().map(Collector::into_answer).collect())
    }

    fn run(
        &self,
        queries: &[&[u64]],
        found: &mut [Collector],
        wanted: &Nearest,
        filter: Filter<'_>,
    ) -> Result<()> {
        in_batches(queries, found, QUERIES_A_PASS, |queries, found| {
            let mut scratch = probe::Scratch::default();
            for (query, found) in queries.iter().zip(found.iter_mut()) {
                let complete = Backend::current().vectorise(
                    #[inline(always)]
                    || self.probe(query, found, filter, &mut scratch),
                )?;
                if complete {
                    found.first = found.first.max(self.tabled as u32);
                } else {
                    found.nearest = wanted.clone();
                }
            }
            self.codes.scan(queries, found, filter)
        })
    }
}
