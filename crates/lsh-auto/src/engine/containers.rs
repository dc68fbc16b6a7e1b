//! Sets under containment: inverted lists find, exactly, those that have most of a query.

use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Answer, Metric as _, Points, PointsMut, Progress as _, Ragged};
use lsh_index::{InvertedLists, Search};
use lsh_join::containment::{self, is_too_short};
use lsh_minhash::{Containment, Shingle, Shingler};

use super::sets::encode;
use super::{Engine, Kind, Request, demanded, spare_bytes, unavailable};
use crate::{Data, Metric, Options, Plan, Result, Structure, Warning, Watch};

/// The most words in the default shingle, when no sample shows how short the queries will be.
const MOST_WORDS: usize = 3;

/// The options of a join or an index, neither of which has tables.
pub(crate) fn wanted(threshold: Option<f64>, options: &Options) -> Result<containment::Options> {
    if let Some(other) = demanded(options)?.filter(|&it| it != Structure::Scan) {
        return Err(unavailable(other, Metric::Containment));
    }
    let wanted = containment::Options::new(threshold).shingle(options.shingle);
    Ok(wanted.normalisation(options.normalisation))
}

pub(super) fn shingler(data: &Data, options: &Options) -> Result<Option<Shingler>> {
    let wanted = wanted(None, options)?;
    Ok(match (&options.sample_queries, data, options.shingle) {
        (_, _, Some(_)) => Some(wanted.shingler(&Ragged::default())?),
        (Some(Data::Texts(queries)), Data::Texts(_), None) => Some(wanted.shingler(queries)?),
        (_, Data::Texts(texts), None) => Some(match wanted.shingler(texts)? {
            it if !matches!(it.shingle(), Shingle::Words(MOST_WORDS..)) => it,
            it => Shingler::new(Shingle::Words(MOST_WORDS), it.normalisation())?,
        }),
        (_, _, None) => None,
    })
}

pub(super) fn warn_of_short(queries: &Data, shingler: Option<Shingler>, watch: &Watch) {
    let (Data::Texts(all), Some(shingler)) = (queries, shingler) else { return };
    let is_short = |&row: &usize| all.point(row).is_ok_and(|it| is_too_short(it, shingler));
    if let texts @ 1.. = (0..all.len()).filter(is_short).count() {
        watch.warn(&Warning::TooShort { texts, shingle: shingler.shingle() });
    }
}

pub(super) struct Containers {
    shingler: Option<Shingler>,
    /// Without lists every set is compared.
    is_listed: bool,
    sets: Ragged<u64>,
    lists: InvertedLists,
}

impl Containers {
    pub(super) fn build(data: Data, options: &Options) -> Result<Self> {
        let shingler = shingler(&data, options)?;
        let (sets, lists) =
            (encode(&data, shingler, false)?, InvertedLists::build(&Ragged::default())?);
        let spare = spare_bytes(options, 1, 8 * (sets.elements() + sets.len()))?;
        let fits = InvertedLists::bytes(&sets).is_some_and(|bytes| bytes <= spare);
        let mut engine =
            Self { shingler, is_listed: fits && options.structure.is_none(), sets, lists };
        options.watch.stage("posting", data.len() as u64);
        engine.list()?;
        options.watch.advance(data.len() as u64)?;
        Ok(engine)
    }

    fn list(&mut self) -> Result<()> {
        let can_list = self.is_listed && InvertedLists::bytes(&self.sets).is_some();
        if can_list && self.lists.is_stale(self.sets.len()) {
            self.lists = InvertedLists::build(&self.sets)?;
        }
        Ok(())
    }

    pub(super) fn read(reader: &mut Reader<'_>) -> lsh_core::Result<Self> {
        let (shingler, is_listed) = reader.value()?;
        let (sets, lists) = (Ragged::read(reader)?, InvertedLists::read(reader)?);
        if lists.sets() > sets.len() {
            return Err(lsh_core::Error::damaged("more sets are listed than there are"));
        }
        Ok(Self { shingler, is_listed, sets, lists })
    }
}

impl Engine for Containers {
    fn rows(&self) -> usize {
        self.sets.len()
    }

    fn shingler(&self) -> Option<Shingler> {
        self.shingler
    }

    fn plan(&self, _: Option<&Request<'_>>) -> Plan {
        let shingle = self.shingler.map(|shingler| shingler.shingle());
        let plan = Plan { shingle, ..Plan::scan(Metric::Containment) };
        if self.is_listed { plan.detail("with", "postings") } else { plan }
    }

    fn warn_of(&self, queries: &Data, watch: &Watch) {
        warn_of_short(queries, self.shingler, watch);
    }

    fn search(&self, queries: &Data, request: &Request<'_>) -> Result<Vec<Answer>> {
        let (queries, search) =
            (encode(queries, self.shingler, false)?, Search::new().filter(request.filter));
        Ok(lsh_index::batch(&queries, |query| {
            self.lists.containers(&self.sets, &Containment, query, request.want, &search)
        })?)
    }

    fn distance(&self, a: u32, b: u32) -> Result<f64> {
        Ok(Containment.distance(self.sets.point(a as usize)?, self.sets.point(b as usize)?))
    }

    fn add(&mut self, data: &Data, watch: &Watch) -> Result<()> {
        let sets = encode(data, self.shingler, false)?;
        watch.stage("adding", sets.len() as u64);
        watch.advance(sets.len() as u64)?;
        (0..sets.len()).try_for_each(|row| self.sets.push(sets.point(row)?))?;
        self.list()
    }

    fn outgrown(&self) -> bool {
        false
    }

    fn export(&self, rows: &[u32]) -> Result<Data> {
        let sets = rows.iter().map(|&row| self.sets.point(row as usize));
        Ok(Data::Sets(sets.collect::<Result<_, _>>()?))
    }

    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> lsh_core::Result<()> {
        writer.value(&(Kind::Containers, self.shingler, self.is_listed))?;
        self.sets.write(writer)?;
        self.lists.write(writer)
    }
}
