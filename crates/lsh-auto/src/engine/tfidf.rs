//! Texts and token lists as TF-IDF vectors, searched by `lsh_index::sparse`.

use std::sync::Arc;

use lsh_angular::L2Sampling;
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Answer, Array, Points, Progress as _, SparseEntry, parallel};
use lsh_index::Search;
use lsh_index::sparse::{CosineIndex, CosineTables, Frequencies, Job, TfIdf};
use lsh_minhash::{Shingle, Shingler};

use super::{Engine, Kind, Purpose, Request, Want, demanded, mismatch, spare_bytes, unavailable};
use crate::{
    Data, DataKind, Error, Input, Metric, Options, Plan, Promise, Result, Structure, Watch,
};

/// About how many bytes of records are counted at once.
const COUNTED_BYTES: u64 = 16 << 20;

pub(super) struct TfIdfEngine {
    /// An index of texts exports token lists, so with a shingler even one built on those takes texts.
    shingler: Option<Shingler>,
    weights: Arc<TfIdf>,
    index: CosineIndex,
    /// Only a join has these, and the most neighbours that a range query of it needs.
    tables: Option<CosineTables>,
    best: usize,
}

fn shingler(kind: DataKind, options: &Options) -> Result<Option<Shingler>> {
    let shingle = options.shingle.or((kind == DataKind::Texts).then_some(Shingle::Chars(3)));
    let mut normalisation = options.normalisation;
    normalisation.fold = true;
    Ok(shingle.map(|shingle| Shingler::new(shingle, normalisation)).transpose()?)
}

/// What reads the shingles or tokens of a row.
fn elements(
    data: &Data,
    shingler: Option<Shingler>,
) -> Result<Box<lsh_index::sparse::Elements<'_>>> {
    Ok(match (data, shingler) {
        (Data::Texts(texts), Some(shingler)) => Box::new(move |row, held| {
            texts.point(row).map(|text| shingler.hashes_within_words(text, held))
        }),
        (Data::Sets(sets), _) => {
            Box::new(|row, held| sets.point(row).map(|set| set.clone_into(held)))
        }
        _ if data.is_empty() => Box::new(|_, _| Ok(())),
        (_, Some(_)) => return Err(mismatch("texts", data)),
        (_, None) => return Err(mismatch("token sets", data)),
    })
}

