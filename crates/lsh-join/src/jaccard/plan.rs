//! Choosing between bands and the exact join, and choosing k and L.

use lsh_core::{Banding, Family, Hasher, Planner, Seed};
use lsh_minhash::{OnePermutation, Shingle};

use super::corpus::{Corpus, Reader};
use super::signer::{SLOTS, Signer, SketchFilter};
use super::{Method, Options};
use crate::parallel::{self, extend};
use crate::{Error, Result, Settings};

/// The shares of the misses allowed that go to the bands and to the sketch filter. The rest is a
/// margin, without which half of all runs would fall just short on pairs at the threshold.
const BAND_MISSES: f64 = 0.45;
const FILTER_MISSES: f64 = 0.05;

/// Rough nanoseconds for a record's function, a record's band, and a pair that meets in a band.
const FUNCTION_COST: f64 = 5.0;
const BAND_COST: f64 = 12.0;
const MEETING_COST: f64 = 8.0;

/// More functions than this are never the cure for crowded buckets, but low thresholds need them.
const USUAL_FUNCTIONS: usize = 512;
const MOST_FUNCTIONS: usize = 4096;

/// Inputs within both limits are joined exactly, which costs them nothing.
const TINY_ROWS: usize = 256;
const TINY_BYTES: u64 = 1 << 20;

const LARGEST_SAMPLE: usize = 2048;

/// What a Jaccard join has chosen, and what that promises.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// k and L. The exact join has none.
    pub banding: Option<Banding>,
    /// How texts become sets. Sets have none.
    pub shingle: Option<Shingle>,
    /// The least probability with which a pair at the threshold is found.
    pub recall: f64,
}

impl Plan {
    /// The plan, and the hash functions of its bands.
    pub(super) fn choose(
        corpus: &Corpus,
        options: &Options,
        settings: &Settings<'_>,
    ) -> Result<(Self, Option<Signer>)> {
        let is_tiny = is_tiny(corpus.rows(), corpus.bytes(0..corpus.rows()));
        let options = options.shingle(corpus.shingle());
        Self::among(is_tiny, &|| Background::sample(corpus, settings), &options, settings.seed)
    }

    /// `background` is called only if k and L have to be chosen.
    pub(super) fn among(
        is_tiny: bool,
        background: &dyn Fn() -> Result<Background>,
        options: &Options,
        seed: Seed,
    ) -> Result<(Self, Option<Signer>)> {
        let (radius, &Options { recall, shingle, method, .. }) = (options.radius()?, options);
        let exact = (Self { banding: None, shingle, recall: 1.0 }, None);
        let banding = match method {
            Method::Exact => return Ok(exact),
            Method::Cheapest if recall == 1.0 || is_tiny => return Ok(exact),
            Method::Banding(banding) => banding,
            Method::Bands if recall == 1.0 => {
                return Err(lsh_core::Error::parameter("the recall of bands", "below 1", 1).into());
            }
            Method::Cheapest | Method::Bands => {
                match cheapest_banding(&background()?, 1.0 - radius, recall) {
                    Err(Error::Core(lsh_core::Error::NoPlan(_))) if method == Method::Cheapest => {
                        return Ok(exact);
                    }
                    chosen => chosen?,
                }
            }
        };
        let (filter, filtered) = SketchFilter::new(radius, (1.0 - recall) * FILTER_MISSES);
        let reached = (banding.recall(1.0 - radius) - filtered).max(0.0);
        let recall = if method == Method::Banding(banding) { reached } else { recall };
        Ok((
            Self { banding: Some(banding), shingle, recall },
            Some(Signer::new(banding, filter, seed)?),
        ))
    }
}

pub(super) fn is_tiny(rows: usize, bytes: u64) -> bool {
    rows <= TINY_ROWS && bytes <= TINY_BYTES
}

/// Similarities, each with the number of pairs that have it, for each record.
#[derive(Debug, Clone)]
pub(super) struct Background(pub(super) Vec<(f64, f64)>);

impl Background {
    pub(super) fn sample(corpus: &Corpus, settings: &Settings<'_>) -> Result<Self> {
        let rows = corpus.rows() as f64;
        let partners = match corpus.sides().split() {
            Some(split) => f64::from(split) * (1.0 - f64::from(split) / rows.max(1.0)),
            None => rows / 2.0,
        };
        let shares = sample_agreements(corpus, settings)?.into_iter().enumerate();
        Ok(Self(
            shares.map(|(same, share)| (same as f64 / SLOTS as f64, share * partners)).collect(),
        ))
    }
}

fn cheapest_banding(background: &Background, threshold: f64, recall: f64) -> Result<Banding> {
    let target = lsh_core::recall::with_share_of_misses(recall, BAND_MISSES);
    let with_k = |k| Banding::for_recall(k, threshold, target).ok();
    let needed = with_k(4).map_or(MOST_FUNCTIONS, |banding| banding.functions());
    // A threshold so low that its radius rounds to 1 has no plan either.
    let mut planner = Planner::new(threshold.max(f64::MIN_POSITIVE), target)?
        .max_functions(needed.clamp(USUAL_FUNCTIONS, MOST_FUNCTIONS))
        .hashing_costs(FUNCTION_COST, BAND_COST)
        .candidate_costs(MEETING_COST, 0.0);
    for &(similarity, others) in background.0.iter().filter(|group| group.0 < threshold) {
        planner = planner.background(similarity, others);
    }
    let cheapest = planner.cheapest()?;
    // The sketch needs its functions anyway, so the bands may as well use them.
    let free = (cheapest.k() + 1..).map_while(with_k).take_while(|plan| plan.functions() <= SLOTS);
    Ok(free.last().unwrap_or(cheapest))
}

pub(super) fn sample_rows(rows: usize, seed: Seed) -> Vec<usize> {
    seed.derive(1).random().sample(rows, (2 * rows.isqrt()).min(LARGEST_SAMPLE))
}

/// For each number of MinHash values, the share of a sample's pairs that agree in that many.
fn sample_agreements(corpus: &Corpus, settings: &Settings<'_>) -> Result<Vec<f64>> {
    let rows = sample_rows(corpus.rows(), settings.seed);
    let hasher = OnePermutation.draw(SLOTS, settings.seed.derive(2))?;
    let mut sample: Vec<[u8; SLOTS]> = Vec::new();
    let sign = |reader: &mut Reader, item: usize, signed: &mut Vec<_>| -> Result<()> {
        let mut values = [0; SLOTS];
        if hasher.hash(corpus.elements(rows[item], reader)?, &mut values).is_ok() {
            signed.push(values.map(|value| value as u8));
        }
        Ok(settings.progress.advance(0)?)
    };
    extend(&mut sample, rows.len(), &mut parallel::states(), sign)?;
    let mut counts = [0u32; SLOTS + 1];
    lsh_simd::Backend::current().vectorise(
        #[inline(always)]
        || {
            for (position, a) in sample.iter().enumerate() {
                for b in &sample[..position] {
                    let agreeing = a.iter().zip(b).fold(0u8, |sum, (a, b)| sum + u8::from(a == b));
                    counts[usize::from(agreeing)] += 1;
                }
            }
        },
    );
    let pairs = (rows.len() * rows.len().saturating_sub(1) / 2).max(1) as f64;
    Ok(counts.iter().map(|&count| f64::from(count) / pairs).collect())
}
