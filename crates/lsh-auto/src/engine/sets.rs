//! Sets under Jaccard: MinHash finds the close neighbours, and inverted lists the distant ones.

use std::borrow::Cow;

use lsh_core::parallel::ragged;
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Answer, Error, Points, Progress as _, Ragged};
use lsh_index::planner::{Job, KeyPlanner};
use lsh_index::{InvertedLists, Scan, Search};
use lsh_join::jaccard::default_shingle;
use lsh_minhash::{BBit, Jaccard, Multiset, OnePermutation, Shingler};

use super::hashed::{Hashed, Space};
use super::{Engine, Kind, Purpose, Request, constrain, demanded, mismatch, spare_bytes};
use crate::{Data, Metric, Options, Plan, Result, Watch};

/// The nanoseconds that a distance takes for each element.
const ELEMENT_COST: f64 = 1.0;
/// The similarity that an index is tuned for by default, and the most levels in a tree.
const TUNING: (f64, usize) = (0.8, 8);

#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct Sets {
    /// An index of texts exports sets, so with a shingle even one built on sets takes texts.
    shingler: Option<Shingler>,
    planned_rows: usize,
    /// Whether repeats count. The stored kind tells this.
    #[serde(skip)]
    repeats: bool,
}

impl Sets {
    /// The space that suits `data`, and its sets.
    pub(super) fn of(data: Data, metric: Metric, options: &Options) -> Result<(Self, Ragged<u64>)> {
        let (shingler, repeats) = (shingler(&data, options)?, metric.counts_repeats());
        let mut space = Self { shingler, planned_rows: 0, repeats };
        let sets = space.encode(&data, &Ragged::default())?.into_owned();
        space.planned_rows = if sets.elements() == 0 { 0 } else { sets.len() };
        Ok((space, sets))
    }
}

pub(super) fn shingler(data: &Data, options: &Options) -> Result<Option<Shingler>> {
    let shingle = match (options.shingle, data) {
        (None, Data::Texts(texts)) => Some(default_shingle(texts.len(), |row| texts.point(row))?),
        (shingle, _) => shingle,
    };
    Ok(shingle.map(|shingle| Shingler::new(shingle, options.normalisation)).transpose()?)
}

/// The sets of `data`, if it is texts and the metric compares their sets of shingles.
pub(crate) fn shingled(data: &Data, metric: Metric, options: &Options) -> Result<Option<Data>> {
    if !metric.compares_sets() || !matches!(data, Data::Texts(_)) {
        return Ok(None);
    }
    let Some(shingle) = options.shingle else { return Ok(None) };
    let shingler = Shingler::new(shingle, options.normalisation)?;
    Ok(Some(Data::Sets(encode(data, Some(shingler), metric.counts_repeats())?)))
}

/// The sorted sets of texts or token sets. With `repeats`, each repeat is an element of its own. An
/// exported set has none, so it comes back unchanged.
pub(super) fn encode(
    data: &Data,
    shingler: Option<Shingler>,
    repeats: bool,
) -> Result<Ragged<u64>> {
    let set = |mut elements: Vec<u64>| {
        if repeats {
            Multiset::number_repeats(&mut elements);
        }
        Jaccard::prepare(&mut elements);
        Ok(elements)
    };
    Ok(match (data, shingler) {
        (Data::Texts(texts), Some(shingler)) => ragged(texts.len(), |row| {
            let mut hashes = Vec::new();
            shingler.hashes(texts.point(row)?, &mut hashes);
            set(hashes)
        })?,
        (Data::Sets(sets), _) => ragged(sets.len(), |row| set(sets.point(row)?.to_vec()))?,
        _ if data.is_empty() => Ragged::default(),
        (_, Some(_)) => return Err(mismatch("texts", data)),
        (_, None) => return Err(mismatch("token sets", data)),
    })
}

impl Space for Sets {
    const KIND: Kind = Kind::Jaccard;
    type Rows = Ragged<u64>;
    type Distance = Jaccard;
    type Keys = OnePermutation;
    type Sketches = BBit<OnePermutation>;

    fn kind(&self) -> Kind {
        if self.repeats { Kind::Multisets } else { Self::KIND }
    }

    fn restore(&mut self, kind: Kind) {
        self.repeats = kind == Kind::Multisets;
    }

