//! Choosing a scheme for each length, from the signatures that a sample of its strings share.

use lsh_core::{Points, Result, Seed, Strings, is_blank, mix};

use super::chunks::{self, Frequencies};
use super::costs::{self, POSTING, PROBE, TAG};
use super::group::{Group, Scheme};
use super::text::{Text, Trim};
use super::{deletions, segments};
use crate::samples::distinct_sample;
use crate::tolerance::Tolerance;

/// Shorter strings have no room for a template, so their chunks are no rarer than their segments.
const SHORTEST_CHUNKED: usize = 14;
/// The strings that show what prefix and suffix all share.
const TRIM_SAMPLE: usize = 200;
/// A self-join meets each pair once, and other queries are less like the strings than those are.
const MEETING: f64 = 0.5;
/// In place of the length of a blank string.
const BLANK: u32 = u32::MAX;

/// What the signatures are for.
#[derive(Clone, Copy)]
pub(crate) struct Job {
    pub(crate) tolerance: Tolerance,
    /// The queries for each string.
    pub(crate) queries: f64,
    /// The signatures that there is room for.
    pub(crate) postings: f64,
    /// The share of false candidates that their profiles let through.
    pub(crate) passing: f64,
    pub(crate) seed: Seed,
}

pub(crate) struct Plan {
    pub(super) tolerance: Tolerance,
    pub(super) trim: Trim,
    /// From the shortest up.
    pub(super) groups: Vec<Group>,
    pub(super) frequencies: Frequencies,
    /// The cost of listing a string, and of its share of the queries.
    pub(crate) cost: f64,
}

/// One way to sign the strings of a length, and what queries like the strings then spend on each.
#[derive(Clone, Copy)]
struct Offer {
    scheme: Scheme,
    postings: f64,
    work: f64,
}

/// The strings of one length, once trimmed.
struct Survey {
    length: usize,
    strings: usize,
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

impl Plan {
    /// The cheapest plan that there is room for, if any.
    pub(crate) fn new(strings: &Strings, job: Job) -> Result<Option<Self>> {
        let sample = distinct_sample(strings, TRIM_SAMPLE, job.seed.derive(2))?.into_iter();
        let trim =
            Trim::shared_by(&sample.map(|row| strings.point(row)).collect::<Result<Vec<_>>>()?);
        let length =
            |it: &str| if is_blank(it) { BLANK } else { trim.core(it).chars().count() as u32 };
        let lengths = (0..strings.len()).map(|row| strings.point(row).map(length));
        let lengths = lengths.collect::<Result<Vec<_>>>()?;
        let mut surveys = survey(&lengths, trim, job);
        surveys.iter_mut().try_for_each(|it| it.offer_fixed_schemes((strings, trim), job))?;
        let frequencies = offer_chunks(&mut surveys, (strings, trim), &lengths, job)?;

        let total = |price: f64, of: &dyn Fn(Offer) -> f64| -> f64 {
            surveys.iter().map(|it| it.strings as f64 * of(it.best(price, job))).sum()
        };
        // Room goes where it saves the most: a posting's price rises until they all fit.
        let mut prices = (0..100).map(|step| POSTING * 1.5_f64.powi(step));
        let Some(price) = prices.find(|&price| total(price, &|it| it.postings) <= job.postings)
        else {
            return Ok(None);
        };
        let cost = total(price, &|offer| offer.cost(POSTING, job)) / strings.len().max(1) as f64;
        let group = |it: &Survey| Group {
            length: it.length as u32,
            strings: it.strings as u32,
            scheme: it.best(price, job).scheme,
        };
        let groups = surveys.iter().map(group).collect();
        Ok(Some(Self { tolerance: job.tolerance, trim, groups, frequencies, cost }))
    }
}

impl Offer {
    fn cost(self, price: f64, job: Job) -> f64 {
        self.postings * price + self.work * job.queries
    }
}

/// A survey, with no offers yet, for each length.
fn survey(lengths: &[u32], trim: Trim, job: Job) -> Vec<Survey> {
    let rows =
        (0_u32..).zip(lengths).filter(|it| *it.1 != BLANK).map(|(row, &it)| (row, it as usize));
    let longest = rows.clone().map(|row| row.1).max().unwrap_or(0);
    let mut counts = vec![0_usize; longest + 1];
    rows.clone().for_each(|(_, length)| counts[length] += 1);
    // The pairs of a sample this large outnumber the strings, so any crowd that matters shows.
    let sizes = Vec::from_iter(counts.iter().map(|&count| 16 + 2 * count.isqrt()));
    let (mut samples, salt) = (vec![Vec::new(); longest + 1], job.seed.random().below(1 << 30));
    for (row, length) in rows {
        let draw = ((mix(u64::from(row) + salt as u64) >> 32) * counts[length] as u64) >> 32;
        if (draw as usize) < sizes[length] {
            samples[length].push(row);
        }
    }
    // The strings below each length, and the lengths that they have.
    let mut below = vec![(0, 0)];
    for (length, &count) in counts.iter().enumerate() {
        below.push((below[length].0 + count, below[length].1 + count.min(1)));
    }
    let present = samples.into_iter().enumerate().filter(|&(length, _)| counts[length] > 0);
    let survey = |(length, sample): (usize, Vec<u32>)| {
        let (strings, whole) = (counts[length], length + trim.len());
        let (edits, reach) = (job.tolerance.edits(whole), job.tolerance.reach(whole));
        let from = below[length.saturating_sub(edits as usize)];
        let to = below[length.saturating_add(reach as usize).min(longest) + 1];
        let near = (to.0 - from.0) as f64;
        let burden = (near / (strings * (to.1 - from.1)) as f64).max(1.0);
        let candidate = costs::candidate(costs::comparison(whole, edits), job.passing);
        Survey {
            length,
            strings,
            edits,
            reach,
            candidate,
            burden,
            near,
            sample,
            offers: Vec::new(),
        }
    };
    present.map(survey).collect()
}

fn text((strings, trim): (&Strings, Trim), row: u32) -> Result<Text> {
    let mut text = Text::default();
    text.set(trim.core(strings.point(row as usize)?));
    Ok(text)
}

impl Survey {
    fn best(&self, price: f64, job: Job) -> Offer {
        let cheaper =
            |a: Offer, b: Offer| if b.cost(price, job) < a.cost(price, job) { b } else { a };
        self.offers.iter().copied().fold(self.offers[0], cheaper)
    }

