//! Packed codes, searched exactly: by multi-index hashing where that pays, and else by a scan.

use std::borrow::Cow;

use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Answer, Matrix, Points, Progress as _, check};
use lsh_hamming::{BitSampling, Hamming, MultiIndex, pack_rows};

use super::hashed::Space;
use super::{
    Engine, Kind, Purpose, Request, demanded, has_outgrown, mismatch, spare_bytes, unavailable,
};
use crate::{Data, Family, Metric, Options, Plan, Promise, Result, Structure, Watch};

/// Unless the user names a radius, an index is tuned for one bit in this many, up to a radius
/// that eight tables serve.
const USUAL_BITS_PER_DIFFERENCE: usize = 20;
const LARGEST_USUAL_RADIUS: usize = 7;
/// An index gets tables if they answer at its radius for this share of a scan's cost.
const WORTHWHILE: f64 = 0.125;
const MAX_PARTS: usize = 32;
const ENTRY_BYTES: usize = 10;

/// Codes of this many bytes, held in words.
#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct Codes(pub(super) usize);

impl Codes {
    pub(super) fn pack(&self, data: &Data) -> Result<Matrix<u64>> {
        let Data::Bits(codes) = data else { return Err(mismatch("bit codes", data)) };
        if !codes.is_empty() {
            check::length(self.0, codes.width()).map_err(|error| error.in_row(0))?;
        }
        Ok(pack_rows(codes)?)
    }

    fn unpack<'a>(&self, rows: impl Iterator<Item = &'a [u64]>) -> Result<Data> {
        let bytes = rows.map(|row| bytemuck::cast_slice(row).get(..self.0).unwrap_or(&[]));
        Ok(Data::Bits(Matrix::from_rows(self.0, bytes)?))
    }
}

impl Space for Codes {
    const KIND: Kind = Kind::Bits;
    type Rows = Matrix<u64>;
    type Distance = Hamming;
    type Keys = BitSampling;
    type Sketches = BitSampling;

    fn encode<'a>(&self, data: &'a Data, _: &Matrix<u64>) -> Result<Cow<'a, Matrix<u64>>> {
        self.pack(data).map(Cow::Owned)
    }

    fn decode(&self, rows: Vec<&[u64]>, _: &Matrix<u64>) -> Result<Data> {
        self.unpack(rows.into_iter())
    }

    /// The tables keep this count themselves.
    fn planned_rows(&self) -> usize {
        0
    }

    fn describe(&self) -> (Plan, String) {
        (Plan::scan(Metric::Hamming), Family::BitSampling.to_string())
    }
}

pub(crate) struct Bits {
    codes: MultiIndex,
    planned_rows: usize,
}

impl Bits {
    pub(crate) fn build(data: Matrix<u8>, purpose: Purpose, options: &Options) -> Result<Self> {
        let (bits, rows) = (data.width().saturating_mul(8), data.len());
        let parts = choose_parts(bits, rows, purpose, options)?;
        let words = pack_rows(&data)?;
        drop(data);
        options.watch.stage("hashing", rows as u64);
        let codes = MultiIndex::build(bits, parts, words.rows(0..rows)?)?;
        let codes = if options.structure.is_some() { codes.eager() } else { codes };
        options.watch.advance(rows as u64)?;
        Ok(Self { codes, planned_rows: rows })
    }

    pub(crate) fn read(reader: &mut Reader<'_>) -> lsh_core::Result<Self> {
        let engine = Self { planned_rows: reader.value()?, codes: MultiIndex::read(reader)? };
        if !engine.codes.bits().is_multiple_of(8) {
            return Err(lsh_core::Error::damaged("codes do not end at a byte"));
        }
        Ok(engine)
    }

    fn space(&self) -> Codes {
        Codes(self.codes.bits() / 8)
    }

    fn select(&self, rows: &[u32]) -> Result<Vec<u64>> {
        let mut words = Vec::new();
        for &row in rows {
            words.extend(self.codes.code(row)?);
        }
        Ok(words)
    }

