//! Strings under edit distance, searched by `lsh-edit`.

use std::borrow::Cow;

use lsh_core::store::{Reader, Store as _, Writer};
use lsh_core::{Answer, Points, Progress as _, Strings};
use lsh_edit::{EditIndex, Query, Structure as Built};

use super::{Engine, Kind, Purpose, Request, demanded, mismatch, spare_bytes, unavailable};
use crate::{
    Closeness, Data, Error, Metric, Normalisation, Options, Plan, Promise, Result, Structure, Watch,
};

pub(crate) struct Edit {
    index: EditIndex,
    /// The strings are held folded, if this says so.
    normalisation: Normalisation,
    /// Whether it was built for a threshold, which is then what a join compares rows with.
    is_relative: bool,
}

/// The strings as they are compared.
fn folded(strings: Cow<'_, Strings>, normalisation: Normalisation) -> Result<Cow<'_, Strings>> {
    if !normalisation.fold {
        return Ok(strings);
    }
    let fold = |row| strings.point(row).map(|string| normalisation.folded(string));
    Ok(Cow::Owned((0..strings.len()).map(fold).collect::<Result<_, _>>()?))
}

fn texts(data: &Data, normalisation: Normalisation) -> Result<Cow<'_, Strings>> {
    let Data::Texts(strings) = data else { return Err(mismatch("texts", data)) };
    folded(Cow::Borrowed(strings), normalisation)
}

fn query<'a>(request: &Request<'a>) -> Query<'a> {
    let query = match request.bound {
        Some(Closeness::Threshold(least)) => {
            Query::relative(request.want).at_most(lsh_edit::relative_radius(least))
        }
        Some(Closeness::Radius(most)) => Query::new(request.want).at_most(most.floor()),
        None => Query::new(request.want),
    };
    query.filter(request.filter).recall(request.calibrated_recall())
}

impl Edit {
    pub(crate) fn build(strings: Strings, purpose: Purpose, options: &Options) -> Result<Self> {
        let normalisation = options.normalisation;
        let strings = folded(Cow::Owned(strings), normalisation)?.into_owned();
        let spare = spare_bytes(options, strings.len(), strings.bytes() + 8 * strings.len())?;
        let new = lsh_edit::Options::new().seed(options.seed).progress(&options.watch);
        let new = new.nearest(options.best);
        let (new, is_relative) = match options.closeness {
            Some(Closeness::Threshold(least)) => (new.threshold(least), true),
            Some(Closeness::Radius(most)) => (new.radius(most as u32), false),
            None => (new, false),
        };
        let new = match purpose {
            Purpose::Join { recall, queries, .. } => {
                let is_self_join = options.sample_queries.is_none() && options.best.is_none();
                new.recall(recall).queries(queries).self_join(is_self_join)
            }
            Purpose::Index => new,
        };
        let new = match demanded(options)? {
            None if options.guaranteed => new.recall(1.0),
            None => new,
            Some(Structure::Scan) => new.structure(Built::Scan),
            Some(Structure::SketchScan) => new.structure(Built::ProfileScan),
            Some(Structure::MultiIndex) => new.structure(Built::MultiIndex),
            Some(Structure::Signatures) => new.structure(Built::Signatures),
            Some(Structure::Tables) if is_relative => {
                return Err(Error::Usage("tables under edit distance take a radius only".into()));
            }
            Some(Structure::Tables) if options.guaranteed => {
                return Err(Error::Usage("tables under edit distance cannot be guaranteed".into()));
            }
            Some(Structure::Tables) => new.structure(Built::Tables),
            Some(other) => return Err(unavailable(other, "edit distance")),
        };
        let new = options.banding.map_or(new, |banding| new.banding(banding));
        let samples = options.sample_queries.as_ref().filter(|queries| !queries.is_empty());
        let samples = samples.map(|queries| texts(queries, normalisation)).transpose()?;
        let new = samples.as_deref().map_or(new, |samples| new.sample_queries(samples));
        let index = EditIndex::build(strings, &new.max_bytes_per_string(spare))?;
        Ok(Self { index, normalisation, is_relative })
    }