    fn offer(&mut self, scheme: Scheme, work: f64) {
        self.offers.push(Offer { scheme, postings: scheme.postings(self.length), work });
    }

    /// Offers the schemes under which a string's signatures depend on it alone.
    fn offer_fixed_schemes(&mut self, strings: (&Strings, Trim), job: Job) -> Result<()> {
        let texts =
            self.sample.iter().map(|&row| text(strings, row)).collect::<Result<Vec<_>>>()?;
        let Self { length, edits, reach, near, .. } = *self;
        // The queries that make probes of their own for this length, for each of its strings.
        let askers = near / self.strings as f64;

        let alike = |a, b| segments::passes(a, b, segments::limit(0, edits, 0));
        let met = match texts.len() {
            ..2 => near * self.candidate,
            _ => self.meetings(Scheme::Length, &texts, alike),
        };
        self.offer(Scheme::Length, askers * PROBE + met);

        if (reach as usize) < length {
            let (count, probes) = (reach + 1, segments::probes(reach + 1));
            let (scheme, shifts) = (Scheme::Segments { count }, probes / f64::from(count));
            let alike = |a, b| segments::passes(a, b, segments::limit(count, edits, 0));
            self.offer(
                scheme,
                askers * probes * PROBE + shifts * self.meetings(scheme, &texts, alike),
            );
        }

        let scheme = Scheme::Deletions { depth: edits };
        let probes = deletions::variants(length.saturating_add(reach as usize), reach);
        let postings = scheme.postings(length);
        let least = Offer { scheme, postings, work: self.burden * postings * PROBE };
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
fn offer_chunks(
    surveys: &mut [Survey],
    strings: (&Strings, Trim),
    lengths: &[u32],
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
    let Some(longest) = hopeful.last().map(|it| it.length) else {
        return Ok(Frequencies::default());
    };
    let mut is_hopeful = vec![false; longest + 1];
    hopeful.iter().for_each(|it| is_hopeful[it.length] = true);
    let rows = (0..).zip(lengths).filter(|row| is_hopeful.get(*row.1 as usize) == Some(&true));
    let rows = Vec::from_iter(rows.map(|row| row.0));
    let total = hopeful.iter().map(|it| it.length * it.strings).sum();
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
    Ok(frequencies)
}
