//! A family whose law is exact and whose functions the tests can read, with naive searches.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use lsh_core::{
    Alternative, Answer, CollisionLaw, Error, Family, Hasher, Matrix, Metric, MultiProbe,
    Neighbour, Points, Random, Result, Seed, check,
};
use lsh_index::{FamilySketcher, Scan};
use serde::{Deserialize, Serialize};

const WORDS: usize = 4;
pub(crate) const BITS: usize = 64 * WORDS;
/// This code matches nothing.
pub(crate) const EMPTY: Code = [0; WORDS];
/// This code is refused.
pub(crate) const MALFORMED: Code = [u64::MAX; WORDS];

pub(crate) type Code = [u64; WORDS];
pub(crate) type Codes = Matrix<u64>;
pub(crate) type Sketches = FamilySketcher<Sampling>;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Hamming;

impl Metric<[u64]> for Hamming {
    fn distance(&self, a: &[u64], b: &[u64]) -> f64 {
        if a == EMPTY || b == EMPTY {
            return f64::INFINITY;
        }
        a.iter().zip(b).map(|(a, b)| (a ^ b).count_ones()).sum::<u32>().into()
    }

    fn check(&self, point: &[u64]) -> Result<()> {
        check::length(WORDS, point.len())?;
        match point {
            _ if point == EMPTY => Err(Error::EmptyPoint),
            _ if point == MALFORMED => Err(Error::NotFinite),
            _ => Ok(()),
        }
    }
}

/// Each function reads `width` random bits.
#[derive(Serialize, Deserialize)]
pub(crate) struct Sampling {
    width: u8,
    #[serde(skip)]
    drawn: OnceLock<Sampled>,
}

#[derive(Clone)]
pub(crate) struct Sampled {
    width: usize,
    positions: Vec<usize>,
    hashed: Arc<AtomicUsize>,
}

impl Sampling {
    pub(crate) fn new(width: u8) -> Self {
        Self { width, drawn: OnceLock::new() }
    }

    /// The number of points hashed by the functions drawn first.
    pub(crate) fn hashed(&self) -> usize {
        self.drawn.get().unwrap().hashed.load(Relaxed)
    }

    /// For each band of `k` of the functions drawn first, how many leading ones agree.
    pub(crate) fn prefixes(&self, k: usize, a: &[u64], b: &[u64]) -> Vec<usize> {
        let Sampled { width, positions, .. } = self.drawn.get().unwrap();
        let agree = |bits: &&[usize]| bits.iter().all(|&at| bit(a, at) == bit(b, at));
        positions
            .chunks(k * width)
            .map(|band| band.chunks(*width).take_while(agree).count())
            .collect()
    }
}

fn bit(code: &[u64], position: usize) -> u64 {
    code[position / 64] >> (position % 64) & 1
}

impl Family for Sampling {
    type Point = [u64];
    type Hasher = Sampled;

    fn draw(&self, functions: usize, seed: Seed) -> Result<Sampled> {
        let (width, mut random) = (self.width.into(), seed.random());
        check::count("the width", width, 4)?;
        let positions = (0..functions * width).map(|_| random.below(BITS)).collect();
        let hasher = Sampled { width, positions, hashed: Arc::default() };
        self.drawn.get_or_init(|| hasher.clone());
        Ok(hasher)
    }
}

impl CollisionLaw for Sampling {
    fn collision_probability(&self, distance: f64) -> f64 {
        (1.0 - distance / BITS as f64).max(0.0).powi(self.width.into())
    }
}

impl Hasher for Sampled {
    type Point = [u64];

    fn functions(&self) -> usize {
        self.positions.len() / self.width
    }

    fn hash(&self, point: &[u64], values: &mut [u64]) -> Result<()> {
        Hamming.check(point)?;
        self.hashed.fetch_add(1, Relaxed);
        for (value, positions) in values.iter_mut().zip(self.positions.chunks(self.width)) {
            *value = positions.iter().fold(0, |value, &at| value << 1 | bit(point, at));
        }
        Ok(())
    }
}

