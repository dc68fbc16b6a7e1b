//! The options that an index remembers, so that it can plan itself again.

use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Banding, Error, Result, Seed};
use lsh_minhash::{Normalisation, Shingle};

use crate::{Closeness, Data, Family, Metric, Options, Structure, Watch};

/// The fields and their order are part of the file format.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub(super) struct Settings {
    pub(super) metric: Metric,
    pub(super) closeness: Option<Closeness>,
    pub(super) guaranteed: bool,
    seed: Seed,
    pub(super) shingle: Option<Shingle>,
    pub(super) normalisation: Normalisation,
    memory: Option<u64>,
    structure: Option<Structure>,
    banding: Option<Banding>,
    /// The engine stores this.
    #[serde(skip)]
    pub(super) family: Option<Family>,
    /// It follows the other fields, and only for a metric that takes it.
    #[serde(skip)]
    pub(super) p: Option<f64>,
    #[serde(skip)]
    sample_queries: Option<Data>,
    /// They come last, after a tag, and only in a segment of format 2.
    #[serde(skip)]
    fields: Vec<String>,
}

impl Settings {
    pub(super) fn new(metric: Metric, options: &Options) -> Self {
        Self {
            metric,
            p: options.p,
            closeness: options.closeness,
            guaranteed: options.guaranteed,
            seed: options.seed,
            shingle: options.shingle,
            normalisation: options.normalisation,
            memory: options.memory,
            // Under edit distance the tables are all that records the family.
            structure: options.family.map(|_| Structure::Tables).or(options.structure),
            family: options.family,
            banding: options.banding,
            sample_queries: options.sample_queries.clone(),
            fields: options.fields.clone(),
        }
    }

    /// The options that define the distance.
    pub(super) fn distance(&self) -> Options {
        let Self { metric, p, shingle, normalisation, .. } = *self;
        Options { metric: Some(metric), p, shingle, normalisation, ..Options::default() }
    }

    /// `data`, with sets in place of texts that are compared as sets.
    pub(super) fn shingled(&self, data: Data) -> crate::Result<Data> {
        Ok(crate::engine::shingled(&data, self.metric, &self.distance())?.unwrap_or(data))
    }

    pub(super) fn options(&self, watch: &Watch) -> Options {
        Options {
            closeness: self.closeness,
            guaranteed: self.guaranteed,
            seed: self.seed,
            memory: self.memory,
            family: self.family,
            structure: self.structure,
            banding: self.banding,
            sample_queries: self.sample_queries.clone(),
            fields: self.fields.clone(),
            watch: watch.clone(),
            ..self.distance()
        }
    }
}

const FIELDS: u8 = 1;

impl Settings {
    pub(super) fn write_segment<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        self.write(writer)?;
        if self.fields.is_empty() { Ok(()) } else { writer.value(&(FIELDS, &self.fields)) }
    }

    pub(super) fn read_segment(reader: &mut Reader<'_>) -> Result<Self> {
        let settings = Self::read(reader)?;
        Ok(Self {
            fields: if reader.accept(&FIELDS) { reader.value()? } else { vec![] },
            ..settings
        })
    }
}

impl Store for Settings {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> Result<()> {
        fn tagged<'a>(tag: u8, points: &'a impl Store, writer: &mut Writer<'a>) -> Result<()> {
            writer.value(&tag)?;
            points.write(writer)
        }
        writer.value(self)?;
        self.p.iter().try_for_each(|p| writer.value(p))?;
        match &self.sample_queries {
            None => writer.value(&0u8),
            Some(Data::Texts(points)) => tagged(1, points, writer),
            Some(Data::Sets(points)) => tagged(2, points, writer),
            Some(Data::Dense(points)) => tagged(3, points, writer),
            Some(Data::Sparse(points)) => tagged(4, points, writer),
            Some(Data::Bits(points)) => tagged(5, points, writer),
        }
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self> {
        let settings: Self = reader.value()?;
        let p = settings.metric.takes_p().then(|| reader.value()).transpose()?;
        let sample_queries = match reader.value::<u8>()? {
            0 => None,
            1 => Some(Data::Texts(Store::read(reader)?)),
            2 => Some(Data::Sets(Store::read(reader)?)),
            3 => Some(Data::Dense(Store::read(reader)?)),
            4 => Some(Data::Sparse(Store::read(reader)?)),
            5 => Some(Data::Bits(Store::read(reader)?)),
            _ => return Err(Error::damaged("the sample queries are of an unknown kind")),
        };
        Ok(Self { p, sample_queries, ..settings })
    }
}
