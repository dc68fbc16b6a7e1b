//! Sets under Jaccard: hashing finds the close neighbours, and postings the distant ones.

use lsh_core::Progress as _;
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Answer, Error};

use super::postings::Postings;
use super::sets::Sets;
use super::{Discrete, Space, layout};
use crate::engine::{Engine, Purpose, Request, Want, demanded, spare_bytes};
use crate::{Data, Options, Plan, Promise, Result, Structure, Watch};

/// Up to this distance a forest answers a range query faster than postings do.
const HASHED_RADIUS: f64 = 0.55;
/// A query for the k nearest first looks this far, which costs a small share of reading postings.
const HOPEFUL_RADIUS: f64 = 0.3;
/// Added sets are compared one by one until they are this share of the posted ones.
const UNPOSTED_SHARE: usize = 64;

pub(crate) struct SetEngine {
    hashed: Discrete<Sets>,
    postings: Option<Postings>,
}

impl SetEngine {
    pub(crate) fn build(data: Data, purpose: Purpose, options: &Options) -> Result<Self> {
        let hashed = Discrete::build(Sets::new(&data, options)?, data, purpose, options)?;
        let (sets, rows) = (hashed.points(), hashed.rows());
        let spare = spare_bytes(options, rows, layout::bytes(sets))?;
        let fits = |bytes: usize| layout::FOREST_BYTES + bytes.div_ceil(rows.max(1)) <= spare;
        let mut postings = None;
        if demanded(options)?.is_none()
            && !hashed.searcher.is_bare()
            && Postings::bytes(sets).is_some_and(fits)
        {
            options.watch.stage("posting", rows as u64);
            postings = Some(Postings::build(sets)?);
            options.watch.advance(rows as u64)?;
        }
        Ok(Self { hashed, postings })
    }

    pub(crate) fn read(reader: &mut Reader<'_>) -> lsh_core::Result<Self> {
        let (hashed, is_posted): (_, bool) = (Discrete::read(reader)?, reader.value()?);
        let postings = is_posted.then(|| Postings::read(reader)).transpose()?;
        if postings.as_ref().is_some_and(|postings| postings.len() > hashed.rows()) {
            return Err(Error::damaged("more sets are posted than there are"));
        }
        Ok(Self { hashed, postings })
    }

    fn answer(&self, query: &[u64], request: &Request<'_>) -> lsh_core::Result<Answer> {
        let (searcher, sets) = (&self.hashed.searcher, self.hashed.points());
        let Some(postings) = &self.postings else { return searcher.answer(query, None, request) };
        match request.want {
            _ if needs_no_hashing(request) => postings.search(sets, query, request),
            Want::Within(_) => searcher.answer(query, None, request),
            Want::Nearest(k) => {
                // If k sets are this near, so are the true k nearest, and the range's recall is theirs.
                let range = Request { want: Want::Within(HOPEFUL_RADIUS), ..*request };
                let mut near = searcher.answer(query, None, &range)?;
                if near.neighbours.len() >= k {
                    near.neighbours.truncate(k);
                    return Ok(near);
                }
                let mut answer = postings.search(sets, query, request)?;
                answer.stats += near.stats;
                Ok(answer)
            }
        }
    }
}

fn needs_no_hashing(request: &Request<'_>) -> bool {
    request.recall >= 1.0 || matches!(request.want, Want::Within(radius) if radius > HASHED_RADIUS)
}

impl Engine for SetEngine {
    fn rows(&self) -> usize {
        self.hashed.rows()
    }

    fn plan(&self, request: Option<&Request<'_>>) -> Plan {
        let plan = match request {
            _ if self.postings.is_none() => return self.hashed.plan(request),
            Some(request) if needs_no_hashing(request) => {
                self.hashed.space.describe(Plan::new(Sets::METRIC, Structure::Scan, Promise::Exact))
            }
            _ => self.hashed.plan(request),
        };
        plan.detail("with", "postings")
    }

    fn search(&self, queries: &Data, request: &Request<'_>) -> Result<Vec<Answer>> {
        let queries = self.hashed.space.encode(queries, self.hashed.points())?;
        Ok(lsh_index::batch(&queries, |query| self.answer(query, request))?)
    }

    fn distance(&self, a: u32, b: u32) -> Result<f64> {
        self.hashed.distance(a, b)
    }

    fn add(&mut self, data: &Data, watch: &Watch) -> Result<()> {
        self.hashed.add(data, watch)?;
        let is_stale =
            |postings: &Postings| self.rows() - postings.len() > postings.len() / UNPOSTED_SHARE;
        if self.postings.as_ref().is_some_and(is_stale) {
            let sets = self.hashed.points();
            self.postings = Postings::bytes(sets).map(|_| Postings::build(sets)).transpose()?;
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
        writer.value(&self.postings.is_some())?;
        self.postings.iter().try_for_each(|postings| postings.write(writer))
    }
}
