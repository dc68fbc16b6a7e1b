//! Inner products, on vectors that break what other metrics may assume.

use lsh_auto::{
    Banding, Closeness, Data, Digest, Family, Index, Matrix, Metric, Options, Promise, ScoredPair,
    Search, Seed, SparseEntry, Structure, Watch,
};

use crate::common::all_pairs;

type Vector = [f32; 6];
const FORMS: [fn(&[Vector]) -> Data; 2] = [dense, sparse];

/// Small whole numbers times `scale`, so that sums are exact and often tie. Lengths vary widely,
/// and there are zero vectors and copies.
fn vectors(count: usize, scale: f32, seed: u64) -> Vec<Vector> {
    let (mut random, mut all) = (Seed::new(seed).random(), Vec::new());
    for row in 0..count {
        let length = scale * [0.0, 1.0, 1.0, 2.0, 16.0][random.below(5)];
        let fresh = std::array::from_fn(|_| length * (random.below(5) as f32 - 2.0));
        all.push(if row % 4 == 3 { all[random.below(row)] } else { fresh });
    }
    all
}

fn dense(rows: &[Vector]) -> Data {
    Data::Dense(Matrix::from_rows(6, rows).unwrap())
}

fn sparse(rows: &[Vector]) -> Data {
    let entries = |row: &Vector| {
        let all = row.iter().zip(0..).map(|(&value, at)| SparseEntry { index: 999 * at, value });
        Vec::from_iter(all.filter(|entry| entry.value != 0.0))
    };
    Data::Sparse(rows.iter().map(entries).collect())
}

fn product(a: &Vector, b: &Vector) -> f64 {
    a.iter().zip(b).fold(0.0, |sum, (&a, &b)| sum + f64::from(a) * f64::from(b))
}

fn options(threshold: Option<f64>) -> Options {
    let mut options = Options::default();
    (options.metric, options.closeness) = (Some(Metric::Dot), threshold.map(Closeness::Threshold));
    options
}

#[test]
fn a_changed_and_stored_index_ranks_like_a_naive_scan_at_every_scale() {
    for (form, scale) in FORMS.into_iter().flat_map(|f| [-100, 0, 100].map(|e| (f, 2f32.powi(e)))) {
        let (points, queries) = (vectors(150, scale, 1), vectors(20, scale, 2));
        let mut index = Index::build(form(&points[..30]), &options(None)).unwrap();
        index.add(&form(&points[30..]), &Watch::default()).unwrap();
        index.remove(&[0], &Watch::default()).unwrap();
        let index = Index::from_bytes(&index.to_bytes().unwrap()).unwrap();
        let unit = f64::from(scale).powi(2);
        let ranges = [-9.0, 0.0, 40.0].map(|least| least * unit);
        let ranges = ranges.map(|least| (Search::within(Closeness::Threshold(least)), 150, least));
        let nearest = (Search::nearest(7).guaranteed(true), 7, f64::MIN);
        for (search, k, least) in ranges.into_iter().chain([nearest]) {
            assert_eq!(index.plan_for(&search).unwrap().promise, Promise::Exact);
            for (query, found) in
                queries.iter().zip(index.search(&form(&queries), &search).unwrap())
            {
                let all = (0..).zip(&points).skip(1).map(|(id, point)| (id, product(query, point)));
                let mut all: Vec<_> = all.filter(|hit| hit.1 >= least).collect();
                all.sort_by(|a, b| b.1.total_cmp(&a.1));
                all.truncate(k);
                assert_eq!(Vec::from_iter(found.hits.iter().map(|hit| (hit.id, hit.score))), all);
            }
        }
    }
}

#[test]
fn copies_are_a_pair_only_if_their_product_is_enough() {
    let points = vectors(300, 1.0, 3);
    for least in [-3.0, 0.0, 30.0, 2000.0] {
        let all = (0..300).flat_map(|a| (a + 1..300).map(move |b| (a, b)));
        let score = |a: u32, b: u32| product(&points[a as usize], &points[b as usize]);
        let all = all.map(|(a, b)| ScoredPair { a, b, score: score(a, b) });
        let pairs: Vec<_> = all.filter(|pair| pair.score >= least).collect();
        let [mut greedy, mut linked] = [(); 2].map(|()| Vec::from_iter(0..300));
        for &ScoredPair { a, b, .. } in &pairs {
            if greedy[a as usize] == a && greedy[b as usize] == b {
                greedy[b as usize] = a;
            }
            let (x, y) = (linked[a as usize], linked[b as usize]);
            linked.iter_mut().filter(|it| **it == x.max(y)).for_each(|it| *it = x.min(y));
        }
        for (form, memory) in FORMS.into_iter().flat_map(|f| [(f, None), (f, Some(12_000))]) {
            let mut options = options(Some(least));
            options.memory = memory;
            assert_eq!(all_pairs(form(&points), &options), pairs);
            for (transitive, expected) in [(false, &greedy), (true, &linked)] {
                options.transitive = transitive;
                let clusters = lsh_auto::dedup(form(&points).into(), &options).unwrap();
                assert_eq!(clusters.representatives(), expected);
                assert!(clusters.dropped().all(|pair| pair.score == score(pair.a, pair.b)));
            }
        }
    }
}

#[test]
fn what_cannot_serve_inner_products_is_refused() {
    type Change = fn(&mut Options);
    let changes: [(Change, &str); 7] = [
        (|it| it.family = Some(Family::Dbh), "no family serves dot"),
        (|it| it.structure = Some(Structure::Tables), "tables is not available for dot"),
        (|it| it.structure = Some(Structure::Forest), "forest is not available for dot"),
        (|it| it.structure = Some(Structure::MultiIndex), "multi-index is not available for dot"),
        (|it| it.banding = Banding::new(4, 4).ok(), "tables is not available for dot"),
        (|it| it.closeness = Some(Closeness::Radius(1.0)), "takes a threshold"),
        (|it| it.closeness = Some(Closeness::Threshold(f64::NAN)), "finite"),
    ];
    for (change, cause) in changes {
        let mut options = options(Some(5.0));
        change(&mut options);
        for data in FORMS.map(|form| form(&vectors(9, 1.0, 4))) {
            for error in [
                Index::build(data.clone(), &options).unwrap_err(),
                lsh_auto::forecast(data.clone().into(), &options).unwrap_err(),
                lsh_auto::dedup(data.into(), &options).unwrap_err(),
            ] {
                assert!(error.to_string().contains(cause), "{error}");
            }
        }
    }
}

#[test]
fn a_histogram_widens_to_hold_any_product() {
    let mut digest = Digest::new(2, &options(Some(-4.0))).unwrap();
    for score in [-3.5, -4.0, 1.0, 60.0, 3.0, -5.0] {
        digest.add(ScoredPair { a: 0, b: 1, score });
    }
    let bins = digest.bins();
    let filled = bins.iter().filter_map(|bin| Some((bin.from, bin.pairs, bin.example?.score)));
    assert_eq!(Vec::from_iter(filled), [(-4.0, 2, -4.0), (0.0, 2, 1.0), (60.0, 1, 60.0)]);
    assert_eq!((bins.len(), digest.identical(), digest.beyond()), (17, 0, 1));
}