    pub(crate) fn read(kind: Kind, reader: &mut Reader<'_>) -> lsh_core::Result<Self> {
        let (index, normalisation) = match kind {
            Kind::Edit => (EditIndex::read_first_layout(reader)?, Normalisation::default()),
            Kind::EditV2 => EditIndex::read_with(reader)?,
            _ => (EditIndex::read(reader)?, reader.value()?),
        };
        Ok(Self { index, normalisation, is_relative: false })
    }
}

impl Engine for Edit {
    fn rows(&self) -> usize {
        self.index.len()
    }

    fn plan(&self, request: Option<&Request<'_>>) -> Plan {
        let (index, plan) = (&self.index, |built, promise| Plan::new(Metric::Edit, built, promise));
        let plan = match request.map_or(index.structure(), |it| index.structure_for(&query(it))) {
            Built::Tables => {
                Plan { banding: index.banding(), ..plan(Structure::Tables, Promise::Calibrated) }
                    .detail("family", "distance-based hashing")
                    .detail("pivots", index.pivots())
            }
            Built::MultiIndex => {
                plan(Structure::MultiIndex, Promise::Exact).detail("parts", index.parts())
            }
            Built::Signatures => {
                let (plan, schemes) =
                    (plan(Structure::Signatures, Promise::Exact), index.schemes());
                schemes.into_iter().fold(plan, |plan, (name, strings)| plan.detail(name, strings))
            }
            Built::Scan => Plan::scan(Metric::Edit),
            _ => plan(Structure::SketchScan, Promise::Exact),
        };
        index.profile().into_iter().fold(plan, |plan, it| plan.detail("profile bits", it.bits()))
    }

    fn search(&self, queries: &Data, request: &Request<'_>) -> Result<Vec<Answer>> {
        let (strings, query) = (texts(queries, self.normalisation)?, query(request));
        Ok(lsh_index::batch(&Vec::from_iter(0..strings.len()), |&row| {
            let limit = request.limits.get(row).filter(|&&limit| limit < f64::MAX);
            self.index.search(strings.point(row)?, &limit.map_or(query, |&it| query.at_most(it)))
        })?)
    }

    fn search_after(&self, rows: &[u32], request: &Request<'_>) -> Result<Vec<Answer>> {
        let query = query(request);
        Ok(lsh_index::batch(&rows.to_vec(), |&row| self.index.search_after(row, &query))?)
    }

    fn distance(&self, a: u32, b: u32) -> Result<f64> {
        let index = &self.index;
        Ok(if self.is_relative { index.relative_distance(a, b) } else { index.distance(a, b) }?)
    }

    fn add(&mut self, data: &Data, watch: &Watch) -> Result<()> {
        let strings = texts(data, self.normalisation)?;
        watch.stage("adding", strings.len() as u64);
        watch.advance(strings.len() as u64)?;
        Ok(self.index.extend(&strings)?)
    }

    fn outgrown(&self) -> bool {
        self.index.is_outgrown()
    }

    fn export(&self, rows: &[u32]) -> Result<Data> {
        Ok(Data::Texts(rows.iter().map(|&row| self.index.string(row)).collect::<Result<_, _>>()?))
    }

    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> lsh_core::Result<()> {
        if !self.index.schemes().is_empty() {
            writer.value(&Kind::EditV3)?;
            self.index.write(writer)?;
            return writer.value(&self.normalisation);
        }
        if self.normalisation.fold || !self.index.fits_first_layout() {
            writer.value(&Kind::EditV2)?;
            return self.index.write_with(writer, &self.normalisation);
        }
        writer.value(&Kind::Edit)?;
        self.index.write_first_layout(writer)
    }
}
