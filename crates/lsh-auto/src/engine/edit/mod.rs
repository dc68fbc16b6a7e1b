//! Strings under edit distance.
//!
//! Lower bounds make an exact search cheap when neighbours are few edits away. Where they rule out
//! too little, calibrated tables of distance-based hashes choose among what they leave.

mod bounds;
mod calibration;
mod choose;
mod hashed;
mod levenshtein;
mod profile;
mod search;

use std::borrow::Cow;

use lsh_core::Progress as _;
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Answer, Error, Metric as _, Points, PointsMut, Strings};

use self::bounds::Bounds;
use self::hashed::Hashed;
use self::levenshtein::Levenshtein;
use self::search::Search;
use super::{Engine, Kind, Purpose, Request, Want, has_outgrown, is_blank, mismatch};
use crate::{Data, Metric, Normalisation, Options, Plan, Promise, Result, Structure, Watch};

/// One distance between two strings this long takes about half a second.
const MAX_CHARACTERS: usize = 100_000;

pub(crate) struct Edit {
    /// The strings that the calibration was measured on, if there are tables.
    hashed: Option<Hashed>,
    /// The later strings, which are always searched exactly.
    rest: Strings,
    /// Of all the strings. Without them each is compared.
    bounds: Option<Bounds>,
    planned_rows: usize,
    /// The strings are held folded, if this says so.
    normalisation: Normalisation,
}

/// All the strings of an engine.
#[derive(Clone, Copy)]
struct Rows<'a> {
    hashed: Option<&'a Strings>,
    rest: &'a Strings,
}

impl<'a> Rows<'a> {
    fn hashed(self) -> usize {
        self.hashed.map_or(0, Strings::len)
    }

    #[inline]
    fn locate(self, row: u32) -> (&'a Strings, usize) {
        match self.hashed {
            Some(hashed) if (row as usize) < hashed.len() => (hashed, row as usize),
            _ => (self.rest, row as usize - self.hashed()),
        }
    }

    #[inline]
    fn get(self, row: u32) -> lsh_core::Result<&'a str> {
        let (strings, row) = self.locate(row);
        strings.point(row)
    }

    /// Starts loading some strings. For short ones the wait costs more than the comparison.
    fn prefetch(self, rows: impl Iterator<Item = u32>) {
        for (strings, row) in rows.map(|row| self.locate(row)) {
            strings.raw(row).iter().flat_map(|bytes| bytes.first()).for_each(lsh_simd::prefetch);
        }
    }
}

fn texts(data: &Data, normalisation: Normalisation) -> Result<Cow<'_, Strings>> {
    let Data::Texts(strings) = data else { return Err(mismatch("texts", data)) };
    Ok(prepare(Cow::Borrowed(strings), normalisation)?)
}

/// The strings as they are compared.
fn prepare(
    mut strings: Cow<'_, Strings>,
    normalisation: Normalisation,
) -> lsh_core::Result<Cow<'_, Strings>> {
    if normalisation.fold {
        let fold = |row| strings.point(row).map(|string| normalisation.folded(string));
        strings = Cow::Owned((0..strings.len()).map(fold).collect::<Result<_, _>>()?);
    }
    check_lengths(&strings).map(|()| strings)
}

fn check_lengths(strings: &Strings) -> lsh_core::Result<()> {
    (0..strings.len()).try_for_each(|row| {
        let string = strings.point(row)?;
        if string.len() <= MAX_CHARACTERS || string.chars().count() <= MAX_CHARACTERS {
            return Ok(());
        }
        let cause = format!("edit distance takes at most {MAX_CHARACTERS} characters; try Jaccard");
        Err(Error::InvalidPoint(cause).in_row(row))
    })
}

impl Edit {
    pub(crate) fn build(strings: Strings, purpose: Purpose, options: &Options) -> Result<Self> {
        let strings = prepare(Cow::Owned(strings), options.normalisation)?;
        choose::build(strings.into_owned(), purpose, options)
    }

    pub(crate) fn read(kind: Kind, reader: &mut Reader<'_>) -> lsh_core::Result<Self> {
        let (planned_rows, has_tables, has_bounds): (usize, bool, bool) = reader.value()?;
        let (normalisation, ranges) =
            if kind == Kind::Edit { Default::default() } else { reader.value()? };
        let hashed = has_tables.then(|| Hashed::read(reader, ranges)).transpose()?;
        let bounds = has_bounds.then(|| Bounds::read(reader)).transpose()?;
        let rest = Strings::read(reader)?;
        let engine = Self { hashed, bounds, rest, planned_rows, normalisation };
        if engine.bounds.as_ref().is_some_and(|bounds| bounds.codes().len() != engine.rows()) {
            return Err(Error::damaged("the strings and their profiles differ in number"));
        }
        Ok(engine)
    }

