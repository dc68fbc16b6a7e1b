//! Short texts under Jaccard or containment, which are held in place of their far larger sets.

use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Answer, Error, Family, Hasher, Metric as _, Points, Progress as _, Seed};
use lsh_index::{CompactLists, Decoder, Overlap, Search};
use lsh_minhash::{
    Containment, Jaccard, Multiset, OnePermutation, OnePermutationHasher, Shingle, Shingler,
};

use super::{Engine, Kind, Request, Want, containers, demanded, has_outgrown, mismatch, sets};
use crate::{Data, Metric, Options, Plan, Promise, Result, Structure, Watch};

/// Up to this many bytes on average, shingling a text again costs less than the lists save.
const SHORT: usize = 300;
/// The first byte of a record that came as a set, which no text has. Its elements follow.
const SET: u8 = 0xff;

/// Reads a record as its set.
struct Shingles {
    metric: Metric,
    shingler: Shingler,
    seed: Seed,
    hasher: OnePermutationHasher,
}

impl Shingles {
    fn new(metric: Metric, shingler: Shingler, seed: Seed) -> lsh_core::Result<Self> {
        let hasher = OnePermutation.draw(CompactLists::FUNCTIONS, seed)?;
        Ok(Self { metric, shingler, seed, hasher })
    }
}

impl Decoder for Shingles {
    fn elements(&self, record: &[u8], elements: &mut Vec<u64>) -> lsh_core::Result<()> {
        match record {
            [SET, set @ ..] => *elements = bytemuck::pod_collect_to_vec(set),
            _ => self.shingler.hashes(text(record)?, elements),
        }
        if self.metric.counts_repeats() {
            Multiset::number_repeats(elements);
        }
        Ok(())
    }

    fn set(&self, record: &[u8]) -> lsh_core::Result<Vec<u64>> {
        let mut set = Vec::new();
        self.elements(record, &mut set)?;
        Jaccard::prepare(&mut set);
        Ok(set)
    }

    fn hasher(&self) -> Option<&dyn Hasher<Point = [u64]>> {
        (self.metric != Metric::Containment).then_some(&self.hasher)
    }
}

fn text(record: &[u8]) -> lsh_core::Result<&str> {
    str::from_utf8(record).map_err(|_| Error::damaged("a string is not UTF-8"))
}

pub(super) struct ShortTexts {
    shingles: Shingles,
    /// Whether the texts were short themselves, rather than only beside those of another segment.
    were_short: bool,
    /// The rows that were found to fit a memory budget, if there is one.
    budgeted_rows: Option<usize>,
    lists: CompactLists,
}

impl ShortTexts {
    /// An index of `data`, if it is short texts and the options allow one.
    pub(super) fn build(data: &Data, metric: Metric, options: &Options) -> Result<Option<Self>> {
        let (Data::Texts(texts), None) = (data, demanded(options)?) else { return Ok(None) };
        let (rows, bytes) = (texts.len() + options.beside.0, texts.bytes() + options.beside.1);
        if bytes > SHORT * rows {
            return Ok(None);
        }
        let shingler = match metric {
            // Its own engine has no forest, so with words it is as small, and quicker.
            Metric::Containment => containers::shingler(data, options)?
                .filter(|it| !matches!(it.shingle(), Shingle::Words(_))),
            _ => sets::shingler(data, options)?,
        };
        let Some(shingler) = shingler else { return Ok(None) };
        let shingles = Shingles::new(metric, shingler, options.seed)?;
        let were_short = texts.bytes() <= SHORT * texts.len();
        let budgeted_rows = options.memory.map(|_| texts.len());
        let mut engine =
            Self { shingles, were_short, budgeted_rows, lists: CompactLists::default() };
        options.watch.stage("posting", texts.len() as u64);
        engine.add(data, &Watch::default())?;
        options.watch.advance(texts.len() as u64)?;
        let fits = options.memory.is_none_or(|budget| engine.lists.bytes() as u64 <= budget);
        Ok(fits.then_some(engine))
    }

    pub(super) fn read(reader: &mut Reader<'_>) -> lsh_core::Result<Self> {
        let (metric, shingler, seed, were_short, budgeted_rows) = reader.value()?;
        let shingles = Shingles::new(metric, shingler, seed)?;
        Ok(Self { shingles, were_short, budgeted_rows, lists: CompactLists::read(reader)? })
    }

    fn set(&self, row: u32) -> lsh_core::Result<Vec<u64>> {
        self.shingles.set(self.lists.point(row as usize)?)
    }

