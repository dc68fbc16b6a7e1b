//! From a set of integers to a signature of 128 slots.

use std::hint::black_box;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, BenchmarkId, Criterion, Throughput};
use fnv::FnvHasher;
use gaoya::minhash::{MinHasher, MinHasher32, MinHasher64V1};
use lsh_core::Seed;
use lsh_minhash::{Scheme, Signature, Signer};
use probminhash::densminhash::{OptDensMinHash, RevOptDensMinHash};
use probminhash::probminhasher::ProbMinHash3;
use probminhash::superminhasher::SuperMinHash;

const SLOTS: usize = 128;
const SIZES: [usize; 2] = [60, 6000];

type Group<'a> = BenchmarkGroup<'a, WallTime>;

pub fn bench(criterion: &mut Criterion) {
    classic(&mut criterion.benchmark_group("Classic MinHash"));
    one_permutation(&mut criterion.benchmark_group("One-permutation hashing"));
    weighted(&mut criterion.benchmark_group("Weighted MinHash"));
}

fn classic(group: &mut Group) {
    ours(group, Scheme::MinHash);
    ours(group, Scheme::MaxHash);
    let (narrow, wide) = (MinHasher32::new(SLOTS), MinHasher64V1::new(SLOTS));
    theirs(group, "gaoya: MinHasher32", |set| narrow.create_signature(set.iter()));
    theirs(group, "gaoya: MinHasher64V1", |set| wide.create_signature(set.iter()));
}

fn one_permutation(group: &mut Group) {
    for scheme in
        [Scheme::Rounds, Scheme::Plain, Scheme::Rotation, Scheme::Improved, Scheme::Optimal]
    {
        ours(group, scheme);
    }
    let signer = signer(Scheme::Rounds);
    let sign = |set: &[u64]| signer.sign(set).pack(2).unwrap();
    time(group, "lsh-minhash: Rounds in 2 bits", sign, |a, b| a.similarity(b).unwrap().value());

    let mut sketch = OptDensMinHash::<f32, u64, FnvHasher>::new(SLOTS, Default::default());
    theirs(group, "probminhash: OptDensMinHash", |set| {
        sketch.reinit();
        sketch.sketch_slice(set).unwrap();
        sketch.get_hsketch().clone()
    });
    let mut sketch = RevOptDensMinHash::<f32, u64, FnvHasher>::new(SLOTS, Default::default());
    theirs(group, "probminhash: RevOptDensMinHash", |set| {
        sketch.reinit();
        sketch.sketch_slice(set).unwrap();
        sketch.get_hsketch().clone()
    });
    let mut sketch = SuperMinHash::<f32, u64, FnvHasher>::new(SLOTS, Default::default());
    theirs(group, "probminhash: SuperMinHash", |set| {
        sketch.reinit();
        sketch.sketch_slice(set).unwrap();
        sketch.get_hsketch().clone()
    });
}

/// ProbMinHash3 normalises the weights, so it estimates a related measure. An element weighs the
/// same in both sets here, which makes the two agree.
fn weighted(group: &mut Group) {
    let weigh = |&element: &u64| (element, 1.0 + (element % 8) as f32);
    let signer = signer(Scheme::Weighted);
    let sign =
        |set: &[u64]| signer.sign_weighted(&set.iter().map(weigh).collect::<Vec<_>>()).unwrap();
    time(group, "lsh-minhash: Weighted", sign, similarity);
    theirs(group, "probminhash: ProbMinHash3", |set| {
        let mut sketch = ProbMinHash3::<u64, FnvHasher>::new(SLOTS, 0);
        set.iter().map(weigh).for_each(|(element, weight)| sketch.hash_item(element, &weight));
        sketch.get_signature().clone()
    });
}

fn signer(scheme: Scheme) -> Signer {
    Signer::new(scheme, SLOTS, Seed::default()).unwrap()
}

fn similarity(a: &Signature, b: &Signature) -> f64 {
    a.similarity(b).unwrap().value()
}

fn ours(group: &mut Group, scheme: Scheme) {
    let signer = signer(scheme);
    time(group, &format!("lsh-minhash: {scheme:?}"), |set| signer.sign(set), similarity);
}

fn theirs<T: PartialEq>(group: &mut Group, name: &str, sign: impl FnMut(&[u64]) -> Vec<T>) {
    time(group, name, sign, |a, b| {
        a.iter().zip(b).filter(|(a, b)| a == b).count() as f64 / SLOTS as f64
    });
}

/// Times `sign` on many sets in turn, once it has estimated a similarity of a half on them.
fn time<S>(
    group: &mut Group,
    name: &str,
    mut sign: impl FnMut(&[u64]) -> S,
    similarity: impl Fn(&S, &S) -> f64,
) {
    let mut random = Seed::default().random();
    let elements: Vec<_> = (0..64_000).map(|_| random.word()).collect();
    for size in SIZES {
        let unions = elements.chunks_exact(size * 4 / 3).take(8);
        let estimates = unions.map(|all| similarity(&sign(&all[..size]), &sign(&all[size / 3..])));
        let mean = estimates.sum::<f64>() / 8.0;
        assert!((mean - 0.5).abs() < 0.1, "{name} estimates {mean} on {size} elements");

        let mut sets = elements.chunks_exact(size).cycle();
        group.throughput(Throughput::Elements(size as u64));
        group.bench_function(BenchmarkId::new(name, format!("{size} elements")), |bencher| {
            bencher.iter(|| sign(black_box(sets.next().unwrap())));
        });
    }
}
