//! A searchable collection that can grow, shrink and be stored.

mod answer;
mod dedup;
mod search;
mod settings;

use std::fmt;
use std::ops::Range;
use std::path::Path;

use lsh_core::Progress as _;
use lsh_core::store::{Reader, Store, Writer};
use lsh_index::file::{self, Lock, StoredFile};
use lsh_index::{Ids, Labels};

pub use self::dedup::Deduplicated;
pub use self::search::{Hit, Hits, Search};
use self::settings::Settings;
use crate::data::warn_of_zeros;
use crate::engine::{self, Engine, Purpose};
use crate::{Data, Error, Metric, Options, Plan, Result, Vectors, Watch};

/// An addition of one row for this many can afford a copy of the index to go back to.
const ROWS_FOR_A_COPY: usize = 8;

/// A collection that answers nearest-neighbour and range queries at any recall.
///
/// Records are numbered from 0 as they are added, and their numbers never shift. They can have
/// names as well. A call that fails or is cancelled leaves the index unchanged.
///
/// # Example
///
/// ```
/// use lsh_auto::{Data, Index, Matrix, Metric, Options, Search};
///
/// let mut options = Options::default();
/// options.metric = Some(Metric::Euclidean);
/// let points = Matrix::new(2, vec![0.0, 0.0, 3.0, 4.0, 9.0, 9.0])?;
/// let index = Index::build(Data::Dense(points), &options)?;
///
/// let queries = Data::Dense(Matrix::new(2, vec![3.0, 5.0])?);
/// let best = index.search(&queries, &Search::nearest(1).recall(0.99))?[0].hits[0];
/// assert_eq!((best.id, best.score), (1, 1.0));
/// # Ok::<(), lsh_auto::Error>(())
/// ```
pub struct Index {
    settings: Settings,
    ids: Ids,
    engine: Box<dyn Engine>,
    /// Whether the engine may hold stored blocks that have not been checked.
    is_unverified: bool,
}

impl Index {
    /// Chooses a structure for `data` and builds it.
    ///
    /// # Errors
    ///
    /// The options do not suit each other or the records, a record is refused, or the job is
    /// cancelled.
    pub fn build(data: Data, options: &Options) -> Result<Self> {
        Self::build_labelled(data, &Labels::Consecutive, options)
    }

    /// Like [`build`](Self::build), with a choice of how the records are identified.
    ///
    /// # Errors
    ///
    /// Those of [`build`](Self::build), or the labels repeat or do not match the records.
    pub fn build_labelled(data: Data, labels: &Labels, options: &Options) -> Result<Self> {
        Self::build_with(data.len(), data.default_metric(), labels, options, |metric| {
            engine::check_samples(&data, metric, options)?;
            data.warn_of_zero_vectors(metric, &options.watch);
            engine::build(data, metric, Purpose::Index, options)
        })
    }

    /// Builds the index that the same numbers would give as [`Data::Dense`], with no `f32` copy of
    /// narrow rows unless its structure holds one.
    ///
    /// # Errors
    ///
    /// Those of [`build_labelled`](Self::build_labelled).
    pub fn build_dense(points: Vectors, labels: &Labels, options: &Options) -> Result<Self> {
        let first = Data::Dense(points.select(0..points.len().min(1))?.into_wide()?);
        Self::build_with(points.len(), first.default_metric(), labels, options, |metric| {
            engine::check_samples(&first, metric, options)?;
            let is_zero =
                |&row: &usize| points.point(row).is_ok_and(|v| v.iter().all(|&x| x == 0.0));
            warn_of_zeros((0..points.len()).filter(is_zero), metric, &options.watch);
            engine::build_dense(points, metric, options)
        })
    }

    fn build_with(
        rows: usize,
        default_metric: Metric,
        labels: &Labels,
        options: &Options,
        engine: impl FnOnce(Metric) -> Result<Box<dyn Engine>>,
    ) -> Result<Self> {
        let metric = options.metric_or(default_metric)?;
        let ids = Ids::new(matches!(labels, Labels::Names(_))).extended(rows, labels)?;
        let engine = engine(metric)?;
        let (mut settings, plan) = (Settings::new(metric, options), engine.plan(None));
        // The shingle defines the distance, so planning again must not change it.
        settings.shingle = plan.shingle;
        engine.shingler().into_iter().for_each(|it| settings.normalisation = it.normalisation());
        options.watch.planned(&plan);
        Ok(Self { settings, ids, engine, is_unverified: false })
    }

    /// The number of records.
    #[must_use]
    pub fn len(&self) -> usize {
        self.ids.live()
    }

    /// Whether there are no records.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The metric.
    #[must_use]
    pub fn metric(&self) -> Metric {
        self.settings.metric
    }

    /// What was built.
    #[must_use]
    pub fn plan(&self) -> Plan {
        self.engine.plan(None)
    }

    /// The options that the index was built with.
    #[must_use]
    pub fn options(&self) -> Options {
        self.settings.options(&Watch::default())
    }

    /// Whether the records have names.
    #[must_use]
    pub fn is_named(&self) -> bool {
        self.ids.is_named()
    }

    /// The name of a record, if the records have names.
    ///
    /// # Errors
    ///
    /// The id is unknown, or the index is damaged.
    pub fn name(&self, id: u64) -> Result<Option<&str>> {
        Ok(self.ids.name(id)?)
    }

    /// The id of each name. In an index without names, a name is an id in decimal.
    ///
    /// # Errors
    ///
    /// No record has one of the names.
    pub fn find(&self, names: &[&str]) -> Result<Vec<u64>> {
        Ok(self.ids.find(names)?)
    }