    fn strings(&self) -> Rows<'_> {
        Rows { hashed: self.hashed.as_ref().map(Hashed::strings), rest: &self.rest }
    }

    /// The tables, if they may deliver what `request` asks.
    fn tables_for(&self, request: &Request<'_>) -> Option<&Hashed> {
        let distance = match request.want {
            Want::Nearest(_) => 0,
            Want::Within(radius) => radius as u32,
        };
        self.hashed.as_ref().filter(|hashed| {
            !request.guaranteed && hashed.needed(request.want, distance, request.recall).is_some()
        })
    }

    /// Answers one query among the rows from `least` on.
    fn answer(&self, query: &str, least: u32, request: &Request<'_>) -> lsh_core::Result<Answer> {
        if is_blank(query) {
            return Ok(Answer::default());
        }
        let mut search = Search::new(self.strings(), query, least, request);
        let Some(bounds) = &self.bounds else {
            (least..self.rows() as u32).try_for_each(|row| search.visit_last(row))?;
            search.stats.candidates = search.stats.distances;
            return Ok(search.into_answer());
        };
        let (around, tables) = (bounds.around(query), self.tables_for(request));
        // Without tables the plan says exact, which covers ties too.
        search.ignore_ties = tables.is_some();
        if around.begin(&mut search)? {
            return Ok(search.into_answer());
        }
        let mut unsearched = 0;
        if let Some(hashed) = tables {
            if around.scan(0, Some(hashed.exact_budget), &mut search)? {
                return Ok(search.into_answer());
            }
            if hashed.search(&around, request.recall, &mut search)? {
                unsearched = hashed.strings().len() as u32;
            }
        }
        around.scan(unsearched, None, &mut search)?;
        Ok(search.into_answer())
    }
}

impl Engine for Edit {
    fn rows(&self) -> usize {
        self.strings().hashed() + self.rest.len()
    }

    fn plan(&self, request: Option<&Request<'_>>) -> Plan {
        let exact = |structure| Plan::new(Metric::Edit, structure, Promise::Exact);
        let Some(codes) = self.bounds.as_ref().map(Bounds::codes) else {
            return exact(Structure::Scan);
        };
        let plan = match request.map_or(self.hashed.as_ref(), |request| self.tables_for(request)) {
            Some(hashed) => {
                let plan = Plan::new(Metric::Edit, Structure::Tables, Promise::Calibrated);
                Plan { banding: Some(hashed.banding()), ..plan }
                    .detail("family", "distance-based hashing")
                    .detail("pivots", hashed.pivots())
            }
            None if codes.parts() == 0 => exact(Structure::SketchScan),
            None => exact(Structure::MultiIndex).detail("parts", codes.parts()),
        };
        plan.detail("profile bits", codes.bits())
    }

    fn search(&self, queries: &Data, request: &Request<'_>) -> Result<Vec<Answer>> {
        let queries = texts(queries, self.normalisation)?;
        Ok(lsh_index::batch(&*queries, |query| self.answer(query, 0, request))?)
    }

    fn search_after(&self, rows: &[u32], request: &Request<'_>) -> Result<Vec<Answer>> {
        let answer = |&row: &u32| self.answer(self.strings().get(row)?, row + 1, request);
        Ok(lsh_index::batch(&rows.to_vec(), answer)?)
    }

    fn distance(&self, a: u32, b: u32) -> Result<f64> {
        let (a, b) = (self.strings().get(a)?, self.strings().get(b)?);
        Ok(if is_blank(a) || is_blank(b) { f64::INFINITY } else { Levenshtein.distance(a, b) })
    }

    fn add(&mut self, data: &Data, watch: &Watch) -> Result<()> {
        let strings = &*texts(data, self.normalisation)?;
        watch.stage("adding", strings.len() as u64);
        watch.advance(strings.len() as u64)?;
        self.bounds.iter_mut().try_for_each(|bounds| bounds.add(strings))?;
        Ok((0..strings.len()).try_for_each(|row| self.rest.push(strings.point(row)?))?)
    }

    fn outgrown(&self) -> bool {
        let mostly_exact = self.hashed.is_some() && self.rest.len() > self.strings().hashed() / 2;
        let is_stale = self.hashed.as_ref().is_some_and(|hashed| hashed.ranges.is_none());
        is_stale || mostly_exact || has_outgrown(self.planned_rows, self.rows())
    }

    fn export(&self, rows: &[u32]) -> Result<Data> {
        Ok(Data::Texts(rows.iter().map(|&row| self.strings().get(row)).collect::<Result<_, _>>()?))
    }

    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> lsh_core::Result<()> {
        let Self { hashed, rest, bounds, planned_rows, normalisation } = self;
        let ranges = hashed.as_ref().and_then(|hashed| hashed.ranges.as_ref());
        let parts = (planned_rows, hashed.is_some(), bounds.is_some());
        if normalisation.fold || ranges.is_some() {
            writer.value(&(Kind::EditV2, parts, normalisation, ranges))?;
        } else {
            writer.value(&(Kind::Edit, parts))?;
        }
        hashed.iter().try_for_each(|hashed| hashed.write(writer))?;
        bounds.iter().try_for_each(|bounds| bounds.write(writer))?;
        rest.write(writer)
    }
}
