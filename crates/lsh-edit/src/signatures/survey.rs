//! What each scheme would cost at each length, from the signatures that a sample of its strings share.

use lsh_core::{Result, Seed, Strings, mix};

use super::chunks::{self, Frequencies};
use super::costs::{self, POSTING, PROBE, SWEEP, TAG};
use super::group::Scheme;
use super::text::{Text, Trim};
use super::{deletions, segments};
use crate::tolerance::Tolerance;

/// Shorter strings have no room for a template, so their chunks are no rarer than their segments.
const SHORTEST_CHUNKED: usize = 14;
/// A self-join meets each pair once, and other queries are less like the strings than those are.
const MEETING: f64 = 0.5;
/// In a self-join half as many probes are made, and many together.
const SELF_PROBES: f64 = 0.4;

/// What the signatures are for.
#[derive(Clone, Copy)]
pub(crate) struct Job {
    pub(crate) tolerance: Tolerance,
    /// The queries for each string.
    pub(crate) queries: f64,
    /// Whether each string asks for the later ones.
    pub(crate) is_self_join: bool,
    /// The signatures that there is room for.
    pub(crate) postings: f64,
    /// The share of false candidates that their profiles let through.
    pub(crate) passing: f64,
    pub(crate) seed: Seed,
}

/// One way to sign the strings of a length, and what queries like the strings then spend on each.
#[derive(Clone, Copy)]
pub(super) struct Offer {
    pub(super) scheme: Scheme,
    pub(super) postings: f64,
    work: f64,
}

/// The strings of one length, once trimmed.
pub(super) struct Survey {
    pub(super) length: usize,
    pub(super) rows: Vec<u32>,
    /// The edits allowed with a string that is no longer, and with any.
    edits: u32,
    reach: u32,
    /// The cost of a false candidate.
    candidate: f64,
    /// How many times these strings the queries are that must probe for deletions or chunks on their
    /// account, if the lengths around bear their share.
    burden: f64,
    /// The strings whose lengths let them be close to these.
    near: f64,
    sample: Vec<u32>,
    offers: Vec<Offer>,
}

impl Offer {
    pub(super) fn cost(self, price: f64, job: Job) -> f64 {
        self.postings * price + self.work * job.queries
    }
}

/// A survey, with no offers yet, for each length that has `rows`.
pub(super) fn survey(rows: Vec<Vec<u32>>, trim: Trim, job: Job) -> Vec<Survey> {
    let (longest, mut random) = (rows.len().saturating_sub(1), job.seed.random());
    // The strings below each length, and the lengths that they have.
    let mut below = vec![(0, 0)];
    for (length, count) in rows.iter().map(Vec::len).enumerate() {
        below.push((below[length].0 + count, below[length].1 + count.min(1)));
    }
    let present = rows.into_iter().enumerate().filter(|it| !it.1.is_empty());
    let survey = |(length, rows): (usize, Vec<u32>)| {
        let (strings, whole) = (rows.len(), length + trim.len());
        // The pairs of a sample this large outnumber the strings, so any crowd that matters shows.
        let sample = random.sample(strings, 16 + 2 * strings.isqrt());
        let sample = sample.into_iter().map(|place| rows[place]).collect();
        let (edits, reach) = (job.tolerance.edits(whole), job.tolerance.reach(whole));
        let from = below[length.saturating_sub(edits as usize)];
        let to = below[length.saturating_add(reach as usize).min(longest) + 1];
        let near = (to.0 - from.0) as f64;
        let burden = (near / (strings * (to.1 - from.1)) as f64).max(1.0);
        let candidate = costs::candidate(costs::comparison(whole, edits), job.passing);
        Survey { length, rows, edits, reach, candidate, burden, near, sample, offers: Vec::new() }
    };
    present.map(survey).collect()
}

fn text((strings, trim): (&Strings, Trim), row: u32) -> Result<Text> {
    let mut text = Text::default();
    text.read(strings, trim, row).map(|()| text)
}

impl Survey {
    pub(super) fn best(&self, price: f64, job: Job) -> Offer {
        let cheaper =
            |a: Offer, b: Offer| if b.cost(price, job) < a.cost(price, job) { b } else { a };
        self.offers.iter().copied().fold(self.offers[0], cheaper)
    }

    fn offer(&mut self, scheme: Scheme, work: f64) {
        self.offers.push(Offer { scheme, postings: scheme.postings(self.length), work });
    }