    /// Copies of these records, as the index holds them.
    ///
    /// # Errors
    ///
    /// An id is unknown, or the index is damaged.
    pub fn records(&self, ids: &[u64]) -> Result<Data> {
        self.engine.export(&ids.iter().map(|&id| self.ids.row(id)).collect::<Result<Vec<_>, _>>()?)
    }

    /// Adds records and returns their ids. What is there is not hashed again, unless the index has
    /// outgrown its plan.
    ///
    /// # Errors
    ///
    /// A record is refused, the index is damaged, or the job is cancelled.
    pub fn add(&mut self, data: &Data, watch: &Watch) -> Result<Range<u64>> {
        self.add_labelled(data, &Labels::Consecutive, watch)
    }

    /// Like [`add`](Self::add), with a choice of how the records are identified.
    ///
    /// # Errors
    ///
    /// Those of [`add`](Self::add), or the labels repeat or do not match the records.
    pub fn add_labelled(
        &mut self,
        data: &Data,
        labels: &Labels,
        watch: &Watch,
    ) -> Result<Range<u64>> {
        let first = self.ids.next_id();
        if data.is_empty() {
            return Ok(first..first);
        }
        let ids = self.ids.extended(data.len(), labels)?;
        data.warn_of_zero_vectors(self.metric(), watch);
        if self.is_unverified {
            // Listing the arrays checks their blocks, so that none fails halfway through a change.
            self.engine.write(&mut Writer::default())?;
            self.is_unverified = false;
        }
        if data.len() < self.ids.rows() / ROWS_FOR_A_COPY && !self.is_due(&ids) {
            // A new plan could fail after the engine has changed, so it waits for the next change.
            self.engine.add(data, watch)?;
            self.ids = ids;
        } else {
            let before = self.to_bytes()?;
            if let Err(error) = self.engine.add(data, watch).and_then(|()| self.adopt(ids, watch)) {
                *self = Self::from_bytes(&before)?;
                return Err(error);
            }
        }
        Ok(first..self.ids.next_id())
    }

    /// Leaves the next `count` ids unused, for input that ends in a gap.
    ///
    /// # Errors
    ///
    /// The ids would run out.
    pub fn skip_ids(&mut self, count: u32) -> Result<()> {
        Ok(self.ids.skip(count)?)
    }

    /// Removes records. Their space is reclaimed once most of the index has been removed.
    ///
    /// # Errors
    ///
    /// An id is unknown, the index is damaged, or the job is cancelled.
    pub fn remove(&mut self, ids: &[u64], watch: &Watch) -> Result<()> {
        self.adopt(self.ids.without(ids)?, watch)
    }

    /// Whether the engine needs a new plan to serve `ids`.
    fn is_due(&self, ids: &Ids) -> bool {
        // An empty engine would forget the length of its points.
        ids.live() > 0 && (ids.live() < ids.rows() / 2 || self.engine.outgrown())
    }

    /// Takes on `ids` for the engine's rows, with a new plan if one is due, or else changes nothing.
    fn adopt(&mut self, ids: Ids, watch: &Watch) -> Result<()> {
        if !self.is_due(&ids) {
            watch.advance(0)?;
            self.ids = ids;
            return Ok(());
        }
        let data = self.engine.export(&ids.live_rows().collect::<Vec<_>>())?;
        let options = Options { weights: self.engine.weights(), ..self.settings.options(watch) };
        let engine = engine::build(data, self.metric(), Purpose::Index, &options)?;
        watch.planned(&engine.plan(None));
        watch.advance(0)?;
        (self.ids, self.engine) = (ids.compacted()?, engine);
        Ok(())
    }

    /// Writes the index to one file, which is replaced atomically.
    ///
    /// # Errors
    ///
    /// Writing fails, or the index is damaged.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        Ok(file::save(self, path)?)
    }

    /// Maps a stored index. Each block is checked when first read; [`StoredFile`] can check all.
    ///
    /// # Errors
    ///
    /// The file cannot be read, is damaged, or is not an index that this release can read.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Ok(StoredFile::open(path)?.read()?)
    }

    /// Opens a stored index, changes it and saves it, while other writers wait. If `change` fails,
    /// the file is untouched.
    ///
    /// # Errors
    ///
    /// Those of [`open`](Self::open), `change` and [`save`](Self::save).
    pub fn update<T, E: From<Error>>(
        path: impl AsRef<Path>,
        change: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Result<T, E> {
        let lock = Lock::acquire(&path).map_err(Error::from)?;
        let mut index = Self::open(&path)?;
        let outcome = change(&mut index)?;
        lock.commit(&index).map_err(Error::from)?;
        Ok(outcome)
    }

    /// The bytes that [`save`](Self::save) would write.
    ///
    /// # Errors
    ///
    /// The index is damaged.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        file::write_to(self, &mut bytes)?;
        Ok(bytes)
    }

    /// Opens the bytes of an index file.
    ///
    /// # Errors
    ///
    /// They are damaged, or are not an index that this release can read.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Ok(StoredFile::from_bytes(bytes)?.read()?)
    }
}

impl Store for Index {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> lsh_core::Result<()> {
        self.settings.write(writer)?;
        self.ids.write(writer)?;
        self.engine.write(writer)
    }

    fn read(reader: &mut Reader<'_>) -> lsh_core::Result<Self> {
        let (mut settings, ids) = (Settings::read(reader)?, Ids::read(reader)?);
        let engine = engine::read(reader)?;
        settings.family = engine.family();
        if engine.rows() != ids.rows() {
            return Err(lsh_core::Error::damaged("the ids and the points differ in number"));
        }
        Ok(Self { settings, ids, engine, is_unverified: true })
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Index").field("len", &self.len()).field("plan", &self.plan()).finish()
    }
}