/// Settles the shingle of a join, and its weights from all its records unless it has some.
pub(crate) fn fit(inputs: &[Input<'_>], options: &mut Options) -> Result<()> {
    let shingler = shingler(inputs[0].select(&[])?.data_kind(), options)?;
    options.shingle = shingler.map(|shingler| shingler.shingle());
    if options.weights.is_some() {
        return Ok(());
    }
    let (mut frequencies, watch) = (Frequencies::default(), &options.watch);
    let room = options.memory.map_or(COUNTED_BYTES, |budget| COUNTED_BYTES.min(budget / 16));
    watch.stage("weighting", inputs.iter().map(|input| input.records() as u64).sum());
    for input in inputs {
        let size = (input.records() as u64 * room / input.bytes().max(1)).max(1);
        for rows in Vec::from_iter(0..input.records() as u32).chunks(size as usize) {
            frequencies.count(rows.len(), &*elements(&input.select(rows)?, shingler)?)?;
            watch.advance(rows.len() as u64)?;
        }
    }
    options.weights = Some(Arc::new(TfIdf::new(frequencies)?));
    Ok(())
}

/// Leaves in the options' weights only the shingles that some record of `data` has. With none left,
/// they are counted anew.
pub(crate) fn forget_others(data: &Data, options: &mut Options) -> Result<()> {
    if let Some(weights) = options.weights.take() {
        let left = weights.only(data.len(), &*elements(data, None)?)?;
        options.weights = (left.records() > 0).then(|| Arc::new(left));
    }
    Ok(())
}

impl TfIdfEngine {
    pub(super) fn build(data: Data, purpose: Purpose, options: &Options) -> Result<Self> {
        let (rows, shingler) = (data.len(), shingler(data.data_kind(), options)?);
        let (elements, structure) = (elements(&data, shingler)?, demanded(options)?);
        let (insists, is_range) =
            (structure == Some(Structure::Tables), matches!(purpose, Purpose::Join { .. }));
        if options.banding.is_some() || insists && (options.guaranteed || !is_range) {
            let cause = "tables under tfidf serve only a join with a threshold, and are calibrated: \
                         they take no k and L, and cannot be guaranteed";
            return Err(Error::Usage(cause.into()));
        }
        let mut weights = options.weights.clone().map_or_else(
            || {
                let mut frequencies = Frequencies::default();
                frequencies.count(rows, &elements)?;
                TfIdf::new(frequencies).map(Arc::new)
            },
            Ok,
        )?;
        options.watch.stage("posting", rows as u64);
        let vectors = weights.admit(rows, &elements)?;
        // Lists take as much as the vectors. The parts of a join are sized for both.
        let (bytes, is_join) = (CosineIndex::bytes(&vectors), is_range || options.best.is_some());
        let spare = spare_bytes(options, rows, 2 * bytes);
        let index = match structure {
            None if !is_join && spare.is_err() => {
                spare_bytes(options, rows, bytes)?;
                CosineIndex::scan(vectors)?
            }
            None | Some(Structure::Tables) => CosineIndex::build(vectors)?,
            Some(Structure::Scan) => CosineIndex::scan(vectors)?,
            Some(other) => return Err(unavailable(other, Metric::TfIdf)),
        };
        options.watch.advance(rows as u64)?;
        let best = options.best.unwrap_or(usize::MAX);
        let mut engine = Self { shingler, weights, index, tables: None, best };
        if let Purpose::Join { radius, recall, queries } = purpose
            && (engine.index.has_lists() && !options.guaranteed)
        {
            let mut job = Job::new(queries, radius, recall);
            (job.k, job.insists, job.bytes_per_row) = (best, insists, spare.unwrap_or(0) / 2);
            (job.seed, job.progress) = (options.seed, &options.watch);
            job.least_collision = L2Sampling::least_collision_probability(radius);
            let samples = options.sample_queries.as_ref().filter(|samples| !samples.is_empty());
            engine.tables = engine.calibrate(samples, &job)?;
        }
        Ok(engine)
    }

    fn calibrate(&self, samples: Option<&Data>, job: &Job<'_>) -> Result<Option<CosineTables>> {
        let own = self.index.vectors();
        let asked = samples.map(|samples| elements(samples, self.shingler)).transpose()?;
        let sample = |at: usize| match &asked {
            Some(elements) => self.weights.vector_of(at, elements),
            None => own.point(at).map(<[_]>::to_vec),
        };
        let samples = samples.map_or(own.len(), Data::len);
        Ok(CosineTables::calibrate(&self.index, &L2Sampling, (samples, &sample), job)?)
    }

    pub(super) fn read(
        reader: &mut Reader<'_>,
        shared: Option<Arc<TfIdf>>,
    ) -> lsh_core::Result<Self> {
        let shingler = reader.value()?;
        let weights = match shared {
            None => Arc::new(TfIdf::read(reader)?),
            Some(mut weights) => {
                let own = Array::<u64>::read(reader)?;
                weights.admit(1, &|_, held| own.all().map(|own| own.clone_into(held)))?;
                weights
            }
        };
        let index = CosineIndex::read(reader)?;
        Ok(Self { shingler, weights, index, tables: None, best: usize::MAX })
    }

    fn answer(
        &self,
        query: &[SparseEntry],
        want: Want,
        search: &Search<'_>,
    ) -> lsh_core::Result<Answer> {
        match (want, &self.tables) {
            (Want::Nearest(k), _) => self.index.search(query, k, f64::MAX, search),
            (Want::Within(radius), None) => self.index.search(query, self.best, radius, search),
            (Want::Within(radius), Some(tables)) => {
                tables.search(&self.index, query, self.best, radius, search)
            }
        }
    }
}

impl Engine for TfIdfEngine {
    fn rows(&self) -> usize {
        self.index.vectors().len()
    }

    fn weights(&self) -> Option<Arc<TfIdf>> {
        // An index that began without records gets its weights from the first ones.
        Some(Arc::clone(&self.weights)).filter(|weights| weights.records() > 0)
    }

    fn unstored_bytes(&self) -> usize {
        self.tables.as_ref().map_or(0, CosineTables::bytes)
    }

    fn plan(&self, _: Option<&Request<'_>>) -> Plan {
        let shingle = self.shingler.map(|shingler| shingler.shingle());
        let scan = Plan { shingle, ..Plan::scan(Metric::TfIdf) };
        let Some(tables) = &self.tables else {
            return if self.index.has_lists() { scan.detail("with", "postings") } else { scan };
        };
        let (structure, promise) = (Structure::Tables, Promise::Calibrated);
        Plan { structure, promise, banding: Some(tables.banding()), ..scan }
            .detail("collisions", tables.collisions())
            .detail("family", "L2 sampling")
    }

    fn search(&self, queries: &Data, request: &Request<'_>) -> Result<Vec<Answer>> {
        let (elements, search) =
            (elements(queries, self.shingler)?, Search::new().filter(request.filter));
        let answer = |&row: &usize| {
            self.answer(&self.weights.vector_of(row, &elements)?, request.want, &search)
        };
        Ok(lsh_index::batch(&Vec::from_iter(0..queries.len()), answer)?)
    }

    fn search_after(&self, rows: &[u32], request: &Request<'_>) -> Result<Vec<Answer>> {
        let (vectors, search) = (self.index.vectors(), Search::new().filter(request.filter));
        let answer = |&row: &u32| {
            self.answer(vectors.point(row as usize)?, request.want, &search.after(row))
        };
        Ok(lsh_index::batch(&rows.to_vec(), answer)?)
    }

    fn distance(&self, a: u32, b: u32) -> Result<f64> {
        Ok(self.index.distance(a, b)?)
    }

    fn add(&mut self, data: &Data, watch: &Watch) -> Result<()> {
        let elements = elements(data, self.shingler)?;
        watch.stage("adding", data.len() as u64);
        watch.advance(data.len() as u64)?;
        Ok(self.index.extend(&self.weights.admit(data.len(), &elements)?)?)
    }

    fn outgrown(&self) -> bool {
        self.weights().is_none() && self.rows() > 0
    }

    fn export(&self, rows: &[u32]) -> Result<Data> {
        let tokens =
            |at: usize| self.weights.elements(self.index.vectors().point(rows[at] as usize)?);
        Ok(Data::Sets(parallel::ragged(rows.len(), tokens)?))
    }

    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> lsh_core::Result<()> {
        writer.value(&(Kind::TfIdf, self.shingler))?;
        self.weights.write(writer)?;
        self.index.write(writer)
    }

    fn write_after<'a>(&'a self, first: &dyn Engine, to: &mut Writer<'a>) -> lsh_core::Result<()> {
        let Some(shared) = first.weights() else { return self.write(to) };
        to.value(&(Kind::TfIdfAfter, self.shingler))?;
        to.slice(self.weights.admitted_since(&shared))?;
        self.index.write(to)
    }
}
