//! Generated data for each metric, with a plain distance function that shares no code with ours.

use std::cmp::Ordering;

use lsh_auto::{Data, Matrix, Metric, Seed, Shingle};
use lsh_core::Random;

pub(super) const POINTS: usize = 16_000;
pub(super) const QUERIES: usize = 400;
const GROUP: usize = 20;
const DIMENSION: usize = 48;
const CODE_BYTES: usize = 16;

/// `distance` numbers the points from 0, and the queries after them.
pub(super) struct Case {
    pub(super) metric: Metric,
    pub(super) shingle: Option<Shingle>,
    /// Whether to run with guaranteed recall as well.
    pub(super) guaranteed_too: bool,
    pub(super) points: Data,
    pub(super) queries: Data,
    pub(super) radius: f64,
    pub(super) distance: Box<dyn Fn(usize, usize) -> f64 + Sync>,
}

impl Case {
    fn new<P: Sync + 'static>(
        metric: Metric,
        radius: f64,
        [points, queries]: [Data; 2],
        plain: Vec<Vec<P>>,
        distance: fn(&[P], &[P]) -> f64,
    ) -> Self {
        Self {
            metric,
            shingle: (metric == Metric::Jaccard).then_some(Shingle::Words(2)),
            guaranteed_too: matches!(points, Data::Dense(_)),
            points,
            queries,
            radius,
            distance: Box::new(move |a, b| distance(&plain[a], &plain[b])),
        }
    }
}

pub(super) fn all() -> [Case; 6] {
    [
        texts(),
        vectors(Metric::Cosine, 0.125, cosine),
        vectors(Metric::Euclidean, 3.5, |a, b| sum(a, b, |x, y| (x - y) * (x - y)).sqrt()),
        vectors(Metric::Manhattan, 19.0, |a, b| sum(a, b, |x, y| (x - y).abs())),
        codes(),
        words(),
    ]
}

/// Shuffled groups of variants of one original, each changed with a strength from 0 to 1.
fn groups<P>(
    seed: u64,
    original: impl Fn(&mut Random) -> Vec<P>,
    variant: impl Fn(&[P], f64, &mut Random) -> Vec<P>,
) -> Vec<Vec<P>> {
    let (random, count) = (&mut Seed::new(seed).random(), POINTS + QUERIES);
    let originals: Vec<_> = (0..count.div_ceil(GROUP)).map(|_| original(random)).collect();
    let order = random.sample(count, count).into_iter();
    order.map(|place| variant(&originals[place / GROUP], random.uniform(), random)).collect()
}

fn split<T>(records: &[T]) -> [&[T]; 2] {
    records.split_at(POINTS).into()
}

fn matrices<T: bytemuck::Pod>(rows: &[Vec<T>]) -> [Matrix<T>; 2] {
    split(rows).map(|part| Matrix::from_rows(rows[0].len(), part).expect("rows have one length"))
}

fn texts() -> Case {
    // Cubing makes a few words common, as in prose.
    let word = |random: &mut Random| {
        let uniform = random.uniform();
        (uniform * uniform * uniform * 5000.0) as u32
    };
    let documents = groups(
        1,
        |random| (0..20 + random.below(30)).map(|_| word(random)).collect(),
        |words, strength, random| {
            let change = |&old| if random.uniform() < 0.15 * strength { word(random) } else { old };
            words.iter().map(change).collect()
        },
    );
    let text = |words: &Vec<u32>| words.iter().map(|word| format!("w{word} ")).collect::<String>();
    let shingles = |words: &Vec<u32>| {
        let mut set: Vec<_> = words.windows(2).map(|pair| pair[0] << 16 | pair[1]).collect();
        set.sort_unstable();
        set.dedup();
        set
    };
    let records = split(&documents).map(|part| Data::Texts(part.iter().map(text).collect()));
    Case::new(Metric::Jaccard, 0.25, records, documents.iter().map(shingles).collect(), jaccard)
}

fn vectors(metric: Metric, radius: f64, distance: fn(&[f32], &[f32]) -> f64) -> Case {
    let points = groups(
        2,
        |random| (0..DIMENSION).map(|_| random.gaussian() as f32).collect(),
        |centre, strength, random| {
            centre.iter().map(|x| x + ((0.1 + 0.7 * strength) * random.gaussian()) as f32).collect()
        },
    );
    let records = matrices(&points).map(Data::Dense);
    Case::new(metric, radius, records, points, distance)
}

fn codes() -> Case {
    let codes = groups(
        3,
        |random| (0..CODE_BYTES).map(|_| random.word() as u8).collect(),
        |code, strength, random| {
            let mut code = code.to_vec();
            for bit in random.sample(8 * CODE_BYTES, (20.0 * strength) as usize) {
                code[bit / 8] ^= 1 << (bit % 8);
            }
            code
        },
    );
    let records = matrices(&codes).map(Data::Bits);
    let hamming =
        |a: &[u8], b: &[u8]| sum(a, b, |x, y| f64::from((x as u8 ^ y as u8).count_ones()));
    Case::new(Metric::Hamming, 14.0, records, codes, hamming)
}

fn words() -> Case {
    let letter = |random: &mut Random| b'a' + random.below(26) as u8;
    let words = groups(
        4,
        |random| (0..6 + random.below(6)).map(|_| letter(random)).collect(),
        |word, strength, random| {
            let mut word = word.to_vec();
            for _ in 0..=(3.0 * strength) as usize {
                let place = random.below(word.len());
                match random.below(3) {
                    0 => word.insert(place, letter(random)),
                    1 => word[place] = letter(random),
                    _ => _ = word.remove(place),
                }
            }
            word
        },
    );
    let records = split(&words)
        .map(|part| Data::Texts(part.iter().map(|word| String::from_utf8_lossy(word)).collect()));
    Case::new(Metric::Edit, 2.0, records, words, levenshtein)
}

fn sum<T: Copy + Into<f64>>(a: &[T], b: &[T], term: impl Fn(f64, f64) -> f64) -> f64 {
    a.iter().zip(b).map(|(&x, &y)| term(x.into(), y.into())).sum()
}

fn cosine(a: &[f32], b: &[f32]) -> f64 {
    let dot = |a, b| sum(a, b, |x, y| x * y);
    1.0 - dot(a, b) / (dot(a, a) * dot(b, b)).sqrt()
}

fn jaccard(a: &[u32], b: &[u32]) -> f64 {
    let (mut i, mut j, mut common) = (0, 0, 0);
    while i < a.len() && j < b.len() {
        let order = a[i].cmp(&b[j]);
        common += usize::from(order == Ordering::Equal);
        i += usize::from(order != Ordering::Greater);
        j += usize::from(order != Ordering::Less);
    }
    1.0 - common as f64 / (a.len() + b.len() - common) as f64
}

fn levenshtein(a: &[u8], b: &[u8]) -> f64 {
    let mut row: Vec<_> = (0..=b.len()).collect();
    for (i, x) in a.iter().enumerate() {
        let mut diagonal = std::mem::replace(&mut row[0], i + 1);
        for (j, y) in b.iter().enumerate() {
            let cost = (diagonal + usize::from(x != y)).min(row[j].min(row[j + 1]) + 1);
            diagonal = std::mem::replace(&mut row[j + 1], cost);
        }
    }
    row[b.len()] as f64
}
