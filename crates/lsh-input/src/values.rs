//! What records are compared by, in the forms that a job takes.

use std::io;
use std::ops::Range;

use lsh_auto::{Data, Input, Metric, RecordSource, Shingle, TextSource, Vectors};
use lsh_io::{Content, Error, Result, Spilled, Texts};

use crate::{Note, Tell, sparse_data};

/// What the records are compared by, which a job takes over.
#[derive(Debug)]
pub struct Values(Held);

#[derive(Debug)]
enum Held {
    Texts(TextsOnDisk),
    Data(Data),
    Spilled(RecordsOnDisk),
    Narrow(Vectors),
}

impl Values {
    pub(crate) fn new(
        content: Option<Content>,
        metric: Option<Metric>,
        tell: Tell<'_>,
    ) -> Result<Self> {
        Ok(Self(match content {
            Some(Content::Texts(texts)) => Held::Texts(TextsOnDisk(texts)),
            Some(Content::Spilled(records)) => {
                let load = |rows: &[u32]| {
                    let failed = |cause| Error::Io { path: std::env::temp_dir(), cause };
                    in_memory(Some(records.load(rows).map_err(failed)?), metric)
                };
                if let Data::Sets(_) = load(&[])? {
                    let cause = "sets of tokens are held in memory, beyond the budget of --memory";
                    tell(Note::Caveat(cause.into()));
                    Held::Data(load(&Vec::from_iter(0..records.records() as u32))?)
                } else {
                    Held::Spilled(RecordsOnDisk(records))
                }
            }
            Some(Content::Narrow(points)) => Held::Narrow(points),
            other => Held::Data(in_memory(other, metric)?),
        }))
    }

    /// Lends the records to `job`. Texts stay on disk.
    ///
    /// # Errors
    ///
    /// Those of `job`, or narrow vectors do not fit in memory as `f32`.
    pub fn with<T, E: From<lsh_auto::Error>>(
        self,
        job: impl FnOnce(Input<'_>) -> Result<T, E>,
    ) -> Result<T, E> {
        match self.0 {
            Held::Texts(texts) => job(Input::Texts(&texts)),
            Held::Spilled(records) => job(Input::Records(&records)),
            Held::Data(data) => job(data.into()),
            Held::Narrow(rows) => {
                job(Data::Dense(rows.into_wide().map_err(lsh_auto::Error::from)?).into())
            }
        }
    }

    /// All the records, in memory.
    ///
    /// # Errors
    ///
    /// A file that holds them cannot be read or has changed.
    pub fn load(self) -> lsh_auto::Result<Data> {
        self.with(|input| input.into_data())
    }

    /// The vectors, if [`Reader::for_index`](crate::Reader::for_index) found room to save.
    ///
    /// # Errors
    ///
    /// Any other values come back as they were.
    pub fn into_narrow(self) -> Result<Vectors, Box<Self>> {
        match self.0 {
            Held::Narrow(points) => Ok(points),
            other => Err(Self(other).into()),
        }
    }

    /// Whether the records are sets of tokens.
    #[must_use]
    pub fn are_sets(&self) -> bool {
        matches!(self.0, Held::Data(Data::Sets(_)))
    }

    /// Refuses sets of tokens for a job or an index that has a shingle: no token would equal one.
    ///
    /// # Errors
    ///
    /// The records are sets, and there is a `shingle`.
    pub fn check_shingle(&self, shingle: Option<Shingle>) -> Result<()> {
        match shingle {
            Some(shingle) if self.are_sets() => Err(Error::Usage(format!(
                "the records are sets of tokens, but the shingle {shingle}, or an index that has \
                 it, takes texts"
            ))),
            _ => Ok(()),
        }
    }
}

fn in_memory(content: Option<Content>, metric: Option<Metric>) -> Result<Data> {
    match content {
        Some(Content::Dense(points)) => Ok(Data::Dense(points)),
        Some(Content::Sparse(points)) => {
            sparse_data(points, metric).map_err(|error| Error::Usage(error.to_string()))
        }
        Some(Content::Bits(points)) => Ok(Data::Bits(points)),
        Some(Content::Sets(points)) => Ok(Data::Sets(points)),
        _ => Err(Error::Usage("the input holds no texts, sets, vectors or codes".into())),
    }
}

#[derive(Debug)]
struct RecordsOnDisk(Spilled);

impl RecordSource for RecordsOnDisk {
    fn records(&self) -> usize {
        self.0.records()
    }

    fn bytes(&self) -> u64 {
        self.0.bytes(0..self.0.records())
    }

    fn load(&self, rows: &[u32]) -> io::Result<Data> {
        in_memory(Some(self.0.load(rows)?), None).map_err(io::Error::other)
    }
}

#[derive(Debug)]
struct TextsOnDisk(Texts);

impl TextSource for TextsOnDisk {
    fn records(&self) -> usize {
        self.0.records()
    }

    fn bytes(&self, records: Range<usize>) -> u64 {
        self.0.bytes(records)
    }

    fn read(
        &self,
        records: Range<usize>,
        buffer: &mut Vec<u8>,
        visit: &mut dyn FnMut(&str),
    ) -> io::Result<()> {
        self.0.read(records, buffer, visit)
    }
}
