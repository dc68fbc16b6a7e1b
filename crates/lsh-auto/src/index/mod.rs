//! A searchable collection that can grow, shrink and be stored.

mod answer;
mod builder;
mod dedup;
mod search;
mod settings;
mod store;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use lsh_core::Progress as _;
use lsh_core::store::Segment;
use lsh_index::segments::{Labels, Segments};

use self::builder::{Change, Engines};
pub use self::dedup::Deduplicated;
pub use self::search::{Hit, Hits, Search};
use self::settings::Settings;
use crate::data::warn_of_zeros;
use crate::engine::{self, Engine, Purpose};
use crate::{Data, Error, Metric, Options, Plan, Result, Vectors, Watch};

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
    stored_settings: Option<Arc<dyn Segment>>,
    segments: Segments<Box<dyn Engine>>,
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
        let segments = Segments::new(rows, labels, || engine(metric))?;
        let engine = segments.first();
        let (mut settings, plan) = (Settings::new(metric, options), engine.plan(None));
        // The shingle defines the distance, so planning again must not change it.
        settings.shingle = plan.shingle;
        engine.shingler().into_iter().for_each(|it| settings.normalisation = it.normalisation());
        options.watch.planned(&plan);
        Ok(Self { settings, stored_settings: None, segments })
    }

    /// The number of records.
    #[must_use]
    pub fn len(&self) -> usize {
        self.segments.len()
    }

    /// Whether there are no records.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number of records that are removed but still take room.
    #[must_use]
    pub fn removed(&self) -> usize {
        self.segments.removed()
    }

    /// The number of segments, each of which a query asks.
    #[must_use]
    pub fn segments(&self) -> usize {
        self.segments.structures().len()
    }

    /// The metric.
    #[must_use]
    pub fn metric(&self) -> Metric {
        self.settings.metric
    }

    /// What was built.
    #[must_use]
    pub fn plan(&self) -> Plan {
        let plans = self.segments.structures().skip(1).map(|engine| engine.plan(None));
        plans.fold(self.segments.first().plan(None), Plan::weakened)
    }

    /// The options that the index was built with.
    #[must_use]
    pub fn options(&self) -> Options {
        self.settings.options(&Watch::default())
    }

    /// Whether the records have names.
    #[must_use]
    pub fn is_named(&self) -> bool {
        self.segments.is_named()
    }

    /// The name of a record, if the records have names.
    ///
    /// # Errors
    ///
    /// The id is unknown, or the index is damaged.
    pub fn name(&self, id: u64) -> Result<Option<&str>> {
        Ok(self.segments.name(id)?)
    }

    /// The id of each name. In an index without names, a name is an id in decimal.
    ///
    /// # Errors
    ///
    /// No record has one of the names.
    pub fn find(&self, names: &[&str]) -> Result<Vec<u64>> {
        names.iter().map(|name| Ok(self.segments.find(name)?)).collect()
    }

    /// Copies of these records, as the index compares them: sets of shingles in place of texts.
    ///
    /// # Errors
    ///
    /// An id is unknown, or the index is damaged.
    pub fn records(&self, ids: &[u64]) -> Result<Data> {
        let (settings, watch) = (&self.settings, &Watch::default());
        let engines = Engines { settings, watch, change: Change::Add };
        settings.shingled(self.segments.export(ids, &engines)?)
    }

    /// Adds records and returns their ids. Those that were there are not hashed again, unless the
    /// index has outgrown its plan.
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
        data.warn_of_zero_vectors(self.metric(), watch);
        self.change(Change::Add, watch, |all, it| all.add((data, data.len()), labels, false, it))
    }

    /// Adds named records, and removes any that had their names, in one step. Each gets a new id.
    ///
    /// # Errors
    ///
    /// Those of [`add_labelled`](Self::add_labelled), or the labels are not names.
    pub fn replace(&mut self, data: &Data, names: &Labels, watch: &Watch) -> Result<Range<u64>> {
        if !self.is_named() {
            return Err(Error::Usage("only an index of named records can replace them".into()));
        }
        data.warn_of_zero_vectors(self.metric(), watch);
        self.change(Change::Add, watch, |all, it| all.add((data, data.len()), names, true, it))
    }

    /// Leaves the next `count` ids unused, for input that ends in a gap.
    ///
    /// # Errors
    ///
    /// The ids would run out.
    pub fn skip_ids(&mut self, count: u32) -> Result<()> {
        Ok(self.segments.skip(count)?)
    }

    /// Removes records. They can stay in memory and in the file, unseen, until
    /// [`compact`](Self::compact).
    ///
    /// # Errors
    ///
    /// An id is unknown, the index is damaged, or the job is cancelled.
    pub fn remove(&mut self, ids: &[u64], watch: &Watch) -> Result<()> {
        watch.advance(0)?;
        self.change(Change::Remove, watch, |all, engines| all.remove(ids, engines))
    }

    /// Builds the index again as one segment, with nothing of the records that were removed. The next
    /// [`save`](Self::save) writes a new file. Ids and names stay.
    ///
    /// # Errors
    ///
    /// The index is damaged, or the job is cancelled.
    pub fn compact(&mut self, watch: &Watch) -> Result<()> {
        self.change(Change::Compact, watch, |all, engines| all.compact(engines))?;
        self.stored_settings = None;
        Ok(())
    }

    fn change<T>(
        &mut self,
        change: Change,
        watch: &Watch,
        make: impl FnOnce(&mut Segments<Box<dyn Engine>>, &Engines<'_>) -> Result<T>,
    ) -> Result<T> {
        make(&mut self.segments, &Engines { settings: &self.settings, watch, change })
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Index").field("len", &self.len()).field("plan", &self.plan()).finish()
    }
}