    fn is_containment(&self) -> bool {
        self.shingles.metric == Metric::Containment
    }
}

impl Engine for ShortTexts {
    fn rows(&self) -> usize {
        self.lists.len()
    }

    fn shingler(&self) -> Option<Shingler> {
        self.is_containment().then_some(self.shingles.shingler)
    }

    fn texts(&self) -> (usize, usize) {
        (self.rows(), self.lists.record_bytes())
    }

    fn warn_of(&self, queries: &Data, watch: &Watch) {
        containers::warn_of_short(queries, self.shingler(), watch);
    }

    fn plan(&self, request: Option<&Request<'_>>) -> Plan {
        let (want, recall) = request.map_or((Want::Nearest(1), 0.5), |it| (it.want, it.recall));
        let (metric, banding) = (self.shingles.metric, self.lists.banding(want, recall));
        let plan = match banding {
            None => Plan::scan(metric),
            Some(_) => Plan::new(metric, Structure::Tables, Promise::Guaranteed)
                .detail("family", "one-permutation hashing"),
        };
        let shingle = Some(self.shingles.shingler.shingle());
        Plan { banding, shingle, ..plan }.detail("with", "postings")
    }

    fn search(&self, queries: &Data, request: &Request<'_>) -> Result<Vec<Answer>> {
        let Shingles { metric, shingler, .. } = self.shingles;
        let is_prepared = |set: &[u64]| set.is_sorted_by(|a, b| a < b);
        let queries = match queries {
            Data::Sets(sets)
                if (0..sets.len()).all(|row| sets.point(row).is_ok_and(is_prepared)) =>
            {
                sets
            }
            _ => &sets::encode(queries, Some(shingler), metric.counts_repeats())?,
        };
        let overlap = if self.is_containment() { Overlap::Containment } else { Overlap::Jaccard };
        let search = Search::new().recall(request.recall).filter(request.filter);
        let bound = request.bound.map_or(Ok(1.0), |bound| metric.radius(bound))?;
        Ok(lsh_index::batch(&Vec::from_iter(0..queries.len()), |&row| {
            let (query, limit) = (queries.point(row)?, request.limits.get(row));
            let bound = limit.map_or(bound, |limit| limit.min(bound));
            self.lists.search(query, overlap, request.want, bound, &search, &self.shingles)
        })?)
    }

    fn distance(&self, a: u32, b: u32) -> Result<f64> {
        let (a, b) = (&self.set(a)?, &self.set(b)?);
        Ok(if self.is_containment() { Containment.distance(a, b) } else { Jaccard.distance(a, b) })
    }

    fn add(&mut self, data: &Data, watch: &Watch) -> Result<()> {
        let mut records =
            (0..data.len()).map(|row| data.bytes(row)).collect::<Result<Vec<_>, _>>()?;
        let marked: Vec<_>;
        match data {
            Data::Texts(_) => {}
            Data::Sets(_) => {
                marked = records.iter().map(|&set| [&[SET], set].concat()).collect();
                records = marked.iter().map(Vec::as_slice).collect();
            }
            _ if data.is_empty() => {}
            _ => return Err(mismatch("texts", data)),
        }
        watch.stage("adding", data.len() as u64);
        watch.advance(data.len() as u64)?;
        Ok(self.lists.extend(&records, &self.shingles)?)
    }

    fn outgrown(&self) -> bool {
        self.were_short && self.lists.record_bytes() > 2 * SHORT * self.rows()
            || self.budgeted_rows.is_some_and(|rows| has_outgrown(rows, self.rows()))
    }

    fn export(&self, rows: &[u32]) -> Result<Data> {
        let records = rows.iter().map(|&row| self.lists.point(row as usize));
        let records = records.collect::<Result<Vec<_>, _>>()?;
        Ok(if records.iter().any(|record| record.first() == Some(&SET)) {
            Data::Sets(rows.iter().map(|&row| self.set(row)).collect::<Result<_, _>>()?)
        } else {
            Data::Texts(records.into_iter().map(text).collect::<Result<_, _>>()?)
        })
    }

    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> lsh_core::Result<()> {
        let Shingles { metric, shingler, seed, .. } = self.shingles;
        writer.value(&(
            Kind::ShortTexts,
            metric,
            shingler,
            seed,
            self.were_short,
            self.budgeted_rows,
        ))?;
        self.lists.write(writer)
    }
}