impl MultiProbe for Sampled {
    fn hash_with_alternatives(
        &self,
        point: &[u64],
        values: &mut [u64],
        alternatives: &mut Vec<Alternative>,
    ) -> Result<()> {
        self.hash(point, values)?;
        let flipped = |(value, function)| Alternative { function, value: value ^ 1, cost: 1.0 };
        *alternatives = values.iter().copied().zip(0..).map(flipped).collect();
        Ok(())
    }
}

pub(crate) fn matrix(codes: &[Code]) -> Codes {
    Matrix::from_rows(WORDS, codes).unwrap()
}

pub(crate) fn scan(codes: &[Code]) -> Scan<Codes, Hamming> {
    Scan::new(matrix(codes), Hamming).unwrap()
}

/// A scan with sketches of `words` words, or none for 0.
pub(crate) fn sketched(codes: &[Code], words: usize, seed: u64) -> Scan<Codes, Hamming, Sketches> {
    let sketcher = || FamilySketcher::new(Sampling::new(1), words, Seed::new(seed)).unwrap();
    scan(codes).with_optional_sketches((words > 0).then(sketcher)).unwrap()
}

pub(crate) fn uniform(count: usize, seed: u64) -> Vec<Code> {
    let mut random = Seed::new(seed).random();
    (0..count).map(|_| EMPTY.map(|_| random.word())).collect()
}

/// Variants of 20 codes, at all small distances and with many ties. Every 50th is empty.
pub(crate) fn clustered(count: usize, seed: u64) -> Vec<Code> {
    let (centres, mut random) = (uniform(20, 0), Seed::new(seed).random());
    let mut variant = || moved(centres[random.below(20)], random.below(40), &mut random);
    (0..count).map(|row| if row % 50 == 49 { EMPTY } else { variant() }).collect()
}

pub(crate) fn moved(mut code: Code, distance: usize, random: &mut Random) -> Code {
    random.sample(BITS, distance).into_iter().for_each(|at| code[at / 64] ^= 1 << (at % 64));
    code
}

/// Queries that each lie exactly `distance` from the point with the id beside it.
pub(crate) fn planted(
    codes: &[Code],
    count: usize,
    distance: usize,
    seed: u64,
) -> Vec<(Code, u32)> {
    let mut random = Seed::new(seed).derive(1).random();
    let mut query = || {
        let id = random.below(codes.len());
        (moved(codes[id], distance, &mut random), id as u32)
    };
    (0..count).map(|_| query()).collect()
}

/// Every matchable point that passes, nearest first.
pub(crate) fn naive(points: &Codes, query: &[u64], passes: impl Fn(u32) -> bool) -> Vec<Neighbour> {
    let distance = |id| Hamming.distance(query, points.point(id as usize).unwrap());
    let ids = (0..points.len() as u32).filter(|&id| passes(id));
    let mut all: Vec<_> = ids.map(|id| Neighbour { id, distance: distance(id) }).collect();
    all.retain(|neighbour| neighbour.distance.is_finite());
    all.sort();
    all
}

pub(crate) fn nearest(mut all: Vec<Neighbour>, k: usize) -> Vec<Neighbour> {
    all.truncate(k);
    all
}

pub(crate) fn within(mut all: Vec<Neighbour>, radius: f64) -> Vec<Neighbour> {
    all.retain(|neighbour| neighbour.distance <= radius);
    all
}

pub(crate) fn holds(answer: &Answer, id: u32) -> bool {
    answer.neighbours.iter().any(|neighbour| neighbour.id == id)
}

/// Four standard errors of a rate. A fair sample falls that far short once in 30,000 times.
pub(crate) fn noise(rate: f64, trials: usize) -> f64 {
    4.0 * (rate * (1.0 - rate) / trials as f64).sqrt()
}