    /// Answers the codes in `words`, each among the rows from `least(position)` on.
    fn answer(
        &self,
        words: &[u64],
        least: impl Fn(usize) -> u32,
        request: &Request<'_>,
    ) -> Result<Vec<Answer>> {
        let (width, wanted) = (self.codes.bits().div_ceil(64), request.want.collector());
        let queries = words.chunks_exact(width).zip((0..).map(least));
        Ok(self.codes.search(queries, &wanted, request.filter)?)
    }
}

fn choose_parts(bits: usize, rows: usize, purpose: Purpose, options: &Options) -> Result<usize> {
    let (radius, queries) = match (purpose, options.closeness) {
        (Purpose::Join { radius, queries, .. }, _) => (radius, queries as f64),
        (Purpose::Index, Some(closeness)) => (Metric::Hamming.radius(closeness)?, f64::INFINITY),
        (Purpose::Index, None) => {
            ((bits / USUAL_BITS_PER_DIFFERENCE).min(LARGEST_USUAL_RADIUS) as f64, f64::INFINITY)
        }
    };
    let words = bits.div_ceil(64);
    let affordable = spare_bytes(options, rows, 8 * words * rows)? / ENTRY_BYTES;
    let most = affordable.min(bits).min(MAX_PARTS);
    let best = MultiIndex::best_parts(bits, most, rows, radius as u32, queries);
    let best_below = |bar: f64| best.filter(|&(_, cost)| cost < bar).map(|(parts, _)| parts);
    let bar = if purpose == Purpose::Index { WORTHWHILE } else { 1.0 };
    match demanded(options)? {
        None => Ok(best_below(bar).unwrap_or(0)),
        Some(Structure::Scan) => Ok(0),
        Some(Structure::MultiIndex) => {
            Ok(best_below(1.0).unwrap_or(MultiIndex::default_parts(bits, rows).min(most).max(1)))
        }
        Some(other) => Err(unavailable(other, "bit codes")),
    }
}

fn plan(parts: usize) -> Plan {
    let plan = |structure| Plan::new(Metric::Hamming, structure, Promise::Exact);
    match parts {
        0 => plan(Structure::Scan),
        parts => plan(Structure::MultiIndex).detail("parts", parts),
    }
}

/// The plan for `rows` codes, its number of tables, and the bytes that it takes.
pub(crate) fn plan_codes(
    rows: usize,
    bits: usize,
    purpose: Purpose,
    options: &Options,
) -> Result<(Plan, usize, u64)> {
    let parts = choose_parts(bits, rows, purpose, options)?;
    Ok((plan(parts), parts, rows as u64 * (8 * bits.div_ceil(64) + parts * ENTRY_BYTES) as u64))
}

impl Engine for Bits {
    fn rows(&self) -> usize {
        self.codes.len()
    }

    fn plan(&self, _request: Option<&Request<'_>>) -> Plan {
        plan(self.codes.parts())
    }

    fn search(&self, queries: &Data, request: &Request<'_>) -> Result<Vec<Answer>> {
        self.answer(self.space().pack(queries)?.rows(0..queries.len())?, |_| 0, request)
    }

    fn search_after(&self, rows: &[u32], request: &Request<'_>) -> Result<Vec<Answer>> {
        self.answer(&self.select(rows)?, |at| rows.get(at).map_or(0, |row| row + 1), request)
    }

    fn distance(&self, a: u32, b: u32) -> Result<f64> {
        let words = self.codes.code(a)?.zip(self.codes.code(b)?);
        Ok(words.map(|(a, b)| (a ^ b).count_ones()).sum::<u32>().into())
    }

    fn add(&mut self, data: &Data, watch: &Watch) -> Result<()> {
        let words = self.space().pack(data)?;
        watch.stage("adding", data.len() as u64);
        watch.advance(data.len() as u64)?;
        Ok(self.codes.insert(words.rows(0..data.len())?)?)
    }

    fn outgrown(&self) -> bool {
        has_outgrown(self.planned_rows, self.rows())
    }

    fn export(&self, rows: &[u32]) -> Result<Data> {
        self.space().unpack(self.select(rows)?.chunks(self.codes.bits().div_ceil(64)))
    }

    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> lsh_core::Result<()> {
        writer.value(&(Kind::Bits, self.planned_rows))?;
        self.codes.write(writer)
    }
}