    fn encode<'a>(&self, data: &'a Data, _: &Ragged<u64>) -> Result<Cow<'a, Ragged<u64>>> {
        encode(data, self.shingler, self.repeats).map(Cow::Owned)
    }

    fn decode(&self, rows: Vec<&[u64]>, _: &Ragged<u64>) -> Result<Data> {
        Ok(Data::Sets(rows.into_iter().collect()))
    }

    fn planned_rows(&self) -> usize {
        self.planned_rows
    }

    fn describe(&self) -> (Plan, String) {
        let shingle = self.shingler.map(|shingler| shingler.shingle());
        let metric = if self.repeats { Metric::WeightedJaccard } else { Metric::Jaccard };
        (Plan { shingle, ..Plan::scan(metric) }, "one-permutation hashing".into())
    }
}

pub(super) struct SetEngine {
    hashed: Hashed<Sets>,
    lists: Option<InvertedLists>,
}

impl SetEngine {
    pub(super) fn build(
        data: Data,
        metric: Metric,
        purpose: Purpose,
        options: &Options,
    ) -> Result<Self> {
        let (rows, (space, sets)) = (data.len(), Sets::of(data, metric, options)?);
        let job = Job::discrete(&sets, ELEMENT_COST, purpose);
        let job = constrain(job, metric, options, metric.name())?;
        let design = KeyPlanner::new(job, &sets, &Jaccard, &OnePermutation, TUNING, options.seed)?
            .choose()?;
        let families = (OnePermutation, BBit::new(OnePermutation, 1)?);
        let hashed = Hashed::build(space, Scan::new(sets, Jaccard)?, families, &design, options)?;

        let spare = spare_bytes(options, rows, job.point_bytes())?;
        let fits = |bytes: usize| KeyPlanner::FOREST_BYTES + bytes.div_ceil(rows.max(1)) <= spare;
        let mut lists = None;
        if demanded(options)?.is_none()
            && !hashed.searcher.is_exact()
            && InvertedLists::bytes(hashed.points()).is_some_and(fits)
        {
            options.watch.stage("posting", rows as u64);
            lists = Some(InvertedLists::build(hashed.points())?);
            options.watch.advance(rows as u64)?;
        }
        Ok(Self { hashed, lists })
    }

    pub(super) fn read(kind: Kind, reader: &mut Reader<'_>) -> lsh_core::Result<Self> {
        let (mut hashed, has_lists) = (Hashed::<Sets>::read(reader)?, reader.value::<bool>()?);
        hashed.space.restore(kind);
        let lists = has_lists.then(|| InvertedLists::read(reader)).transpose()?;
        if lists.as_ref().is_some_and(|lists| lists.sets() > hashed.rows()) {
            return Err(Error::damaged("more sets are listed than there are"));
        }
        Ok(Self { hashed, lists })
    }
}

impl Engine for SetEngine {
    fn rows(&self) -> usize {
        self.hashed.rows()
    }

    fn plan(&self, request: Option<&Request<'_>>) -> Plan {
        let plan = match request {
            _ if self.lists.is_none() => return self.hashed.plan(request),
            Some(it) if InvertedLists::suffice(it.want, it.recall) => {
                self.hashed.space.describe().0
            }
            _ => self.hashed.plan(request),
        };
        plan.detail("with", "postings")
    }

    fn search(&self, queries: &Data, request: &Request<'_>) -> Result<Vec<Answer>> {
        let Some(lists) = &self.lists else { return self.hashed.search(queries, request) };
        let queries = self.hashed.space.encode(queries, self.hashed.points())?;
        let search = Search::new().recall(request.recall).filter(request.filter);
        let answer = |query: &_| lists.answer(&self.hashed.searcher, query, request.want, &search);
        Ok(lsh_index::batch(&*queries, answer)?)
    }

    fn distance(&self, a: u32, b: u32) -> Result<f64> {
        self.hashed.distance(a, b)
    }

    fn add(&mut self, data: &Data, watch: &Watch) -> Result<()> {
        self.hashed.add(data, watch)?;
        let sets = self.hashed.points();
        if self.lists.as_ref().is_some_and(|lists| lists.is_stale(sets.len())) {
            self.lists =
                InvertedLists::bytes(sets).map(|_| InvertedLists::build(sets)).transpose()?;
        }
        Ok(())
    }

    fn outgrown(&self) -> bool {
        self.hashed.outgrown()
    }

    fn export(&self, rows: &[u32]) -> Result<Data> {
        self.hashed.export(rows)
    }

    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> lsh_core::Result<()> {
        self.hashed.write(writer)?;
        writer.value(&self.lists.is_some())?;
        self.lists.iter().try_for_each(|lists| lists.write(writer))
    }
}