    /// Offers the schemes under which a string's signatures depend on it alone.
    pub(super) fn offer_fixed_schemes(
        &mut self,
        strings: (&Strings, Trim),
        job: Job,
    ) -> Result<()> {
        let texts =
            self.sample.iter().map(|&row| text(strings, row)).collect::<Result<Vec<_>>>()?;
        let Self { length, edits, reach, near, .. } = *self;
        // The queries that make probes of their own for this length, for each of its strings.
        let askers =
            near / self.rows.len() as f64 * if job.is_self_join { SELF_PROBES } else { 1.0 };

        let alike = |a, b| segments::passes(a, b, segments::limit(0, edits, 0));
        let met = match texts.len() {
            ..2 => near * self.candidate,
            _ => self.meetings(Scheme::Length, &texts, alike),
        };
        self.offer(Scheme::Length, askers * PROBE + met);

        if (reach as usize) < length {
            let (count, probes) = (reach + 1, segments::probes(reach + 1));
            let (scheme, shifts) = (Scheme::Segments { count }, probes / f64::from(count));
            let alike = |a, b| match segments::context_mask((length as u32, count)) {
                Some(mask) => segments::follows_alike(a, b, mask),
                None => segments::passes(a, b, segments::limit(count, edits, 0)),
            };
            self.offer(
                scheme,
                askers * probes * PROBE + shifts * self.meetings(scheme, &texts, alike),
            );
        }

        let scheme = Scheme::Deletions { depth: edits };
        let probes = deletions::variants(length.saturating_add(reach as usize), reach);
        let postings = scheme.postings(length);
        let saved = if job.is_self_join { PROBE - SWEEP } else { 0.0 };
        let least = Offer { scheme, postings, work: postings * (self.burden * PROBE - saved) };
        if probes <= deletions::MOST_VARIANTS
            && least.cost(POSTING, job) < self.best(POSTING, job).cost(POSTING, job)
        {
            let met = self.meetings(scheme, &texts, |a, b| deletions::passes(a, b, edits));
            self.offer(scheme, least.work + met);
        }
        Ok(())
    }

    /// What queries like `texts` spend on meeting one of them, if `passes` compares their tags.
    fn meetings(&self, scheme: Scheme, texts: &[Text], passes: impl Fn(u32, u32) -> bool) -> f64 {
        let (mut signed, none) = (Vec::new(), Frequencies::default());
        for (number, text) in texts.iter().enumerate() {
            // A shuffle, since neighbours in the input are often alike.
            let order = mix(number as u64) as u32;
            scheme.sign(text, &none, &mut |it| signed.push((it.key, order, it.tag)));
        }
        signed.sort_unstable();
        let mut cost = 0.0;
        for list in signed.chunk_by(|a, b| a.0 == b.0) {
            // Each pair of neighbours in a list stands for as many pairs as the list is long.
            for pair in list.windows(2).filter(|pair| pair[0].1 != pair[1].1) {
                let candidate = if passes(pair[0].2, pair[1].2) { self.candidate } else { 0.0 };
                cost += list.len() as f64 * (TAG + candidate);
            }
        }
        MEETING * self.near * cost / (texts.len() * texts.len().saturating_sub(1)).max(1) as f64
    }
}

/// Offers chunks for the lengths at which they could win, and returns their counts there.
pub(super) fn offer_chunks(
    surveys: &mut [Survey],
    strings: (&Strings, Trim),
    job: Job,
) -> Result<Frequencies> {
    // A query probes for a few sizes at each character.
    let least = |it: &Survey| 2.0 * it.length as f64 * PROBE * it.burden;
    let could_win = |it: &&mut Survey| {
        it.length >= SHORTEST_CHUNKED
            && chunks::fit(it.length, it.reach.saturating_add(1))
            && it.best(POSTING, job).work > least(it)
    };
    let hopeful = Vec::from_iter(surveys.iter_mut().filter(could_win));
    let rows = Vec::from_iter(hopeful.iter().flat_map(|it| it.rows.iter().copied()));
    let total = hopeful.iter().map(|it| it.length * it.rows.len()).sum();
    let frequencies = Frequencies::new(strings, &rows, total, job.seed.derive(1))?;
    for survey in hopeful {
        let (count, mut work) = (survey.reach + 1, 0.0);
        // Only the strings of about this length pass the filters.
        let passing = (survey.near / rows.len() as f64).min(1.0);
        let tried = survey.sample.iter().step_by(survey.sample.len().isqrt().max(1));
        for &row in tried.clone() {
            let choice = frequencies.choose(&text(strings, row)?, count);
            // Queries hold a chunk at any alignment, and it was counted at one.
            work += choice.met * (choice.size as f64 * TAG + passing * survey.candidate);
        }
        let work = least(survey) + MEETING * work / tried.len().max(1) as f64;
        survey.offer(Scheme::Chunks { count, sizes: 0 }, work);
    }
    // A rare length adds no probes where queries already make them for the lengths around it.
    let is_chunked = |it: &&Survey| matches!(it.best(POSTING, job).scheme, Scheme::Chunks { .. });
    let chunked = Vec::from_iter(surveys.iter().filter(is_chunked).map(|it| it.length));
    for it in surveys.iter_mut().filter(|it| it.best(POSTING, job).scheme == Scheme::Length) {
        let (count, near) = (it.reach.saturating_add(1), it.edits as usize);
        let next = chunked.get(chunked.partition_point(|&other| other + near < it.length));
        if next.is_some_and(|&next| next <= it.length + near) && chunks::fit(it.length, count) {
            it.offer(Scheme::Chunks { count, sizes: 0 }, least(it) / it.burden);
        }
    }
    Ok(frequencies)
}
